"""Draws of the channels that fit a log about as well as its model does.

The errors of the fields w_d are drawn from their posterior in the model linearised about the fit.
Their prior is as wide as the model's error on held-out readings allows, so whatever the patterns
never probed stays unknown however well the log is predicted.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy

from irslab.arrays import ComplexArray, FloatArray
from irslab.design.controls import Controls
from irslab.field.model.dispersion import values_by_location
from irslab.field.model.fields import (
    COMPONENTS,
    PlausibleChannels,
    as_complex,
    choices_of,
    fitted_fields,
    with_constant,
)
from irslab.field.model.log_model import LogModel
from irslab.field.readings.validation import Validation
from irslab.radio.hardware.surface import Surface

DRAWS = 200
# The strongest components are uncertain. The weaker ones are carried along as they were fitted.
_UNCERTAIN_COMPONENTS = 4
# At least this share of the held-out error is taken to be noise.
_LEAST_NOISE_SHARE = 0.01
# The errors have Student's tails, since the model is not truly linear.
_DEGREES_OF_FREEDOM = 6
# A held-out slope above one partly reflects the folds' fewer readings. This share of it is kept.
_KEPT_EXCESS_SLOPE = 0.6
# A designed pattern is unlike the measured ones, which adds this error to the slope of a poor fit.
_EXTRAPOLATION_ERROR = 0.2
# Clipped readings are inferred, which adds this error to the slope, times their share.
_CLIPPING_ERROR = 0.7
# Patterns count as aligned if they vary the field this many times more than unrelated ones would.
_ALIGNED = 1.5


def draw_channels(
    model: LogModel, controls: Controls, rng: np.random.Generator
) -> tuple[PlausibleChannels, FloatArray]:
    """Return draws of the channels at the log's end, and their mean readings (locations, draws).

    Both are in units of the highest mean reading of the model's survey.
    """
    survey, validation, change = model.survey, model.validation, model.change
    values, choices = values_by_location(survey, controls), choices_of(controls, survey.patterns)
    fitted = fitted_fields(survey, model.estimates, controls)
    slopes = _draw_slopes(validation, rng)
    if clipped := model.upsets.ceiling.mean():
        slopes *= np.exp(_CLIPPING_ERROR * clipped * rng.normal(0.3, 1, DRAWS))
    shape = DRAWS, len(survey.power), COMPONENTS, choices.shape[1] + 1
    fields = np.zeros(shape, np.complex64 if np.iscomplexobj(values) else np.float32)
    constants, drawn_means = np.zeros((2, *shape[:2]))
    means = np.nanmean(survey.power, axis=1)
    # A location that shows no change may only have too few readings since then.
    stale_shares = change.chances_of_stale_model
    size = change.sizes[stale_shares.argmax()]
    stale_shares = np.maximum(stale_shares, stale_shares.max() / 2)
    for locations, read in survey.groups():
        for location in locations:
            if location == locations[0] or len(values) > 1:
                patterns = _Patterns.of(
                    with_constant(values[location % len(values), choices[read]])
                )
            measured, predicted = (
                np.sqrt(power[location, read] / means[location])
                for power in (validation.measured, validation.predicted)
            )
            errors = _Errors(np.var(measured), np.mean((measured - predicted) ** 2))
            drawn = _draw_location(fitted[location], patterns, errors, slopes, controls, rng)
            drawn[..., -1] = drawn[..., -1] - drawn @ patterns.centre
            constant = 1 - patterns.mean_power(drawn)
            if stale := round(DRAWS * stale_shares[location]):
                drawn[-stale:] = _changed(drawn[-stale:], size, rng)
            scale = means[location] / means.max()
            fields[:, location], constants[:, location] = drawn * np.sqrt(scale), scale * constant
            drawn_means[:, location] = scale * np.maximum(
                constant + patterns.mean_power(drawn), 0.1
            )
    gains = model.upsets.drift.draw_gains(DRAWS)
    fields *= np.sqrt(gains)[..., None, None]
    return PlausibleChannels(controls, values, fields, gains * constants), (gains * drawn_means).T


def plausible_channel_bytes(surface: Surface, locations: int, patterns: int) -> int:
    """Return about the most memory that the draws need."""
    columns = surface.elements + 1
    unknowns = 2 * _UNCERTAIN_COMPONENTS * columns
    draws = DRAWS * COMPONENTS * columns * (16 * locations + 64)
    return draws + 8 * (2 * patterns * unknowns + 4 * min(patterns, unknowns) ** 2)


@dataclass(frozen=True)
class _Errors:
    """Variances of a location's amplitudes, whose mean square is one.

    Attributes:
        readings: Around their mean.
        held_out: Around the model's held-out predictions.
        unaligned_share: The share of the surface's part in `readings` that it would also cause
            under patterns unrelated to the channel.
    """

    readings: float
    held_out: float
    unaligned_share: float = 1.0


@dataclass(frozen=True)
class _Patterns:
    """What the patterns that were read at a location probe.

    Attributes:
        centre: The mean z, with 0 as its last entry.
        features: Each z less the centre.
        moments: Their second moments.
        unprobed: As columns, the directions that no reading tests, held out or not. Patterns such
            as stripes keep to a subspace, and a model may guess the rest from the layout. Few
            random patterns leave a rest too, but there each held-out pattern tests the guess.
    """

    centre: ComplexArray
    features: ComplexArray
    moments: ComplexArray
    unprobed: ComplexArray

    @classmethod
    def of(cls, vectors: ComplexArray) -> Self:
        """Describe the patterns whose vectors z are the rows of `vectors`."""
        centre = np.append(vectors[:, :-1].mean(axis=0), 0)
        features = vectors - centre
        moments = features.T @ features.conj() / len(features)
        values, directions = scipy.linalg.eigh(moments.conj(), driver="evd")
        varied = values >= 1e-9 * values[-1]
        keep_to_a_subspace = varied.sum() < 0.8 * len(features)
        return cls(centre, features, moments, directions[:, ~varied & keep_to_a_subspace])

    def mean_power(self, fields: ComplexArray) -> FloatArray:
        """Return the mean power of each draw's w_d over the patterns."""
        rows = fields.reshape(-1, len(self.centre)).copy()
        rows[:, -1] = rows[:, -1] + rows @ self.centre
        return np.sum(((rows @ self.moments) * rows.conj()).real.reshape(len(fields), -1), axis=1)


