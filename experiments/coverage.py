"""Where the gain goes: heat maps over the region, and the distributions of SNR and rate."""

from dataclasses import replace
from pathlib import Path

from matplotlib.figure import Figure

import irslab
from irslab.channel.channels import check_spectra_fit
from irslab.methods.upper_bound import UpperBound
from irslab.report.coverage import draw_coverage
from irslab.report.page.site import coverage_content
from irslab.report.site.view import SiteView
from irslab.runs.job import Job
from irslab.runs.tables import read_table
from irslab.study.coverage import COVERAGE_COLUMNS


def run(job: Job) -> str:
    """Design with the first of `grids` and of `budgets`, and score each evaluation point."""
    settings, budgets = job.settings, job.settings.budgets[:1]
    job = replace(job, methods={**job.methods, "ub": UpperBound(settings.design)})
    # Imported paths bring their own locations, which are only counted once they have been read.
    points = 1 if settings.scene.paths else settings.evaluation_points
    check_spectra_fit(points, settings.radio.subcarriers, job.runner)
    deployment = job.deploy_for_comparison(settings.grids[:1], budgets)
    points = len(deployment.evaluation[settings.grids[0]].responses)
    check_spectra_fit(points, settings.radio.subcarriers, job.runner)
    comparison = irslab.compare_methods(
        deployment,
        job.methods,
        budgets,
        trials=settings.trials,
        seed=settings.seed,
        designer=settings.design,
        runner=job.runner,
    )
    coverage = irslab.map_coverage(comparison)
    job.write_tables(
        {
            "results.csv": comparison.results,
            "designs.csv": comparison.designs,
            "coverage.csv": coverage.points,
            "summary.csv": coverage.summary,
        }
    )
    view = SiteView.of_site(deployment.site)
    view.add_paths(deployment.paths.evaluation[settings.grids[0]])
    view.save(job.folder.output("site.json"))
    return coverage.report


def draw(folder: Path) -> Figure:
    return draw_coverage(read_table(folder / "coverage.csv", COVERAGE_COLUMNS), False)


FIGURES = {"coverage": draw}
PAGE = coverage_content
