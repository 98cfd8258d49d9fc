"""Logs of a board whose states follow the frequency."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from benchmarks.bands import BAND_HZ, BOARDS, Swept
from hypothesis import given
from hypothesis import strategies as st

import irslab
from irslab.field.model.dispersion import controls_of, in_common_terms, values_by_location
from irslab.field.model.fields import choices_of, with_constant
from irslab.logs.bands import SweptSurvey, bands_of
from irslab.radio.hardware.wiring import Wiring

EDGES_HZ = BAND_HZ[0], BAND_HZ[-1]


def phases_deg(survey):
    return np.angle(survey.surface.alphabet.reflections, deg=True)


def test_a_log_of_one_frequency_has_the_states_of_that_frequency():
    alone = Swept(1, "OpenSourceRIS", (5.15e9,)).log()
    assert phases_deg(alone.survey) == pytest.approx([-57.5, 47.5])
    assert "5.15 GHz" in alone.notes[-1]
    picked = Swept(1, "OpenSourceRIS").log(frequency_hz=5.7e9)
    assert phases_deg(picked.survey) == pytest.approx([115.2, -2.0])


def test_past_its_table_a_sweep_has_the_states_of_the_nearer_end_and_a_warning(caplog):
    bench = Swept(1, "OpenSourceRIS", BAND_HZ[2:])
    short = replace(bench.surface, states_by_hz=BOARDS["OpenSourceRIS"][:4])
    bands = bands_of(bench.log(short, direct_path=False).survey)
    assert [len(each.locations) for each in bands] == [1, 2]
    assert phases_deg(bands[1].survey) == pytest.approx([115.2, -2.0])
    assert "5.875 GHz" in caplog.text


def test_a_table_that_reaches_no_frequency_leaves_the_states_of_the_carrier(caplog):
    bench = Swept(1, "OpenSourceRIS", BAND_HZ[:1])
    log = bench.log(replace(bench.surface, states_by_hz=BOARDS["OpenSourceRIS"][2:]))
    assert phases_deg(log.survey) == pytest.approx([-170.1, 9.3])
    assert "5.15 GHz" in caplog.text


@given(st.integers(0, 999), st.sampled_from(list(BOARDS)), st.booleans(), st.integers(2, 4))
def test_the_common_variables_give_each_frequency_its_exact_power(seed, board, direct, used):
    bench = Swept(seed, board, shape=(2, 3), direct_db=0 if direct else -np.inf)
    patterns = bench.measurement[0] % used
    # One element is held, and two share a wire.
    patterns[:, 0], patterns[:, 1] = 1, patterns[:, 2]
    power = bench.power(patterns) - 0.02
    survey = SweptSurvey(bench.surface, patterns, power, 0, direct, frequencies_hz=BAND_HZ)
    wiring = Wiring.seen_in(patterns, survey.surface.levels)
    controls = controls_of(survey, wiring)
    if len(bands_of(survey)) == 1:
        assert (board, direct) == ("OpenSourceRIS", True)
        return
    fields = np.hstack(bench._fields)[:, : 6 + direct]
    true = [irslab.Estimate(np.outer(each.conj(), each)) for each in fields]
    values = values_by_location(survey, controls)
    for location, estimate in enumerate(in_common_terms(survey, true, wiring)):
        z = with_constant(values[location % len(values), choices_of(controls, patterns)])
        modelled = np.vecdot(z, z @ controls.reduce(estimate.autocorrelation).T).real
        # A surface rounds its states to 0.01°.
        assert modelled == pytest.approx(power[location], abs=2e-3)


@pytest.mark.parametrize(
    ("board", "direct_db", "objective"),
    [("OpenSourceRIS", -np.inf, "mean"), ("OpenSourceRIS", 0, "fair"), ("2 bits", 0, "rate")],
)
def test_a_design_for_both_edges_of_the_band_is_near_the_best_of_all_patterns(
    board, direct_db, objective
):
    bench = Swept(1, board, EDGES_HZ, (2, 4), 10, direct_db=direct_db)
    result = irslab.design_from_log(bench.log(), designer=irslab.Designer(objective))
    every = np.array(list(product(range(bench.surface.levels), repeat=8)))
    assert bench.score_db(every, objective).max() - bench.score_db(result.states, objective) < 0.2
    assert result.gain_db == pytest.approx(bench.gain_db(result.states, objective), abs=0.3)
    assert result.verdict == "trust", result.report
    assert result.locations.held_out_error_db.max() < 1
    assert "table" not in {each.topic for each in result.findings}


def test_another_estimator_gets_the_best_pattern_for_its_estimates_and_its_own_verdict():
    bench = Swept(1, "2 bits", EDGES_HZ, (2, 4), 10, direct_db=0)
    result = irslab.design_from_log(log := bench.log(), "walra")
    every = np.array(list(product(range(4), repeat=8)))
    estimated = sum(
        irslab.Walra()(band)[0].predict(band.surface.reflection(every, True))
        for _, band in bands_of(log.survey)
    )
    assert result.states.tolist() == every[estimated.argmax()].tolist()
    # These readings are too few for W-ALRA.
    assert bench.loss_db(result.states) > 1
    assert result.verdict == "caution"


def test_a_table_in_gray_code_is_put_right_at_every_frequency():
    bench = Swept(1, "2 bits", BAND_HZ[1::2], (2, 4), 10, direct_db=0)
    gray = np.array(BOARDS["2 bits"])[:, [0, 1, 2, 4, 3, 5, 6, 8, 7]]
    result = irslab.design_from_log(bench.log(replace(bench.surface, states_by_hz=gray)))
    (finding,) = (each for each in result.findings if each.topic == "table")
    assert "Gray code" in finding.text
    assert "irs.states_by_hz" in finding.remedy
    assert bench.loss_db(result.states) < 0.2
