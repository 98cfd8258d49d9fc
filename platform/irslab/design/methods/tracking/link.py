"""One location: watch its readings for a change, find the channel again, and follow it."""

from copy import copy

import numpy as np

from irslab.arrays import ComplexArray, FloatArray
from irslab.design.methods.tracking.belief import Belief, Reading
from irslab.design.methods.tracking.model import (
    FIELDS,
    FLOOR,
    Change,
    fields_of,
    surface_power,
)
from irslab.design.methods.tracking.shifts import Shifts

# The variances, for each `Change` and for all beams, by which the first guess may be off; and those
# of a jump beyond the likeliest shift, at first and at least.
_FIRST_DOUBT = (0.1, 0.01, 0, 0, 0.3, 0.2), 0
_JUMP = (0.05, 0.05, 0.1, 0.1, 0.3, 0.05), 0.2
_LEAST_JUMP = (0, 0, 0, 0, 0, 0.015), 0.03
_FIRST_STEPS, _JUMP_STEPS, _FIRST_WINDOW = 12, 4, 256
_WINDOW, _SEARCH_WINDOW, _RETIRED = 40, 112, 12
# Surprises are squared errors over their variance. Their excess over the usual is summed, each up
# to a limit so that one spike is no alarm.
_USUAL_SURPRISE, _MOST_SURPRISE, _UNEASE, _ALARM = 4.0, 16.0, 6.0, 20.0
# A fit is due once the new readings have this much to tell, or are this many.
_NEWS, _MOST_UNFITTED = 0.5, 16
# A shift is believed at this certainty, from so many readings. After the most, it is believed
# anyway, and the fit learns the channel afresh.
_CERTAINTY, _FEWEST_SEARCHED, _MOST_SEARCHED = 0.9, 6, 60
_SURE_DOUBT = 0.3
# A receiver that has just moved may not have stopped.
_STILL_MOVING = (0, 0, 2e-3, 2e-3, 0, 0), 0
_CONFIRMING = 4


