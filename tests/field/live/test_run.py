"""A whole run: what it loads, what it spends and what it says."""

import time

import numpy as np
import pandas as pd
import pytest
from benchmarks.benches import Bench
from benchmarks.live import Rig

import irslab
from irslab.field.live.log_file import LogFile

SMALL = Bench(2, shape=(2, 4))


def choosing(choose):
    """Return a method that hands its probe to `choose`."""

    def method(probe, rng):
        return choose(probe)

    method.adaptive = True
    return method


@pytest.mark.usefixtures("quick_judge")
@pytest.mark.parametrize("method", ["adaptive", "auto", "walra", "greedy", "sweep", "acsm", "rms"])
def test_any_method_copes_with_missing_readings_and_leaves_its_result_loaded(tmp_path, method):
    bench = Bench(3, shape=(2, 4), locations=2, phase_error_deg=0, paths=1)
    rig = Rig(bench, 100, lambda _, count, level_db: np.nan if count % 7 == 3 else level_db)
    result = rig.run(tmp_path / "log.csv", method)
    assert np.array_equal(rig.states, result.states)
    assert max(rig.asked) <= 100
    assert bench.loss_db(rig.states) < (3 if method in ("acsm", "rms") else 1)
    missing = sum(count % 7 == 3 for asked in rig.asked for count in range(asked))
    assert any(each.startswith(f"{missing} of ") for each in result.reasons)


@pytest.mark.usefixtures("quick_judge")
def test_the_best_pattern_seen_is_loaded_if_the_design_measures_worse(tmp_path):
    def worst(probe):
        survey = probe(irslab.random_patterns(probe.surface, probe.left, 0))
        return survey.patterns[survey.power[0].argmin()]

    rig = Rig(SMALL, 60)
    result = rig.run(tmp_path / "log.csv", choosing(worst))
    log = irslab.read_log(tmp_path / "log.csv", None, SMALL.surface)
    assert result.loaded == "best seen"
    assert np.array_equal(rig.states, result.states)
    assert SMALL.power(rig.states) > 0.9 * SMALL.power(log.survey.patterns).max()
    assert result.comparison.query("loaded").pattern.tolist() == ["best seen"]


@pytest.mark.usefixtures("quick_judge")
def test_a_design_from_a_lucky_reading_gives_way_to_a_pattern_that_repeats(tmp_path):
    def lucky(_, count, level_db):
        # It is a record, but too small a one to be read again at once.
        return max(seen) + 1 if count == 41 else seen.append(level_db) or level_db

    def highest(probe):
        survey = probe(irslab.random_patterns(probe.surface, probe.left, 0))
        return survey.patterns[np.nanargmax(survey.power[0])]

    seen, rig = [], Rig(SMALL, 80, lucky)
    result = rig.run(tmp_path / "log.csv", choosing(highest))
    assert result.loaded == "best seen"
    assert result.headline.level_db > max(seen) - 1


@pytest.mark.usefixtures("quick_judge")
def test_the_gain_that_leads_is_over_random_patterns_that_are_read_at_the_end(tmp_path):
    bench = Bench(4, shape=(2, 4), jitter_db=0.1)
    rig = Rig(bench, 200, lambda _, count, level_db: level_db + count / 50)
    result = rig.run(tmp_path / "log.csv", "greedy")
    headline, levels_db = result.headline, result.comparison.set_index("pattern").power_db
    log = pd.read_csv(tmp_path / "log.csv")[:-1]
    count = result.comparison.readings.iloc[-1]
    last = log.drop_duplicates([f"e{k}" for k in range(8)], keep="last")[-count:]
    assert last.index.min() > 185
    mean_db = 10 * np.log10(np.mean(10 ** (last.power_db / 10)))
    assert levels_db["random"] == pytest.approx(mean_db, abs=0.1)
    assert headline.gain_db == pytest.approx(levels_db[result.loaded] - levels_db["random"])
    loaded_db, random_db = (
        10 * np.log10(bench.power(each).mean())
        for each in (rig.states, irslab.random_patterns(bench.surface, 2000, 0))
    )
    assert headline.low_db < loaded_db - random_db < headline.high_db
    assert headline.level_db == pytest.approx(loaded_db - 70.3 + 4, abs=0.4)
    assert f"{headline.gain_db:.1f} dB" in result.outcome.answer


def test_the_measured_gain_is_the_true_one_and_agrees_with_the_prediction(tmp_path):
    bench = Bench(4, shape=(4, 4), drift_db=0.7, jitter_db=0.1)
    rig = Rig(bench, 120)
    result = rig.run(tmp_path / "log.csv", "auto")
    log = pd.read_csv(tmp_path / "log.csv").query("step != 'final'")
    patterns = np.unique(log.filter(regex=r"^e\d"), axis=0)
    true_db = 10 * np.log10(bench.power(rig.states).mean() / bench.power(patterns).mean())
    assert result.measured_gain_db == pytest.approx(true_db, abs=0.4)
    assert result.gain_db == pytest.approx(true_db, abs=0.5)
    assert result.verdict == "trust"


def test_too_few_readings_are_named_and_as_many_as_are_asked_for_settle_the_doubt(tmp_path):
    bench = Bench(1, shape=(4, 8), paths=3)
    (doubt,) = Rig(bench, 70).run(tmp_path / "few.csv").findings
    assert (doubt.topic, doubt.verdict) == ("shortfall", "caution")
    rig = Rig(bench, int(doubt.remedy.split("budgets=")[1].rstrip(".")))
    assert rig.run(tmp_path / "more.csv").verdict == "trust"
    assert bench.loss_db(rig.states) < 1


