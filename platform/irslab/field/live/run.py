"""Check the bench, search, hold the final contest, and leave the best pattern loaded."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from annotated_types import Interval

from irslab.arguments import FileName, brief, check, checked
from irslab.design.designer import Design, Designer
from irslab.design.methods.catalogue import Methods, takes_no_readings
from irslab.errors import SettingError
from irslab.estimation.auto import Auto
from irslab.field.instruments.interfaces import Board, Meter
from irslab.field.live.bench import Bench
from irslab.field.live.check import SMALLEST_BUDGET, check_bench, check_unchanged
from irslab.field.live.final import DESIGN, final_readings, hold_contest
from irslab.field.live.findings import of_faults, of_model, of_repeats, widened
from irslab.field.live.log_file import LogFile, Row, Step
from irslab.field.live.procedure import Procedure
from irslab.field.live.reference import Reference
from irslab.field.live.search import search
from irslab.field.result import LiveDesign
from irslab.field.verdict.judge import Judge
from irslab.logs.limits import MAX_STATES
from irslab.logs.patterns.coding import PatternCoding
from irslab.logs.reader import FieldLog
from irslab.machine import one_thread
from irslab.radio.hardware.surface import Surface
from irslab.runner import Runner, progress_bar
from irslab.seeds import Seed, generator
from irslab.tables import is_missing
from irslab.text import label_key, tidy

logger = logging.getLogger(__name__)


@checked
def design_live(
    board: Board,
    meters: Meter | Sequence[Meter] | Mapping[str, Meter],
    surface: Surface,
    log: FileName,
    budget: int = 200,
    method: Methods = "adaptive",
    *,
    procedure: Procedure | None = None,
    designer: Designer | None = None,
    auto: Auto | None = None,
    coding: PatternCoding | None = None,
    direct_path: bool = True,
    noise_floor_db: float | None = None,
    seed: Seed = 0,
    runner: Runner | None = None,
) -> LiveDesign:
    """Find the best pattern on real instruments, and leave it loaded.

    Args:
        board: Loads the patterns. Like the meters, it is left open.
        meters: One meter, a list of them, or a dict from each location's name to its meter.
        surface: The surface that the board drives.
        log: The CSV file that gets each reading as it arrives. If it exists, the run that wrote it
            is continued, or if that had finished, its pattern is loaded again.
        budget: The most readings that each meter is asked for, the checks included.
        method: One method, given as in `compare_methods`, but neither "ub" nor "geometry".
        procedure: The waits, references and retries.
        designer: The objective and the solver, unless the method has a designer of its own.
        auto: The estimator that judges the design, unless the method's own is an `Auto`.
        coding: Numbers the states in the log.
        direct_path: Whether the readings may hold a path that bypasses the surface.
        noise_floor_db: The noise in a reading, on the meters' scale, or None if unknown.
        seed: The root of all randomness.
        runner: Limits the cores and the memory.
    """
    _check_instrument("board", board, Board, "load(states)")
    meters, procedure = _by_location(meters), procedure or Procedure()
    judge = Judge.of(method, designer, auto, seed, runner)
    if takes_no_readings(judge.method):
        raise SettingError(
            f"{judge.name} needs a map, so it cannot run on a bench. Use method=adaptive."
        )
    log_file = LogFile(Path(log), surface, coding or PatternCoding())
    _check_budget(budget, len(meters), log_file)
    judge.require_memory(surface, len(meters), budget)
    if log_file.rows:
        logger.info("Continuing %s from its %d readings.", log_file.path, len(log_file.rows))

    bench = Bench(board, meters, log_file, budget, procedure)
    bench.reserve = final_readings(budget)
    simulated = any(getattr(meter, "simulated", False) for meter in meters.values())
    title = "Simulated readings" if simulated else "Readings"
    with one_thread(), progress_bar(logger, desc=title, total=budget, unit="reading") as bar:
        bench.on_reading = partial(_show_progress, bar, bench)
        extremes = check_bench(bench, surface, generator(seed, "check"))
        bench.on_resume = partial(check_unchanged, bench, extremes)
        reference = Reference(bench, extremes.strongest, judge.objective)
        as_log = partial(_field_log, log_file, direct_path, noise_floor_db)
        design, fitted, since = search(judge, reference, as_log)
        contest = hold_contest(reference, fitted, design.states, generator(seed, "baseline"))
    bench.check_log_is_used_up()
    bench.load(contest.states)

    forecast, headline = fitted.forecast(contest.states), contest.headline(judge.objective)
    # A model of a channel that is gone has nothing to say.
    is_stale = bench.since > since
    findings = [] if is_stale else of_model(reference, fitted, design, forecast, contest)
    findings += of_repeats(reference, is_stale, findings) + of_faults(bench)
    return LiveDesign.of(
        fitted,
        design if contest.winner == DESIGN else Design(contest.states, note=design.note),
        widened(forecast, contest, headline if reference.changes else None),
        findings,
        headline,
        loaded=contest.winner,
        measured_gain_db=contest.gain_db,
        comparison=contest.table(bench.locations),
        readings=log_file.table(),
        simulated=simulated,
    )


def _field_log(
    file: LogFile, direct_path: bool, noise_floor_db: float | None, rows: Sequence[Row]
) -> FieldLog:
    """Return the log of those rows that are kept. A pattern's id names its first line."""
    kept = sorted((row for row in rows if row.is_kept), key=lambda row: row.line)
    log = FieldLog.of_readings(
        file.surface,
        [row.location for row in kept],
        np.array([row.states for row in kept]),
        np.array([row.level_db for row in kept]),
        ids=[f"line {row.line}" for row in kept],
        notes=["The final readings test the model, so they are not among these."],
        direct_path=direct_path,
        noise_floor_db=noise_floor_db,
    )
    return replace(log, coding=file.coding)


