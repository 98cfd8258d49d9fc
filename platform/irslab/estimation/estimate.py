"""What all estimators share: their result, their interface and the scaling of the readings."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from irslab.arguments import as_array
from irslab.arrays import ComplexArray, FloatArray
from irslab.errors import SettingError
from irslab.radio.hardware.reflections import as_reflections
from irslab.radio.survey.readings import Survey


@dataclass(frozen=True)
class Estimate:
    """One location's estimated autocorrelation.

    Attributes:
        autocorrelation: Hermitian R in units of power gain, shape (n, n), where n counts the
            elements and, last, the direct path if the survey has one. Real for one bit.
        floor: The fitted noise floor as a power gain; 0 if the survey's floor was known.
        rank: The number of components fitted.
        stop_reason: Why the estimator stopped.
        objective: The estimator's objective after each iteration, if it has one.
        note: What the estimator chose for the user, if anything.
    """

    autocorrelation: ComplexArray
    floor: float = 0.0
    rank: int = 0
    stop_reason: str = ""
    objective: FloatArray = field(default_factory=lambda: np.empty(0))
    note: str = ""

    def __post_init__(self) -> None:
        matrix = as_array("autocorrelation", self.autocorrelation)
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
            raise SettingError(
                f"autocorrelation has shape {matrix.shape}; give one location's square matrix."
            )
        object.__setattr__(self, "autocorrelation", matrix)

    def predict(self, reflections: ArrayLike) -> FloatArray:
        """Return what `Survey.gains` should be for reflection vectors of shape (..., n)."""
        vectors = as_reflections("reflections", reflections, len(self.autocorrelation))
        weighted = vectors.conj() @ self.autocorrelation
        return np.sum(weighted * vectors, axis=-1).real + self.floor


class Estimator(Protocol):
    """Turns a survey into an estimate for each location; one with no reading gets R = 0."""

    def __call__(self, survey: Survey, rng: np.random.Generator) -> list[Estimate]: ...


def normalised_gains(survey: Survey) -> tuple[FloatArray, FloatArray]:
    """Return each location's gains divided by their mean magnitude, and those means.

    The solvers need that: power gains are near 1e-12, and differ between locations.
    """
    gains = survey.gains
    counts = np.maximum(np.sum(~np.isnan(gains), axis=1), 1)
    scales = np.nansum(np.abs(gains), axis=1) / counts
    scales[scales == 0] = 1.0
    return gains / scales[:, None], scales
