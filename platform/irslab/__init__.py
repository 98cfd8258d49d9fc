"""Coverage with intelligent reflecting surfaces, from maps or from measured power.

The names in `__all__` are the public API, described in docs/api.md. The subpackages are private.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from irslab.api import *  # noqa: F403

    __version__: str


def __getattr__(name: str) -> Any:
    # Everything loads on first use, so that `irslab --help` and the tracer's process start quickly.
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("irslab")
    if name == "__all__" or (not name.startswith("_") and not _is_module(name)):
        api = importlib.import_module("irslab.api")
        if name == "__all__" or name in api.__all__:
            return getattr(api, name)
    raise AttributeError(f"module 'irslab' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__getattr__("__all__"), "__version__"]


def _is_module(name: str) -> bool:
    from importlib.util import find_spec

    return find_spec(f"irslab.{name}") is not None
