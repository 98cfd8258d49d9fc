"""The single-layer network estimator of Sun et al. (arXiv:2411.00374 and 2502.11346).

It is written from the model that they describe, with our own training settings. The rank is fixed,
where their second paper grows it. An unknown noise floor is the network's bias.
"""

import os
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from typing import Annotated, Any

import numpy as np
from annotated_types import Interval

from irslab.arguments import Checked, Count, checked
from irslab.arrays import BoolArray, ComplexArray, FloatArray
from irslab.errors import UnavailableError
from irslab.estimation.estimate import Estimate, normalised_gains
from irslab.radio.survey.readings import Survey
from irslab.seeds import RandomSource, as_generator

_LOCATIONS_PER_BATCH = 32
_Share = Annotated[float, Interval(gt=0, lt=1)]


@dataclass(frozen=True)
class Neural(Checked, prefix="neural."):
    """Learns vectors w_d whose output Σ_d |w_dᴴv|² is the reading, so that R = Σ_d w_d·w_dᴴ.

    Attributes:
        rank: The number of vectors w_d.
        learning_rate: Adam's step, for readings scaled to a mean of one.
        initial_power: The random starting network's mean output, as a share of the mean reading.
        validation_share: The share of each location's readings that decides when to stop.
        patience: Epochs without a better validation error after which a location stops.
        max_epochs: The limit on epochs.
        final_epochs: Further epochs on all readings, so that none is spent on validation alone.
    """

    rank: Count = 8
    learning_rate: _Share = 0.08
    initial_power: _Share = 0.01
    validation_share: _Share = 0.1
    patience: Count = 100
    max_epochs: Count = 2000
    final_epochs: Annotated[int, Interval(ge=0)] = 300

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A worker that grows by TensorFlow's size after its first task is taken to leak, and is
        # restarted. So TensorFlow is loaded as the worker receives the method.
        vars(self).update(state)
        if find_spec("tensorflow"):
            _load_training()

    @staticmethod
    def check_available() -> None:
        """Raise UnavailableError if TensorFlow is not installed, without importing it."""
        if find_spec("tensorflow") is None:
            raise UnavailableError(
                "The method neural needs TensorFlow. Install the extra with "
                '`pip install ".[neural]"` in the checkout.'
            )

    @checked
    def __call__(self, survey: Survey, rng: RandomSource) -> list[Estimate]:
        """Return an estimate for each location. `rng`, a generator or a seed, draws the start."""
        rng = as_generator(rng)
        self.check_available()
        readings, scales = normalised_gains(survey)
        # A location with no power gets R = 0, or else its random start would be returned.
        scales[~np.nan_to_num(readings).any(axis=1)] = 0
        estimates = []
        for first in range(0, len(readings), _LOCATIONS_PER_BATCH):
            batch = slice(first, first + _LOCATIONS_PER_BATCH)
            networks = self._train(survey, readings[batch], rng)
            for scale, weights, bias, stopped in zip(scales[batch], *networks, strict=True):
                matrix = survey.surface.alphabet.observable_part(scale * weights @ weights.conj().T)
                reason = "validation error stopped falling" if stopped else "epoch limit"
                estimates.append(Estimate(matrix, float(scale * bias), min(weights.shape), reason))
        return estimates

    def _train(
        self, survey: Survey, readings: FloatArray, rng: np.random.Generator
    ) -> tuple[ComplexArray, FloatArray, BoolArray]:
        """Return each location's weights (n, rank), its bias, and whether it stopped early."""
        train, reflections = _load_training(), survey.reflections
        size = reflections.shape[1]
        spread = np.sqrt(self.initial_power / (2 * size * self.rank))
        parts = rng.normal(scale=spread, size=(2, size, len(readings), self.rank))
        weights: ComplexArray = parts[0] + 1j * parts[1]
        biases: FloatArray = np.full(
            len(readings), self.initial_power * (survey.noise_floor is None)
        )
        held_out = np.array([self._validation_mask(row, rng) for row in readings])
        descend = partial(
            train, reflections, readings, learning_rate=self.learning_rate, patience=self.patience
        )
        weights, biases, stopped = descend(held_out, weights, biases, max_epochs=self.max_epochs)
        if self.final_epochs:
            weights, biases, _ = descend(
                np.zeros_like(held_out), weights, biases, max_epochs=self.final_epochs
            )
        return weights.swapaxes(0, 1), biases, stopped

    def _validation_mask(self, readings: FloatArray, rng: np.random.Generator) -> BoolArray:
        read = np.flatnonzero(~np.isnan(readings))
        mask = np.zeros(len(readings), bool)
        mask[rng.permutation(read)[: int(self.validation_share * len(read))]] = True
        return mask


def _load_training() -> Any:
    # TensorFlow reads these as it loads; without them it writes notices to the terminal.
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "0")
    from irslab.estimation.neural.network import train

    return train
