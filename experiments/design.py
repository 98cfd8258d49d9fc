"""From a power log to the phases to load, with a report on whether to trust them."""

import hashlib
from dataclasses import replace
from pathlib import Path

import irslab
from irslab.cli.runs.job import Job
from irslab.errors import SettingError
from irslab.field.log_design import check_runs_on_logs
from irslab.field.result import LogDesign
from irslab.logs.reader import FieldLog
from irslab.results import Outcome


def run(job: Job) -> Outcome:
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
    return with_phases(replace(job, settings=replace(settings, coding=log.coding)), result)


def with_phases(job: Job, result: LogDesign) -> Outcome:
    """Write the phases, and return the rest of what a design gives."""
    files = job.write_patterns("phases", result.states)
    return result.outcome + Outcome(
        documents={"report.txt": result.report + "\n"},
        next_steps=[f"Phases: {job.folder.path}/{files}"],
    )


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
