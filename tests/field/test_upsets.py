"""Logs from a real room: each upset is named, and costs the design nothing or its trust."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pytest
from benchmarks.benches import Bench
from benchmarks.hard_logs import survey_of
from benchmarks.upsets import Clipping, Coupling, EarlierChange, LateChange, Spike, WrongStates

import irslab
from irslab.field.upsets.found import Upsets

# 128 readings of 16 elements
SMALL = {"shape": (4, 4), "patterns_per_control": 8}
UPSETS = {"change", "outliers", "steps", "clipping", "coupling", "table"}


def design(log, **options):
    log = log.log() if isinstance(log, Bench) else log
    return irslab.design_from_log(log, runner=irslab.Runner(workers=1), **options)


def named(result):
    return {each.topic for each in result.findings} & UPSETS


def numbers(result, pattern):
    return [float(each) for each in re.findall(pattern, " ".join(result.reasons))]


def assert_right(bench, result):
    assert result.verdict == "trust", result.report
    assert bench.loss_db(result.states) < 0.5
    assert result.gain_db == pytest.approx(bench.gain_db(result.states), abs=0.7)


@pytest.mark.parametrize("step_db", [0.01, 1.0])
@pytest.mark.parametrize("direct_db", [-np.inf, 10])
def test_a_calm_log_is_accused_of_nothing(step_db, direct_db):
    assert not named(design(Bench(1, step_db=step_db, direct_db=direct_db, **SMALL)))


@pytest.mark.parametrize(("at", "change"), [(0.82, "direct turns"), (0.96, "moved")])
def test_a_late_change_is_dated_and_not_trusted(at, change):
    bench = LateChange(1, at=at, change=change, **SMALL)
    result = design(bench)
    assert bench.loss_db(result.states) > 1
    assert result.verdict == "do not trust"
    assert result.findings[0].topic == "change"
    assert "again" in result.findings[0].remedy
    assert numbers(result, r"changed at about pattern (\d+)") == [pytest.approx(128 * at, abs=3)]
    assert result.gain_low_db < bench.gain_db(result.states) < result.gain_high_db


@pytest.mark.parametrize("at", [0.25, 0.5])
def test_after_an_earlier_change_the_design_is_for_the_new_channel(at):
    bench = LateChange(1, (4, 4), patterns_per_control=14, at=at, change="moved")
    assert_right(bench, result := design(bench))
    assert named(result) == {"change"}
    assert bench.calm.loss_db(result.states) > 1


@pytest.mark.parametrize("spike_db", [10, 25, -20])
def test_one_wild_reading_is_named_and_costs_nothing(spike_db):
    bench = Spike(1, spike_db=spike_db, at=0.5, **SMALL)
    assert_right(bench, result := design(bench))
    assert named(result) == {"outliers"}
    assert numbers(result, r"pattern 64 is (\d+) dB") == [pytest.approx(abs(spike_db), abs=2)]
    row = result.predictions.set_index("pattern_id").loc["64"]
    assert row.measured_db - row.predicted_db == pytest.approx(spike_db, abs=2)


@pytest.mark.parametrize("method", ["rms", "csm", "walra"])
def test_no_method_sees_the_wild_reading(method):
    bench = Spike(1, spike_db=25, **SMALL)
    losses_db = [bench.loss_db(design(each, method=method).states) for each in (bench, bench.calm)]
    assert losses_db[0] < losses_db[1] + 0.5


def test_refits_that_never_settle_and_end_in_nothing_give_way_to_the_first(monkeypatch, rng):
    fit, fits = irslab.Auto.fit_held_out, []

    def worsening(*arguments):
        fits.append(fits[0] if fits else fit(*arguments))
        estimates, gains = fits[0]
        return estimates, rng.permuted(gains, axis=1) if len(fits) > 1 else gains

    monkeypatch.setattr(irslab.Auto, "fit_held_out", worsening)
    monkeypatch.setattr(Upsets, "is_like", lambda *_: False)
    assert_right(bench := Bench(1, table="1 bit", **SMALL), design(bench))
    assert len(fits) > 1


def test_a_change_that_a_greedy_search_takes_for_drift_is_not_trusted():
    # On this bench the model predicts well, and its design is 4 dB under the best.
    bench = EarlierChange.draw(41_070)
    assert (bench.family, bench.reference_every) == ("greedy", 0)
    result = design(bench)
    assert {each.topic for each in result.findings if each.verdict != "trust"} & {"drift", "change"}


def test_a_spike_among_repeats_goes_alone():
    bench = Spike(1, reference_every=8, at=0.5, **SMALL)
    assert_right(bench, result := design(bench))
    assert "reading 9 of pattern 0 is" in " ".join(result.reasons)


def test_a_step_of_the_gain_is_measured_and_sets_the_level_to_expect():
    bench = Bench(1, **SMALL)
    survey = survey_of(bench)
    result = design(replace(survey, power=survey.power * np.where(np.arange(128) < 80, 1, 2)))
    assert_right(bench, result)
    assert numbers(result, r"steps by (\S+) dB from pattern 80\b") == [pytest.approx(3, abs=0.4)]
    true_db = 10 * np.log10(2 * bench.power(result.states).item()) - 70.3
    assert result.headline.level_db == pytest.approx(true_db, abs=0.5)


def test_unknown_gains_leave_it_open_which_receiver_to_serve(rng):
    # Unrelated channels of equal strength, of which the second is first 5 dB down and then 5 dB up.
    patterns = rng.integers(4, size=(160, 16))
    power = np.vstack([Bench(seed, (4, 4), direct_db=-5).power(patterns) for seed in (1, 2)])
    levels_db = 0.2 * rng.normal(size=power.shape)
    levels_db[1] += np.where(np.arange(160) < 80, -5, 5)
    survey = irslab.Survey(
        irslab.Surface(4, 4), patterns, power * 10 ** (levels_db / 10), None, True
    )
    result = design(survey)
    assert result.verdict == "caution"
    assert result.findings[0].topic == "steps"


def test_steps_up_and_down_are_all_found():
    bench = Bench(1, **SMALL)
    survey, gains_db = survey_of(bench), np.repeat([0, 2, -1, 1], [70, 12, 26, 20])
    assert_right(
        bench, result := design(replace(survey, power=survey.power * 10 ** (gains_db / 10)))
    )
    assert numbers(result, r"dB from pattern (\d+)") == [70, 82, 108]


@pytest.mark.parametrize(("direct_db", "step_db"), [(5, 0.01), (10, 1.0)])
def test_a_clipping_receiver_is_named_and_its_lost_gain_restored(direct_db, step_db):
    bench = Clipping(1, direct_db=direct_db, step_db=step_db, clipped=0.3, **SMALL)
    assert_right(bench, result := design(bench))
    assert numbers(result, r"clips at (\S+) dB") == [
        pytest.approx(bench.measurement[1].max(), 1e-3)
    ]
    assert result.gain_low_db < bench.gain_db(result.states) < result.gain_high_db


def test_a_location_that_only_ever_reads_its_ceiling_is_not_passed_over():
    survey = survey_of(Bench(1, **SMALL))
    result = design(replace(survey, power=[survey.power[0], np.full(128, 2 * survey.power.max())]))
    assert result.verdict == "caution"
    assert "clipping" in named(result)


@dataclass(frozen=True)
class FacingBoard(Coupling):
    """Its columns' fields turn slowly against a strong direct path, so that their edges add up."""

    phase: float = 0

    @property
    def _fields(self):
        return np.exp(1j * (self.phase + 0.3 * np.arange(32)))[None, None] / 80, np.ones((1, 1))


