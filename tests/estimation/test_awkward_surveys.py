"""What `angular`, `auto` and `neural` owe to any survey, however poor."""

from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plane_waves import region_taps, survey_of

from irslab.estimation.angular import Angular
from irslab.estimation.auto import Auto
from irslab.estimation.neural import Neural
from irslab.radio.hardware.surface import Surface
from irslab.radio.survey.readings import Survey

pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.parametrize(
        "estimator",
        [
            pytest.param(Angular(), id="angular"),
            pytest.param(Auto(), id="auto"),
            pytest.param(
                Neural(max_epochs=20, final_epochs=5),
                id="neural",
                marks=pytest.mark.skipif(
                    find_spec("tensorflow") is None,
                    reason="needs TensorFlow, from the extra 'neural'",
                ),
            ),
        ],
    ),
]


@st.composite
def surveys(draw):
    surface = Surface(draw(st.integers(1, 3)), draw(st.integers(1, 4)), draw(st.integers(1, 3)))
    shape = draw(st.integers(1, 3)), draw(st.sampled_from([1, 2, 5, 12, 60]))
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    scale = draw(st.sampled_from([0.0, 1e-18, 1.0, 1e9]))
    power = scale * (1 + draw(st.sampled_from([0.0, 0.01, 10.0])) * rng.random(shape))
    power[rng.random(shape) < draw(st.sampled_from([0.0, 0.3, 0.95]))] = np.nan
    patterns = rng.integers(surface.levels, size=(shape[1], surface.elements))
    floor = draw(st.sampled_from([None, 0.0, scale, 20 * scale]))
    # A survey must have a reading, but one of its folds may have none: so add one, and cut it off.
    patterns, power = np.vstack([patterns, patterns[:1]]), np.insert(power, shape[1], 1.0, axis=1)
    return Survey(surface, patterns, power, floor, draw(st.booleans())).of_patterns(slice(-1))


@given(survey=surveys())
def test_every_location_gets_a_finite_hermitian_matrix(estimator, survey):
    estimates = estimator(survey, np.random.default_rng(0))
    for estimate, power in zip(estimates, survey.power, strict=True):
        matrix = estimate.autocorrelation
        assert matrix.shape == 2 * survey.reflections.shape[1:]
        assert np.isfinite(matrix).all() and np.isfinite(estimate.floor)
        assert np.abs(matrix - matrix.conj().T).max() <= 1e-12 * np.abs(matrix).max()
        assert np.isrealobj(matrix) or survey.surface.bits > 1
        assert estimate.floor == 0 or survey.noise_floor is None
        assert not matrix.any() or not np.isnan(power).all()


@pytest.mark.parametrize(("scale", "tolerance"), [(1.0, 0.0), (10**13.7, 1e-3)])
def test_the_estimate_repeats_and_follows_the_unit_of_power(estimator, scale, tolerance):
    rng, surface = np.random.default_rng(0), Surface(4, 4)
    survey = survey_of(surface, region_taps(surface, rng, 2, 20), 100, rng, 0.2, floor_known=False)
    first, second = (
        np.array([e.autocorrelation for e in estimator(part, np.random.default_rng(1))])
        for part in (survey, replace(survey, power=scale * survey.power))
    )
    assert np.linalg.norm(second / scale - first) <= tolerance * np.linalg.norm(first)
