"""Each model's share of the blend, from its predictions of patterns that were held out."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from irslab.arrays import BoolArray, FloatArray
from irslab.estimation.auto.blend import blend_weights
from irslab.estimation.auto.models import (
    Model,
    ModelFitter,
    fit_groups,
    models_for,
    safest_blend,
)
from irslab.estimation.scaling import normalised_gains
from irslab.radio.survey.held_out import held_out_folds
from irslab.radio.survey.readings import Survey

# The models are compared on as many folds as hold out this many readings: a location, and in all.
_ENOUGH_A_LOCATION, _ENOUGH_IN_ALL = 48, 200
# Where they explain less than this share, noise hides their differences, and more are held out.
_FAINT, _ENOUGH_IF_FAINT = 0.3, 800

# A fold's number, then the names of the models to fit without it.
FoldTask: TypeAlias = tuple[Any, ...]
# Maps tasks to their records, as `map` does. A caller's own may use workers and checkpoints.
MapFolds: TypeAlias = Callable[[Any, Sequence[FoldTask]], Iterable[dict[str, Any]]]


@dataclass(frozen=True)
class ModelComparison:
    """How the models did on the folds that were needed to tell them apart.

    Attributes:
        shares: The share of each model that is kept. They add up to one.
        evidence: Words on how well they did, for the note.
        folds: The masks of the patterns that were held out.
        predictions: Each model's power gains, shape (locations, patterns); NaN outside the folds.
        offsets: The phase offsets that the models found without the first fold.
    """

    shares: Mapping[Model, float]
    evidence: str
    folds: Sequence[BoolArray] = ()
    predictions: Mapping[Model, FloatArray] = field(default_factory=dict)
    offsets: Mapping[Model, FloatArray] = field(default_factory=dict)


def compare_models(
    fitter: ModelFitter, min_share: float, map_folds: MapFolds = map
) -> ModelComparison:
    """Test every model that suits the survey, and keep those with at least `min_share`."""
    survey = fitter.survey
    if not (folds := held_out_folds(survey.patterns)):
        return ModelComparison({Model.NOMINAL: 1.0}, "there are too few patterns to test it")
    counts = np.cumsum([np.sum(~np.isnan(survey.power[:, held])) for held in folds])
    enough = max(_ENOUGH_A_LOCATION * len(survey.power), _ENOUGH_IN_ALL)
    used, most = np.minimum(np.searchsorted(counts, [enough, _ENOUGH_IF_FAINT]) + 1, len(folds))
    predictions, offsets = _predict(fitter, models_for(survey), range(used), map_folds)
    shares, explained = _shares(survey, predictions, min_share)
    if explained < _FAINT and used < most:
        more = _predict(fitter, list(predictions), range(used, most), map_folds)[0]
        predictions = {model: np.fmax(each, more[model]) for model, each in predictions.items()}
        used, (shares, explained) = most, _shares(survey, predictions, min_share)
    evidence = f"the models explain {explained:.0%} of the variance of held-out readings"
    return ModelComparison(shares, evidence, folds[:used], predictions, offsets)


def held_out_gains(
    fitter: ModelFitter, comparison: ModelComparison, min_share: float, map_folds: MapFolds
) -> FloatArray:
    """Return the blend's prediction of every gain (locations, patterns) from the other folds.

    It is all NaN if the patterns are too few to hold any out.
    """
    survey, shares = fitter.survey, comparison.shares
    remaining = range(len(comparison.folds), len(held_out_folds(survey.patterns)))
    gains = _blended(_predict(fitter, list(shares), remaining, map_folds)[0], shares)
    for held in comparison.folds:
        if len(comparison.folds) > 1:
            # Among few readings some model fits by chance, so a fold has no say in its own blend.
            others = {m: np.where(held, np.nan, p) for m, p in comparison.predictions.items()}
            shares = _shares(survey, others, min_share)[0]
        gains[:, held] = _blended(comparison.predictions, shares)[:, held]
    return gains


def _blended(predictions: Mapping[Model, FloatArray], shares: Mapping[Model, float]) -> FloatArray:
    return np.sum([share * predictions[model] for model, share in shares.items()], axis=0)


def _shares(
    survey: Survey, predictions: Mapping[Model, FloatArray], min_share: float
) -> tuple[dict[Model, float], float]:
    """Return the shares of the models that are kept, and the variance that all of them explain."""
    readings, scales = normalised_gains(survey)
    stacked = np.array(list(predictions.values())) / scales[:, None]
    fitted, explained = blend_weights(readings, stacked)
    weights = dict(zip(predictions, fitted.tolist(), strict=True))
    # With few held-out readings the weights add up to less than one. The rest goes to the safest
    # models, so that one that fitted by chance does not take the whole blend.
    for model, share in safest_blend(survey).items():
        weights[model] += share * max(1 - float(fitted.sum()), 0)
    cutoff = min(min_share * sum(weights.values()), max(weights.values()))
    kept = {model: weight for model, weight in weights.items() if weight and weight >= cutoff}
    return {model: weight / sum(kept.values()) for model, weight in kept.items()}, explained


def _predict(
    fitter: ModelFitter, models: list[Model], numbers: range, map_folds: MapFolds
) -> tuple[dict[Model, FloatArray], dict[Model, FloatArray]]:
    """Return the models' predictions of some folds, and their offsets without the first."""
    folds = held_out_folds(fitter.survey.patterns)
    groups = fit_groups(models)
    tasks: list[FoldTask] = [
        (number, *(each.name.lower() for each in group)) for number in numbers for group in groups
    ]
    predictions = {model: np.full(fitter.survey.power.shape, np.nan) for model in models}
    offsets: dict[Model, FloatArray] = {}
    records = map_folds(partial(_predict_fold, fitter, folds), tasks) if tasks else []
    for task, record in zip(tasks, records, strict=True):
        for name, gains in record["gains"].items():
            predictions[Model[name]][:, folds[task[0]]] = gains
        for name, found in record["offsets"].items():
            offsets.setdefault(Model[name], np.array(found))
    return predictions, offsets


def _predict_fold(fitter: ModelFitter, folds: list[BoolArray], task: FoldTask) -> dict[str, Any]:
    """Return a record that JSON can hold, so that a long fit can be resumed."""
    held, models = folds[task[0]], [Model[name.upper()] for name in task[1:]]
    reflections = fitter.survey.of_patterns(held).reflections
    part = replace(fitter, survey=fitter.survey.of_patterns(~held))
    gains = {
        model.name: [estimate.predict(reflections).tolist() for estimate in estimates]
        for model, estimates in part.fit(models)
    }
    offsets = {model.name: found.offsets.tolist() for model, found in part.calibrations.items()}
    return {"gains": gains, "offsets": offsets}
