"""A change of the channel during a log: whether there was one, when, and how large.

Every moment and size of a change is weighed by its Bayes factor. Two tests give those. In one, the
readings on one side of the moment miss their held-out predictions. That is the sharper test of a
model that was not fitted to them. The other sees through a model that has compromised between two
channels, and so shows more noise than there is.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from irslab.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from irslab.field.readings.residuals import Residuals, independence, log_likelihood

# The variance that a change adds to a reading, over that which the patterns cause. The first two
# sizes cost a design too little to count.
_SIZES, _HARMLESS = np.array([0.01, 0.04, 0.12, 0.4, 1.2, 3.6]), 2
# The odds of a change before the readings are seen, and those at a step of the level by 1 dB. They
# grow with its square.
_PRIOR_ODDS, _ODDS_AT_A_STEP = 0.2, 0.015
# The density with which a reading takes any amplitude at all, as under a burst of interference.
_STRAY = 0.003
# The variances of the fields' error and of the noise, over the usual error's.
_FIELD_VARIANCE, _NOISES = 2.0, (1.0, 0.25, 0.06, 0.015)
# A reading over this many times the mean power, as a live run's last ones are, has more jitter than
# the usual error allows for: this much for each further multiple.
_STRONG, _STRONG_JITTER = 2.5, 0.3
# A long log is thinned to this many readings, but keeps all of its last ones.
_MOST_READINGS, _LAST_READINGS = 360, 60
_LARGEST_SURPRISE = 3.5
# Fewer readings before a change do a design no harm.
_SHORTEST_START, _SHORTEST_SHARE = 5, 0.07
_SEARCH_START_SHARE = 0.25
# The chance that a change in the room reaches any one location.
_REACH = 0.8


@dataclass(frozen=True)
class Change:
    """What a log shows of a change. All arrays have the shape (locations,).

    Attributes:
        chances: The probability of a change that matters to a design.
        sizes: Its likely size: the variance that it adds, over that which the patterns cause.
        moments: The number of the location's readings that came before it.
        is_overcome: Whether the model follows the readings after it.
    """

    chances: FloatArray
    sizes: FloatArray
    moments: IntArray
    is_overcome: BoolArray

    @classmethod
    def none(cls, locations: int) -> Self:
        """Return the finding of a still room."""
        chances, sizes = np.zeros((2, locations))
        return cls(chances, sizes, np.zeros(locations, int), np.zeros(locations, bool))

    @property
    def chances_of_stale_model(self) -> FloatArray:
        """The probability that a location's channel is no longer the one that was fitted."""
        return self.chances * ~self.is_overcome


def factors_of_misses(residuals: Residuals) -> FloatArray:
    """Return the log Bayes factors (readings, sizes) of a change just before each reading."""
    measured, predicted, usual = residuals.measured, residuals.predicted, residuals.usual_error
    effects, correlations = predicted - predicted.mean(), 1 - _SIZES / 2
    expected = predicted.mean() + np.outer(effects, correlations)
    scales = np.sqrt(usual[:, None] ** 2 + (1 - correlations**2) * effects.var())
    changed = log_likelihood(measured[:, None] - expected, scales)
    steady = log_likelihood(measured - predicted, usual)[:, None]
    gains = np.logaddexp(changed, np.log(_STRAY)) - np.logaddexp(steady, np.log(_STRAY))
    before = np.cumsum(gains, axis=0) - gains
    factors = np.where(_follows_the_end(residuals)[:, None], before, gains.sum(axis=0) - before)
    return factors * independence(residuals.surprise[residuals.sound])


