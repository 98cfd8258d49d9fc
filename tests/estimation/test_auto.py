from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from benchmarks.benches import Bench
from benchmarks.hard_logs import beam_losses_db, held_out_r2, scarce_log
from benchmarks.hard_logs import survey_of as bench_survey
from plane_waves import (
    gaussian_taps,
    loss_db,
    matrices_of,
    region_taps,
    relative_error,
    survey_of,
    with_direct,
)

from irslab.design.designer import Designer
from irslab.errors import SettingError
from irslab.estimation.angular import Angular
from irslab.estimation.auto import Auto
from irslab.estimation.auto.blend import blend_weights
from irslab.estimation.auto.fields import fit_fields
from irslab.estimation.auto.models import Model, safest_blend
from irslab.estimation.walra import Walra
from irslab.radio.hardware.surface import Surface


def test_a_blend_of_two_models_is_found_whatever_the_levels_and_gaps():
    rng = np.random.default_rng(0)
    predictions = rng.random((3, 4, 50))
    readings = 0.7 * predictions[0] + 0.3 * predictions[2] + rng.random((4, 1))
    readings[rng.random(readings.shape) < 0.2] = np.nan
    predictions[..., :10] = np.nan
    weights, explained = blend_weights(readings, predictions)
    np.testing.assert_allclose([*weights, explained], [0.7, 0, 0.3, 1], atol=0.01)


def test_a_model_that_barely_varies_cannot_gain_weight_by_matching_the_noise():
    rng = np.random.default_rng(0)
    signal, noise = rng.normal(size=(2, 1, 80))
    weights, _ = blend_weights(5 + signal + 0.3 * noise, np.array([signal, 1e-4 * noise]))
    np.testing.assert_allclose(weights, [1, 0], atol=0.1)


@pytest.mark.parametrize(
    ("count", "shares"),
    [
        (8, {Model.ONE_BEAM: 1}),
        (16, {Model.ONE_BEAM: 1}),
        (28, {Model.ONE_BEAM: 0.25, Model.WALRA: 0.75}),
        (32, {Model.WIDEBAND: 1}),
    ],
)
def test_the_fallback_trusts_the_layout_less_as_the_readings_grow(count, shares):
    rng = np.random.default_rng(0)
    blend = safest_blend(survey_of(Surface(4, 4), gaussian_taps(rng, 2, 3, 16), count, rng))
    assert {model: share for model, share in blend.items() if share} == shares


@pytest.mark.parametrize("bits", [1, 2])
def test_a_dominant_direct_path_makes_the_readings_linear_in_the_pattern(bits):
    rng, surface = np.random.default_rng(0), Surface(4, 4, bits)
    taps = with_direct(gaussian_taps(rng, 2, 3, 16), rng, 1e6)
    estimates = fit_fields(survey_of(surface, taps, 100, rng))[1]
    truth = matrices_of(taps).real if bits == 1 else matrices_of(taps)
    for estimate, matrix in zip(estimates, truth, strict=True):
        cross = matrix[:-1, -1]
        error = estimate.autocorrelation[:-1, -1] - cross
        assert np.linalg.norm(error) < 0.01 * np.linalg.norm(cross)
    assert relative_error(estimates, truth) < 1e-4


@pytest.mark.parametrize(("count", "error_deg", "limit_db"), [(30, 0, 0.3), (100, 45, 1.0)])
def test_few_readings_cover_a_region(count, error_deg, limit_db):
    rng, surface = np.random.default_rng(0), Surface()
    losses = []
    for _ in range(3):
        taps = region_taps(surface, rng, error_deg=error_deg)
        survey = survey_of(surface, taps, count, rng, jitter_db=0.2)
        losses.append(loss_db(survey, taps, Auto()(survey, rng)))
    assert np.mean(losses) < limit_db


@pytest.mark.parametrize("error_deg", [0, 20])
def test_it_keeps_up_with_the_better_of_angular_and_walra(error_deg):
    # Larger errors are tried on the paper's site, in study/test_efficiency.py.
    rng, surface = np.random.default_rng(0), Surface()
    taps = region_taps(surface, rng, error_deg=error_deg)
    survey = survey_of(surface, taps, 150, rng, jitter_db=0.2)
    auto, *others = (
        loss_db(survey, taps, fit(survey, rng)) for fit in (Auto(), Angular(), Walra())
    )
    assert auto < min(others) + 0.3