def test_design_does_not_take_a_run_s_strong_last_readings_for_a_change(tmp_path):
    bench = Bench(3, (8, 8), paths=3)
    Rig(bench, 200).run(path := tmp_path / "log.csv", seed=3)
    result = irslab.design_from_log(irslab.read_log(path, None, bench.surface))
    assert "change" not in [each.topic for each in result.findings]
    assert bench.loss_db(result.states) < 0.5


def test_a_gain_that_does_not_come_true_is_not_trusted(tmp_path):
    rig = Rig(SMALL, 80, lambda _, count, level_db: level_db - 6 * (count >= 75))
    result = rig.run(tmp_path / "log.csv", "auto")
    assert result.verdict == "do not trust"
    assert result.findings[0].topic == "measurement"


def test_a_design_that_overloads_the_meter_is_said_to_be_untested(tmp_path):
    rig = Rig(
        SMALL, 80, lambda _, count, level_db: np.nan if count > 70 and level_db > -59 else level_db
    )
    result = rig.run(tmp_path / "log.csv", "auto")
    assert (result.verdict, result.verdict_record["measured_gain_db"]) == ("caution", None)


@pytest.mark.usefixtures("quick_judge")
def test_a_method_sees_readings_without_their_drift(tmp_path):
    def spread_db(reference_every):
        seen = []

        def repeat(probe):
            seen.extend(probe(np.zeros((probe.left, 8), int)).power[0])
            return np.zeros(8, int)

        rig = Rig(Bench(2, (2, 4), jitter_db=0.05), 200, lambda _, n, level_db: level_db + n / 50)
        procedure = irslab.Procedure(0, reference_every)
        rig.run(tmp_path / f"{reference_every}.csv", choosing(repeat), procedure=procedure)
        return np.std(10 * np.log10(seen))

    assert spread_db(0) > 1
    assert spread_db(10) < 0.15


@pytest.mark.usefixtures("quick_judge")
def test_each_reading_waits_for_the_surface_and_is_on_the_disk_before_the_next(
    tmp_path, monkeypatch
):
    events, path = [], tmp_path / "log.csv"

    def watch(_, count, level_db):
        assert events[-2:] == ["load", 0.25]
        assert len(path.read_text().splitlines()) == count + 1 if count else not path.exists()
        events.append("read")
        return level_db

    rig = Rig(SMALL, 20, watch)
    monkeypatch.setattr(time, "sleep", events.append)
    rig.load = lambda states: events.append("load") or Rig.load(rig, states)
    rig.run(path, "rms", procedure=irslab.Procedure(settle_s=0.25))
    assert events.count("read") == rig.asked[0] > 15


def test_a_board_is_retried_a_bounded_number_of_times_and_no_meter_is_asked(tmp_path):
    rig, tries = Rig(SMALL, 20), []

    def fail(states):
        tries.append(states)
        raise OSError("No carrier.")

    rig.load = fail
    with pytest.raises(irslab.InstrumentError, match=r"No carrier\. \(Tried 3 times"):
        rig.run(tmp_path / "log.csv", procedure=irslab.Procedure(retries=2))
    assert (len(tries), rig.asked) == (3, [0])


@pytest.mark.usefixtures("quick_judge")
def test_a_reading_during_which_the_board_restarted_is_taken_again(tmp_path):
    def restart(_, count, level_db):
        if count != 12:
            return level_db
        rig.states = rig.states * 0
        return -99.0

    rig = Rig(SMALL, 30, restart)
    rig.holds = lambda states: np.array_equal(states, rig.states)
    rig.run(tmp_path / "log.csv", "rms")
    lost, again = LogFile(tmp_path / "log.csv", SMALL.surface, irslab.PatternCoding()).rows[12:14]
    assert (lost.step, again.step) == ("lost", "search")
    assert np.array_equal(lost.states, again.states)
    assert "-99.0 dB" in lost.note


def test_a_board_that_confirms_nothing_is_a_reason_for_caution(tmp_path):
    rig = Rig(SMALL, 80)
    rig.confirms = False
    result = rig.run(tmp_path / "log.csv", "auto")
    assert result.verdict == "caution"
    assert "live.readback" in result.findings[0].remedy


@pytest.mark.usefixtures("quick_judge")
def test_meters_are_locations_by_their_names(tmp_path):
    rig = Rig(Bench(2, (2, 4), locations=2), 40, lambda place, _, level_db: level_db - 30 * place)
    rig.meters = dict(zip(["Hall, left", "désk"], rig.meters, strict=True))
    result = rig.run(tmp_path / "log.csv", "auto", designer=irslab.Designer("fair"))
    levels = result.comparison.query("loaded").set_index("location").power_db
    assert levels["Hall, left"] > levels["désk"] + 15
    log = irslab.read_log(tmp_path / "log.csv", None, rig.bench.surface)
    assert (set(log.locations), log.rows) == (set(rig.meters), sum(rig.asked))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"budget": 15}, "budgets is 15.*16"),
        ({"method": "ub"}, "needs a map"),
        ({"method": "geometry"}, "needs a map"),
        ({"board": Rig}, r"load\(states\)"),
        ({"meters": []}, "at least one"),
        ({"surface": irslab.Surface(128, 128), "budget": 5000}, "over the limit"),
        ({"names": ["=1+1"]}, "starts with a letter"),
        ({"names": ["Desk", "desk"]}, "same name"),
    ],
)
def test_a_run_that_cannot_work_is_refused_before_any_reading(tmp_path, changes, cause):
    rig = Rig(SMALL, 20)
    meters = dict.fromkeys(changes.get("names", ["a"]), rig.meters[0])
    given = {"board": rig, "meters": meters, "surface": SMALL.surface, "log": tmp_path / "log.csv"}
    with pytest.raises(irslab.SettingError, match=cause):
        irslab.design_live(**given | {k: v for k, v in changes.items() if k != "names"})
    assert rig.asked == [0]
