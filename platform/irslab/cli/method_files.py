"""The methods that a command names: irslab's own, and those of a user's YAML files."""

import hashlib
import inspect
import logging
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from hydra.core.config_store import ConfigStore
from hydra.errors import InstantiationException
from hydra.utils import instantiate
from omegaconf import DictConfig

from irslab.cli.catalogue import group_files
from irslab.cli.user_yaml import load_yaml
from irslab.design.methods.catalogue import (
    BUILT_IN,
    MethodSettings,
    check_available,
    starting_from,
    takes_no_readings,
    unknown_method,
)
from irslab.design.methods.interface import Method
from irslab.errors import SettingError, UnavailableError
from irslab.logs.learned import read_learned
from irslab.radio.hardware.surface import Surface
from irslab.text import listing

logger = logging.getLogger(__name__)


def register_methods() -> None:
    """Let `method=` take irslab's own names. Hydra finds a user's among their files."""
    for name in BUILT_IN:
        ConfigStore.instance().store(group="method", name=name, node={})


def build_methods(
    names: Sequence[str],
    settings: MethodSettings,
    config: DictConfig,
    user_folders: Sequence[Path],
) -> tuple[dict[str, Method], dict[str, str]]:
    """Return the methods by name, and a hash of the files of each that is a user's own."""
    files = group_files("method", user_folders)
    methods, digests = {}, {}
    for name in names:
        if name in BUILT_IN:
            method = BUILT_IN[name].build(settings)
        elif name in files:
            method, digests[name] = _from_file(files[name], config)
        else:
            raise unknown_method(name, [*BUILT_IN, *files])
        try:
            check_available(method)
            methods[name] = method
        except UnavailableError as error:
            if not config.skip_unavailable or len(names) == 1:
                raise
            logger.warning("Leaving out %s. %s", name, error)
    return methods, digests


def with_learned(methods: Mapping[str, Method], file: str, surface: Surface) -> dict[str, Method]:
    """Return the methods, of which those that can start from a learned file do."""
    learned = read_learned(file)
    learned.check_fits(surface)
    started = {name: starting_from(method, learned) for name, method in methods.items()}
    unable = [name for name, method in methods.items() if started[name] is method]
    if len(unable) == len(methods):
        raise SettingError(
            f"{listing(unable)} cannot start from learned={file}. Use adaptive or auto, or leave "
            "learned out."
        )
    if named := [name for name in unable if not takes_no_readings(methods[name])]:
        logger.warning("learned is not used by %s, only by adaptive and auto.", listing(named))
    return started


def _from_file(file: Path, config: DictConfig) -> tuple[Method, str]:
    # Placed in the settings, the file can refer to them, as in ${design}.
    rooted = config.copy()
    rooted.method = load_yaml(file, "method")
    if "_target_" not in rooted.method:
        raise SettingError(f"{file} needs a line such as '_target_: my_module.my_method'.")
    # A user's module may lie beside its YAML file, above it or in the working folder.
    beside = map(str, (file.parent, file.parent.parent, Path.cwd()))
    sys.path.extend(folder for folder in beside if folder not in sys.path)
    try:
        method = instantiate(rooted.method, _partial_=True, _convert_="object")
        target = method.func
        method = method() if inspect.isclass(target) else method
        inspect.signature(method).bind(None, None)
    except (InstantiationException, TypeError, ValueError) as error:
        raise SettingError(
            f"Cannot build the method in {file}: {error.__cause__ or error}. Its _target_ must be "
            "importable, take the other keys, and be callable as method(survey, rng)."
        ) from error
    is_ours = target.__module__.startswith("irslab.")
    source = b"" if is_ours else Path(inspect.getsourcefile(target) or file).read_bytes()
    return method, hashlib.sha256(file.read_bytes() + source).hexdigest()
