"""The paper's UB: the design run on the true channels. It is the only oracle."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from irslab.arrays import FloatArray, IntArray
from irslab.design.designer import Design, Designer
from irslab.design.floors import design_with_floors
from irslab.design.interference import design_against
from irslab.design.objectives import combine_locations
from irslab.design.own_designer import is_built_in
from irslab.radio.channel.channels import Channels
from irslab.radio.hardware.faults import Hardware

_BEAM_ROUNDS = 3
_MOST_SUBCARRIERS, _MOST_SWEEPS, _ROTATIONS = 256, 20, 6


@dataclass(frozen=True)
class Truth:
    """The evaluation locations' channels, the surface's true response, and the noise Mσ²/P0."""

    channels: Channels
    hardware: Hardware
    noise_gain: float = 0.0

    def scores(self, states: IntArray) -> dict[str, float]:
        """Return a pattern's score under each objective: two power gains, and bit/s/Hz."""
        channels = self.channels
        gains, *others = (
            each.gains_of(states, self.hardware) for each in (channels, *channels.interferers)
        )
        against = np.maximum(self.noise_gain + sum(others), 1e-100)
        return {
            "mean": float(gains.mean()),
            "fair": float(np.min(gains[channels.tap_counts > 0])),
            "rate": float(np.log1p(gains / against).mean() / np.log(2)),
        }


@dataclass(frozen=True)
class UpperBound:
    """Designs for the true channels. That is a heuristic, so a method can slightly beat it."""

    designer: Designer = field(default_factory=Designer)

    def __call__(self, truth: Truth, rng: np.random.Generator) -> Design:
        channels = truth.channels
        designs = [self._design(channels.held(), truth, rng)]
        if len(channels.beams) == 1:
            return designs[0]
        # The BS's beams are chosen for the pattern, and the pattern for the beams, in turn.
        for _ in range(_BEAM_ROUNDS):
            states = designs[-1].states
            reflection = truth.hardware.reflection(states, channels.direct_path)
            designs.append(self._design(channels.aimed(reflection, states), truth, rng))
            if np.array_equal(designs[-1].states, states):
                break
        return max(designs, key=lambda each: truth.scores(each.states)[self.designer.objective])

    def _design(self, channels: Channels, truth: Truth, rng: np.random.Generator) -> Design:
        hardware, objective = truth.hardware, self.designer.objective
        if objective == "mean":
            matrices = channels.mean_autocorrelation(hardware)[None]
        else:
            matrices = channels.autocorrelations(hardware)
        # No design helps a location that no path reaches, so it cannot count as the worst.
        reached = matrices.any(axis=(1, 2))
        kept = reached if reached.any() and not reached.all() else slice(None)
        matrices = matrices[kept]
        # A user's own designer takes a number of bits, so it cannot be told of lossy states.
        surface = hardware.apparent_surface() if is_built_in(self.designer) else channels.surface
        floors = np.full(len(matrices), truth.noise_gain if objective == "rate" else 0.0)
        problem = floors, surface, rng, channels.has_constant
        others = channels.interferers if objective == "rate" else ()
        if others:
            interference: Any = sum(each.autocorrelations(hardware) for each in others)
            design = design_against(self.designer, matrices, interference[kept], *problem)
        else:
            design = design_with_floors(self.designer, matrices, *problem)
        if not (channels.has_moving_states and surface.levels > 2 and is_built_in(self.designer)):
            return design
        # R is only near the gain, so its bound does not hold either.
        climbed = _climbs(design.states, [channels, *others], truth, objective)
        return Design(max(design.states, *climbed, key=lambda x: truth.scores(x)[objective]))


def _climbs(
    states: IntArray, sectors: list[Channels], truth: Truth, objective: str
) -> Iterator[IntArray]:
    """Give each control in turn its best state on the exact response, until none changes.

    Some states keep their phase better than others, so the pattern is also tried rotated.
    """
    hardware, wiring = truth.hardware, truth.hardware.surface.wiring
    parts = [each.by_subcarrier(_MOST_SUBCARRIERS) for each in sectors]
    columns = np.stack([each for each, _ in parts], axis=1)[:, :, sectors[0].tap_counts > 0]
    reflections = hardware.alphabet.reflections[:, None] * parts[0][1]
    driven = [
        np.tensordot(hardware.element_gains[own], columns[np.flatnonzero(own)], 1)
        for own in wiring.control_of == np.arange(wiring.controls)[:, None]
    ]
    direct = columns[len(states) :].sum(axis=0)

    def score(power: FloatArray) -> FloatArray:
        own, against = power[0], truth.noise_gain + power[1:].sum(axis=0)
        return combine_locations(1 + own / against if objective == "rate" else own, objective)

    phases = np.angle(hardware.alphabet.reflections[states[wiring.first_elements]])
    for turn in np.arange(_ROTATIONS) / _ROTATIONS:
        chosen = hardware.alphabet.nearest_states(np.exp(1j * (phases + 2 * np.pi * turn)))
        fields = direct + sum(map(np.multiply, driven, reflections[chosen]))
        for _ in range(_MOST_SWEEPS):
            before = chosen.copy()
            for control, column in enumerate(driven):
                fields = fields - column * reflections[chosen[control]]
                power = 2 * ((fields.conj() * column) @ reflections.T).real
                power += np.abs(column) ** 2 @ np.abs(reflections.T) ** 2
                chosen[control] = score(power + np.vecdot(fields, fields).real[..., None]).argmax()
                fields = fields + column * reflections[chosen[control]]
            if np.array_equal(chosen, before):
                break
        yield wiring.expand(chosen)
