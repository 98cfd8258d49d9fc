"""Running every method at every grid, budget, trial and level of phase error."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from irslab.design.methods.adaptive import BelievedDesign
from irslab.design.methods.catalogue import takes_no_readings
from irslab.design.methods.geometry import Geometry
from irslab.design.methods.interface import Method, Probe, as_design, is_adaptive
from irslab.design.methods.upper_bound import Truth, UpperBound
from irslab.errors import SettingError
from irslab.estimation.learned import Lesson
from irslab.radio.hardware.faults import Hardware
from irslab.runner import Record, Runner
from irslab.seeds import generator
from irslab.study import sizes
from irslab.study.testbed import Testbed
from irslab.units import to_db

logger = logging.getLogger(__name__)

RESULT_COLUMNS = ["method", "locations", "measurements", "trial", "gain_db"]
DESIGN_COLUMNS = [
    *RESULT_COLUMNS[:4],
    "worst_gain_db",
    "certified_gap_db",
    "note",
    "states",
    "readings",
]
_MAX_DESIGNS = 1_000_000


class DesignTask(NamedTuple):
    """One design."""

    method: str
    grid: int
    budget: int
    trial: int
    phase_error_deg: float


@dataclass(frozen=True)
class MethodTrial:
    """Runs one method and scores its design on the evaluation locations. Workers call this."""

    testbed: Testbed
    methods: Mapping[str, Method]

    def __call__(self, task: DesignTask) -> Record:
        evaluation = self.testbed.evaluation[task.grid]
        hardware = self.testbed.hardware(evaluation.surface, task.phase_error_deg)
        given, rng = self._inputs(task, hardware)
        answer = self.methods[task.method](given, rng)
        design = as_design(answer, evaluation.surface, task.method)
        # All trials have the same surface, so one is enough to learn it.
        lesson = Lesson(None)
        if isinstance(answer, BelievedDesign) and not task.trial:
            lesson = answer.lesson()
        scores = Truth(evaluation, hardware, self.testbed.radio.noise_gain).scores(design.states)
        return {
            "gain_db": float(to_db(scores["mean"])),
            "worst_gain_db": float(to_db(scores["fair"])),
            "rate_bps_hz": scores["rate"],
            "certified_gap_db": design.gap_db,
            "note": design.note,
            "states": " ".join(map(str, design.states)),
            "readings": given.used if isinstance(given, Probe) else task.budget,
            "learned": lesson.learned.to_json() if lesson.learned else "",
            "learned_warning": "" if lesson.is_borne_out else lesson.note,
        }

    def _inputs(self, task: DesignTask, hardware: Hardware) -> tuple[object, np.random.Generator]:
        """Return what the method may see, the true channel only for UB, and its generator."""
        testbed, method = self.testbed, self.methods[task.method]
        training, seed = testbed.training[task.grid], testbed.seed
        if isinstance(method, UpperBound):
            truth = Truth(testbed.evaluation[task.grid], hardware, testbed.radio.noise_gain)
            return truth, generator(seed, "oracle")
        # The phase error is left out, so that every level of it gets the same random draws.
        identity = (task.method, task.grid, task.budget, task.trial)
        rng = generator(seed, "method", *identity)
        if isinstance(method, Geometry):
            return testbed.positions[task.grid], rng
        if is_adaptive(method):
            noise = generator(seed, "probe noise", *identity)
            measure = partial(testbed.measure, training, hardware, rng=noise)
            return Probe(training.surface, task.budget, measure), rng
        return testbed.survey(training, hardware, task.budget, task.trial), rng


def without_geometry(methods: Mapping[str, Method]) -> dict[str, Method]:
    """Return the methods that can run on a user's own channels."""
    others = {name: each for name, each in methods.items() if not isinstance(each, Geometry)}
    reason = "it steers from the positions of the BS and the surface, which your channels lack"
    if not others:
        raise SettingError(f"geometry cannot run: {reason}. Choose other methods.")
    if len(others) < len(methods):
        logger.warning("Leaving out geometry: %s.", reason)
    return others


def run_trials(
    testbed: Testbed,
    methods: Mapping[str, Method],
    grids: Sequence[int],
    budgets: Sequence[int],
    trials: int,
    phase_errors_deg: Sequence[float],
    runner: Runner,
    stage: str = "designs",
) -> pd.DataFrame:
    """Return a row for each design: the result and design columns, `grid` and `phase_error_deg`."""
    methods = methods if testbed.positions else without_geometry(methods)
    axes = (methods, grids, sorted(budgets), range(trials), phase_errors_deg)
    if (count := math.prod(len(axis) for axis in axes)) > _MAX_DESIGNS:
        raise SettingError(f"The run has {count:,} designs, over {_MAX_DESIGNS:,}. Split it up.")

    def task_of(row: DesignTask) -> DesignTask:
        # Without readings, one design serves all the budgets and trials.
        return row._replace(budget=0, trial=0) if takes_no_readings(methods[row.method]) else row

    rows = [DesignTask(*row[:4], float(row[4])) for row in product(*axes)]
    # Within a trial the long tasks go first, so that no worker is left with one at the very end.
    tasks = sorted(
        dict.fromkeys(map(task_of, rows)), key=lambda t: (t.trial, -t.budget * t.grid**2)
    )
    evaluation = testbed.evaluation[min(grids)]
    # Several regions have a grid each.
    sides = [sizes.grid_side(len(testbed.training[grid].responses)) for grid in grids]
    task_bytes = sizes.largest_trial_bytes(
        methods.values(), evaluation.surface, sides, budgets, len(evaluation.responses)
    )
    # The other sectors are estimated one by one, and their sum is held beside the signal's.
    task_bytes *= 2 if evaluation.interferers else 1
    trial = MethodTrial(testbed, methods)
    records = runner.run(stage, trial, tasks, testbed.channel_bytes, task_bytes)
    record_of = dict(zip(tasks, records, strict=True))
    return pd.DataFrame(
        {
            "method": row.method,
            "grid": row.grid,
            "locations": len(testbed.training[row.grid].responses),
            "measurements": row.budget,
            "trial": row.trial,
            "phase_error_deg": row.phase_error_deg,
            **record_of[task_of(row)],
        }
        for row in rows
    )
