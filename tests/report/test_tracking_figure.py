"""The figure of a tracked run."""

import numpy as np
import pandas as pd

from irslab.report.figures import draw
from irslab.results import Outcome


def outcome_of(count):
    steps = np.repeat(["search", "hold", "probe", "hold"], [50, count - 70, 10, 10])
    levels_db = np.full(count, -50.0)
    levels_db[count // 2] = -70
    log = pd.DataFrame({"location": "roof", "step": steps, "power_db": levels_db})
    changes = pd.DataFrame({"noticed": [60, count - 20], "recovered": [75, None]}, dtype="Int64")
    return Outcome(tables={"log.csv": log, "changes.csv": changes}, facts={"simulated": False})


def test_a_long_run_is_drawn_with_few_dots_but_keeps_a_single_dip_and_its_changes():
    (axes,) = draw(outcome_of(100_000), "tracking").axes
    assert sum(len(each.get_offsets()) for each in axes.collections) < 1100
    assert axes.get_ylim()[0] < -70
    marks = {line.get_label(): line.get_xdata() for line in axes.lines}
    np.testing.assert_array_equal(marks["Change"], [60, 99_980])
    np.testing.assert_array_equal(marks["Recovery"], [75, np.nan])
