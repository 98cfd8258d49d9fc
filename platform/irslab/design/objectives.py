"""What a design maximises over the locations. Each takes gains of shape (locations, ...)."""

from dataclasses import dataclass
from typing import Annotated, Self, TypeAlias

import numpy as np

from irslab.arguments import one_of
from irslab.arrays import ComplexArray, FloatArray

ObjectiveName = Annotated[str, one_of("mean", "fair", "rate")]
# Each objective is, or is close to, the power mean of the gains with this exponent.
EXPONENTS = {"mean": 1.0, "rate": 0.0, "fair": -8.0}


def combine_locations(power: FloatArray, objective: str) -> FloatArray:
    """Reduce the first axis of received powers, noise included, to an objective's score.

    The power over the noise is 1 + SNR. So the mean of log2(1 + SNR) rises with the geometric
    mean of the powers, whatever the noise is.
    """
    if objective == "rate":
        return np.exp(np.log(np.maximum(power, np.finfo(float).tiny)).mean(axis=0))
    return power.min(axis=0) if objective == "fair" else power.mean(axis=0)


@dataclass(frozen=True)
class Worst:
    """The least gain. The mean objective is that of one matrix, the locations' mean.

    Attributes:
        width: Above 0, the minimum is smoothed over this much gain. A search can then follow a
            ridge where several locations tie for the worst.
    """

    width: float = 0.0

    def score(self, gains: FloatArray) -> FloatArray:
        """Return the minimum, or the soft minimum."""
        worst = gains.min(axis=0)
        return worst - self.width * np.log(self.weights(gains).sum(axis=0)) if self.width else worst

    def weights(self, gains: FloatArray) -> FloatArray:
        """Return the slopes of the score, up to a positive factor."""
        worst = gains.min(axis=0)
        return np.exp((worst - gains) / self.width) if self.width else (gains == worst) * 1.0

    def bound(self, gains: FloatArray, weighted_bound: float) -> float:
        """Return the highest score, given a bound on any weighted mean of the gains."""
        return weighted_bound


@dataclass(frozen=True)
class GeometricMean:
    """The rate objective, for gains that include the noise.

    Attributes:
        knees: An estimated gain can be negative, so below these gains the logarithm of each
            location goes on as a straight line. Shape (locations,).
    """

    knees: FloatArray

    @classmethod
    def of(cls, matrices: ComplexArray) -> Self:
        """Put each knee 30 dB under about a random pattern's gain."""
        return cls(np.array([1e-3 * np.linalg.norm(each) + 1e-100 for each in matrices]))

    def logarithm(self, gains: FloatArray) -> FloatArray:
        """Return the logarithm of the score, which is concave in the gains."""
        above = self._above_knees(gains)
        return np.mean(np.log(above) + (gains / above - 1), axis=0)

    def score(self, gains: FloatArray) -> FloatArray:
        """Return the geometric mean."""
        return np.exp(self.logarithm(gains))

    def weights(self, gains: FloatArray) -> FloatArray:
        """Return the slopes of `logarithm`."""
        return 1 / (len(gains) * self._above_knees(gains))

    def bound(self, gains: FloatArray, weighted_bound: float) -> float:
        """Return the highest score, given a bound on the mean with the weights at `gains`.

        A concave function lies under its tangent, so this holds wherever the tangent is taken.
        """
        weights = self.weights(gains)
        rise = weights.sum() * weighted_bound - weights @ gains
        return float(np.exp(min(self.logarithm(gains) + rise, 700)))

    def _above_knees(self, gains: FloatArray) -> FloatArray:
        return np.maximum(gains.T, self.knees).T


Objective: TypeAlias = Worst | GeometricMean


@dataclass(frozen=True)
class UnderInterference(GeometricMean):
    """The geometric mean of 1 + SINR, which is not concave and so has no bound.

    Its gains are each location's signal, and then each location's noise and interference, which
    are taken to be at least their `knees`.
    """

    def logarithm(self, gains: FloatArray) -> FloatArray:
        """Return the mean of ln(1 + SINR)."""
        total, against = self._total_and_against(gains)
        return np.mean(np.log(total / against), axis=0)

    def weights(self, gains: FloatArray) -> FloatArray:
        """Return the slopes of `logarithm`."""
        total, against = self._total_and_against(gains)
        return np.concatenate([1 / total, 1 / total - 1 / against]) / len(total)

    def bound(self, gains: FloatArray, weighted_bound: float) -> float:
        """Return NaN."""
        return np.nan

    def _total_and_against(self, gains: FloatArray) -> tuple[FloatArray, FloatArray]:
        signal, against = np.split(gains, 2)
        against = np.maximum(against.T, self.knees[len(signal) :]).T
        # An estimated signal can be negative.
        return np.maximum(against + signal, against / 2), against


def objective_for(name: str, matrices: ComplexArray) -> Objective:
    """Return what combines the gains of some matrices. For "mean" there is only one."""
    return GeometricMean.of(matrices) if name == "rate" and len(matrices) > 1 else Worst()
