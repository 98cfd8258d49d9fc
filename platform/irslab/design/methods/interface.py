"""What a method is given and what it returns.

A method is a callable `method(survey, rng)` that returns a state for each element, or a `Design`.
One whose `adaptive` attribute is true gets a `Probe` in place of the survey. UB and
`geometry` take no readings, and are told of the site instead.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any, TypeAlias

import numpy as np
from annotated_types import Interval
from numpy.typing import ArrayLike

from irslab.arguments import as_array, brief, checked
from irslab.arrays import IntArray
from irslab.design.designer import Design
from irslab.errors import SettingError
from irslab.radio.hardware.surface import Surface, as_patterns, check_blocks
from irslab.radio.survey.readings import Survey, unchecked_copy

Method: TypeAlias = Callable[[Any, np.random.Generator], Design | IntArray]


class Probe:
    """Measures the patterns that an adaptive method asks for, and counts them.

    Attributes:
        surface: The nominal layout.
        budget: The patterns that may be measured in all, T_p.
        used: The patterns measured so far.
        fallback: A method may set this to a function that returns its states so far, or None if it
            has little faith in them. A live run loads those if it is stopped.
    """

    how_to_get = "This method chooses its patterns; for readings already taken, use Auto."

    @checked
    def __init__(
        self,
        surface: Surface,
        budget: Annotated[int, Interval(ge=0)],
        measure: Callable[[IntArray], Survey],
    ) -> None:
        if not callable(measure):
            raise SettingError("measure must be a function from patterns to their Survey.")
        self.surface = surface
        self.budget = budget
        self.used = 0
        self.fallback: Callable[[], IntArray | None] = lambda: None
        self._measure = measure

    @property
    def left(self) -> int:
        """The patterns that may still be measured."""
        return self.budget - self.used

    def __call__(self, patterns: ArrayLike) -> Survey:
        """Return the readings of patterns (count, elements) at every location."""
        patterns = as_patterns(
            "patterns", np.atleast_2d(as_array("patterns", patterns)), self.surface
        )
        check_blocks(self.surface, patterns, ["A pattern that a method asked for"] * len(patterns))
        self.used += len(patterns)
        if self.used > self.budget:
            raise SettingError(
                f"A method asked for {self.used} patterns, over its budget of {self.budget}."
            )
        return self._measure(patterns)


def blocks_of(surface: Surface) -> Surface:
    """Return a surface that has an element for each block of the real one.

    The blocks form a regular grid too, so a plane wave across the elements is one across them.
    """
    rows, cols = surface.rows // surface.group_rows, surface.cols // surface.group_cols
    return replace(surface, rows=rows, cols=cols, group_rows=1, group_cols=1)


def by_control(probe: Probe) -> Probe:
    """Return a probe of the surface's blocks. `wiring.expand` turns its states into real ones."""
    blocks, wiring = blocks_of(probe.surface), probe.surface.wiring

    def measure(patterns: IntArray) -> Survey:
        survey = probe(wiring.expand(patterns))
        return unchecked_copy(
            survey, surface=blocks, patterns=survey.patterns[:, wiring.first_elements]
        )

    return Probe(blocks, probe.left, measure)


def is_adaptive(method: Method) -> bool:
    """Return whether a method chooses its own patterns, looking inside a `functools.partial`."""
    return bool(getattr(getattr(method, "func", method), "adaptive", False))


def as_design(answer: Design | IntArray, surface: Surface, name: str) -> Design:
    """Return a method's answer as a design, or refuse states that the surface cannot take."""
    # As objects, so that whatever a method returned can be described.
    states = np.asarray(answer.states if isinstance(answer, Design) else answer, object).ravel()
    if len(states) != surface.elements or not all(
        np.isscalar(state) and state in range(surface.levels) for state in states
    ):
        first = ", ".join(map(brief, states[:4]))
        raise SettingError(
            f"The method '{name}' must return {surface.elements} whole states from 0 to "
            f"{surface.levels - 1}, not [{first}]… ({len(states)} values). To make a method of an "
            "estimator, wrap it in irslab.EstimateThenDesign."
        )
    whole = np.array(states.tolist()).real.astype(int)
    check_blocks(surface, whole[None], [f"The method '{name}'"])
    if isinstance(answer, Design):
        return Design(whole, answer.value, answer.bound, answer.note, answer.floor)
    return Design(whole)
