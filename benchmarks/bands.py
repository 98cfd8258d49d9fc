"""Logs of several frequencies, from boards whose states follow the frequency."""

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

FIRST_SEED, BENCHES = 50_000, 16
BAND_HZ = (5.15e9, 5.3e9, 5.53e9, 5.7e9, 5.875e9)
_CELL_M, _LIGHT_M_S = 0.025, 299_792_458


def _resonators() -> list[list[float]]:
    """Each state is a lossy resonance at a frequency of its own, so their phases move apart."""
    hz = np.linspace(BAND_HZ[0], BAND_HZ[-1], 30)
    hz = np.union1d(hz, BAND_HZ)[:, None]
    detuning = 1j * (hz - 5.53e9 - 0.2e9 * np.tan(np.radians([-67.5, -22.5, 22.5, 67.5]))) / 0.2e9
    states = (0.7 - detuning) / (1 + detuning)
    return np.hstack([hz, np.angle(states, deg=True), 20 * np.log10(np.abs(states))]).tolist()


# Rows of hertz, each state's phase in degrees, and each state's gain in dB.
BOARDS = {
    "OpenSourceRIS": [
        [5.15e9, -57.5, 47.5, -1.75, -4.78],
        [5.30e9, -82.0, 27.4, -2.37, -2.70],
        [5.53e9, -170.1, 9.3, -5.11, -1.82],
        [5.70e9, 115.2, -2.0, -3.92, -2.07],
        [5.875e9, 75.4, -16.7, -1.89, -3.19],
    ],
    "2 bits": _resonators(),
}
_CHOICES: dict[str, list[Any]] = {
    "shape": [(4, 4), (4, 6), (6, 6)],
    "patterns_per_control": [2, 4, 8],
    "paths": [1, 2, 4],
    "phase_error_deg": [0, 20, 180],
    "direct_db": [-np.inf, -5, 5],
    "jitter_db": [0.1, 0.2, 0.5],
}


