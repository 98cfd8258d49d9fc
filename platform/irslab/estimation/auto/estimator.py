"""The estimator that decides from the readings alone how far to trust the surface's layout."""

from dataclasses import dataclass, field

import numpy as np

from irslab.arguments import check_fields
from irslab.arrays import BoolArray, FloatArray
from irslab.errors import SettingError
from irslab.estimation.angular import Angular
from irslab.estimation.auto.blend import blend_weights
from irslab.estimation.auto.models import Model, ModelFitter
from irslab.estimation.estimate import Estimate
from irslab.estimation.scaling import normalised_gains
from irslab.estimation.walra import Walra
from irslab.seeds import RandomSource, as_generator
from irslab.survey.held_out import distinct_pattern_folds
from irslab.survey.readings import Survey, as_survey

# Readings that vary by less than this share of their mean suggest a dominant direct path, under
# which the other models hold mostly noise.
_DOMINANT_DIRECT_SPREAD = 0.3


@dataclass(frozen=True)
class Auto:
    """Blends models that trust the layout fully, partly and not at all, by held-out error.

    Attributes:
        oversampling: Grid points of the beams for each element along each axis.
        min_share: A model with a smaller share of the blend is left out, which saves its refit.
        walra: The model that ignores the layout.
    """

    oversampling: int = 4
    min_share: float = 0.1
    walra: Walra = field(default_factory=Walra)

    def __post_init__(self) -> None:
        check_fields(self, "auto.")
        Angular(self.oversampling)
        if not 0 <= self.min_share <= 1:
            raise SettingError(f"auto.min_share is {self.min_share}; use a share from 0 to 1.")

    def __call__(self, survey: Survey, rng: RandomSource) -> list[Estimate]:
        """Return an estimate for each location. `rng`, a generator or a seed, draws the folds."""
        survey, rng = as_survey(survey), as_generator(rng)
        fitter = ModelFitter(self.oversampling, self.walra)
        weights, reason = _weigh_models(fitter, survey, rng)
        cutoff = min(self.min_share * sum(weights.values()), max(weights.values()))
        kept = {model: weight for model, weight in weights.items() if weight and weight >= cutoff}
        shares = {model: weight / sum(kept.values()) for model, weight in kept.items()}

        size = survey.surface.elements + survey.direct_path
        dtype = survey.surface.alphabet.reflections.dtype
        matrices = np.zeros((len(survey.power), size, size), dtype)
        floors, ranks = np.zeros(len(matrices)), np.zeros(len(matrices), int)
        parts = []
        for model, estimates in fitter.fit(survey, shares, final=True):
            for location, estimate in enumerate(estimates):
                matrices[location] += shares[model] * estimate.autocorrelation
                floors[location] += shares[model] * estimate.floor
                ranks[location] += estimate.rank
            parts.append((shares[model], model.value, estimates[0].note))
        words = [
            (f"{share:.0%} {name}" if len(parts) > 1 else name) + (note and f" ({note})")
            for share, name, note in sorted(parts, reverse=True)
        ]
        note = f"Chose {' + '.join(words)}; {reason}."
        return [
            Estimate(matrix, float(floor), int(min(rank, size)), "blend fitted", note=note)
            for matrix, floor, rank in zip(matrices, floors, ranks, strict=True)
        ]


def _weigh_models(
    fitter: ModelFitter, survey: Survey, rng: np.random.Generator
) -> tuple[dict[Model, float], str]:
    """Return the weight of each model that was tested, and a sentence on the evidence."""
    readings, _ = normalised_gains(survey)
    counts = np.sum(~np.isnan(readings), axis=1)
    count = counts.sum() / max(np.count_nonzero(counts), 1)
    folds = distinct_pattern_folds(survey.patterns, count, rng)
    if not folds:
        return {Model.NOMINAL: 1.0}, "there are too few patterns to test it"

    models = [Model.NOMINAL, Model.FITTED_OFFSETS] + [Model.CROSS_TERM] * survey.direct_path
    # With fewer readings than elements, W-ALRA's design is little better than a random one.
    if count >= survey.surface.elements:
        models += [Model.WALRA, Model.OFFSETS_FROM_WALRA]
    fitted, explained = blend_weights(readings, _predict_held_out(fitter, survey, models, folds))
    weights = dict(zip(models, fitted.tolist(), strict=True))

    # With few held-out readings the weights add up to less than one. The rest goes to the safest
    # model, so that one that fitted by chance does not take the whole blend.
    safest = Model.WALRA if Model.WALRA in models else Model.NOMINAL
    if weights.get(Model.CROSS_TERM) and np.nanstd(readings) < _DOMINANT_DIRECT_SPREAD:
        safest = Model.CROSS_TERM
    weights[safest] += max(1 - fitted.sum(), 0)
    return weights, f"the models explain {explained:.0%} of the variance of held-out readings"


def _predict_held_out(
    fitter: ModelFitter, survey: Survey, models: list[Model], folds: list[BoolArray]
) -> FloatArray:
    """Return predicted normalised gains (models, locations, patterns), NaN where not held out."""
    _, scales = normalised_gains(survey)
    predictions = np.full((len(models), *survey.power.shape), np.nan)
    for held in folds:
        reflections = survey.of_patterns(held).reflections
        for model, estimates in fitter.fit(survey.of_patterns(~held), models):
            gains = [estimate.predict(reflections) for estimate in estimates]
            predictions[models.index(model)][:, held] = gains / scales[:, None]
    return predictions
