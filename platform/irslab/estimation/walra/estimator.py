"""The wideband approximate-low-rank-approaching estimator, W-ALRA (the paper's Section III)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from irslab.arguments import Checked, Count, Positive, checked
from irslab.arrays import ComplexArray, FloatArray
from irslab.estimation.estimate import Estimate
from irslab.estimation.walra.damping import damp_where_better
from irslab.estimation.walra.gram import Fit, Gram
from irslab.estimation.walra.subspace import SubspaceIteration
from irslab.radio.survey.readings import Survey
from irslab.seeds import RandomSource

# Locations that advance together: enough to fill a matrix product, few enough to stay in cache.
_BATCH = 16

# Runs the iterations at one rank: (fits, gains, rank, iterations) → (fits, objectives).
_Stage = Callable[[list[Fit], FloatArray, int, int], tuple[list[Fit], FloatArray]]


@dataclass(frozen=True)
class Walra(Checked, prefix="walra."):
    """W-ALRA at a fixed rank or with progressive refinement.

    For one bit it estimates Re R, with 2D real directions for a rank of D.

    Attributes:
        rank: The rank D, or None to raise it from 1 until the estimate settles.
        iterations: The iterations at each rank, I.
        penalty: The weight ρ of the squared error against the distance from low rank. Both are
            in power gains, so the unit of power does not matter.
        tolerance: The relative change ε between two ranks at which refinement stops.
        exact: Refine with a full eigendecomposition in every iteration, in double precision.
            A fixed rank is always solved that way.
        damping: Under a dominant direct path, which the paper does not have, take a damped fit
            wherever it predicts held-out readings better than progressive refinement.
    """

    rank: Count | None = None
    iterations: Count = 20
    penalty: Positive = 10.0
    tolerance: Positive = 0.005
    exact: bool = False
    damping: bool = True

    @checked
    def __call__(self, survey: Survey, rng: RandomSource | None = None) -> list[Estimate]:
        """Return an estimate for each location. W-ALRA draws nothing from `rng`."""
        reflections, gains = survey.reflections, survey.gains
        unread = Estimate(np.zeros(2 * reflections.shape[1:]), stop_reason="no readings")
        estimates = [unread] * len(gains)
        fit_floor = survey.noise_floor is None
        solve = partial(self._solve, fit_floor, penalty=self.penalty, max_rank=None)
        if self.damping and survey.direct_path and self.rank is None:
            solve = partial(damp_where_better, solve)
        for locations, read in survey.groups():
            if read.any():
                results = solve(reflections[read], gains[locations][:, read])
                for location, estimate in zip(locations, results, strict=True):
                    estimates[location] = estimate
        return estimates

    def _solve(
        self,
        fit_floor: bool,
        reflections: ComplexArray,
        gains: FloatArray,
        penalty: float,
        max_rank: int | None,
    ) -> list[Estimate]:
        """Estimate at locations that read the same patterns, refining up to the rank `max_rank`."""
        gram = Gram.of(reflections, penalty, fit_floor)
        exact = self.exact or self.rank is not None
        stage = partial(_exact_stage, gram) if exact else SubspaceIteration(gram)
        batches = np.array_split(gains, -(-len(gains) // _BATCH))
        return [each for batch in batches for each in self._refine(gram, stage, batch, max_rank)]

    def _refine(
        self, gram: Gram, stage: _Stage, gains: FloatArray, max_rank: int | None
    ) -> list[Estimate]:
        # Gains are near 1e-12, far below any tolerance. R scales with them, so they are
        # normalised here and the estimate is scaled back.
        scales = np.abs(gains).max(axis=1)
        gains = gains / np.where(scales > 0, scales, 1.0)[:, None]
        size, per_rank = gram.reflections.shape[1], gram.directions_per_rank
        full_rank = -(-size // per_rank)
        rising = range(1, full_rank + 1)[:max_rank]
        ranks = rising if self.rank is None else [min(self.rank, full_rank)]

        fits = [gram.start(row) for row in gains]
        histories = [[fit.objective] for fit in fits]
        last = "reached full rank" if self.rank is None else "iteration limit at a fixed rank"
        outcomes = [(ranks[-1], last)] * len(fits)
        active = list(range(len(fits)))
        for rank in ranks:
            directions = min(rank * per_rank, size)
            news, objectives = stage(
                [fits[k] for k in active], gains[active], directions, self.iterations
            )
            for k, new, objective in zip(list(active), news, objectives, strict=True):
                reason = self._reason_to_stop(fits[k], new, objective[0]) if rank > ranks[0] else ""
                if reason:
                    outcomes[k] = (rank, reason)
                    active.remove(k)
                fits[k] = new
                histories[k].extend(objective)
            if not active:
                break
        return [
            _estimate(fit, scale, *outcome, history)
            for fit, scale, outcome, history in zip(fits, scales, outcomes, histories, strict=True)
        ]

    def _reason_to_stop(self, old: Fit, new: Fit, opening_objective: float) -> str:
        if np.linalg.norm(new.matrix - old.matrix) <= self.tolerance * np.linalg.norm(new.matrix):
            return "estimate settled"
        # Once nothing is left to explain, the subspace step follows rounding noise or a negative
        # eigenvalue, and its estimate would drift until full rank.
        if opening_objective > old.objective and not self.exact:
            return "a higher rank fits no better"
        return ""


def _exact_stage(
    gram: Gram, fits: list[Fit], gains: FloatArray, rank: int, iterations: int
) -> tuple[list[Fit], FloatArray]:
    fits = list(fits)
    objectives = np.empty((len(fits), iterations))
    for k, iteration in np.ndindex(objectives.shape):
        fits[k] = gram.iterate(fits[k], gains[k], rank)
        objectives[k, iteration] = fits[k].objective
    return fits, objectives


def _estimate(fit: Fit, scale: float, rank: int, reason: str, history: list[float]) -> Estimate:
    matrix = fit.matrix.astype(np.result_type(fit.matrix, float))
    return Estimate(
        autocorrelation=scale * (matrix + matrix.conj().T) / 2,
        floor=float(scale * fit.floor),
        rank=rank,
        stop_reason=reason,
        objective=scale**2 * np.array(history),
    )
