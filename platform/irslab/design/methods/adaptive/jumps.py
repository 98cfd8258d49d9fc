"""The sampler's large moves: one beam of each location jumps to any direction on a grid."""

from dataclasses import replace

import numpy as np

from irslab.arrays import ComplexArray, FloatArray, IntArray
from irslab.design.methods.adaptive.chains import STRAY_SHARE, Chains, gain_cost
from irslab.design.methods.adaptive.model import BEAMS, OVERSAMPLING, Guess, phasors, power_of
from irslab.estimation.angular.steering import SteeringGrid

# Directions are proposed from at most this many patterns, and accepted on all of them.
MOST_PATTERNS = 128
# An offer is judged before it has been refined, so it is given this start in log-likelihood.
_HEAD_START = 2.0
# How freely the floor follows a new beam where the noise floor is known and there is no other.
_FLOOR_FREEDOM = 0.7
# The rough fit on the grid counts as erring by at least this share of the swing.
_GRID_ERROR = 0.25
_MOST_GAIN = 3.0
# Smaller exponentials would be subnormal in single precision, which is slow.
_LEAST_LOG = -30


def jump(chains: Chains, moved: IntArray, beam: int, field: int, panels: range) -> None:
    """Offer a new direction and gain for one beam of each location (Metropolis and Hastings).

    Args:
        chains: Changed in place where the offer is accepted.
        moved: The indices of the chains that try.
        beam: The beam that is taken out of all fields.
        field: The field that the new beam goes into.
        panels: Those whose beam jumps. Several take one plane wave, as if one under the other.
    """
    model, guess, readings = chains.model, chains.guess, chains.readings
    now = model.predict(Guess(*(each[moved] for each in guess)), readings.reflections)
    beams, size = BEAMS * np.array(panels) + beam, model.surface.panel_elements
    grid = SteeringGrid(replace(model.surface, panels=len(panels)), OVERSAMPLING)
    elements = slice(panels.start * size, panels.stop * size)
    reflections, old_floor = readings.reflections[:, elements], guess.floor[moved] ** 2
    old_gains, rests = guess.complex_gains[moved][..., beams], now.fields
    for k, (panel, part) in enumerate(
        zip(panels, np.split(reflections, len(panels), 1), strict=True)
    ):
        rests = rests - old_gains[..., k, None] * (now.beams[:, :, panel, beam, None] @ part.T)
    # The power without the beam, and the field that the new one interferes with.
    without = now.amplitudes**2 + (power_of(rests) - power_of(now.fields)).sum(axis=2)
    rest, scale = rests[:, :, field], chains.gain_scales[field, beams[0]]
    turned = phasors(guess.offsets[moved, elements])[:, None] * reflections

    evidence, gains = _fit_every_direction(chains, grid, turned, rest, without, scale)
    centres, log_prior = _draw_centres(chains, grid, evidence)
    picked = _draw(evidence + log_prior[:, None], chains.rng)
    directions = _grid_directions(grid)[picked]
    # The grid counts phases from the first element, and the model from each panel's middle.
    firsts = model.positions[:, 0] - np.outer(range(len(panels)), [model.surface.rows, 0])
    turns = np.stack([directions @ first for first in firsts.astype(np.float32)], axis=-1)
    gain = _at(gains, picked)[..., None] * phasors(turns)

    waves = gain[..., None] * phasors(-directions @ model.positions)[:, :, None]
    added = waves.reshape(*picked.shape, -1) @ turned.mT
    power = without - power_of(rest) + power_of(rest + added)
    weights, freedom = _weights(chains, slice(None))
    shift = freedom * np.vecdot(weights, readings.amplitudes**2 - power)
    floor = np.maximum(old_floor + shift, 0)
    amplitudes = np.sqrt(np.maximum(power + (floor - old_floor)[..., None], 0))
    misfit_ratio = chains.misfit(now.amplitudes) / chains.misfit(amplitudes)
    origin = _grid_index(grid, guess.directions[moved, :, beams[0]])
    log_odds = (
        readings.degrees_of_freedom / 2 * np.log(misfit_ratio)
        + gain_cost(power_of(old_gains), chains.gain_scales[:, beams]).sum(axis=(-2, -1))
        - gain_cost(power_of(gain), scale).sum(axis=-1)
        + _at(evidence, origin)
        - _at(evidence, picked)
    )
    accepted = np.nonzero(log_odds + _HEAD_START > -chains.rng.exponential(size=log_odds.shape))
    chain, location = moved[accepted[0]], accepted[1]
    guess.floor[chain, location] = np.sqrt(floor[accepted])
    jumped = chain[:, None], location[:, None]
    guess.directions[*jumped, beams] = directions[accepted][:, None]
    guess.complex_gains[*jumped, :, beams] = 0
    guess.complex_gains[*jumped, field, beams] = gain[accepted]
    # Panels share a centre only where the readings bore that out.
    agree = (len(panels) == 1) | (2 * np.bincount(accepted[0], None, len(moved)) > len(weights))
    chains.centres[moved[agree, None], 0, beams] = centres[agree, None]


