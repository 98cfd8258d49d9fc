"""The tracker on benches that move: through whole live runs, beside rivals, and for a long time."""

import tempfile
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import product
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

import irslab
from benchmarks.live import Phone
from benchmarks.measuring import in_fresh_process, peak_mib
from benchmarks.moving import Moving
from irslab.arrays import FloatArray, IntArray
from irslab.design.methods.interface import Probe
from irslab.design.methods.tracking import Tracker

# The tracker was tuned on seeds below this one.
FIRST_SEED = 50_000
_SEARCH, _SETTLED, _RUN = 165, 200, 400


class Spent(Exception):
    """The run's readings are used up."""


class Run:
    """Reads a bench, and notes the true power of each pattern that is loaded."""

    def __init__(self, bench: Moving, length: int, start: int = 0) -> None:
        self.bench, self.length, self.start, self.power = bench, length, start, []
        self.rng = np.random.default_rng([bench.seed, 3, length])

    def read(self, states: IntArray) -> FloatArray:
        if len(self.power) == self.length:
            raise Spent
        now = self.start + len(self.power)
        self.power.append(self.bench.power(states, now).mean())
        return self.bench.reading(states, now, self.rng)

    def search(self, budget: int) -> tuple[irslab.Survey, IntArray]:
        """Return the readings and the design of a fresh `adaptive` search."""
        patterns, power, surface = [], [], self.bench.surface

        def measure(asked: IntArray) -> irslab.Survey:
            patterns.extend(asked)
            power.extend(map(self.read, asked))
            read = np.transpose(power[-len(asked) :])
            return irslab.Survey(surface, asked, read, direct_path=True)

        states = irslab.Adaptive()(Probe(surface, budget, measure), self.rng).states
        return irslab.Survey(surface, patterns, np.transpose(power), direct_path=True), states

    def losses_db(self) -> FloatArray:
        """Return how far each loaded pattern was under the best of its moment."""
        best = [_best_power(self.bench, self.start + k) for k in range(len(self.power))]
        return 10 * np.log10(np.divide(best, self.power))


@cache
def _best_at(bench: Moving, now: int) -> float:
    return bench.best_power(now)


def _best_power(bench: Moving, now: int) -> float:
    since = max([-1, *(each for each in bench.jumps if each <= now)])
    return _best_at(bench, now if bench.speed else since)


@cache
def _searched(bench: Moving) -> tuple[irslab.Survey, IntArray]:
    return Run(bench, _SEARCH, -_SEARCH).search(_SEARCH)


def first_search(bench: Moving) -> tuple[irslab.Survey, IntArray]:
    """Return the search from before anything moved, which all the rivals start from."""
    return _searched(replace(bench, jumps=(), jump="shift", speed=0, motion="turn", drift_db=0))


def new_tracker(bench: Moving) -> Tracker:
    survey, states = first_search(bench)
    return Tracker(survey, irslab.Designer(), np.random.default_rng(0), states, bench.jitter_db)


def follow(tracker: Tracker, read: Callable[[IntArray], FloatArray], late: int = 0) -> None:
    """Let a tracker choose the patterns until they are spent. Its readings may come late."""
    under_way: deque[tuple[IntArray, FloatArray]] = deque()
    while True:
        states = tracker.next_pattern()
        under_way.append((states, read(states)))
        if len(under_way) > late:
            tracker.learn(*under_way.popleft())


def played(bench: Moving, policy: Callable[..., None], *options: Any) -> FloatArray:
    """Return the losses of a policy that starts from the first search."""
    run = Run(bench, _RUN)
    with suppress(Spent):
        policy(run, first_search(bench)[1], *options)
    return run.losses_db()


def tracking(run: Run, states: IntArray) -> None:
    follow(new_tracker(run.bench), run.read)


def holding(run: Run, states: IntArray) -> None:
    while True:
        run.read(states)


def searching_on_drop(run: Run, states: IntArray, drop_db: float, budget: int) -> None:
    while True:
        level = np.mean([run.read(states) for _ in range(3)])
        while max(run.read(states).mean() for _ in range(2)) > level * 10 ** (-drop_db / 10):
            pass
        states = run.search(budget)[1]


