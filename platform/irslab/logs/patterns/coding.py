"""How a controller spells a pattern, and which state each number in it stands for."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from annotated_types import Interval

from irslab.arguments import Checked, check, list_of, one_of
from irslab.arrays import FloatArray, IntArray
from irslab.errors import InputError, SettingError
from irslab.radio.hardware.surface import Surface
from irslab.tables import parse_numbers
from irslab.text import listing
from irslab.units import wrap_deg

BIT_ORDERS = ("msb", "lsb")
ELEMENT_ORDERS = ("rows", "columns", "snake", "column_snake", "mirrored", "flipped", "reversed")
DEGREES = "degrees"

# A phase may have been rounded to whole degrees, and a listed number to two decimals, as 3.14 is.
_ROUNDING = 0.0051
_ROUNDING_DEG = 0.51
_VALUES_TO_JUDGE_BY = 1000


class PatternError(InputError):
    """A pattern does not fit the surface; `index` says which, so that its row can be named."""

    def __init__(self, message: str, index: int = 0) -> None:
        super().__init__(message)
        self.index = index


@dataclass(frozen=True)
class PatternCoding(Checked, prefix="coding."):
    """How a controller spells a pattern.

    Bit strings and hex always count the states from 0. `first_state` and `states` are about
    columns, lists and arrays, which have a number for each element.

    Attributes:
        bit_order: Whether an element's most ("msb") or least ("lsb") significant bit comes first.
        element_order: The order of the elements, seen from the front: "rows", "columns",
            "snake", "column_snake", "mirrored", "flipped" or "reversed". See docs/logs.md.
        form: How strings are read: as "bits", "hex" or a "list". "auto" tells by their length and
            their characters.
        first_state: The number of the first state, 0 or 1. None is 0 unless only 1 fits.
        states: The number that is written for each state, such as (1, −1), or "degrees" for its
            phase. With None, phases are recognised if only they fit, but never written.
    """

    bit_order: Annotated[str, one_of(*BIT_ORDERS)] = "msb"
    element_order: Annotated[str, one_of(*ELEMENT_ORDERS)] = "rows"
    form: Annotated[str, one_of("auto", "bits", "hex", "list")] = "auto"
    first_state: Annotated[int, Interval(ge=0, le=1)] | None = None
    states: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.states is not None and self.first_state is not None:
            raise SettingError("Set coding.first_state or coding.states, not both.")
        if isinstance(self.states, str):
            if self.states != DEGREES:
                raise SettingError(
                    f"coding.states is '{self.states}'; use degrees, or a list of the number that "
                    "is written for each state."
                )
        elif self.states is not None:
            values = check("coding.states", self.states, Annotated[list[float], list_of(float)])
            if (np.diff(sorted(values)) <= 2 * _ROUNDING).any():
                raise SettingError("coding.states has a number twice; give each state its own.")
            object.__setattr__(self, "states", tuple(values))


def state_numbers(surface: Surface, coding: PatternCoding) -> FloatArray:
    """Return the number that is written for each state."""
    if coding.states == DEGREES:
        return np.array(surface.states_deg or surface.alphabet.phases_deg.round(6))
    if coding.states is None:
        return np.arange(surface.levels, dtype=float) + (coding.first_state or 0)
    if len(coding.states) != surface.levels:
        raise SettingError(
            f"coding.states has {len(coding.states)} numbers, but an element has {surface.levels} "
            "states. Give one for each state, or set irs.bits."
        )
    return np.array(coding.states, dtype=float)


def state_texts(surface: Surface, coding: PatternCoding) -> list[str]:
    """Return each state's number as a file or a command spells it."""
    return [f"{number:.15g}" for number in state_numbers(surface, coding)]


def cell_numbers(cells: Iterable[str]) -> FloatArray:
    """Return the number in each cell, with or without a sign of degrees, or NaN."""
    parsed = parse_numbers(list(cells), thousands=False)
    return np.where([unit in ("", "°", "deg") for unit in parsed.units], parsed.values, np.nan)


def to_states(values: FloatArray, surface: Surface, coding: PatternCoding) -> IntArray:
    """Return the state that each of some distinct numbers stands for, or −1."""
    states = np.full(len(values), -1, dtype=np.int16)
    if coding.states != DEGREES:
        for state, number in enumerate(state_numbers(surface, coding)):
            states[np.abs(values - number) <= _ROUNDING * bool(number % 1)] = state
        return states
    phases_deg = surface.alphabet.phases_deg
    claims = np.zeros(len(values), dtype=int)
    for state, phase_deg in enumerate(phases_deg):
        meant = _apart_deg(values, phase_deg) <= _ROUNDING_DEG
        # A measured state also goes by its ideal phase, if no other state is nearer to that.
        ideal_deg = 360 * state / surface.levels
        if _apart_deg(phases_deg, ideal_deg).argmin() == state:
            meant |= _apart_deg(values, ideal_deg) <= _ROUNDING_DEG
        states[meant] = state
        claims += meant
    return np.where(claims == 1, states, -1)


def numbered_states(
    numbers: np.ndarray, surface: Surface, coding: PatternCoding
) -> tuple[IntArray, PatternCoding]:
    """Return the states of numbers (patterns, elements), and the numbering that most fit."""
    distinct = np.unique(numbers)
    values = distinct.astype(float)
    if coding.states is None and coding.first_state is None:
        options = [coding, replace(coding, first_state=1), replace(coding, states=DEGREES)]
        some = values[:_VALUES_TO_JUDGE_BY]
        coding = max(options, key=lambda option: int((to_states(some, surface, option) >= 0).sum()))
    known = to_states(values, surface, coding)
    states = np.array([known[np.searchsorted(distinct, row)] for row in numbers])
    if (states < 0).any():
        row, element = np.unravel_index(np.argmin(states), states.shape)
        found = "no number" if np.isnan(number := numbers[row, element]) else f"'{number:g}'"
        allowed = listing(state_texts(surface, coding)[:8], surface.levels)
        raise PatternError(
            f"the pattern has {found} in place {element + 1}, but the states are {allowed}. "
            "Correct it, set irs.bits or irs.states_deg, or list their numbers in coding.states.",
            int(row),
        )
    return states, coding


def numbering_notes(given: PatternCoding, found: PatternCoding, surface: Surface) -> list[str]:
    """Say what `numbered_states` inferred."""
    if found.first_state != given.first_state:
        return [
            f"The patterns have a state {surface.levels} and no state 0, so states were counted "
            "from 1, as with coding.first_state=1. The design's states count from 1 too."
        ]
    if found.states != given.states:
        phases = enumerate(state_numbers(surface, found)[:8])
        named = listing([f"{phase:g}° as {state}" for state, phase in phases], surface.levels)
        return [
            f"The patterns are in degrees. The design numbers its states: {named}. To have it in "
            "degrees too, set coding.states=degrees."
        ]
    return []


def _apart_deg(angles_deg: FloatArray, other_deg: float) -> FloatArray:
    with np.errstate(invalid="ignore"):
        return np.abs(wrap_deg(angles_deg - other_deg))
