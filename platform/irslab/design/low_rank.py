"""The relaxation solved for a thin factor Y of V = YYᴴ (the method of Burer and Monteiro)."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
import scipy

from irslab.arrays import ComplexArray, FloatArray
from irslab.design.objectives import GeometricMean, Objective, UnderInterference
from irslab.design.relaxation import Relaxation, gaussian, relaxed_gains, unit_rows

_MAX_STEPS = 600
_CHECK_EVERY = 10
_TOLERANCE = 1e-6
# The soft minimum's width, as a share of the worst gain, shrinks in these steps.
_SOFTNESS = (0.3, 0.05, 0.01, 0.002)

# Returns a smooth score of the locations' gains, and its slopes.
_Smooth: TypeAlias = Callable[[FloatArray], tuple[float, FloatArray]]


def relax_low_rank(
    matrices: ComplexArray, objective: Objective, rng: np.random.Generator
) -> Relaxation:
    """Solve the relaxation for Hermitian matrices (count, n, n) whose norms are near 1."""
    count, size, _ = matrices.shape
    # Some optimum has a rank r with r² ≤ n + count; channels need far fewer than 16 columns.
    rank = min(size, 16, int(np.sqrt(size + count)) + 2)
    signals = matrices[: count // 2] if isinstance(objective, UnderInterference) else matrices
    factor = _maximise_trace(signals.mean(axis=0), unit_rows(gaussian((size, rank), matrices, rng)))
    if count == 1:
        return Relaxation(factor, np.ones(1))
    # The factor that is best for the mean has few independent columns, and a gradient method
    # cannot add any. A little noise restores the rank.
    factor = unit_rows(factor + 0.1 * gaussian((size, rank), matrices, rng))
    if isinstance(objective, GeometricMean):
        return _maximise_rate(matrices, factor, objective)
    return _maximise_worst(matrices, factor)


def _maximise_trace(matrix: ComplexArray, factor: ComplexArray) -> ComplexArray:
    """Run the projected power method, with momentum that restarts when the value drops."""
    values = np.linalg.eigvalsh(matrix)
    # A shift leaves the maximiser alone, and the method needs a positive definite matrix.
    matrix = matrix + (1e-9 - values[0]) * np.eye(len(matrix))
    previous, best, since_restart = factor, -np.inf, 0
    for step in range(1, _MAX_STEPS + 1):
        since_restart += 1
        ahead = factor + (since_restart - 1) / (since_restart + 2) * (factor - previous)
        previous, factor = factor, unit_rows(matrix @ ahead)
        if step % _CHECK_EVERY == 0:
            value = np.vdot(factor, matrix @ factor).real
            if abs(value - best) <= _TOLERANCE * value:
                break
            if value < best:
                since_restart = 0
            best = value
    return factor


def _maximise_worst(matrices: ComplexArray, factor: ComplexArray) -> Relaxation:
    """Maximise a smoothed minimum of the gains. Its softmax weights serve as the dual's."""

    def soft_minimum(gains: FloatArray, width: float) -> tuple[float, FloatArray]:
        total = scipy.special.logsumexp(-gains / width)
        return -total, np.exp(-gains / width - total) / width

    for softness in _SOFTNESS:
        gains = relaxed_gains(matrices, factor)
        width = softness * max(abs(gains.min()), 1e-6 * np.abs(gains).max(), 1e-12)
        factor = _climb(matrices, factor, partial(soft_minimum, width=width))
    return Relaxation(factor, scipy.special.softmax(-relaxed_gains(matrices, factor) / width))


def _maximise_rate(matrices: ComplexArray, factor: ComplexArray, rate: GeometricMean) -> Relaxation:
    factor = _climb(matrices, factor, lambda g: (float(rate.logarithm(g)), rate.weights(g)))
    if isinstance(rate, UnderInterference):
        return Relaxation(factor, np.zeros(len(matrices)))
    return Relaxation.at(factor, matrices, rate)


def _climb(matrices: ComplexArray, factor: ComplexArray, score: _Smooth) -> ComplexArray:
    """Return the factor with unit rows that L-BFGS reaches from `factor`."""
    # A Hermitian R is held as the real P = Re R + Im R, which halves the work. Inner products are
    # kept, and R = ((1 + j)P + (1 − j)Pᵀ)/2.
    is_complex = np.iscomplexobj(matrices)
    flat = (matrices.real + matrices.imag if is_complex else matrices).reshape(len(matrices), -1)
    twist = 1 + 1j if is_complex else 1.0
    shape, dtype = factor.shape, factor.dtype

    def loss(point: FloatArray) -> tuple[float, FloatArray]:
        free = point.view(dtype).reshape(shape)
        unit = unit_rows(free)
        lifted = (twist.conjugate() * unit).view(float) @ unit.view(float).T
        value, slopes = score(flat @ lifted.ravel())
        weighted = (slopes @ flat).reshape(len(unit), -1)
        slope = twist * (weighted @ unit.view(float)).view(dtype)
        slope += twist.conjugate() * (weighted.T @ unit.view(float)).view(dtype)
        slope -= unit * np.vecdot(unit, slope).real[:, None]
        return -value, (-slope / np.linalg.norm(free, axis=1, keepdims=True)).ravel().view(float)

    result = scipy.optimize.minimize(
        loss, factor.ravel().view(float), jac=True, method="L-BFGS-B", options={"maxiter": 120}
    )
    return unit_rows(result.x.view(dtype).reshape(shape))
