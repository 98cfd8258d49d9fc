"""What the first reports of one meter show: its lag, its spikes, and whether patterns move it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from irslab.arrays import BoolArray, FloatArray, IntArray
from irslab.field.live.log_file import Row, pattern_numbers
from irslab.field.readings.lag import Lag, LagFit, fit_lag

# The chance of an effect from which it is shown, and under which one worth having is ruled out.
_SHOWN, _RULED_OUT = 0.99, 0.003
# Repeats that differ by more than this are of noise alone.
_NOISY_DB = 2.5
# Rounding and a filter can hide an effect of this many steps.
_HIDDEN_STEPS = 0.7
# A spike stands this far over its pattern's other readings, and this many times their range.
_SPIKE_DB, _SPIKE_RANGES = 6.0, 3.0


@dataclass(frozen=True)
class MeterCheck:
    """What one meter's reports so far show.

    Attributes:
        rows: Its rows.
        fit: Its lag, and the patterns' effect.
        levels_db: The rows' levels under that lag, with NaN for the spikes.
        spikes: The rows that are far over their pattern's others.
    """

    rows: list[Row]
    fit: LagFit
    levels_db: FloatArray
    spikes: list[Row]

    @classmethod
    def of(cls, rows: list[Row]) -> Self:
        """Weigh one meter's rows, lost ones included."""
        patterns, reports_db = pattern_numbers(rows), np.array([row.report_db for row in rows])

        def spikes_under(lag: Lag) -> BoolArray:
            return _are_spikes(patterns, lag.levels_db(reports_db))

        # A spike shows only under the right lag, and misleads the fit of the lag.
        is_spike = spikes_under(Lag())
        fit = fit_lag(patterns, np.where(is_spike, np.nan, reports_db))
        if np.any(is_spike != (is_spike := np.roll(spikes_under(fit.lag), fit.lag.delay))):
            fit = fit_lag(patterns, np.where(is_spike, np.nan, reports_db))
        spikes = [rows[k] for k in np.flatnonzero(spikes_under(fit.lag))]
        return cls(list(rows), fit, without_spikes(rows, fit.lag), spikes)

    @property
    def shows_effect(self) -> bool:
        """Whether the reports clearly follow the pattern."""
        return self.fit.chance_of_effect() >= _SHOWN

    @property
    def is_frozen(self) -> bool:
        """Whether they are all the same."""
        return len(np.unique(self.read_db)) == 1

    @property
    def is_noise(self) -> bool:
        """Whether they seem to be of noise alone."""
        return not self.shows_effect and self.fit.lag.weight * self.fit.jitter_db > _NOISY_DB

    @property
    def read_db(self) -> FloatArray:
        """The levels that are known."""
        return self.levels_db[~np.isnan(self.levels_db)]

    def is_hopeless(self, least_db: float) -> bool:
        """Return whether more readings would not show an effect that is worth having."""
        if self.is_frozen:
            # A weak surface may take long to move a whole decibel.
            return self.fit.step_db < 1
        is_weak = not self.shows_effect and self.fit.chance_of_effect(least_db) < _RULED_OUT
        # Behind a filter, a coarse meter stays on one step for longer than the fit expects.
        return (is_weak and least_db > _HIDDEN_STEPS * self.fit.step_db) or self.is_noise


def without_spikes(rows: list[Row], lag: Lag) -> FloatArray:
    """Return the levels of one meter's rows under a lag, with NaN for the spikes."""
    levels_db = lag.levels_db(np.array([row.report_db for row in rows]))
    return np.where(_are_spikes(pattern_numbers(rows), levels_db), np.nan, levels_db)


def _are_spikes(patterns: IntArray, levels_db: FloatArray) -> BoolArray:
    is_spike = np.zeros(len(patterns), bool)
    for pattern in np.unique(patterns):
        own = np.flatnonzero((patterns == pattern) & ~np.isnan(levels_db))
        if len(own) > 2:
            *others_db, top_db = np.sort(levels_db[own])
            is_far = top_db - others_db[-1] > max(_SPIKE_DB, _SPIKE_RANGES * np.ptp(others_db))
            is_spike[own[levels_db[own].argmax()]] = is_far
    return is_spike
