"""A survey of several frequencies, on a surface whose states follow the frequency.

An estimator takes one table of states, so such a survey is fitted band by band. Power readings show
a table only up to a complex factor, and beside a direct path up to a shift. A band is a run of
frequencies whose tables differ by no more. So with two states and a direct path there is one band.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from irslab.arrays import FloatArray, IntArray
from irslab.errors import SettingError
from irslab.radio.hardware.band_table import states_at
from irslab.radio.hardware.surface import Surface
from irslab.radio.survey.readings import Survey, unchecked_copy

# The share of their power in which a band's tables may differ. It leaves the middle one about 2°
# from the others, which is less than any table is known to.
_ALIKE = 0.005


@dataclass(frozen=True)
class SweptSurvey(Survey):
    """A survey whose `surface` has the states of its middle frequency.

    Attributes:
        frequencies_hz: That of each location.
    """

    frequencies_hz: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.frequencies_hz) != len(self.power):
            raise SettingError(
                f"power has {len(self.power)} locations, but frequencies_hz has "
                f"{len(self.frequencies_hz)}. Give a frequency for each."
            )
        vars(self).update(surface=_in_the_middle(self.surface, np.unique(self.frequencies_hz)))


class Band(NamedTuple):
    """Some locations, and their survey with the states that hold for them."""

    locations: IntArray
    survey: Survey


def bands_of(survey: Survey) -> list[Band]:
    """Return a survey's bands. Without a table by frequency, it is one."""
    whole = [Band(np.arange(len(survey.power)), survey)]
    if not isinstance(survey, SweptSurvey) or not (table := survey.surface.states_by_hz):
        return whole
    frequencies_hz, bands = np.unique(survey.frequencies_hz), []
    phases_deg, gains_db = states_at(table, frequencies_hz)
    states = (10 ** (gains_db / 20) * np.exp(1j * np.radians(phases_deg))).T
    states -= survey.direct_path * states.mean(axis=1, keepdims=True)
    states /= np.linalg.norm(states, axis=1, keepdims=True) + 1e-30
    starts = [0]
    for index in range(1, len(states)):
        if 1 - abs(np.vdot(states[starts[-1]], states[index])) ** 2 > _ALIKE:
            starts.append(index)
    for own_hz in np.split(frequencies_hz, starts[1:]):
        locations = np.flatnonzero(np.isin(survey.frequencies_hz, own_hz))
        surface = replace(_in_the_middle(survey.surface, own_hz), states_by_hz=None)
        changes = {"power": survey.power[locations], "surface": surface}
        own = tuple(survey.frequencies_hz[each] for each in locations)
        bands.append(Band(locations, unchecked_copy(survey, frequencies_hz=own, **changes)))
    return bands if len(bands) > 1 else whole


def by_band(survey: Survey, work: Callable[[Survey], Iterable[Any]]) -> list[Any]:
    """Return a result for each location, from work that gives those of one band's survey."""
    results: dict[int, Any] = {}
    for band in bands_of(survey):
        results.update(zip(band.locations.tolist(), work(band.survey), strict=True))
    return [results[location] for location in range(len(results))]


def _in_the_middle(surface: Surface, rising_hz: FloatArray) -> Surface:
    """Return the surface at the middle one of some frequencies, or else at its table's end."""
    if not (table := surface.states_by_hz):
        return surface
    return surface.at(float(np.clip(rising_hz[len(rising_hz) // 2], table[0][0], table[-1][0])))
