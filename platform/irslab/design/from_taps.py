"""A quick design from the taps themselves, for more elements and locations than R has room for.

It climbs to continuous phases, rounds them, and climbs again among the states. Unlike `Designer`
it gives no bound.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import scipy

from irslab.arrays import ComplexArray, FloatArray, IntArray
from irslab.design.objectives import EXPONENTS as EXPONENTS
from irslab.radio.hardware.alphabet import Alphabet

_ROTATIONS = 12
_ASCENTS = 3
_MOST_STEPS = 60

# From the field in each tap to the logarithm of the score, and its slope by each tap's power.
_Score: TypeAlias = Callable[[ComplexArray], tuple[float, FloatArray]]


def design_from_taps(
    taps: ComplexArray, location: IntArray, others: FloatArray, alphabet: Alphabet, objective: str
) -> IntArray:
    """Return a state for each column of H.

    Args:
        taps: The taps of all the locations, shape (taps, controls).
        location: The location of each tap.
        others: The gain that each location has besides: the direct link, and for "rate" the noise.
        alphabet: The states to choose from.
        objective: "mean", "fair" or "rate".
    """
    if not taps.any():
        return np.zeros(taps.shape[1], dtype=int)
    # No pattern helps a location without taps, so it must not count as the worst.
    reached, location = np.unique(location, return_inverse=True)
    scale, exponent = np.abs(taps).max(), EXPONENTS[objective]
    taps, others = (taps / scale).astype(np.complex64), others[reached] / float(scale) ** 2

    def score(fields: ComplexArray) -> tuple[float, FloatArray]:
        gains = np.bincount(location, np.abs(fields) ** 2) + others * (exponent < 1) + 1e-12
        logs = np.log(gains)
        shares = scipy.special.softmax(exponent * logs)
        value = scipy.special.logsumexp(exponent * logs) / exponent if exponent else logs.mean()
        return float(value), (shares / gains)[location].astype(np.float32)

    phases = _climb(taps, score, _start(taps, spread=exponent < 1))
    # Rotating all the phases changes no gain, but it changes how well they round.
    turns = np.arange(_ROTATIONS) / _ROTATIONS / (alphabet.count if alphabet.is_ideal else 1)
    rounded = alphabet.nearest_states(np.exp(1j * (phases + 2 * np.pi * turns[:, None])))
    values = [score(fields)[0] for fields in alphabet.reflections[rounded].astype("c8") @ taps.T]
    starts = rounded[np.argsort(values)[-_ASCENTS:]]
    return max((_ascend(taps, score, each, alphabet) for each in starts), key=lambda x: x[0])[1]


def _start(taps: ComplexArray, spread: bool) -> FloatArray:
    """Return the phases of R's leading eigenvector, or of a beam that lights every location."""
    rng = np.random.default_rng(0)
    vector = np.exp(2j * np.pi * rng.random(taps.shape[1])).astype(np.complex64)
    for _ in range(1 if spread else 12):
        vector = ((taps @ vector).conj() @ taps).conj()
        vector /= np.abs(vector).max()
    return np.angle(vector).astype(float)


def _climb(taps: ComplexArray, score: _Score, phases: FloatArray) -> FloatArray:
    def loss(point: FloatArray) -> tuple[float, FloatArray]:
        reflection = np.exp(1j * point).astype(np.complex64)
        fields = taps @ reflection
        value, slopes = score(fields)
        return -value, 2 * (((slopes * fields).conj() @ taps) * reflection).imag.astype(float)

    options = {"maxiter": _MOST_STEPS, "ftol": 1e-5, "gtol": 0}
    return scipy.optimize.minimize(loss, phases, jac=True, method="L-BFGS-B", options=options).x


def _ascend(
    taps: ComplexArray, score: _Score, states: IntArray, alphabet: Alphabet
) -> tuple[float, IntArray]:
    """Make the most promising moves together, and fewer of them whenever that fails."""
    reflections = alphabet.reflections.astype(np.complex64)
    fields, powers = taps @ reflections[states], np.abs(taps) ** 2
    (value, slopes), at_once = score(fields), len(states)
    for _ in range(_MOST_STEPS):
        moved = alphabet.advance(states, alphabet.search_steps[:, None])
        changes = reflections[moved] - reflections[states]
        rises = 2 * (((slopes * fields).conj() @ taps) * changes).real
        rises += (slopes @ powers) * np.abs(changes) ** 2
        best, order = rises.argmax(axis=0), np.argsort(-rises.max(axis=0))
        at_once = min(2 * at_once, int((rises.max(axis=0) > 0).sum()))
        while at_once:
            picked = order[:at_once]
            tried = fields + taps[:, picked] @ changes[best[picked], picked]
            if (new := score(tried))[0] > value:
                break
            at_once //= 2
        if not at_once:
            break
        fields, (value, slopes), states = tried, new, states.copy()
        states[picked] = moved[best[picked], picked]
    return value, states
