"""One location: watch its readings for a change, find the channel again, and follow it."""

from copy import copy

import numpy as np

from irslab.arrays import ComplexArray, FloatArray
from irslab.design.methods.tracking.belief import Belief, Reading
from irslab.design.methods.tracking.model import FIELDS, Change, Variances, surface_power
from irslab.design.methods.tracking.shifts import Shifts

# The variances of a jump beyond the likeliest shift: at first, at least, and if no shift fits. Then
# those of the steps after it, since a receiver that has moved may not have stopped.
_JUMP = (0.05, 0.05, 0.1, 0.1, 0.3, 0.05), 0.2
_LEAST_JUMP = (0, 0, 0, 0, 0, 0.015), 0.03
_AFRESH = (0, 0, 0, 0, 0, 1.0), 0.03
_STILL_MOVING = (0, 0, 1e-3, 1e-3, 0, 0), 0
_JUMP_STEPS = 4
_WINDOW, _SEARCH_WINDOW, _RETIRED = 40, 160, 12
# Surprises are squared errors over their variance. Their excess over the usual is summed, each up
# to a limit so that one spike is no alarm.
_USUAL_SURPRISE, _MOST_SURPRISE, _UNEASE, _ALARM = 4.0, 16.0, 6.0, 20.0
# A fit is due once the new readings' doubts sum to this share of the jitter, or they are this many.
_NEWS, _MOST_UNFITTED = 0.5, 16
# A shift is believed at this certainty, from so many readings. After the most it is believed
# anyway, and the fit learns the channel afresh.
_CERTAINTY, _FEWEST_SEARCHED, _MOST_SEARCHED = 0.98, 7, 60
_CONFIRMING, _CALMING = 4, 2.5
# A belief is sure at this doubt. It is strong at this share of the last peak, or once it lasts.
_SURE_DOUBT, _AS_STRONG, _LASTING = 0.3, 0.75, 400
# A jump whose further variance is greater than this was no shift, or not that one.
_UNEXPLAINED = 1.6
# Learning afresh is given up under this share of the remembered peak. It gets at most so many
# readings for each unknown to pass that.
_NOWHERE, _MOST_PATIENCE = 0.5, 2


