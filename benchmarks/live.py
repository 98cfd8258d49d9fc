"""Whole runs of `design_live` on benches with a known truth. The tests use the rig too."""

import tempfile
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

import irslab
from benchmarks.benches import Bench
from benchmarks.upsets import UPSETS
from irslab.arrays import IntArray
from irslab.design.methods.catalogue import BUILT_IN
from irslab.field.live.check import FailedCheckError

# The thresholds were set on seeds below this one.
FIRST_SEED = 90_000
AT_ONCE = irslab.Procedure(settle_s=0)


def opensourceris_bench(seed: int, **changes: Any) -> Bench:
    """Return that board with three paths, a direct path, 20° errors and 0.2 dB of jitter."""
    given = {"shape": (16, 16), "table": "OpenSourceRIS", "paths": 3, "phase_error_deg": 20}
    return Bench(seed, **given | changes)


class Phone:
    """A `Rig`'s fault that reports whole decibels, smoothed as in 3GPP TS 38.331, and late."""

    def __init__(self, weight: float, delay: int) -> None:
        self._weight = weight
        self._under_way_db: dict[int, list[float]] = defaultdict(lambda: [-65.0] * (delay + 1))

    def __call__(self, location: int, count: int, level_db: float) -> float:
        queue = self._under_way_db[location]
        queue.append((1 - self._weight) * queue[-1] + self._weight * level_db)
        del queue[0]
        return float(round(queue[0]))


@dataclass
class Rig:
    """A board and a meter at each location, without cables.

    Attributes:
        bench: The truth.
        readings: The drift is spread over this many.
        fault: Gets a location, the count of its questions so far and the level, and returns the
            level to report. It may raise instead.
    """

    bench: Bench
    readings: int
    fault: Callable[[int, int, float], float] = lambda location, count, level_db: level_db

    def __post_init__(self) -> None:
        self.states = np.zeros(self.bench.surface.elements, int)
        self.asked = [0] * self.bench.locations
        self.meters = [SimpleNamespace(read=partial(self.read, k)) for k in range(len(self.asked))]
        rng = np.random.default_rng([self.bench.seed, 4])
        self._errors_db = self.bench._errors_db(rng, self.readings)

    def load(self, states: IntArray) -> None:
        self.states = states

    def read(self, location: int) -> float:
        count = self.asked[location]
        self.asked[location] += 1
        errors_db = self._errors_db[:, count % self.readings]
        level_db = self.bench.reading_db(self.states, errors_db, count, self.readings)[location]
        return self.fault(location, count, level_db)

    def run(self, log: Path, method: Any = "adaptive", **options: Any) -> Any:
        """Call `design_live` with the budget that the drift is spread over."""
        options = {"procedure": AT_ONCE, "runner": irslab.Runner(workers=1)} | options
        surface = self.bench.surface
        return irslab.design_live(self, self.meters, surface, log, self.readings, method, **options)


def headroom_db(bench: Bench) -> float:
    """Return the best pattern's gain over random ones."""
    random = irslab.random_patterns(bench.surface, 1000, bench.seed)
    return float(10 * np.log10(bench.best_power / bench.power(random).mean()))


def decided(rows: pd.DataFrame) -> str:
    """Say how many good designs were trusted, and how many trusted ones were good."""
    good, trusted = rows[rows.loss_db <= 0.5], rows[rows.verdict == "trust"]
    return (
        f"{(good.verdict == 'trust').sum()} of {len(good)} within 0.5 dB are trusted; "
        f"{(trusted.loss_db <= 1).sum()} of {len(trusted)} trusted are within 1 dB, the worst at "
        f"{trusted.loss_db.max():.1f}"
    )


def outcome(task: tuple[Any, ...]) -> dict[str, Any]:
    """Return what a run says, beside what is true. A phone's weight and delay may end the task."""
    bench, budget, method, reference_every, *lag = task
    rig = Rig(bench, budget, Phone(*lag)) if lag else Rig(bench, budget)
    procedure = irslab.Procedure(0, reference_every)
    with tempfile.TemporaryDirectory() as folder:
        try:
            result = rig.run(Path(folder, "log.csv"), method, procedure=procedure, seed=bench.seed)
        except irslab.InstrumentError:
            return {"verdict": "refused", "loss_db": np.nan, "headroom_db": headroom_db(bench)}
        log = pd.read_csv(Path(folder, "log.csv")).dropna(subset="power_db")
    searched = np.unique(log[log.step != "final"].filter(regex=r"^e\d"), axis=0)
    gain_db, over_random_db = (
        10 * np.log10(bench.power(rig.states).mean() / bench.power(patterns).mean())
        for patterns in (searched, irslab.random_patterns(bench.surface, 1000, bench.seed))
    )
    return result.verdict_record | {
        "loss_db": bench.loss_db(rig.states),
        "checks": (log.step == "check").sum(),
        "gain_holds": result.gain_low_db <= gain_db <= result.gain_high_db,
        "headline_holds": result.headline.low_db <= over_random_db <= result.headline.high_db,
    }


def varied(kind: type[Bench], count: int, method: str = "adaptive") -> pd.DataFrame:
    """Return the outcomes on benches with five readings for each control, from 40 to 200."""
    tasks = []
    for seed in range(FIRST_SEED, FIRST_SEED + count):
        fixed = {"wiring_declared": True, "fault": "none", "locations": 1 + (seed % 4 == 0)}
        bench = kind.draw(seed, **fixed)
        tasks.append((bench, int(np.clip(5 * bench.surface.wiring.controls, 40, 200)), method, 15))
    return pd.DataFrame(irslab.Runner().run("benches", outcome, tasks))