def factors_of_compromise(
    residuals: Residuals, fitted: FloatArray, fields: ComplexArray, vectors: ComplexArray
) -> FloatArray:
    """Return the log Bayes factors (readings, sizes) of a change just before each reading.

    In the model linearised about its fit, a reading's error is Gaussian: noise, plus the error of
    the fields. A change adds another error of the fields on one side. The noise is fitted anew.

    Args:
        residuals: One location's.
        fitted: The model's amplitude for each reading.
        fields: Its w_d, shape (components, controls + 1).
        vectors: Each reading's z.
    """
    count = len(fitted)
    spread = np.linspace(0, count - 1, _MOST_READINGS - _LAST_READINGS).round().astype(int)
    used = np.union1d(spread, np.arange(count)[-_LAST_READINGS:])
    usual, sound = residuals.usual_error[used], residuals.sound[used]
    errors = (residuals.measured - fitted)[used] / usual
    errors = np.where(sound, errors, np.clip(errors, -_LARGEST_SURPRISE, _LARGEST_SURPRISE))
    of_fields, of_change = _covariances(fields, vectors[used], fitted[used], usual)
    variance = residuals.measured.var()
    of_change *= max(variance - usual.mean() ** 2, 0.2 * variance, 1e-9)
    values, basis = scipy.linalg.eigh(_FIELD_VARIANCE * of_fields, driver="evd")
    variances = np.maximum(values, 0) + np.array(_NOISES)[:, None]
    inverses = (basis / variances[:, None]) @ basis.T
    pulls, volumes = inverses @ errors, np.log(variances).sum(axis=1)[:, None]
    energies, follows_the_end = (pulls @ errors)[:, None], _follows_the_end(residuals)

    def log_evidence(energy: FloatArray, volume: FloatArray) -> FloatArray:
        """Both variances share a free scale, which cannot be much under 1."""
        costs = len(used) * np.log(energy / len(used) + 0.1) + volume
        return scipy.special.logsumexp(-costs / 2, axis=0)

    def factors_at(moment: int) -> FloatArray:
        side = np.s_[:moment] if follows_the_end[used[moment]] else np.s_[moment:]
        root = np.linalg.cholesky(of_change[side, side])
        strengths, directions = np.linalg.eigh(root.T @ inverses[:, side, side] @ root)
        along = (pulls[:, None, side] @ root @ directions).swapaxes(1, 2)
        growth = 1 + strengths[..., None] * _SIZES
        explained = np.sum(_SIZES * along**2 / growth, axis=1)
        changed = log_evidence(energies - explained, volumes + np.log(growth).sum(axis=1))
        return changed - log_evidence(energies, volumes)

    lengths = np.geomspace(1, len(used) / 2, 9).round().astype(int)
    factors = {at: factors_at(at) for at in np.union1d(lengths[2:], len(used) - lengths)}
    while factors[best := max(factors, key=lambda at: factors[at].max())].max() > 0:
        # The moment is narrowed down by halving the gaps beside the best one.
        moments = sorted(factors)
        index = moments.index(best)
        halves = {(best + at) // 2 for at in moments[max(index - 1, 0) : index + 2]} - set(factors)
        if not halves:
            break
        factors |= {at: factors_at(at) for at in halves}
    moments = sorted(factors)
    table = np.array([factors[at] for at in moments])
    table *= independence(residuals.surprise[residuals.sound])
    return np.column_stack([np.interp(range(count), used[moments], each) for each in table.T])


def _covariances(
    fields: ComplexArray, vectors: ComplexArray, amplitudes: FloatArray, usual: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the covariances, in usual errors, of the fields' error and of a change of size 1.

    A change may be any error of the fields, one that is not linear in them, or above all a turn or
    a fading of the direct path against the others.
    """
    turns = (vectors @ fields.T).conj() / np.maximum(amplitudes, 0.3)[:, None]
    centred = vectors[:, :-1] - vectors[:, :-1].mean(axis=0)
    surface = np.sum(turns * (centred @ fields[:, :-1].T), axis=1)
    of_direct = (turns @ turns.conj().T).real
    of_fields, of_surface = (
        each / (np.diag(each).mean() + 1e-30)
        for each in (
            (turns @ turns.conj().T * (centred @ centred.conj().T)).real,
            np.outer(surface, surface.conj()).real,
        )
    )
    of_change = 0.4 * of_fields + 0.5 * of_surface + 0.1 * np.eye(len(usual))
    scales = np.outer(usual, usual)
    # Some drift is always left, and is no change of the channel.
    times = np.linspace(0, 1, len(usual))
    of_drift = np.outer(amplitudes, amplitudes) * np.minimum.outer(times, times)
    of_jitter = np.diag(_STRONG_JITTER * np.maximum(amplitudes**2 - _STRONG, 0))
    of_errors = (of_fields + of_surface + of_direct + of_drift + of_jitter) * scales.mean()
    return of_errors / scales, of_change / scales


def weigh_changes(
    residuals: list[Residuals], factors: list[FloatArray], steps: dict[int, float], is_search: bool
) -> Change:
    """Return the posterior of a change at each location.

    Args:
        residuals: Each location's.
        factors: Each location's log Bayes factors, shape (readings, sizes).
        steps: The size in dB of each step of the level, by the first reading after it.
        is_search: Whether the patterns follow a search. Its start, where it is still lost, is
            always unlike the rest.
    """
    change, grid = Change.none(len(residuals)), np.linspace(0, 1, max(map(len, factors)))
    # A change at one location makes one at the same point of the others' readings likely.
    own = [scipy.special.logsumexp(each, axis=1, b=1 / len(_SIZES)) for each in factors]
    own = [np.logaddexp(each + np.log(_REACH), np.log(1 - _REACH)) for each in own]
    shared = np.sum([np.interp(grid, np.linspace(0, 1, len(each)), each) for each in own], axis=0)
    for location, (each, factor) in enumerate(zip(residuals, factors, strict=True)):
        count = len(each.index)
        others = np.interp(np.linspace(0, 1, count), grid, shared) - own[location]
        steps_db = np.array([steps.get(reading, 0.0) for reading in each.index.tolist()])
        prior = _PRIOR_ODDS / count + _ODDS_AT_A_STEP * steps_db**2
        start_share = _SEARCH_START_SHARE if is_search else _SHORTEST_SHARE
        prior[: max(_SHORTEST_START, round(start_share * count))] = 1e-300
        odds = factor + (np.log(_REACH * prior / len(_SIZES)) + others)[:, None]
        steady = np.logaddexp(0, scipy.special.logsumexp(others, b=(1 - _REACH) * prior))
        chances = np.exp(odds - np.logaddexp(steady, scipy.special.logsumexp(odds)))
        chances[:, :_HARMLESS] = 0
        change.chances[location] = chance = chances.sum()
        change.sizes[location] = chances.sum(axis=0) @ _SIZES / max(chance, 1e-300)
        change.moments[location] = moment = np.argmax(chances.sum(axis=1).cumsum() >= chance / 2)
        # Only a short start is outweighed by the rest, unless it has been left out.
        change.is_overcome[location] = each.sound[:moment].sum() < 0.1 * each.sound.sum()
    return change


def _follows_the_end(residuals: Residuals) -> BoolArray:
    """Return for each moment whether most readings that the model was fitted to come after it."""
    return np.cumsum(residuals.sound) - residuals.sound < residuals.sound.sum() / 2
