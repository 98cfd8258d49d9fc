"""Checks on the arguments of the public API.

Each function returns its argument in the form that the code inside expects, or raises a
SettingError that names the argument. `name` is what the caller knows the argument by.
"""

import math
import os
from collections.abc import Collection
from dataclasses import fields, is_dataclass
from numbers import Real
from pathlib import Path
from types import UnionType
from typing import Any, TypeVar, get_args

import numpy as np

from irslab.arrays import ComplexArray, FloatArray
from irslab.errors import SettingError

Kind = TypeVar("Kind")


def as_number(name: str, value: Any) -> float:
    """Return a finite real number as a Python int or float."""
    value = _plain(value)
    # True is usually a flag in the wrong position, whereas False is a common way to write 0.
    if not isinstance(value, Real) or value is True:
        raise SettingError(f"{name} is {brief(value)}; give a number.")
    if not math.isfinite(value):
        raise SettingError(f"{name} is {value}; give a finite number.")
    return value if isinstance(value, int) else float(value)


def as_whole_number(name: str, value: Any, low: int | None = None, high: int | None = None) -> int:
    """Return an int from `low` to `high`. A float with no fraction, such as 1e6, is accepted."""
    value = _plain(value)
    if not isinstance(value, int | float) or value is True or value % 1 != 0:
        raise SettingError(f"{name} is {brief(value)}; give a whole number.")
    if (low is not None and value < low) or (high is not None and value > high):
        allowed = f"{low} or more" if high is None else f"from {low} to {high:,}"
        raise SettingError(f"{name} must be {allowed}, not {value}.")
    return int(value)


def check_choice(name: str, value: Any, allowed: Collection[str | None]) -> None:
    """Refuse a value that is not one of a few words."""
    if value not in allowed:
        *others, last = filter(None, allowed)
        raise SettingError(f"{name} is '{value}'; use {', '.join(others)} or {last}.")


def as_flag(name: str, value: Any) -> bool:
    """Return True or False. Text is refused, because "false" would count as true."""
    value = _plain(value)
    if value is not None and not (isinstance(value, int | float) and value in (0, 1)):
        raise SettingError(f"{name} is {brief(value)}; give True or False.")
    return bool(value)


def as_path(name: str, value: Any) -> Path:
    """Return a file name as a Path."""
    if not isinstance(value, str | os.PathLike):
        raise SettingError(f"{name} is {brief(value)}; give the name of a file.")
    return Path(value).expanduser()


def as_instance(name: str, value: Any, kind: type[Kind], remedy: str = "") -> Kind:
    """Return `value` if it is of the class `kind`. This catches arguments in the wrong order."""
    if not isinstance(value, kind):
        raise SettingError(
            f"{name} is {brief(value)}, where an object of the class {kind.__name__} belongs. "
            f"{remedy or 'Check the arguments and their order.'}"
        )
    return value


def or_default(name: str, value: Any, kind: type[Kind]) -> Kind:
    """Return `value` if it is of the class `kind`, or that class's default if it is None."""
    return kind() if value is None else as_instance(name, value, kind)


def as_list(name: str, value: Any) -> list[Any]:
    """Return one or more distinct values as a list. A bare value becomes a list of one."""
    value = _plain(value)
    bare = isinstance(value, str) or not np.iterable(value)
    values = [value] if bare else [_plain(item) for item in value]
    if value is None or not values:
        raise SettingError(f"{name} is empty; give at least one value, as in {name}=[a,b].")
    for item in values:
        if np.iterable(item) and not isinstance(item, str):
            raise SettingError(f"{name} has {brief(item)}; give a flat list of single values.")
    for item in values:
        if values.count(item) > 1:
            raise SettingError(f"{name} has {item!r} twice; give each value once.")
    return values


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


def check_fields(instance: Any, prefix: str) -> None:
    """Check a frozen dataclass's fields against their annotations, and store the plain values.

    Numbers, flags, text and nested dataclasses are checked, each with or without `| None`. Other
    fields are left to the class. `prefix` starts the names in messages, as in "radio.".
    """
    # The fields that a user's subclass adds are the user's own affair.
    ours = next(each for each in type(instance).__mro__ if each.__module__.startswith("irslab."))
    for field in fields(ours):
        name, value = prefix + field.name, getattr(instance, field.name)
        kinds = set(get_args(field.type)) if isinstance(field.type, UnionType) else {field.type}
        if value is None and type(None) in kinds:
            continue
        kind, *others = kinds - {type(None)}
        if others:
            continue
        if kind in _CONVERTERS:
            object.__setattr__(instance, field.name, _CONVERTERS[kind](name, value))
        elif isinstance(kind, type) and (kind is str or is_dataclass(kind)):
            as_instance(name, value, kind)


def brief(value: Any) -> str:
    """Return a value as a message shows it: itself if it is short, and otherwise its class."""
    text = repr(_plain(value))
    if len(text) <= 40 and "\n" not in text:
        return text
    return f"an object of the class {type(value).__name__}"


def _is_missing(item: Any) -> bool:
    # pandas is not imported just to recognise its NA.
    return item is None or type(item).__name__ == "NAType"


def _plain(value: Any) -> Any:
    """Return a NumPy scalar as the Python value that it holds."""
    scalar = isinstance(value, np.generic | np.ndarray) and value.ndim == 0
    return value.item() if scalar else value


_CONVERTERS: dict[Any, Any] = {int: as_whole_number, float: as_number, bool: as_flag}
