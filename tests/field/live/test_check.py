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
    assert max(rig.asked) <= 48
    return str(raised.value)


@pytest.mark.parametrize("changes", [{}, {"drift_db": 1.0}, {"locations": 2}])
def test_dead_surfaces_seldom_pass(changes):
    passed = [passes_check(Bench(seed, fault="dead", **changes))[0] for seed in range(8)]
    assert sum(passed) <= 1


def test_a_lab_meter_on_a_working_surface_passes_in_one_round():
    passed, readings = np.array([passes_check(Bench(seed)) for seed in range(30)]).T
    assert passed.all()
    assert np.median(readings) == 8


@pytest.mark.parametrize(("jitter_db", "lag"), [(0.2, ()), (1.0, ()), (0.3, (0.5, 2))])
def test_no_bench_with_three_db_to_gain_is_refused(jitter_db, lag):
    # The phone starts 18 dB under these levels.
    benches = [Bench(seed, (8, 8), direct_db=23, jitter_db=jitter_db) for seed in range(6)]
    assert all(3 < each.headroom_db < 4.5 for each in benches)
    assert all(passes_check(each, *lag)[0] for each in benches)


def test_a_surface_under_a_floor_that_it_does_not_interfere_with_is_not_refused():
    class Floored(Bench):
        def _power(self, controls):
            return super()._power(controls) + 15

    benches = [
        Floored(seed, (8, 8), paths=2, direct_db=-np.inf, jitter_db=0.1) for seed in range(6)
    ]
    assert all(3 < each.headroom_db < 7 for each in benches)
    assert all(passes_check(each)[0] for each in benches)


def test_a_dead_surface_is_named_and_its_readings_are_kept_out_of_any_design(tmp_path):
    rig = Rig(Bench(1, fault="dead"), 200)
    assert "surface's supply" in refusal(rig, tmp_path)
    log = pd.read_csv(tmp_path / "log.csv")
    assert len(log) == rig.asked[0]
    assert log.power_db.isna().all()
    assert log.note.str.contains(r"failed its check\. It was -\d").all()


def test_a_frozen_meter_is_named(tmp_path):
    assert "always says -61.5 dB" in refusal(rig := Rig(Bench(1), 200, lambda *_: -61.5), tmp_path)
    assert rig.asked == [16]


def test_a_frozen_phone_is_named_after_a_longer_look(tmp_path):
    rig = Rig(Bench(1), 200, lambda *_: -80)
    with pytest.raises(irslab.InstrumentError, match="always says -80 dB"):
        rig.run(tmp_path / "log.csv")
    assert 24 < rig.asked[0] <= 48


@pytest.mark.usefixtures("quick_judge")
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


@pytest.mark.usefixtures("quick_judge")
def test_a_mended_bench_goes_on_with_what_is_left_of_the_budget(tmp_path):
    rig = Rig(Bench(1, shape=(2, 4)), 60, lambda _, count, level: -61.5 if count < 16 else level)
    refusal(rig, tmp_path)
    result = rig.run(tmp_path / "log.csv", "rms")
    # One more row stands for a question that may have been under way.
    assert len(result.readings) == rig.asked[0] + 1 <= 60
    assert result.readings.power_db.notna().tolist() == [False] * 17 + [True] * (rig.asked[0] - 16)


@pytest.mark.parametrize(("jitter_db", "require_effect"), [(0.2, False), (1.0, True)])
def test_a_dead_surface_that_is_let_through_is_not_trusted(tmp_path, jitter_db, require_effect):
    procedure = irslab.Procedure(settle_s=0, require_effect=require_effect)
    rig = Rig(Bench(1, fault="dead", jitter_db=jitter_db), 80)
    result = rig.run(tmp_path / "log.csv", procedure=procedure)
    assert result.verdict == "do not trust"
    assert abs(result.measured_gain_db) < 2.5 * jitter_db


def test_levels_that_turn_out_to_be_watts_are_set_aside(tmp_path):
    def watts(_, count, level_db):
        if count == 2:
            raise irslab.SettingError("The replies look like watts.")
        return 0.0

    with pytest.raises(irslab.SettingError):
        Rig(Bench(1), 200, watts).run(tmp_path / "log.csv")
    assert pd.read_csv(tmp_path / "log.csv").power_db.isna().tolist() == [True, True]
