"""Patterns that are read again and again, to tell drift and a changed channel from an effect."""

from collections.abc import Callable
from functools import partial
from itertools import takewhile

import numpy as np

from irslab.arrays import FloatArray, IntArray
from irslab.errors import InstrumentError
from irslab.field.live.bench import Bench, Reading
from irslab.field.live.check import JUMP_DB, FirstReadings
from irslab.field.live.events import Event, find_events
from irslab.field.live.levels import PatternLevels, best_seen, ceiling_db
from irslab.field.live.log_file import Row, Step, pattern_numbers
from irslab.field.live.surprises import SPIKE_DB, confirmed, repeat_limit_db, rows_before
from irslab.field.readings.lag import refined
from irslab.field.upsets.drift import drift_of_repeats

# If the reference moves, this many other patterns tell a step of gain from a change of channel.
_WITNESSES = 3
# Levels within this range count as the same.
_FLAT_DB = 3.0
# An event that moves no level by this much does no harm.
_LEAST_DB = 0.7
# A coarse meter's errors repeat, so a drift under this many times their deviation may be none.
_ROUNDINGS = 3.5


class ChannelChanged(Exception):
    """What a method has learnt so far no longer holds."""


class Reference:
    """Reads a bench, with the reference pattern in between, and every other time the best one.

    A change of the channel can leave any one pattern as it was, so there are two.

    Attributes:
        bench: Takes the readings.
        witnesses: The check's random patterns, which were read side by side.
        jitter_db: The error of a reading, as the check found it.
        objective: Says which pattern is the best.
        drift_db: How far each location's level has moved since the search began.
        changes: The changes of the channel. The bench keeps only the readings since the last.
        steps: The steps of gain since then.
        fallback: Returns the method's states so far, if it has any for the present channel.
        suspects: The steps and changes for which there is only some evidence.
    """

    def __init__(self, bench: Bench, checked: FirstReadings, objective: str) -> None:
        self.bench, self.objective, self._every = bench, objective, bench.procedure.reference_every
        self.witnesses, self._states = checked.witnesses, checked.strongest
        self.jitter_db, self._unsure_db = checked.jitter_db, _ROUNDINGS * checked.rounding_db
        self._unwatched = self._updates = self._pauses = 0
        self._arrived: list[tuple[IntArray, FloatArray]] = []
        self._moves: list[bool] = []
        # The turns at which the search began, and at which the best pattern was last read again.
        self._first = self._compared = bench.turn
        # The rows up to here were followed by a reference that looked right.
        self._sound = len(bench.rows)
        self.drift_db = np.zeros(len(bench.locations))
        self.changes: list[Event] = []
        self.steps: list[Event] = []
        self.suspects: list[Event] = []
        self.fallback: Callable[[], IntArray | None] = lambda: None

    def best_known(self) -> IntArray | None:
        """Return the pattern to leave on the board if the run ends now."""
        states = self.fallback()
        return best_seen(self.bench, self.objective, self.steps) if states is None else states

    def patterns_that_fit(self) -> int:
        """Return the patterns that the bench's budget still has room for, with their references."""
        readings = self.bench.left
        updates = int(readings / (self._every + 1.5)) if self._every else 0
        return max(readings - updates - updates // 2, 0)

    def read(self, patterns: IntArray, may_lag: bool) -> tuple[IntArray, FloatArray]:
        """Measure patterns, and return them with their levels (locations, patterns) less the drift.

        If the answer `may_lag`, it has those whose levels have arrived since the last answer.
        """
        for states in patterns:
            if self._every and self._unwatched == self._every:
                self._watch()
            self._unwatched += 1
            self.bench.send(states, Step.SEARCH, self._take_in)
        if not may_lag:
            self.bench.wait(patterns[-1], Step.SEARCH)
        arrived, self._arrived = self._arrived, []
        return (
            np.array([each for each, _ in arrived], int).reshape(-1, patterns.shape[1]),
            np.reshape([each for _, each in arrived], (-1, len(self.drift_db))).T,
        )

    def end_search(self) -> None:
        """Read the reference from the reserve, so that the drift is known up to here."""
        bench = self.bench
        bench.stop_awaiting()
        bench.reserve -= bool(self._every) + bench.delay
        if self._every:
            bench.send(self._states, Step.REFERENCE, partial(confirmed, bench))
        bench.wait(self._states, Step.REFERENCE)
        self.look_back()

    def look_back(self) -> bool:
        """Find what the repeats so far show, and return whether the channel has changed."""
        self._check_signal()
        bench, events = self.bench, []
        for name in bench.locations:
            checked = (row for row in bench.rows_of(name) if row.step == Step.CHECK)
            checked_db = [row.level_db for row in checked if row.is_kept]
            # A clipped level says nothing of the channel, nor of the gain.
            top_db = ceiling_db(bench.kept(name))
            if rows := [row for row in bench.kept(name) if row.level_db < top_db]:
                events += find_events(rows, float(np.median(checked_db or [rows[0].level_db])))
        events = [each for each in events if abs(each.size_db) >= _LEAST_DB]
        self.suspects = [each for each in events if not each.is_sure and each.kind != "spike"]
        events = [each for each in events if each.is_sure]
        for event in events:
            if event.kind == "spike" and abs(event.size_db) > SPIKE_DB:
                bench.doubt(event.after)
        self.steps = [each for each in events if each.kind == "step"]
        if changes := [each for each in events if each.kind == "change"]:
            # The locations share the room, so the one that tells the time best speaks for all.
            self.changes.append(min(changes, key=lambda each: each.after.turn - each.before.turn))
            bench.since, self.fallback = self.changes[-1].after.turn, lambda: None
            self.steps = [each for each in self.steps if each.before.turn >= bench.since]
        return bool(changes)

    def _take_in(self, reading: Reading) -> None:
        levels_db = confirmed(self.bench, reading)
        pauses = sum(row.step == Step.RESUME for row in self.bench.rows)
        if pauses > self._pauses:
            # The level may have moved during the pause.
            self._pauses = pauses
            self._follow_events()
        self._arrived.append((reading.states, levels_db - self.drift_db))

    def _watch(self) -> None:
        bench, watched = self.bench, [self._states]
        earlier = [row for row in bench.kept() if row.turn <= self._compared]
        best = PatternLevels(earlier, bench.locations).ranked(self.objective)[:2]
        best = [each for each in best if not np.array_equal(each, self._states)][:1]
        self._unwatched, self._updates, self._moves = 0, self._updates + 1, []
        watched += best * (self._updates % 2 == 0)
        others = {each.tobytes(): each for each in [*watched, *best, *self.witnesses]}
        witnesses = list(others.values())[len(watched) : 1 + _WITNESSES]
        for states in watched:
            bench.send(states, Step.REFERENCE, partial(self._compare, len(watched), witnesses))

    def _compare(self, watched: int, witnesses: list[IntArray], reading: Reading) -> None:
        """Once all the watched patterns have arrived, look into any that has moved."""
        bench = self.bench
        self._refine_lags()
        self._moves.append(self._has_moved(reading))
        if len(self._moves) < watched:
            return
        if any(self._moves):
            if witnesses:
                bench.read(witnesses, Step.REFERENCE)
            self._follow_events()
        if watched > 1:
            self._compared = bench.turn
        # The rows that are younger than the reference are yet to be vouched for.
        unsure = 0 if any(self._moves) else bench.delay * len(bench.locations)
        self._sound = len(bench.rows) - unsure
        self.drift_db = np.array([self._drift_at(name) for name in bench.locations])

    def _refine_lags(self) -> None:
        """Learn from the step down to the reference, or an error in a lag would look like drift."""
        bench, lags = self.bench, {}
        for name, lag in bench.lags.items():
            rows = bench.rows_of(name)
            reports_db = np.array([row.report_db for row in rows])
            lags[name] = refined(lag, pattern_numbers(rows), reports_db)
        if lags != bench.lags:
            bench.allow_for(lags)

    def _follow_events(self) -> None:
        if self.look_back():
            self._begin_again()
            raise ChannelChanged
        self.drift_db = np.array([self._drift_at(name) for name in self.bench.locations])

    def _begin_again(self) -> None:
        """The reference may now lie in a fade, so the strongest of the patterns just read is it."""
        bench = self.bench
        self._states = PatternLevels(bench.kept(), bench.locations).ranked(self.objective)[0]
        self._first = self._compared = bench.turn
        self._updates, self._sound, self._arrived = 0, len(bench.rows), []
        bench.stop_awaiting()
        self.drift_db = np.zeros(len(bench.locations))

    def _has_moved(self, reading: Reading) -> bool:
        """Return whether a pattern is too far from its last level for noise."""
        key = reading.states.tobytes()
        earlier = [rows_before(self.bench, reading, name) for name in self.bench.locations]
        last_db = [[np.nan, *(r.level_db for r in rows if r.key == key)][-1] for rows in earlier]
        limits_db = [repeat_limit_db(rows) for rows in earlier]
        return bool(np.any(np.abs(confirmed(self.bench, reading) - last_db) > limits_db))

    def _check_signal(self) -> None:
        """Stop if the latest patterns have all fallen far: to one level, or by the same amount."""
        bench, key = self.bench, self._states.tobytes()
        for name in bench.locations:
            rows = [row for row in bench.rows[: self._sound] if row.location == name]
            was_db = {row.key: row.level_db for row in rows if row.is_kept}
            reference_db = was_db.get(key, np.nan)
            low = _latest_under(bench.kept(name), reference_db - JUMP_DB)
            falls_db = {row.key: was_db[row.key] - row.level_db for row in low if row.key in was_db}
            if len(falls_db) < _WITNESSES or max(falls_db.values()) < JUMP_DB:
                continue
            levels_db = [row.level_db for row in low[: 2 + _WITNESSES]]
            if min(np.ptp(list(falls_db.values())), np.ptp(levels_db)) < _FLAT_DB:
                now_db = next((r.level_db for r in low if r.key == key), max(levels_db))
                bench.set_aside(self._sound, "the next reference jumped")
                raise InstrumentError(
                    f"At '{name}' the reference pattern went from {reference_db:.1f} to "
                    f"{now_db:.1f} dB, and the others fell with it, by reading {low[-1].number}. "
                    "Check the transmitter and the antennas' cables."
                )

    def _drift_at(self, location: str) -> float:
        """Return the drift since the search began, from the reference's levels alone.

        A search repeats the patterns that happened to read high, so its repeats would look like a
        falling level.
        """
        if not (rows := self.bench.kept(location)):
            return 0.0
        own = [-1 if row.key == self._states.tobytes() else k for k, row in enumerate(rows)]
        group = np.unique(own, return_inverse=True)[1]
        turns, levels_db = np.array([(row.turn, row.level_db) for row in rows]).T
        steps = (each for each in self.steps if each.after.location == location)
        steps_db = sum(each.size_db * (turns >= each.after.turn) for each in steps)
        drift_db = drift_of_repeats(levels_db - steps_db, group) + steps_db
        first = max(np.sum(turns <= self._first) - 1, 0)
        moved_db = float(drift_db[-1] - drift_db[first])
        return moved_db - self._unsure_db**2 / moved_db if abs(moved_db) > self._unsure_db else 0.0


def _latest_under(rows: list[Row], level_db: float) -> list[Row]:
    """Return the rows since the last one that reached a level, the latest first."""
    return list(takewhile(lambda row: row.level_db < level_db, reversed(rows)))