class Link:
    """The belief about one location, and the search that replaces it after a change.

    Attributes:
        belief: Out of date while `is_lost`.
        is_lost: Whether the search has yet to find the channel.
        is_searching: Whether there was a change, and `recover` has not been called since.
    """

    def __init__(self, guess: Belief, doubt: float, read: list[Reading]) -> None:
        self._model, jump = guess.model, guess.model.variances(guess.mean, *_FIRST_DOUBT)
        jump[Change.SCATTER] += doubt
        belief = guess.after_jump(guess.mean, jump, jump, read[:_FIRST_WINDOW])
        belief.fit(_FIRST_STEPS)
        for first in range(_FIRST_WINDOW, len(read), _FIRST_WINDOW):
            belief.retire(len(belief.readings) - 1)
            belief.readings += read[first : first + _FIRST_WINDOW]
            belief.fit(_JUMP_STEPS)
        if len(belief.readings) > _WINDOW:
            belief.retire(len(belief.readings) - _WINDOW)
        self.belief, self._memory = belief, copy(belief)
        self.is_lost = self.is_searching = False
        self._shifts: Shifts | None = None
        self._since: list[Reading] = []
        self._found_at = 0.0
        self._alarm, self._news, self._unfitted, self._tried = 0.0, 0.0, 0, -1

    @property
    def channel(self) -> FloatArray:
        """The likeliest channel."""
        if self._shifts and self.is_lost:
            return self._shifts.channels(np.array([self._shifts.likeliest]))[0]
        return self.belief.mean

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Return channels that the readings allow, shape (count, unknowns)."""
        if self._shifts and self.is_lost:
            return self._shifts.draw(count, rng)
        return self.belief.mean + self.belief.draw(count, rng)

    def lessons(self, drawn: FloatArray, values: ComplexArray) -> FloatArray:
        """Return what a reading under each pattern would teach.

        That is in nats while the channel is lost, and otherwise the share of the power regained.
        """
        if self._shifts and self.is_lost:
            return self._shifts.information(drawn, values)
        amplitudes, links, variances = self.belief.predict(values)
        variances += self.belief.noise[0] * amplitudes**2
        return self._model.harm(self.belief.mean, links) / variances

    def learn(self, values: ComplexArray, amplitude: float, time: int) -> bool:
        """Take in a reading, and return whether the belief has moved."""
        reading = Reading(values, amplitude, time)
        if self.is_lost:
            self._search([reading])
            return True
        belief = self.belief
        (expected,), _, (doubt,) = belief.predict(values[None])
        jitter = belief.noise[0] * expected**2
        surprise = (amplitude - expected) ** 2 / (doubt + jitter * amplitude / expected)
        reading.wildness = max(surprise / 9 - 1, 0) * (doubt + jitter)
        self._alarm = max(self._alarm + min(surprise, _MOST_SURPRISE) - _USUAL_SURPRISE, 0)
        if self._shifts:
            belief.readings.append(copy(reading))
            belief.fit(2)
            self._alarm = 0
            self._search([reading])
            return True
        self._since = [*self._since[-_WINDOW:], copy(reading)] if self._alarm else []
        if self._alarm > _ALARM:
            self.search_again(self._since[-2:])
            return True
        last = belief.readings[-1]
        is_calm = self._alarm < _UNEASE
        if self._unfitted and is_calm and np.array_equal(last.values, values):
            last.count += 1
            last.amplitude += (amplitude - last.amplitude) / last.count
            last.time += (time - last.time) / last.count
        else:
            belief.readings.append(reading)
        self._news, self._unfitted = self._news + doubt / jitter, self._unfitted + 1
        if self._news < _NEWS and self._unfitted < _MOST_UNFITTED and is_calm:
            return False
        self._follow()
        return True

    def recover(self) -> None:
        """End the search, once the shift that was found has stood a few more readings."""
        if self.belief.time >= self._found_at + _CONFIRMING:
            self.is_searching, self._shifts, self._since = False, None, []

    def _follow(self) -> None:
        belief, self._news, self._unfitted = self.belief, 0.0, 0
        belief.fit(1 + self.is_searching)
        if len(belief.readings) >= _RETIRED + (_SEARCH_WINDOW if self.is_searching else _WINDOW):
            belief.retire(_RETIRED)
        # A link that is blocked, or changes too fast, must not spoil what is known of the surface.
        is_seen = np.abs(fields_of(belief.mean)[:-1]).sum() > 2 * abs(belief.mean[FLOOR])
        if is_seen and not self._alarm and _doubt(belief) < max(_SURE_DOUBT, _doubt(self._memory)):
            self._memory = copy(belief)

    def search_again(self, readings: list[Reading]) -> None:
        """Give up the belief, and look for the remembered channel with the readings since."""
        self._shifts = Shifts(self._model, self._memory.mean, self._memory.noise[0])
        self._since = []
        self.is_lost = self.is_searching = True
        self._alarm, self._news, self._unfitted, self._tried = 0.0, 0.0, 0, -1
        self._search(readings)

    def _search(self, readings: list[Reading]) -> None:
        """Weigh the shifts. Fit the likeliest once it is clear, and keep the better belief."""
        shifts, since = self._shifts, self._since
        assert shifts
        for reading in readings:
            # A repeat has the same misfit, so it is no new evidence.
            if not since or not np.array_equal(since[-1].values, reading.values):
                shifts.learn(reading.values, reading.amplitude)
            since.append(reading)
        is_over = len(since) >= _MOST_SEARCHED
        is_clear = len(since) >= _FEWEST_SEARCHED and shifts.certainty > _CERTAINTY
        if (is_clear and shifts.likeliest != self._tried) or (is_over and self.is_lost):
            self._tried = shifts.likeliest
            jump, least = (
                self._model.variances(self._memory.mean, *each) for each in (_JUMP, _LEAST_JUMP)
            )
            channel = shifts.channels(np.array([self._tried]))[0]
            rival = self._memory.after_jump(channel, jump, least, since)
            rival.walk = np.maximum(
                self.belief.walk, self._model.variances(channel, *_STILL_MOVING)
            )
            rival.fit(_JUMP_STEPS)
            if self.is_lost or rival.evidence > self.belief.evidence:
                self.belief = rival
            if self.is_lost:
                self._found_at = rival.time
            self.is_lost = False
        if is_over:
            self._shifts, self._since = None, []


def _doubt(belief: Belief) -> float:
    """Return the variance of c as a share of its power."""
    return float(belief.covariance.diagonal()[FIELDS][:-2].sum()) / surface_power(belief.mean)
