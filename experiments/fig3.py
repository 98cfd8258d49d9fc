"""Figure 3: (a) W-ALRA's objective with D = D_k; (b) its error under three rules for D."""

from dataclasses import asdict

import irslab
from irslab.cli.runs.job import Job
from irslab.results import Outcome
from irslab.study.accuracy import Accuracy
from irslab.study.deployment import Deployment


def run(job: Job) -> Outcome:
    """Estimate R on the first of `grids`, for b = 1 and b = 2."""
    return estimate(job, job.deploy(job.settings.grids[:1])).outcome


def estimate(job: Job, deployment: Deployment) -> Accuracy:
    """Run W-ALRA under each rule for the rank."""
    settings = job.settings
    return irslab.walra_accuracy(
        deployment,
        settings.budgets,
        trials=settings.trials,
        seed=settings.seed,
        walra=settings.walra,
        runner=job.runner,
        **asdict(settings.fig3),
    )
