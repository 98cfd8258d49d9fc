"""`auto`'s model of a log, which makes a method's design and says what any pattern will do."""

import logging
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from irslab.arrays import FloatArray, IntArray
from irslab.design.controls import Controls
from irslab.design.designer import Design, Designer
from irslab.design.methods.adaptive import Adaptive
from irslab.design.methods.catalogue import Methods, as_methods
from irslab.design.methods.estimate_then_design import EstimateThenDesign
from irslab.design.methods.interface import Method, as_design
from irslab.design.methods.memory import method_bytes
from irslab.design.objectives import combine_locations
from irslab.errors import SettingError
from irslab.estimation.auto import Auto
from irslab.estimation.estimate import Estimate, Estimator
from irslab.field.model.band_design import design_for_bands
from irslab.field.model.coupling import Coupling, coupling_bytes
from irslab.field.model.dispersion import controls_of
from irslab.field.model.fitting import LogFitter
from irslab.field.model.log_model import LogModel
from irslab.field.readings.timeline import Timeline, pattern_means
from irslab.field.verdict.forecast import Forecast, forecast
from irslab.field.verdict.posterior import plausible_channel_bytes
from irslab.logs.bands import by_band
from irslab.logs.reader import FieldLog
from irslab.machine import one_thread
from irslab.radio.hardware.surface import Surface
from irslab.radio.hardware.wiring import Wiring, conform
from irslab.radio.survey.readings import Survey
from irslab.runner import Runner
from irslab.seeds import generator
from irslab.units import from_db, to_db

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Judge:
    """A method, and what its design is judged with.

    Attributes:
        name: The method's name, for messages.
        method: The method whose design is judged.
        auto: The estimator that judges it, which may be the method's own.
        designer: Has the objective that the design is made for.
        seed: The root of all randomness.
        runner: Limits the cores and the memory.
    """

    name: str
    method: Method
    auto: Auto
    designer: Designer
    seed: int
    runner: Runner

    @classmethod
    def of(
        cls,
        method: Methods,
        designer: Designer | None,
        auto: Auto | None,
        seed: int,
        runner: Runner | None,
    ) -> Self:
        """Return the judge for a caller's arguments. A method's own designer and `Auto` win."""
        methods = as_methods(method, designer or Designer())
        if len(methods) > 1:
            raise SettingError(
                f"A log is designed with one method, not {len(methods)}. Choose one."
            )
        name, chosen = methods.popitem()
        auto = own if type(own := _estimator_of(chosen)) is Auto else auto or Auto()
        if isinstance(chosen, Adaptive) and chosen.learned:
            auto = replace(auto, learned=chosen.learned)
        designer = _designer_of(name, chosen, designer)
        return cls(name, chosen, auto, designer, seed, runner or Runner())

    @property
    def objective(self) -> str:
        """What the design is made for."""
        return self.designer.objective

    def require_memory(self, surface: Surface, locations: int, patterns: int) -> int:
        """Refuse a log that cannot be designed for, and otherwise return the bytes of one fit."""
        if self.auto.start:
            self.auto.start.check_fits(surface)
        size, methods = (surface, locations, patterns), (self._autos_method, self.method)
        fit_bytes = max(method_bytes(method, *size) for method in methods)
        self.runner.require_memory(
            fit_bytes + max(plausible_channel_bytes(*size), coupling_bytes(*size))
        )
        return fit_bytes

    def require_memory_for(self, survey: Survey) -> int:
        """Do the same for readings that are at hand."""
        most_read = int((~np.isnan(survey.power)).sum(axis=1).max())
        return self.require_memory(survey.surface, len(survey.power), most_read)

    def fit(self, log: FieldLog, wiring: Wiring, is_steady: bool = False) -> "FittedLog":
        """Fit the model.

        Args:
            log: The readings.
            wiring: Has the patterns that a design may choose from.
            is_steady: Whether the caller has shown that the channel did not change.
        """
        survey, fit_bytes = log.survey, self.require_memory_for(log.survey)
        with one_thread():
            fitter = LogFitter(survey, Timeline.of(log), self.auto, self.runner, fit_bytes)
            model = fitter.fit(is_steady)
            with self.runner.stage("design"):
                rng = generator(self.seed, "design")
                controls = controls_of(model.survey, wiring)
                autos = design_for_bands(
                    self._autos_method, model.survey, model.estimates, controls, self.objective, rng
                )
                coupling, stake_db = Coupling.of(model, controls, rng), 0.0
                if coupling:
                    stake_db = coupling.stake_db(autos.states, self.objective, rng)
                if coupling and coupling.is_shown:
                    states = coupling.coupled.improved(autos.states, self.objective, rng)
                    if not np.array_equal(states, autos.states):
                        autos = Design(states, note=autos.note)
        return FittedLog(self, log, controls, model, coupling, stake_db, autos)

    @property
    def _autos_method(self) -> EstimateThenDesign:
        return EstimateThenDesign(self.auto, self.designer)


