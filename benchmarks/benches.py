"""Varied benches with a known truth, like those that labs publish. The tests use them too.

They share no code with the simulator. A seed draws every property that is not given.
"""

import tempfile
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

import irslab
from irslab.arrays import ComplexArray, FloatArray, IntArray
from irslab.logs.reader import FieldLog

# Each state's phase in degrees and gain in dB.
TABLES = {
    "1 bit": ((0, 180), (0, 0)),
    "2 bits": ((0, 90, 180, 270), (0, 0, 0, 0)),
    "3 bits": (tuple(range(0, 360, 45)), (0,) * 8),
    "2 lossy": ((-60, 50), (-1.5, -4.5)),
    "3 lossy": ((0, 100, 230), (-1, -3, -2)),
    "4 lossy": ((10, 75, 200, 260), (-0.5, -4, -2, -1)),
}
# These are used only where they are asked for.
BOARDS = {"OpenSourceRIS": ((-170.1, 9.3), (-5.11, -1.82))}
# A value that is listed twice is drawn twice as often.
_CHOICES: dict[str, list[Any]] = {
    "shape": [(2, 4), (4, 4), (4, 6), (4, 8), (6, 6), (8, 8), (8, 8), (8, 12)],
    "panels": [1] * 7 + [2],
    "table": [*TABLES, "1 bit", "1 bit", "2 bits"],
    "wiring": ["single"] * 4 + ["blocks", "columns"],
    "wiring_declared": [True, True, False],
    "family": ["random"] * 5 + ["mostly off", "stripes", "codebook", "greedy"],
    "patterns_per_control": [0.5, 1, 2, 4, 6, 10],
    "locations": [1, 1, 1, 2, 3, 5],
    "paths": [1, 2, 4, 8],
    "wideband": [False, True],
    "phase_error_deg": [0, 20, 45, 180],
    "direct_db": [-np.inf, -np.inf, -5, 5, 10, 20],
    "jitter_db": [0.05, 0.1, 0.2, 0.5, 1.0],
    "step_db": [0.01, 0.01, 1.0],
    "drift_db": [0, 0, 0, 0.5, 1.5],
    "reference_every": [0, 0, 8],
    "fault": ["none"] * 13 + ["dead", "dead", "shifted ids"],
}
_TONES = 8


