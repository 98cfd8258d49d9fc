"""A receiver that moves: how long a pattern lasts, and from which speed a regional one wins."""

from pathlib import Path

import irslab
from irslab.cli.runs.job import Job
from irslab.errors import SettingError
from irslab.results import Outcome


def run(job: Job) -> Outcome:
    """Design the regional pattern with the first of `methods`, and repeat the last on the way."""
    settings, methods = job.settings, [{name: each} for name, each in job.methods.items()]
    if len(methods) > 2:
        raise SettingError(
            "ageing takes one method for the regional pattern and one to repeat, as in "
            "methods=[auto,adaptive], or one for both."
        )
    if isinstance(settings.ageing.route, str):
        job.folder.record_file("route", Path(settings.ageing.route).expanduser())
    return irslab.compare_ageing(
        job.deploy(settings.grids[:1]),
        settings.ageing,
        regional=methods[0],
        repeated=methods[-1],
        budget=settings.budgets[0],
        trials=settings.trials,
        seed=settings.seed,
        designer=settings.design,
        runner=job.runner,
    ).outcome
