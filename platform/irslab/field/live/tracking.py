"""After the search: hold the best pattern, and follow the channel until the budget is spent."""

from collections import deque
from dataclasses import astuple, dataclass, fields

import numpy as np
import pandas as pd

from irslab.arrays import FloatArray, IntArray
from irslab.design.designer import Design
from irslab.design.methods.adaptive import BelievedDesign
from irslab.design.methods.scores import combine_readings
from irslab.design.methods.tracking import Tracker
from irslab.field.live.bench import Bench, Reading
from irslab.field.live.log_file import Step
from irslab.field.verdict.judge import FittedLog
from irslab.radio.hardware.surface import Surface
from irslab.seeds import generator
from irslab.units import from_db, to_db

# The search ends once it expects to gain less than this, or has had this many readings a control.
STOP_DB, _READINGS_PER_CONTROL, _FEWEST_READINGS = 0.4, 3, 96
# A level is the median of this many held readings.
_HELD = 9


def search_allowance(surface: Surface) -> int:
    """Return the readings after which the tracker takes over, since its probes cost less."""
    return max(_READINGS_PER_CONTROL * surface.wiring.controls, _FEWEST_READINGS)


@dataclass
class Recovery:
    """A row of changes.csv. The levels are those of the objective.

    Attributes:
        noticed: The reading at which the tracker began to search again.
        recovered: The one at which it had done; NaN if the run ended first.
        before_db: The level that it held before.
        lowest_db: That of the held pattern when the change was noticed.
        after_db: The level that it expected of the new pattern.
    """

    noticed: int
    recovered: float
    before_db: float
    lowest_db: float
    after_db: float = np.nan


class Follower:
    """Reads a bench for a tracker, and notes what happens. It keeps only the latest readings.

    Attributes:
        tracker: Chooses the patterns.
        first: The number of the first reading that it chose.
        probes: How many of them were not of the best pattern.
        changes: Those that the tracker has noticed.
    """

    def __init__(self, bench: Bench, fitted: FittedLog, design: Design, jitter_db: float) -> None:
        model, judge = fitted.model, fitted.judge
        rng = generator(judge.seed, "tracking")
        self._places = [bench.locations.index(name) for name in fitted.log.locations]
        estimates = model.estimates
        if isinstance(design, BelievedDesign) and len(design.estimates) == len(bench.locations):
            # On a large surface, `adaptive` knows the channel far better than the model does.
            estimates = [design.estimates[place] for place in self._places]
        self.tracker = Tracker(
            model.survey, judge.designer, rng, design.states, jitter_db, estimates=estimates
        )
        self.first, self.probes, self.changes = bench.taken + 1, 0, list[Recovery]()
        self._bench, self._objective = bench, judge.objective
        # The model's readings have lost their drift, so later ones lose it too.
        self._unit_db = fitted.log.reference_db + model.upsets.last_drift_db
        self._held: deque[Reading] = deque(maxlen=4 * _HELD)

    def run(self) -> None:
        """Spend the rest of the budget."""
        bench, tracker = self._bench, self.tracker
        # Whatever happens in a pause is a change like any other.
        bench.reserve, bench.on_resume = 0, lambda: None
        while bench.left > 0:
            states = tracker.next_pattern()
            is_probe = not np.array_equal(states, tracker.best)
            bench.send(states, Step.PROBE if is_probe else Step.HOLD, self._take_in)
            self.probes += is_probe
            bench.forget_old_rows()

    @property
    def held_db(self) -> FloatArray:
        """The latest levels of the best pattern, shape (readings, locations)."""
        since = self.changes[-1].noticed if self.changes else 0
        levels_db = [
            each.levels_db
            for each in self._held
            if np.array_equal(each.states, self.tracker.best) and each.rows[0].number > since
        ]
        return np.reshape(levels_db[-_HELD:], (-1, len(self._bench.locations)))

    def expected_db(self, states: IntArray) -> float:
        """Return the level that the tracker expects of a pattern."""
        return self._level_db(to_db(self.tracker.expected_power(states)) + self._unit_db)

    def table(self) -> pd.DataFrame:
        """Return the rows of changes.csv."""
        names = [each.name for each in fields(Recovery)]
        rows = pd.DataFrame(map(astuple, self.changes), columns=names, dtype=float)
        return rows.astype({"noticed": "Int64", "recovered": "Int64"})

    def _take_in(self, reading: Reading) -> None:
        tracker, was_searching = self.tracker, self.tracker.is_searching
        tracker.learn(reading.states, from_db(reading.levels_db[self._places] - self._unit_db))
        if reading.step == Step.HOLD and not np.isnan(reading.levels_db).all():
            self._held.append(reading)
        if tracker.is_searching > was_searching:
            levels_db = [self._level_db(each.levels_db) for each in self._held] or [np.nan]
            before_db = float(np.median(levels_db[: 2 * _HELD]))
            self.changes.append(Recovery(self._bench.taken, np.nan, before_db, levels_db[-1]))
            self._held.clear()
        elif tracker.is_searching < was_searching and self.changes:
            self.changes[-1].recovered = self._bench.taken
            self.changes[-1].after_db = self.expected_db(tracker.best)

    def _level_db(self, levels_db: FloatArray) -> float:
        return float(to_db(combine_readings(from_db(levels_db)[:, None], self._objective))[0])
