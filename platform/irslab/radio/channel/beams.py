"""The BS's beams on a path set."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from irslab.arrays import ComplexArray, FloatArray
from irslab.radio.antennas.array import AntennaArray, beams_from, steering
from irslab.site.pose import Pose
from irslab.tracing.paths import PathSet


@dataclass(frozen=True, eq=False)
class Beams:
    """The beam that the BS holds, and after it any others that scores may mix with it.

    Attributes:
        weights: Orthonormal, shape (beams, antennas).
        lighting: So many of them, the first, reach a surface.
    """

    array: AntennaArray
    pose: Pose
    weights: ComplexArray
    lighting: int

    @classmethod
    def of(cls, paths: PathSet, array: AntennaArray) -> Self:
        """Aim along the strongest path to the surface. Several surfaces share the power equally."""
        held, lit = np.zeros(array.antennas, complex), []
        for each in paths.by_surface:
            hop = each.incident
            amplitudes = np.abs(hop.gain) * np.sqrt((hop.arrival @ each.irs.axes[0]).clip(0))
            phases = steering(array, hop.departure, paths.bs)
            if len(hop):
                held += phases[:, amplitudes.argmax()].conj()
            lit.append(phases * np.abs(hop.gain))
        held = held if held.any() else held + 1
        held /= np.linalg.norm(held)
        if array.beam == "surface":
            return cls(array, paths.bs, held[None], 1)
        return cls(array, paths.bs, *beams_from(held, np.hstack(lit)))

    def towards(self, directions: FloatArray) -> ComplexArray:
        """Return each beam's amplitude gain towards unit vectors, shape (beams, paths)."""
        if self.array.antennas == 1:
            return np.ones((1, len(directions)))
        return self.weights @ steering(self.array, directions, self.pose)
