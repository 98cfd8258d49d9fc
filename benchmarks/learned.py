"""What a learned surface saves at another place, and what a stale file costs.

The benches share no code with the product. The tests use them too.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import irslab
from benchmarks.benches import BOARDS, TABLES
from irslab.arrays import ComplexArray, FloatArray, IntArray

_SEEDS = range(50_000, 50_010)
# Other regions at Clementi that the surface reaches, by their centres.
_REGIONS_M = ((45, 0), (65, 0))


@dataclass(frozen=True)
class Place:
    """One receiver behind a surface with arbitrary offsets. Each path is weaker than the last.

    Attributes:
        seed: Draws the surface.
        place: Draws the paths to the receiver, and the direct path.
        bs: Draws the paths from the BS.
        direct_db: The direct path over the surface's mean power under random patterns.
    """

    seed: int
    place: int = 0
    bs: int = 0
    shape: tuple[int, int] = (8, 8)
    table: str = "2 bits"
    block: int = 1
    paths: int = 3
    bs_paths: int = 1
    direct_db: float = 5

    @cached_property
    def surface(self) -> irslab.Surface:
        """What the user declares."""
        degrees, gains_db = (TABLES | BOARDS)[self.table]
        blocks = {"group_rows": self.block, "group_cols": self.block}
        return irslab.Surface(*self.shape, states_deg=degrees, states_db=gains_db, **blocks)

    @cached_property
    def factors(self) -> ComplexArray:
        """The controls' offsets times the BS's hop."""
        turns = np.random.default_rng([self.seed, 0]).random(np.prod(self._grid))
        return np.exp(2j * np.pi * turns) * self._waves(self.bs_paths, 1, self.bs)

    @cached_property
    def field(self) -> ComplexArray:
        """The channel by way of each control."""
        field = self.factors * self._waves(self.paths, 2, self.place)
        return field / np.linalg.norm(field)

    def survey(self, patterns: IntArray, rng: np.random.Generator) -> irslab.Survey:
        """Return readings that err by 0.2 dB."""
        power = self._power(self._controls(patterns)) * 10 ** rng.normal(0, 0.02, len(patterns))
        return irslab.Survey(self.surface, patterns, power[None], direct_path=True)

    def search(self, budget: int, learned: Any = None, run: int = 0) -> Any:
        """Return the design of `adaptive`."""
        rng = np.random.default_rng([self.seed, self.place, budget, run])
        probe = irslab.Probe(self.surface, budget, lambda patterns: self.survey(patterns, rng))
        return irslab.Adaptive(learned=learned)(probe, rng)

    def from_log(self, count: int, learned: Any = None) -> Any:
        """Return what `design` makes of some random patterns."""
        rng = np.random.default_rng([self.seed, self.place, count])
        survey = self.survey(irslab.random_patterns(self.surface, count, rng), rng)
        auto, runner = irslab.Auto(learned=learned), irslab.Runner(workers=1)
        return irslab.design_from_log(survey, auto, runner=runner)

    def loss_db(self, states: IntArray) -> float:
        """How far a pattern is under the best, whose controls all reach farthest in one way."""
        ways = np.exp(2j * np.pi * np.arange(720) / 720)[:, None, None]
        best = self._power((ways * self.field[:, None] * self._states).real.argmax(axis=2)).max()
        return float(10 * np.log10(best / self._power(self._controls(states))))

    def error_deg(self, learned: Any) -> float:
        """The deviation of the learned phases from the true ones, but for a ramp."""
        found = np.exp(1j * np.angle(learned.factors))
        twins = [found, found.conj()] if len(self._states) == 2 else [found]
        products = np.reshape(twins * np.exp(-1j * np.angle(self.factors)), (-1, *self._grid))
        agreement = np.abs(np.fft.fft2(products, (256, 256))).max() / len(found)
        return float(np.degrees(np.sqrt(-2 * np.log(min(agreement, 1)))))

    @property
    def _grid(self) -> tuple[int, int]:
        return self.shape[0] // self.block, self.shape[1] // self.block

    @property
    def _states(self) -> ComplexArray:
        degrees, gains_db = np.array((TABLES | BOARDS)[self.table])
        return 10 ** (gains_db / 20) * np.exp(1j * np.radians(degrees))

    def _waves(self, count: int, *key: int) -> ComplexArray:
        rng = np.random.default_rng([self.seed, *key])
        turns = rng.random((count, 2)) @ np.indices(self._grid).reshape(2, -1)
        return 1 / np.arange(1, count + 1) @ np.exp(2j * np.pi * (turns + rng.random((count, 1))))

    def _controls(self, patterns: IntArray) -> IntArray:
        batch = patterns.shape[:-1]
        grids = patterns.reshape(*batch, *self.shape)
        return grids[..., :: self.block, :: self.block].reshape(*batch, -1)

    def _power(self, controls: IntArray) -> FloatArray:
        turn = np.random.default_rng([self.seed, 3, self.place]).random()
        direct = 10 ** (self.direct_db / 20) * np.exp(2j * np.pi * turn)
        return np.abs(self._states[controls] @ self.field + direct) ** 2 + 0.02


def learned_places() -> None:
    """One location with three paths and a direct path: dB under the best at a new place."""
    rows = [row for seed in _SEEDS for row in _new_place_after_others(seed)]
    means = pd.DataFrame(rows).groupby("file", sort=False).mean()
    print(means.round(2).to_string())


def _new_place_after_others(seed: int) -> Iterator[dict[str, Any]]:
    files, learned = {"none": None}, None
    for number, name in enumerate(["one place", "two places", "three places"]):
        learned = files[name] = Place(seed, number).search(160, learned).learned or learned
    files["another surface"] = Place(seed + len(_SEEDS)).search(160).learned
    new = Place(seed, place=9)
    for name, learned in files.items():
        designs = {budget: new.search(budget, learned) for budget in (40, 70, 100, 120)}
        row = {f"{budget} readings": new.loss_db(each.states) for budget, each in designs.items()}
        if learned:
            row |= {"doubt_deg": learned.doubt_deg, "error_deg": new.error_deg(learned)}
            row |= {"borne out": float(designs[120].lesson().is_borne_out)}
        yield {"file": name} | row


def learned_regions(map_path: Path | None) -> None:
    """dB under UB in other regions at Clementi, after 130 readings in the paper's. Needs --map."""
    if not map_path:
        return
    options: dict[str, Any] = {"runner": irslab.Runner(workers=1)}
    site, faults = irslab.builtin_site(), irslab.Imperfections(phase_error_deg=180)
    home = irslab.deploy(site, grids=3, imperfections=faults, **options)
    # A seed builds a surface, so the next seed's file is that of another surface.
    files = [
        irslab.compare_methods(home, "adaptive", 130, trials=1, seed=seed, **options).learned
        for seed in _SEEDS
    ]
    print(f"The first run's doubt is {np.mean([each.doubt_deg for each in files if each]):.0f}°.")
    for centre_m in _REGIONS_M:
        moved = replace(site, map=map_path, region=irslab.Region((*centre_m, 1.5)))
        away = irslab.deploy(moved, grids=3, evaluation_points=40, imperfections=faults, **options)
        tables = []
        for index, seed in enumerate(_SEEDS):
            own = {
                "adaptive, learned": irslab.Adaptive(learned=files[index]),
                "auto, learned": irslab.Auto(learned=files[index]),
            }
            others = {"none": "adaptive", "stale": irslab.Adaptive(learned=files[index - 1])}
            for methods, budgets in ((own, [16, 24]), (others, [24, 70, 84])):
                run = irslab.compare_efficiency(
                    away, methods, budgets, phase_errors_deg=180, trials=1, seed=seed, **options
                )
                tables.append(run.cases.query("method != 'ub'"))
        gaps_db = pd.concat(tables).groupby(["method", "measurements"], sort=False).gap_db
        print(f"Centre {centre_m} m\n{gaps_db.agg(['mean', 'max']).round(2).to_string()}")
