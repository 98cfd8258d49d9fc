"""Figure 3: (a) W-ALRA's objective with D = D_k; (b) its error under three rules for D."""

from pathlib import Path

from matplotlib.figure import Figure

import irslab
from irslab.cli.runs.job import Job
from irslab.cli.runs.manifest import has_direct_path
from irslab.cli.runs.tables import read_table
from irslab.report.accuracy import draw_accuracy
from irslab.report.page.paper import accuracy_content
from irslab.study.accuracy import Accuracy
from irslab.study.deployment import Deployment
from irslab.study.estimation_trials import Task


def run(job: Job) -> str:
    """Estimate R on the first of `grids`, for b = 1 and b = 2."""
    return estimate(job, job.deploy(job.settings.grids[:1])).report


def estimate(job: Job, deployment: Deployment) -> Accuracy:
    """Run W-ALRA under each rule for the rank, and write the tables."""
    settings = job.settings
    accuracy = irslab.walra_accuracy(
        deployment,
        settings.budgets,
        trials=settings.trials,
        seed=settings.seed,
        walra=settings.walra,
        convergence_budget=settings.fig3.convergence_budget,
        rank_threshold=settings.fig3.rank_threshold,
        runner=job.runner,
        equal_iterations=settings.fig3.equal_iterations,
    )
    job.write_tables(
        {
            "convergence.csv": accuracy.convergence,
            "errors.csv": accuracy.errors,
            "errors_summary.csv": accuracy.summary,
            "descents.csv": accuracy.descents,
            "equal_iterations.csv": accuracy.equal_iterations,
        }
    )
    return accuracy


def draw(folder: Path) -> Figure:
    convergence = read_table(folder / "convergence.csv", ["bits", "iteration", "objective"])
    errors = read_table(folder / "errors.csv", [*Task._fields, "error"])
    return draw_accuracy(convergence, errors, has_direct_path(folder))


FIGURES = {"fig3": draw}
PAGE = accuracy_content
