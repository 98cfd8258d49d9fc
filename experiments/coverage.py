"""Where the gain goes: heat maps over the region, and the distributions of SNR and rate."""

from dataclasses import replace
from pathlib import Path

from matplotlib.figure import Figure

import irslab
from irslab.cli.runs.job import Job
from irslab.cli.runs.manifest import read_manifest
from irslab.cli.runs.tables import read_table
from irslab.design.methods.upper_bound import UpperBound
from irslab.radio.channel.channels import check_spectra_fit
from irslab.report.coverage import draw_coverage
from irslab.report.page.site import counts_direct_link, coverage_content
from irslab.report.site.view import SiteView
from irslab.study.coverage import COVERAGE_COLUMNS


def run(job: Job) -> str:
    """Design with the first of `grids` and of `budgets`, and score each evaluation point."""
    settings, budgets = job.settings, job.settings.budgets[:1]
    job = replace(job, methods={**job.methods, "ub": UpperBound(settings.design)})
    paths = job.read_paths() if settings.scene.paths else None
    points = len(paths.receivers_m) if paths else settings.evaluation_points
    check_spectra_fit(points, settings.radio.subcarriers, job.runner)
    if paths and paths.direct is None:
        alone = replace(settings.channel, direct_path=False)
        job = replace(job, settings=replace(settings, channel=alone))
    deployment = job.deploy_for_comparison(settings.grids[:1], budgets, paths)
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
    points = read_table(folder / "coverage.csv", COVERAGE_COLUMNS)
    return draw_coverage(points, counts_direct_link(points, read_manifest(folder) or {}))


FIGURES = {"coverage": draw}
PAGE = coverage_content
