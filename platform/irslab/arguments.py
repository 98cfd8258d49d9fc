"""Checks on what users pass in, declared in the annotations and made by pydantic.

    @dataclass(frozen=True)
    class Radio(Checked, prefix="radio."):
        symbols: Annotated[int, Interval(ge=1, le=1000)] = 8

    @checked
    def cascade(paths: PathSet, surface: Surface, radio: Radio | None = None) -> Channels: ...

A number, a flag, a text or a path is converted and held to its bounds, which a sentence of advice
may follow. An object must be of its class, whose attribute `how_to_get` may say where one comes
from. `With(function)` names a check of our own. Each may be `| None`; any other annotation is left
to the code. A mistake is a SettingError that names the argument.
"""

import inspect
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import cache, wraps
from numbers import Real
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, ClassVar, ParamSpec, TypeVar, Union, get_args, get_origin

import numpy as np
from annotated_types import Interval

from irslab.arrays import ComplexArray, FloatArray
from irslab.errors import SettingError

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")
Check = Callable[[str, Any], Any]

_WANTED = {int: "a whole number", float: "a number", bool: "True or False", str: "text"}
_BOUNDS = {"gt": "above {}", "ge": "from {}", "lt": "to below {}", "le": "up to {}"}


@dataclass(frozen=True)
class With:
    """In `Annotated`: `function(name, value)` checks the value, and returns the form to use."""

    function: Check


def one_of(*words: str) -> With:
    """In `Annotated`: allow only these words."""

    def choose(name: str, value: Any) -> str:
        if not isinstance(value, str) or value not in words:
            *others, last = words
            raise SettingError(f"{name} is {brief(value)}; use {', '.join(others)} or {last}.")
        return value

    return With(choose)


def list_of(item: Any, may_be_empty: bool = False) -> With:
    """In `Annotated`: distinct values of the annotation `item`. A bare value is a list of one."""

    def convert(name: str, value: Any) -> list[Any]:
        bare = isinstance(value, str) or not np.iterable(value)
        values = [check(f"Each of {name}", each, item) for each in ([value] if bare else value)]
        if not values and not may_be_empty:
            raise SettingError(f"{name} is empty; give at least one value, as in {name}=[a,b].")
        if len(set(values)) < len(values):
            twice = next(each for each in values if values.count(each) > 1)
            raise SettingError(f"{name} has {twice!r} twice; give each value once.")
        return values

    return With(convert)


def _as_path(name: str, value: Any) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise SettingError(f"{name} is {brief(value)}; give the name of a file.")
    return Path(value).expanduser()


Positive = Annotated[float, Interval(gt=0)]
NonNegative = Annotated[float, Interval(ge=0)]
Count = Annotated[int, Interval(ge=1)]
# Inside a checked function it is a Path, with ~ expanded.
FileName = Annotated[str | Path, With(_as_path)]


class Checked:
    """A dataclass whose fields are checked; `prefix` starts their names in messages.

    One with checks of its own calls `super().__post_init__()` first.
    """

    _prefix: ClassVar[str] = ""

    def __init_subclass__(cls, prefix: str | None = None) -> None:
        if prefix is not None:
            cls._prefix = prefix

    def __post_init__(self) -> None:
        kind: type = type(self)
        for name, check_field in _field_checks(kind).items():
            object.__setattr__(self, name, check_field(self._prefix + name, getattr(self, name)))


def checked(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """Check the arguments that a function is given against their annotations."""
    signature = inspect.signature(function)

    @wraps(function)
    def checking(*positional: Arguments.args, **named: Arguments.kwargs) -> Answer:
        given = signature.bind(*positional, **named)
        for name, value in given.arguments.items():
            parameter = signature.parameters[name]
            if parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
                given.arguments[name] = check(name, value, parameter.annotation)
        return function(*given.args, **given.kwargs)

    return checking


def check(name: str, value: Any, annotation: Any) -> Any:
    """Return one value in the form that `annotation` describes."""
    return _check_for(annotation)(name, value)


@cache
def _field_checks(kind: Any) -> dict[str, Check]:
    # The fields that a user's subclass adds are the user's own affair.
    ours = next(each for each in kind.__mro__ if each.__module__.startswith("irslab."))
    annotations: dict[str, Any] = {field.name: field.type for field in fields(ours) if field.init}
    return {name: _check_for(annotation) for name, annotation in annotations.items()}


@cache
def _check_for(annotation: Any) -> Check:
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType) and len(parts) == 2 and parts[1] is NoneType:
        inner = _check_for(parts[0])
        return lambda name, value: None if value is None else inner(name, value)
    kind, rule, *hint = parts if origin is Annotated else (annotation, Interval())
    if isinstance(rule, With):
        return rule.function
    if kind is Path:
        return _as_path
    if kind in _WANTED:
        return _plain_check(kind, rule, hint)
    is_ours = inspect.isclass(kind) and kind.__module__.startswith("irslab.")
    if is_ours and not getattr(kind, "_is_protocol", False):
        return lambda name, value: _of_class(name, value, kind)
    return lambda name, value: value


