"""What a method is allowed to see: patterns, readings and the nominal layout."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from irslab.arguments import Checked, as_indices, as_real_array
from irslab.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from irslab.errors import SettingError
from irslab.radio.hardware.surface import Surface, as_patterns

AnySurvey = TypeVar("AnySurvey", bound="Survey")


@dataclass(frozen=True)
class Survey(Checked):
    """Received power at some locations while the surface steps through some patterns.

    Attributes:
        surface: The nominal layout.
        patterns: The states of each pattern, shape (patterns, elements).
        power: Linear readings q, NaN where there is none, shape (locations, patterns). The unit
            is watts, or any other if the scale is uncalibrated.
        noise_floor: The mean noise Mσ² in a reading, in the same unit, or None if unknown.
        direct_path: Whether the readings may hold a path that bypasses the surface.
        transmit_power_w: The transmit power P0, in watts. It only scales the estimates.
        interference: The readings of each other sector in the band, with the same noise floor in
            each, shape (sectors, locations, patterns); None if there are none.
    """

    how_to_get: ClassVar[str] = "Get one from irslab.measure, or pass a log's .survey."

    surface: Surface
    patterns: IntArray
    power: FloatArray
    noise_floor: float | None = None
    direct_path: bool = False
    transmit_power_w: float = 1.0
    interference: FloatArray | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "patterns", as_patterns("patterns", self.patterns, self.surface))
        object.__setattr__(self, "power", _as_power(self.power, len(self.patterns)))
        if self.interference is not None:
            object.__setattr__(
                self, "interference", _as_interference(self.interference, self.power)
            )
        if self.noise_floor is not None and self.noise_floor < 0:
            raise SettingError(
                f"noise_floor is {self.noise_floor:g}, but it is a linear power in the readings' "
                "unit, not in dB, so it cannot be negative. Convert it with 10 ** (dB / 10)."
            )
        read = self.power[self.power > 0]
        # Noise alone can put a few readings under its mean, but not five of them 20 dB under it.
        if len(read) >= 5 and (self.noise_floor or 0) > 100 * read.max():
            raise SettingError(
                f"noise_floor is {self.noise_floor:g}, far above the strongest reading, "
                f"{read.max():g}. Give it as a linear power in the readings' unit, not in dB."
            )
        if self.transmit_power_w <= 0:
            raise SettingError(
                f"transmit_power_w is {self.transmit_power_w:g}, but it is a linear power in "
                "watts, not in dB, so it must be positive. Convert dBm with 10 ** (dBm / 10 - 3)."
            )

    @property
    def reflections(self) -> ComplexArray:
        """The vectors v_t as rows, each ending in a constant 1 if there is a direct path."""
        return self.surface.reflection(self.patterns, self.direct_path)

    @property
    def gains(self) -> FloatArray:
        """The readings as power gains, β/P0. An unknown noise floor is still in them."""
        return (self.power - (self.noise_floor or 0.0)) / self.transmit_power_w

    @property
    def against(self) -> FloatArray:
        """The noise and the other sectors' power beside each reading, shaped as `power`."""
        floor = self.noise_floor or 0.0
        if self.interference is None:
            return np.full(self.power.shape, floor)
        return floor + (self.interference - floor).sum(axis=0).clip(0)

    def of_patterns(self, index: ArrayLike) -> Self:
        """Return the survey of some of the patterns, picked by a mask or by their indices."""
        picked = as_indices("index", index, len(self.patterns))
        if not len(picked):
            raise SettingError("index picks no pattern; a survey needs at least one.")
        return unchecked_copy(
            self,
            patterns=self.patterns[picked],
            power=self.power[:, picked],
            interference=None if self.interference is None else self.interference[..., picked],
        )

    def of_other_sectors(self) -> list[Self]:
        """Return a survey of each sector in `interference`, as if it were the one that serves."""
        others = () if self.interference is None else self.interference
        return [unchecked_copy(self, power=each, interference=None) for each in others]

    def groups(self) -> Iterator[tuple[IntArray, BoolArray]]:
        """Yield the locations that read the same patterns, with the mask of those patterns."""
        present = ~np.isnan(self.power)
        members: dict[bytes, list[int]] = {}
        for location, mask in enumerate(present):
            members.setdefault(mask.tobytes(), []).append(location)
        for locations in members.values():
            yield np.array(locations), present[locations[0]]


def unchecked_copy(survey: AnySurvey, **changes: Any) -> AnySurvey:
    """Return a survey with some fields changed, even if that leaves it without a reading.

    A user's survey must have one, but a fold of a sparse log or a round on a bench may have none.
    """
    part = copy(survey)
    for name, value in changes.items():
        object.__setattr__(part, name, value)
    return part


def _as_interference(value: Any, power: FloatArray) -> FloatArray:
    others = as_real_array("interference", value)
    if others.shape[1:] != power.shape or not (np.isfinite(others) & (others >= 0)).all():
        raise SettingError(
            f"interference has shape {others.shape}; give a linear power for each other sector "
            f"beside every reading, with shape (sectors, {power.shape[0]}, {power.shape[1]}). "
            "For a sector that was not heard, give the noise floor."
        )
    return others


def _as_power(value: Any, patterns: int) -> FloatArray:
    power = as_real_array("power", value)
    if power.ndim != 2 or not len(power) or power.shape[1] != patterns:
        raise SettingError(
            f"power has shape {power.shape}, but a survey of {patterns} patterns needs shape "
            f"(locations, {patterns}): a row for each location, even if there is only one."
        )
    if (power < 0).any():
        raise SettingError(
            f"A survey's power is linear, not in dB, so it cannot be negative, but one reading is "
            f"{np.nanmin(power):g}. Convert the readings with 10 ** (dB / 10), and do not "
            "subtract the noise."
        )
    if np.isinf(power).any():
        raise SettingError("A survey's power must be finite. Mark a missing reading with NaN.")
    if np.isnan(power).all():
        raise SettingError("A survey needs at least one finite reading, but power is all NaN.")
    return power
