"""Check the bench, search, hold the final contest, and leave the best pattern loaded."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from irslab.arguments import FileName, checked
from irslab.arrays import IntArray
from irslab.design.designer import Designer
from irslab.design.methods.adaptive import Adaptive
from irslab.design.methods.catalogue import Methods, takes_no_readings
from irslab.design.methods.tracking import check_trackable
from irslab.errors import InstrumentError, SettingError
from irslab.estimation.auto import Auto
from irslab.field.instruments.interfaces import Board, Meter
from irslab.field.live.arguments import by_location, check_budget, check_instrument
from irslab.field.live.asking import Instruments
from irslab.field.live.bench import Bench
from irslab.field.live.check import check_bench, check_unchanged
from irslab.field.live.final import DESIGN, final_readings, for_states, hold_contest
from irslab.field.live.findings import of_bench, of_model, of_repeats, widened
from irslab.field.live.levels import PatternLevels, best_seen
from irslab.field.live.log_file import LogFile, Row
from irslab.field.live.procedure import Procedure
from irslab.field.live.reference import Reference
from irslab.field.live.search import Searched, search
from irslab.field.live.tracked import TrackingStopped, tracked_design
from irslab.field.live.tracking import STOP_DB, Follower, search_allowance
from irslab.field.result import LiveDesign
from irslab.field.verdict.judge import Judge
from irslab.logs.patterns.coding import PatternCoding
from irslab.logs.reader import FieldLog
from irslab.machine import one_thread
from irslab.radio.hardware.surface import Surface
from irslab.runner import Runner, progress_bar
from irslab.seeds import Seed, generator

logger = logging.getLogger(__name__)

# A short check may see too little jitter, which costs a search more than too much does.
_LEAST_JITTER_DB = 0.2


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

    Ctrl-C or a fault leaves the best known pattern loaded too. If Ctrl-C ends the tracking, the
    `KeyboardInterrupt` has the result so far as its `result`.

    Args:
        board: Loads the patterns. Like the meters, it is left open.
        meters: One meter, a list of them, or a dict from each location's name to its meter.
        surface: The surface that the board drives.
        log: The CSV file that gets each reading as it arrives. If it exists, the run that wrote it
            is continued, or if that had finished, its pattern is loaded again.
        budget: The most readings that each meter is asked for, the checks included.
        method: One method, given as in `compare_methods`, but neither "ub" nor "geometry".
        procedure: The waits, references and retries, and whether to track the channel.
        designer: The objective and the solver, unless the method has a designer of its own.
        auto: The estimator that judges the design, unless the method's own is an `Auto`.
        coding: Numbers the states in the log.
        direct_path: Whether the readings may hold a path that bypasses the surface.
        noise_floor_db: The noise in a reading, on the meters' scale, or None if unknown.
        seed: The root of all randomness.
        runner: Limits the cores and the memory.
    """
    check_instrument("board", board, Board, "load(states)")
    meters, procedure = by_location(meters), procedure or Procedure()
    judge = Judge.of(method, designer, auto, seed, runner)
    if takes_no_readings(judge.method):
        raise SettingError(
            f"{judge.name} needs a map, so it cannot run on a bench. Use method=adaptive."
        )
    log_file = LogFile(Path(log), surface, coding or PatternCoding())
    check_budget(budget, len(meters), log_file)
    if procedure.track:
        check_trackable(surface)
    allowance = search_allowance(surface) if procedure.track else budget
    judge.require_memory(surface, len(meters), min(2 * allowance, budget))
    if log_file.rows:
        logger.info("Continuing %s from its %d readings.", log_file.path, len(log_file.rows))

    bench = Bench(Instruments(board, meters, procedure), log_file, budget)
    bench.reserve = final_readings(budget, 0)
    simulated = any(getattr(meter, "simulated", False) for meter in meters.values())
    title = "Simulated readings" if simulated else "Readings"
    with one_thread(), progress_bar(logger, desc=title, total=budget, unit="reading") as bar:
        bench.on_reading = partial(_show_progress, bar, bench)
        with _loaded_if_stopped(bench, partial(best_seen, bench, judge.objective)):
            checks = check_bench(bench, surface, generator(seed, "check"))
        bench.on_resume = partial(check_unchanged, bench, checks)
        reference = Reference(bench, checks, judge.objective)
        with _loaded_if_stopped(bench, reference.best_known):
            as_log = partial(_field_log, log_file, direct_path, noise_floor_db)
            searched = search(_fitted_to_bench(judge, reference), reference, as_log, allowance)
            if not procedure.track:
                return _settle(reference, searched)
            follower = Follower(bench, searched.fitted, searched.design, checks.jitter_db)
        return _track(reference, searched, follower)


