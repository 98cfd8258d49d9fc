"""From a board and a meter to the best pattern, loaded and checked on the hardware."""

from pathlib import Path

import irslab
from irslab.cli.runs.continuation import LOG, give_up, sole_use
from irslab.cli.runs.job import Job
from irslab.cli.settings.live import open_instruments
from irslab.errors import SettingError
from irslab.field.live.check import FailedCheckError
from irslab.results import Outcome

from . import design


def run(job: Job) -> Outcome:
    """Measure with `method`, within `budgets`, and write all that `design` writes."""
    settings, folder = job.settings, job.folder
    if len(settings.budgets) > 1:
        raise SettingError("A bench takes one budget, as in budgets=200.")
    surface, log = settings.irs.nominal(), folder.output(LOG)
    live, preset = settings.live, settings.irs.preset
    with (
        open_instruments(live, surface, preset, settings.coding, settings.seed) as instruments,
        sole_use(folder),
    ):
        board, meters, simulation = instruments
        try:
            result = irslab.design_live(
                board,
                meters,
                surface,
                log,
                settings.budgets[0],
                job.methods,
                procedure=live,
                designer=settings.design,
                auto=settings.auto,
                coding=settings.coding,
                direct_path=settings.survey.direct_path,
                noise_floor_db=settings.survey.noise_floor_db,
                seed=settings.seed,
                runner=job.runner,
            )
        except irslab.IrslabError as error:
            _say_how_to_go_on(job, error, log)
            raise
    outcome = design.with_phases(job, result)
    if not simulation:
        return outcome
    loss_db = simulation.loss_db(result.states)
    note = f"On the simulated channel, the loaded pattern is {loss_db:.2f} dB under the best."
    return outcome + Outcome(notes=[note])


def _say_how_to_go_on(job: Job, error: Exception, log: Path) -> None:
    if isinstance(error, FailedCheckError | irslab.InputError):
        give_up(job.folder)
    if isinstance(error, FailedCheckError):
        error.add_note(
            f"The readings are in {log}. A new run folder starts afresh; hydra.run.dir="
            f"{log.parent} goes on with the same settings."
        )
    elif isinstance(error, irslab.UnavailableError) and log.exists():
        error.add_note(
            f"The readings are in {log}. To continue, mend that and run the same command."
        )
