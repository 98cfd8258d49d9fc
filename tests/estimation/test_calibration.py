import numpy as np
import pytest
from plane_waves import (
    AMPLITUDE,
    matrices_of,
    region_taps,
    relative_error,
    survey_of,
    wave,
)
from scipy.stats import multivariate_normal

from irslab.estimation.angular import Angular
from irslab.estimation.auto.calibration import calibrate, initial_offsets
from irslab.estimation.estimate import Estimate
from irslab.estimation.ridge import ridge_by_evidence
from irslab.radio.hardware.surface import Surface


def test_the_ridge_is_the_posterior_mean_under_the_likeliest_variances():
    rng = np.random.default_rng(0)
    design = rng.normal(size=(30, 12))
    target = design @ rng.normal(size=12) + 3 * rng.normal(size=30)

    def likelihood(ridge):
        shape = design @ design.T / ridge + np.eye(30)
        noise = target @ np.linalg.solve(shape, target) / 30
        return multivariate_normal(cov=noise * shape).logpdf(target)

    ridge = max(np.logspace(-2, 3, 300), key=likelihood)
    reference = np.linalg.solve(design.T @ design + ridge * np.eye(12), design.T @ target)
    solved, _ = ridge_by_evidence(design.T @ design, target @ design, target @ target, 30)
    assert np.linalg.norm(solved - reference) < 0.05 * np.linalg.norm(reference)


@pytest.mark.parametrize("bits", [1, 2])
def test_phase_errors_shared_by_the_locations_are_fitted_away(bits):
    rng, surface = np.random.default_rng(0), Surface(bits=bits)
    taps = region_taps(surface, rng, error_deg=30)
    survey = survey_of(surface, taps, 150, rng, jitter_db=0.1)
    truth = matrices_of(taps).real if bits == 1 else matrices_of(taps)
    assert relative_error(Angular()(survey), truth) > 0.4
    assert relative_error(calibrate(survey, np.zeros(64), 4).estimates(survey), truth) < 0.15


@pytest.mark.parametrize("error_deg", [0, 15, 30])
def test_the_note_gives_the_size_of_the_errors(error_deg):
    rng, surface = np.random.default_rng(0), Surface()
    survey = survey_of(surface, region_taps(surface, rng, error_deg=error_deg), 150, rng, 0.1)
    note = calibrate(survey, np.zeros(64), 4).estimates(survey)[0].note
    assert float(note.removesuffix("° rms")) == pytest.approx(error_deg, rel=0.2, abs=3)


def test_the_offsets_of_one_bent_wave_are_its_bends_without_the_ramp():
    surface = Surface(4, 8)
    right, up = surface.offsets_wavelengths().T
    bends = 0.3 * (right**2 - np.mean(right**2)) + 0.4 * right * up
    taps = AMPLITUDE * (wave(surface, 0.25, -0.5) * np.exp(1j * bends))[None, None]
    offsets = initial_offsets([Estimate(matrices_of(taps)[0])], surface, 4)
    np.testing.assert_allclose(offsets - offsets.mean(), bends, atol=1e-9)
