"""Hydra, spared the work that it would repeat for each of the tests' many commands.

A user's files are read and merged every time. A command in a new process has none of this.
"""

from contextlib import contextmanager
from copy import deepcopy
from functools import cache
from unittest import mock

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_repository import ConfigRepository
from hydra.core.config_store import ConfigStore
from hydra.core.object_type import ObjectType
from omegaconf.grammar_parser import parse

_load, _merge = ConfigRepository.load_config, ConfigLoaderImpl._compose_config_from_defaults_list
_parse_once, _loaded, _merged = cache(parse), {}, {}


@contextmanager
def without_repeated_work():
    with (
        # It would compose the settings twice, first only to look for `hydra.mode` in them.
        mock.patch("hydra._internal.hydra.Hydra.get_mode", return_value=None),
        # It would copy its whole store of schemas, although it copies each that it loads.
        mock.patch.object(ConfigStore, "__deepcopy__", lambda store, _: store, create=True),
        # OmegaConf would parse a reference anew each time that it is read.
        mock.patch("omegaconf.base.parse", _parse_once),
        mock.patch.object(ConfigRepository, "load_config", _load_once),
        mock.patch.object(ConfigLoaderImpl, "_compose_config_from_defaults_list", _merge_once),
    ):
        yield


def _load_once(repository, config_path):
    source = repository._find_object_source(config_path, ObjectType.CONFIG)
    if source is None or source.scheme() == "file":
        return _load(repository, config_path)
    if (key := (source.full_path(), config_path)) not in _loaded:
        _loaded[key] = _load(repository, config_path)
    return _loaded[key]


def _merge_once(loader, defaults, repo):
    key = tuple((repo.load_config(x.config_path).path, x.config_path, x.package) for x in defaults)
    if key not in _merged:
        # Merging takes its parts to pieces, so it gets copies.
        repo.cache = deepcopy(repo.cache)
        merged = _merge(loader, defaults, repo)
        if any(source.startswith("file:") for source, *_ in key):
            return merged
        _merged[key] = merged
    return deepcopy(_merged[key])