@pytest.mark.parametrize("bits", [1, 2])
@pytest.mark.parametrize("direct_ratio", [0, 1, 30])
def test_a_bench_with_no_plane_waves_at_all_is_still_served(bits, direct_ratio):
    rng, surface = np.random.default_rng(0), Surface(4, 8, bits)
    taps = with_direct(gaussian_taps(rng, 1, 3, 32), rng, direct_ratio)
    survey = survey_of(surface, taps, 400, rng, jitter_db=0.2, floor=1e-11, floor_known=False)
    assert loss_db(survey, taps, Auto()(survey, rng)) < 0.5


def test_the_note_names_what_the_readings_support():
    rng, surface, single = np.random.default_rng(0), Surface(4, 8), Auto(min_share=1)

    def note(taps):
        return single(survey_of(surface, taps, 400, rng, jitter_db=0.2), rng)[0].note

    assert note(gaussian_taps(rng, 2, 3, 32)).startswith("Chose free wideband fields")
    assert "° rms" in note(region_taps(surface, rng, 2, error_deg=30))
    # Under a much stronger direct path the jitter hides which model is right.
    for _ in range(4):
        assert "at each element" in note(with_direct(gaussian_taps(rng, 2, 3, 32), rng, 100))


def test_paths_that_interfere_are_found_from_two_readings_an_element():
    # The models without interfering beams end 0.25 dB short here.
    fixed = {"patterns_per_control": 2, "phase_error_deg": 0, "jitter_db": 0.1}
    losses = []
    for bench in (Bench(seed, (10, 10), **fixed) for seed in range(5)):
        estimate = Auto()(bench_survey(bench))[0]
        design = Designer()([estimate.autocorrelation], bench.surface, 0, True)
        losses.append(bench.loss_db(design.states))
    assert np.mean(losses) < 0.15


def test_locations_that_read_different_patterns_still_share_their_phase_errors():
    rng, surface = np.random.default_rng(0), Surface(4, 8)
    taps = region_taps(surface, rng, 4, error_deg=30)
    survey = survey_of(surface, taps, 200, rng, jitter_db=0.2)
    own = np.arange(200) % 4 == np.arange(4)[:, None]
    survey = replace(survey, power=np.where(own, survey.power, np.nan))
    assert loss_db(survey, taps, Auto()(survey, rng)) < 0.3


@pytest.mark.parametrize("family", ["stripes", "codebook", "mostly off", "greedy"])
def test_it_predicts_unbalanced_patterns_about_as_well_as_its_best_model(family):
    benches = [
        Bench(seed, (4, 6), table="1 bit", family=family, jitter_db=0.1) for seed in range(3)
    ]
    scores = pd.DataFrame(map(held_out_r2, benches)).mean()
    assert scores["auto"] > scores.drop("auto").max() - 0.05


def test_with_one_reading_an_element_it_picks_a_beam_as_well_as_correlation_does():
    fixed = {"patterns_per_control": 1, "direct_db": -np.inf, "phase_error_deg": 45}
    losses = [beam_losses_db(Bench(seed, (6, 6), jitter_db=1, **fixed)) for seed in range(12)]
    auto, correlation = np.mean(losses, axis=0)
    assert auto < correlation


def test_thirty_readings_do_without_a_known_floor_or_direct_path():
    losses, verdicts = zip(*(scarce_log(seed, 30) for seed in range(2)), strict=True)
    assert max(losses) < 0.5
    assert "do not trust" not in verdicts


def test_the_estimate_does_not_depend_on_the_seed():
    rng, surface = np.random.default_rng(0), Surface(2, 3)
    survey = survey_of(surface, gaussian_taps(rng, 1, 2, 6), 20, rng)
    first, second = (Auto()(survey, seed)[0].autocorrelation for seed in (7, 8))
    np.testing.assert_array_equal(first, second)


@pytest.mark.parametrize("option", [{"oversampling": 0}, {"min_share": -0.1}])
def test_impossible_options_are_refused_by_name(option):
    with pytest.raises(SettingError, match=next(iter(option))):
        Auto(**option)