def _weights(chains: Chains, used: slice) -> tuple[FloatArray, FloatArray]:
    """Return the weights of errors in the power, and what turns their sum into the floor's change.

    They make those errors count as errors in the amplitude do, except in the deepest fades.
    """
    power, given = chains.readings.amplitudes[:, used] ** 2, chains.readings.weights[:, used]
    weights = given / (np.maximum(4 * power, np.median(power, axis=1, keepdims=True)) + 1e-6)
    freedom = np.where(chains.model.constant > 0, np.float32(1), np.float32(_FLOOR_FREEDOM))
    return weights, freedom / (weights.sum(axis=-1) + 1e-12)


def _fit_every_direction(
    chains: Chains,
    grid: SteeringGrid,
    turned: ComplexArray,
    rest: ComplexArray,
    without: FloatArray,
    scale: FloatArray,
) -> tuple[FloatArray, ComplexArray]:
    """Return each direction's log-evidence and best gain g, shape (chains, locations, grid).

    A beam with the response z adds its own power |gz|² and a beat 2·Re(conj(rest)·gz) to the
    readings. The two are fitted as if they were uncorrelated, and the better gain is kept.

    Args:
        chains: Holds the readings.
        grid: The directions.
        turned: The reflections with each chain's offsets, shape (chains, patterns, elements).
        rest: The field without the beam, shape (chains, locations, patterns).
        without: The power without it.
        scale: The scale of the gain's prior.
    """
    used = slice(None, None, -(-turned.shape[1] // MOST_PATTERNS))
    responses, rest = grid.responses(turned[:, used]), rest[..., used]
    powers, (weights, freedom) = power_of(responses), _weights(chains, used)
    residuals = (chains.readings.amplitudes**2 - without)[..., used]
    pulls = weights * (residuals - (freedom * np.vecdot(weights, residuals))[..., None])
    own, beat = pulls @ powers, (pulls * rest.conj()) @ responses
    own_norm = np.maximum(weights @ powers**2 - freedom[:, None] * (weights @ powers) ** 2, 1e-12)
    beat_size, beat_norm = np.abs(beat) + 1e-20, (weights * power_of(rest)) @ powers + 1e-12

    sizes = np.minimum([np.sqrt(np.maximum(own, 0) / own_norm), beat_size / beat_norm], _MOST_GAIN)
    savings = sizes * (4 * beat_size + sizes * (2 * (own - beat_norm) - sizes**2 * own_norm))
    size = np.where(savings[0] > savings[1], sizes[0], sizes[1])
    misfit = np.maximum(np.vecdot(pulls, residuals)[..., None] - savings.max(axis=0), 0)
    count = chains.readings.present[:, used].sum(axis=-1, keepdims=True) + 2
    misfit += count * (_GRID_ERROR * chains.model.swing[:, None]) ** 2
    return -count / 2 * np.log(misfit) - gain_cost(size**2, scale), beat.conj() * (size / beat_size)


def _draw_centres(
    chains: Chains, grid: SteeringGrid, evidence: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Draw where each chain's beams cluster. Return it, and each direction's log-prior given it."""
    shape = grid.shape
    down, across = map(_kernel, shape, chains.cluster_width)
    likelihood = _relative(evidence)
    nearby = (down @ likelihood.reshape(-1, *shape) @ across).reshape(likelihood.shape)
    mixed = (1 - STRAY_SHARE) * nearby + STRAY_SHARE * likelihood.mean(axis=-1, keepdims=True)
    centre = _draw(np.log(mixed).sum(axis=1), chains.rng)
    row, column = np.divmod(centre, shape[1])
    near = (down[row, :, None] * across[column, None]).reshape(len(centre), -1)
    log_prior = np.log((1 - STRAY_SHARE) * near + STRAY_SHARE / near.shape[1])
    return _grid_directions(grid)[centre], log_prior


def _kernel(points: int, width: float) -> FloatArray:
    """Return the chance of each direction along one axis, given each centre."""
    angles = np.arange(points, dtype=np.float32) * (2 * np.pi / points)
    kernel = np.exp(np.maximum((np.cos(angles[:, None] - angles) - 1) / width**2, _LEAST_LOG / 2))
    return kernel / kernel[0].sum()


def _grid_directions(grid: SteeringGrid) -> FloatArray:
    shape = grid.shape
    return np.indices(shape, np.float32).reshape(2, -1).T * (
        2 * np.pi / np.array(shape, np.float32)
    )


def _grid_index(grid: SteeringGrid, directions: FloatArray) -> IntArray:
    shape = grid.shape
    nearest = np.rint(directions * shape / (2 * np.pi)).astype(int)
    return np.ravel_multi_index(tuple(np.moveaxis(nearest, -1, 0)), shape, mode="wrap")


def _at(values: ComplexArray, index: IntArray) -> ComplexArray:
    return np.take_along_axis(values, index[..., None], axis=-1)[..., 0]


def _relative(logs: FloatArray) -> FloatArray:
    """Return exp(logs) over its largest value along the last axis."""
    return np.exp(np.maximum(logs - logs.max(axis=-1, keepdims=True), _LEAST_LOG))


def _draw(log_weights: FloatArray, rng: np.random.Generator) -> IntArray:
    """Draw an index along the last axis."""
    totals = _relative(log_weights).cumsum(axis=-1)
    return (totals < rng.random(totals[..., -1:].shape, np.float32) * totals[..., -1:]).sum(axis=-1)
