"""What it costs the methods that a surface's panels hang on different walls."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

import irslab
from benchmarks.benches import Bench
from irslab.arrays import ComplexArray, IntArray
from irslab.design.methods.sweep import BeamSweep

LAYOUTS = ("one surface", "side by side", "two walls", "two walls, one tap")
_TAPS = 12


@dataclass(frozen=True)
class Walls(Bench):
    """A bench whose panels share their paths, or have directions and delays of their own.

    On two walls each has its own strength too, within 6 dB. In one tap their main paths interfere.
    """

    layout: str = "two walls"

    @cached_property
    def _fields(self) -> tuple[ComplexArray, ComplexArray]:
        rng = np.random.default_rng([self.seed, 1])
        panel, row, col = np.indices((self.panels, *self.shape)).reshape(3, -1)
        is_apart = "walls" in self.layout
        wall, col = panel * is_apart, col + (self.shape[1] + 2.6) * panel * (not is_apart)
        directions = rng.uniform(-1, 1, (self.paths, self.panels, 2))
        taps = 1 + rng.integers(_TAPS - 1, size=(self.paths, self.panels))
        taps[0] = 0 if "one tap" in self.layout else np.arange(self.panels)
        strengths = 2 ** -rng.random(self.panels)
        through = np.zeros((self.locations, _TAPS, len(row)), complex)
        for location, path in np.ndindex(self.locations, self.paths):
            down, across = (directions[path] + rng.uniform(-0.1, 0.1, (self.panels, 2)))[wall].T
            phase = down * row + across * col + 2 * rng.random(self.panels)[wall]
            field = strengths[wall] * np.exp(1j * np.pi * phase) / (2 * path + 1)
            through[location, taps[path, wall], np.arange(len(row))] += field
        through *= np.exp(1j * np.radians(self.phase_error_deg) * rng.normal(size=len(row)))
        through /= np.sqrt(np.mean(np.abs(through) ** 2) * len(row))
        direct = np.zeros(through.shape[:2], complex)
        direct[:, 0] = np.sqrt(_TAPS) * 10 ** (self.direct_db / 20)
        return through, direct

    def _searched(self) -> IntArray:
        """Return the controls' states after power iterations from many starts."""
        through, direct = self._fields
        columns, rng = through.reshape(-1, through.shape[2]), np.random.default_rng([self.seed, 2])
        controls = rng.integers(len(self._states), size=(200, columns.shape[1]))
        vectors = self._states[controls]
        for step in range(40):
            slopes = (vectors @ columns.T + direct.ravel()) @ columns.conj()
            controls = (slopes[..., None] * self._states.conj()).real.argmax(axis=2)
            vectors = np.exp(1j * np.angle(slopes)) if step < 30 else self._states[controls]
        return controls


def bench_of(seed: int, layout: str, **others: Any) -> Walls:
    """Return two 8×8 panels in a layout, or one surface of 16×8."""
    shape, panels = ((16, 8), 1) if layout == "one surface" else ((8, 8), 2)
    usual = {"shape": shape, "panels": panels, "paths": 3, "phase_error_deg": 0}
    return Walls(seed, layout=layout, **usual | {"direct_db": -np.inf} | others)


def trial(bench: Walls, name: str, budget: int) -> tuple[float, float]:
    """Return a method's loss in dB against the best pattern, and its seconds."""
    rng, surface = np.random.default_rng([bench.seed, 3]), bench.surface

    def measure(patterns: IntArray) -> irslab.Survey:
        power = bench.power(patterns)
        power *= 10 ** (bench.jitter_db * rng.normal(size=power.shape) / 10)
        return irslab.Survey(surface, patterns, power, 0.02, bench.direct_db > -np.inf)

    estimators = {"auto": irslab.Auto(), "angular": irslab.Angular(), "walra": irslab.Walra()}
    start = time.process_time()
    if name in estimators:
        survey = measure(rng.integers(surface.levels, size=(budget, surface.elements)))
        design = irslab.EstimateThenDesign(estimators[name])(survey, rng)
    else:
        method = irslab.Adaptive() if name == "adaptive" else BeamSweep()
        design = method(irslab.Probe(surface, budget, measure), rng)
    seconds = time.process_time() - start
    return bench.loss_db(design.states), seconds


def two_walls(
    methods: Sequence[str] = ("auto", "adaptive", "angular", "sweep", "walra"),
    budgets: Sequence[int] = (32, 100, 300),
    seeds: Sequence[int] = range(50_000, 50_006),
    layouts: Sequence[str] = LAYOUTS,
    locations: Sequence[int] = (4,),
    **others: Any,
) -> None:
    """Mean dB under the best pattern, and seconds, with 128 elements on one wall and on two."""
    rows = [
        (name, count, layout, budget, *trial(bench, name, budget))
        for count in locations
        for layout in layouts
        for bench in (bench_of(seed, layout, locations=count, **others) for seed in seeds)
        for name in methods
        for budget in budgets
    ]
    case = ["method", "locations", "layout"]
    table = pd.DataFrame(rows, columns=[*case, "readings", "loss_db", "seconds"])
    print(table.pivot_table(["loss_db", "seconds"], case, "readings").round(2).to_string())
