"""The tasks behind Figure 3, which workers run: W-ALRA on one trial's readings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from irslab.arrays import ComplexArray, FloatArray, IntArray
from irslab.design.controls import free_controls
from irslab.estimation.estimate import Estimate
from irslab.estimation.walra import Walra
from irslab.estimation.walra.as_printed import printed_objective
from irslab.estimation.walra.gram import Gram
from irslab.radio.survey.readings import Survey
from irslab.runner import Record
from irslab.study.testbed import Testbed


class EstimateTask(NamedTuple):
    """One trial's estimates."""

    bits: int
    rank_rule: str
    measurements: int
    trial: int


@dataclass(frozen=True)
class EstimationTrials:
    """Each public method takes a task and returns its record."""

    testbed: Testbed
    grid: int
    walra: Walra
    rank_threshold: float

    def error(self, task: EstimateTask) -> Record:
        """Return the relative error and the objective, both averaged over the locations."""
        survey, truths = self._measured(task)
        if task.rank_rule != "known":
            rank = self.testbed.radio.subcarriers if task.rank_rule == "full" else None
            return {"error": _mean_error(replace(self.walra, rank=rank)(survey), survey, truths)}
        estimates = self._with_known_ranks(survey, truths)
        objective = np.mean([each.objective for each in estimates], axis=0).tolist()
        return {"error": _mean_error(estimates, survey, truths), "objective": objective}

    def error_with_equal_iterations(self, task: EstimateTask) -> Record:
        """Return the error with D = D_k and as many iterations as progressive refinement takes."""
        survey, truths = self._measured(task)
        counts = [len(each.objective) - 1 for each in replace(self.walra, rank=None)(survey)]
        estimates = self._with_known_ranks(survey, truths, counts)
        return {"iterations": np.mean(counts), "error": _mean_error(estimates, survey, truths)}

    def descent(self, task: EstimateTask) -> Record:
        """Return how the objective falls with D = D_k, in irslab's algorithm and in the paper's."""
        survey, truths = self._measured(task)
        walra, gram = self.walra, Gram.of(survey.reflections, self.walra.penalty, False)
        directions = gram.directions_per_rank * self._ranks(truths)
        printed = [
            printed_objective(gram, gains, count, walra.iterations, walra.penalty)
            for gains, count in zip(survey.gains, directions, strict=True)
        ]
        ours = [each.objective for each in self._with_known_ranks(survey, truths)]
        return {"irslab": _descent_of(np.array(ours)), "paper": _descent_of(np.array(printed))}

    def _measured(self, task: EstimateTask) -> tuple[Survey, ComplexArray]:
        """Return a task's readings, and the true R at each location."""
        channels = self.testbed.training[self.grid]
        surface = replace(
            channels.surface, bits=task.bits, states_deg=None, states_db=None, states_by_hz=None
        )
        channels, hardware = (
            replace(channels, surface=surface, interferers=()),
            self.testbed.hardware(surface),
        )
        survey = self.testbed.survey(channels, hardware, task.measurements, task.trial)
        return survey, channels.autocorrelations(hardware)

    def _ranks(self, truths: ComplexArray) -> IntArray:
        values = np.linalg.eigvalsh(truths)
        return np.maximum(1, np.sum(values > self.rank_threshold * values[:, -1:], axis=1))

    def _with_known_ranks(
        self, survey: Survey, truths: ComplexArray, iterations: Sequence[int] | None = None
    ) -> list[Estimate]:
        """Run W-ALRA, which is told each location's rank and nothing else about the channel."""
        counts = iterations or [self.walra.iterations] * len(truths)
        settings = list(zip(self._ranks(truths).tolist(), counts, strict=True))
        estimates: dict[int, Estimate] = {}
        for rank, count in set(settings):
            same = [k for k, each in enumerate(settings) if each == (rank, count)]
            walra = replace(self.walra, rank=rank, iterations=count)
            estimates |= dict(
                zip(same, walra(replace(survey, power=survey.power[same])), strict=True)
            )
        return [estimates[location] for location in range(len(settings))]


def _mean_error(estimates: list[Estimate], survey: Survey, truths: ComplexArray) -> float:
    surface = survey.surface
    # Readings cannot tell the elements of a block apart, so whole blocks are compared.
    by_control = free_controls(surface.alphabet, surface.wiring, survey.direct_path).reduce
    # A location that no path reaches has no relative error.
    errors = [
        np.linalg.norm(by_control(estimate.autocorrelation - truth))
        / np.linalg.norm(by_control(truth))
        for estimate, truth in zip(estimates, surface.alphabet.observable_part(truths), strict=True)
        if truth.any()
    ]
    return float(np.mean(errors)) if errors else np.nan


def _descent_of(objectives: FloatArray) -> Record:
    """Count the steps of objectives (locations, iterations + 1) that fail to fall."""

    def failures(curves: FloatArray) -> int:
        # Once the objective is down to rounding errors, a step has nothing left to remove.
        return int(np.sum((np.diff(curves) >= 0) & (curves[..., 1:] > 1e-12 * curves[..., :1])))

    mean = objectives.mean(axis=0)
    return {
        "steps": objectives[:, 1:].size,
        "failed_steps": failures(objectives),
        "rises_of_mean": failures(mean),
        "final": float(mean[-1] / mean[0]),
    }
