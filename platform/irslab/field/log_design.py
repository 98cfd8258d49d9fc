"""From a power log to the phases to load, with a verdict on whether to trust them."""

import logging
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from irslab.arguments import as_instance, or_default
from irslab.arrays import IntArray
from irslab.design.controls import free_controls
from irslab.design.designer import Design, Designer
from irslab.errors import SettingError
from irslab.estimation.auto import Auto
from irslab.field.forecast import forecast
from irslab.field.log_model import fit_log_model
from irslab.field.plausible_channels import PlausibleChannels, plausible_channel_bytes
from irslab.field.summary import location_table, prediction_table, report_text
from irslab.field.timeline import Timeline
from irslab.field.validation import cross_validate
from irslab.field.verdict import Verdict, judge
from irslab.hardware.doubts import wiring_doubts
from irslab.hardware.surface import Surface, check_blocks
from irslab.hardware.wiring import Wiring, conform, observed_wiring
from irslab.logs.reader import FieldLog
from irslab.methods.catalogue import Methods, as_methods, takes_no_readings
from irslab.methods.estimate_then_design import EstimateThenDesign
from irslab.methods.interface import Method, as_design, is_adaptive
from irslab.methods.memory import method_bytes
from irslab.methods.upper_bound import UpperBound
from irslab.parallel.runner import Runner, as_runner
from irslab.parallel.threads import one_thread
from irslab.results import Result
from irslab.seeds import as_seed, generator
from irslab.survey.readings import Survey

logger = logging.getLogger(__name__)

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
    name, chosen = _one_method(method, or_default("designer", designer, Designer))
    designer = _designer_in_force(name, chosen, designer)
    estimator = chosen.estimator if isinstance(chosen, EstimateThenDesign) else None
    auto = or_default("auto", auto, Auto)
    judge_method = EstimateThenDesign(
        auto := estimator if type(estimator) is Auto else auto, designer
    )
    survey = log.survey
    check_blocks(survey.surface, survey.patterns, [f"Pattern {each}" for each in log.pattern_ids])
    wiring = observed_wiring(survey.surface, survey.patterns)
    fit_bytes = _require_memory(runner, survey, [judge_method, chosen])

    with one_thread():
        timeline = Timeline.of(log, generator(seed, "order"))
        model = fit_log_model(survey, timeline, auto, runner, fit_bytes)
        survey, validation = model.survey, model.validation
        with runner.stage("design"):
            design = autos = judge_method.design(
                survey, model.estimates, generator(seed, "design"), wiring
            )
            if estimator is not auto:
                design = _design_with(name, chosen, survey, wiring, generator(seed, "design"))
        with runner.stage("verdict"):
            rng = generator(seed, "verdict")
            if estimator and estimator is not auto:
                validation = cross_validate(estimator, survey, generator(seed, "folds"))
            controls = free_controls(survey.surface.alphabet, wiring, survey.direct_path)
            channels = PlausibleChannels.draw(model, controls, rng)
            gains = forecast(model, channels, design.states, autos.states, designer.objective, rng)

    verdict, reasons = judge(model, timeline, gains, wiring_doubts(survey.surface, wiring))
    locations = location_table(log, validation, gains)
    return LogDesign(
        surface=survey.surface,
        design=design,
        verdict=verdict,
        reasons=reasons,
        gain_db=gains.gain_db,
        gain_over_best_db=gains.over_best_db,
        locations=locations,
        predictions=prediction_table(log, validation, timeline.pattern_order),
        _report=report_text(
            log, name, designer.objective, design, verdict, reasons, gains, locations
        ),
        gain_low_db=gains.gain_low_db,
        gain_high_db=gains.gain_high_db,
    )


def _require_memory(runner: Runner, survey: Survey, methods: list[Method]) -> int:
    """Refuse a log that cannot be designed for, and otherwise return the bytes of one fit."""
    size = survey.surface, len(survey.power), int((~np.isnan(survey.power)).sum(axis=1).max())
    fit_bytes = max(method_bytes(method, *size) for method in methods)
    runner.require_memory(fit_bytes + plausible_channel_bytes(*size))
    return fit_bytes


def _design_with(
    name: str, method: Method, survey: Survey, wiring: Wiring, rng: np.random.Generator
) -> Design:
    """Return the design of a method other than `auto`, among the patterns that `wiring` allows."""
    if not isinstance(method, EstimateThenDesign):
        design = as_design(method(survey, rng), survey.surface, name)
        states = conform(design.states, wiring, survey.surface.alphabet)
        if not np.array_equal(states, design.states):
            design = Design(states, note=design.note)
        return replace(design, note=f"{design.note} The predictions are auto's.".strip())
    estimates = method.estimator(survey, rng)
    if len(estimates) != len(survey.power):
        raise SettingError(
            f"The estimator of '{name}' returned {len(estimates)} estimates for "
            f"{len(survey.power)} locations. It must return one for each."
        )
    design = method.design(survey, estimates, rng, wiring)
    return replace(design, note=f"{design.note} The verdict and the gains are auto's.".strip())


def check_runs_on_logs(name: str, method: Method) -> None:
    """Refuse a method that needs more than the readings of patterns that are already chosen."""
    if takes_no_readings(method) or is_adaptive(method):
        told = "the true channel" if isinstance(method, UpperBound) else "a site's positions"
        needs = "to choose its own patterns" if is_adaptive(method) else told
        raise SettingError(f"{name} needs {needs}, so it cannot run on a log. Use method=auto.")


def _one_method(method: Methods, designer: Designer) -> tuple[str, Method]:
    methods = as_methods(method, designer)
    if len(methods) > 1:
        raise SettingError(f"A log is designed with one method, not {len(methods)}. Choose one.")
    name, chosen = methods.popitem()
    check_runs_on_logs(name, chosen)
    return name, chosen


def _designer_in_force(name: str, method: Method, given: Designer | None) -> Designer:
    """Return the designer whose objective the design is made for, and so must be judged by."""
    own = getattr(method, "designer", None)
    if not isinstance(own, Designer):
        return given or Designer()
    if given and given.objective != own.objective:
        logger.warning(
            "%s has a designer of its own, so the objective is %s and not %s.",
            name,
            own.objective,
            given.objective,
        )
    return own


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