def _plain_check(kind: Any, bounds: Interval, hint: list[str]) -> Check:
    # Imported on first use, so that `irslab --help` starts quickly.
    from pydantic import ConfigDict, TypeAdapter, ValidationError

    bounded: Any = Annotated[kind, bounds]
    adapter = TypeAdapter(bounded, config=ConfigDict(allow_inf_nan=False))
    limits = [
        words.format(f"{limit:,}" if isinstance(limit, int) else f"{limit:g}")
        for key, words in _BOUNDS.items()
        if (limit := getattr(bounds, key)) is not None
    ]
    remedy = " ".join([" ".join([_WANTED[kind], *limits]) + ".", *hint])

    def convert(name: str, value: Any) -> Any:
        value = _plain(value)
        # True where a number belongs is usually a flag in the wrong position.
        if kind is bool or value is not True:
            with suppress(ValidationError):
                return adapter.validate_python(False if kind is bool and value is None else value)
        raise SettingError(f"{name} is {brief(value)}; give {remedy}")

    return convert


def _of_class(name: str, value: Any, kind: type) -> Any:
    if not isinstance(value, kind):
        raise SettingError(
            f"{name} is {brief(value)}, where an object of the class {kind.__name__} belongs. "
            + getattr(kind, "how_to_get", "Check the arguments and their order.")
        )
    return value


def as_array(name: str, value: Any) -> ComplexArray:
    """Return an array of real or complex numbers. None, NA and masked entries become NaN."""
    try:
        array = np.asarray(value)
        if array.dtype.kind == "O" and array.ndim:
            items = [np.nan if _is_missing(item) else item for item in array.flat]
            array = np.array(items).reshape(array.shape)
    except (TypeError, ValueError):
        raise SettingError(f"The rows of {name} differ in length. Make them equal.") from None
    if array.dtype.kind not in "biufc":
        found = next((item for item in array.flat if not isinstance(item, Real)), value)
        raise SettingError(f"{name} must be an array of numbers, but it has {brief(found)}.")
    return np.where(value.mask, np.nan, array) if np.ma.is_masked(value) else array


def as_real_array(name: str, value: Any) -> FloatArray:
    """Return an array of floats, which may hold NaN."""
    array: Any = as_array(name, value)
    if np.iscomplexobj(array):
        raise SettingError(f"{name} is complex; give real numbers.")
    return array if array.dtype.kind == "f" else array.astype(float)


def as_point(name: str, value: Any) -> Any:
    """Return a position as a tuple. An array stays one, since its owner may calculate with it."""
    array = as_real_array(name, value)
    if array.shape != (3,) or not np.isfinite(array).all():
        raise SettingError(
            f"{name} is {brief(value)}; give three finite numbers: east, north and height in "
            "metres."
        )
    return array if isinstance(value, np.ndarray) else tuple(array.tolist())


def as_points(name: str, value: Any) -> FloatArray:
    """Return one or more positions, shape (points, 3)."""
    array = as_real_array(name, value).astype(float, copy=False)
    if array.ndim != 2 or array.shape[1] != 3 or not len(array):
        raise SettingError(f"{name} must have shape (receivers, 3), not {array.shape}.")
    if not np.isfinite(array).all():
        raise SettingError(f"{name} holds NaN or infinity. Leave those positions out.")
    return array


def as_indices(name: str, value: Any, length: int) -> Any:
    """Return the positions that a mask, a slice or a list of indices picks out of `length`."""
    try:
        picked = np.arange(length)[list(value) if isinstance(value, tuple) else value]
    except (IndexError, TypeError, ValueError):
        picked = None
    if picked is None or picked.ndim != 1:
        raise SettingError(
            f"{name} is {brief(value)}; give a list of indices below {length}, or a mask of that "
            "length."
        )
    return picked


def brief(value: Any) -> str:
    """Return a value as a message shows it: itself if it is short, or else its start or class."""
    text = repr(_plain(value))
    if len(text) <= 40 and "\n" not in text:
        return text
    if isinstance(value, str | int):
        return f"{text[:40]}…"
    return f"an object of the class {type(value).__name__}"


def _is_missing(item: Any) -> bool:
    # pandas is not imported just to recognise its NA.
    return item is None or type(item).__name__ == "NAType"


def _plain(value: Any) -> Any:
    """Return a NumPy scalar as the Python value that it holds."""
    scalar = isinstance(value, np.generic | np.ndarray) and value.ndim == 0
    return value.item() if scalar else value
