"""The surface as it is drawn: its layout, its states and its wiring.

Other modules ask the surface what its states are and do. None works that out from `bits`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Self

import numpy as np
from annotated_types import Interval
from numpy.typing import ArrayLike

from irslab.arguments import (
    Checked,
    Count,
    Positive,
    With,
    as_array,
    as_real_array,
    brief,
    check,
    checked,
)
from irslab.arrays import ComplexArray, FloatArray, IntArray
from irslab.errors import SettingError
from irslab.radio.hardware.alphabet import Alphabet, ideal_alphabet, measured_alphabet
from irslab.radio.hardware.band_table import as_band_table, states_at
from irslab.radio.hardware.reflections import append_direct
from irslab.radio.hardware.wiring import Wiring
from irslab.units import SPEED_OF_LIGHT_M_S, wrap_deg

MAX_BITS = 8
MAX_ELEMENTS = 16_384
MAX_PANELS = 64
MAX_CELL_M = 2.0
MAX_GAIN_DB = 200.0


def _as_state_values(name: str, value: Any) -> tuple[float, ...]:
    values = as_real_array(name, value)
    if values.ndim != 1 or not 2 <= len(values) <= 1 << MAX_BITS or not np.isfinite(values).all():
        raise SettingError(
            f"{name} is {brief(value)}; give a finite number for each of 2 to {1 << MAX_BITS} "
            f"states, as in {name}=[a,b]."
        )
    return tuple(values.astype(float).tolist())


_StateValues = Annotated[tuple[float, ...], With(_as_state_values)]
_CellSize = Annotated[float, Interval(gt=0, le=MAX_CELL_M), "It is in metres, so 20 mm is 0.02."]
_Loss = Annotated[
    float, Interval(ge=0, le=60), "It is a loss, so a board that halves the power has 3."
]


@dataclass(frozen=True)
class Surface(Checked, prefix="irs."):
    """A rectangular surface. Elements count row by row from the top left, seen from the front.

    With several panels they count panel by panel.

    Attributes:
        rows: Elements from top to bottom of a panel.
        cols: Elements from left to right of a panel. A surface may have 16,384 in all.
        bits: Phase bits b of an element, up to 8; state k reflects exp(2πjk/2^b).
        spacing_wavelengths: Distance between neighbouring elements.
        group_rows: The height, in elements, of a block that shares one control.
        group_cols: The width of that block.
        states_deg: The measured phase of each of 2 to 256 states, in place of `bits`.
        states_db: The measured gain of each state; 0 dB by default.
        cell_width_m: The distance between columns, in place of `spacing_wavelengths`; up to 2 m.
        cell_height_m: The distance between rows. Give both or neither.
        panels: The number of equal panels, up to 64, whose places relative to each other are
            unknown.
        loss_db: What every state loses, unless `states_db` gives their gains. With None it is 3 dB
            in `place`, as is usual for real boards, and 0 elsewhere.
        states_by_hz: How the states follow the frequency: up to 10,001 rows of a frequency in
            hertz, each state's phase and each state's gain. Where it reaches the carrier, it
            takes the place of `states_deg` and `states_db`.
    """

    rows: Count = 8
    cols: Count = 8
    bits: Annotated[int, Interval(ge=1, le=MAX_BITS)] = 2
    spacing_wavelengths: Positive = 0.5
    group_rows: Count = 1
    group_cols: Count = 1
    states_deg: _StateValues | None = None
    states_db: _StateValues | None = None
    cell_width_m: _CellSize | None = None
    cell_height_m: _CellSize | None = None
    panels: Annotated[int, Interval(ge=1, le=MAX_PANELS)] = 1
    loss_db: _Loss | None = None
    states_by_hz: Annotated[Any, With(as_band_table)] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.states_by_hz and self.states_deg is None:
            vars(self).update(self._states_at(float(np.mean(self.states_by_hz, axis=0)[0])))
        if self.elements > MAX_ELEMENTS:
            raise SettingError(
                f"irs.panels × irs.rows × irs.cols is {self.panels} × {self.rows} × {self.cols}; "
                f"use at most {MAX_ELEMENTS:,} elements."
            )
        for name in ("rows", "cols"):
            size, group = getattr(self, name), getattr(self, f"group_{name}")
            if size % group:
                raise SettingError(
                    f"irs.group_{name} is {group}, which does not divide irs.{name}={size} into "
                    f"whole blocks. Use a divisor of {size}, or 1 for no blocks."
                )
        if (self.cell_width_m is None) != (self.cell_height_m is None):
            raise SettingError("Set both irs.cell_width_m and irs.cell_height_m, or neither.")
        self._check_states()

    def _check_states(self) -> None:
        source = "irs.bits" if self.states_deg is None else "irs.states_deg"
        count = len(self.states_deg) if self.states_deg else 1 << self.bits
        if self.states_db and len(self.states_db) != count:
            raise SettingError(
                f"irs.states_db has {len(self.states_db)} gains, but {source} gives {count} "
                "states. Give a phase in irs.states_deg and a gain in irs.states_db for each state."
            )
        if self.states_by_hz and (listed := len(self.states_by_hz[0]) // 2) != count:
            raise SettingError(
                f"irs.states_by_hz has {listed} states, but irs.states_deg has {count}. Give one "
                "of them, and set the other to null."
            )
        if self.states_db and max(map(abs, self.states_db)) > MAX_GAIN_DB:
            raise SettingError(f"irs.states_db must lie within ±{MAX_GAIN_DB:g} dB.")
        reflections = self.alphabet.reflections
        if np.allclose(reflections, reflections[0], rtol=1e-9, atol=0):
            raise SettingError(
                "All the states of irs.states_deg reflect alike, so no pattern would change "
                "anything. Give each state's own phase, and its gain in irs.states_db."
            )

    def follows(self, frequency_hz: float) -> bool:
        """Return whether `states_by_hz` reaches a frequency."""
        table = self.states_by_hz
        return table is not None and bool(table[0][0] <= frequency_hz <= table[-1][0])

    @checked
    def at(self, frequency_hz: Positive) -> Self:
        """Return the surface with its states of a frequency, if `states_by_hz` reaches that."""
        if not self.follows(frequency_hz):
            return self
        return replace(self, **self._states_at(frequency_hz))

    def _states_at(self, frequency_hz: float) -> dict[str, Any]:
        assert self.states_by_hz
        phases_deg, gains_db = states_at(self.states_by_hz, np.array([frequency_hz]))
        return {
            "states_deg": tuple(np.round(wrap_deg(phases_deg[:, 0]), 2).tolist()),
            "states_db": tuple(np.round(gains_db[:, 0], 3).tolist()),
        }

    def on_mounts(self, mounts: int) -> Self:
        """Return the surface whose panels so many mounts share. One panel becomes one on each."""
        if self.panels > 1 and self.panels % mounts:
            raise SettingError(
                f"irs.panels is {self.panels}, which the scene's {mounts} surfaces cannot share "
                f"equally. Give the panels of all of them, a multiple of {mounts}."
            )
        return self if self.panels >= mounts else replace(self, panels=mounts)

    def of_one_mount(self, mounts: int) -> Self:
        """Return the panels that each of so many mounts has."""
        return (
            self if mounts == 1 else replace(self, panels=self.on_mounts(mounts).panels // mounts)
        )

    @property
    def elements(self) -> int:
        """The number of elements, N, in all panels."""
        return self.panels * self.panel_elements

    @property
    def panel_elements(self) -> int:
        """The number of elements in one panel."""
        return self.rows * self.cols

    @property
    def alphabet(self) -> Alphabet:
        """The states of an element, and what each reflects."""
        if self.states_deg is None and self.states_db is None:
            return ideal_alphabet(self.bits)
        count = len(self.states_deg or self.states_db or ())
        phases_deg = self.states_deg or tuple(360 * state / count for state in range(count))
        return measured_alphabet(phases_deg, self.states_db or (0.0,) * count)

    @property
    def efficiency(self) -> float:
        """The share of the power that `loss_db` leaves. It is in the channel, not in the states."""
        return 1.0 if self.states_db else 10 ** (-(self.loss_db or 0) / 10)

    @property
    def levels(self) -> int:
        """The number of states of an element: those of the table, or else 2^b."""
        return self.alphabet.count

    @property
    def wiring(self) -> Wiring:
        """The declared wiring: a control for each block, counted as the elements are."""
        row, col = np.divmod(np.arange(self.elements), self.cols)
        blocks = row // self.group_rows * (self.cols // self.group_cols) + col // self.group_cols
        return Wiring(blocks, np.zeros_like(blocks), np.ones(self.levels, dtype=bool))

    @checked
    def reflection(self, states: ArrayLike, direct_path: bool = False) -> ComplexArray:
        """Return the nominal reflection vectors v, which are real for one ideal bit.

        Args:
            states: Shape (..., elements). A grid (..., rows, cols), or with several panels
                (..., panels, rows, cols), gives a grid of coefficients.
            direct_path: Append the constant 1 that multiplies the direct path.
        """
        array = as_array("states", states)
        grid = (self.rows, self.cols) if self.panels == 1 else (self.panels, self.rows, self.cols)
        if self.elements > self.cols and array.shape[-len(grid) :] == grid and not direct_path:
            return self.reflection(array.reshape(-1, self.elements)).reshape(array.shape)
        vectors = self.alphabet.reflections[as_states("states", array, self)]
        return append_direct(vectors) if direct_path else vectors

    def cell_wavelengths(self, carrier_hz: float | None = None) -> FloatArray:
        """Return a cell's (width, height). Cells that are given in metres need the carrier."""
        if self.cell_width_m is None:
            return np.full(2, float(self.spacing_wavelengths))
        wavelength_m = SPEED_OF_LIGHT_M_S / check("carrier_hz", carrier_hz, Positive)
        return np.array([self.cell_width_m, self.cell_height_m]) / wavelength_m

    def offsets_wavelengths(self, carrier_hz: float | None = None) -> FloatArray:
        """Return each element's (right, up) offset from its panel's centre, shape (elements, 2)."""
        row, col = np.divmod(np.arange(self.elements) % self.panel_elements, self.cols)
        steps = np.column_stack([col - (self.cols - 1) / 2, (self.rows - 1) / 2 - row])
        return self.cell_wavelengths(carrier_hz) * steps