@dataclass(frozen=True)
class FittedLog:
    """A log with its model.

    Attributes:
        controls: What a design may choose.
        coupling: That between neighbours, unless the readings rule it out.
        coupling_stake_db: How far it would move a design that ignored it.
        autos: The design that `auto` makes from the model.
    """

    judge: Judge
    log: FieldLog
    controls: Controls
    model: LogModel
    coupling: Coupling | None
    coupling_stake_db: float
    autos: Design

    @property
    def is_coupled(self) -> bool:
        """Whether the readings show that neighbours affect each other."""
        return bool(self.coupling and self.coupling.is_shown)

    @property
    def is_calm(self) -> bool:
        """Whether a method that allows only for noise and drift was right to."""
        found = self.model.upsets
        is_upset = self.model.change.chances.max() > 0.5 or found.ceiling.any()
        return not (is_upset or self.is_coupled or self.model.table)

    @property
    def mean_level_db(self) -> float:
        """The score of the locations' mean readings, on the scale of the log's end.

        Gains are over this.
        """
        means = np.nanmean(self.model.survey.power, axis=1) * from_db(
            self.model.upsets.last_drift_db
        )
        return self.log.reference_db + float(to_db(combine_locations(means, self.judge.objective)))

    @property
    def ceiling_db(self) -> float:
        """The level of the readings that the model has restored from clipping, or infinity."""
        power = self.model.timeline.readings.power[self.model.upsets.clipped_db > 0]
        return self.log.reference_db + float(to_db(power.max())) if len(power) else np.inf

    @property
    def predicted_db(self) -> FloatArray:
        """The held-out predictions (locations, patterns) on the log's scale, with its drift."""
        gains = from_db(self.model.upsets.drift.levels_db)
        gains = pattern_means(self.model.timeline.readings, gains, self.log.survey)
        return self.log.reference_db + to_db(gains * self.model.predicted)

    def design(self) -> Design:
        """Return the design of a method that takes the readings as they are."""
        judge, survey, wiring = self.judge, self.model.survey, self.controls.wiring
        method, rng = judge.method, generator(judge.seed, "design")
        if _estimator_of(method) is judge.auto:
            return self.autos
        with one_thread(), judge.runner.stage("design"):
            if isinstance(method, EstimateThenDesign):
                estimates = by_band(survey, partial(_estimates, judge.name, method.estimator, rng))
                design = design_for_bands(
                    method, survey, estimates, self.controls, judge.objective, rng
                )
            else:
                design = as_design(method(survey, rng), survey.surface, judge.name)
        states = conform(design.states, wiring, survey.surface.alphabet)
        note = f"{design.note} The verdict and the predictions are auto's.".strip()
        is_same = np.array_equal(states, design.states)
        return replace(design, note=note) if is_same else Design(states, note=note)

    def forecast(self, states: IntArray) -> Forecast:
        """Return what a pattern will do."""
        judge, compared = self.judge, (states, self.autos.states)
        with one_thread(), judge.runner.stage("verdict"):
            rng = generator(judge.seed, "verdict")
            return forecast(
                self.model, self.controls, self.coupling, compared, judge.objective, rng
            )


def _estimates(
    name: str, estimator: Estimator, rng: np.random.Generator, survey: Survey
) -> list[Estimate]:
    if len(estimates := estimator(survey, rng)) != len(survey.power):
        raise SettingError(
            f"The estimator of '{name}' returned {len(estimates)} estimates for "
            f"{len(survey.power)} locations. It must return one for each."
        )
    return estimates


def _estimator_of(method: Method) -> Estimator | None:
    return method.estimator if isinstance(method, EstimateThenDesign) else None


def _designer_of(name: str, method: Method, given: Designer | None) -> Designer:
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
