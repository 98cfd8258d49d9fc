"""Methods built from their YAML files, irslab's own and a user's alike."""

import difflib
import hashlib
import inspect
import logging
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hydra.core.config_store import ConfigStore
from hydra.errors import InstantiationException
from hydra.utils import get_object, instantiate
from omegaconf import DictConfig

from irslab.cli.catalogue import group_files
from irslab.cli.config_source import as_config
from irslab.cli.yaml_files.reader import YamlFile, read_yaml
from irslab.design.methods.catalogue import (
    BUILT_IN,
    MethodSettings,
    check_available,
    unknown_method,
)
from irslab.design.methods.interface import Method
from irslab.errors import InputError, SettingError, UnavailableError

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
            # A user's module may lie beside its YAML file, above it or in the working folder.
            beside = (files[name].parent, files[name].parent.parent, Path.cwd())
            sys.path.extend(str(folder) for folder in beside if str(folder) not in sys.path)
            method, source = _build(files[name], config)
            digests[name] = hashlib.sha256(files[name].read_bytes() + source).hexdigest()
        else:
            raise unknown_method(name, BUILT_IN | files)
        try:
            check_available(method)
            methods[name] = method
        except UnavailableError as error:
            if not config.skip_unavailable or len(names) == 1:
                raise
            logger.warning("Leaving out %s. %s", name, error)
    return methods, digests


def load_methods(
    names: Sequence[str], config: DictConfig, user_folders: Sequence[Path], skip_unavailable: bool
) -> tuple[dict[str, Method], dict[str, str]]:
    """Return the methods by name, and a hash of the files of each that is a user's own."""
    files, own = group_files("method", user_folders), group_files("method")
    methods, digests = {}, {}
    for name in names:
        if name not in files:
            raise unknown_method(name, files)
        if name not in own:
            # A user's module may lie beside its YAML file, above it or in the working folder.
            beside = (files[name].parent, files[name].parent.parent, Path.cwd())
            sys.path.extend(str(folder) for folder in beside if str(folder) not in sys.path)
        method, source = _build(files[name], config)
        try:
            check_available(method)
        except UnavailableError as error:
            if not skip_unavailable or len(names) == 1:
                raise
            logger.warning("Leaving out %s. %s", name, error)
            continue
        methods[name] = method
        if name not in own:
            digests[name] = hashlib.sha256(files[name].read_bytes() + source).hexdigest()
    return methods, digests


def _build(file: Path, config: DictConfig) -> tuple[Method, bytes]:
    read = read_yaml(file, "method")
    node = as_config(read)
    if "_target_" not in node:
        raise SettingError(f"{file} needs a line such as '_target_: my_module.my_method'.")
    # Placed in the settings, the file can refer to them, as in ${design}.
    rooted = config.copy()
    rooted.method = node
    try:
        target = _locate(node._target_)
        _check_keys(read, read.values, "")
        method = instantiate(
            rooted.method, _partial_=not inspect.isclass(target), _convert_="object"
        )
        inspect.signature(method).bind(None, None)
    except InputError:
        raise
    except (ImportError, InstantiationException, TypeError, ValueError) as error:
        raise SettingError(
            f"Cannot build the method in {file}: {error.__cause__ or error}. Its _target_ must be "
            "importable, and callable as method(survey, rng)."
        ) from error
    module = Path(inspect.getsourcefile(target) or file)
    return method, b"" if target.__module__.startswith("irslab.") else module.read_bytes()


def _check_keys(file: YamlFile, values: dict[Any, Any], prefix: str) -> None:
    """Refuse a key that its `_target_` does not take, at any depth."""
    for key, value in values.items():
        if isinstance(value, dict):
            _check_keys(file, value, f"{prefix}{key}.")
    try:
        parameters = inspect.signature(_locate(values["_target_"])).parameters
    except (KeyError, ImportError, ValueError):
        # Building it tells whether such a mapping is at fault.
        return
    if any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
        return
    for key in map(str, values):
        if key not in parameters and not key.startswith("_"):
            close = difflib.get_close_matches(key, parameters, n=1)
            raise InputError(
                f"{file.place(prefix + key)}: {values['_target_']} takes no '{key[:40]}'. "
                + (f"Did you mean {close[0]}?" if close else f"It takes {', '.join(parameters)}.")
            )


def _locate(name: str) -> type:
    # Hydra logs the failure at length before it raises it.
    hydra_log = logging.getLogger("hydra.utils")
    hydra_log.disabled = True
    try:
        return get_object(name)
    finally:
        hydra_log.disabled = False
