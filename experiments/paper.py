"""The whole paper: its four figures, and each of its claims beside the value measured here."""

import irslab
from irslab.cli.runs.job import Job
from irslab.report.page.paper import claims_content

from . import fig1, fig2, fig3, fig4


def run(job: Job) -> str:
    """Run Figures 4, 3 and 2 on one deployment, then test the claims on their results."""
    comparison = fig4.compare(job)
    accuracy = fig3.estimate(job, comparison.deployment)
    note = fig2.write_view(job, comparison.deployment)
    claims = irslab.check_claims(comparison, accuracy, job.runner)
    job.write_tables({"claims.csv": claims})
    verdicts = [
        f"{row.holds:<21}{row.claim}: {row.measured}"
        + (f"; holds at T_p = {row.holds_at}" if row.holds_at and row.holds != "yes" else "")
        for row in claims.itertuples()
    ]
    sections = [comparison.report, accuracy.report, note, "\n".join(["Holds?", *verdicts])]
    return "\n\n".join(filter(None, sections))


FIGURES = {**fig1.FIGURES, **fig2.FIGURES, **fig3.FIGURES, **fig4.FIGURES}
PAGE = claims_content
