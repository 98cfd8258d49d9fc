"""The estimator that decides from the readings alone how far to trust the surface's layout."""

from dataclasses import InitVar, dataclass, field, replace
from typing import Annotated

import numpy as np
from annotated_types import Interval

from irslab.arguments import Checked, check, checked
from irslab.arrays import FloatArray
from irslab.estimation.angular.estimator import Oversampling
from irslab.estimation.auto.blend import Blend, MapFolds, choose_blend, held_out_gains
from irslab.estimation.auto.models import ModelFitter
from irslab.estimation.estimate import Estimate
from irslab.estimation.learned import Learned
from irslab.estimation.walra import Walra
from irslab.radio.survey.readings import Survey
from irslab.seeds import RandomSource


@dataclass(frozen=True)
class Auto(Checked, prefix="auto."):
    """Blends models that trust the layout fully, partly and not at all, by held-out error.

    Attributes:
        oversampling: Grid points of the beams for each element along each axis.
        min_share: A model with a smaller share of the blend is left out, which saves its refit; 1
            keeps only the best.
        walra: The settings of its own W-ALRA, which is one of the models.
        learned: What earlier runs learned of this surface. It adds models that start from there.
    """

    oversampling: Oversampling = 4
    min_share: Annotated[float, Interval(ge=0, le=1)] = 0.1
    walra: Walra = field(default_factory=Walra)
    # It is no field, because the fields are the settings `auto.*`.
    learned: InitVar[Learned | None] = None

    def __post_init__(self, learned: Learned | None) -> None:
        super().__post_init__()
        object.__setattr__(self, "learned", check("auto.learned", learned, Learned | None))

    @property
    def start(self) -> Learned | None:
        """What was given as `learned`."""
        return vars(self)["learned"]

    @checked
    def __call__(self, survey: Survey, rng: RandomSource | None = None) -> list[Estimate]:
        """Return an estimate for each location. Nothing is drawn from `rng`."""
        fitter = self._fitter(survey)
        return _fit_blend(fitter, choose_blend(fitter, self.min_share))

    def fit_held_out(
        self, survey: Survey, map_folds: MapFolds = map
    ) -> tuple[list[Estimate], FloatArray]:
        """Return the estimates, and each gain (locations, patterns) as the other folds predict it.

        The gains are all NaN if the patterns are too few to hold any out.
        """
        fitter = self._fitter(survey)
        blend = choose_blend(fitter, self.min_share, map_folds)
        gains = held_out_gains(fitter, blend, self.min_share, map_folds)
        # The caller can tell how well the blend predicts from all folds, so the note need not.
        return _fit_blend(fitter, replace(blend, evidence="")), gains

    def _fitter(self, survey: Survey) -> ModelFitter:
        if self.start:
            self.start.check_fits(survey.surface)
        return ModelFitter(survey, self.oversampling, self.walra, self.start)


def _fit_blend(fitter: ModelFitter, blend: Blend) -> list[Estimate]:
    """Fit the chosen models to the whole survey, and add them up in their shares."""
    survey = fitter.survey
    size = survey.surface.elements + survey.direct_path
    matrices = np.zeros((len(survey.power), size, size), survey.surface.alphabet.reflections.dtype)
    ranks, parts = np.zeros(len(matrices), int), []
    fitter = replace(fitter, earlier_offsets=blend.offsets)
    for model, share in blend.shares.items():
        estimates = fitter.fit(model)
        for location, estimate in enumerate(estimates):
            matrices[location] += share * estimate.autocorrelation
            ranks[location] += estimate.rank
        parts.append((share, model.value, estimates[0].note))
    words = [
        (f"{share:.0%} {name}" if len(parts) > 1 else name) + (note and f" ({note})")
        for share, name, note in sorted(parts, reverse=True)
    ]
    note = f"Chose {' + '.join(words)}{blend.evidence and '; '}{blend.evidence}."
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
