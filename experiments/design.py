"""From a power log to the phases to load, with a report on whether to trust them."""

from pathlib import Path

from matplotlib.figure import Figure

import irslab
from irslab.errors import SettingError
from irslab.field.log_design import check_runs_on_logs
from irslab.logs.reader import FieldLog
from irslab.report.field import draw_phases, draw_predictions
from irslab.runs.job import Job
from irslab.runs.manifest import read_settings
from irslab.runs.tables import read_table
from irslab.settings.schema import IrsSettings


def run(job: Job) -> str:
    """Read the log, design with `method`, and write the phases and the report."""
    settings = job.settings
    # A long log takes a while to read, so a method that cannot use it is refused first.
    check_runs_on_logs(settings.method, job.methods[settings.method])
    result = irslab.design_from_log(
        _read_log(job),
        job.methods,
        designer=settings.design,
        auto=settings.auto,
        seed=settings.seed,
        runner=job.runner,
    )
    files = job.write_patterns("phases", result.states)
    job.write_tables({"locations.csv": result.locations, "predictions.csv": result.predictions})
    job.write_text("report.txt", result.report)
    return f"{result.report}\nPhases: {job.folder.path}/{files}"


def _read_log(job: Job) -> FieldLog:
    settings = job.settings
    if settings.log is None:
        raise SettingError(
            "Give the readings as log=FILE, and patterns=FILE unless they are inline."
        )
    log = Path(settings.log).expanduser()
    patterns = Path(settings.patterns).expanduser() if settings.patterns else None
    with job.folder.stage("reading"):
        field_log = irslab.read_log(
            log,
            patterns,
            settings.irs.nominal(),
            log_format=settings.log_format.with_columns(settings.columns),
            coding=settings.coding,
            direct_path=settings.survey.direct_path,
            noise_floor_db=settings.survey.noise_floor_db,
        )
    job.folder.record_file("log", log)
    if patterns:
        job.folder.record_file("pattern file", patterns)
    return field_log


def _phases(folder: Path) -> Figure:
    surface = IrsSettings(**read_settings(folder)["irs"]).nominal()
    states = read_table(folder / "phases.csv", ["e0"]).to_numpy()[0, 1:].astype(int)
    return draw_phases(states, surface)


def _predictions(folder: Path) -> Figure:
    columns = ["location", "measured_db", "predicted_db"]
    return draw_predictions(read_table(folder / "predictions.csv", columns))


FIGURES = {"phases": _phases, "predictions": _predictions}
