"""From a board and a meter to the best pattern, loaded and checked on the hardware."""

from contextlib import AbstractContextManager, ExitStack
from pathlib import Path

import irslab
from irslab.cli.runs.continuation import LOG, give_up, sole_use
from irslab.cli.runs.job import Job
from irslab.cli.settings.live import open_instruments
from irslab.cli.settings.sites import builtin_scene
from irslab.errors import SettingError
from irslab.field.instruments.simulation import SimulatedBench
from irslab.field.live.check import FailedCheckError
from irslab.field.live.log_file import LogFile
from irslab.field.live.tracked import TrackingStopped
from irslab.field.result import LiveDesign
from irslab.results import Outcome
from irslab.study.rehearsal import of_headroom

from . import design, plan

# The readings after which a simulated receiver moves, if the run tracks.
_MOVE_EVERY = 300


def run(job: Job) -> Outcome:
    """Measure with `method`, within `budgets`, and write all that `design` writes."""
    settings, folder = job.settings, job.folder
    if len(settings.budgets) > 1:
        raise SettingError("A bench takes one budget, as in budgets=200.")
    surface, log = settings.irs.nominal(), folder.output(LOG)
    live, preset = settings.live, settings.irs.preset
    with ExitStack() as stack:
        simulation = stack.enter_context(_simulated_bench(job, log)) if live.simulate else None
        board, meters = (
            (simulation.board, simulation.meters)
            if simulation
            else stack.enter_context(open_instruments(live, surface, preset, settings.coding))
        )
        stack.enter_context(sole_use(folder))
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
        except TrackingStopped as stop:
            job.save(outcome := _outcome(job, stop.result, simulation))
            stop.add_note("\n".join([outcome.text, "", *outcome.next_steps]))
            raise
        except irslab.IrslabError as error:
            if simulation and isinstance(error, FailedCheckError):
                truth = of_headroom(simulation.headroom_db(settings.design))
                error.add_note(" ".join(["The bench is simulated.", *truth.warnings, *truth.notes]))
            _say_how_to_go_on(job, error, log)
            raise
    return _outcome(job, result, simulation)


def _outcome(job: Job, result: LiveDesign, simulation: SimulatedBench | None) -> Outcome:
    outcome, settings = design.with_phases(job, result), job.settings
    if not simulation:
        return outcome
    loss_db = simulation.loss_db(result.states, settings.design)
    note = f"On the simulated channel, the loaded pattern is {loss_db:.2f} dB under the best."
    return outcome + Outcome(notes=[note]) + of_headroom(simulation.headroom_db(settings.design))


def _simulated_bench(job: Job, log: Path) -> AbstractContextManager[SimulatedBench]:
    """Return the bench of the scene that the user named, or else an invented one."""
    settings, surface = job.settings, job.settings.irs.nominal()
    # The default scene is named by scene=clementi, which changes no setting.
    is_named = any(each.startswith("scene") for each in job.folder.manifest["overrides"])
    at_site = is_named or settings.scene != builtin_scene("clementi")
    job.folder.record_input("simulated channel", "of the scene" if at_site else "invented")
    move_every = _MOVE_EVERY * settings.live.track
    rows = LogFile(log, surface, settings.coding).rows if move_every else []
    return irslab.simulated_bench(
        plan.deploy_as_mounted(job) if at_site else surface,
        settings.seed,
        phone=settings.live.phone,
        move_every=move_every,
        readings_taken=sum(row.location == rows[0].location for row in rows),
    )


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