def _draw_slopes(validation: Validation, rng: np.random.Generator) -> FloatArray:
    """Return draws of the share of the model's effect that is real."""
    slope, error = validation.slope
    unexplained = np.clip(validation.unexplained, 0, 1)
    error = np.hypot(error, _EXTRAPOLATION_ERROR * np.sqrt(unexplained))
    slope = min(slope, 1 + _KEPT_EXCESS_SLOPE * (slope - 1))
    return np.clip(slope + error * rng.normal(size=DRAWS), 0, 2)


def _draw_location(
    fitted: ComplexArray,
    patterns: _Patterns,
    errors: _Errors,
    slopes: FloatArray,
    controls: Controls,
    rng: np.random.Generator,
) -> ComplexArray:
    """Return one location's draws of the w_d. The last entry of each is its mean response."""
    centre, features = patterns.centre, patterns.features
    responses = features @ fitted.T + fitted @ centre
    varying = np.var(responses, axis=0)
    fitted = fitted.astype(features.dtype)
    fitted[:, -1] = responses.mean(axis=0)

    # Each control is taken to matter as much as those directions do that the patterns probed.
    probed = max(np.sum(np.abs(features[:, :-1]) ** 2) / len(features), 1e-9)
    widths = np.append(np.full(len(centre) - 1, 1 / probed), controls.has_constant)
    count = min(_UNCERTAIN_COMPONENTS, max(np.sum(varying > 0.02 * varying.max()), 1))
    unprobed = fitted @ patterns.unprobed.conj() @ patterns.unprobed.T
    energies = varying + probed * np.mean(np.abs(unprobed) ** 2, axis=1) + 1e-12
    # Patterns that a search has aligned with the channel vary the field far more than others do,
    # and that is no sign of a stronger channel.
    unaligned = probed * np.sum(np.abs(fitted[:, :-1]) ** 2) / max(len(centre) - 1, 1)
    share = min(_ALIGNED * unaligned / (varying.sum() + 1e-12) + 1e-6, 1)
    errors = replace(errors, unaligned_share=share)
    widths = np.sqrt(np.outer(share * energies[:count], widths))
    amplitudes = np.sqrt(np.sum(np.abs(responses) ** 2, axis=1) + 1e-12)
    if np.iscomplexobj(features):
        widths /= np.sqrt(2)
    turns = responses[:, :count] / np.maximum(amplitudes, 0.3)[:, None]
    jacobian = (turns[..., None] * features.conj()[:, None] * widths).reshape(len(features), -1)
    deviations = _posterior_deviations(jacobian.view(float), errors, rng)

    # The held-out slope scales a cross term by itself, and the surface's own power by its root.
    fields = fitted - rng.random((DRAWS, 1, 1)) * unprobed
    fields[..., :-1] *= (slopes ** (1 / (1 + min(varying.sum(), 1))))[:, None, None]
    changes = deviations.view(fields.dtype).reshape(DRAWS, *widths.shape) * widths
    fields[:, :count] += _without_rotations(changes, fitted[:count])
    return fields


