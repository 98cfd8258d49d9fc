"""Figure 4: the average channel power gain of each method against T_p, for each K."""

from pathlib import Path

from matplotlib.figure import Figure

import irslab
from irslab.cli.runs.job import Job
from irslab.cli.runs.manifest import has_direct_path
from irslab.cli.runs.tables import read_table
from irslab.report.gains import draw_gains
from irslab.report.page.methods import comparison_content
from irslab.study.comparison import Comparison
from irslab.study.trials import RESULT_COLUMNS


def run(job: Job) -> str:
    """Design with every method at every budget and grid, and score on the evaluation points."""
    return compare(job).report


def compare(job: Job) -> Comparison:
    """Deploy the surface, compare the methods, and write the tables."""
    settings = job.settings
    comparison = irslab.compare_methods(
        job.deploy_for_comparison(settings.grids, settings.budgets),
        job.methods,
        settings.budgets,
        trials=settings.trials,
        seed=settings.seed,
        designer=settings.design,
        runner=job.runner,
    )
    job.write_tables(
        {
            "results.csv": comparison.results,
            "designs.csv": comparison.designs,
            "summary.csv": comparison.summary,
        }
    )
    return comparison


def draw(folder: Path) -> Figure:
    return draw_gains(read_table(folder / "results.csv", RESULT_COLUMNS), has_direct_path(folder))


FIGURES = {"fig4": draw}
PAGE = comparison_content