@dataclass(frozen=True)
class Bench:
    """A surface, its channels, and the way in which it is measured.

    Attributes:
        direct_db: The direct path over the surface's mean power under random patterns.
        drift_db: The standard deviation of the level's drift over each location's readings.
        reference_every: The first pattern is read again after this many others; 0 for never.
        fault: "dead" if the surface ignores its patterns, "shifted ids" if each reading is
            logged under the next pattern's id, or "none".
    """

    seed: int
    shape: tuple[int, int] = (4, 8)
    panels: int = 1
    table: str = "2 bits"
    wiring: str = "single"
    wiring_declared: bool = True
    family: str = "random"
    patterns_per_control: float = 6
    locations: int = 1
    paths: int = 4
    wideband: bool = False
    phase_error_deg: float = 180
    direct_db: float = 5
    jitter_db: float = 0.2
    step_db: float = 0.01
    drift_db: float = 0
    reference_every: int = 0
    fault: str = "none"

    @classmethod
    def draw(cls, seed: int, **fixed: Any) -> Self:
        rng = np.random.default_rng([seed, 0])
        drawn = {name: values[rng.integers(len(values))] for name, values in _CHOICES.items()}
        return cls(seed, **drawn | fixed)

    @property
    def block(self) -> tuple[int, int]:
        return {"single": (1, 1), "blocks": (2, 2), "columns": (self.shape[0], 1)}[self.wiring]

    @property
    def surface(self) -> irslab.Surface:
        """What the user declares."""
        surface = irslab.Surface(*self.shape, panels=self.panels)
        if self.wiring_declared:
            surface = replace(surface, group_rows=self.block[0], group_cols=self.block[1])
        if "bit" in self.table:
            return replace(surface, bits=int(self.table[0]))
        degrees, gains_db = (TABLES | BOARDS)[self.table]
        return replace(surface, states_deg=degrees, states_db=gains_db)

    @cached_property
    def _states(self) -> ComplexArray:
        degrees, gains_db = np.array((TABLES | BOARDS)[self.table])
        return 10 ** (gains_db / 20) * np.exp(1j * np.radians(degrees))

    @cached_property
    def _control_of(self) -> IntArray:
        row, col = np.indices((self.panels * self.shape[0], self.shape[1])).reshape(2, -1)
        return row // self.block[0] * (self.shape[1] // self.block[1]) + col // self.block[1]

    @cached_property
    def _fields(self) -> tuple[ComplexArray, ComplexArray]:
        """The field by each control (locations, tones, controls), and by the direct path."""
        rng = np.random.default_rng([self.seed, 1])
        panel, row, col = np.indices((self.panels, *self.shape)).reshape(3, -1)
        tones = np.arange(_TONES if self.wideband else 1)[:, None] / _TONES
        # The locations lie in one region, so their paths come from similar directions.
        directions = rng.uniform(-1, 1, (self.paths, self.panels, 2))
        through = np.zeros((self.locations, len(tones), len(row)), complex)
        for location, path in np.ndindex(self.locations, self.paths):
            down, across = (directions[path] + rng.uniform(-0.15, 0.15, 2))[panel].T
            phase = 2 * rng.random(self.panels)[panel] + 8 * rng.random() * tones
            through[location] += np.exp(1j * np.pi * (down * row + across * col + phase)) / (
                path + 1
            )
        through *= np.exp(1j * np.radians(self.phase_error_deg) * rng.normal(size=len(row)))
        through /= np.sqrt(np.mean(np.abs(through) ** 2) * len(row))
        phase, delay = rng.random((2, self.locations, 1))
        direct = 10 ** (self.direct_db / 20) * np.exp(2j * np.pi * (phase + delay * tones.T))
        return through @ np.eye(self._control_of.max() + 1)[self._control_of], direct

    def _power(self, controls: IntArray) -> FloatArray:
        """Return the power (locations, patterns) for the controls' states, with a noise floor."""
        through, direct = self._fields
        vectors = self._reflections(controls * (self.fault != "dead"))
        return np.mean(np.abs(direct[..., None] + through @ vectors.T) ** 2, axis=1) + 0.02

    def _reflections(self, controls: IntArray) -> ComplexArray:
        return self._states[controls]

    def power(self, states: IntArray) -> FloatArray:
        """Return the true power (locations, patterns). A wire takes its first element's state."""
        first = np.unique(self._control_of, return_index=True)[1]
        return self._power(np.atleast_2d(states)[:, first])

    @cached_property
    def best_power(self) -> float:
        """The mean power of the best of many coordinate searches on the true channel."""
        return float(self._power(self._searched()).mean(axis=0).max())

    def _searched(self) -> IntArray:
        """Return the controls' states at the end of each search."""
        through, direct = self._fields
        rng, count = np.random.default_rng([self.seed, 2]), through.shape[2]
        columns = through.reshape(-1, count).T
        controls = rng.integers(len(self._states), size=(200, count))
        totals = direct.ravel() + self._states[controls] @ columns
        for control in list(range(count)) * 12:
            totals -= self._states[controls[:, control], None] * columns[control]
            options = totals[:, None] + self._states[:, None] * columns[control]
            controls[:, control] = np.sum(np.abs(options) ** 2, axis=2).argmax(axis=1)
            totals = options[np.arange(len(totals)), controls[:, control]]
        return controls

    def loss_db(self, states: IntArray) -> float:
        """How far a design is under the best that the hardware can do."""
        return float(10 * np.log10(self.best_power / self.power(states).mean()))

    def gain_db(self, states: IntArray) -> float:
        """A design's true gain over the mean reading of the distinct patterns."""
        patterns = np.unique(self.measurement[0], axis=0)
        return float(10 * np.log10(self.power(states).mean() / self.power(patterns).mean()))

    @property
    def headroom_db(self) -> float:
        """The best design's gain over the mean reading."""
        first = self.measurement[0][0]
        return self.gain_db(first) + self.loss_db(first)

    @cached_property
    def measurement(self) -> tuple[IntArray, FloatArray]:
        """The patterns in the order of measuring, and their levels in dB (locations, patterns)."""
        rng, size = np.random.default_rng([self.seed, 3]), self._control_of.max() + 1
        count = max(20, round(self.patterns_per_control * size))
        is_reference = np.zeros(count, bool)
        if self.reference_every:
            steps = np.arange(count + count // self.reference_every)
            is_reference = steps % (self.reference_every + 1) == 0
        errors_db = self._errors_db(rng, len(is_reference))
        if self.family == "greedy":
            controls = self._greedy_steps(errors_db, is_reference)
        else:
            controls = self._open_loop_patterns(rng, len(is_reference), size)
            controls[is_reference] = controls[0]
        levels_db = self._levels_db(controls, errors_db, np.arange(len(controls)), len(controls))
        if self.fault == "shifted ids":
            controls = np.roll(controls, -1, axis=0)
        return controls[:, self._control_of], levels_db

    def write_log(self, folder: Path) -> tuple[Path, Path]:
        """Write the log and its pattern book, and return their paths."""
        patterns, levels_db = self.measurement
        book = pd.DataFrame(patterns).add_prefix("e").rename_axis("pattern_id")
        book.to_csv(folder / "book.csv")
        location, pattern = np.indices(levels_db.shape).reshape(2, -1)
        columns = {"time_s": np.arange(len(pattern)), "location": location, "pattern_id": pattern}
        log = pd.DataFrame(columns | {"rsrp_dbm": levels_db.ravel().round(2)})
        log.to_csv(folder / "log.csv", index=False)
        return folder / "log.csv", folder / "book.csv"

    def log(self) -> FieldLog:
        with tempfile.TemporaryDirectory() as folder:
            return irslab.read_log(*self.write_log(Path(folder)), self.surface)

    def _errors_db(self, rng: np.random.Generator, count: int) -> FloatArray:
        """Return jitter, and a drift that is a random walk with a trend."""
        shape = self.locations, count
        drift = np.cumsum(rng.normal(size=shape) + 3 * rng.normal() / np.sqrt(count), axis=1)
        drift = (drift - drift.mean(axis=1, keepdims=True)) / drift.std(axis=1, keepdims=True)
        return self.drift_db * drift + self.jitter_db * rng.normal(size=shape)

    def _levels_db(
        self, controls: IntArray, errors_db: FloatArray, turns: IntArray, count: int
    ) -> FloatArray:
        """Return the levels (locations, patterns) of the readings `turns`, of `count` in all."""
        levels_db = self._received_db(controls, errors_db, turns, count) - 70.3
        return np.rint(levels_db / self.step_db) * self.step_db

    def _received_db(
        self, controls: IntArray, errors_db: FloatArray, turns: IntArray, count: int
    ) -> FloatArray:
        return 10 * np.log10(self._power(controls)) + errors_db

    def reading_db(self, states: IntArray, errors_db: FloatArray, turn: int, count: int) -> Any:
        """Return each location's level for one pattern, as reading `turn` of `count`."""
        controls = states[None, np.unique(self._control_of, return_index=True)[1]]
        return self._levels_db(controls, errors_db[:, None], np.array([turn]), count)[:, 0]

    def _open_loop_patterns(self, rng: np.random.Generator, count: int, size: int) -> IntArray:
        levels = len(self._states)
        row, col = np.divmod(np.arange(size), self.shape[1] // self.block[1])
        if self.family == "stripes":
            # Rows in some patterns and columns in the others.
            line = np.where(rng.random((count, 1)) < 0.5, row, col)
            return np.take_along_axis(rng.integers(levels, size=(count, size)), line, axis=1)
        if self.family == "codebook":
            down, across = rng.uniform(-1, 1, (2, count, 1))
            beams = np.exp(1j * np.pi * (np.sort(down, axis=0) * row + across * col))
            return (beams[..., None] * self._states.conj()).real.argmax(axis=2)
        if self.family == "runs":
            # Two short runs of neighbours are switched, and the rest are off.
            first, length = rng.integers([[[0]], [[1]]], [[[size]], [[5]]], (2, 2, count))[
                ..., None
            ]
            is_on = ((np.arange(size) - first) % size < length).any(axis=0)
            return is_on * rng.integers(1, levels, size=(count, 1))
        controls = rng.integers(levels, size=(count, size))
        return controls * (rng.random((count, size)) < 0.3) if self.family != "random" else controls

    def _greedy_steps(self, errors_db: FloatArray, is_reference: Any) -> IntArray:
        """Step one control at a time to its next state, and keep what reads higher."""
        size, levels = self._control_of.max() + 1, len(self._states)
        controls = np.zeros((len(is_reference), size), int)

        def read_db(step: int) -> float:
            turns = np.array([step])
            return self._levels_db(
                controls[turns], errors_db[:, turns], turns, len(controls)
            ).mean()

        best, best_db = controls[0], read_db(0)
        for turn, step in enumerate(np.flatnonzero(~is_reference[1:]) + 1):
            controls[step] = best
            control = turn // (levels - 1) % size
            controls[step, control] = (controls[step - 1, control] + 1) % levels
            if (level_db := read_db(step)) > best_db:
                best, best_db = controls[step], level_db
        return controls
