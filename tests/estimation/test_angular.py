import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plane_waves import (
    AMPLITUDE,
    gaussian_taps,
    loss_db,
    matrices_of,
    region_taps,
    relative_error,
    survey_of,
    wave,
)
from scipy.optimize import nnls

from irslab.errors import SettingError
from irslab.estimation.angular import Angular
from irslab.estimation.angular.steering import SteeringGrid
from irslab.radio.hardware.surface import Surface
from irslab.radio.survey.readings import Survey


def dictionary(rows, cols, oversampling):
    def axis(size):
        points = size * oversampling if size > 1 else 1
        return np.exp(2j * np.pi * np.outer(np.arange(points), np.arange(size)) / points)

    return np.kron(axis(rows), axis(cols))


@given(st.integers(1, 5), st.integers(1, 5), st.integers(1, 4), st.booleans())
def test_the_fft_gives_what_the_explicit_dictionary_does(rows, cols, oversampling, direct_path):
    surface = Surface(rows, cols, 3)
    states = np.random.default_rng(0).integers(8, size=(7, surface.elements))
    grid, atoms = SteeringGrid(surface, oversampling), dictionary(rows, cols, oversampling)
    np.testing.assert_allclose(grid.vectors(np.arange(len(atoms))), atoms, atol=1e-12)
    np.testing.assert_allclose(
        grid.powers(surface.reflection(states, direct_path)),
        np.abs(surface.reflection(states) @ atoms.conj().T) ** 2,
        atol=1e-9,
    )
    weights, reflections = np.arange(7) - 2.5, surface.reflection(states)
    np.testing.assert_allclose(
        grid.from_coarse(weights @ grid.coarse.powers(reflections)),
        weights @ np.abs(reflections @ atoms.conj().T) ** 2,
        atol=1e-8,
    )


@pytest.mark.parametrize("bits", [1, 2])
@pytest.mark.parametrize("floor_known", [True, False])
def test_the_working_set_reaches_the_optimum_over_the_whole_dictionary(bits, floor_known):
    rng, surface = np.random.default_rng(0), Surface(4, 5, bits)
    survey = survey_of(surface, gaussian_taps(rng, 1, 2, 20), 120, rng, floor_known=floor_known)
    columns = np.abs(survey.reflections @ dictionary(4, 5, 4).conj().T) ** 2
    if not floor_known:
        columns = np.column_stack([columns, np.ones(120)])
    reference = columns @ nnls(columns, survey.gains[0] / AMPLITUDE**2)[0]
    (estimate,) = Angular(tolerance=0)(survey, rng)
    fitted = estimate.predict(survey.reflections) / AMPLITUDE**2
    np.testing.assert_allclose(fitted, reference, rtol=1e-6)


@pytest.mark.parametrize("bits", [1, 2, 3])
@pytest.mark.parametrize(("rows", "cols"), [(8, 8), (1, 16), (16, 1), (4, 8)])
def test_two_waves_on_the_grid_are_recovered_exactly_with_the_floor(rows, cols, bits):
    rng, surface = np.random.default_rng(0), Surface(rows, cols, bits)
    taps = AMPLITUDE * np.array([[wave(surface, 0.25, -0.5), 0.5 * wave(surface, -0.75, 0.125)]])
    survey = survey_of(surface, taps, 80, rng, floor=3e-12, floor_known=False)
    (estimate,) = Angular(tolerance=0)(survey, rng)
    truth = matrices_of(taps)
    assert relative_error([estimate], truth.real if bits == 1 else truth) < 1e-6
    assert estimate.floor / 3e-12 == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize("direct", [0.5j, -4.0])
def test_a_direct_path_is_recovered_with_its_phase_against_the_wave(direct):
    rng, surface = np.random.default_rng(0), Surface(4, 8)
    taps = AMPLITUDE * np.append(wave(surface, 0.25, -0.5), direct)[None, None]
    estimates = Angular()(survey_of(surface, taps, 100, rng), rng)
    assert relative_error(estimates, matrices_of(taps)) < 0.01


def test_under_a_dominant_direct_path_only_the_diagonal_stays_unknown():
    # The cross terms take either sign, so sparsity no longer settles the fit: this needs more
    # readings than the model's 7 × 15 + 2 × 32 dimensions. No pattern can probe the diagonal.
    rng, surface = np.random.default_rng(0), Surface(4, 8)
    taps = AMPLITUDE * np.append(wave(surface, 0.25, -0.5), 30 + 30j)[None, None]
    (estimate,) = Angular()(survey_of(surface, taps, 250, rng), rng)
    off_diagonal = ~np.eye(33, dtype=bool)
    truth = matrices_of(taps)[0][off_diagonal]
    error = estimate.autocorrelation[off_diagonal] - truth
    assert np.linalg.norm(error) < 0.01 * np.linalg.norm(truth)


@pytest.mark.parametrize("spacing", [0.2, 0.5, 0.8])
def test_thirty_readings_cover_a_region_at_any_spacing(spacing):
    rng, surface = np.random.default_rng(0), Surface(spacing_wavelengths=spacing)
    losses = []
    for _ in range(5):
        taps = region_taps(surface, rng)
        survey = survey_of(surface, taps, 30, rng, jitter_db=0.2)
        losses.append(loss_db(survey, taps, Angular()(survey, rng)))
    assert np.mean(losses) < 0.3


@pytest.mark.parametrize("option", [{"oversampling": 0}, {"oversampling": 2.5}, {"tolerance": 1}])
def test_impossible_options_are_refused_by_name(option):
    with pytest.raises(SettingError, match=next(iter(option))):
        Angular(**option)


def test_a_surface_of_1024_elements_needs_only_128_readings():
    rng, surface = np.random.default_rng(0), Surface(32, 32)
    taps = region_taps(surface, rng, 1)
    survey = survey_of(surface, taps, 128, rng, jitter_db=0.2)
    assert relative_error(Angular()(survey, rng), matrices_of(taps)) < 0.2


@pytest.mark.parametrize("direct_path", [False, True])
def test_a_beam_that_wired_blocks_cancel_gets_no_weight(direct_path):
    surface = Surface(4, 8, 2, group_rows=2, group_cols=2)
    for seed in range(20):
        rng = np.random.default_rng(seed)
        blocks = rng.integers(4, size=(16, 2, 4))
        patterns = blocks.repeat(2, axis=1).repeat(2, axis=2).reshape(16, -1)
        survey = Survey(surface, patterns, rng.exponential(size=(3, 16)), None, direct_path)
        for estimate in Angular()(survey):
            assert np.abs(estimate.autocorrelation).max() < 1e6
