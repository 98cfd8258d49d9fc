"""The rounds of `adaptive`: measure, learn, and perhaps stop.

The first patterns are wide beams that cover all directions. Each later one is the best pattern for
one guess at the channel. A wrong guess is thereby ruled out. A partly right one makes most of the
surface a strong reference, against which the other elements' phases show linearly and above the
noise. The guesses are drawn at random, as they are too few to tell which would teach the most.

After the first round, a probe may answer with the readings of earlier patterns, or with none, as it
does for a meter whose reports come late.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import ClassVar

import numpy as np

from irslab.arguments import Checked, Count, NonNegative, Positive, check, checked
from irslab.arrays import IntArray
from irslab.design.designer import Design, Designer
from irslab.design.methods.adaptive.belief import Belief, batch_size
from irslab.design.methods.estimate_then_design import design_for_estimates
from irslab.design.methods.interface import Probe, by_control
from irslab.design.methods.sweep import wide_beams
from irslab.errors import SettingError
from irslab.estimation.estimate import Estimate
from irslab.estimation.learned import Layout, Learned, Lesson, lesson_of
from irslab.radio.hardware.surface import Surface
from irslab.radio.survey.patterns import random_patterns
from irslab.radio.survey.readings import Survey
from irslab.seeds import RandomSource, as_generator

_OPENING_PATTERNS = 9
# To stop, the expected loss must be small at this many checks in a row, each after a tenth more
# readings, or a few.
_CHECKS_TO_STOP, _READINGS_BETWEEN_CHECKS = 3, 4
# With a larger expected loss, the design may be no better than the best pattern that was measured.
_FAITH_DB = 3.0


@dataclass(frozen=True)
class BelievedDesign(Design):
    """A design that can tell how far under the best it expects to be.

    That costs several more designs, so it is worked out only when `expected_loss_db` is called,
    or `lesson`, which rests on it.
    """

    expected_loss_db: Callable[[], float] = field(kw_only=True, repr=False, compare=False)
    lesson: Callable[[], Lesson] = field(kw_only=True, repr=False, compare=False)
    estimates: list[Estimate] = field(kw_only=True, repr=False, compare=False)

    @property
    def learned(self) -> Learned | None:
        """What a run at another place can start from; None if the readings leave it too open."""
        return self.lesson().learned


@dataclass(frozen=True)
class Adaptive(Checked, prefix="adaptive."):
    """Keeps a belief about the channel and the hardware, and measures what would test it most.

    It draws one channel that the readings so far allow, and measures the best pattern for it
    (Thompson sampling). A right draw gives a strong reading, and a wrong one is ruled out.

    Attributes:
        designer: Gives the objective, and designs for the final belief.
        rounds: The most times that the locations are all visited, with a batch of patterns each
            time. By default there is no limit.
        stop_db: Stop once more readings are expected to add less than this. By default the whole
            budget is spent.
        jitter_db: The deviation of a reading's error in dB, where that is the same at any level,
            as a phone's is. Weaker patterns are then measured, and count for more.
        learned: What earlier runs learned of this surface. It is used as far as the readings bear
            it out. The design's own `learned` has this run merged in.
    """

    designer: Designer = field(default_factory=Designer)
    rounds: Count | None = None
    stop_db: Positive | None = None
    jitter_db: NonNegative = 0.0
    learned: Learned | None = None
    adaptive: ClassVar[bool] = True

    @checked
    def __call__(self, probe: Probe, rng: RandomSource) -> Design:
        """Measure through a probe and return the design. `rng` is a generator or a seed."""
        controls, rng = by_control(probe), as_generator(rng)
        check("The probe's budget", controls.left, Count)
        if self.learned:
            self.learned.check_fits(probe.surface)
        count = min(max(self._round_size(controls, 0), _OPENING_PATTERNS), controls.left)
        survey, rounds = controls(_opening(controls.surface, count, rng)), 1
        opening = survey.of_patterns(np.arange(min(count, _OPENING_PATTERNS)))
        belief = Belief(opening, rng, self.jitter_db, self.learned)
        belief.learn(survey)
        passed, checked_at = 0, count
        probe.fallback = lambda: self._states_so_far(belief, survey, probe.surface, rng)
        # A few long rounds leave no room for many checks.
        checks = min(max(self.rounds // 4, 1), _CHECKS_TO_STOP) if self.rounds else _CHECKS_TO_STOP
        # The best patterns for the signal say little of where other sectors cancel.
        is_interfered = self.designer.objective == "rate" and survey.interference is not None
        while controls.left and passed < checks:
            size = self._round_size(controls, rounds)
            if is_interfered and rounds % 2:
                patterns = random_patterns(controls.surface, size, rng)
            else:
                patterns = belief.draw_patterns(size, self.designer.objective)
            survey, rounds = _joined(survey, controls(patterns)), rounds + 1
            belief.learn(survey)
            is_due = controls.used >= max(1.1 * checked_at, checked_at + _READINGS_BETWEEN_CHECKS)
            if self.stop_db is not None and is_due:
                is_close = belief.expected_loss_db(self.designer.objective) < self.stop_db
                passed, checked_at = (passed + 1) * is_close, controls.used
        estimates = belief.estimates(survey)
        design = design_for_estimates(self.designer, survey, estimates, rng)
        expected_loss_db = partial(belief.expected_loss_db, self.designer.objective)

        @cache
        def lesson() -> Lesson:
            loss_db = belief.expected_loss_db("mean") if belief.is_tested else np.inf
            return lesson_of(survey, estimates, loss_db, Layout.of(probe.surface), self.learned)

        ending = "Stopped after" if controls.left else "Took"
        note = f"{ending} {controls.used} readings in {rounds} round{'s' * (rounds > 1)}."
        states = probe.surface.wiring.expand(design.states)
        notes = [note, belief.description, *([lesson().note] if self.learned else [])]
        design = replace(design, states=states, note=" ".join(filter(None, notes)))
        return BelievedDesign(
            **vars(design), expected_loss_db=expected_loss_db, lesson=lesson, estimates=estimates
        )

    def _states_so_far(
        self, belief: Belief, survey: Survey, surface: Surface, rng: np.random.Generator
    ) -> IntArray | None:
        if not belief.is_tested or belief.expected_loss_db(self.designer.objective) > _FAITH_DB:
            return None
        design = design_for_estimates(self.designer, survey, belief.estimates(survey), rng)
        return surface.wiring.expand(design.states)

    def _round_size(self, probe: Probe, rounds_done: int) -> int:
        even = -(-probe.left // (self.rounds - rounds_done)) if self.rounds else 1
        return min(max(even, batch_size(probe.used)), probe.left)


def _opening(surface: Surface, count: int, rng: np.random.Generator) -> IntArray:
    """Return wide beams that cover all directions, then random patterns.

    A calibrated surface shows its beam in the first. To any other they are as good as random.
    """
    beams = wide_beams(surface, min(count, _OPENING_PATTERNS), rng)
    return np.concatenate([beams, random_patterns(surface, count - len(beams), rng)])


def _joined(first: Survey, second: Survey) -> Survey:
    if len(first.power) != len(second.power):
        raise SettingError(
            f"The probe read {len(first.power)} locations, and then {len(second.power)}. It must "
            "return a row for each location every time, with NaN for a missing reading."
        )
    patterns = np.concatenate([first.patterns, second.patterns])
    power, interference = np.hstack([first.power, second.power]), None
    if first.interference is not None and second.interference is not None:
        interference = np.dstack([first.interference, second.interference])
    return replace(first, patterns=patterns, power=power, interference=interference)
