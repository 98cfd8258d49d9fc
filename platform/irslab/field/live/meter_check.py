"""What the first reports of one meter show: its lag, its spikes, and whether patterns move it."""

from dataclasses import astuple, dataclass
from typing import Self

import numpy as np

from irslab.arrays import BoolArray, FloatArray, IntArray
from irslab.field.live.log_file import Row, pattern_numbers
from irslab.field.readings.lag import Lag, LagFit, fit_lag
from irslab.radio.hardware.surface import Surface

# The chance of an effect from which it is shown, and under which one worth having is ruled out.
_SHOWN, _RULED_OUT = 0.99, 0.003
# Repeats that differ by more than this are of noise alone. Among fewer levels, an unknown delay may
# be the cause.
_NOISY_DB, _FEWEST_NOISY = 2.5, 28
# If the readings have run out, an effect that the check can hardly see may have this chance.
_UNLIKELY = 0.3
# Rounding and a filter can hide an effect of this many steps.
_HIDDEN_STEPS = 0.7
# A spike stands this far over its pattern's other readings, and this many times their range.
_SPIKE_DB, _SPIKE_RANGES = 6.0, 3.0


@dataclass(frozen=True)
class LeastEffects:
    """The deviation of random patterns' levels, if the best pattern just doubles the power.

    It is least if all controls are equally strong.

    Attributes:
        beside_path_db: If the rest is a direct path, with which the surface's field interferes.
        over_floor_db: If it is noise, or a path at another delay. That is far smaller.
    """

    beside_path_db: float
    over_floor_db: float

    @classmethod
    def of(cls, surface: Surface) -> Self:
        """Return those of a surface."""
        states = surface.alphabet.reflections - surface.alphabet.reflections.mean()
        wanted = np.exp(1j * np.linspace(0, 2 * np.pi, 72, endpoint=False))
        # The best pattern's field over a random one's: √C for C controls, less what rounding loses.
        reach = np.outer(wanted, states).real.max(axis=1).mean() / states.std()
        reach *= np.sqrt(surface.wiring.controls)
        db = 10 / np.log(10)
        return cls(float(db * (2 - np.sqrt(2)) / reach), float(db / reach**2))


@dataclass(frozen=True)
class MeterCheck:
    """What one meter's reports so far show.

    Attributes:
        fit: Its lag, and the patterns' effect.
        levels_db: Its rows' levels under that lag, with NaN for the spikes.
        spikes: The rows that are far over their pattern's others.
    """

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
        return cls(fit, without_spikes(rows, fit.lag), spikes)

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
        is_wild = self.fit.lag.weight * self.fit.jitter_db > _NOISY_DB
        return is_wild and len(self.read_db) >= _FEWEST_NOISY and not self.shows_effect

    @property
    def read_db(self) -> FloatArray:
        """The levels that are known."""
        return self.levels_db[~np.isnan(self.levels_db)]

    def is_hopeless(self, least: LeastEffects) -> bool:
        """Return whether more readings would not show an effect that is worth having."""
        if self.is_frozen:
            # A weak surface may take long to move a whole decibel.
            return self.fit.step_db < 1
        return self.is_noise or self._rules_out(min(astuple(least)))

    def seems_dead(self, least: LeastEffects) -> bool:
        """Return whether to give up, now that the check has no more readings."""
        is_unlikely = self.fit.chance_of_effect(least.over_floor_db) < _UNLIKELY
        is_weak = is_unlikely and self._rules_out(least.beside_path_db)
        return self.is_frozen or self.is_noise or is_weak

    def _rules_out(self, effect_db: float) -> bool:
        # Behind a filter, a coarse meter stays on one step for longer than the fit expects.
        could_show = effect_db > _HIDDEN_STEPS * self.fit.step_db
        is_absent = not self.shows_effect and self.fit.chance_of_effect(effect_db) < _RULED_OUT
        return could_show and is_absent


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
