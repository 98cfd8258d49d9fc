"""Between Hydra's configs and the plain `Settings`."""

import difflib
import math
from dataclasses import asdict
from functools import cache
from typing import Any

from hydra._internal.sources_registry import SourcesRegistry
from hydra.core.config_store import ConfigStore
from omegaconf import DictConfig, OmegaConf

from irslab.cli.moved_scenes import register_scenes
from irslab.cli.runs.manifest import flatten
from irslab.cli.settings.schema import Settings
from irslab.cli.user_yaml import FileConfigSource
from irslab.errors import SettingError


@cache
def prepare_hydra() -> None:
    """Tell Hydra the settings' names and types, and how to read YAML files."""
    SourcesRegistry.instance().types["file"] = FileConfigSource
    register_scenes()
    schema = OmegaConf.structured(Settings)
    _thaw(schema)
    ConfigStore.instance().store(name="schema", node=schema)


def to_settings(config: DictConfig) -> Settings:
    """Return the settings, or refuse an unknown name or an impossible value."""
    known = flatten(asdict(Settings()))
    resolved: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    for name, value in flatten(resolved).items():
        # A leading + takes any name past Hydra's check.
        if name not in known and not name.startswith(("options.", "scene.materials.")):
            raise SettingError(unknown_setting(name))
        if isinstance(value, float) and not math.isfinite(value):
            raise SettingError(f"{name} is {value}; give a finite number.")
    settings = OmegaConf.to_object(config)
    assert isinstance(settings, Settings)
    if settings.experiment is None:
        raise SettingError("Choose an experiment, such as +experiment=fig4; --help lists them.")
    settings.log_format.with_columns(settings.columns)
    settings.irs.warn_of_doubts()
    return settings


def unknown_setting(name: str) -> str:
    """Return the message for a setting that does not exist."""
    known = list(flatten(asdict(Settings())))
    # A file's key with a dot in it spells a known name.
    if name in known:
        return f"The key of {name} has a dot."
    close = [other for other in known if other.endswith(f".{name}") or other.startswith(f"{name}.")]
    close = close or difflib.get_close_matches(name, known, n=1)
    hint = f"Did you mean {' or '.join(close[:3])}?" if close else "docs/settings.md lists them."
    return f"There is no setting '{name}'. {hint}"


def _thaw(node: DictConfig) -> None:
    """Make frozen dataclasses' nodes writable, so that they can be overridden."""
    OmegaConf.set_readonly(node, None)
    for child in node.values():
        if isinstance(child, DictConfig):
            _thaw(child)