def live_board() -> None:
    """dB under the best pattern on OpenSourceRIS, over twenty channels each."""
    cases = {
        "200 readings": ({}, 200, "adaptive", 15),
        "100 readings": ({}, 100, "adaptive", 15),
        "drift": ({"drift_db": 1.0}, 200, "adaptive", 15),
    }
    for name, (changes, *run) in cases.items():
        seeds = range(FIRST_SEED, FIRST_SEED + 20)
        tasks = [(opensourceris_bench(seed, **changes), *run) for seed in seeds]
        rows = pd.DataFrame(irslab.Runner().run("benches", outcome, tasks))
        loss, verdicts = rows.loss_db, rows.verdict.value_counts().to_dict()
        print(
            f"{name:20} mean {loss.mean():.2f}, worst {loss.max():.2f}, "
            f"within 1 dB {(loss <= 1).sum()}; {verdicts}; {decided(rows)}",
            flush=True,
        )


def live_phones() -> None:
    """dB under the best from 250 reports of a phone, on 8×8 with arbitrary offsets."""
    runs = []
    for number, lag in enumerate(
        [(1, 0), (1, 2), (0.7, 1), (0.5, 0), (0.5, 2), (0.35, 0), (0.35, 2)]
    ):
        seeds = range(FIRST_SEED + 10 * number, FIRST_SEED + 10 * number + 10)
        benches = [Bench(seed, (8, 8), paths=3, jitter_db=0.3) for seed in seeds]
        tasks = [(bench, 250, "adaptive", 15, *lag) for bench in benches]
        runs.append(rows := pd.DataFrame(irslab.Runner().run("benches", outcome, tasks)))
        print(
            f"weight and delay {lag}: mean {rows.loss_db.mean():.2f}, worst "
            f"{rows.loss_db.max():.2f}, within 1 dB {(rows.loss_db <= 1).sum()} of {len(rows)}; "
            f"the check took {rows.checks.median():.0f}",
            flush=True,
        )
    print(decided(pd.concat(runs)))


def live_verdicts() -> None:
    """The verdicts of `adaptive` runs against their outcomes, on calm and on upset benches."""
    for name, kind in ({"calm": Bench} | UPSETS).items():
        rows = varied(kind, 120 if kind is Bench else 20)
        ran, most_db = rows[rows.verdict != "refused"], rows.get("headroom_db", pd.Series()).max()
        print(
            f"{name:15} {len(ran)} of {len(rows)} ran; the others had up to {most_db:.1f} dB to "
            f"gain; {ran.loss_db.mean():.2f} dB under the best; {decided(ran)}; the "
            f"interval holds for gain_db in {ran.gain_holds.mean():.0%}, and for the gain over "
            f"random patterns in {ran.headline_holds.mean():.0%}",
            flush=True,
        )


def live_spikes() -> None:
    """What one spike of 10 to 25 dB costs each method, on the same benches with and without it."""
    for method in sorted(set(BUILT_IN) - {"ub", "geometry", "neural"}):
        calm, spiked = (varied(kind, 12, method).loss_db for kind in (Bench, UPSETS["spike"]))
        cost = spiked - calm
        print(f"{method:10} mean {cost.mean():.2f} dB, worst {cost.max():.2f} dB", flush=True)


def passes_check(bench: Bench, *lag: Any) -> tuple[bool, int]:
    """Return whether a bench passes the check, and the readings that it took."""

    class Passed(Exception):
        pass

    def stop(probe: Any, rng: Any) -> None:
        raise Passed

    stop.adaptive = True
    rig = Rig(bench, 200, Phone(*lag)) if lag else Rig(bench, 200)
    with tempfile.TemporaryDirectory() as folder, suppress(FailedCheckError):
        try:
            rig.run(Path(folder, "log.csv"), stop, seed=bench.seed)
        except Passed:
            return True, rig.asked[0]
    return False, rig.asked[0]


def live_check() -> None:
    """Which benches the check refuses, with a lab meter and with a phone."""
    seeds, fixed = range(FIRST_SEED, FIRST_SEED + 200), {"wiring_declared": True, "locations": 1}
    varied = [Bench.draw(seed, fault="none", **fixed) for seed in seeds]
    working = [each for each in varied if headroom_db(each) >= 3]
    # Under this direct path, the best pattern gains a little over 3 dB.
    weak = [opensourceris_bench(seed, direct_db=23) for seed in seeds[:100]]
    cases = {
        "varied, 3 dB to gain": (working, ()),
        "the same, by phone": (working, (0.5, 1)),
        "OpenSourceRIS, just 3 dB": ([each for each in weak if headroom_db(each) >= 3], ()),
        "dead, 8×8": ([Bench(seed, (8, 8), fault="dead") for seed in seeds[:100]], ()),
        "dead, varied": ([Bench.draw(seed, fault="dead", **fixed) for seed in seeds[:100]], ()),
    }
    for name, (benches, lag) in cases.items():
        passed, readings = np.array([passes_check(each, *lag) for each in benches]).T
        print(
            f"{name:25} {np.sum(passed == 0)} of {len(passed)} refused, after a median of "
            f"{np.median(readings):.0f} readings",
            flush=True,
        )