def describe_size(surface: Surface) -> str:
    """Return a surface's size for a message: "8×8", or with panels "2×8×8"."""
    return f"{f'{surface.panels}×' if surface.panels > 1 else ''}{surface.rows}×{surface.cols}"


def as_states(name: str, value: Any, surface: Surface) -> IntArray:
    """Return a caller's states as integers, shape (..., elements), if the surface has them all."""
    states: Any = as_array(name, value)
    allowed = f"this surface's states are the integers from 0 to {surface.levels - 1}"
    if np.iscomplexobj(states):
        raise SettingError(f"{name} is complex, as reflection coefficients are, but {allowed}.")
    if states.shape[-1:] != (surface.elements,):
        raise SettingError(
            f"{name} has shape {states.shape}, but a pattern of this {describe_size(surface)} "
            f"surface has {surface.elements} states. Put them along the last axis, row by row."
        )
    lacking = ~((states >= 0) & (states < surface.levels))
    if states.dtype.kind == "f":
        lacking |= states != np.rint(states)
    if lacking.any():
        raise SettingError(
            f"{name} has the state {states[lacking][0]:g}, but {allowed}. Give each state's "
            f"number, not its phase or its coefficient; states % {surface.levels} wraps them round."
        )
    return states if states.dtype.kind in "iu" else states.astype(int)


