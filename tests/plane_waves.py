"""Synthetic channels made of plane waves, and the surveys that they give."""

import numpy as np

from irslab.design.designer import Designer
from irslab.radio.survey.readings import Survey

AMPLITUDE = 1e-6


def wave(surface, right, up):
    """Return the response of each element to a plane wave with these summed direction cosines."""
    return np.exp(2j * np.pi * surface.offsets_wavelengths() @ [right, up])


def region_taps(surface, rng, locations=9, error_deg=0.0):
    """Return taps (locations, 3, elements): a path that drifts over the region, and two echoes."""
    directions = rng.uniform(-1, 1, (3, 2)) + rng.uniform(-0.1, 0.1, (locations, 3, 2))
    taps = np.array([[wave(surface, *path) for path in paths] for paths in directions])
    errors = np.exp(1j * np.radians(error_deg) * rng.normal(size=surface.elements))
    return AMPLITUDE * taps * np.array([1.0, 0.4, 0.2])[:, None] * errors


def gaussian_taps(rng, *shape):
    return AMPLITUDE * (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def with_direct(taps, rng, ratio):
    """Append a direct path with about `ratio` times the power that a random pattern reflects."""
    phases = np.exp(2j * np.pi * rng.random(taps.shape[:2]))
    direct = np.sqrt(ratio) * np.linalg.norm(taps, axis=2) * phases
    return np.concatenate([taps, direct[..., None]], axis=2)


def matrices_of(taps):
    return taps.conj().swapaxes(1, 2) @ taps


def survey_of(surface, taps, count, rng, jitter_db=0.0, floor=0.0, floor_known=True):
    direct_path = taps.shape[2] > surface.elements
    patterns = rng.integers(surface.levels, size=(count, surface.elements))
    power = np.sum(np.abs(taps @ surface.reflection(patterns, direct_path).T) ** 2, axis=1) + floor
    power *= 10 ** (jitter_db * rng.normal(size=power.shape) / 10)
    return Survey(surface, patterns, power, floor if floor_known else None, direct_path)


def loss_db(survey, taps, estimates):
    """Return how far the design from the estimates falls under the design from the truth."""

    def gain(matrices):
        rng = np.random.default_rng(0)
        states = Designer()(matrices, survey.surface.bits, rng, survey.direct_path).states
        return np.sum(np.abs(taps @ survey.surface.reflection(states, survey.direct_path)) ** 2)

    return 10 * np.log10(gain(matrices_of(taps)) / gain([e.autocorrelation for e in estimates]))


def relative_error(estimates, truth):
    return np.linalg.norm([e.autocorrelation for e in estimates] - truth) / np.linalg.norm(truth)
