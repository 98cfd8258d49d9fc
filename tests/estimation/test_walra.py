from dataclasses import replace

import numpy as np
import pytest
from benchmarks.baselines import DenseForm, PlainGramForm, algorithm_1, progressive
from hypothesis import given
from hypothesis import strategies as st
from worlds import channels_of, db, gaussian

from irslab import Designer, Surface, Survey, Walra, cascade, measure, random_patterns
from irslab.estimation.walra.as_printed import printed_objective
from irslab.estimation.walra.gram import Gram


def clean(rng, surface, rank, count, direct=False, locations=1):
    """Return a noiseless survey of gains near 1e-12, and the R that it can reveal."""
    channels = channels_of(
        surface, 1e-7 * gaussian(rng, locations, rank, surface.elements + direct)
    )
    patterns = random_patterns(surface, count, rng)
    power = channels.gains(surface.reflection(patterns, direct))
    truth = channels.autocorrelations()
    return Survey(surface, patterns, power, 0.0, direct), truth.real if surface.bits == 1 else truth


def error(found, truth):
    return np.linalg.norm(found - truth) / np.linalg.norm(truth)


@pytest.mark.parametrize("bits", [1, 2, 3])
@pytest.mark.parametrize("power_w", [1.0, 0.05])
def test_the_gram_form_equals_the_papers_dense_form(rng, bits, power_w):
    survey, _ = clean(rng, Surface(3, 4, bits), 2, 40)
    survey = replace(survey, power=survey.power * power_w, transmit_power_w=power_w)
    (estimate,) = Walra(rank=2)(survey)
    # ρ weighs errors of gain, as it does at the paper's P0 = 1 W, whatever the power is.
    dense = DenseForm(survey.reflections, 10, exact_weights=True)
    matrix, objectives = algorithm_1(dense, survey.power[0] / power_w, 2)
    assert error(estimate.autocorrelation, matrix) < 1e-8
    assert estimate.objective[1:] / objectives == pytest.approx(1, rel=1e-6)


def test_the_papers_printed_weights_are_close_to_the_exact_ones(rng):
    survey, _ = clean(rng, Surface(4, 4), 2, 60)
    printed, _ = algorithm_1(DenseForm(survey.reflections, 10), survey.power[0], 2)
    assert 1e-9 < error(Walra(rank=2)(survey)[0].autocorrelation, printed) < 1e-3


@pytest.mark.parametrize("penalty", [10, 0.01])
def test_the_algorithm_as_printed_equals_the_dense_form_step_by_step(rng, penalty):
    survey, _ = clean(rng, Surface(3, 4), 2, 40)
    _, objectives = algorithm_1(DenseForm(survey.reflections, penalty), survey.power[0], 2)
    gram = Gram.of(survey.reflections, penalty, False)
    printed = printed_objective(gram, survey.gains[0], 2, 20, penalty)
    assert printed[1:] / objectives == pytest.approx(1, rel=1e-6)


@given(
    st.integers(0, 999), st.integers(1, 3), st.integers(1, 80), st.none() | st.integers(1, 20),
    st.booleans(), st.booleans(),
)  # fmt: skip
def test_the_objective_never_rises_whatever_the_readings(seed, bits, count, rank, direct, known):
    rng, surface = np.random.default_rng(seed), Surface(3, 3, bits)
    power = rng.exponential(size=(1, count))
    survey = Survey(
        surface, random_patterns(surface, count, rng), power, 0.9 if known else None, direct
    )
    objective = Walra(rank, iterations=6, exact=True)(survey)[0].objective
    assert np.diff(objective).max() <= 1e-9 * np.sum(power**2)


@pytest.mark.parametrize("bits", [1, 2])
@pytest.mark.parametrize("walra", [Walra(2, iterations=400), Walra(exact=True), Walra()])
def test_a_low_rank_r_is_recovered_from_enough_clean_readings(rng, bits, walra):
    survey, truth = clean(rng, Surface(4, 6, bits), 2, 260)
    (estimate,) = walra(survey)
    assert error(estimate.autocorrelation, truth[0]) < 0.02
    assert 2 <= estimate.rank <= 6
    assert np.iscomplexobj(estimate.autocorrelation) == (bits > 1)