def _without_rotations(changes: ComplexArray, fields: ComplexArray) -> ComplexArray:
    """Take out of each change of the w_d the part that only turns them into one another.

    That changes no power, so no reading limits it, but a straight step along it lengthens them.
    """
    energies, basis = np.linalg.eigh(fields @ fields.conj().T)
    rows = basis.conj().T @ fields
    overlaps = basis.conj().T @ changes @ rows.conj().T
    turns = (overlaps - overlaps.conj().swapaxes(1, 2)) / (np.add.outer(energies, energies) + 1e-12)
    return changes - basis @ turns @ rows


def _posterior_deviations(
    jacobian: FloatArray, errors: _Errors, rng: np.random.Generator
) -> FloatArray:
    """Return draws (draws, unknowns) of x less its posterior mean, in y = Jx + noise."""
    count, unknowns = jacobian.shape
    gram = jacobian @ jacobian.T if count < unknowns else jacobian.T @ jacobian
    values, vectors = scipy.linalg.eigh(gram, driver="evd")
    values = np.maximum(values, 1e-12 * values[-1] + 1e-60)
    prior, noise = _prior_and_noise(np.pad(values, (0, count - len(values))), errors)
    draws = rng.normal(size=(DRAWS, unknowns))
    draws /= np.sqrt(rng.chisquare(_DEGREES_OF_FREEDOM, (DRAWS, 1)) / _DEGREES_OF_FREEDOM)
    settled = 1 - np.sqrt(noise / (prior * values + noise))
    if count < unknowns:
        draws -= (draws @ jacobian.T @ vectors * (settled / values)) @ vectors.T @ jacobian
    else:
        draws -= (draws @ vectors * settled) @ vectors.T
    return np.sqrt(prior) * draws


def _prior_and_noise(values: FloatArray, errors: _Errors) -> tuple[float, float]:
    """Return the variances of x and of the noise that give the held-out error, with x's the widest.

    In a linear Gaussian model that error is about the harmonic mean of the variances of y along
    the eigenvectors of JJᵀ. `values` are the eigenvalues.
    """
    target = max(errors.held_out, 1e-12)
    least_noise = _LEAST_NOISE_SHARE * target
    # Along this path the error grows: first the prior widens, and then the noise rises.
    noises = np.append(np.full(200, least_noise), np.geomspace(least_noise, target, 200))
    # The surface may cause all the variance that the noise does not, which is more than a cautious
    # fit gives it. That variance is itself uncertain.
    signal = errors.readings * (1 + np.sqrt(8 / len(values))) - noises
    priors = np.clip(errors.unaligned_share * signal / values.mean(), 1, 1e12)
    priors[:200] = np.geomspace(1e-6, priors[0], 200)
    held_out = 1 / np.mean(1 / (np.outer(priors, values) + noises[:, None]), axis=1)
    step = np.append(held_out[:-1] >= target, True).argmax()
    return float(priors[step]), float(noises[step])


def _changed(fields: ComplexArray, size: float, rng: np.random.Generator) -> ComplexArray:
    """Return fields after a change of about some size.

    The direct path turns. In some draws it also fades, and in some other paths take over. These
    are the same draws at every location.
    """
    turn, fading, renewal = np.minimum(1.6 * np.sqrt(size) * rng.random((3, len(fields), 1)), 1)
    kind = np.arange(len(fields))[::-1, None] % 3
    fading, renewal = 0.9 * fading * (kind == 1), renewal**0.5 * (kind == 2)
    paths, direct = fields[..., :-1], fields[..., -1]
    others = rng.permuted(paths, axis=2) * rng.choice([-1, 1], paths.shape)
    paths = np.sqrt(1 - renewal**2)[..., None] * paths + renewal[..., None] * others
    if np.iscomplexobj(fields):
        direct = direct * np.exp(1j * np.pi * turn * rng.choice([-1, 1], turn.shape))
    else:
        # Two real components are the parts of one complex field.
        pairs = as_complex(fields)[..., -1] * np.exp(1j * np.pi * turn)
        direct = np.ascontiguousarray(pairs).view(float)
    return np.concatenate([paths, ((1 - fading) * direct)[..., None]], axis=2)
