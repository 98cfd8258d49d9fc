"""The paper's Figure 3: W-ALRA's convergence, and its error under three rules for the rank."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from irslab.arguments import or_default
from irslab.arrays import ComplexArray
from irslab.design.controls import free_controls
from irslab.estimation.estimate import Estimate
from irslab.estimation.walra import Walra
from irslab.methods.estimate_then_design import EstimateThenDesign
from irslab.methods.memory import method_bytes
from irslab.parallel.runner import Record, Runner, as_runner
from irslab.results import Result
from irslab.seeds import as_seed
from irslab.study import sizes
from irslab.study.deployment import Deployment, as_deployment
from irslab.study.statistics import summarise
from irslab.study.testbed import Testbed
from irslab.survey.readings import Survey

logger = logging.getLogger(__name__)

BIT_DEPTHS = (1, 2)
# D = M, D = D_k, and progressive refinement.
RANK_RULES = ("full", "known", "progressive")


class Task(NamedTuple):
    """One trial's estimates. The fields, in this order, name its checkpoint in a run folder."""

    bits: int
    rank_rule: str
    measurements: int
    trial: int


@dataclass(frozen=True, eq=False, repr=False)
class Accuracy(Result):
    """How well W-ALRA estimates R, for b = 1 and b = 2.

    Attributes:
        convergence: convergence.csv: the objective at each iteration with D = D_k, relative to
            its first value.
        errors: errors.csv: each trial's relative Frobenius error, averaged over the locations.
    """

    convergence: pd.DataFrame
    errors: pd.DataFrame

    @property
    def summary(self) -> pd.DataFrame:
        """errors_summary.csv: the mean and the spread of the error over the trials."""
        return summarise(self.errors, ["bits", "rank_rule", "measurements"], "error")

    @property
    def report(self) -> str:
        """The mean errors, as a table of text."""
        means = self.summary.pivot_table("mean", ["bits", "rank_rule"], "measurements")
        return f"Mean relative error\n{means.to_string(float_format='%.2f')}"


def walra_accuracy(
    deployment: Deployment,
    budgets: int | Sequence[int],
    *,
    trials: int = sizes.TRIALS,
    seed: int = 0,
    walra: Walra | None = None,
    convergence_budget: int = sizes.CONVERGENCE_BUDGET,
    rank_threshold: float = sizes.RANK_THRESHOLD,
    runner: Runner | None = None,
) -> Accuracy:
    """Estimate R on a deployment's first grid under each rule for the rank, for b = 1 and 2.

    Args:
        deployment: From `deploy`; it needs no evaluation points.
        budgets: The numbers of patterns T_p at which to find the error.
        trials: Repetitions, each with new patterns and noise.
        seed: The root of all randomness.
        walra: W-ALRA's settings. Each rule sets the rank.
        convergence_budget: The T_p at which to record the objective.
        rank_threshold: D_k counts the eigenvalues of R above this share of the largest.
        runner: Limits the cores and the memory.
    """
    grid = as_deployment(deployment, trained=True).grids[0]
    budgets, numbers = sorted(sizes.as_budgets(budgets)), range(sizes.as_trials(trials))
    walra = or_default("walra", walra, Walra)
    budget, threshold = sizes.as_fig3_parameters(convergence_budget, rank_threshold)
    testbed = replace(Testbed.of(deployment, as_seed(seed)), evaluation={})
    if not deployment.surface.alphabet.is_ideal:
        logger.warning(
            "Figure 3 compares ideal 1- and 2-bit states, so the measured ones are not used."
        )

    descents = [Task(bits, "known", budget, trial) for bits, trial in product(BIT_DEPTHS, numbers)]
    fits = [Task(*row) for row in product(BIT_DEPTHS, RANK_RULES, budgets, numbers)]
    tasks = list(dict.fromkeys(descents + fits))
    # A task holds the true R of each location beside its estimate.
    task_bytes = method_bytes(
        EstimateThenDesign(walra), deployment.surface, 2 * grid**2, max(budget, *budgets)
    )
    trial = EstimationTrial(testbed, grid, walra, threshold)
    found = as_runner(runner).run("estimates", trial, tasks, testbed.channel_bytes, task_bytes)
    records = dict(zip(tasks, found, strict=True))

    curves = []
    for bits in BIT_DEPTHS:
        mean = np.mean([records[t]["objective"] for t in descents if t.bits == bits], axis=0)
        curve = {"bits": bits, "iteration": range(len(mean)), "objective": mean / mean[0]}
        curves.append(pd.DataFrame(curve))
    errors = pd.DataFrame(fits).assign(error=[records[task]["error"] for task in fits])
    return Accuracy(pd.concat(curves, ignore_index=True), errors)


@dataclass(frozen=True)
class EstimationTrial:
    """Returns a task's relative error and objective, both averaged over the locations."""

    testbed: Testbed
    grid: int
    walra: Walra
    rank_threshold: float

    def __call__(self, task: Task) -> Record:
        channels = self.testbed.training[self.grid]
        surface = replace(channels.surface, bits=task.bits, states_deg=None, states_db=None)
        channels, hardware = replace(channels, surface=surface), self.testbed.hardware(surface)
        survey = self.testbed.survey(channels, hardware, task.measurements, task.trial)
        truths = hardware.apparent_autocorrelations(channels.autocorrelations())
        estimates = self._estimate(task.rank_rule, survey, truths)
        # Readings cannot tell the elements of a block apart, so whole blocks are compared.
        by_control = free_controls(surface.alphabet, surface.wiring, channels.direct_path).reduce
        # A location that no path reaches has no relative error.
        errors = [
            np.linalg.norm(by_control(estimate.autocorrelation - truth))
            / np.linalg.norm(by_control(truth))
            for estimate, truth in zip(
                estimates, surface.alphabet.observable_part(truths), strict=True
            )
            if truth.any()
        ]
        record: Record = {"error": float(np.mean(errors)) if errors else np.nan}
        if task.rank_rule == "known":
            record["objective"] = np.mean([each.objective for each in estimates], axis=0).tolist()
        return record

    def _estimate(self, rule: str, survey: Survey, truths: ComplexArray) -> list[Estimate]:
        if rule != "known":
            rank = self.testbed.radio.subcarriers if rule == "full" else None
            return replace(self.walra, rank=rank)(survey)
        # The estimator is told the rank and nothing else about the channel.
        values = np.linalg.eigvalsh(truths)
        ranks = np.maximum(1, np.sum(values > self.rank_threshold * values[:, -1:], axis=1))
        estimates: dict[int, Estimate] = {}
        for rank in np.unique(ranks).tolist():
            same = np.flatnonzero(ranks == rank)
            found = replace(self.walra, rank=rank)(replace(survey, power=survey.power[same]))
            estimates |= dict(zip(same.tolist(), found, strict=True))
        return [estimates[location] for location in range(len(ranks))]