@pytest.mark.parametrize("exact", [False, True])
def test_a_direct_path_and_an_unknown_floor_are_fitted(rng, exact):
    survey, _ = clean(rng, Surface(4, 4), 2, 300, direct=True)
    survey = replace(survey, power=survey.power + 5e-12, noise_floor=None)
    (estimate,) = Walra(exact=exact)(survey.of_patterns(np.arange(200)))
    assert estimate.floor / 5e-12 == pytest.approx(1, abs=0.02)
    assert estimate.predict(survey.reflections[200:]) / survey.power[0, 200:] == pytest.approx(
        1, abs=0.01
    )


def test_each_location_uses_only_the_patterns_that_it_read(rng):
    survey, _ = clean(rng, Surface(3, 3), 1, 60, locations=3)
    power = survey.power.copy()
    power[1, ::3] = power[2] = np.nan
    _, partial, unread = Walra(exact=True)(replace(survey, power=power))
    alone = Walra(exact=True)(survey.of_patterns(~np.isnan(power[1])))[1]
    assert error(partial.autocorrelation, alone.autocorrelation) < 1e-9
    assert (unread.stop_reason, unread.autocorrelation.any()) == ("no readings", False)


def test_exact_refinement_is_the_plain_algorithm(rng):
    survey, _ = clean(rng, Surface(4, 4), 3, 120)
    # Both stop at rank 8. From rank 9 the plain objective rises, and ours takes its guarded step.
    (estimate,) = Walra(exact=True, tolerance=0.01)(survey)
    plain = progressive(PlainGramForm(survey.reflections, 10), survey.gains[0], 0.01)
    assert error(estimate.autocorrelation, plain) < 1e-6
    assert estimate.stop_reason == "estimate settled"
    assert len(estimate.objective) == 1 + 20 * estimate.rank


@pytest.mark.parametrize(("bits", "count"), [(2, 300), (1, 400)])
def test_the_fast_path_is_as_good_as_the_exact_one_on_clementi(clementi, rng, bits, count):
    surface = Surface(bits=bits)
    channels = cascade(clementi.at([0, 4, 8]), surface)
    truths = channels.autocorrelations().real if bits == 1 else channels.autocorrelations()
    errors, gains = np.zeros(2), np.zeros(2)
    for _ in range(3):
        survey = measure(channels, random_patterns(surface, count, rng), rng)
        for exact in (0, 1):
            matrices = [each.autocorrelation for each in Walra(exact=bool(exact))(survey)]
            errors[exact] += np.mean(list(map(error, matrices, truths))) / 3
            states = Designer()(matrices, bits, np.random.default_rng(0)).states
            gains[exact] += db(channels.gains(surface.reflection(states)).mean()) / 3
    assert errors[0] == pytest.approx(errors[1], abs=0.02)
    assert gains[0] == pytest.approx(gains[1], abs=0.05)


@pytest.mark.parametrize("count", [32, 100, 300])
def test_rounding_noise_does_not_keep_the_fast_path_from_stopping(clementi, rng, count):
    survey = measure(cascade(clementi, Surface()), random_patterns(Surface(), count, rng), rng)
    assert max(estimate.rank for estimate in Walra()(survey)) < 25


@pytest.mark.parametrize("bits", [1, 2])
def test_more_patterns_than_a_small_surface_has_do_not_upset_the_fast_path(rng, bits):
    survey, _ = clean(rng, Surface(2, 2, bits), 1, 500)
    noisy = replace(survey, power=survey.power * (1 + 0.05 * rng.standard_normal(500)))
    predicted = Walra()(noisy)[0].predict(survey.reflections)
    assert error(predicted, survey.power[0]) < 0.02


def test_as_many_one_bit_patterns_as_elements_do_not_blow_the_estimate_up(clementi, rng):
    channels = cascade(clementi, Surface(bits=1))
    truths = channels.autocorrelations().real
    for _ in range(6):
        survey = measure(channels, random_patterns(channels.surface, 64, rng), rng)
        matrices = [each.autocorrelation for each in Walra(rank=20)(survey)]
        assert max(map(error, matrices, truths)) < 1.5
