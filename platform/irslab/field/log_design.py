"""From a power log to the phases to load, with a verdict on whether to trust them."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from irslab.arguments import as_instance
from irslab.arrays import IntArray
from irslab.design.designer import Design, Designer
from irslab.design.methods.catalogue import Methods, takes_no_readings
from irslab.design.methods.interface import Method, is_adaptive
from irslab.design.methods.upper_bound import UpperBound
from irslab.errors import SettingError
from irslab.estimation.auto import Auto
from irslab.field.disturbance_findings import of_disturbances
from irslab.field.forecast import Forecast
from irslab.field.headline import Headline
from irslab.field.judge import FittedLog, Judge, one_method
from irslab.field.summary import location_table, predicted_headline, prediction_table, report_text
from irslab.field.verdict import Finding, Verdict, conclude, findings_of_log
from irslab.logs.reader import FieldLog
from irslab.radio.hardware.doubts import wiring_doubts
from irslab.radio.hardware.surface import Surface, check_blocks
from irslab.radio.hardware.wiring import observed_wiring
from irslab.radio.survey.readings import Survey
from irslab.results import Result
from irslab.runner import Runner, as_runner
from irslab.seeds import as_seed

_VERDICT_FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class LogDesign(Result):
    """A design from measured readings, and how far to trust it.

    Attributes:
        surface: The surface that was measured.
        design: The states, with their certified gap and the method's note.
        verdict: "trust", "caution" or "do not trust".
        reasons: Sentences that explain the verdict.
        gain_db: The predicted gain over the mean reading.
        gain_over_best_db: The predicted gain over the best pattern that was measured.
        locations: locations.csv: each location's held-out error and predicted gain.
        predictions: predictions.csv: each reading beside what the other readings predict for it.
        gain_low_db: The lower end of the 90% interval of `gain_db`.
        gain_high_db: Its upper end.
        headline: The gain that the report leads with, its interval and the level to expect.
    """

    surface: Surface
    design: Design
    verdict: Verdict
    reasons: tuple[str, ...]
    gain_db: float
    gain_over_best_db: float
    locations: pd.DataFrame
    predictions: pd.DataFrame
    _report: str
    gain_low_db: float = np.nan
    gain_high_db: float = np.nan
    headline: Headline = field(kw_only=True)

    @property
    def states(self) -> IntArray:
        """The state to load into each element, shape (elements,)."""
        return self.design.states

    @property
    def report(self) -> str:
        """report.txt: the verdict first, then the design, the locations and the log."""
        return self._report

    @property
    def verdict_record(self) -> dict[str, Any]:
        """What verdict.json holds."""
        gains = {name: getattr(self, name) for name in ("gain_db", "gain_low_db", "gain_high_db")}
        # Adding 0.0 turns a rounded −0.0 into 0.0.
        return {
            "format_version": _VERDICT_FORMAT_VERSION,
            "verdict": self.verdict.value,
            "reasons": list(self.reasons),
            **{name: round(value, 3) + 0.0 for name, value in gains.items()},
        }


def design_from_log(
    log: FieldLog | Survey,
    method: Methods = "auto",
    *,
    designer: Designer | None = None,
    auto: Auto | None = None,
    seed: int = 0,
    runner: Runner | None = None,
) -> LogDesign:
    """Design the phases from measured readings, then test the model on readings held out from it.

    Args:
        log: From `read_log`, or a `Survey` of readings that are already in arrays.
        method: One method, given as in `compare_methods`. It must not choose its own patterns.
        designer: The objective and the solver, unless the method has a designer of its own.
        auto: The estimator that judges the design, unless the method's own is an `Auto`.
        seed: The root of all randomness.
        runner: Limits the cores and the memory.
    """
    log, seed, runner = _as_log(log), as_seed(seed), as_runner(runner)
    name, chosen = one_method(method, designer)
    check_runs_on_logs(name, chosen)
    judge = Judge.of(name, chosen, designer, auto, seed, runner)
    survey = log.survey
    check_blocks(survey.surface, survey.patterns, [f"Pattern {each}" for each in log.pattern_ids])
    fitted = judge.fit(log, observed_wiring(survey.surface, survey.patterns))
    design = fitted.design()
    gains = fitted.forecast(design.states)
    doubts = wiring_doubts(survey.surface, fitted.wiring)
    disturbances = of_disturbances(fitted, gains)
    findings = findings_of_log(fitted.model, fitted.timeline, gains, disturbances, doubts)
    headline = predicted_headline(fitted, gains)
    return LogDesign(**design_fields(fitted, design, gains, findings, headline))


def design_fields(
    fitted: FittedLog,
    design: Design,
    gains: Forecast,
    findings: list[Finding],
    headline: Headline,
    *more: str,
) -> dict[str, Any]:
    """Return the fields of a `LogDesign`. The report has the sections `more` after its answer."""
    log, validation = fitted.log, fitted.validation()
    verdict, reasons = conclude(findings)
    locations = location_table(log, validation, gains)
    return {
        "surface": log.survey.surface,
        "design": design,
        "verdict": verdict,
        "reasons": reasons,
        "gain_db": gains.gain_db,
        "gain_over_best_db": gains.over_best_db,
        "locations": locations,
        "predictions": prediction_table(log, fitted.predicted_db(validation)),
        "_report": report_text(fitted, design, gains, verdict, reasons, headline, locations, *more),
        "gain_low_db": gains.gain_low_db,
        "gain_high_db": gains.gain_high_db,
        "headline": headline,
    }


def check_runs_on_logs(name: str, method: Method) -> None:
    """Refuse a method that needs more than the readings of patterns that are already chosen."""
    if takes_no_readings(method) or is_adaptive(method):
        told = "the true channel" if isinstance(method, UpperBound) else "a site's positions"
        needs = "to choose its own patterns" if is_adaptive(method) else told
        raise SettingError(f"{name} needs {needs}, so it cannot run on a log. Use method=auto.")


def _as_log(log: Any) -> FieldLog:
    """Return a log as it is. A bare survey gets numbers for its locations and patterns."""
    if not isinstance(log, Survey):
        remedy = "Read it first with irslab.read_log(log, patterns, surface), or give a Survey."
        return as_instance("log", log, FieldLog, remedy)
    read = ~np.isnan(log.power)
    if not read.any(axis=1).all():
        raise SettingError(
            f"Location {np.argmin(read.any(axis=1))} has no finite reading. Leave its row out."
        )
    if (log.power == 0).any():
        raise SettingError(
            "A reading is 0, which no receiver measures. Mark a missing reading with NaN."
        )
    if (log.noise_floor or 0) >= np.nanmax(log.power):
        raise SettingError(
            f"noise_floor is {log.noise_floor:g}, which is not below the strongest reading, "
            f"{np.nanmax(log.power):g}. Give it in the readings' unit, or leave it unknown."
        )
    locations, pattern_ids = (tuple(map(str, range(count))) for count in log.power.shape)
    return FieldLog(log, 0.0, locations, pattern_ids, int(read.sum()), None, ())
