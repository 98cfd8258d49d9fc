"""What `adaptive` believes after the readings so far, and the patterns that would test it."""

from itertools import cycle

import numpy as np

from irslab.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from irslab.design.designer import Designer
from irslab.design.methods.adaptive.chains import LEARNED_KINDS, Chains, Prior, ScaledSurvey
from irslab.design.methods.adaptive.jumps import jump
from irslab.design.methods.adaptive.langevin import wander
from irslab.design.methods.adaptive.model import BeamModel, phasors, power_of
from irslab.design.methods.adaptive.record import TrackRecord
from irslab.design.objectives import combine_locations
from irslab.estimation.estimate import Estimate
from irslab.estimation.learned import Learned
from irslab.radio.hardware.reflections import append_direct
from irslab.radio.survey.readings import Survey
from irslab.units import to_db

# Fewer readings than this cannot tell offsets from noise, and a chain that fitted offsets to them
# would stick to a wrong beam. So all chains start as calibrated, and then take these kinds, from
# the best chain down.
_CALIBRATED_READINGS = 16
KINDS = (Prior.CALIBRATED, Prior.ROUGH) * 2 + (Prior.ARBITRARY,) * 2 + (Prior.SCATTERED,)
# Up to this many readings, finding the beams is the harder part, so there are more jumps.
_SEARCH_READINGS = 24
# The beam that jumps and the field that it lands in, in turn.
_JUMPS = ((0, 0), (1, 1), (0, 0), (1, 0), (2, 0), (0, 0), (2, 1))
# After all panels have jumped as one, up to so many jump alone.
_JUMPING_PANELS = 3
# The draws for the design. Jitter leaves a wider posterior, whose mean needs more of them.
_FINAL_SWEEPS, _FINAL_SWEEPS_IF_JITTERY = 4, 16
_CLIMB_STEPS, _ROUNDED_STEPS = 6, 2
_KERNEL_PATTERNS = 256
# Against the kernel of a pattern with itself, 1: the noise, the freedom of the readings' mean, and
# the weight of a direct path beside that of all the elements.
_RIDGE, _FREE_MEAN, _DIRECT_WEIGHT = 0.2, 10, 0.5
# At most this share of the noise counts as jitter, so that no reading in a fade weighs too much.
_MOST_JITTER = 0.85
# A pattern is dimmed until its jitter's variance is the first multiple of the misfit's, or its
# power the second multiple of a random pattern's with the floor. One in so many is left as it is,
# which tests whether the gain that the chains promise is real.
_JITTER_OVER_MISFIT, _LEAST_REFERENCE, _UNDIMMED_EVERY = 0.3, 1.3, 14


