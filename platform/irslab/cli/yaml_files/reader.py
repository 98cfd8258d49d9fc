"""From a YAML file to plain values, without the traps of YAML 1.1 such as octal 045."""

import re
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from irslab.cli.arguments import stays_text
from irslab.cli.yaml_files import limits
from irslab.errors import InputError
from irslab.tabular.limits import check_limit
from irslab.tabular.text import open_text

# As in Hydra, this counts only above the first ordinary comment.
_PACKAGE = re.compile(r"\s*(?:#\s*@(?!package\b).*\n\s*)*+# *@package +(\S+)")
_WHOLE = re.compile(r"[-+]?[0-9]{1,100}(_[0-9]{1,100}){0,20}")
_REAL = re.compile(r"[-+]?([0-9]+(_[0-9]+)*\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_WITH_COMMA = re.compile(r"[-+]?[0-9]+,[0-9]+([eE][-+]?[0-9]+)?")
_QUANTITY = re.compile(r".*_(m|deg|hz|s|db|dbm)")
_MERGE = "tag:yaml.org,2002:merge"


@dataclass(frozen=True)
class YamlFile:
    """A file of settings.

    Attributes:
        path: The file.
        package: What its line `# @package NAME` names, if it has one.
        prefix: The keys that its own lie under, such as ("scene",).
        values: What it holds.
        lines: The line of each key, by the dotted name that it has within the file.
    """

    path: Path
    package: str | None
    prefix: tuple[str, ...]
    values: dict[Any, Any]
    lines: dict[str, int]

    def place(self, key: str) -> str:
        """Return the file and a key's line, for a message."""
        return f"{self.path}, line {self.lines[key]}" if key in self.lines else str(self.path)


def read_yaml(path: Path, group: str) -> YamlFile:
    """Read a file whose keys lie under `group`, such as "scene", unless it names a package."""
    text = _text(path)
    package = found[1] if (found := _PACKAGE.match(text)) else None
    prefix = tuple(key for key in (package or group).split(".") if key not in ("", "_global_"))
    try:
        limits.check_text(path, text)
        documents = [node for node in yaml.compose_all(text, _Loader) if node.value]
    except yaml.YAMLError as error:
        raise InputError(_syntax_fault(path, text, error)) from None
    builder = _Builder(path, prefix, limits.Allowance(path))
    for node in documents[1:]:
        raise builder.fault(node, "a second document begins. Delete the line --- above it.")
    if documents and not isinstance(documents[0], yaml.MappingNode):
        raise builder.fault(
            documents[0], "this is no setting. Write 'name: value', with a blank after the colon."
        )
    values = builder.build(documents[0], (), 0) if documents else {}
    limits.check_references(path, prefix, values)
    return YamlFile(path, package, prefix, values, builder.lines)


def _text(path: Path) -> str:
    size = path.stat().st_size
    check_limit(path, size, limits.MAX_BYTES, "bytes", "Keep only settings in it.")
    try:
        text = "".join(line for _, line in open_text(path).lines()) if size else ""
    except InputError as error:
        raise InputError(f"{path} cannot be read as text. Save it as plain UTF-8.") from error
    # Text that is copied from a web page has no-break spaces, and YAML takes no tab as a blank.
    text = re.sub(r"(?m)(?:^|(?<=[:,]))[ \xa0]+", lambda blanks: " " * len(blanks[0]), text)
    return re.sub(r"(?m)(?<=[:,])[ \t]++|(?<![ \t])[ \t]++(?=#|$)", _without_tabs, text)


def _without_tabs(blanks: re.Match[str]) -> str:
    return blanks[0].replace("\t", " ")


def _syntax_fault(path: Path, text: str, error: yaml.YAMLError) -> str:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        return f"{path} holds control characters. Save it as plain UTF-8."
    # An unclosed quote or bracket is noticed only lines after it.
    unclosed = error.context_mark and "block" not in error.context
    number = (error.context_mark if unclosed else error.problem_mark).line
    line = "".join(text.splitlines()[number : number + 1])
    remedy = "Write 'name: value', and check the indentation, brackets and quotes here and above."
    if "\t" in line:
        remedy = "Indent with blanks, not tabs."
    elif "\\" in line:
        remedy = "Put a path with backslashes in 'single quotes'."
    return f"{path}, line {number + 1}: cannot read '{line.strip()[:40]}'. {remedy}"


class _Loader(yaml.SafeLoader):  # type: ignore[misc]
    """Marks the scalars that have neither quotes nor a tag, whose type is left to guess."""

    UNTYPED = "untyped"

    def resolve(self, kind: type, value: str, implicit: Any) -> Any:
        untyped = kind is yaml.ScalarNode and implicit[0] and value != "<<"
        return self.UNTYPED if untyped else super().resolve(kind, value, implicit)


@dataclass
class _Builder:
    """Turns nodes into values. An alias is built anew wherever it stands, and counted again."""

    path: Path
    prefix: tuple[str, ...]
    allowance: limits.Allowance
    lines: dict[str, int] = field(default_factory=dict)

    def fault(self, node: yaml.Node, text: str) -> InputError:
        return InputError(f"{self.path}, line {node.start_mark.line + 1}: {text}")

    def build(self, node: yaml.Node, keys: tuple[str, ...], depth: int) -> Any:
        self.allowance.spend(depth, node.value if isinstance(node, yaml.ScalarNode) else "")
        if node.tag == _Loader.UNTYPED:
            return self._untyped(node, keys)
        kind = node.tag.removeprefix("tag:yaml.org,2002:")
        if isinstance(node, yaml.MappingNode) and kind == "map":
            return self._mapping(node, keys, depth)
        if isinstance(node, yaml.SequenceNode) and kind == "seq":
            self._check_commas(node, keys)
            return [self.build(item, keys, depth + 1) for item in node.value]
        if isinstance(node, yaml.ScalarNode) and kind in ("str", "int", "float", "bool", "null"):
            return node.value if kind == "str" else self._untyped(node, keys)
        raise self.fault(node, f"the tag '{kind[:40]}' is not read. Give a plain value.")

    def _mapping(self, node: yaml.Node, keys: tuple[str, ...], depth: int) -> dict[Any, Any]:
        own: dict[Any, Any] = {}
        inherited: dict[Any, Any] = {}
        for (before, last), (key, value) in pairwise([(node, node), *node.value]):
            if not isinstance(key, yaml.ScalarNode):
                raise self.fault(key, "a key is a list or a mapping. Write 'name: value'.")
            if key.tag == _MERGE:
                merged = self.build(value, keys, depth + 1)
                for each in merged if isinstance(merged, list) else [merged]:
                    if not isinstance(each, dict):
                        raise self.fault(key, "<< takes a mapping, as in '<<: *name'.")
                    inherited = each | inherited
                continue
            # In {height_m: 10,5}, YAML sees a key 5 without a value.
            if value.value == "" and (number := _split_number(last, key)):
                raise self._comma_fault(key, before.value, number)
            self.allowance.spend(depth, key.value)
            # Settings have names, but a method's argument may be a mapping from numbers.
            numbered = self.prefix == ("method",) and _WHOLE.fullmatch(key.value)
            name = int(key.value) if numbered else key.value
            if name in own:
                raise self.fault(key, f"'{key.value[:40]}' is given twice. Delete one of them.")
            self.lines[".".join((*keys, key.value))] = key.start_mark.line + 1
            own[name] = self.build(value, (*keys, key.value), depth + 1)
        return inherited | own

    def _untyped(self, node: yaml.Node, keys: tuple[str, ...]) -> Any:
        text, name = node.value, (*self.prefix, *keys)
        if re.fullmatch("null|Null|NULL|~|", text):
            return None
        # The values of a sweep are written 1,2.
        if stays_text(".".join(name), text) or (name[0] == "hydra" and "params" in name):
            return text
        number = text.replace("−", "-").replace("–", "-")
        if _WITH_COMMA.fullmatch(number):
            raise self._comma_fault(node, keys[-1], number)
        if _WHOLE.fullmatch(number):
            return int(number)
        if _REAL.fullmatch(number):
            return float(number)
        if re.fullmatch(r"[-+]?(0x[0-9a-fA-F]{1,100}|0b[01]{1,400})", text):
            return int(text, 0)
        if re.fullmatch(r"(?i)[-+]?\.(inf|nan)", text):
            return float(text.replace(".", ""))
        return yaml.SafeLoader.bool_values.get(text.lower(), text)

    def _check_commas(self, node: yaml.Node, keys: tuple[str, ...]) -> None:
        """Refuse [0, 179,5] for a quantity. In [0,179,5] all commas are alike, so it is a list."""
        numbers = [_split_number(*pair) for pair in pairwise(node.value)]
        spaced = any(b.start_mark.index > a.end_mark.index + 1 for a, b in pairwise(node.value))
        if spaced and any(numbers) and keys and _QUANTITY.fullmatch(keys[-1]):
            raise self._comma_fault(node, keys[-1], next(filter(None, numbers)))

    def _comma_fault(self, node: yaml.Node, key: str, number: str) -> InputError:
        number = number[:40]
        return self.fault(
            node,
            f"{key[:40]} has '{number}'. Write {number.replace(',', '.')} with a decimal point; "
            f"thousands take no comma, and a list is [{number.replace(',', ', ')}].",
        )


def _split_number(left: yaml.Node, right: yaml.Node) -> str | None:
    """Return the number that two values spell, if only a comma stands between them."""
    if {left.tag, right.tag} != {_Loader.UNTYPED}:
        return None
    number = f"{left.value},{right.value}".replace("−", "-")
    touching = right.start_mark.index == left.end_mark.index + 1
    return number if touching and _WITH_COMMA.fullmatch(number) else None
