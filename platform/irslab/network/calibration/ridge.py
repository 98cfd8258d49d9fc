"""A Gaussian process as a sparse ridge regression.

A field is a weighted sum of terms, and each weight has a standard normal prior. A term is either a
feature, or a tent on a lattice, which is zero but about its node. So a point has few terms, the
normal equations are sparse, and the cost grows with the readings and the area rather than cubed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple, Self

import numpy as np
import scipy

from irslab.arrays import BoolArray, FloatArray, IntArray

# A key holds the number of its block, of its group and of its node on up to two axes.
_GROUPS, _NODES = 2**26, 2**14
_CENSORED_STEPS = 12


class Terms(NamedTuple):
    """Some terms at some points: the key of each term and its value, shape (points, terms)."""

    keys: IntArray
    values: FloatArray


def feature(group: IntArray | int, values: FloatArray) -> Terms:
    """Return a feature with its own weight in each group. The values hold the prior's deviation."""
    return Terms(np.broadcast_to(group, values.shape)[:, None] * _NODES**2, values[:, None])


def tents(group: IntArray, sd: float, *axes: FloatArray, turn: int = _NODES) -> Terms:
    """Return a field with its own weights in each group, and the deviation `sd` everywhere.

    Args:
        group: That of each point.
        sd: The prior's standard deviation.
        axes: One or two coordinates of the points, in spacings of the lattice.
        turn: After so many nodes an axis comes round to its start.
    """
    keys, values = [], []
    for corner in product((0, 1), repeat=len(axes)):
        nodes = [np.floor(axis) + step for axis, step in zip(axes, corner, strict=True)]
        places = sum(node.astype(int) % turn * _NODES**k for k, node in enumerate(nodes))
        keys.append(group * _NODES**2 + places)
        values.append(np.prod(1 - np.abs(np.subtract(axes, nodes)), axis=0))
    return Terms(np.transpose(keys), sd * np.transpose(values / np.linalg.norm(values, axis=0)))


def joined(blocks: Sequence[Terms]) -> Terms:
    """Return the terms of a sum of independent fields."""
    keys = [each.keys + number * _GROUPS * _NODES**2 for number, each in enumerate(blocks)]
    return Terms(np.hstack(keys), np.hstack([each.values for each in blocks]))


@dataclass(frozen=True, eq=False)
class Posterior:
    """The weights of the terms that some reading has; all others keep their prior.

    Attributes:
        keys: Those terms, sorted.
        mean: Of their weights.
        draws: Deviations from it, shape (terms, draws).
    """

    keys: IntArray
    mean: FloatArray
    draws: FloatArray

    @classmethod
    def fit(
        cls,
        terms: Terms,
        values: FloatArray,
        is_bound: BoolArray,
        noise: float,
        rng: np.random.Generator,
        draws: int,
    ) -> Self:
        """Fit values with noise of the deviation `noise`. One that `is_bound` is an upper bound."""
        keys, columns = np.unique(terms.keys, return_inverse=True)
        design = _matrix(columns, terms.values / noise, len(keys))
        normal = (design.T @ design + scipy.sparse.eye_array(len(keys))).tocsc()
        # The matrix is positive definite, so it needs no pivots and keeps a symmetric order.
        solver = scipy.sparse.linalg.splu(
            normal, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
        scaled = values / noise
        mean = solver.solve(design.T @ scaled)
        for _ in range(_CENSORED_STEPS * bool(is_bound.any())):
            fitted = design @ mean
            room = scaled - fitted
            under = fitted - np.exp(scipy.stats.norm.logpdf(room) - scipy.special.log_ndtr(room))
            mean = solver.solve(design.T @ np.where(is_bound, under, scaled))
        shaken = design.T @ rng.standard_normal((len(values), draws), np.float32)
        return cls(keys, mean, solver.solve(shaken + rng.standard_normal(shaken.shape)))

    def at(self, terms: Terms) -> tuple[FloatArray, FloatArray]:
        """Return the field's mean and variance at some points."""
        columns = np.searchsorted(self.keys, terms.keys).clip(max=len(self.keys) - 1)
        is_known = self.keys[columns] == terms.keys
        design = _matrix(columns, terms.values * is_known, len(self.keys))
        known = np.square(design @ self.draws).sum(axis=1) / max(self.draws.shape[1], 1)
        return design @ self.mean, known + np.square(terms.values * ~is_known).sum(axis=1)


def _matrix(columns: IntArray, values: FloatArray, width: int) -> Any:
    starts = np.arange(0, values.size + 1, values.shape[1])
    return scipy.sparse.csr_array((values.ravel(), columns.ravel(), starts), (len(values), width))
