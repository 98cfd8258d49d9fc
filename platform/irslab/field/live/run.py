"""Check the bench, measure, design, compare, and leave the best pattern loaded."""

import logging
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from irslab.arguments import as_flag, as_instance, as_number, as_path, or_default
from irslab.design.designer import Design, Designer
from irslab.design.methods.catalogue import Methods, takes_no_readings
from irslab.design.methods.interface import is_adaptive
from irslab.errors import SettingError
from irslab.estimation.auto import Auto
from irslab.field.instruments.interfaces import Board
from irslab.field.judge import Judge, one_method
from irslab.field.live.arguments import Meters, as_board, as_budget, as_meters
from irslab.field.live.bench import Bench
from irslab.field.live.check import check_bench, check_unchanged
from irslab.field.live.final import (
    DESIGN,
    compare,
    comparison_table,
    final_readings,
    measured_headline,
)
from irslab.field.live.findings import (
    SIMULATED,
    findings_of_run,
    measured_section,
    of_faults,
    widened,
)
from irslab.field.live.log_file import LogFile
from irslab.field.live.procedure import Procedure
from irslab.field.live.progress import showing_progress
from irslab.field.live.readings import field_log, readings_table
from irslab.field.live.reference import Reference
from irslab.field.live.search import search
from irslab.field.live.upsets import of_upsets
from irslab.field.log_design import LogDesign, design_fields
from irslab.logs.patterns.coding import PatternCoding
from irslab.radio.hardware.surface import Surface
from irslab.radio.hardware.wiring import observed_wiring
from irslab.runner import Runner, as_runner
from irslab.seeds import as_seed, generator
from irslab.threads import one_thread

logger = logging.getLogger(__name__)

BUDGET = 200
_FEWEST_PATTERNS = 16


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LiveDesign(LogDesign):
    """The pattern that a board was left with. The gains and the verdict are for that pattern.

    Attributes:
        loaded: "design" or "best seen", whichever measured higher.
        measured_gain_db: Its gain over the mean reading in the final readings; NaN without any.
            `headline` has its gain over random patterns.
        comparison: comparison.csv: the final power of both, and of random patterns.
        readings: log.csv without its patterns.
        simulated: Whether the bench was.
    """

    loaded: str
    measured_gain_db: float
    comparison: pd.DataFrame
    readings: pd.DataFrame
    simulated: bool

    @property
    def report(self) -> str:
        """report.txt: the verdict first, then what was measured, the design and the log."""
        return f"{SIMULATED}\n" * self.simulated + self._report

    @property
    def verdict_record(self) -> dict[str, Any]:
        """What verdict.json holds."""
        gain_db = self.measured_gain_db
        return super().verdict_record | {
            "measured_gain_db": round(gain_db, 3) + 0.0 if np.isfinite(gain_db) else None,
            "loaded": self.loaded,
            "simulated": self.simulated,
        }


def design_live(
    board: Board,
    meters: Meters,
    surface: Surface,
    log: str | Path,
    budget: int = BUDGET,
    method: Methods = "adaptive",
    *,
    procedure: Procedure | None = None,
    designer: Designer | None = None,
    auto: Auto | None = None,
    coding: PatternCoding | None = None,
    direct_path: bool = True,
    noise_floor_db: float | None = None,
    seed: int = 0,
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
    board, meters = as_board(board), as_meters(meters)
    as_instance("surface", surface, Surface)
    procedure, seed = or_default("procedure", procedure, Procedure), as_seed(seed)
    if noise_floor_db is not None:
        noise_floor_db = as_number("noise_floor_db", noise_floor_db)
    read_rows = partial(
        field_log,
        surface=surface,
        direct_path=as_flag("direct_path", direct_path),
        noise_floor_db=noise_floor_db,
    )
    name, chosen = one_method(method, designer)
    if takes_no_readings(chosen):
        raise SettingError(f"{name} needs a map, so it cannot run on a bench. Use method=adaptive.")
    judge = Judge.of(name, chosen, designer, auto, seed, as_runner(runner))
    log_file = LogFile(as_path("log", log), surface, or_default("coding", coding, PatternCoding))
    budget = as_budget(budget, surface, len(meters), log_file)
    judge.require_memory(surface, len(meters), budget)
    simulated = any(getattr(meter, "simulated", False) for meter in meters.values())
    if log_file.rows:
        logger.info("Continuing %s from its %d readings.", log_file.path, len(log_file.rows))

    bench = Bench(board, meters, log_file, budget, procedure)
    bench.reserve = final_readings(budget)
    title = "Simulated readings" if simulated else "Readings"
    with one_thread(), showing_progress(bench, judge.objective, title):
        extremes = check_bench(bench, surface, procedure.require_effect, generator(seed, "check"))
        bench.on_resume = partial(check_unchanged, bench, extremes)
        reference = Reference(bench, extremes.strongest, procedure.reference_every, judge.objective)
        design = search(judge, reference, read_rows(bench.rows))
        searched_since = bench.since
        reference.end_search()
        # If too few readings followed a change of the channel, the earlier ones still give a rival.
        fitted_since = bench.since * (len({row.key for row in bench.kept()}) >= _FEWEST_PATTERNS)
        measured = read_rows([row for row in bench.rows if row.turn >= fitted_since])
        design = design if fitted_since <= searched_since else None
        # A method that chose its patterns has already designed for the whole surface.
        wiring = surface.wiring if design else observed_wiring(surface, measured.survey.patterns)
        # A search that climbs looks like a change to the model, and the repeats know better.
        fitted = judge.fit(measured, wiring, is_steady=is_adaptive(chosen))
        design = design or (fitted.autos if is_adaptive(chosen) else fitted.design())
        comparison = compare(bench, reference, fitted, design.states, generator(seed, "baseline"))
    bench.check_log_is_used_up()
    bench.load((winner := comparison.winner).states)

    headline = measured_headline(comparison, judge.objective)
    gains, is_stale = fitted.forecast(winner.states), bench.since > fitted_since
    findings = of_upsets(bench, reference, is_stale, bool(fitted.model.disturbances.drift.steps))
    if not is_stale:
        findings[:0] = findings_of_run(fitted, design, gains, comparison, bool(reference.steps))
    gains = widened(gains, comparison, headline if reference.changes else None)
    table = comparison_table(comparison, bench.locations)
    if winner.name != DESIGN:
        design = Design(winner.states.astype(int), note=design.note)
    section = measured_section(table, comparison)
    return LiveDesign(
        **design_fields(fitted, design, gains, findings + of_faults(bench), headline, section),
        loaded=winner.name,
        measured_gain_db=comparison.gain_db,
        comparison=table,
        readings=readings_table(log_file.rows),
        simulated=simulated,
    )
