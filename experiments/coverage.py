"""Where the gain goes: heat maps over the region, and the distributions of SNR and rate."""

from dataclasses import replace

import irslab
from irslab.cli.runs.job import Job
from irslab.design.methods.upper_bound import UpperBound
from irslab.radio.channel.channels import check_spectra_fit
from irslab.report.site.view import SiteView
from irslab.results import Outcome
from irslab.study.comparison import learned_outcome


def run(job: Job) -> Outcome:
    """Design with the first of `grids` and of `budgets`, and score each evaluation point."""
    job = job.in_the_street()
    settings, budgets = job.settings, job.settings.budgets[:1]
    job = replace(job, methods={**job.methods, "ub": UpperBound(settings.design)})
    paths = job.read_paths() if settings.scene.paths else None
    points = len(paths.receivers_m) if paths else settings.evaluation_points
    check_spectra_fit(points, settings.radio.subcarriers, job.runner)
    if paths and paths.direct is None:
        alone = replace(settings.channel, direct_path=False)
        job = replace(job, settings=replace(settings, channel=alone))
    deployment = job.deploy_for_comparison(settings.grids[:1], budgets, paths, with_rates=True)
    comparison = irslab.compare_methods(
        deployment,
        job.methods,
        budgets,
        trials=settings.trials,
        seed=settings.seed,
        designer=settings.design,
        runner=job.runner,
    )
    coverage = irslab.map_coverage(comparison, direct_path=settings.channel.direct_path)
    tables = {"results.csv": comparison.results, "designs.csv": comparison.designs}
    outcome = coverage.outcome + learned_outcome(comparison) + Outcome(tables=tables)
    if not deployment.has_paths:
        return outcome
    view = SiteView.of_site(deployment.site)
    view.add_paths(deployment.paths.evaluation[settings.grids[0]])
    notes = [view.note] if view.note else []
    return outcome + Outcome(notes=notes, documents={"site.json": view.to_json()})
