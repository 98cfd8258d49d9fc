"""A live run or a walk with a phone, on a simulated link, before anything is mounted."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
import pandas as pd
from annotated_types import Interval
from numpy.typing import ArrayLike

from irslab.arguments import checked
from irslab.design.designer import Designer
from irslab.design.methods.catalogue import Methods
from irslab.errors import SettingError
from irslab.estimation.auto import Auto
from irslab.field.instruments.simulated_link import PHONE, SimulatedLink, SimulatedReceiver
from irslab.field.instruments.simulation import SimulatedBench, SimulatedHardware, connected
from irslab.field.log_design import design_from_log
from irslab.field.result import SIMULATED
from irslab.field.verdict.forecast import NEAR_DB
from irslab.logs import limits
from irslab.logs.reader import FieldLog
from irslab.radio.hardware.presets import opensourceris
from irslab.radio.hardware.surface import Surface, as_patterns, check_blocks
from irslab.results import Exhibit, Outcome, Result
from irslab.runner import Runner
from irslab.seeds import Seed, generator
from irslab.study.deployment import Deployment, as_deployment
from irslab.study.link_levels import HELPS_DB
from irslab.study.testbed import draw_hardware
from irslab.units import from_db

_Readings = Annotated[int, Interval(ge=0)]
# Each meter has a connection of its own.
_MOST_METERS = 100
_HEADINGS = {
    "readings": "Readings a location",
    "gain_db": "True gain (dB)",
    "loss_db": "Under the best (dB)",
    "verdict": "Verdict",
}


@contextmanager
@checked
def simulated_bench(
    surface: Surface | Deployment | None = None,
    seed: Seed = 0,
    *,
    phone: bool = False,
    move_every: _Readings = 0,
    readings_taken: _Readings = 0,
) -> Iterator[SimulatedBench]:
    """Run a simulated board and its meters for the length of a `with` block.

    The board speaks OpenSourceRIS's protocol, with as many digits as the surface needs.

    Args:
        surface: A deployment gets a meter at each location of its first grid, with the levels of
            the street, the direct link, the receiver's noise and the surface's imperfections. A
            bare surface, OpenSourceRIS by default, gets one meter on an invented channel: three
            paths, a direct path and phase errors of 20°.
        seed: Draws the invented channel, the imperfections and the noise.
        phone: Whether the meters are phones, whose reports are whole decibels, smoothed with a
            weight of 0.5 and one reading late. Their jitter is 0.5 dB, and a lab meter's 0.2 dB.
        move_every: The receivers move out of the beam after this many readings; 0 for never.
        readings_taken: Those of a run that is continued, so that the receivers are where they were.
    """
    if isinstance(surface, Deployment):
        link, surface = _link_at(surface, seed), surface.surface
    else:
        link = SimulatedLink.invented(surface := surface or opensourceris(), seed)
    if len(link.taps) > _MOST_METERS:
        raise SettingError(f"A simulated bench has at most {_MOST_METERS} meters. Lower grids.")
    hardware = SimulatedHardware(link, seed, phone, move_every, readings_taken)
    with connected(hardware, surface) as bench:
        yield bench


def of_headroom(headroom_db: float) -> Outcome:
    """Say what a simulated surface can gain, with a warning if that is little."""
    text = f"The best pattern is {headroom_db:.1f} dB over random ones."
    if headroom_db >= HELPS_DB:
        return Outcome(notes=[text])
    remedy = "The direct link or the noise drowns the surface; see +experiment=site and place."
    return Outcome(warnings=[f"{text} {remedy}"])


@dataclass(frozen=True, eq=False, repr=False)
class Walk(Result):
    """A simulated walk with a phone, and what its readings are worth.

    Attributes:
        log: simulated_log.csv, which `read_log` reads beside the patterns.
        designs: rehearsal.csv: for the first quarter, the first half and all of each location's
            readings, the design's true gain over random patterns, its true loss, and its verdict.
            It is empty if random patterns are already within 1 dB of the best.
        headroom_db: The best pattern's gain over random ones.
    """

    log: pd.DataFrame
    designs: pd.DataFrame
    headroom_db: float

    @property
    def outcome(self) -> Outcome:
        """How many readings were enough, and the two tables."""
        designs, places, exhibits = self.designs, self.log.location.nunique(), []
        answer = "No number of readings is worth taking here."
        if len(designs):
            # A lucky design from few readings does not count if one from more is worse.
            enough = designs.readings[designs.loss_db[::-1].cummax()[::-1] <= NEAR_DB]
            most = designs.readings.max()
            answer = (
                f"{enough.min():,} readings a location bring the design within 1 dB of the best."
                if len(enough)
                else f"{most:,} readings a location are too few. Try budgets={4 * most}."
            )
            note = "They are scored at the walk's locations. Another seed gives another walk."
            exhibits = [
                Exhibit.of("Designs", designs, "rehearsal.csv", headings=_HEADINGS, note=note)
            ]
        how = f"simulated_log.csv has a report of each pattern at {places} location"
        return Outcome(
            f"SIMULATED WALK: nothing was measured.\n{answer}",
            notes=[f"{how}{'s' * (places > 1)}, from a phone whose reports are {PHONE}."],
            exhibits=exhibits,
            tables={"simulated_log.csv": self.log, "rehearsal.csv": designs},
        ) + of_headroom(self.headroom_db)


@checked
def simulated_walk(
    deployment: Deployment,
    patterns: ArrayLike,
    method: Methods = "auto",
    *,
    designer: Designer | None = None,
    auto: Auto | None = None,
    seed: Seed = 0,
    runner: Runner | None = None,
) -> Walk:
    """Log some patterns with a simulated phone, and score designs from parts of that log.

    Args:
        deployment: The phone goes to each location of its first grid, as in `simulated_bench`.
        patterns: States, shape (patterns, elements), in the order of measuring.
        method: As in `design_from_log`.
        designer: The objective and the solver.
        auto: The estimator that judges the designs.
        seed: Draws the imperfections and the noise.
        runner: Limits the cores and the memory.
    """
    link, surface, designer = _link_at(deployment, seed), deployment.surface, designer or Designer()
    patterns = as_patterns("patterns", patterns, surface)
    check_blocks(surface, patterns)
    if len(link.taps) * len(patterns) > limits.MAX_READINGS:
        raise SettingError(
            f"A log holds at most {limits.MAX_READINGS:,} readings. Lower budgets or grids."
        )
    rng, rows = generator(seed, "simulated jitter"), []
    for location, powers_mw in enumerate(link.power_mw(patterns), 1):
        phone, label = SimulatedReceiver(link, True, rng), f"{SIMULATED} location {location}"
        rows += [(label, k, phone.report_dbm(each)) for k, each in enumerate(powers_mw)]
    log = pd.DataFrame(rows, columns=["location", "pattern_id", "rsrp_dbm"])

    best_db, random_db, designs = link.best_db(designer), link.random_db(designer), []
    # The fits would share the names of their checkpoints, so none are kept.
    runner = Runner(runner.workers, runner.memory_gib) if runner else None
    counts = sorted({-(-len(patterns) // part) for part in (4, 2, 1)})
    for count in counts if best_db - random_db > NEAR_DB else []:
        location, pattern, levels_db = log[log.pattern_id < count].to_numpy().T
        part = FieldLog.of_readings(
            surface,
            location,
            patterns[:count],
            levels_db.astype(float),
            pattern=pattern.astype(int),
        )
        found = design_from_log(
            part, method, designer=designer, auto=auto, seed=seed, runner=runner
        )
        level_db = link.score_db(found.states, designer)
        designs.append(
            (count, level_db - random_db, max(best_db - level_db, 0), found.verdict.value)
        )
    return Walk(log, pd.DataFrame(designs, columns=list(_HEADINGS)), best_db - random_db)


def _link_at(deployment: Deployment, seed: int) -> SimulatedLink:
    """Return the link to the first grid, on the scale of one subcarrier, as RSRP is."""
    grid, radio = as_deployment(deployment, trained=True).grids[0], deployment.radio
    if deployment.has_paths:
        has_direct = deployment.paths.training[grid].direct is not None
        levels = deployment.model.levels or "street"
        model = replace(deployment.model, direct_path=has_direct, levels=levels)
        deployment = deployment if model == deployment.model else replace(deployment, model=model)
    hardware = draw_hardware(deployment.imperfections, deployment.surface, seed)
    gains = np.append(hardware.element_gains, 1) * np.sqrt(from_db(radio.reference_dbm))
    taps = deployment.training[grid].factors(hardware)
    return SimulatedLink(
        hardware.apparent_surface(),
        tuple(np.pad(each, ((0, 0), (0, len(gains) - each.shape[1]))) * gains for each in taps),
        float(from_db(radio.noise_dbm)),
        radio.subcarriers * radio.symbols,
    )