@dataclass(frozen=True)
class Swept:
    """A board that one receiver measures at some frequencies, with random patterns.

    It shares no code with the simulator. The paths keep their directions and their delays, so the
    beams squint, and the direct path turns against them.

    Attributes:
        direct_db: The direct path over the surface's mean power, were its states lossless.
    """

    seed: int
    board: str = "2 bits"
    frequencies_hz: tuple[float, ...] = BAND_HZ
    shape: tuple[int, int] = (4, 4)
    patterns_per_control: float = 8
    paths: int = 2
    phase_error_deg: float = 20
    direct_db: float = -5
    jitter_db: float = 0.2

    @classmethod
    def draw(cls, seed: int, **fixed: Any) -> Self:
        rng = np.random.default_rng([seed, 0])
        drawn = {name: values[rng.integers(len(values))] for name, values in _CHOICES.items()}
        return cls(seed, **drawn | fixed)

    @property
    def surface(self) -> irslab.Surface:
        """What the user declares, with the carrier in the middle of the band."""
        return irslab.Surface(*self.shape, states_by_hz=BOARDS[self.board]).at(5.53e9)

    @cached_property
    def _states(self) -> ComplexArray:
        """Shape (frequencies, states). Each frequency is a row of the table."""
        rows = {hz: rest for hz, *rest in BOARDS[self.board]}
        degrees, gains_db = np.hsplit(np.array([rows[hz] for hz in self.frequencies_hz]), 2)
        return 10 ** (gains_db / 20) * np.exp(1j * np.radians(degrees))

    @cached_property
    def _fields(self) -> tuple[ComplexArray, ComplexArray]:
        """The field by each element (frequencies, elements), and by the direct path."""
        rng, hz = np.random.default_rng([self.seed, 1]), np.array(self.frequencies_hz)[:, None]
        places_m = _CELL_M * np.indices(self.shape).reshape(2, -1)
        lengths_m = rng.uniform(-1, 1, (self.paths, 2)) @ places_m + rng.random((self.paths, 1))
        waves = np.exp(-2j * np.pi * hz[..., None] * lengths_m / _LIGHT_M_S)
        through = 1 / np.arange(1, self.paths + 1) @ waves
        through *= np.exp(1j * np.radians(self.phase_error_deg) * rng.normal(size=through.shape[1]))
        through /= np.sqrt(np.mean(np.abs(through) ** 2) * through.shape[1])
        direct = 10 ** (self.direct_db / 20) * np.exp(2j * np.pi * hz * rng.random() / _LIGHT_M_S)
        return through, direct

    def power(self, patterns: IntArray) -> FloatArray:
        """Return the true power (frequencies, patterns), with a noise floor."""
        through, direct = self._fields
        fields = np.einsum("fn,ftn->ft", through, self._states[:, np.atleast_2d(patterns)])
        return np.abs(direct + fields) ** 2 + 0.02

    def score_db(self, patterns: IntArray, objective: str = "mean") -> FloatArray:
        """Return each pattern's true level over the frequencies."""
        return _combined_db(self.power(patterns), objective)

    def loss_db(self, states: IntArray, objective: str = "mean") -> float:
        """How far a design is under the best of many coordinate searches on the true channel."""
        (through, direct), levels = self._fields, self._states.shape[1]
        patterns = np.random.default_rng(self.seed).integers(levels, size=(300, len(states)))
        patterns[0] = states
        totals = direct + np.einsum("fn,ftn->ft", through, self._states[:, patterns])
        for element in list(range(len(states))) * 8:
            own = through[:, element, None] * self._states
            options = (totals - own[:, patterns[:, element]])[..., None] + own[:, None]
            best = _combined_db(np.abs(options) ** 2 + 0.02, objective).argmax(axis=1)
            patterns[:, element], totals = best, options[:, np.arange(len(best)), best]
        return float(self.score_db(patterns, objective).max() - self.score_db(states, objective)[0])

    def gain_db(self, states: IntArray, objective: str = "mean") -> float:
        """A design's true gain over the mean readings."""
        means = self.power(self.measurement[0]).mean(axis=1)
        return float(self.score_db(states, objective)[0] - _combined_db(means, objective))

    @cached_property
    def measurement(self) -> tuple[IntArray, FloatArray]:
        """The patterns, and their levels in dB (frequencies, patterns)."""
        rng, size = np.random.default_rng([self.seed, 2]), self.shape[0] * self.shape[1]
        count = round(self.patterns_per_control * size)
        patterns = rng.integers(self._states.shape[1], size=(count, size))
        levels_db = 10 * np.log10(self.power(patterns)) - 70.3
        return patterns, levels_db + self.jitter_db * rng.normal(size=levels_db.shape)

    def write_log(self, folder: Path) -> tuple[Path, Path]:
        """Write the log and its pattern book, and return their paths."""
        patterns, levels_db = self.measurement
        pd.DataFrame(patterns).add_prefix("e").rename_axis("pattern_id").to_csv(folder / "book.csv")
        pattern, frequency = np.indices(levels_db.T.shape).reshape(2, -1)
        columns = {"pattern_id": pattern, "frequency_hz": np.take(self.frequencies_hz, frequency)}
        log = pd.DataFrame(columns | {"rsrp_dbm": levels_db.T.ravel().round(2)})
        log.to_csv(folder / "log.csv", index=False)
        return folder / "log.csv", folder / "book.csv"

    def log(self, surface: irslab.Surface | None = None, **options: Any) -> FieldLog:
        """Read the log. The user knows whether there is a direct path."""
        with tempfile.TemporaryDirectory() as folder:
            return irslab.read_log(
                *self.write_log(Path(folder)),
                surface or self.surface,
                **{"direct_path": self.direct_db > -np.inf} | options,
            )


def _combined_db(power: FloatArray, objective: str) -> FloatArray:
    if objective == "mean":
        return 10 * np.log10(power.mean(axis=0))
    return (np.min if objective == "fair" else np.mean)(10 * np.log10(power), axis=0)


def outcome(task: tuple[Swept, bool]) -> dict[str, Any]:
    """Return what irslab says of a log, with the table or without it, beside what is true."""
    bench, has_table = task
    log = bench.log(None if has_table else replace(bench.surface, states_by_hz=None))
    result = irslab.design_from_log(log, runner=irslab.Runner(workers=1))
    loss_db, is_trusted = bench.loss_db(result.states), result.verdict == "trust"
    return {
        "loss_db": loss_db,
        "trusted": is_trusted,
        "trusted_wrongly": is_trusted and loss_db > 1,
        "held": result.gain_low_db <= bench.gain_db(result.states) <= result.gain_high_db,
    }


def bands() -> None:
    """The loss and the verdict with a table of states by frequency, and with the carrier's."""
    for board in BOARDS:
        for frequencies_hz in (BAND_HZ, BAND_HZ[:1]):
            benches = [
                Swept.draw(FIRST_SEED + each, board=board, frequencies_hz=frequencies_hz)
                for each in range(BENCHES)
            ]
            for has_table in (False, True):
                tasks = [(each, has_table) for each in benches]
                rows = pd.DataFrame(irslab.Runner().run("benches", outcome, tasks))
                print(
                    f"{board}, {len(frequencies_hz)} frequencies, "
                    f"{'the table' if has_table else 'the states of the carrier'}: "
                    f"{rows.loss_db.mean():.2f} dB under the best, at most "
                    f"{rows.loss_db.max():.2f}; trusted {rows.trusted.sum()} of {len(rows)}, "
                    f"{rows.trusted_wrongly.sum()} wrongly; the interval holds {rows.held.sum()}",
                    flush=True,
                )
