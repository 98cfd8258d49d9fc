"""From a relaxed solution to discrete states: randomisation, quantisation and ascent."""

import numpy as np

from irslab.arrays import ComplexArray, FloatArray, IntArray
from irslab.design.relaxation import gaussian
from irslab.hardware.alphabet import Alphabet


def randomise(
    factor: ComplexArray,
    alphabet: Alphabet,
    count: int,
    has_constant: bool,
    rng: np.random.Generator,
) -> IntArray:
    """Return the states nearest to `count` draws from the Gaussian whose covariance is YYᴴ.

    A last, constant entry rotates with the others among ideal states, and otherwise is state 0.
    """
    draws = gaussian((count, factor.shape[1]), factor, rng) @ factor.T
    if has_constant:
        # Every other draw is rotated so that the constant entry is exactly state 0, which
        # spares a strong direct path the rounding error. The rest keep the draws varied.
        draws[::2] *= draws[::2, -1:].conj()
    states = alphabet.nearest_states(draws)
    if has_constant and not alphabet.is_ideal:
        states[:, -1] = 0
    return states


def worst_gain(matrices: ComplexArray, vectors: ComplexArray) -> FloatArray:
    """Return min_k vᴴR_k v for each row of `vectors`."""
    return np.min([np.vecdot(vectors, vectors @ matrix.T).real for matrix in matrices], axis=0)


def ascend(
    matrices: ComplexArray,
    states: IntArray,
    alphabet: Alphabet,
    width: float = 0.0,
    movable: int | None = None,
) -> IntArray:
    """Change the one element that helps most, until none does, in each row of `states`.

    Args:
        matrices: Shape (count, n, n), scaled so that their norms are near 1.
        states: Starting points, shape (starts, n).
        alphabet: The states that an element can take.
        width: Above 0, climb a soft minimum of this width. It can follow a ridge where several
            locations tie for the worst.
        movable: Change only this many leading entries.
    """
    reflections, moves = alphabet.reflections, alphabet.search_steps
    # How each move changes the reflection of an element in each state, shape (moves, states).
    steps_from = reflections[alphabet.advance(np.arange(alphabet.count), moves[:, None])]
    steps_from = steps_from - reflections
    diagonal = np.einsum("knn->kn", matrices).real[:, None, None, :movable]
    states = states.copy()
    # R·v for each matrix and start. It gives the effect of any one move without a new product.
    fields = reflections[states] @ matrices.swapaxes(1, 2)
    active = np.arange(len(states))
    while len(active):
        gains = np.vecdot(reflections[states[active]], fields[:, active]).real
        steps = steps_from[:, states[active, :movable]].swapaxes(0, 1)
        changes = 2 * (steps.conj() * fields[:, active, None, :movable]).real
        changes += diagonal * np.abs(steps) ** 2
        after = _soft_minimum(gains[..., None, None] + changes, width).reshape(len(active), -1)
        rounding = 1e-11 * np.abs(gains).max(axis=0) + 1e-12
        helps = after.max(axis=1) > _soft_minimum(gains, width) + rounding
        active = active[helps]
        move, element = np.divmod(after.argmax(axis=1)[helps], steps.shape[2])
        step = steps_from[move, states[active, element]]
        fields[:, active] += matrices[:, element].conj() * step[:, None]
        states[active, element] = alphabet.advance(states[active, element], moves[move])
    return states


def _soft_minimum(gains: FloatArray, width: float) -> FloatArray:
    """Return the minimum over the first axis, smoothed over `width` if that is above 0."""
    worst = gains.min(axis=0)
    return worst - width * np.log(np.exp((worst - gains) / width).sum(axis=0)) if width else worst
