"""Steering from the positions alone, with no reading."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from irslab.arrays import FloatArray, IntArray
from irslab.design.designer import Design, Designer
from irslab.design.own_designer import design_for_surface
from irslab.radio.hardware.surface import Surface
from irslab.units import SPEED_OF_LIGHT_M_S


@dataclass(frozen=True)
class Positions:
    """Where the plans put the devices, in metres to the front, to the right and above the surface.

    Attributes:
        surface: The nominal layout on one mount.
        carrier_hz: The frequency to steer at.
        bs_m: Shape (3,).
        receivers_m: The points to serve, shape (points, 3).
        is_near: Whether the wavefronts are curved across the surface.
    """

    surface: Surface
    carrier_hz: float
    bs_m: FloatArray
    receivers_m: FloatArray
    is_near: bool


@dataclass(frozen=True)
class Geometry:
    """Designs for free space: a straight line from the BS, and one to each point of the region.

    It knows the positions and the carrier, but not the walls, the surface's faults, a direct path's
    phase, or where several panels are against each other. Each mount is steered on its own.
    """

    designer: Designer = field(default_factory=Designer)

    def __call__(self, mounts: Sequence[Positions], rng: np.random.Generator) -> Design:
        # The designs' bounds are for free space, so they are not passed on.
        return Design(np.concatenate([self._steered(each, rng) for each in mounts]))

    def _steered(self, positions: Positions, rng: np.random.Generator) -> IntArray:
        points_m = np.vstack([positions.bs_m, positions.receivers_m])
        distances_m = np.linalg.norm(points_m, axis=1, keepdims=True).clip(1e-9)
        directions = points_m / distances_m
        offsets = positions.surface.offsets_wavelengths(positions.carrier_hz)
        nearer = directions[:, 1:] @ offsets.T
        if positions.is_near:
            radii = distances_m * positions.carrier_hz / SPEED_OF_LIGHT_M_S
            nearer = radii - np.sqrt(radii**2 - 2 * radii * nearer + (offsets**2).sum(axis=1))
        # A point behind the surface is kept, weakly, so that there is always something to serve.
        waves = np.sqrt(directions[:, :1].clip(0.01)) / distances_m * np.exp(2j * np.pi * nearer)
        taps = waves[0] * waves[1:]
        if self.designer.objective == "mean":
            matrices = [taps.conj().T @ taps]
        else:
            matrices = [np.outer(tap.conj(), tap) for tap in taps]
        return design_for_surface(self.designer, matrices, positions.surface, rng, False).states
