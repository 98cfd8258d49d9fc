"""The design for the mean gain ‖Hv‖², for more elements than R has room for, from the taps H.

The steps are the usual ones: relax, round and ascend. But the relaxation has rank one, which makes
it a climb over continuous phases and certifies no bound. And the ascent is given a few controls at
a time, so that it needs only their part of R.
"""

import numpy as np
import scipy

from irslab.arrays import ComplexArray, FloatArray, IntArray
from irslab.design.objectives import Worst
from irslab.design.rounding import best_ascent
from irslab.radio.hardware.alphabet import Alphabet

_ROTATIONS = 12
_POWER_STEPS = 12
_MOST_STEPS = 60
_CONTROLS_AT_ONCE = 64
# A share of the gain: 0.004 dB.
_LEAST_RISE = 1e-3


def design_from_taps(taps: ComplexArray, alphabet: Alphabet) -> IntArray:
    """Return a state for each control, from the taps of all the locations (taps, controls)."""
    if not taps.any():
        return np.zeros(taps.shape[1], dtype=int)
    taps = (taps / float(np.abs(taps).max())).astype(np.complex64)
    reflections = alphabet.reflections.astype(np.complex64)
    rounded = alphabet.roundings(_relax(taps), _ROTATIONS)
    states = rounded[np.argmax([_score(fields)[0] for fields in reflections[rounded] @ taps.T])]
    powers, previous = np.abs(taps) ** 2, -np.inf
    for _ in range(_MOST_STEPS):
        fields = taps @ reflections[states]
        value, slopes = _score(fields)
        if value < previous + _LEAST_RISE:
            break
        moved = alphabet.advance(states, alphabet.search_steps[:, None])
        changes, previous = reflections[moved] - reflections[states], value
        rises = 2 * (((slopes * fields).conj() @ taps) * changes).real
        rises += (slopes @ powers) * np.abs(changes) ** 2
        free = np.argsort(-rises.max(axis=0))[:_CONTROLS_AT_ONCE]
        held_fields = fields - taps[:, free] @ reflections[states[free]]
        states[free] = _ascend(taps[:, free], states[free], held_fields, alphabet)
        if len(free) == len(states):
            break
    return states


def _score(fields: ComplexArray) -> tuple[float, FloatArray]:
    """Return the logarithm of the gain ‖Hv‖², and its slope by each tap's power."""
    gain = np.sum(np.abs(fields) ** 2, dtype=float) + 1e-12
    return float(np.log(gain)), np.full(len(fields), 1 / gain, np.float32)


def _relax(taps: ComplexArray) -> FloatArray:
    """Return good continuous phases, found from R's leading eigenvector."""
    vector = np.exp(2j * np.pi * np.random.default_rng(0).random(taps.shape[1]))
    for _ in range(_POWER_STEPS):
        vector = ((taps @ vector.astype(np.complex64)).conj() @ taps).conj()
        vector /= np.abs(vector).max()

    def loss(phases: FloatArray) -> tuple[float, FloatArray]:
        reflection = np.exp(1j * phases).astype(np.complex64)
        fields = taps @ reflection
        value, slopes = _score(fields)
        return -value, 2 * (((slopes * fields).conj() @ taps) * reflection).imag.astype(float)

    start = np.angle(vector).astype(float)
    options = {"maxiter": _MOST_STEPS, "ftol": 1e-5, "gtol": 0}
    return scipy.optimize.minimize(loss, start, jac=True, method="L-BFGS-B", options=options).x


def _ascend(
    taps: ComplexArray, states: IntArray, held_fields: ComplexArray, alphabet: Alphabet
) -> IntArray:
    """Return better states for some controls. All the others act as one that cannot move."""
    strongest = np.abs(alphabet.reflections).argmax()
    columns = np.column_stack([taps, held_fields / alphabet.reflections[strongest]]).astype(complex)
    matrix, start = columns.conj().T @ columns, np.append(states, strongest)
    return best_ascent(matrix[None], start[None], alphabet, Worst(), len(states))[0][:-1]
