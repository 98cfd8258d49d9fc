"""Whether a log can vouch for a design: do its readings follow the pattern, and is the design near
the best that they allow?

The thresholds were set on benches with a known truth; see benchmarks/verdicts.py.
"""

from dataclasses import replace

import numpy as np

from irslab.estimation.auto import readings_per_control
from irslab.field.model.log_model import (
    ENOUGH_PER_CONTROL,
    FIRM_EVIDENCE,
    SOME_EVIDENCE,
    LogModel,
)
from irslab.field.verdict.causes import of_causes
from irslab.field.verdict.findings import Finding, Verdict, caution_if
from irslab.field.verdict.forecast import NEAR_DB, Forecast
from irslab.field.verdict.judge import FittedLog
from irslab.radio.hardware.doubts import wiring_doubts

# A design is not to be trusted if it is likely this far from the best, and its model also predicts
# less than this share of the held-out variance.
_HOPELESS_DB, _HOPELESS_EXPLAINED = 3.0, 0.6
_ADD_A_REFERENCE = "plan the patterns with +experiment=plan plan.reference_every=10"


def findings_of_log(fitted: FittedLog, forecast: Forecast) -> list[Finding]:
    """Return all that a log which was taken by hand says for or against a design."""
    model, timeline = fitted.model, fitted.model.timeline
    if doubt := of_evidence(model):
        findings = [doubt]
    else:
        findings = [*_of_rivals(forecast), of_shortfall(model, forecast)]
    causes = of_causes(fitted, forecast, _ADD_A_REFERENCE)
    if any(each.verdict != Verdict.TRUST for each in causes):
        # A cause that is known comes first, and its remedy is the one to follow.
        return causes + [replace(each, remedy="") for each in findings] + of_wiring(fitted)
    is_unsure = any(each.verdict != Verdict.TRUST for each in findings)
    shows_drift = model.upsets.drift.span_db or timeline.has_reference
    if timeline.is_search and is_unsure and not shows_drift:
        text = (
            "Each pattern is much like the one before, so a drift of the level cannot be told from "
            "the surface's effect."
        )
        remedy = f"Measure in a random order, or {_ADD_A_REFERENCE}."
        findings.append(Finding("order", Verdict.TRUST, text, remedy))
    return findings + causes + of_wiring(fitted)


def of_evidence(model: LogModel) -> Finding | None:
    """Return the doubt that the surface does anything, if there is one."""
    if model.is_firm:
        return None
    if model.evidence >= FIRM_EVIDENCE:
        text = (
            "Repeats show that the readings depend on the pattern, but there are too few distinct "
            "patterns to test the model."
        )
        remedy = "Measure the design beside the best of them, or add more."
        return Finding("evidence", Verdict.CAUTION, text, remedy)
    remedy = (
        "Check that the surface switched, that each reading has its own pattern's id, and the "
        f"columns.* and coding.* settings. {_what_to_measure(model)}"
    )
    if model.evidence >= SOME_EVIDENCE:
        text = "The readings seem to depend on the pattern, but too faintly to rule out chance."
        return Finding("evidence", Verdict.CAUTION, text, remedy)
    text = "The readings do not depend on the pattern in any way that could be predicted."
    return Finding("evidence", Verdict.DO_NOT_TRUST, text, remedy)


def of_shortfall(model: LogModel, forecast: Forecast) -> Finding:
    """Return how well the model predicts, and how near the best the design is."""
    validation = model.validation
    error_db, spread_db = (
        np.sqrt(np.mean(each**2)) for each in (validation.error_db, validation.spread_db)
    )
    text = (
        f"The model predicts held-out readings to {error_db:.1f} dB, where they spread by "
        f"{spread_db:.1f} dB."
    )
    likely_db, at_most_db = forecast.shortfall_db, forecast.shortfall_high_db
    if forecast.is_near_the_best:
        text += f" The design is very likely within {max(at_most_db, 0.1):.1f} dB of the best."
        return Finding("shortfall", Verdict.TRUST, text)

    # The locations whose power varies most decide a design for the mean.
    weights = np.nanvar(model.survey.power, axis=1)
    share = validation.explained_power @ weights / (weights.sum() or 1.0)
    # The part of the shortfall that `auto` would close is no fault of the log.
    behind_db = max(forecast.behind_auto_db, 0)
    is_hopeless = likely_db - behind_db > _HOPELESS_DB and share < _HOPELESS_EXPLAINED
    is_the_method = at_most_db - behind_db <= NEAR_DB
    return Finding(
        "shortfall",
        Verdict.DO_NOT_TRUST if is_hopeless else Verdict.CAUTION,
        f"{text} The design may be {likely_db:.1f} to {at_most_db:.1f} dB under the best.",
        "method=auto should close most of that." if is_the_method else _what_to_measure(model),
    )


def of_wiring(fitted: FittedLog) -> list[Finding]:
    """Name what the patterns left untried."""
    doubts = wiring_doubts(fitted.log.survey.surface, fitted.controls.wiring)
    return [Finding("wiring", caution_if(each.matters), each.text) for each in doubts]


def _of_rivals(forecast: Forecast) -> list[Finding]:
    if forecast.behind_auto_db > NEAR_DB:
        text = f"method=auto is predicted to do {forecast.behind_auto_db:.1f} dB better; use it."
    elif forecast.over_best_db < -0.1:
        text = (
            "The best measured pattern is predicted to beat this design. Use method=auto, or "
            "method=rms for that pattern."
        )
    else:
        return []
    return [Finding("rival", Verdict.CAUTION, text)]


def _what_to_measure(model: LogModel) -> str:
    """Return the likeliest remedy for readings that leave the design open."""
    survey = model.survey
    count = np.sum(~np.isnan(survey.power)) / len(survey.power)
    if (per_control := readings_per_control(survey)) < 0.9 * ENOUGH_PER_CONTROL:
        enough = ENOUGH_PER_CONTROL * max(count / per_control, 1)
        return (
            f"The readings are probably too few: {count:,.0f} patterns a location. Measure about "
            f"{enough:,.0f} random ones, which is enough even for an uncalibrated surface."
        )
    return (
        "Average more repeats of each reading, and add random patterns from +experiment=plan: "
        "noise hides a weak surface, and stripes, beams or small steps leave much of it unprobed."
    )
