"""One pattern that is read again and again, so that drift is not taken for an effect."""

import numpy as np

from irslab.arrays import FloatArray, IntArray
from irslab.errors import InstrumentError
from irslab.field.drift import drift_of_repeats
from irslab.live.bench import Bench
from irslab.live.check import is_jump
from irslab.live.log_file import Step


class Reference:
    """Reads a bench, with the reference pattern in between.

    Attributes:
        drift_db: How far each location's level has moved since the first pattern.
    """

    def __init__(self, bench: Bench, states: IntArray, every: int) -> None:
        self._bench, self._states, self._every = bench, states, every
        self._since = 0
        # The rows up to here were followed by a reference that looked right.
        self._first = self._sound = len(bench.rows)
        self.drift_db = np.zeros(len(bench.locations))

    def patterns_that_fit(self) -> int:
        """Return the patterns that the bench's budget still has room for, with their references."""
        readings = self._bench.budget - self._bench.reserve - self._bench.taken
        return max(readings - (-(-readings // (self._every + 1)) if self._every else 0), 0)

    def read(self, states: IntArray) -> FloatArray:
        """Return a pattern's level at each location, less the drift that has shown so far."""
        if self._since == self._every:
            self.update()
        self._since += 1
        return self._bench.read(states, Step.SEARCH) - self.drift_db

    def update(self) -> None:
        """Read the reference. If it has jumped, and stays there, the bench has broken."""
        if not self._every:
            return
        bench = self._bench
        earlier = [bench.levels_of(self._states, name) for name in bench.locations]
        start, levels_db = len(bench.rows), bench.read(self._states, Step.REFERENCE)
        if jumped := [k for k, level in enumerate(levels_db) if is_jump(earlier[k], level)]:
            # One reading may have caught a burst of interference.
            bench.set_aside(start, "the reference jumped")
            again_db = bench.read(self._states, Step.REFERENCE)
            for k in jumped:
                if np.isnan(again_db[k]) or is_jump(earlier[k], again_db[k]):
                    bench.set_aside(self._sound, "the next reference jumped")
                    raise InstrumentError(
                        f"At '{bench.locations[k]}' the reference pattern went from "
                        f"{earlier[k][-1]:.1f} to {levels_db[k]:.1f} dB. Check the transmitter "
                        "and the antennas' cables."
                    )
        self._since, self._sound = 0, len(bench.rows)
        self.drift_db = np.array([self._drift_at(name) for name in bench.locations])

    def _drift_at(self, location: str) -> float:
        """Return the drift since the first pattern, from the reference's levels alone.

        A search repeats the patterns that happened to read high, so its repeats would look like a
        falling level.
        """
        rows = self._bench.rows
        own = [k for k, row in enumerate(rows) if row.location == location]
        own = [k for k in own if not np.isnan(rows[k].level_db)]
        is_reference = np.array([np.array_equal(rows[k].states, self._states) for k in own], bool)
        group = np.unique(np.where(is_reference, -1, own), return_inverse=True)[1]
        drift_db = drift_of_repeats(np.array([rows[k].level_db for k in own]), group)
        return float(drift_db[-1] - drift_db[np.searchsorted(own, self._first) - 1]) if own else 0.0