def as_patterns(name: str, value: Any, surface: Surface) -> IntArray:
    """Return a caller's list of one or more patterns, shape (patterns, elements)."""
    patterns = as_states(name, value, surface)
    if patterns.ndim != 2 or not len(patterns):
        raise SettingError(
            f"{name} has shape {patterns.shape}; give one or more patterns as rows, with shape "
            f"(patterns, {surface.elements})."
        )
    return patterns


def check_blocks(surface: Surface, patterns: IntArray, names: Sequence[str] | None = None) -> None:
    """Refuse patterns (count, elements) of which one splits a declared block.

    Args:
        surface: Declares the blocks.
        patterns: The states to check.
        names: What to call each pattern, such as "Pattern 17". By default they count from 0.
    """
    if surface.group_rows == surface.group_cols == 1:
        return
    wiring = surface.wiring
    split = patterns != patterns[:, wiring.first_elements[wiring.control_of]]
    if not split.any():
        return
    pattern, element = np.unravel_index(split.argmax(), split.shape)
    panel, row, col = np.add(
        np.unravel_index(element, (surface.panels, surface.rows, surface.cols)), 1
    )
    place = f"{f'panel {panel}, ' if surface.panels > 1 else ''}row {row}, column {col}"
    raise SettingError(
        f"{f'Pattern {pattern}' if names is None else names[pattern]} gives the element in "
        f"{place} another state than the first of its block, but with "
        f"irs.group_rows={surface.group_rows} irs.group_cols={surface.group_cols} they share one "
        "control. Give a block's elements the same state, or correct those settings."
    )
