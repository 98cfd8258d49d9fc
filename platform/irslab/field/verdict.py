"""Whether to trust a design that was made from a field log."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from irslab.arrays import FloatArray, IntArray
from irslab.estimation.estimate import Estimate
from irslab.field.validation import Validation, predict_power
from irslab.methods.scores import combine_locations, pattern_scores
from irslab.survey.readings import Survey
from irslab.units import to_db

# Readings that do not depend on the pattern exceed this z-score in one log of ten thousand.
_MIN_EVIDENCE = 3.7
# The share of the held-out readings' variance that a trusted model predicts.
_WELL_EXPLAINED = 0.6
_FAR_BEHIND_DB = 1.0
# With no help from the layout, an estimator needs about this many patterns for each element.
_PATTERNS_PER_ELEMENT = 5


class Verdict(StrEnum):
    """How far to trust a design. Each member equals its text."""

    TRUST = "trust"
    CAUTION = "caution"
    DO_NOT_TRUST = "do not trust"


@dataclass(frozen=True)
class Assessment:
    """A verdict, its reasons, and the predicted gains.

    Attributes:
        verdict: How far to trust the design.
        reasons: Sentences for the report.
        over_mean_db: The design's predicted gain over the mean reading, under the objective.
        over_best_db: Its predicted gain over the best pattern that was measured.
        location_gain_db: Each location's predicted power over its mean reading.
    """

    verdict: Verdict
    reasons: tuple[str, ...]
    over_mean_db: float
    over_best_db: float
    location_gain_db: FloatArray


def assess(
    survey: Survey,
    estimates: list[Estimate],
    validation: Validation,
    states: IntArray,
    objective: str,
    model_design: IntArray | None = None,
) -> Assessment:
    """Judge a design by how well its model predicted readings that it had not seen.

    Args:
        survey: The readings.
        estimates: The model, fitted to all of them.
        validation: The same model's predictions of held-out readings.
        states: The design to judge.
        objective: "mean" or "fair".
        model_design: The model's own design, if `states` comes from another method.
    """
    best = survey.patterns[pattern_scores(survey, objective).argmax()]
    compared = np.stack([states, best, states if model_design is None else model_design])
    designed, at_best, at_model = predict_power(survey, estimates, compared).T
    score = combine_locations(designed, objective)
    behind_db = float(to_db(combine_locations(at_model, objective) / score))
    means = np.nanmean(survey.power, axis=1)
    over_best_db = float(to_db(score / combine_locations(at_best, objective)))
    verdict, reasons = _judge_model(survey, validation, objective)
    if verdict != Verdict.DO_NOT_TRUST and behind_db > _FAR_BEHIND_DB:
        verdict = Verdict.CAUTION
        reasons.append(f"method=auto is predicted to do {behind_db:.1f} dB better.")
    elif verdict != Verdict.DO_NOT_TRUST and over_best_db < -0.1:
        verdict = Verdict.CAUTION
        reasons.append(
            "The best measured pattern is predicted to beat this design; try method=auto."
        )
    over_mean_db = float(to_db(score / combine_locations(means, objective)))
    return Assessment(verdict, tuple(reasons), over_mean_db, over_best_db, to_db(designed / means))


def _judge_model(
    survey: Survey, validation: Validation, objective: str
) -> tuple[Verdict, list[str]]:
    read = int(np.median((~np.isnan(survey.power)).sum(axis=1)))
    enough = _PATTERNS_PER_ELEMENT * survey.surface.elements
    too_few = (
        f"The readings are probably too few: {read} patterns a location. About {enough} are "
        "enough for a surface of this size even if it is uncalibrated."
    )
    # The locations whose power varies most decide a design for the mean. Any location can decide
    # a fair one.
    weights = np.nanvar(survey.power, axis=1) if objective == "mean" else np.ones(len(survey.power))
    explained = float(validation.explained @ weights / (weights.sum() or 1.0))
    shortage = [too_few] if read < enough else []
    if validation.evidence < _MIN_EVIDENCE:
        return Verdict.DO_NOT_TRUST, [
            *shortage,
            "The readings do not depend on the pattern in any way that could be predicted. Check "
            "that the surface switched, that the ids match, and the column and coding.* settings.",
        ]
    if explained <= 0:
        return Verdict.DO_NOT_TRUST, [
            *shortage,
            "The readings depend on the pattern, but the model predicts them no better than "
            "their mean does. method=auto needs the fewest readings.",
        ]
    reasons = [f"The model predicts {explained:.0%} of the variation in held-out readings."]
    if poor := int(np.sum(validation.explained < _WELL_EXPLAINED / 2)):
        reasons.append(f"It predicts poorly at {poor} of {len(weights)} locations.")
    if explained >= _WELL_EXPLAINED:
        return Verdict.TRUST, reasons
    noisy = "The rest is noise or drift. Average more repeats, and check coding.bit_order."
    return Verdict.CAUTION, [*reasons, too_few if read < enough else noisy]
