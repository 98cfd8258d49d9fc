"""The one pattern that brings most area into service, for a hole of any shape.

It maximises Σ worth · chance(gain / lack) over points and over installations, so the beam is as
wide as the hole and the installer's error make it pay. The steps are a climb over continuous
phases, and a rounding to the states.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from irslab.arrays import ComplexArray, FloatArray, IntArray
from irslab.planning.draws import Draws
from irslab.planning.hops import Traced
from irslab.planning.options.mirror import Pairs
from irslab.planning.options.surface import Board
from irslab.planning.planner import Planner
from irslab.planning.service import chance
from irslab.site.pose import Pose

_ROTATIONS = 8
# Of each point, the design sees so many of the strongest pairs.
_PAIRS = 3


@dataclass(frozen=True, eq=False)
class _Cases:
    """Points in installations, each with its worth, and their pairs.

    Attributes:
        worth_m2: Of each case.
        case: Of each pair.
        power: The pair's power through one cell, over its case's lack.
        rows: Its factors, shape (pairs, rows).
        cols: Shape (pairs, columns).
        sines: The sums of its two ways' sines to the right and up, shape (pairs, 2).
    """

    worth_m2: FloatArray
    case: IntArray
    power: FloatArray
    rows: ComplexArray
    cols: ComplexArray
    sines: FloatArray

    @classmethod
    def of(
        cls, planner: Planner, board: Board, traced: Traced, pose: Pose, draws: Draws, count: int
    ) -> Self:
        """Draw about so many cases, by what a beam of their own would gain."""
        need, service, parts, start = traced.need, planner.service, [], 0
        worth_m2, lack = need.worth_m2(service), service.lack(need.power)[traced.sectors].T
        every = [Pairs.of(planner, each, pose) for each in traced.worlds]
        peak = board.equipment.beam_efficiency * board.elements.size**2
        for number, (world, turn_deg) in enumerate(zip(draws.worlds, draws.turns_deg, strict=True)):
            pairs, facing = every[world], pose.turned(*turn_deg)
            gains = board.equipment.cell_gains(pairs.ways, facing)
            power = gains * (pairs.power / lack[pairs.point]).max(axis=1)
            promise = worth_m2 * chance(peak * np.bincount(pairs.point, power, len(need)))
            expected = promise * count / draws.installations / max(promise.sum(), 1e-300)
            chances = expected.clip(max=1)
            # Each installation starts elsewhere, so that between them they meet every point.
            passed = np.floor(np.cumsum(chances) + (number + 0.5) / draws.installations)
            points = np.flatnonzero(np.diff(passed, prepend=0))
            rank = np.arange(len(power)) - np.searchsorted(pairs.point, pairs.point)
            kept = np.flatnonzero(np.isin(pairs.point, points) & (rank < _PAIRS))
            pairs = pairs.rows(kept)
            case = start + np.searchsorted(points, pairs.point)
            sines = pairs.ways.sum(axis=1) @ facing.axes[1:].T
            factors = board.aperture.factors(pairs, facing)
            parts.append((worth_m2[points] / chances[points], case, power[kept], *factors, sines))
            start += len(points)
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def fields(self, grid: ComplexArray) -> ComplexArray:
        """Return each pair's field."""
        return np.einsum("pc,pc->p", self.rows @ grid, self.cols)

    def score(self, powers: FloatArray) -> tuple[float, FloatArray]:
        """Return the log-odds of the share that is won, and its slope by each pair's |field|².

        Odds keep their slope where nearly nothing is won, and where nearly all is.
        """
        ratios = np.bincount(self.case, self.power * powers, len(self.worth_m2)).astype(float)
        won, left = self.worth_m2 @ chance(ratios) + 1e-300, self.worth_m2 @ (1 / (1 + ratios))
        slopes = self.worth_m2 / (1 + ratios) ** 2 * (1 / won + 1 / left)
        return float(np.log(won / left)), slopes[self.case] * self.power


def design_pattern(
    planner: Planner, board: Board, traced: Traced, pose: Pose, draws: Draws, cases: int, steps: int
) -> IntArray:
    """Return a state for each control, from so many cases and steps of the climb."""
    found, equipment = _Cases.of(planner, board, traced, pose, draws, cases), board.equipment
    alphabet, count = equipment.hardware.alphabet, board.controls.max() + 1
    flat = np.full(count, np.abs(alphabet.reflections).argmax())
    if not len(found.case):
        return flat
    patterns = [flat]
    for start in _starts(board, found):
        patterns += list(alphabet.roundings(_climb(board, found, start, steps), _ROTATIONS))

    def score(states: IntArray) -> float:
        fields = found.fields(board.grid(alphabet.reflections[states]))
        return found.score(equipment.surface.efficiency * np.abs(fields) ** 2)[0]

    return max(patterns, key=score)


def _starts(board: Board, cases: _Cases) -> list[FloatArray]:
    """Return the phases of a narrow beam where most is won, and of a wide one over all of it."""
    aperture, size_m = board.aperture, board.equipment.size_m
    peaks = board.equipment.beam_efficiency * board.elements.size**2 * cases.power
    promise = cases.worth_m2[cases.case] * chance(peaks) + 1e-300
    some = np.arange(0, len(promise), 1 + len(promise) // 200)
    offsets = (cases.sines[some, None] - cases.sines) * size_m / aperture.wavelength_m
    best = some[np.argmax(np.exp(-np.vecdot(offsets, offsets)) @ promise)]
    mean = np.average(cases.sines, axis=0, weights=promise)
    width = np.sqrt(12 * np.average((cases.sines - mean) ** 2, axis=0, weights=promise))
    offsets_m = np.stack(np.meshgrid(aperture.across_m, aperture.up_m), axis=-1)
    paths_m = offsets_m @ mean + offsets_m**2 @ (width / size_m / 2)
    beams = (
        np.outer(cases.rows[best], cases.cols[best]),
        np.exp(2j * np.pi * paths_m / aperture.wavelength_m),
    )
    errors = board.grid(np.ones(board.controls.max() + 1))
    return [-np.angle(_by_control(board, each * errors)) for each in beams]


def _climb(board: Board, cases: _Cases, start: FloatArray, steps: int) -> FloatArray:
    efficiency = board.equipment.beam_efficiency

    def loss(phases: FloatArray) -> tuple[float, FloatArray]:
        fields = cases.fields(grid := board.grid(np.exp(1j * phases)))
        value, slopes = cases.score(efficiency * np.abs(fields).astype(float) ** 2)
        pulls = (efficiency * slopes * fields.conj()).astype(np.complex64)
        return -value, 2 * _by_control(board, grid * ((cases.rows.T * pulls) @ cases.cols)).imag

    options = {"maxiter": steps, "ftol": 1e-5, "gtol": 0}
    return scipy.optimize.minimize(loss, start, jac=True, method="L-BFGS-B", options=options).x


def _by_control(board: Board, values: ComplexArray) -> ComplexArray:
    controls, values = board.controls.ravel(), values.ravel()
    return np.bincount(controls, values.real) + 1j * np.bincount(controls, values.imag)
