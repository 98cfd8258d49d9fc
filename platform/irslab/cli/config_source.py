"""Hydra's way to users' files, and what to say when one does not fit the settings."""

import re
from pathlib import Path
from typing import ClassVar

from hydra._internal.core_plugins import file_config_source
from hydra._internal.sources_registry import SourcesRegistry
from hydra.plugins.config_source import ConfigResult
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import (
    ConfigAttributeError,
    ConfigKeyError,
    GrammarParseError,
    OmegaConfBaseException,
)

from irslab.cli.runs.manifest import flatten
from irslab.cli.schema import default_settings, unknown_setting
from irslab.cli.yaml_files.reader import YamlFile, read_yaml
from irslab.errors import InputError


class FileConfigSource(file_config_source.FileConfigSource):
    """Reads the files of --config-dir. Hydra lets it replace only a class of the same name."""

    loaded: ClassVar[dict[str, YamlFile]] = {}

    def load_config(self, config_path: str) -> ConfigResult:
        name = self._normalize_file_name(config_path)
        file = read_yaml(Path(self.path, name), ".".join(name.split("/")[:-1]))
        if not isinstance(file.values.get("defaults", []), list):
            raise InputError(f"{file.place('defaults')}: defaults takes a list, as in [demo].")
        self.loaded[name] = file
        origin = f"{self.scheme()}://{self.path}"
        return ConfigResult(self.provider, origin, as_config(file), {"package": file.package})


def register_source() -> None:
    """Let Hydra read users' files with `read_yaml`."""
    SourcesRegistry.instance().types[FileConfigSource.scheme()] = FileConfigSource


def as_config(file: YamlFile) -> DictConfig:
    """Return a file's values as a config, or refuse a broken ${reference}."""
    try:
        return OmegaConf.create(file.values)
    except GrammarParseError as error:
        key = str(error.full_key).partition("[")[0]
        raise InputError(
            f"{file.place(key)}: {key} has a broken reference. Write ${{name}}, or \\${{ for those "
            "two characters."
        ) from error


def explain_misfit(error: Exception) -> str | None:
    """Return the message for a key or value of a user's file that the settings do not take."""
    # Hydra gives the file only in the words of its error.
    named, cause = re.match(r"In '(.*?)': ", str(error)), error.__context__
    file = named and FileConfigSource.loaded.get(f"{named[1].removesuffix('.yaml')}.yaml")
    if not file or not isinstance(cause, OmegaConfBaseException):
        return None
    defaults = flatten(default_settings())
    given = flatten(file.values)
    for key in given:
        name = ".".join((*file.prefix, key))
        for known in defaults:
            if known.startswith(f"{name}.") and given[key] != {}:
                example = known.removeprefix(f"{name}.")
                return (
                    f"{file.place(key)}: {name} holds keys such as {example}. Indent them below it."
                )
    name = str(cause.full_key or "")
    key = name.removeprefix(".".join((*file.prefix, "")))
    if isinstance(cause, ConfigKeyError | ConfigAttributeError):
        return f"{file.place(key)}: {_unknown_key(name, key, list(defaults))}"
    reason = str(cause).partition("\n")[0][:200].rstrip(".")
    if wanted := re.search(r"converted to (Float|Integer)|not a valid bool", reason):
        kinds = {"Float": "a decimal number, without a unit", "Integer": "a whole number"}
        value = f"'{str(given[key])[:40]}'" if key in given else "not one value"
        return (
            f"{file.place(key)}: {name} is {value}. Give {kinds.get(wanted[1], 'true or false')}."
        )
    return f"{file.place(key)}: cannot set {name or 'a value'} ({reason}). See docs/settings.md."


def _unknown_key(name: str, key: str, known: list[str]) -> str:
    """Explain a setting `name` that does not exist, which its file calls `key`."""
    if name in known:
        outer, _, inner = key.rpartition(".")
        return f"keys take no dots. Nest them, as in '{outer}: {{{inner}: …}}'."
    if key != name and any(f"{other}.".startswith(f"{key}.") for other in known):
        return (
            f"this file's keys lie under {name.removesuffix(f'.{key}')}, which has no {key}. Move "
            "it, or make '# @package _global_' the first line and give full names."
        )
    return unknown_setting(name[:80])
