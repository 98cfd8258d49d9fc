"""A run that goes on after its search, and what any run leaves loaded when it is stopped."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pytest
from benchmarks.benches import Bench
from benchmarks.live import Rig

import irslab
from irslab.field.live import run
from irslab.field.live.bench import Bench as LiveBench

TRACK = irslab.Procedure(settle_s=0, track=True)
HERE = Bench(1, (4, 4), paths=3)
MOVED_AT = 160


@dataclass(frozen=True)
class Moved(Bench):
    @cached_property
    def _fields(self):
        (through, direct), (row, col) = HERE._fields, np.indices((4, 4)).reshape(2, -1)
        return through * np.exp(1j * (1.7 * row - 2.1 * col)), 1j * direct


THERE = Moved(1, (4, 4), paths=3)


def moving(budget, stop_at=None, stop=KeyboardInterrupt):
    """Return a rig whose receiver moves once, and the true loss of each pattern that it read."""
    losses_db = []

    def fault(_, count, level_db):
        if stop_at and stop_at <= count < stop_at + (1 if stop is KeyboardInterrupt else 6):
            raise stop
        losses_db.append(rig.bench.loss_db(rig.states))
        rig.bench = HERE if count < MOVED_AT else THERE
        return level_db

    rig = Rig(HERE, budget, fault)
    return rig, losses_db


def test_a_run_holds_the_best_follows_a_move_and_keeps_only_its_latest_rows(tmp_path, monkeypatch):
    benches = []
    monkeypatch.setattr(
        run, "Bench", lambda *given: benches.append(LiveBench(*given)) or benches[0]
    )
    rig, losses_db = moving(300)
    result = rig.run(tmp_path / "log.csv", procedure=TRACK)
    assert np.mean(losses_db[100:MOVED_AT]) < 1
    assert losses_db[MOVED_AT + 1] > 3
    assert np.mean(losses_db[MOVED_AT + 40 :]) < 1
    assert np.array_equal(rig.states, result.states)
    assert (result.verdict, rig.asked) == ("trust", [300])
    (change,) = result.changes.itertuples()
    assert MOVED_AT < change.noticed < change.recovered < MOVED_AT + 50
    assert change.after_db == pytest.approx(10 * np.log10(THERE.best_power) - 70.3, abs=1.5)
    assert result.readings.power_db.equals(pd.read_csv(tmp_path / "log.csv").power_db)
    assert len(benches[0].rows) + len(benches[0].log.rows) < 50


@pytest.mark.usefixtures("quick_judge")
def test_ctrl_c_ends_the_tracking_with_a_result_and_the_run_then_goes_on(tmp_path):
    rig, _ = moving(280, stop_at=230)
    with pytest.raises(KeyboardInterrupt) as stop:
        rig.run(path := tmp_path / "log.csv", procedure=TRACK)
    assert np.array_equal(rig.states, stop.value.result.states)
    assert THERE.loss_db(rig.states) < 1
    before = path.read_text()
    result = rig.run(path, procedure=TRACK)
    assert path.read_text().startswith(before)
    assert (len(result.readings), len(result.changes), rig.asked) == (280, 1, [280])


def test_a_run_too_short_to_test_its_tracker_is_not_trusted(tmp_path):
    result = Rig(HERE, 20).run(tmp_path / "log.csv", "rms", procedure=TRACK)
    assert result.verdict != "trust"
    assert result.findings[0].remedy


def test_ctrl_c_loads_adaptive_s_design_although_it_was_never_measured(tmp_path):
    def interrupt(_, count, level_db):
        if count == 110:
            raise KeyboardInterrupt
        losses_db.append(rig.bench.loss_db(rig.states))
        return level_db

    rig, losses_db = Rig(Bench(1, (8, 8), paths=3), 200, interrupt), []
    with pytest.raises(KeyboardInterrupt):
        rig.run(tmp_path / "log.csv")
    assert rig.bench.loss_db(rig.states) < min(losses_db)


@pytest.mark.parametrize(
    ("stop", "raised"), [(KeyboardInterrupt, KeyboardInterrupt), (OSError, irslab.InstrumentError)]
)
def test_a_stop_in_the_search_leaves_the_best_pattern_so_far_loaded(tmp_path, stop, raised):
    rig, losses_db = moving(100, stop_at=45, stop=stop)
    with pytest.raises(raised):
        rig.run(tmp_path / "log.csv", "auto")
    assert losses_db[-1] > min(losses_db) + 1
    assert HERE.loss_db(rig.states) < min(losses_db) + 0.5
