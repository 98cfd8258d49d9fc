"""Patterns that are read again and again, to tell drift and a changed channel from an effect."""

from itertools import takewhile

import numpy as np

from irslab.arrays import FloatArray, IntArray
from irslab.errors import InstrumentError
from irslab.field.live.bench import Bench
from irslab.field.live.check import JUMP_DB
from irslab.field.live.events import Event, find_events
from irslab.field.live.levels import PatternLevels, ceiling_db
from irslab.field.live.log_file import Row, Step
from irslab.field.live.surprises import SPIKE_DB, read_surely, repeat_limit_db
from irslab.field.upsets.drift import drift_of_repeats

# If the reference moves, this many other patterns tell a step of gain from a change of channel.
_WITNESSES = 3
# Levels within this range count as the same.
_FLAT_DB = 3.0
# An event that moves no level by this much does no harm.
_LEAST_DB = 0.7


class ChannelChanged(Exception):
    """What a method has learnt so far no longer holds."""


class Reference:
    """Reads a bench, with the reference pattern in between, and every other time the best one.

    A change of the channel can leave any one pattern as it was, so there are two.

    Attributes:
        bench: Takes the readings.
        objective: Says which pattern is the best.
        drift_db: How far each location's level has moved since the search began.
        changes: The changes of the channel. The bench keeps only the readings since the last.
        steps: The steps of gain since then.
        suspects: The steps and changes for which there is only some evidence.
    """

    def __init__(self, bench: Bench, states: IntArray, objective: str) -> None:
        self.bench, self.objective, self._every = bench, objective, bench.procedure.reference_every
        self._states: IntArray = states.astype(np.int16)
        self._checked = [row for row in bench.rows if row.step == Step.CHECK and row.is_kept]
        self._unwatched = self._updates = 0
        # The turns at which the search began, and at which the best pattern was last read again.
        self._first = self._compared = bench.turn
        # The rows up to here were followed by a reference that looked right.
        self._sound = len(bench.rows)
        self.drift_db = np.zeros(len(bench.locations))
        self.changes: list[Event] = []
        self.steps: list[Event] = []
        self.suspects: list[Event] = []

    @property
    def witnesses(self) -> list[IntArray]:
        """The check's random patterns, which were read side by side."""
        return list({row.key: row.states for row in self._checked}.values())

    def patterns_that_fit(self) -> int:
        """Return the patterns that the bench's budget still has room for, with their references."""
        readings = self.bench.left
        updates = int(readings / (self._every + 1.5)) if self._every else 0
        return max(readings - updates - updates // 2, 0)

    def read(self, states: IntArray) -> FloatArray:
        """Return a pattern's level at each location, less the drift that has shown so far."""
        if self._every and self._unwatched == self._every:
            self._update()
        self._unwatched += 1
        bench, start = self.bench, len(self.bench.rows)
        levels_db = read_surely(bench, states, Step.SEARCH)
        if any(row.step == Step.RESUME for row in bench.rows[start:]):
            # The level may have moved during the pause.
            self._follow_events()
        return levels_db - self.drift_db

    def end_search(self) -> None:
        """Read the reference from the reserve, so that the drift is known up to here."""
        if self._every:
            self.bench.reserve -= 1
            self._has_moved(self._states)
        self.look_back()

    def look_back(self) -> bool:
        """Find what the repeats so far show, and return whether the channel has changed."""
        self._check_signal()
        bench, events = self.bench, []
        for name in bench.locations:
            checked_db = [row.level_db for row in self._checked if row.location == name]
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
            bench.since = self.changes[-1].after.turn
            self.steps = [each for each in self.steps if each.before.turn >= bench.since]
        return bool(changes)

    def _update(self) -> None:
        bench, watched = self.bench, [self._states]
        earlier = [row for row in bench.kept() if row.turn <= self._compared]
        best = PatternLevels(earlier, bench.locations).ranked(self.objective)[:2]
        best = [each for each in best if not np.array_equal(each, self._states)][:1]
        self._unwatched, self._updates = 0, self._updates + 1
        watched += best * (self._updates % 2 == 0)
        # The list has each of them read, whatever the first shows.
        if any([self._has_moved(each) for each in watched]):  # noqa: C419
            others = {each.tobytes(): each for each in [*watched, *best, *self.witnesses]}
            for states in list(others.values())[len(watched) : 1 + _WITNESSES]:
                bench.read(states, Step.REFERENCE)
            self._follow_events()
        if len(watched) > 1:
            self._compared = bench.turn
        self._sound = len(bench.rows)
        self.drift_db = np.array([self._drift_at(name) for name in bench.locations])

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
        self._updates, self._sound = 0, len(bench.rows)
        self.drift_db = np.zeros(len(bench.locations))

    def _has_moved(self, states: IntArray) -> bool:
        """Read a pattern, and return whether it is too far from its last level for noise."""
        bench = self.bench
        last_db = [np.append(np.nan, bench.levels_of(states, name))[-1] for name in bench.locations]
        limits_db = [repeat_limit_db(bench.kept(name)) for name in bench.locations]
        return bool(
            np.any(np.abs(read_surely(bench, states, Step.REFERENCE) - last_db) > limits_db)
        )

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
        return float(drift_db[-1] - drift_db[first])


def _latest_under(rows: list[Row], level_db: float) -> list[Row]:
    """Return the rows since the last one that reached a level, the latest first."""
    return list(takewhile(lambda row: row.level_db < level_db, reversed(rows)))
