"""W-ALRA under a direct path that dwarfs the surface.

The patterns then change the power little more than its jitter does, and progressive refinement,
which reproduces every reading, fits the jitter. A low rank and a small penalty ρ do not.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from irslab.arrays import ComplexArray, FloatArray
from irslab.estimation.estimate import Estimate
from irslab.radio.survey.held_out import held_out_folds

# Readings through the surface alone vary by well over this share of their mean. Less variation
# suggests that a direct path dominates.
_DOMINANT_DIRECT_SPREAD = 0.4
_RANK = 2
_FEWEST_PATTERNS = 25
_REASON = "damped under a strong direct path"
_NOTE = "Where the direct path dominates, W-ALRA was damped so as not to fit the jitter."

# Takes reflections and gains and, optionally, a penalty and the highest rank (`max_rank`).
Solve: TypeAlias = Callable[..., list[Estimate]]


def damp_where_better(solve: Solve, reflections: ComplexArray, gains: FloatArray) -> list[Estimate]:
    """Return for each location the plain or the damped estimate, whichever predicts better."""
    damped = gains.std(axis=1) < _DOMINANT_DIRECT_SPREAD * gains.mean(axis=1)
    folds = held_out_folds(reflections)
    damped &= bool(folds) and len(reflections) >= _FEWEST_PATTERNS
    if damped.any():
        held = folds[len(folds) // 2]
        seen, unseen = (reflections[~held], gains[damped][:, ~held]), gains[damped][:, held]
        plain_error, damped_error = (
            np.sum(([each.predict(reflections[held]) for each in fits] - unseen) ** 2, axis=1)
            for fits in (solve(*seen), _damped(solve, *seen))
        )
        damped[damped.copy()] = damped_error < plain_error
    plain = iter(solve(reflections, gains[~damped]) if not damped.all() else [])
    others = iter(_damped(solve, reflections, gains[damped]) if damped.any() else [])
    return [next(others if chosen else plain) for chosen in damped]


def _damped(solve: Solve, reflections: ComplexArray, gains: FloatArray) -> list[Estimate]:
    # The constant entry gets as much weight as all the elements, so that the terms it shares with
    # them, which hold most of the signal, are damped least. 1/ρ equals the diagonal of G.
    elements = reflections.shape[1] - 1
    weights = np.append(np.ones(elements), np.sqrt(elements))
    fits = solve(reflections * weights, gains, penalty=1 / (2 * elements) ** 2, max_rank=_RANK)
    return [
        replace(
            fit,
            autocorrelation=fit.autocorrelation * np.outer(weights, weights),
            stop_reason=_REASON,
            note=_NOTE,
        )
        for fit in fits
    ]