def batch_size(known: int) -> int:
    """Return the readings that share a sweep. A sweep's cost grows with those that are known."""
    return max(known // 100, 1)


class Belief:
    """Chains that sample the posterior, each weighted by how well it predicted new readings."""

    def __init__(
        self,
        opening: Survey,
        rng: np.random.Generator,
        jitter_db: float = 0,
        learned: Learned | None = None,
    ) -> None:
        self._model = BeamModel.of(opening)
        # The variance that the jitter gives to the amplitude of a usual reading.
        self._jitter = (jitter_db * np.log(10) / 20) ** 2 * self._model.level
        readings = ScaledSurvey.of(opening, self._model)
        self._chains = Chains(self._model, readings, len(KINDS), rng, learned)
        self._record = TrackRecord(self._chains, jitter_db > 0)
        self._jumps, self._turns, self._rng = cycle(_JUMPS), cycle(range(_UNDIMMED_EVERY)), rng
        self._sweep()

    @property
    def description(self) -> str:
        """A sentence on the kind of chain that predicts best, if any predicts."""
        chains, weights = self._chains, self._record.weights
        kind = Prior(int(np.bincount(chains.kinds, weights).argmax()))
        if self._record.trust < 0.5:
            return "No model predicts them yet, so the design may be far from the best."
        if weights @ (chains.is_learned & (chains.kinds < Prior.ARBITRARY)) > 0.5:
            # A chain can stray far from there, so it is the lesson that tells whether they hold.
            return ""
        if self._known <= _CALIBRATED_READINGS:
            return "So few serve only a calibrated surface, and cannot show that this is one."
        return f"The readings fit {kind.description} best."

    @property
    def is_tested(self) -> bool:
        """Whether the readings have had a chance to show that all chains are wrong."""
        return self._known > _CALIBRATED_READINGS

    def learn(self, survey: Survey) -> None:
        """Take in the readings that a survey has beyond those known, a few at a time."""
        chains, readings = self._chains, ScaledSurvey.of(survey, self._model, self._jitter_shares)
        while (known := self._known) < len(survey.patterns):
            chains.readings = readings.first(known + batch_size(known))
            self._record.add(known)
            if known == _CALIBRATED_READINGS:
                best_first = np.argsort(-self._record.weights)
                is_learned = chains.is_learned[best_first]
                chains.kinds[best_first[~is_learned]] = KINDS
                chains.kinds[best_first[is_learned]] = LEARNED_KINDS[: is_learned.sum()]
            self._record.replace_lost_chain(is_early=known < _CALIBRATED_READINGS)
            self._sweep()

    def draw_patterns(self, count: int, objective: str) -> IntArray:
        """Return patterns that are each the best for one location of one chain's guess."""
        patterns = []
        for index in range(count):
            if index and index % batch_size(self._known) == 0:
                self._sweep()
            chain = self._rng.choice(len(self._chains.kinds), p=self._record.weights)
            channels = self._chains.channels()[chain]
            chances = self._read.astype(float)
            # In the mean a location counts by its power. In the other objectives all count.
            if objective == "mean":
                chances *= self._model.unit * power_of(channels).sum(axis=(1, 2))
            location = self._rng.choice(len(channels), p=chances / chances.sum())
            direct = self._chains.guess.direct[chain, location] * np.eye(self._model.fields)[0]
            pattern = self._climb(channels[location], direct)
            patterns.append(self._dimmed(pattern, chain, location))
        return np.array(patterns)

    def estimates(self, survey: Survey) -> list[Estimate]:
        """Return the posterior mean of R, as a survey's gains, for each location that was read."""
        sweeps = _FINAL_SWEEPS_IF_JITTERY if self._jitter.any() else _FINAL_SWEEPS
        shares = self._record.weights / (sweeps * survey.transmit_power_w)
        drawn, floors = [], np.zeros(len(survey.power))
        for _ in range(sweeps):
            self._sweep()
            drawn.extend(np.sqrt(shares)[:, None, None, None] * self._taps())
            floors += shares @ self._chains.guess.floor**2 * self._model.unit
        trust, estimates = self._record.trust, []
        for location, taps in zip(
            np.flatnonzero(self._read).tolist(), np.concatenate(drawn, axis=1), strict=True
        ):
            matrix = trust * taps.conj().T @ taps
            if trust < 1:
                plain = _interpolating_matrix(self._model, self._chains.readings, location)
                matrix = matrix + (1 - trust) * plain / survey.transmit_power_w
            estimates.append(Estimate(matrix, floor=floors[location]))
        return estimates

    def expected_loss_db(self, objective: str) -> float:
        """Return how far the design for the mean belief falls short of each chain's own design."""
        model, designer = self._model, Designer(objective, randomisations=16)
        taps, weights = self._taps(), self._record.weights
        pooled = np.concatenate(np.sqrt(weights)[:, None, None, None] * taps, axis=1)

        def best_for(each: ComplexArray) -> ComplexArray:
            # The stop is checked apart from the sampler, so that asking for it changes no pattern.
            design = designer(each.conj().mT @ each, model.surface, 0, model.direct_path)
            return model.surface.reflection(design.states, model.direct_path)

        def score(each: ComplexArray, reflection: ComplexArray) -> float:
            return float(combine_locations(power_of(each @ reflection).sum(axis=1), objective))

        agreed = best_for(pooled)
        shares = [min(score(each, agreed) / score(each, best_for(each)), 1) for each in taps]
        return float(-to_db(self._record.trust * (weights @ shares)))

    @property
    def _known(self) -> int:
        return len(self._chains.readings.reflections)

    @property
    def _read(self) -> BoolArray:
        return self._chains.readings.present.sum(axis=1) > 0

    @property
    def _jitter_shares(self) -> FloatArray:
        """How much of each location's noise at a usual level is jitter, and not misfit."""
        noise = self._record.weights @ self._chains.noise
        return np.minimum(self._jitter / noise, _MOST_JITTER)

    def _dimmed(self, pattern: IntArray, chain: int, location: int) -> IntArray:
        """Return a pattern with so many elements scrambled that jitter does not drown the misfit.

        Jitter in dB grows with the level, so a fully aligned surface tells little. The aligned
        rest, or the direct path, stays a reference for the others.
        """
        share, model, guess = self._jitter_shares[location], self._model, self._chains.guess
        if not share or self._known <= _SEARCH_READINGS or next(self._turns) == 0:
            return pattern
        floor = guess.floor[chain, location] ** 2 + model.noise_floor[location]
        wanted = _JITTER_OVER_MISFIT * model.level[location] * (1 - share) / share
        wanted = max(wanted, _LEAST_REFERENCE * (1 + floor))
        fields = self._chains.channels()[chain, location] @ model.reflections(pattern)
        kept = (np.sqrt(wanted) - abs(guess.direct[chain, location])) / np.linalg.norm(fields)
        scrambled = self._rng.integers(model.surface.levels, size=len(pattern))
        return np.where(self._rng.random(len(pattern)) < kept, pattern, scrambled)

    def _taps(self) -> ComplexArray:
        """Return each chain's H, shape (chains, locations that were read, fields, n)."""
        model = self._model
        taps = self._chains.channels() * model.scale
        if model.direct_path:
            direct = self._chains.guess.direct[..., None, None] * np.eye(model.fields, 1)
            taps = np.concatenate([taps, direct], axis=-1)
        return (taps * np.sqrt(model.unit)[:, None, None])[:, self._read]

    def _sweep(self) -> None:
        """Let beams jump, then let every unknown wander."""
        (count, locations), panels = self._chains.noise.shape, self._model.surface.panels
        # With few locations a step is cheap, and each has more to do.
        steps = min(max(126 // locations, 14), 28)
        parts, jumping = (2, count) if self._known <= _SEARCH_READINGS else (1, count // 2)
        for _ in range(parts):
            beam, field = next(self._jumps)
            jump(self._chains, self._rng.permutation(count)[:jumping], beam, field, range(panels))
            for panel in self._rng.permutation(panels)[:_JUMPING_PANELS] if panels > 1 else ():
                # A further panel may share the first's delay, or have one of its own.
                own = int(self._rng.integers(self._model.fields)) if panel else field
                moved = self._rng.permutation(count)[:jumping]
                jump(self._chains, moved, beam, own, range(panel, panel + 1))
            wander(self._chains, steps // parts)

    def _climb(self, channels: ComplexArray, direct: FloatArray) -> IntArray:
        """Return a pattern that makes |channels·v + direct|² large, from a random start."""
        model, elements = self._model, channels.shape[1]
        slope = phasors(2 * np.pi * self._rng.random(int(elements)))
        for step in range(_CLIMB_STEPS + _ROUNDED_STEPS):
            reflection = phasors(np.angle(slope)) / np.sqrt(elements)
            if step >= _CLIMB_STEPS:
                reflection = model.reflections(model.surface.alphabet.nearest_states(slope))
            slope = (channels @ reflection + direct) @ channels.conj()
        return model.surface.alphabet.nearest_states(slope)


def _interpolating_matrix(model: BeamModel, readings: ScaledSurvey, location: int) -> ComplexArray:
    """Return the smallest R that explains how a location's latest readings vary (kernel ridge).

    It is a weighted sum of the patterns' own vvᴴ, so its design blends those that read best. It
    assumes no model, and stands in for as long as the model's predictions fail.
    """
    used = np.flatnonzero(readings.present[location])[-_KERNEL_PATTERNS:]
    vectors = readings.reflections[used].astype(complex) / model.scale
    weights = np.full(vectors.shape[1], model.scale**2)
    if model.direct_path:
        vectors, weights = append_direct(vectors), np.append(weights, _DIRECT_WEIGHT)
    weighted = vectors * weights
    kernel = power_of(weighted.conj() @ vectors.T) + _RIDGE * np.eye(len(used))
    power = readings.amplitudes[location, used] ** 2
    shares = np.linalg.solve(kernel + _FREE_MEAN, power - np.median(power))
    return model.unit[location] * (weighted.T * shares) @ weighted.conj()
