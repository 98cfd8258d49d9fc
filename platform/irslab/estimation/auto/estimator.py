"""The estimator that decides from the readings alone how far to trust the surface's layout."""

from dataclasses import dataclass, field, replace

import numpy as np

from irslab.arguments import check_fields
from irslab.arrays import FloatArray
from irslab.errors import SettingError
from irslab.estimation.angular import Angular
from irslab.estimation.auto.comparison import (
    MapFolds,
    ModelComparison,
    compare_models,
    held_out_gains,
)
from irslab.estimation.auto.models import Model, ModelFitter
from irslab.estimation.estimate import Estimate
from irslab.estimation.walra import Walra
from irslab.radio.survey.readings import Survey, as_survey
from irslab.seeds import RandomSource


@dataclass(frozen=True)
class Auto:
    """Blends models that trust the layout fully, partly and not at all, by held-out error.

    Attributes:
        oversampling: Grid points of the beams for each element along each axis.
        min_share: A model with a smaller share of the blend is left out, which saves its refit; 1
            keeps only the best.
        walra: The settings of its own W-ALRA, which is one of the models.
    """

    oversampling: int = 4
    min_share: float = 0.1
    walra: Walra = field(default_factory=Walra)

    def __post_init__(self) -> None:
        check_fields(self, "auto.")
        Angular(self.oversampling)
        if not 0 <= self.min_share <= 1:
            raise SettingError(f"auto.min_share is {self.min_share}; use a share from 0 to 1.")

    def __call__(self, survey: Survey, rng: RandomSource | None = None) -> list[Estimate]:
        """Return an estimate for each location. Nothing is drawn from `rng`."""
        fitter = ModelFitter(as_survey(survey), self.oversampling, self.walra)
        return fit_blend(fitter, compare_models(fitter, self.min_share))

    def fit_held_out(
        self, survey: Survey, map_folds: MapFolds = map
    ) -> tuple[list[Estimate], FloatArray]:
        """Return the estimates, and each gain (locations, patterns) as the other folds predict it.

        The gains are all NaN if the patterns are too few to hold any out.
        """
        fitter = ModelFitter(survey, self.oversampling, self.walra)
        comparison = compare_models(fitter, self.min_share, map_folds)
        gains = held_out_gains(fitter, comparison, self.min_share, map_folds)
        # The caller can tell how well the blend predicts from all folds, so the note need not.
        return fit_blend(fitter, replace(comparison, evidence="")), gains

    def quick_fits(self, survey: Survey) -> list[list[Estimate]]:
        """Return the estimates of each of the few models that are quick to fit."""
        fitter = ModelFitter(survey, self.oversampling, self.walra)
        return [each for _, each in fitter.fit((Model.NOMINAL, Model.NARROWBAND, Model.WIDEBAND))]


def fit_blend(fitter: ModelFitter, comparison: ModelComparison) -> list[Estimate]:
    """Fit the chosen models to the whole survey, and add them up in their shares."""
    survey, shares = fitter.survey, comparison.shares
    size = survey.surface.elements + survey.direct_path
    matrices = np.zeros((len(survey.power), size, size), survey.surface.alphabet.reflections.dtype)
    ranks, parts = np.zeros(len(matrices), int), []
    for model, estimates in replace(fitter, earlier_offsets=comparison.offsets).fit(shares):
        for location, estimate in enumerate(estimates):
            matrices[location] += shares[model] * estimate.autocorrelation
            ranks[location] += estimate.rank
        parts.append((shares[model], model.value, estimates[0].note))
    words = [
        (f"{share:.0%} {name}" if len(parts) > 1 else name) + (note and f" ({note})")
        for share, name, note in sorted(parts, reverse=True)
    ]
    note = f"Chose {' + '.join(words)}{comparison.evidence and '; '}{comparison.evidence}."
    return [
        _at_the_mean_reading(
            Estimate(matrix, 0, int(min(rank, size)), "blend fitted", note=note), survey, gains
        )
        for matrix, rank, gains in zip(matrices, ranks, survey.gains, strict=True)
    ]


def _at_the_mean_reading(estimate: Estimate, survey: Survey, gains: FloatArray) -> Estimate:
    """Add the constant power with which the estimate predicts the mean of a location's gains."""
    if not (read := ~np.isnan(gains)).any():
        return estimate
    reflections, matrix = survey.reflections[read], estimate.autocorrelation
    constant = float(np.mean(gains[read] - estimate.predict(reflections)))
    if survey.direct_path:
        matrix[-1, -1] += constant
    elif survey.noise_floor is None:
        return replace(estimate, floor=constant)
    else:
        # All power comes through the surface, so this is what it scatters in no one direction.
        matrix[np.diag_indices_from(matrix)] += (
            constant / np.mean(np.abs(reflections) ** 2) / len(matrix)
        )
    return estimate
