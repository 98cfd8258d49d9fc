"""Whether to trust a design that was made from a field log, and what to do if not."""

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from irslab.estimation.auto.models import readings_per_control
from irslab.field.forecast import Forecast
from irslab.field.log_model import FIRM_EVIDENCE, SOME_EVIDENCE, LogModel
from irslab.field.timeline import Timeline
from irslab.radio.hardware.doubts import WiringDoubt

# The thresholds were set on benches with a known truth; see benchmarks/verdicts.py.
# A trusted design is within this of the best on this share of the plausible channels. They
# err on the wide side, so far more of the trusted designs are.
_TRUSTED_SHORTFALL_DB, _TRUSTED_SHARE = 1.0, 0.75
# A design is not to be trusted if it is this far from the best on half of them, and its model
# also predicts less than this share of the held-out variance.
_HOPELESS_SHORTFALL_DB, _HOPELESS_EXPLAINED = 3.0, 0.6
_FAR_BEHIND_DB = 1.0
_POORLY_EXPLAINED = 0.3
# With no help from the layout, an estimator needs about this many patterns for each control.
_PATTERNS_PER_CONTROL = 5
REFERENCE_REMEDY = "plan the patterns with +experiment=plan plan.reference_every=10"


class Verdict(StrEnum):
    """How far to trust a design. Each member equals its text."""

    TRUST = "trust"
    CAUTION = "caution"
    DO_NOT_TRUST = "do not trust"


@dataclass(frozen=True)
class Finding:
    """Sentences for the report, and the best verdict that they allow.

    Attributes:
        verdict: That verdict.
        text: What was found.
        remedy: What someone who takes a log by hand can do about it.
    """

    verdict: Verdict
    text: str
    remedy: str = ""


def conclude(findings: list[Finding]) -> tuple[Verdict, tuple[str, ...]]:
    """Return the verdict, which is that of the gravest finding, and the reasons, gravest first."""
    findings = sorted(findings, key=lambda each: list(Verdict).index(each.verdict), reverse=True)
    return findings[0].verdict, tuple(f"{each.text} {each.remedy}".strip() for each in findings)


def findings_of_log(
    model: LogModel,
    timeline: Timeline,
    forecast: Forecast,
    disturbances: list[Finding],
    doubts: list[WiringDoubt],
) -> list[Finding]:
    """Return all that a log says for or against a design."""
    findings = of_evidence(model) or [
        *_of_rivals(forecast),
        of_shortfall(model, *shortfall_range_db(forecast), max(forecast.behind_auto_db, 0)),
    ]
    if any(each.verdict != Verdict.TRUST for each in disturbances):
        # A cause that is known comes first, and its remedy is the one to follow.
        findings = [replace(each, remedy="") for each in findings if each.text]
        return disturbances + findings + of_wiring(doubts)
    unsure = any(each.verdict != Verdict.TRUST for each in findings)
    shows_drift = model.disturbances.drift.span_db or timeline.has_reference
    if timeline.patterns_follow_time and unsure and not shows_drift:
        text = (
            "Each pattern is much like the one before, so a drift of the level cannot be told from "
            "the surface's effect."
        )
        remedy = f"Measure in a random order, or {REFERENCE_REMEDY}."
        findings.append(Finding(Verdict.TRUST, text, remedy))
    return findings + disturbances + of_wiring(doubts)


def of_evidence(model: LogModel) -> list[Finding]:
    """Return the doubt that the surface does anything, if there is one."""
    if model.is_firm:
        return []
    checks = (
        "Check that the surface switched, that each reading has its own pattern's id, and the "
        "columns.* and coding.* settings."
    )
    if model.evidence < SOME_EVIDENCE:
        verdict = Verdict.DO_NOT_TRUST
        text = "The readings do not depend on the pattern in any way that could be predicted."
    elif model.evidence >= FIRM_EVIDENCE:
        text = (
            "Repeats show that the readings depend on the pattern, but there are too few distinct "
            "patterns to test the model."
        )
        remedy = "Measure the design beside the best of them, or add more."
        return [Finding(Verdict.CAUTION, text, remedy)]
    else:
        verdict = Verdict.CAUTION
        text = "The readings seem to depend on the pattern, but too faintly to rule out chance."
    return [Finding(verdict, text, checks), Finding(verdict, "", _what_to_measure(model))]