def _fitted_to_bench(judge: Judge, reference: Reference) -> Judge:
    """Tell `adaptive` of the jitter that the check found, and let it stop if tracking follows."""
    if not isinstance(method := judge.method, Adaptive):
        return judge
    stop_db = method.stop_db or (STOP_DB if reference.bench.procedure.track else None)
    jitter_db = method.jitter_db or max(reference.jitter_db, _LEAST_JITTER_DB)
    return replace(judge, method=replace(method, stop_db=stop_db, jitter_db=jitter_db))


def _settle(reference: Reference, searched: Searched) -> LiveDesign:
    """Hold the final contest, and load its winner."""
    bench, (design, fitted, since) = reference.bench, searched
    rng = generator(fitted.judge.seed, "baseline")
    contest = hold_contest(reference, fitted, design.states, rng)
    reference.fallback = lambda: contest.states
    bench.check_log_is_used_up()
    bench.instruments.load(contest.states)

    forecast = fitted.forecast(contest.states)
    # A model of a channel that is gone has nothing to say.
    is_stale, readings = bench.since > since, bench.log.table()
    findings = [] if is_stale else of_model(reference, design, forecast, contest)
    findings += of_repeats(reference, is_stale, findings) + of_bench(bench, readings)
    return LiveDesign.of(
        fitted,
        design if contest.winner == DESIGN else for_states(design, contest.states),
        widened(forecast, contest, has_changed=bool(reference.changes)),
        findings,
        contest.headline,
        loaded=contest.winner,
        measured_gain_db=contest.gain_db,
        comparison=contest.table(),
        readings=readings,
    )


def _track(reference: Reference, searched: Searched, follower: Follower) -> LiveDesign:
    """Follow the channel, and load the pattern that is best at the end."""
    bench = reference.bench
    random_db = PatternLevels(bench.kept(), bench.locations).means_db(reference.witnesses)
    result = partial(tracked_design, bench, follower, searched, random_db)
    try:
        with _loaded_if_stopped(bench, lambda: follower.tracker.best):
            follower.run()
    except KeyboardInterrupt:
        if not bench.is_live:
            raise
        raise TrackingStopped(result()) from None
    bench.check_log_is_used_up()
    bench.instruments.load(follower.tracker.best)
    return result()


@contextmanager
def _loaded_if_stopped(bench: Bench, best: Callable[[], IntArray | None]) -> Iterator[None]:
    """Leave the best known pattern on the board, whatever ends a run early."""
    try:
        yield
    except BaseException:
        if bench.is_live and (states := best()) is not None:
            try:
                bench.instruments.load(states)
                logger.info("The best pattern so far is loaded.")
            except InstrumentError:
                logger.warning("The board could not be left with the best pattern so far.")
        raise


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
        notes=["The readings after the search are not among these."],
        direct_path=direct_path,
        noise_floor_db=noise_floor_db,
    )
    return replace(log, coding=file.coding)


def _show_progress(bar: Any, bench: Bench) -> None:
    levels_db = ([row.level_db for row in bench.kept(name)] for name in bench.locations)
    best = ", ".join(f"{max(each):.1f}" if each else "?" for each in levels_db)
    bar.set_postfix_str(f"best {best} dB", refresh=False)
    bar.update(bench.taken - bar.n)