@pytest.mark.parametrize("phase", [0, 2, 4])
def test_coupled_columns_that_were_measured_in_runs_get_one_good_design_for_any_seed(phase):
    measuring = {"family": "runs", "patterns_per_control": 6, "jitter_db": 0.1}
    bench = FacingBoard(1, (1, 16), 2, "1 bit", strength=0.5, phase=phase, **measuring)
    first, second = (design(bench, seed=seed) for seed in (0, 1))
    assert named(first) == {"coupling"}
    assert bench.loss_db(first.states) < 0.5
    assert first.gain_low_db < bench.gain_db(first.states) < first.gain_high_db
    assert np.mean(first.states == second.states) > 0.8


@pytest.mark.parametrize("form", ["edges", "scattered", "pulled"])
def test_a_design_allows_for_coupling_that_random_patterns_show(form):
    bench = Coupling(1, (4, 4), patterns_per_control=16, form=form, strength=0.2, jitter_db=0.1)
    result = design(bench)
    assert bench.loss_db(result.states) < 0.5
    assert result.gain_db == pytest.approx(bench.gain_db(result.states), abs=0.7)


@pytest.mark.parametrize(
    ("table", "truth", "direct_db"),
    [("2 bits", "Gray code", -np.inf), ("3 bits", "Gray code", 5), ("2 bits", "half a turn", 5)],
)
def test_a_wrong_table_of_states_is_named_with_the_right_one(table, truth, direct_db):
    bench = WrongStates(1, table=table, truth=truth, direct_db=direct_db, **SMALL)
    assert_right(bench, result := design(bench))
    assert named(result) == {"table"}
    assert truth in " ".join(result.reasons)
    given = re.search(r"irs.states_deg=\[(.*?)\]", " ".join(result.reasons))[1].split(",")
    assert np.exp(1j * np.radians(np.array(given, float))) == pytest.approx(bench._states, abs=0.02)


def test_states_of_no_common_kind_are_fitted():
    bench = Bench(1, table="4 lossy", patterns_per_control=12, shape=(4, 4), jitter_db=0.1)
    result = design(replace(survey_of(bench), surface=irslab.Surface(4, 4)))
    assert_right(bench, result)
    assert named(result) == {"table"}