def _of_rivals(forecast: Forecast) -> list[Finding]:
    if forecast.behind_auto_db > _FAR_BEHIND_DB:
        text = f"method=auto is predicted to do {forecast.behind_auto_db:.1f} dB better; use it."
    elif forecast.over_best_db < -0.1:
        text = (
            "The best measured pattern is predicted to beat this design. Use method=auto, or "
            "method=rms for that pattern."
        )
    else:
        return []
    return [Finding(Verdict.CAUTION, text)]


def shortfall_range_db(forecast: Forecast) -> tuple[float, float]:
    """Return how far under the best a design is likely to be, and how far at most."""
    likely_db, at_most_db = np.quantile(forecast.shortfall_db, [0.5, _TRUSTED_SHARE]).tolist()
    return likely_db, at_most_db


def is_near_the_best(forecast: Forecast) -> bool:
    """Return whether a design's shortfall is small enough for trust."""
    return shortfall_range_db(forecast)[1] <= _TRUSTED_SHORTFALL_DB


def of_shortfall(
    model: LogModel, likely_db: float, at_most_db: float, behind_db: float = 0.0
) -> Finding:
    """Return how near the best a design is.

    `behind_db` is the part of the shortfall that `auto` would close, which is no fault of the log.
    """
    validation = model.validation
    explained = validation.explained_power
    # The locations whose power varies most decide a design for the mean.
    weights = np.nanvar(model.survey.power, axis=1)
    share = max(float(explained @ weights / (weights.sum() or 1.0)), 0)
    error_db, spread_db = np.sqrt(
        np.mean([validation.error_db**2, validation.spread_db**2], axis=1)
    )
    text = (
        f"The model predicts held-out readings to {error_db:.1f} dB, where they spread by "
        f"{spread_db:.1f} dB."
    )
    if 0 < (poor := int(np.sum(explained < _POORLY_EXPLAINED))) < len(explained):
        text += (
            f" It predicts poorly at {poor} of {len(explained)} locations; locations.csv shows "
            "where to measure more."
        )
    if at_most_db <= _TRUSTED_SHORTFALL_DB:
        closeness = f"The design is very likely within {max(at_most_db, 0.1):.1f} dB of the best."
        return Finding(Verdict.TRUST, f"{text} {closeness}")
    hopeless = likely_db - behind_db > _HOPELESS_SHORTFALL_DB and share < _HOPELESS_EXPLAINED
    return Finding(
        Verdict.DO_NOT_TRUST if hopeless else Verdict.CAUTION,
        f"{text} The design may be {likely_db:.1f} to {at_most_db:.1f} dB under the best.",
        _what_to_measure(model)
        if at_most_db - behind_db > _TRUSTED_SHORTFALL_DB
        else "method=auto should close most of that.",
    )


def _what_to_measure(model: LogModel) -> str:
    """Return the likeliest remedy for readings that leave the design open."""
    survey = model.survey
    count = np.sum(~np.isnan(survey.power)) / len(survey.power)
    if (per_control := readings_per_control(survey)) < 0.9 * _PATTERNS_PER_CONTROL:
        enough = max(_PATTERNS_PER_CONTROL * count / per_control, _PATTERNS_PER_CONTROL)
        return (
            f"The readings are probably too few: {count:,.0f} patterns a location. Measure about "
            f"{enough:,.0f} random ones, which is enough even for an uncalibrated surface."
        )
    return (
        "Average more repeats of each reading, and add random patterns from +experiment=plan: "
        "noise hides a weak surface, and stripes, beams or small steps leave much of it unprobed."
    )


def of_wiring(doubts: list[WiringDoubt]) -> list[Finding]:
    """Name what the patterns left untried."""
    return [
        Finding(Verdict.CAUTION if each.matters else Verdict.TRUST, each.text) for each in doubts
    ]
