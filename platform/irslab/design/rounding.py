"""From a relaxed solution to discrete states: randomisation, quantisation and ascent."""

import numpy as np

from irslab.arrays import ComplexArray, FloatArray, IntArray
from irslab.design.controls import Controls
from irslab.design.objectives import Objective, UnderInterference, Worst
from irslab.design.relaxation import gaussian
from irslab.radio.hardware.alphabet import Alphabet

# How many of the best draws are improved element by element.
ASCENTS = 24
# Each time that an ascent has weighed this many moves, the lower half of its starts stop climbing.
# So do those that rose by less than this share, 0.001 dB, in that time.
_MOVES_BETWEEN_CUTS = 2**22
_LEAST_RISE = 2.3e-4
_BATCH_ENTRIES, _ALL_MOVES = 2**17, 2**19


def draws_at_once(size: int) -> int:
    """Return how many Gaussian draws of `size` entries are held at one time."""
    return max(256, 2**20 // size)


def best_draws(
    matrices: ComplexArray,
    objective: Objective,
    factor: ComplexArray,
    controls: Controls,
    count: int,
    rng: np.random.Generator,
) -> IntArray:
    """Round `count` draws from a relaxed solution, and return the few best, the best first."""
    alphabet, size = controls.alphabet, len(factor)
    draws, gains = np.empty((0, size), dtype=int), np.empty(0)
    for done in range(0, count, batch := draws_at_once(size)):
        new = _randomise(factor, alphabet, min(batch, count - done), controls.has_constant, rng)
        gains = np.concatenate([gains, scores_of(matrices, alphabet.reflections[new], objective)])
        # Draws that differ by a common rotation have one gain, and climb to one design.
        kept = np.unique(-gains.round(9), return_index=True)[1][:ASCENTS]
        draws, gains = np.concatenate([draws, new])[kept], gains[kept]
    return draws


def best_ascent(
    matrices: ComplexArray,
    starts: IntArray,
    alphabet: Alphabet,
    objective: Objective,
    movable: int | None,
) -> tuple[IntArray, float]:
    """Ascend from each start, the best first, and return the winner with its score."""
    if len(matrices) > 1 and isinstance(objective, Worst):
        (score,) = scores_of(matrices, alphabet.reflections[starts[:1]], objective)
        softened = ascend(matrices, starts, alphabet, Worst(0.02 * abs(score)), movable)
        starts = np.concatenate([starts[:1], softened])
    candidates = ascend(matrices, starts, alphabet, objective, movable)
    scores = scores_of(matrices, alphabet.reflections[candidates], objective)
    return candidates[scores.argmax()], float(scores.max())


def _randomise(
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
    if not alphabet.is_ideal:
        # The relaxation knows only the circle round such states, so the best pattern can lie
        # away from its solution. Half of the draws are scattered to find it.
        scattered = draws[(count + 1) // 2 :]
        scattered += 0.6 * gaussian((len(scattered), len(factor)), factor, rng)
    if has_constant:
        # Every other draw is rotated so that the constant entry is exactly state 0, which
        # spares a strong direct path the rounding error. The rest keep the draws varied.
        draws[::2] *= draws[::2, -1:].conj()
    states = alphabet.nearest_states(draws)
    if has_constant and not alphabet.is_ideal:
        states[:, -1] = 0
    return states


def scores_of(matrices: ComplexArray, vectors: ComplexArray, objective: Objective) -> FloatArray:
    """Return the score of the gains vᴴR_k v for each row of `vectors`."""
    batches = np.array_split(vectors, 1 + len(vectors) * len(matrices) // _BATCH_ENTRIES)
    return np.concatenate(
        [
            objective.score(np.array([np.vecdot(rows, rows @ each.T).real for each in matrices]))
            for rows in batches
        ]
    )


def ascend(
    matrices: ComplexArray,
    states: IntArray,
    alphabet: Alphabet,
    objective: Objective,
    movable: int | None = None,
) -> IntArray:
    """Change the one element that helps most, until none does, in each row of `states`.

    Where that takes long, as with many elements and fine states, some rows stop early.

    Args:
        matrices: Shape (count, n, n), scaled so that their norms are near 1.
        states: Starting points, shape (starts, n).
        alphabet: The states that an element can take.
        objective: What to climb.
        movable: Change only this many leading entries.
    """
    reflections, moves = alphabet.reflections, alphabet.search_steps
    # How each move changes the reflection of an element in each state, shape (moves, states).
    steps_from = reflections[alphabet.advance(np.arange(alphabet.count), moves[:, None])]
    steps_from = steps_from - reflections
    diagonal = np.einsum("knn->kn", matrices).real[:, :movable]
    states = states.copy()
    # The starts that still climb, and for each of them R·v, shape (count, starts, n). It gives the
    # effect of any one move without a new product.
    active = np.arange(len(states))
    fields = reflections[states] @ matrices.swapaxes(1, 2)
    steps = np.ascontiguousarray(steps_from[:, states[:, :movable]].swapaxes(0, 1))
    step_powers = np.abs(steps) ** 2
    weighed, at_last_cut = 0, np.full(len(states), -np.inf)
    while steps.size:
        gains = np.vecdot(reflections[states[active]], fields).real
        after = _after_moves(gains, fields[..., :movable], diagonal, steps, step_powers, objective)
        rounding = 1e-11 * np.abs(gains).max(axis=0) + 1e-12
        reached = after.max(axis=1)
        helps = reached > objective.score(gains) + rounding
        cuts, weighed = divmod(weighed + steps.size, _MOVES_BETWEEN_CUTS)
        if cuts:
            helps[np.argsort(reached)[: len(active) // 2]] = False
            rise = reached[helps] - at_last_cut[active[helps]]
            helps[helps.copy()] = rise > _LEAST_RISE * np.abs(reached[helps])
            at_last_cut[active] = reached
        move, element = np.divmod(after.argmax(axis=1)[helps], steps.shape[2])
        if not helps.all():
            active, fields = active[helps], fields[:, helps]
            steps, step_powers = steps[helps], step_powers[helps]
        rows = np.arange(len(active))
        fields += matrices[:, element].conj() * steps[rows, move, element][:, None]
        states[active, element] = alphabet.advance(states[active, element], moves[move])
        steps[rows, :, element] = steps_from[:, states[active, element]].T
        step_powers[rows, :, element] = np.abs(steps[rows, :, element]) ** 2
    return states


def _after_moves(
    gains: FloatArray,
    fields: ComplexArray,
    diagonal: FloatArray,
    steps: ComplexArray,
    step_powers: FloatArray,
    objective: Objective,
) -> FloatArray:
    """Return the score after each move, shape (starts, moves·n); −inf if it cannot rise.

    The score is concave, so a move helps only if it raises the gains' weighted mean, with the
    score's slopes as weights. Few do, and only those are worked out for every matrix. Under
    interference it is not concave, so all are, as long as the locations are few.
    """
    weights = objective.weights(gains)
    pull = 2 * np.einsum("ks,ksn->sn", weights, fields).conj()
    rises = (steps * pull[:, None]).real + (weights.T @ diagonal)[:, None] * step_powers > 0
    rises |= isinstance(objective, UnderInterference) and rises.size * len(gains) <= _ALL_MOVES
    rising, batch = np.flatnonzero(rises), max(1, _BATCH_ENTRIES // len(gains))
    after = np.full(steps.shape, -np.inf)
    for first in range(0, len(rising), batch):
        start, _, element = chosen = np.unravel_index(rising[first : first + batch], steps.shape)
        changes = 2 * (steps[chosen].conj() * fields[:, start, element]).real
        changes += diagonal[:, element] * step_powers[chosen]
        after[chosen] = objective.score(gains[:, start] + changes)
    return after.reshape(len(steps), -1)
