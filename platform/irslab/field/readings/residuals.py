"""How far each single reading lies from what the other readings predict for it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from irslab.arrays import BoolArray, FloatArray, IntArray

# A few readings are always far off, so the errors have Student's tails.
_DEGREES_OF_FREEDOM, _PEAK = 5, 0.38
# The shares of the error that are tried for the jitter, which grows with the amplitude.
_JITTER_SHARES = np.array([0.0, 0.2, 0.5, 0.8, 0.95])[:, None]
_LEAST_ERROR = 0.005


@dataclass(frozen=True)
class Residuals:
    """One location's readings as amplitudes, in units in which the sound ones' mean square is 1.

    Attributes:
        index: Which of the log's readings they are, the earliest first.
        measured: Without the drift.
        predicted: By a model that has not seen the reading.
        usual_error: The scale of the difference between the two, for each reading.
        sound: Which readings the model was fitted to.
    """

    index: IntArray
    measured: FloatArray
    predicted: FloatArray
    usual_error: FloatArray
    sound: BoolArray

    @classmethod
    def of(
        cls, index: IntArray, measured: FloatArray, predicted: FloatArray, sound: BoolArray
    ) -> Self:
        """Pick `index` from the powers of all readings. Only `sound` ones set the usual error."""
        measured, predicted, sound = measured[index], predicted[index], sound[index]
        measured, predicted = np.sqrt(np.array([measured, predicted]) / measured[sound].mean())
        shapes = np.sqrt(1 - _JITTER_SHARES + _JITTER_SHARES * predicted**2)
        errors = ((measured - predicted) / shapes)[:, sound]
        scales = 1.48 * np.median(np.abs(errors), axis=1, keepdims=True) + _LEAST_ERROR
        for _ in range(5):
            # Student's likelihood weighs a reading less the further off it is.
            weights = (_DEGREES_OF_FREEDOM + 1) / (_DEGREES_OF_FREEDOM + (errors / scales) ** 2)
            scales = np.sqrt(np.mean(weights * errors**2, axis=1, keepdims=True) + _LEAST_ERROR**2)
        usual = scales * shapes
        fits = log_likelihood((measured - predicted)[sound], usual[:, sound]).sum(axis=1)
        return cls(index, measured, predicted, usual[fits.argmax()], sound)

    @property
    def surprise(self) -> FloatArray:
        """Each reading's error, in usual errors."""
        return (self.measured - self.predicted) / self.usual_error


def independence(errors: FloatArray) -> float:
    """Return what a reading counts for, given that its neighbours may share their errors."""
    errors = np.clip(errors, *np.quantile(errors, [0.05, 0.95]))
    memory = max(errors[1:] @ errors[:-1] / (errors @ errors + 1e-30) - len(errors) ** -0.5, 0)
    return (1 - memory) / (1 + memory)


def log_likelihood(errors: FloatArray, scales: FloatArray) -> FloatArray:
    """Return the logarithm of each error's density."""
    tails = np.log1p((errors / scales) ** 2 / _DEGREES_OF_FREEDOM)
    return np.log(_PEAK / scales) - (_DEGREES_OF_FREEDOM + 1) / 2 * tails
