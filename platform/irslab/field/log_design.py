"""From a power log to the phases to load, with a verdict on whether to trust them."""

from typing import Any

import numpy as np

from irslab.arguments import brief, checked
from irslab.design.designer import Designer
from irslab.design.methods.catalogue import Methods, takes_no_readings
from irslab.design.methods.interface import Method, is_adaptive
from irslab.design.methods.upper_bound import UpperBound
from irslab.errors import SettingError
from irslab.estimation.auto import Auto
from irslab.field.result import Headline, LogDesign
from irslab.field.upsets.lagging import find_lags, without_lags
from irslab.field.verdict.causes import of_lags
from irslab.field.verdict.judge import Judge
from irslab.field.verdict.rules import findings_of_log
from irslab.logs.reader import FieldLog
from irslab.machine import one_thread
from irslab.radio.hardware.surface import check_blocks
from irslab.radio.hardware.wiring import Wiring
from irslab.radio.survey.readings import Survey
from irslab.runner import Runner
from irslab.seeds import Seed


@checked
def design_from_log(
    log: FieldLog | Survey,
    method: Methods = "auto",
    *,
    designer: Designer | None = None,
    auto: Auto | None = None,
    seed: Seed = 0,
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
    log, judge = as_log(log), Judge.of(method, designer, auto, seed, runner)
    check_runs_on_logs(judge.name, judge.method)
    if log.survey.interference is not None and judge.objective == "rate":
        raise SettingError(
            "The verdict on a log does not count other sectors. Set the survey's interference to "
            "None, or call the method itself for the rate under SINR."
        )
    surface, patterns = log.survey.surface, log.survey.patterns
    check_blocks(surface, patterns, [f"Pattern {each}" for each in log.pattern_ids])

    judge.require_memory_for(log.survey)
    with one_thread(), judge.runner.stage("lag"):
        log = without_lags(log, lags := find_lags(log, judge.auto))
    fitted = judge.fit(log, Wiring.seen_in(log.survey.patterns, surface.levels))
    design = fitted.design()
    forecast = fitted.forecast(design.states)
    headline = Headline(
        is_measured=False,
        gain_db=forecast.gain_db,
        low_db=forecast.gain_low_db,
        high_db=forecast.gain_high_db,
        level_db=fitted.mean_level_db + forecast.gain_db,
        objective=judge.objective if len(log.locations) > 1 else "",
    )
    findings = findings_of_log(fitted, forecast) + of_lags(lags, log.locations)
    return LogDesign.of(fitted, design, forecast, findings, headline)


def check_runs_on_logs(name: str, method: Method) -> None:
    """Refuse a method that needs more than the readings of patterns that are already chosen."""
    if takes_no_readings(method) or is_adaptive(method):
        told = "the true channel" if isinstance(method, UpperBound) else "a site's positions"
        needs = "to choose its own patterns" if is_adaptive(method) else told
        raise SettingError(f"{name} needs {needs}, so it cannot run on a log. Use method=auto.")


def as_log(log: Any) -> FieldLog:
    """Return a log as it is. A bare survey gets numbers for its locations and patterns."""
    if isinstance(log, FieldLog):
        return log
    if not isinstance(log, Survey):
        raise SettingError(
            f"log is {brief(log)}. Read it first with irslab.read_log(log, patterns, surface), or "
            "give a Survey."
        )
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
