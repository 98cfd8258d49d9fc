"""Greedy search: change an element, or a row or column, at a time, and keep what helps."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from irslab.arguments import Checked
from irslab.arrays import ComplexArray, FloatArray, IntArray
from irslab.design.designer import Design
from irslab.design.methods.interface import Probe, by_control
from irslab.design.methods.scores import mean_readings
from irslab.design.objectives import ObjectiveName, combine_locations
from irslab.radio.hardware.surface import Surface

# A budget for more passes over the elements than this is spent on repeating each reading.
_MOST_PASSES = 3


@dataclass(frozen=True)
class Greedy(Checked, prefix="greedy."):
    """Advances the states of one group of elements at a time, by the step that helps most.

    A reading is a sinusoid of the group's phase. So two new patterns, with the present one, tell
    the readings at all the steps, however many states there are. A pass over C controls takes
    2C + 1 readings, or C + 1 with two states. One element moves a reading very little, so noise or
    jitter defeats it.

    Attributes:
        objective: How the readings of the locations are combined.
        lines: Whether to pass twice over the columns and rows before the single elements. That
            finds a calibrated surface's beam early. By default they give way only where the budget
            has room for one pass over the elements, and not for them as well.
    """

    objective: ObjectiveName = "mean"
    lines: bool | None = None
    adaptive: ClassVar[bool] = True

    def __call__(self, probe: Probe, rng: np.random.Generator) -> Design:
        """Measure through a probe, and return the design."""
        controls = by_control(probe)
        surface = controls.surface
        tries = min(surface.levels - 1, 2)
        lines = _lines_of(surface)
        lines *= self._line_passes(controls.left / tries, surface.elements, len(lines))
        # Rows and columns can only steer a pattern that is itself made of rows and columns.
        states = rng.integers(1 if lines else surface.levels, size=surface.elements)
        repeats = max(controls.left // (_MOST_PASSES * (tries + 1) * surface.elements), 1)
        level: FloatArray | None = None
        for group, is_again in _groups(lines, surface.elements, rng):
            # A level that won was lucky as well as good. Later passes therefore read it afresh.
            known: list[FloatArray] = [] if is_again or level is None else [level]
            if controls.left < repeats * (tries + 1 - len(known)):
                break
            options = np.tile(states, (surface.levels, 1))
            steps = np.arange(surface.levels)[:, None]
            options[:, group] = surface.alphabet.advance(states[group], steps)
            turns = _turns(surface.alphabet.reflections[options[:, group]])
            tried = _steps_to_try(turns)
            read = mean_readings(controls, options[tried[len(known) :]], repeats, self.objective)
            levels = _levels_at_all_steps(turns, tried, np.column_stack([*known, read]))
            best = _best_step(levels, self.objective)
            states, level = options[best], levels[:, best]
            # Against a missing level no step could ever win.
            level = None if np.isnan(level).all() else level
        return Design(probe.surface.wiring.expand(states))

    def _line_passes(self, moves: float, elements: int, lines: int) -> int:
        if self.lines is not None or moves < 0.9 * elements:
            return 0 if self.lines is False else 2
        return int(np.clip((moves - elements - 1) // max(lines, 1), 0, 2))


def _lines_of(surface: Surface) -> list[IntArray]:
    """Return the elements of each panel's columns, then of its rows."""
    if min(surface.rows, surface.cols) == 1:
        return []
    grid = np.arange(surface.elements).reshape(surface.panels, surface.rows, surface.cols)
    return [*grid.swapaxes(1, 2).reshape(-1, surface.rows), *grid.reshape(-1, surface.cols)]


def _groups(
    lines: list[IntArray], elements: int, rng: np.random.Generator
) -> Iterator[tuple[IntArray, bool]]:
    """Yield the groups to change, without end, and whether every element has had its turn."""
    yield from ((line, False) for line in lines)
    is_again = False
    while True:
        yield from ((element, is_again) for element in rng.permutation(elements)[:, None])
        is_again = True


def _turns(reflections: ComplexArray) -> ComplexArray:
    """Return a group's mean reflection at each step, relative to its present phases."""
    return (reflections * np.exp(-1j * np.angle(reflections[0]))).mean(axis=1)


def _steps_to_try(turns: ComplexArray) -> list[int]:
    """Return no step, the step that changes most, and the one that is most unlike those two."""
    if len(turns) <= 3:
        return list(range(len(turns)))
    changes = turns[1:] - turns[0]
    far = int(np.abs(changes).argmax())
    return [0, 1 + far, 1 + int(np.abs((changes * changes[far].conj()).imag).argmax())]


def _levels_at_all_steps(turns: ComplexArray, tried: list[int], read: FloatArray) -> FloatArray:
    """Return the readings (locations, steps) on the sinusoid through those that were taken."""
    terms = np.column_stack([np.ones(len(turns)), turns.real, turns.imag])
    levels = read @ (terms @ np.linalg.pinv(terms[tried])).T
    levels[:, tried] = read
    return levels


def _best_step(levels: FloatArray, objective: str) -> int:
    """Return the best step, by the locations that missed no reading; with none, no step."""
    whole = levels[np.isfinite(levels).all(axis=1)]
    return int(combine_locations(whole, objective).argmax()) if len(whole) else 0
