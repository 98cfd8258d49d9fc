"""The tracker on benches that move: through whole live runs, beside rivals, and for a long time."""

import pickle
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import product
from typing import Any

import numpy as np

import irslab
from benchmarks.moving import Moving
from irslab.arrays import FloatArray, IntArray
from irslab.design.methods.interface import Probe
from irslab.design.methods.tracking import Tracker

# The tracker was tuned on seeds below this one.
FIRST_SEED = 50_000
_SEARCH, _RUN = 165, 500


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
    cycles = ((wait, run.losses_db()[: budget + wait]) for wait in (0, 10, 25, 50, 100, 200, 300))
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
    **{f"turn, a beamwidth in {n}": {"speed": 1 / n} for n in (2000, 300, 50, 20, 8)},
    **{
        f"walk, a wavelength in {n}": {"speed": 1 / n, "motion": "walk"}
        for n in (2000, 300, 50, 10)
    },
    **{f"fade, in {n}": {"speed": 1 / n, "motion": "fade"} for n in (2000, 500, 100)},
    **{
        f"a move every {n}": {"jumps": tuple(range(n // 2, _RUN, n)), "jump": "move"}
        for n in (250, 40, 10)
    },
}


def tracking_rivals(first_seed: int = FIRST_SEED, count: int = 5) -> None:
    """The mean dB under the best of all loaded patterns. A rival has its best setting each time."""
    for name, changes in SPEEDS.items():
        rows = [rivals(Moving(seed, **changes)) for seed in range(first_seed, first_seed + count)]
        means = {key: np.mean([row[key] for row in rows], axis=0).min() for key in rows[0]}
        print(f"{name:28}", ", ".join(f"{key} {db:.2f}" for key, db in means.items()), flush=True)


def tracking_speed() -> None:
    """The CPU time of a step, and the memory, with a move every 2,000 readings."""
    for shape, length in (((8, 8), 100_000), ((16, 16), 20_000)):
        bench = Moving(FIRST_SEED, shape, jumps=tuple(range(1000, length, 2000)), jump="move")
        tracker, rng = new_tracker(bench), np.random.default_rng(0)
        steps_ms, losses_db, sizes_kb = np.zeros(length), np.zeros(length), []
        for now in range(length):
            began = time.process_time()
            states = tracker.next_pattern()
            chosen, power = time.process_time(), bench.reading(states, now, rng)
            read = time.process_time()
            tracker.learn(states, power)
            steps_ms[now] = 1000 * (time.process_time() - read + chosen - began)
            losses_db[now] = 10 * np.log10(
                _best_power(bench, now) / bench.power(states, now).mean()
            )
            if (now + 1) % (length // 5) == 0:
                sizes_kb.append(len(pickle.dumps(tracker)) // 1000)
        step_ms, loss_db = (each.reshape(5, -1).mean(1).round(2) for each in (steps_ms, losses_db))
        print(
            f"{shape[0]}×{shape[1]}, by fifths of {length:,} readings: a step takes {step_ms} ms, "
            f"the worst {steps_ms.max():.0f}; it holds {sizes_kb} kB; the loss is {loss_db} dB",
            flush=True,
        )
