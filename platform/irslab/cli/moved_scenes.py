"""A built-in scene's bearings and heights hold only while the scene stays where it is.

They are loaded as references, which Hydra resolves last. So whatever a user gives, on the command
line, in a sweep or in a file that builds on the scene, replaces the reference and is kept.
"""

from functools import cache
from typing import Any

from hydra._internal.core_plugins import importlib_resources_config_source as packaged
from hydra._internal.sources_registry import SourcesRegistry
from hydra.plugins.config_source import ConfigResult
from omegaconf import DictConfig, OmegaConf

from irslab.cli.settings.sites import builtin_site
from irslab.errors import IrslabError
from irslab.site.frame import LocalFrame
from irslab.site.site import is_moved
from irslab.site.sources import map_path

# What each has under scene=custom.
_ELSEWHERE = {
    "lat": None,
    "lon": None,
    "irs.bearing_deg": None,
    "bs.bearing_deg": None,
    "guessed_heights": "neighbours",
}
_home = cache(builtin_site)


class ImportlibResourcesConfigSource(packaged.ImportlibResourcesConfigSource):
    """Reads irslab's own files. Hydra lets it replace only a class of the same name."""

    def load_config(self, config_path: str) -> ConfigResult:
        result = super().load_config(config_path)
        group, _, name = config_path.removesuffix(".yaml").rpartition("/")
        for key in _ELSEWHERE if (self.path, group) == ("irslab.conf", "scene") else ():
            if (value := OmegaConf.select(result.config, key)) is not None:
                OmegaConf.update(result.config, key, f"${{unless_moved:{name},{key},{value}}}")
        return result


def register_scenes() -> None:
    """Let Hydra load the built-in scenes with their references, and resolve those."""
    SourcesRegistry.instance().types["pkg"] = ImportlibResourcesConfigSource
    OmegaConf.register_new_resolver("unless_moved", _unless_moved, replace=True)


def _unless_moved(name: str, key: str, value: Any, *, _root_: DictConfig) -> Any:
    scene, home = _root_.scene, _home(name)
    origin = home.origin
    try:
        # The coordinates themselves are lost only in another Mitsuba scene.
        if key not in ("lat", "lon"):
            given = scene if scene.irs.lat is None else scene.irs
            origin = None if given.lat is None else LocalFrame(given.lat, given.lon)
        moved = is_moved(home, origin, scene.map and map_path(scene.map))
    except IrslabError:
        # The mistake is reported when the site is built.
        return value
    return _ELSEWHERE[key] if moved else value
