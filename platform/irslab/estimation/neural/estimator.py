"""The single-layer network estimator of Sun et al. (arXiv:2411.00374 and 2502.11346)."""

import os
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec

import numpy as np

from irslab.arguments import as_whole_number, check_fields
from irslab.arrays import BoolArray, ComplexArray, FloatArray
from irslab.errors import SettingError, UnavailableError
from irslab.estimation.estimate import Estimate
from irslab.estimation.scaling import normalised_gains
from irslab.radio.survey.readings import Survey, as_survey
from irslab.seeds import RandomSource, as_generator

_LOCATIONS_PER_BATCH = 32


@dataclass(frozen=True)
class Neural:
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

    rank: int = 8
    learning_rate: float = 0.08
    initial_power: float = 0.01
    validation_share: float = 0.1
    patience: int = 100
    max_epochs: int = 2000
    final_epochs: int = 300

    def __post_init__(self) -> None:
        check_fields(self, "neural.")
        for name, least in {"rank": 1, "patience": 1, "max_epochs": 1, "final_epochs": 0}.items():
            as_whole_number(f"neural.{name}", getattr(self, name), least)
        for name in ("learning_rate", "initial_power", "validation_share"):
            value = getattr(self, name)
            if not 0 < value < 1:
                raise SettingError(f"neural.{name} is {value}; use a number between 0 and 1.")

    @staticmethod
    def check_available() -> None:
        """Raise UnavailableError if TensorFlow is not installed, without importing it."""
        if find_spec("tensorflow") is None:
            raise UnavailableError(
                "The method neural needs TensorFlow. Install the extra with "
                '`pip install ".[neural]"` in the checkout.'
            )

    def __call__(self, survey: Survey, rng: RandomSource) -> list[Estimate]:
        """Return an estimate for each location. `rng`, a generator or a seed, draws the start."""
        survey, rng = as_survey(survey), as_generator(rng)
        self.check_available()
        # TensorFlow reads these as it loads; without them it writes notices to the terminal.
        os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
        os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "0")
        readings, scales = normalised_gains(survey)
        # A location with no power gets R = 0, or else its random start would be returned.
        scales[~np.nan_to_num(readings).any(axis=1)] = 0
        estimates = []
        for first in range(0, len(readings), _LOCATIONS_PER_BATCH):
            batch = slice(first, first + _LOCATIONS_PER_BATCH)
            networks = self._train(survey, readings[batch], rng)
            for scale, weights, bias, stopped in zip(scales[batch], *networks, strict=True):
                matrix = scale * weights @ weights.conj().T
                estimates.append(
                    Estimate(
                        autocorrelation=survey.surface.alphabet.observable_part(matrix),
                        floor=float(scale * bias),
                        rank=min(weights.shape),
                        stop_reason="validation error stopped falling"
                        if stopped
                        else "epoch limit",
                    )
                )
        return estimates

    def _train(
        self, survey: Survey, readings: FloatArray, rng: np.random.Generator
    ) -> tuple[ComplexArray, FloatArray, BoolArray]:
        """Return each location's weights (n, rank), its bias, and whether it stopped early."""
        from irslab.estimation.neural.network import train

        reflections = survey.reflections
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
