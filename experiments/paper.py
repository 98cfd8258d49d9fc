"""The whole paper: its four figures, and each of its claims beside the value measured here."""

from dataclasses import replace

import irslab
from irslab.cli.runs.job import Job
from irslab.results import Outcome
from irslab.study.claims.table import claims_outcome

from . import fig1, fig2, fig3, fig4


def run(job: Job) -> Outcome:
    """Run Figures 4, 3 and 2 on one deployment, then test the claims on their results."""
    comparison = fig4.compare(job)
    accuracy = fig3.estimate(job, comparison.deployment)
    claims = claims_outcome(irslab.check_claims(comparison, accuracy, job.runner))
    setting = fig1.run(job) + fig2.show(comparison.deployment) + accuracy.outcome
    return claims + replace(setting, answer="") + comparison.outcome
