"""The first readings stop a bench that cannot work, and say why."""

import numpy as np
import pandas as pd
import pytest
from benchmarks.benches import Bench
from benchmarks.live import Rig, passes_check

import irslab


def refusal(rig, folder):
    with pytest.raises(irslab.InstrumentError) as raised:
        rig.run(folder / "log.csv")
    assert max(rig.asked) <= 24
    return str(raised.value)


def test_dead_surfaces_seldom_pass_and_working_ones_nearly_always_do():
    for changes in ({}, {"drift_db": 1.0}, {"step_db": 1.0, "jitter_db": 0.4}, {"locations": 3}):
        dead = [passes_check(Bench(seed, fault="dead", **changes))[0] for seed in range(50)]
        # Four rounds at 0.6% each allow 1.2 of 50, and five or more once in a hundred times.
        assert sum(dead) <= 4, changes
    passed, readings = np.array([passes_check(Bench(seed)) for seed in range(50)]).T
    assert passed.sum() >= 49
    assert np.median(readings) == 8


def test_a_dead_surface_is_named_and_its_readings_are_kept_out_of_any_design(tmp_path):
    rig = Rig(Bench(1, fault="dead"), 200)
    assert "surface's supply" in refusal(rig, tmp_path)
    log = pd.read_csv(tmp_path / "log.csv")
    assert len(log) == rig.asked[0]
    assert log.power_db.isna().all()
    assert log.note.str.contains(r"failed its check\. It was -\d").all()


def test_a_meter_that_is_a_pattern_behind_is_named(tmp_path):
    levels = [-70.0]
    rig = Rig(Bench(1), 200, lambda _, count, level_db: levels.append(level_db) or levels[count])
    assert "belongs to the pattern before" in refusal(rig, tmp_path)


def test_a_frozen_meter_is_named(tmp_path):
    assert "always says -61.5 dB" in refusal(Rig(Bench(1), 200, lambda *_: -61.5), tmp_path)


def test_one_frozen_meter_among_others_draws_a_warning(tmp_path, caplog):
    rig = Rig(Bench(1, (2, 2), locations=2), 40, lambda place, _, level: -61.5 if place else level)
    rig.run(tmp_path / "log.csv", "rms")
    assert "'meter 2' gave the same level" in caplog.text
    assert "'meter 1'" not in caplog.text


def test_a_meter_that_sees_only_noise_is_named(tmp_path, rng):
    rig = Rig(Bench(1), 200, lambda *_: 10 * np.log10(rng.exponential()) - 100)
    assert "only noise" in refusal(rig, tmp_path)


@pytest.mark.parametrize("answer", [np.nan, None, -999, np.inf])
def test_a_meter_without_levels_is_named_and_leaves_no_log(tmp_path, answer):
    assert "no level for 4 patterns" in refusal(Rig(Bench(1), 200, lambda *_: answer), tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_mended_bench_goes_on_with_what_is_left_of_the_budget(tmp_path):
    rig = Rig(Bench(1, shape=(2, 4)), 60, lambda _, count, level: -61.5 if count < 24 else level)
    refusal(rig, tmp_path)
    result = rig.run(tmp_path / "log.csv", "rms")
    # One more row stands for a question that may have been under way.
    assert len(result.readings) == rig.asked[0] + 1 <= 60
    assert result.readings.power_db.notna().tolist() == [False] * 25 + [True] * (rig.asked[0] - 24)


def test_a_dead_surface_that_is_let_through_is_not_trusted(tmp_path):
    procedure = irslab.Procedure(settle_s=0, require_effect=False)
    result = Rig(Bench(1, fault="dead"), 80).run(tmp_path / "log.csv", procedure=procedure)
    assert result.verdict == "do not trust"
    assert abs(result.measured_gain_db) < 0.5


def test_levels_that_turn_out_to_be_watts_are_set_aside(tmp_path):
    def watts(_, count, level_db):
        if count == 2:
            raise irslab.SettingError("The replies look like watts.")
        return 0.0

    with pytest.raises(irslab.SettingError):
        Rig(Bench(1), 200, watts).run(tmp_path / "log.csv")
    assert pd.read_csv(tmp_path / "log.csv").power_db.isna().tolist() == [True, True]