def _show_progress(bar: Any, bench: Bench) -> None:
    levels_db = ([row.level_db for row in bench.kept(name)] for name in bench.locations)
    best = ", ".join(f"{max(each):.1f}" if each else "?" for each in levels_db)
    bar.set_postfix_str(f"best {best} dB", refresh=False)
    bar.update(bench.taken - bar.n)


def _check_instrument(name: str, given: Any, kind: type, method: str) -> None:
    if isinstance(given, type) or not isinstance(given, kind):
        raise SettingError(f"{name} is {brief(given)}; give an object with a method {method}.")


def _by_location(meters: Any) -> dict[str, Meter]:
    """Return the meters by the names of their locations. A simulated one's name says so."""
    if not isinstance(meters, Mapping):
        listed = meters if isinstance(meters, list | tuple) else [meters]
        meters = {f"meter {number}": meter for number, meter in enumerate(listed, 1)}
    if not meters:
        raise SettingError("meters is empty; give at least one.")
    named = {}
    for key, meter in meters.items():
        _check_instrument("A meter", meter, Meter, "read()")
        name = tidy(str(key))
        # Any other name could be taken for a formula or a comment, or for no name at all.
        if not (name[:1].isalnum() and name.isprintable()) or is_missing(name):
            raise SettingError(
                f"A location is called {name!a}. Give a name on one line that starts with a letter "
                "or a digit, and does not mean 'missing'."
            )
        named[f"simulated {name}" if getattr(meter, "simulated", False) else name] = meter
    if len(set(map(label_key, named))) < len(meters):
        raise SettingError("Two locations have the same name, apart from case and blanks.")
    return named


def _check_budget(budget: int, locations: int, log: LogFile) -> None:
    """Refuse a budget that leaves no room for the check, or gives a log that cannot be read."""
    check("budgets", budget, Annotated[int, Interval(ge=SMALLEST_BUDGET, le=100_000)])
    if budget * locations * log.surface.elements > MAX_STATES:
        raise SettingError(
            f"{budget * locations:,} readings of {log.surface.elements:,} elements are over the "
            f"limit of {MAX_STATES:,} states. Lower budgets."
        )
    spent = max(Counter(row.location for row in log.rows).values(), default=0)
    if budget - spent < SMALLEST_BUDGET and all(row.step == Step.LOST for row in log.rows):
        raise SettingError(
            f"Failed checks have spent {spent} of the {budget} readings in {log.path}. Start again "
            "in another place."
        )
