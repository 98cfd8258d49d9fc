"""The paper's Figure 3: W-ALRA's convergence, and its error under three rules for the rank."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product
from typing import ClassVar

import numpy as np
import pandas as pd

from irslab.arguments import checked
from irslab.design.methods.estimate_then_design import EstimateThenDesign
from irslab.design.methods.memory import method_bytes
from irslab.estimation.walra import Walra
from irslab.results import Exhibit, Outcome, Result
from irslab.runner import Record, Runner
from irslab.seeds import Seed
from irslab.study import sizes
from irslab.study.deployment import Deployment, as_deployment
from irslab.study.estimation_trials import EstimateTask, EstimationTrials
from irslab.study.statistics import few_trials_warning, summarise
from irslab.study.testbed import Testbed
from irslab.text import listing

logger = logging.getLogger(__name__)

BIT_DEPTHS = (1, 2)
RANK_RULES = {"full": "D = M", "known": "D = Dₖ", "progressive": "progressive"}
EQUAL_ITERATIONS_COLUMNS = ["bits", "measurements", "trial", "iterations", "error"]


@dataclass(frozen=True, eq=False, repr=False)
class Accuracy(Result):
    """How well W-ALRA estimates R, for b = 1 and b = 2.

    Attributes:
        convergence: convergence.csv: the objective at each iteration with D = D_k, relative to
            its first value.
        errors: errors.csv: each trial's relative Frobenius error, averaged over the locations.
        descents: descents.csv: for each trial, the steps at which the objective fails to fall,
            with irslab's `algorithm` and with the paper's as it is printed.
        equal_iterations: equal_iterations.csv: the error at the largest T_p with D = D_k, given as
            many iterations as progressive refinement took.
        direct_path: Whether the channels held the direct link.
    """

    convergence: pd.DataFrame
    errors: pd.DataFrame
    descents: pd.DataFrame
    equal_iterations: pd.DataFrame
    direct_path: bool = False
    how_to_get: ClassVar[str] = "Get one from irslab.walra_accuracy."

    @property
    def summary(self) -> pd.DataFrame:
        """errors_summary.csv: the mean and the spread of the error over the trials."""
        return summarise(self.errors, ["bits", "rank_rule", "measurements"], "error")

    @property
    def outcome(self) -> Outcome:
        """The mean errors and Figure 3."""
        notes = [
            f"For b = {bits} and T_p = {rows.measurements.max()}, D = Dₖ gives "
            f"{rows.error.mean():.2f} with progressive refinement's {rows.iterations.mean():.0f} "
            "iterations."
            for bits, rows in self.equal_iterations.groupby("bits")
        ]
        tables = {
            "errors_summary.csv": self.summary,
            "descents.csv": self.descents,
            "equal_iterations.csv": self.equal_iterations,
        }
        found = accuracy_outcome(self.convergence, self.errors, self.direct_path)
        return found + Outcome(notes=notes, tables=tables)


def accuracy_outcome(convergence: pd.DataFrame, errors: pd.DataFrame, direct_path: bool) -> Outcome:
    """Return what the rows of convergence.csv and errors.csv show."""
    means = errors.pivot_table("error", ["bits", "rank_rule"], "measurements")
    most = errors.measurements.max()
    found = [f"{means[most][bits, 'progressive']:.2f} for b = {bits}" for bits in BIT_DEPTHS]
    table = means.rename(index=RANK_RULES).rename_axis(["Bits, b", "Rank"]).reset_index()
    note = "Each column is a number of readings a location. An estimate of zero has an error of 1."
    return Outcome(
        f"From {most:,} readings a location, W-ALRA with progressive refinement estimates the "
        f"channel's autocorrelation with a mean relative error of {listing(found)}.",
        few_trials_warning(errors),
        exhibits=[
            Exhibit.of("Mean relative error", table, "errors_summary.csv", note=note, digits=2)
        ],
        tables={"convergence.csv": convergence, "errors.csv": errors},
        figures=["fig3"],
        facts={"direct_path": direct_path},
    )


@checked
def walra_accuracy(
    deployment: Deployment,
    budgets: sizes.Budgets,
    *,
    trials: sizes.Trials = sizes.TRIALS,
    seed: Seed = 0,
    walra: Walra | None = None,
    convergence_budget: int = sizes.Fig3Settings.convergence_budget,
    rank_threshold: float = sizes.Fig3Settings.rank_threshold,
    runner: Runner | None = None,
    equal_iterations: bool = True,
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
        equal_iterations: Also run D = D_k for as long as progressive refinement, at the largest
            T_p. That takes about as long as all the rest.
    """
    grid = as_deployment(deployment, trained=True).grids[0]
    sizes.Fig3Settings(convergence_budget, rank_threshold)
    budgets, numbers, budget = sorted(budgets), range(trials), convergence_budget
    walra, runner = walra or Walra(), runner or Runner()
    testbed = replace(Testbed.of(deployment, seed), evaluation={})
    if not deployment.surface.alphabet.is_ideal:
        logger.warning(
            "Figure 3 compares ideal 1- and 2-bit states, so the measured ones are not used."
        )

    descents = [
        EstimateTask(bits, "known", budget, trial) for bits, trial in product(BIT_DEPTHS, numbers)
    ]
    fits = [EstimateTask(*row) for row in product(BIT_DEPTHS, RANK_RULES, budgets, numbers)]
    tasks = list(dict.fromkeys(descents + fits))
    # A task holds the true R of each location beside its estimate.
    task_bytes = method_bytes(
        EstimateThenDesign(walra), deployment.surface, 2 * grid**2, max(budget, *budgets)
    )
    work = EstimationTrials(testbed, grid, walra, rank_threshold)

    def run(
        stage: str, function: Callable[[EstimateTask], Record], tasks: list[EstimateTask]
    ) -> dict[EstimateTask, Record]:
        found = runner.run(stage, function, tasks, testbed.channel_bytes, task_bytes)
        return dict(zip(tasks, found, strict=True))

    records, steps = run("estimates", work.error, tasks), run("descents", work.descent, descents)
    longest = [task._replace(measurements=budgets[-1]) for task in descents]
    longer = {}
    if equal_iterations:
        longer = run("equal iterations", work.error_with_equal_iterations, longest)

    curves = []
    for bits in BIT_DEPTHS:
        mean = np.mean([records[t]["objective"] for t in descents if t.bits == bits], axis=0)
        curve = {"bits": bits, "iteration": range(len(mean)), "objective": mean / mean[0]}
        curves.append(pd.DataFrame(curve))
    errors = pd.DataFrame(fits).assign(error=[records[task]["error"] for task in fits])
    return Accuracy(
        pd.concat(curves, ignore_index=True),
        errors,
        pd.DataFrame(
            {"bits": task.bits, "trial": task.trial, "algorithm": algorithm, **counts}
            for task, record in steps.items()
            for algorithm, counts in record.items()
        ),
        pd.DataFrame(
            [task._asdict() | record for task, record in longer.items()],
            columns=EQUAL_ITERATIONS_COLUMNS,
        ),
        deployment.model.direct_path,
    )
