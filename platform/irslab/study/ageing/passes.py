"""One pass along a route: the patterns that the tracker and a repeated design load on the way.

Time runs in slots of one reading. A slot has one pattern, which is read on the channel at the
slot's middle, and which is all that the receiver gets during it, whether it is a probe or not.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import count
from typing import NamedTuple

import numpy as np

from irslab.arrays import FloatArray, IntArray
from irslab.design.designer import Designer
from irslab.design.methods.adaptive import Adaptive, BelievedDesign
from irslab.design.methods.catalogue import starting_from
from irslab.design.methods.interface import Method, Probe, as_design, is_adaptive
from irslab.design.methods.tracking import Tracker
from irslab.estimation.learned import Learned
from irslab.field.live.tracking import STOP_DB, search_allowance
from irslab.machine import one_thread
from irslab.radio.channel.cascade import convolve_hops
from irslab.radio.channel.channels import Channels
from irslab.radio.channel.model import ChannelModel, Radio
from irslab.radio.hardware.faults import Hardware
from irslab.radio.survey.patterns import random_patterns
from irslab.radio.survey.readings import Survey, unchecked_copy
from irslab.radio.survey.simulation import measure
from irslab.runner import Record
from irslab.seeds import generator
from irslab.study.ageing.motion import Motion
from irslab.study.ageing.route import Route
from irslab.study.sizes import largest_trial_bytes

# A prime number of scored places keeps them out of step with the repeated design.
SCORED_PLACES = 401
_PLACES_AT_ONCE = 64
# The jitter that the tracker is told of. With less, it takes fading for a move, and searches again.
_JITTER_DB = 1.0


@dataclass(frozen=True)
class Course:
    """A route with all that turns its paths into channels and readings."""

    route: Route
    radio: Radio
    model: ChannelModel
    hardware: Hardware

    def scored_m(self, numbers: FloatArray | None = None) -> FloatArray:
        """Return the distances of the scored places, or of those with some fractional numbers."""
        steps = np.arange(SCORED_PLACES) if numbers is None else numbers
        return (steps + 0.5) * self.route.length_m / SCORED_PLACES

    def channels(self, along_m: FloatArray) -> Callable[[int], Channels]:
        """Return a function from the index of a distance to its channel. It is fastest in order."""

        @lru_cache(maxsize=1)
        def batch(number: int) -> Channels:
            paths = self.route.at(along_m[number * _PLACES_AT_ONCE :][:_PLACES_AT_ONCE])
            return convolve_hops(paths, self.hardware.surface, self.radio, self.model)

        def channel(index: int) -> Channels:
            number, row = divmod(index, _PLACES_AT_ONCE)
            some, own = batch(number), slice(row, row + 1)
            return replace(some, positions_m=some.positions_m[own], responses=some.responses[own])

        return channel

    def gains(self, along_m: FloatArray, patterns: IntArray) -> FloatArray:
        """Return the gain at each distance of its own patterns, shape (distances, ...)."""
        channel, hardware = self.channels(along_m), self.hardware
        with one_thread():
            return np.array(
                [channel(k).gains_of(own, hardware)[0] for k, own in enumerate(patterns)]
            )


@dataclass
class Receiver:
    """Takes a reading in each slot, at the next of some places. After the last it stays there."""

    course: Course
    places_m: FloatArray
    rng: np.random.Generator
    loaded: list[IntArray] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._channel = self.course.channels(self.places_m)

    @property
    def is_on_the_way(self) -> bool:
        """Whether a slot is left before the end of the route."""
        return len(self.loaded) < len(self.places_m)

    def hold(self, states: IntArray, until: int) -> None:
        """Keep a pattern loaded up to a slot, or to the end of the route."""
        self.loaded += [states] * (min(until, len(self.places_m)) - len(self.loaded))

    def read(self, patterns: IntArray) -> Survey:
        """Load patterns one after another, and return their readings."""
        course, power = self.course, []
        for states in patterns:
            channel = self._channel(min(len(self.loaded), len(self.places_m) - 1))
            survey = measure(channel, states[None], self.rng, course.radio, course.hardware)
            power.append(survey.power)
            self.loaded.append(states)
        return unchecked_copy(survey, patterns=patterns, power=np.hstack(power))


class Start(NamedTuple):
    """The search before the receiver leaves, which both the tracker and the design start from."""

    survey: Survey
    design: BelievedDesign
    learned: Learned | None


@dataclass(frozen=True)
class Passes:
    """Runs the pass of a trial at a speed, and scores it. Workers call this."""

    course: Course
    motion: Motion
    name: str
    method: Method
    seed: int
    _starts: dict[int, Start] = field(default_factory=dict)

    @property
    def task_bytes(self) -> int:
        """About the most that a pass holds."""
        surface = self.course.hardware.surface
        budgets = [self.motion.readings, search_allowance(surface)]
        return largest_trial_bytes([self.method, Adaptive()], surface, [1], budgets, 1)

    def __call__(self, task: tuple[int, float]) -> Record:
        (trial, speed_m_s), length_m = task, self.course.route.length_m
        slot_m, scored_m = speed_m_s * self.motion.reading_s, self.course.scored_m()
        places_m = np.minimum(slot_m * (np.arange(length_m // slot_m + 1) + 0.5), length_m)
        if trial not in self._starts:
            self._starts.clear()
            self._starts[trial] = self._search(generator(self.seed, "first search", trial))
        policies, patterns = {"repeated": self._repeat, "tracker": self._track}, []
        for name, policy in policies.items():
            identity = name, trial, str(speed_m_s)
            receiver = Receiver(self.course, places_m, generator(self.seed, "noise", *identity))
            policy(receiver, self._starts[trial], generator(self.seed, "method", *identity))
            patterns.append([receiver.loaded[int(each // slot_m)] for each in scored_m])
        gains = self.course.gains(scored_m, np.stack(patterns, axis=1))
        return dict(zip(policies, gains.T.tolist(), strict=True))

    def _search(self, rng: np.random.Generator) -> Start:
        """Search with `adaptive`, standing at the first place that the surface reaches."""
        route, surface = self.course.route, self.course.hardware.surface
        receiver, parts = Receiver(self.course, route.traced_m[route.is_reached][:1], rng), []

        def read(patterns: IntArray) -> Survey:
            parts.append(receiver.read(patterns))
            return parts[-1]

        design = Adaptive(stop_db=STOP_DB)(Probe(surface, search_allowance(surface), read), rng)
        assert isinstance(design, BelievedDesign)
        power = np.hstack([each.power for each in parts])
        survey = unchecked_copy(parts[0], patterns=np.array(receiver.loaded), power=power)
        return Start(survey, design, design.learned)

    def _repeat(self, receiver: Receiver, start: Start, rng: np.random.Generator) -> None:
        """Hold a design, and measure for the next in the last readings of each interval.

        A short search may fail, so the new design replaces the old only if it reads higher.
        """
        surface, readings = start.survey.surface, self.motion.readings
        interval = self.motion.interval_readings
        method, states = starting_from(self.method, start.learned), start.design.states
        for end in count(interval, interval):
            receiver.hold(states, end - readings)
            if not receiver.is_on_the_way:
                return
            given: Probe | Survey = Probe(surface, readings, receiver.read)
            if not is_adaptive(method):
                given = receiver.read(random_patterns(surface, readings, rng))
            both = np.array([as_design(method(given, rng), surface, self.name).states, states])
            states = both[receiver.read(both).power.argmax()]

    def _track(self, receiver: Receiver, start: Start, rng: np.random.Generator) -> None:
        jitter_db = np.hypot(_JITTER_DB, self.course.radio.report_step_db / np.sqrt(12))
        design = start.design
        tracker = Tracker(
            start.survey, Designer(), rng, design.states, jitter_db, estimates=design.estimates
        )
        while receiver.is_on_the_way:
            states = tracker.next_pattern()
            tracker.learn(states, receiver.read(states[None]).power[:, 0])
