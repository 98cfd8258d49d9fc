"""docs/api.md, from the signatures and the docstrings of the public names."""

import inspect
from collections.abc import Iterator
from dataclasses import MISSING, fields, is_dataclass
from functools import cached_property
from typing import Any, get_args

import numpy as np
from scripts.write_reference.docstrings import NOTICE, attributes, docstring, markdown

import irslab

_INTRODUCTION = """\
# API reference

[Work in Python](python.md) shows these in use. Each function and class is imported from `irslab`
itself, and keeps working in later releases. The subpackages are private. `irslab.__version__` names
the release."""
# Each section's heading, with the folders or the modules whose names it holds.
_SECTIONS = {
    "Sites and maps": ("cli", "site"),
    "Levels in the street": ("network",),
    "What to mount": ("planning",),
    "Studies": ("study", "report", "runner", "results"),
    "Hardware, paths, channels and readings": ("radio", "tracing", "exchange"),
    "Methods": ("estimation", "design"),
    "Logs and live benches": ("logs", "field"),
    "Errors": ("errors",),
}
# The public methods and properties of the classes. Those of results are all public.
_MEMBERS = {
    "Board": "load",
    "Channels": (
        "from_taps taps autocorrelations frequency_response gains gains_of columns has_constant "
        "tap_counts"
    ),
    "Design": "gap_db",
    "Estimate": "predict",
    "Imperfections": "build",
    "LocalFrame": "to_local to_geographic",
    "Meter": "read",
    "Placement": "site",
    "Prediction": "write_geotiff",
    "Probe": "left",
    "Region": "grid scatter corners",
    "ScpiMeter": "read close",
    "Sector": "gain_towards",
    "SerialBoard": "opensourceris load close",
    "SimulatedBench": "loss_db headroom_db",
    "Surface": "elements levels reflection",
    "Survey": "reflections gains",
}


def api_page() -> str:
    """Return the page. A name from a folder that has no section is a KeyError."""
    public = [getattr(irslab, name) for name in irslab.__all__]
    results = list(dict.fromkeys(kind for each in public for kind in _returned(each)))
    heading_of = {folder: heading for heading, own in _SECTIONS.items() for folder in own}
    sections: dict[str, list[str]] = {heading: [] for heading in _SECTIONS}
    for each in sorted(public, key=inspect.isclass):
        sections[heading_of[each.__module__.split(".")[1]]] += _entry(each, is_result=False)
    sections["Results"] = ["The functions return these. You do not make or import them yourself."]
    for kind in results:
        sections["Results"] += _entry(kind, is_result=True) if kind not in public else []
    parts = [part for heading, own in sections.items() for part in (f"## {heading}", *own)]
    return "\n\n".join([NOTICE, _INTRODUCTION, *parts]) + "\n"


def _returned(thing: Any) -> list[type]:
    """Return irslab's own classes among what a function returns or yields."""
    annotation = inspect.signature(thing).return_annotation if inspect.isfunction(thing) else None
    kinds = [each for each in (annotation, *get_args(annotation)) if inspect.isclass(each)]
    return [each for each in kinds if each.__module__.startswith("irslab.")]


def _entry(thing: Any, is_result: bool) -> Iterator[str]:
    name, parsed = thing.__name__, docstring(thing)
    yield f"### `{name}`"
    if inspect.isfunction(thing) or (not is_result and _is_constructed(thing)):
        yield f"```py\n{_call(f'irslab.{name}', thing, width=90)}\n```"
    yield from map(markdown, (parsed.description or "").strip().split("\n\n"))
    lines = [f"`{each.arg_name}`: {markdown(each.description or '')}" for each in parsed.params]
    if inspect.isclass(thing):
        lines += _inherited(thing) + list(_members(thing, is_result))
    links = [_link(kind) for kind in _returned(thing)]
    lines += [f"Returns: {links[0]}."] if links else []
    lines += [f"Raises `{k.type_name}`: {markdown(k.description or '')}" for k in parsed.raises]
    if lines:
        yield "\n".join(f"- {line}" for line in lines)


def _inherited(kind: type) -> list[str]:
    """Return the attributes of a class's private base, or a pointer to a base on this page."""
    base = kind.__bases__[0]
    if base.__name__ in ("Site", "LogDesign") or issubclass(base, irslab.IrslabError):
        return [f"Base class: {_link(base)}."]
    described = attributes(base) if is_dataclass(base) else {}
    return [f"`{name}`: {markdown(text)}" for name, text in described.items()]


def _link(kind: type) -> str:
    return f"[`{kind.__name__}`](#{kind.__name__.lower()})"


def _is_constructed(kind: type) -> bool:
    return not issubclass(kind, Exception) and not getattr(kind, "_is_protocol", False)


def _members(kind: type, is_result: bool) -> Iterator[str]:
    found = vars(kind)
    properties = {k for k, each in found.items() if isinstance(each, property | cached_property)}
    names = _MEMBERS.get(kind.__name__, "").split()
    names += sorted(k for k in properties if is_result and not k.startswith("_"))
    for name in ["__call__"] * ("__call__" in found) + names:
        member = getattr(kind, name)
        parsed = docstring(member)
        arguments = [f"`{each.arg_name}`: {each.description}" for each in parsed.params]
        text = markdown(" ".join([parsed.description or "", *arguments]))
        if name == "__call__":
            yield f"Called with `{_call('', member)}`: {text}"
        else:
            yield f"`{name if name in properties else _call(name, member)}`: {text}"


def _call(name: str, thing: Any, width: int = 1000) -> str:
    """Return a call with the arguments' defaults. Their types are in the descriptions."""
    words, own = [], fields(thing) if is_dataclass(thing) else ()
    made = {k.name: k.default_factory() for k in own if k.default_factory is not MISSING}
    for each in inspect.signature(thing).parameters.values():
        if each.kind == each.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        if each.name != "self" and not each.name.startswith("_"):
            default = (
                ""
                if each.default is each.empty
                else f"={_as_typed(made.get(each.name, each.default))}"
            )
            stars = "**" * (each.kind == each.VAR_KEYWORD)
            words.append(stars + each.name + default)
    line = f"{name}({', '.join(words)})"
    return (
        line
        if len(line) <= width
        else "\n    ".join([f"{name}(", *(f"{w}," for w in words)]) + "\n)"
    )


def _as_typed(default: object) -> str:
    if is_dataclass(default):
        return f"{type(default).__name__}()"
    if isinstance(default, float) and default >= 1e6:
        return f"{default:g}".replace("e+0", "e")
    return "[]" if isinstance(default, np.ndarray) else repr(default).replace("'", '"')