def greedy(run: Run, states: IntArray, kind: str, step: float, rest: int) -> None:
    """Try a move, and keep it if it reads higher. A move that was kept is tried again.

    It keeps continuous phases, so that small steps add up. "steer" tilts or turns the whole beam,
    "lines" turns a row or a column, "elements" a few elements, and "mixed" does each in turn.
    """
    rng, levels, shape = run.rng, run.bench.surface.levels, run.bench.shape
    places = np.indices(shape).reshape(2, -1)
    tilts = [np.ones(len(states)), *((each - each.mean()) / each.std() for each in places)]
    phases, move = states + rng.uniform(-0.5, 0.5, len(states)), None
    level, turn = run.read(states).mean(), 0
    while True:
        if move is None:
            turn += 1
            now = ("steer", "steer", "lines", "elements")[turn % 4] if kind == "mixed" else kind
            if now == "steer":
                move = step * tilts[turn // 2 % 3] * (-1) ** turn
            elif now == "lines":
                axis = rng.integers(2)
                move = (places[axis] == rng.integers(shape[axis])) * rng.choice([-2, 2]) * step
            else:
                move = (rng.random(len(states)) < step / 4) * rng.choice([-1, 1], len(states))
        tried = run.read(np.rint(phases + move).astype(int) % levels).mean()
        if tried > level:
            phases, level = phases + move, tried
        else:
            held, move = np.rint(phases).astype(int) % levels, None
            level = np.mean([run.read(held) for _ in range(rest)][-3:])


def periodic_searches(bench: Moving, budget: int) -> list[FloatArray]:
    """Return the losses of a fresh search at each of several periods, from one that is repeated."""
    run, held = Run(bench, budget + _RUN), played(bench, holding)
    with suppress(Spent):
        holding(run, run.search(budget)[1])
    cycles = ((wait, run.losses_db()[: budget + wait]) for wait in (0, 10, 25, 50, 100, 200))
    return [np.append(held[:wait], np.resize(cycle, _RUN - wait)) for wait, cycle in cycles]


def rivals(task: Moving) -> dict[str, Any]:
    """Return the mean loss of the tracker, and of each setting of each rival."""
    settings = product(("steer", "mixed", "lines", "elements"), (0.2, 0.4), (1, 4, 16))
    # Repeating one search would miss where the jumps fall.
    fresh = [] if task.jumps else periodic_searches(task, 120)
    losses = {
        "tracker": [played(task, tracking)],
        "greedy": [played(task, greedy, *each) for each in settings],
        "fresh search": [played(task, searching_on_drop, 2.5, 120), *fresh],
        "hold": [played(task, holding)],
    }
    return {name: np.mean(each, axis=1) for name, each in losses.items()}


SPEEDS: dict[str, dict[str, Any]] = {
    **{f"turn, a beamwidth in {n}": {"speed": 1 / n} for n in (2000, 100, 20, 8)},
    **{f"walk, a wavelength in {n}": {"speed": 1 / n, "motion": "walk"} for n in (2000, 100, 10)},
    **{f"fade, in {n}": {"speed": 1 / n, "motion": "fade"} for n in (1000, 100)},
    **{
        f"a move every {n}": {"jumps": tuple(range(n // 2, _RUN, n)), "jump": "move"}
        for n in (100, 20)
    },
}


def tracking_rivals(first_seed: int = FIRST_SEED, count: int = 3) -> None:
    """The mean dB under the best of all loaded patterns. A rival has its best setting each time."""
    for name, changes in SPEEDS.items():
        rows = [rivals(Moving(seed, **changes)) for seed in range(first_seed, first_seed + count)]
        means = {key: np.mean([row[key] for row in rows], axis=0).min() for key in rows[0]}
        print(f"{name:28}", ", ".join(f"{key} {db:.2f}" for key, db in means.items()), flush=True)


class Cabled:
    """A board and a meter on a bench, whose time starts at `_SETTLED` readings."""

    def __init__(self, bench: Moving, budget: int, phone: Phone | None) -> None:
        self.run, self._phone = Run(bench, budget, -_SETTLED), phone

    def load(self, states: IntArray) -> None:
        self.states = np.array(states)

    def read(self) -> float:
        level_db = float(10 * np.log10(self.run.read(self.states)[0]))
        return self._phone(0, 0, level_db) if self._phone else level_db


def whole_run(bench: Moving, phone: Phone | None = None) -> dict[str, Any]:
    """Return what `design_live` loaded while all was still, and after each jump."""
    budget, procedure = _SETTLED + bench.jumps[-1] + 100, irslab.Procedure(settle_s=0, track=True)
    rig, options = Cabled(bench, budget, phone), {"runner": irslab.Runner(workers=1)}
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log.csv")
        result = irslab.design_live(
            rig, rig, bench.surface, log, budget, procedure=procedure, seed=bench.seed, **options
        )
        is_tracked = pd.read_csv(log).step.isin(["hold", "probe"]).to_numpy()
    losses_db = rig.run.losses_db()[_SETTLED:]
    end = bench.jumps[-1] + 100
    return {
        "searched": is_tracked.argmax(),
        "still_db": losses_db[: bench.jumps[0]][is_tracked[_SETTLED:][: bench.jumps[0]]].mean(),
        "after_db": [losses_db[jump + 40 : jump + 60].mean() for jump in bench.jumps],
        "changes": len(result.changes),
        "trusted": result.verdict == "trust",
        "end_db": 10 * np.log10(_best_power(bench, end) / bench.power(rig.states, end).mean()),
    }


LIVE_CASES: dict[str, tuple[int, dict[str, Any]]] = {
    "shift": (12, {}),
    "move": (4, {"jump": "move"}),
    "new phases of the paths": (4, {"jump": "far"}),
    "new paths": (4, {"jump": "new"}),
    "0.5 dB of jitter": (4, {"jitter_db": 0.5}),
    "phone": (6, {}),
    "one bit": (4, {"table": "1 bit"}),
    "OpenSourceRIS": (
        2,
        {"shape": (16, 16), "table": "OpenSourceRIS", "phase_error_deg": 20, "jumps": (600, 700)},
    ),
}


def tracking_live(first_seed: int = FIRST_SEED) -> None:
    """Whole runs: the mean dB under the best while still, and 40 to 60 readings after a jump."""
    for name, (count, changes) in LIVE_CASES.items():
        benches = (
            Moving(first_seed + k, **{"jumps": (150, 230, 310)} | changes) for k in range(count)
        )
        rows = pd.DataFrame(
            whole_run(each, Phone(0.5, 1) if name == "phone" else None) for each in benches
        )
        after_db, trusted = np.concatenate(rows.after_db), rows[rows.trusted]
        print(
            f"{name:24} the search ends by reading {rows.searched.max()}; still "
            f"{rows.still_db.mean():.2f}, worst {rows.still_db.max():.2f}; after a jump "
            f"{np.median(after_db):.2f} (median), {(after_db <= 1).sum()} of {len(after_db)} "
            f"within 1 dB; {rows.changes.sum()} changes noticed; {len(trusted)} of {count} "
            f"trusted, {(trusted.end_db <= 1).sum()} of them within 1 dB",
            flush=True,
        )


def tracking_speed() -> None:
    """The CPU time of a whole live step, and the memory, with a move every 2,000 readings."""
    for shape, length in (((8, 8), 100_000), ((16, 16), 10_000)):
        steps_ms, peaks_mib = in_fresh_process(_long_run, shape, length)
        print(
            f"{shape[0]}×{shape[1]}, by fifths of {length:,} readings: a step takes "
            f"{[round(float(each.mean()), 1) for each in np.array_split(steps_ms, 5)]} ms, the "
            f"worst {steps_ms.max():.0f}; the process has peaked at {peaks_mib} MiB",
            flush=True,
        )


def _long_run(shape: tuple[int, int], length: int) -> tuple[FloatArray, list[int]]:
    """Return the time between readings from the thousandth on, and the peak after each fifth."""
    bench = Moving(FIRST_SEED, shape, jumps=tuple(range(1500, length, 2000)), jump="move")
    rng, times_s, peaks_mib, turns = (
        np.random.default_rng(0),
        np.ones((length, 2)),
        [],
        iter(range(length)),
    )

    def read() -> float:
        times_s[now := next(turns), 0] = time.process_time()
        level_db = 10 * np.log10(bench.reading(board.states, now, rng)[0])
        if (now + 1) % (length // 5) == 0:
            peaks_mib.append(round(peak_mib()))
        times_s[now, 1] = time.process_time()
        return float(level_db)

    board = SimpleNamespace(load=lambda states: setattr(board, "states", states))
    options = {"procedure": irslab.Procedure(0, track=True), "runner": irslab.Runner(workers=1)}
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log.csv")
        irslab.design_live(board, SimpleNamespace(read=read), bench.surface, log, length, **options)
    return 1000 * (times_s[1:, 0] - times_s[:-1, 1])[1000:], peaks_mib
