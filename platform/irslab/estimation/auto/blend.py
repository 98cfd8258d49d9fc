"""Each model's share of the blend, from its predictions of patterns that were held out.

Models are blended, and over several folds, because with few readings picking one is often wrong.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import scipy

from irslab.arrays import BoolArray, FloatArray
from irslab.estimation.auto.models import FAMILIES, Model, ModelFitter, models_for, safest_blend
from irslab.estimation.estimate import normalised_gains
from irslab.radio.survey.held_out import held_out_folds
from irslab.radio.survey.readings import Survey

# The models are compared on as many folds as hold out this many readings: a location, and in all.
_ENOUGH_A_LOCATION, _ENOUGH_IN_ALL = 48, 200
# Where they explain less than this share, noise hides their differences, and more are held out.
_FAINT, _ENOUGH_IF_FAINT = 0.3, 800
# The penalty on the squared sum of the weights, as a share of the readings' variance.
_SUM_PENALTY = 0.01

# A fold's number, then the names of the models to fit without it.
FoldTask: TypeAlias = tuple[Any, ...]
# Maps tasks to their records, as `map` does. A caller's own may use workers and checkpoints.
MapFolds: TypeAlias = Callable[[Any, Sequence[FoldTask]], Iterable[dict[str, Any]]]


@dataclass(frozen=True)
class Blend:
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


def choose_blend(fitter: ModelFitter, min_share: float, map_folds: MapFolds = map) -> Blend:
    """Test every model that suits the survey, and keep those with at least `min_share`."""
    survey = fitter.survey
    if not (folds := held_out_folds(survey.patterns)):
        return Blend({Model.NOMINAL: 1.0}, "there are too few patterns to test it")
    counts = np.cumsum([np.sum(~np.isnan(survey.power[:, held])) for held in folds])
    enough = max(_ENOUGH_A_LOCATION * len(survey.power), _ENOUGH_IN_ALL)
    used, most = np.minimum(np.searchsorted(counts, [enough, _ENOUGH_IF_FAINT]) + 1, len(folds))
    models = models_for(survey, bool(fitter.learned))
    predictions, offsets = _predict(fitter, models, range(used), map_folds)
    shares, explained = shares_from(survey, predictions, min_share)
    if explained < _FAINT and used < most:
        more = _predict(fitter, list(predictions), range(used, most), map_folds)[0]
        predictions = {model: np.fmax(each, more[model]) for model, each in predictions.items()}
        used, (shares, explained) = most, shares_from(survey, predictions, min_share)
    evidence = f"the models explain {explained:.0%} of the variance of held-out readings"
    return Blend(shares, evidence, folds[:used], predictions, offsets)


def held_out_gains(
    fitter: ModelFitter, blend: Blend, min_share: float, map_folds: MapFolds
) -> FloatArray:
    """Return the blend's prediction of every gain (locations, patterns) from the other folds.

    It is all NaN if the patterns are too few to hold any out.
    """
    survey, shares = fitter.survey, blend.shares
    remaining = range(len(blend.folds), len(held_out_folds(survey.patterns)))
    gains = _blended(_predict(fitter, list(shares), remaining, map_folds)[0], shares)
    for held in blend.folds:
        if len(blend.folds) > 1:
            # Among few readings some model fits by chance, so a fold has no say in its own blend.
            others = {m: np.where(held, np.nan, p) for m, p in blend.predictions.items()}
            shares = shares_from(survey, others, min_share)[0]
        gains[:, held] = _blended(blend.predictions, shares)[:, held]
    return gains


def _blended(predictions: Mapping[Model, FloatArray], shares: Mapping[Model, float]) -> FloatArray:
    return np.sum([share * predictions[model] for model, share in shares.items()], axis=0)


def shares_from(
    survey: Survey, predictions: Mapping[Model, FloatArray], min_share: float
) -> tuple[dict[Model, float], float]:
    """Return the shares of the models that are kept, and the variance that all of them explain."""
    readings, scales = normalised_gains(survey)
    stacked = np.array(list(predictions.values())) / scales[:, None]
    fitted, explained = blend_weights(readings, stacked)
    weights = dict(zip(predictions, fitted.tolist(), strict=True))
    # With few held-out readings the weights add up to less than one. The rest goes to the safest
    # models, so that one that fitted by chance does not take the whole blend.
    safest = safest_blend(survey)
    if Model.LEARNED_BEAM in weights and Model.ONE_BEAM in safest:
        safest[Model.ONE_BEAM] = safest[Model.LEARNED_BEAM] = safest[Model.ONE_BEAM] / 2
    for model, share in safest.items():
        weights[model] += share * max(1 - float(fitted.sum()), 0)
    cutoff = min(min_share * sum(weights.values()), max(weights.values()))
    kept = {model: weight for model, weight in weights.items() if weight and weight >= cutoff}
    return {model: weight / sum(kept.values()) for model, weight in kept.items()}, explained


def blend_weights(readings: FloatArray, predictions: FloatArray) -> tuple[FloatArray, float]:
    """Return the non-negative weights that best predict how the readings vary with the pattern.

    A model that predicts nothing gets no weight, so the weights need not sum to one. Each
    location's mean is subtracted first, since it has no bearing on the design.

    Args:
        readings: Shape (locations, patterns), NaN where there is none.
        predictions: Shape (models, locations, patterns), NaN where not held out.

    Returns:
        The weights, and the share of the readings' variance that they explain.
    """
    used = ~np.isnan(readings + predictions[0])
    values = np.where(used, np.concatenate([readings[None], predictions]), 0)
    means = values.sum(axis=2, keepdims=True) / np.maximum(used.sum(axis=1, keepdims=True), 1)
    changes = (values - means)[:, used]
    spread = np.linalg.norm(changes[0])
    if spread <= 1e-9 * np.linalg.norm(values[0]):
        return np.zeros(len(predictions)), 0.0
    # Without a penalty on their sum, a model that predicts almost no change could take a huge
    # weight to match the noise, and crowd out the others once the weights are made shares.
    penalty_row = np.full(len(predictions), np.sqrt(_SUM_PENALTY) * spread)
    weights, _ = scipy.optimize.nnls(
        np.vstack([changes[1:].T, penalty_row]),
        np.append(changes[0], 0),
        maxiter=100 * len(predictions),
    )
    misfit = np.linalg.norm(changes[0] - weights @ changes[1:]) / spread
    return weights, max(float(1 - misfit**2), 0.0)


def _predict(
    fitter: ModelFitter, models: list[Model], numbers: range, map_folds: MapFolds
) -> tuple[dict[Model, FloatArray], dict[Model, FloatArray]]:
    """Return the models' predictions of some folds, and their offsets without the first."""
    folds = held_out_folds(fitter.survey.patterns)
    families = [[model.name for model in family if model in models] for family in FAMILIES]
    tasks: list[FoldTask] = [(number, *names) for number in numbers for names in families if names]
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
    held = folds[task[0]]
    reflections = fitter.survey.of_patterns(held).reflections
    part = replace(fitter, survey=fitter.survey.of_patterns(~held))
    gains = {
        name: [estimate.predict(reflections).tolist() for estimate in part.fit(Model[name])]
        for name in task[1:]
    }
    offsets = {model.name: found.offsets.tolist() for model, found in part.calibrations.items()}
    return {"gains": gains, "offsets": offsets}