class Link:
    """The belief about one location, and the search that replaces it after a change.

    Attributes:
        belief: Out of date while `is_lost`.
        shifts: The search, for as long as it may still overrule the belief.
        is_lost: Whether the search has yet to find the channel.
        is_searching: Whether there was a change, from which it has not recovered.
        witness: The values z to read again, if only new patterns have raised the alarm. They tell
            a channel that has changed from a belief that was wrong.
    """

    def __init__(self, belief: Belief) -> None:
        belief.keep_latest(_WINDOW)
        self.belief, self._memory, self._last_calm = belief, copy(belief), belief.readings[-1]
        self.is_lost = self.is_searching = False
        self.shifts: Shifts | None = None
        self.witness: ComplexArray | None = None
        self._since: list[Reading] = []
        self._alarm = self._news = self._found_at = self._learns_until = 0.0
        self._unfitted, self._tried, self._patience = 0, -1, _MOST_SEARCHED

    @property
    def channel(self) -> FloatArray:
        """The likeliest channel."""
        return self.shifts.channel if self.shifts and self.is_lost else self.belief.mean

    @property
    def is_unsure(self) -> bool:
        """Whether it is lost, or learns afresh and has fewer readings than it can always fit."""
        return self.is_lost or self.belief.time < self._learns_until

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Return channels that the readings allow, shape (count, unknowns)."""
        return (self.shifts if self.shifts and self.is_lost else self.belief).draw(count, rng)

    def learn(self, values: ComplexArray, amplitude: float, time: int) -> bool:
        """Take in a reading, and return whether the belief has moved."""
        reading, belief = Reading(values, amplitude, time), self.belief
        if self.shifts:
            if not self.is_lost:
                belief.judge(reading)
                belief.readings.append(copy(reading))
                belief.fit(2)
            self._last_calm = reading
            self._search(self.shifts, [reading])
            return True
        surprise, news = belief.judge(reading)
        excess = min(surprise, _MOST_SURPRISE) - _USUAL_SURPRISE
        alarm = max(self._alarm + excess * (1 if excess > 0 else _CALMING), 0)
        self._since = [*self._since[-_WINDOW:], Reading(values, amplitude, time)] if alarm else []
        if alarm > _ALARM or self.witness is not None:
            return self._settle_alarm(surprise)
        self._alarm, last = alarm, belief.readings[-1]
        self._last_calm = self._last_calm if alarm else reading
        if self._unfitted and alarm < _UNEASE and np.array_equal(last.values, values):
            last.absorb(reading)
        else:
            belief.readings.append(reading)
        self._news, self._unfitted = self._news + news, self._unfitted + 1
        is_due = self._news > _NEWS or self._unfitted >= _MOST_UNFITTED or alarm >= _UNEASE
        if is_due:
            self._follow()
            self._try_memory_again()
        return is_due

    def search_again(self, readings: list[Reading]) -> None:
        """Give up the belief, and look for the remembered channel with the readings since."""
        self.shifts = Shifts(
            self._memory.model, self._memory.mean, self._memory.noise[0], _doubt(self._memory)
        )
        self.is_lost = self.is_searching = True
        self._calm_down()
        self._search(self.shifts, readings)

    def recover(self) -> None:
        """End a search, once the shift that it found has stood a few more readings."""
        if self.is_searching and self.belief.time >= self._found_at + _CONFIRMING:
            self.is_searching, self.shifts, self._since = False, None, []
            self._patience = _MOST_SEARCHED

    def _settle_alarm(self, surprise: float) -> bool:
        """Ask for the witness. Then search if it has changed too, or else mend the belief."""
        since, self.witness = self._since, self._last_calm.values
        if not np.array_equal(since[-1].values, self.witness):
            self._alarm = _ALARM
            return False
        if surprise > _USUAL_SURPRISE:
            self.search_again(since[-2:])
        else:
            known = self.belief.readings[-1].time
            self.belief.readings += [each for each in since if each.time > known]
            self._calm_down()
            self._follow()
        return True

    def _calm_down(self) -> None:
        self._alarm = self._news = 0.0
        self._since, self._unfitted, self._tried, self.witness = [], 0, -1, None

    def _follow(self) -> None:
        belief, self._news, self._unfitted = self.belief, 0.0, 0
        belief.fit(1 + self.is_searching)
        if len(belief.readings) >= _RETIRED + (_SEARCH_WINDOW if self.is_searching else _WINDOW):
            belief.keep_latest(len(belief.readings) - _RETIRED)
        if not self._alarm and not self.is_searching and _is_as_good(belief, self._memory):
            self._memory = copy(belief)

    def _try_memory_again(self) -> None:
        """Search once more if learning afresh is getting nowhere, but each time after longer."""
        belief, memory = self.belief, self._memory
        if self.is_searching and belief.time > self._found_at + self._patience:
            reached = max(each.amplitude for each in belief.readings[-_RETIRED:])
            if reached < _NOWHERE * np.abs(memory.model.taps(memory.mean)).sum():
                self._patience = min(2 * self._patience, _MOST_PATIENCE * len(belief.mean))
                self.search_again(belief.readings[-1:])

    def _search(self, shifts: Shifts, readings: list[Reading]) -> None:
        """Weigh the shifts. Fit the likeliest once it is clear, and keep the better belief."""
        since = self._since
        for reading in readings:
            # A repeat has the same misfit, so it is no new evidence.
            if not since or not np.array_equal(since[-1].values, reading.values):
                shifts.learn(reading.values, reading.amplitude)
            since.append(reading)
        is_over = len(since) >= _MOST_SEARCHED
        is_clear = len(since) >= _FEWEST_SEARCHED and shifts.certainty > _CERTAINTY
        if (is_clear and shifts.likeliest != self._tried) or (is_over and self.is_lost):
            is_afresh = is_over and self.is_lost
            rival = self._jumped(shifts.channel, _AFRESH if is_afresh else _LEAST_JUMP)
            self._learns_until = since[-1].time + is_afresh * len(rival.mean)
            if self.is_lost:
                self.belief, self._found_at = rival, rival.time
            elif rival.evidence > self.belief.evidence:
                self.belief = rival
            self.is_lost, self._tried = False, shifts.likeliest
        if not is_over and self.belief.jump is not None:
            self.is_lost |= self.belief.jump[Change.SCATTER :].sum() > _UNEXPLAINED
        if is_over:
            self.shifts, self._since = None, []

    def _jumped(self, channel: FloatArray, at_least: Variances) -> Belief:
        """Return the remembered belief after a jump to about a channel, fitted to the readings."""
        jump, least, moving = (
            self._memory.model.variances(channel, *each)
            for each in (_JUMP, at_least, _STILL_MOVING)
        )
        new = self._memory.jumped(channel, np.maximum(jump, least), least, self._since)
        new.walk = np.maximum(self.belief.walk, moving)
        new.fit(_JUMP_STEPS)
        return new


def _is_as_good(new: Belief, old: Belief) -> bool:
    """Return whether a belief may replace the remembered one as the surface's calibration.

    A link that is blocked, changes too fast or has settled on a weak path must not spoil it.
    """
    new_peak, old_peak = (np.abs(each.model.taps(each.mean)[:-1]).sum() for each in (new, old))
    is_seen = new_peak**2 > 4 * new.model.floors(new.mean)
    is_strong = new_peak > _AS_STRONG * old_peak or new.time > old.time + _LASTING
    return is_seen and is_strong and _doubt(new) < max(_SURE_DOUBT, _doubt(old))


def _doubt(belief: Belief) -> float:
    """Return the variance of c as a share of its power."""
    return float(belief.covariance.diagonal()[FIELDS][:-2].sum()) / surface_power(belief.mean)
