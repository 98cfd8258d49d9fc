"""How likely one meter's reports are, if each follows a certain pattern.

A report is (1 − a)·(the report before) + a·(that pattern's level). The level is a share of what
held-out fits predict for it, plus an effect that similar patterns have in common, a drift and
noise, all Gaussian in dB. So drift, repeats and a search that climbs make no case for a filter.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import scipy

from irslab.arrays import ComplexArray, FloatArray
from irslab.field.readings.repeats import rounding_variance

# The cost grows with the cube of the reports.
MOST_REPORTS = 256
# The variances of the patterns' effects that are tried, relative to that of the noise.
_EFFECTS = (0, 1, 5, 30, 300)
# So are these drifts, each as a variance and the readings that it lasts.
_DRIFTS = ((0, 1.0), (1, 100.0), (10, 100.0), (300, 100.0))
# A flutter of the channel looks much like a filter, and a prompt meter has the benefit of that.
_FLUTTERS = ((1, 4.0), (30, 1.5))


@dataclass(frozen=True)
class LagTrial:
    """A regression of reports on the ones before them, and on predictions.

    Attributes:
        columns: The reports, the ones before (0 for a prompt meter), and the predictions.
        root: The Cholesky factor of the errors' covariance, up to a scale.
    """

    columns: FloatArray
    root: FloatArray

    @classmethod
    def of(
        cls,
        reports_db: FloatArray,
        vectors: ComplexArray,
        predicted_db: FloatArray,
        is_prompt: bool,
    ) -> "LagTrial":
        """Return the trial with the likeliest covariance.

        Args:
            reports_db: Each report and the one before it, shape (reports, 2).
            vectors: The reflections of each report's pattern.
            predicted_db: What some models predict for them, shape (reports, models).
            is_prompt: Whether the meter is taken to have no filter.
        """
        columns = np.column_stack([reports_db * [1, not is_prompt], predicted_db])
        vectors = vectors - vectors.mean(axis=0)
        overlaps = vectors @ vectors.conj().T / (np.var(vectors, axis=0).sum() + 1e-9)
        # Levels are correlated as the first term with a direct path, and as the second without.
        likeness = 0.8 * overlaps.real + 0.2 * np.abs(overlaps) ** 2

        @cache
        def trial(effect: float, drift: tuple[float, float]) -> "LagTrial":
            covariance = _noise(*drift)[: len(columns), : len(columns)] + effect * likeness
            return cls(columns, _root(covariance))

        effect, drifts = _EFFECTS[2], _DRIFTS + _FLUTTERS * is_prompt
        for _ in range(2):
            drift = max(drifts, key=lambda each: trial(effect, each).terms.sum())
            effect = max(_EFFECTS, key=lambda each: trial(each, drift).terms.sum())
        return trial(effect, drift)

    @cached_property
    def terms(self) -> FloatArray:
        """What each report adds to the log likelihood, with zeros up to `MOST_REPORTS`."""
        errors = self._white[:, 0] - self._white[:, 1:] @ self._shares
        variance = np.mean(errors**2) + 1e-12
        terms = (1 - errors**2 / variance - np.log(variance)) / 2 - np.log(np.diag(self.root))
        return np.append(terms, np.zeros(MOST_REPORTS - len(terms)))

    @property
    def support(self) -> float:
        """The part of the log likelihood that is owed to the patterns."""
        count = len(self.root)
        roots = (_root(_noise(*each)[:count, :count]) for each in _DRIFTS + _FLUTTERS)
        without = max(LagTrial(self.columns[:, :2], root).terms.sum() for root in roots)
        return float(self.terms.sum() - without)

    @property
    def memory(self) -> tuple[float, float]:
        """The filter's 1 − a, and one over the variance of that."""
        reports, used = self._white[:, :2], self._white[:, 2:][:, self._shares[1:] > 0]
        now, before = (reports - used @ np.linalg.lstsq(used, reports)[0]).T
        # Rounding never passed through the filter, so it would make the memory seem shorter.
        inverse = scipy.linalg.cho_solve((self.root, True), np.eye(len(now)))
        rounding = rounding_variance(self.columns[:, :2]) * inverse
        energy = max(before @ before - np.trace(rounding), before @ before / 2, 1e-9)
        memory = (now @ before - np.trace(rounding, 1)) / energy
        return memory, energy / (np.var(now - memory * before) + 1e-9)

    @cached_property
    def _white(self) -> FloatArray:
        """The columns without their means, on a scale on which the errors are white."""
        columns = np.column_stack([np.ones(len(self.root)), self.columns - self.columns[0]])
        white = scipy.linalg.solve_triangular(self.root, columns, lower=True, check_finite=False)
        level = white[:, 0] / np.linalg.norm(white[:, 0])
        return white[:, 1:] - np.outer(level, level @ white[:, 1:])

    @cached_property
    def _shares(self) -> FloatArray:
        return scipy.optimize.nnls(self._white[:, 1:], self._white[:, 0])[0]


@cache
def _noise(variance: float, length: float) -> FloatArray:
    """Return the covariance of white noise and a drift."""
    drift = variance * np.exp(-np.arange(MOST_REPORTS) / length)
    return np.eye(MOST_REPORTS) + scipy.linalg.toeplitz(drift * (drift > 1e-6))


def _root(covariance: FloatArray) -> FloatArray:
    return scipy.linalg.cholesky(covariance, lower=True, check_finite=False)
