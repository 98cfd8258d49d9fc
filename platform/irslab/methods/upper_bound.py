"""The paper's UB: the design run on the true channels. It is the only oracle."""

from dataclasses import dataclass, field, replace

import numpy as np

from irslab.arrays import ComplexArray
from irslab.channel.channels import Channels
from irslab.design.designer import Design, Designer, design_for_surface
from irslab.design.rounding import ascend, worst_gain
from irslab.hardware.alphabet import Alphabet
from irslab.hardware.faults import Hardware


@dataclass(frozen=True)
class Truth:
    """The channels at the evaluation locations, and the surface's true response."""

    channels: Channels
    hardware: Hardware


@dataclass(frozen=True)
class UpperBound:
    """Designs for the true channels. That is a heuristic, so a method can slightly beat it."""

    designer: Designer = field(default_factory=Designer)

    def __call__(self, truth: Truth, rng: np.random.Generator) -> Design:
        channels, hardware = truth.channels, truth.hardware
        fair = self.designer.objective == "fair"
        matrices = channels.autocorrelations() if fair else channels.mean_autocorrelation()[None]
        # No design helps a location that no path reaches, so it cannot count as the worst.
        if (reached := matrices.any(axis=(1, 2))).any() and not reached.all():
            matrices = matrices[reached]
        matrices = hardware.apparent_autocorrelations(matrices)
        design = design_for_surface(
            self.designer, matrices, channels.surface, rng, channels.direct_path
        )
        if np.allclose(np.abs(hardware.alphabet.reflections), 1) or not design.value > 0:
            return design
        return _with_true_amplitudes(design, matrices / design.value, hardware.alphabet)


def _with_true_amplitudes(design: Design, matrices: ComplexArray, alphabet: Alphabet) -> Design:
    """Ascend again, from several common rotations, with the amplitude that each state really has.

    The bound still holds: for a semidefinite R, amplitudes below 1 cannot beat the best unit ones.
    """
    elements = len(design.states)
    rotations = np.arange(0, alphabet.count, max(1, alphabet.count // 8))
    starts = np.zeros((len(rotations), matrices.shape[1]), dtype=int)
    starts[:, :elements] = alphabet.advance(design.states, rotations[:, None])
    # The direct path's entry stays in state 0. The weight undoes that state's loss for it.
    weights = np.where(np.arange(matrices.shape[1]) < elements, 1, 1 / abs(alphabet.reflections[0]))
    matrices = matrices * np.outer(weights, weights)
    candidates = ascend(matrices, starts, alphabet, movable=elements)
    gains = worst_gain(matrices, alphabet.reflections[candidates])
    best = candidates[gains.argmax(), :elements]
    return replace(design, states=best, value=design.value * float(gains.max()))
