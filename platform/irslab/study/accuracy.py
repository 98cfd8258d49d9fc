"""The paper's Figure 3: W-ALRA's convergence, and its error under three rules for the rank."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd

from irslab.arguments import as_flag, or_default
from irslab.design.methods.estimate_then_design import EstimateThenDesign
from irslab.design.methods.memory import method_bytes
from irslab.estimation.walra import Walra
from irslab.results import Result
from irslab.runner import Record, Runner, as_runner
from irslab.seeds import as_seed
from irslab.study import sizes
from irslab.study.deployment import Deployment, as_deployment
from irslab.study.estimation_trials import EstimationTrials, Task
from irslab.study.statistics import summarise
from irslab.study.testbed import Testbed

logger = logging.getLogger(__name__)

BIT_DEPTHS = (1, 2)
# D = M, D = D_k, and progressive refinement.
RANK_RULES = ("full", "known", "progressive")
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

    @property
    def summary(self) -> pd.DataFrame:
        """errors_summary.csv: the mean and the spread of the error over the trials."""
        return summarise(self.errors, ["bits", "rank_rule", "measurements"], "error")

    @property
    def report(self) -> str:
        """The mean errors, as a table of text."""
        means = self.summary.pivot_table("mean", ["bits", "rank_rule"], "measurements")
        equal = [
            f"b = {bits}, T_p = {rows.measurements.max()}: with progressive refinement's "
            f"{rows.iterations.mean():.0f} iterations, D = D_k gives {rows.error.mean():.2f}."
            for bits, rows in self.equal_iterations.groupby("bits")
        ]
        return "\n".join(["Mean relative error", means.to_string(float_format="%.2f"), *equal])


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
    budgets, numbers = sorted(sizes.as_budgets(budgets)), range(sizes.as_trials(trials))
    walra = or_default("walra", walra, Walra)
    budget, threshold = sizes.as_fig3_parameters(convergence_budget, rank_threshold)
    equal = as_flag("equal_iterations", equal_iterations)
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
    work = EstimationTrials(testbed, grid, walra, threshold)

    def run(
        stage: str, function: Callable[[Task], Record], tasks: list[Task]
    ) -> dict[Task, Record]:
        found = as_runner(runner).run(stage, function, tasks, testbed.channel_bytes, task_bytes)
        return dict(zip(tasks, found, strict=True))

    records, steps = run("estimates", work.error, tasks), run("descents", work.descent, descents)
    longest = [task._replace(measurements=budgets[-1]) for task in descents]
    longer = run("equal iterations", work.error_with_equal_iterations, longest) if equal else {}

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
