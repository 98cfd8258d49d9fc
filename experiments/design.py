"""From a power log to the phases to load, with a report on whether to trust them."""

import hashlib
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import irslab
from irslab.cli.runs.job import Job
from irslab.cli.runs.manifest import read_manifest, read_settings
from irslab.cli.runs.tables import read_table
from irslab.cli.settings.schema import IrsSettings
from irslab.errors import SettingError
from irslab.field.log_design import LogDesign, check_runs_on_logs
from irslab.logs.patterns.coding import PatternCoding, state_numbers
from irslab.logs.reader import FieldLog
from irslab.report.field import draw_phases, draw_predictions
from irslab.report.page.bench import design_content


def run(job: Job) -> str:
    """Read the log, design with `method`, and write the phases and the report."""
    settings = job.settings
    # A long log takes a while to read, so a method that cannot use it is refused first.
    check_runs_on_logs(settings.method, job.methods[settings.method])
    log = _read_log(job)
    result = irslab.design_from_log(
        log,
        job.methods,
        designer=settings.design,
        auto=settings.auto,
        seed=settings.seed,
        runner=job.runner,
    )
    # The design is written in the log's own numbering, even where that was only inferred.
    return write_design(job, result, log.coding)


def write_design(job: Job, result: LogDesign, coding: PatternCoding) -> str:
    """Write the phases, the tables, the verdict and the report, and return the text to show."""
    as_logged = replace(job, settings=replace(job.settings, coding=coding))
    job.folder.save(
        state_numbers=state_numbers(result.surface, coding).tolist(),
        headline=result.headline.sentence(result.verdict),
    )
    files = as_logged.write_patterns("phases", result.states)
    job.write_tables({"locations.csv": result.locations, "predictions.csv": result.predictions})
    record = json.dumps(result.verdict_record, indent=2, allow_nan=False)
    job.write_text("verdict.json", record + "\n")
    job.write_text("report.txt", result.report)
    return f"{result.report}\nPhases: {job.folder.path}/{files}"


def _read_log(job: Job) -> FieldLog:
    settings = job.settings
    if (named := settings.log) is None:
        raise SettingError(
            "Give the readings as log=FILE or log=FOLDER, and patterns=FILE unless they are inline."
        )
    patterns = Path(settings.patterns).expanduser() if settings.patterns else None
    with job.folder.stage("reading"):
        field_log = irslab.read_log(
            [str(name) for name in named] if isinstance(named, list) else str(named),
            patterns,
            settings.irs.nominal(),
            log_format=settings.log_format.with_columns(settings.columns),
            coding=settings.coding,
            direct_path=settings.survey.direct_path,
            noise_floor_db=settings.survey.noise_floor_db,
            frequency_hz=settings.survey.frequency_hz,
        )
    _record_files(job, field_log.files)
    if patterns:
        job.folder.record_file("pattern file", patterns)
    return field_log


def _record_files(job: Job, files: tuple[Path, ...]) -> None:
    if files == (Path(str(job.settings.log)).expanduser(),):
        job.folder.record_file("log", files[0])
        return
    # A file that joins or leaves the folder changes the results too.
    names = [ascii(file.as_posix())[1:-1] for file in files]
    job.folder.record_input("list of logs", hashlib.sha256("\n".join(names).encode()).hexdigest())
    for name, file in zip(names, files, strict=True):
        job.folder.record_file(f"log {name}", file)


def _phases(folder: Path) -> Figure:
    surface = IrsSettings(**read_settings(folder)["irs"]).nominal()
    numbers = (read_manifest(folder) or {}).get("state_numbers", range(surface.levels))
    written = read_table(folder / "phases.csv", ["e0"]).to_numpy()[0, 1:]
    return draw_phases(np.abs(np.subtract.outer(written, numbers)).argmin(axis=1), surface, numbers)


def _predictions(folder: Path) -> Figure:
    columns = ["location", "measured_db", "predicted_db"]
    return draw_predictions(read_table(folder / "predictions.csv", columns))


FIGURES = {"phases": _phases, "predictions": _predictions}
PAGE = design_content
