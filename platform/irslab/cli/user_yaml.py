"""Users' YAML files: Hydra's own loader, with one pass of ours between parsing and building.

That pass holds a file to its limits, and keeps YAML 1.1 from reading 045 as 37, 50:06 as 3006, the
column `no` as false, or {height_m: 10,5} as 10.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from hydra._internal.core_plugins import file_config_source
from hydra.plugins.config_source import ConfigResult
from omegaconf import DictConfig, OmegaConf
from omegaconf._utils import get_yaml_loader
from omegaconf.errors import GrammarParseError

from irslab.cli.command_line import stays_text
from irslab.errors import InputError
from irslab.text import check_limit, read_text

MAX_BYTES = 2**20
MAX_VALUES = 20_000
MAX_NESTING = 20

_TAG = "tag:yaml.org,2002:"
# As in Hydra, this counts only above the first ordinary comment.
_PACKAGE = re.compile(r"\s*(?:#\s*@(?!package\b).*\n\s*)*+# *@package +(\S+)")
# Text that is copied from a web page has no-break spaces, and YAML takes no tab as a blank.
_BLANKS = re.compile(r"\xa0|(?<=[:,]) *+\t+|(?<!\t)\t++(?=#|\n)")
_REFERENCE = re.compile(r"\$\{\s*(?:oc\.[\w.]+:\s*)?(\.*)([\w.\[\]-]*)")
_DECIMAL = re.compile(r"[-+]?([0-9]++\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_DECIMAL_COMMA = re.compile(r"[-+−]?[0-9]{1,30},[0-9]{1,30}")

Name = tuple[str, ...]


class FileConfigSource(file_config_source.FileConfigSource):
    """Reads the files of --config-dir. Hydra lets it replace only a class of the same name."""

    def load_config(self, config_path: str) -> ConfigResult:
        name = self._normalize_file_name(config_path)
        config, package = _load(Path(self.path, name), ".".join(name.split("/")[:-1]))
        return ConfigResult(self.provider, self.full_path(), config, {"package": package})


def load_yaml(path: Path, group: str) -> DictConfig:
    """Read a file whose keys lie under `group`, such as "scene", unless it names a package."""
    return _load(path, group)[0]


def _load(path: Path, group: str) -> tuple[DictConfig, str | None]:
    text = _BLANKS.sub(" ", read_text(path, max_bytes=MAX_BYTES))
    package = found[1] if (found := _PACKAGE.match(text)) else None
    top = tuple(key for key in (package or group).split(".") if key not in ("", "_global_"))
    try:
        return OmegaConf.create(_values(path, text, top)), package
    except yaml.MarkedYAMLError as error:
        # An unclosed quote or bracket is noticed only lines after it.
        is_unclosed = re.search("flow|quoted|simple key", error.context or "")
        mark = error.context_mark if is_unclosed and error.context_mark else error.problem_mark
        cause = ", ".join(filter(None, [error.context, error.problem]))[:200]
        raise InputError(
            f"{path}, line {mark.line + 1}: {cause}. Write each 'name: value' once, indent with "
            "blanks, and put text with backslashes in 'single quotes'."
        ) from None
    except GrammarParseError as error:
        raise InputError(
            f"{path}: {error.full_key} has a broken reference. Write ${{name}}, or \\${{ for those "
            "two characters."
        ) from None
    except yaml.YAMLError:
        raise InputError(f"{path} holds control characters. Save it as plain text.") from None


def _values(path: Path, text: str, top: Name) -> dict[Any, Any]:
    # The parser's events come one by one, so a huge file is refused before it is held.
    allowance, depth = _Allowance(path), 0
    for event in yaml.parse(text):
        if isinstance(event, yaml.NodeEvent):
            allowance.spend(depth)
        if getattr(event, "tag", None):
            raise _slip(path, event, "tags are not read. Give a plain value.")
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
    loader = get_yaml_loader()(text)
    root = loader.get_single_node()
    if root is None or not root.value:
        return {}
    if not isinstance(root, yaml.MappingNode):
        raise _slip(path, root, "write 'name: value', with a blank after the colon.")
    nodes = list(_Allowance(path).walk(top, root, {}))
    # Only once every key is known can the references be followed.
    list(_Allowance(path).walk(top, root, dict(nodes)))
    for name, node in nodes:
        _read_as_meant(path, text, name, node)
    return loader.construct_document(root)


def _read_as_meant(path: Path, text: str, name: Name, node: yaml.Node) -> None:
    """Give a value the type that a person means by it, or refuse a decimal comma."""
    setting = ".".join(key for key in name if not key.isdigit())
    start, end = node.start_mark.index, node.end_mark.index
    comma = None
    if isinstance(node, yaml.MappingNode):
        # Settings have names, but a method's argument may be a mapping from numbers.
        for key, _ in node.value:
            if key.id == "scalar" and key.value != "<<" and name[:1] != ("method",):
                key.tag = _TAG + "str"
    elif isinstance(node, yaml.SequenceNode):
        # In [0,179,5] all commas are alike, so only [0, 179,5] is in doubt.
        if re.search(r"_(m|deg|hz|s|db|dbm)$", setting) and re.match(r"\[.*, ", text[start:end]):
            comma = _DECIMAL_COMMA.search(text, start, end)
    elif node.style or node.tag == _TAG + "null":
        return
    elif stays_text(setting, node.value) or setting.startswith("hydra.sweeper.params"):
        node.tag = _TAG + "str"
    else:
        comma = None if name[-1].isdigit() else _DECIMAL_COMMA.match(text, start)
        number = re.sub(r"(?<=\d)_(?=\d)", "", re.sub("^[−–]", "-", node.value))
        if re.fullmatch(r"[-+]?[0-9]{1,100}", number):
            node.tag, node.value = _TAG + "int", str(int(number))
        elif _DECIMAL.fullmatch(number):
            node.tag, node.value = _TAG + "float", number
        elif not re.fullmatch(r"(?i)[a-z]+|0x[0-9a-f]{1,100}|0b[01]{1,400}|-?\.inf", number):
            node.tag = _TAG + "str"
    if comma:
        raise _slip(
            path,
            node,
            f"{setting[:80]} has '{comma[0]}'. Write {comma[0].replace(',', '.')} with a decimal "
            f"point; thousands take no comma, and a list is [{comma[0].replace(',', ', ')}].",
        )


def _slip(path: Path, where: Any, message: str) -> InputError:
    return InputError(f"{path}, line {where.start_mark.line + 1}: {message}")


@dataclass
class _Allowance:
    """Counts a file's values as they are visited, and refuses the first that is past a limit."""

    path: Path
    values: int = 0
    characters: int = 0

    def spend(self, depth: int, text: str = "") -> None:
        self.values += 1
        self.characters += len(text)
        remedy = "What an *alias or a ${reference} repeats counts again. Keep only settings in it."
        check_limit(self.path, depth, MAX_NESTING, "levels of nesting", remedy)
        check_limit(self.path, self.values, MAX_VALUES, "keys and values", remedy)
        check_limit(self.path, self.characters, MAX_BYTES, "characters", remedy)

    def walk(
        self, name: Name, node: yaml.Node, targets: Mapping[Name, yaml.Node], depth: int = 0
    ) -> Iterator[tuple[Name, yaml.Node]]:
        """Yield a node and all that it holds, repeats by an alias, or refers to in `targets`."""
        text, inner = "", []
        if isinstance(node, yaml.MappingNode):
            for key, value in node.value:
                label = key.value if key.id == "scalar" else "?"
                self.spend(depth, label)
                inner.append((name if label == "<<" else (*name, label), value))
        elif isinstance(node, yaml.SequenceNode):
            inner = [((*name, str(index)), item) for index, item in enumerate(node.value)]
        else:
            text = node.value
        # Each bracket in a reference may open a level of its own.
        self.spend(depth + ("${" in text) * (text.count("{") + text.count("[")), text)
        for dots, rest in _REFERENCE.findall(text):
            target = (*(name[: -len(dots)] if dots else ()), *re.findall(r"[\w-]+", rest))
            if target and target in targets:
                inner.append((target, targets[target]))
        yield name, node
        for each in inner:
            yield from self.walk(*each, targets, depth + 1)
