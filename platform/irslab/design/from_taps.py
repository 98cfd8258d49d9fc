"""The design for more elements and locations than R has room for, worked from the taps H.

The steps are the usual ones: relax, round and ascend. But the relaxation has rank one, which makes
it a climb over continuous phases and certifies no bound. And the ascent is given a few controls at
a time, so that it needs only their part of R.
"""

import numpy as np
import scipy

from irslab.arrays import ComplexArray, FloatArray, IntArray
from irslab.design.objectives import EXPONENTS, objective_for
from irslab.design.rounding import best_ascent
from irslab.radio.hardware.alphabet import Alphabet

_ROTATIONS = 12
_MOST_STEPS = 60
# The ascent gets this many controls, or fewer if their matrices would have more entries than this.
_MOST_CONTROLS, _MOST_ENTRIES = 64, 2**20
# A share of the score: 0.004 dB.
_LEAST_RISE = 1e-3


class TapGains:
    """The gains ‖H_k v‖² + others_k, in single precision and scaled to a strongest tap of 1."""

    def __init__(
        self, taps: ComplexArray, location: IntArray, others: FloatArray, objective: str
    ) -> None:
        if objective == "mean":
            location, others = np.zeros_like(location), np.zeros(1)
        # No pattern helps a location without taps, so it must not count as the worst.
        reached, self.location = np.unique(location, return_inverse=True)
        scale = float(np.abs(taps).max())
        self.taps = (taps / scale).astype(np.complex64)
        self.others, self.objective = others[reached] / scale**2, objective

    def score(self, fields: ComplexArray) -> tuple[float, FloatArray]:
        """Return the logarithm of a smooth score of Hv, and its slope by each tap's power."""
        gains = np.bincount(self.location, np.abs(fields) ** 2) + self.others + 1e-12
        logs, exponent = np.log(gains), EXPONENTS[self.objective]
        shares = (gains / gains.min()) ** exponent
        value = logs.min() + np.log(shares.mean()) / exponent if exponent else logs.mean()
        return float(value), (shares / shares.sum() / gains)[self.location].astype(np.float32)

    def matrices(self, columns: ComplexArray) -> ComplexArray:
        """Return each location's R for other columns of its taps, the last of them constant."""
        order, counts = np.argsort(self.location), np.bincount(self.location)
        blocks = np.split(columns[order].astype(complex), counts.cumsum()[:-1])
        return np.array([block.conj().T @ block for block in blocks])


def search_taps(gains: TapGains, alphabet: Alphabet) -> IntArray:
    """Return a state for each control."""
    reflections = alphabet.reflections.astype(np.complex64)
    rounded = alphabet.roundings(_relax(gains), _ROTATIONS)
    values = [gains.score(fields)[0] for fields in reflections[rounded] @ gains.taps.T]
    states = rounded[np.argmax(values)]
    powers, previous = np.abs(gains.taps) ** 2, -np.inf
    at_once = int(np.clip(np.sqrt(_MOST_ENTRIES / len(gains.others)), 8, _MOST_CONTROLS))
    for _ in range(_MOST_STEPS):
        fields = gains.taps @ reflections[states]
        value, slopes = gains.score(fields)
        if value < previous + _LEAST_RISE:
            break
        moved = alphabet.advance(states, alphabet.search_steps[:, None])
        changes, previous = reflections[moved] - reflections[states], value
        rises = 2 * (((slopes * fields).conj() @ gains.taps) * changes).real
        rises += (slopes @ powers) * np.abs(changes) ** 2
        free = np.argsort(-rises.max(axis=0))[:at_once]
        held_fields = fields - gains.taps[:, free] @ reflections[states[free]]
        states[free] = _ascend(gains, free, states[free], held_fields, alphabet)
        if len(free) == len(states):
            break
    return states


def _relax(gains: TapGains) -> FloatArray:
    """Return good continuous phases, found from R's leading eigenvector or from a wide beam."""
    taps = gains.taps
    vector = np.exp(2j * np.pi * np.random.default_rng(0).random(taps.shape[1]))
    # One step of the power method leaves a beam that lights every location.
    for _ in range(12 if gains.objective == "mean" else 1):
        vector = ((taps @ vector.astype(np.complex64)).conj() @ taps).conj()
        vector /= np.abs(vector).max()

    def loss(phases: FloatArray) -> tuple[float, FloatArray]:
        reflection = np.exp(1j * phases).astype(np.complex64)
        fields = taps @ reflection
        value, slopes = gains.score(fields)
        return -value, 2 * (((slopes * fields).conj() @ taps) * reflection).imag.astype(float)

    start, options = (
        np.angle(vector).astype(float),
        {"maxiter": _MOST_STEPS, "ftol": 1e-5, "gtol": 0},
    )
    return scipy.optimize.minimize(loss, start, jac=True, method="L-BFGS-B", options=options).x


def _ascend(
    gains: TapGains, free: IntArray, states: IntArray, held_fields: ComplexArray, alphabet: Alphabet
) -> IntArray:
    """Return better states for the free controls. All the others act as one that cannot move."""
    strongest = np.abs(alphabet.reflections).argmax()
    constant = alphabet.reflections[strongest]
    matrices = gains.matrices(np.column_stack([gains.taps[:, free], held_fields / constant]))
    matrices[:, -1, -1] += gains.others / abs(constant) ** 2
    objective, start = objective_for(gains.objective, matrices), np.append(states, strongest)
    return best_ascent(matrices, start[None], alphabet, objective, len(free))[0][:-1]
