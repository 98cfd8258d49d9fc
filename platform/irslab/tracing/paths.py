"""Propagation paths between single isotropic antennas.

A path keeps what happened to it: its absolute delay, and the place and kind of each interaction.
So whatever changes propagation, such as the BS's antenna, is a function from paths to paths.
"""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from irslab.arguments import Checked, as_array, as_indices, as_points
from irslab.arrays import BoolArray, ComplexArray, FloatArray, IntArray, Records
from irslab.site.pose import Pose
from irslab.units import SPEED_OF_LIGHT_M_S


class Interaction(IntEnum):
    """What happens to a path at one point. The first five numbers are Sionna RT's."""

    NONE = 0
    REFLECTION = 1
    SCATTERING = 2
    TRANSMISSION = 4
    DIFFRACTION = 8
    UNKNOWN = 16


@dataclass(frozen=True)
class Paths(Records):
    """The paths from one source to any number of targets, one row a path.

    Attributes:
        target: Index of the target that each path reaches, shape (paths,).
        gain: Complex amplitude with the carrier's phase exp(−j2πfτ) included, shape (paths,).
        delay_s: Absolute delay τ, shape (paths,).
        departure: Unit vector pointing away from the source, shape (paths, 3).
        arrival: Unit vector pointing away from the target, back along the path, shape (paths, 3).
        radius_m: Radius of the wavefront seen from the source and from the target, shape
            (paths, 2). It is cτ for a specular path.
        bounces_m: Interaction points, NaN where unused or unknown, shape (paths, depth, 3).
        kinds: The `Interaction` at each of them, shape (paths, depth). A sight line has only NONE,
            and a path whose tracer did not say starts with UNKNOWN.
    """

    target: IntArray
    gain: ComplexArray
    delay_s: FloatArray
    departure: FloatArray
    arrival: FloatArray
    radius_m: FloatArray
    bounces_m: FloatArray
    kinds: NDArray[np.int8]

    @classmethod
    def specular(
        cls,
        target: IntArray,
        gain: ComplexArray,
        delay_s: FloatArray,
        departure: FloatArray,
        arrival: FloatArray,
    ) -> Self:
        """Return paths whose interactions are unknown, with the wavefronts of specular ones."""
        radius_m = np.outer(SPEED_OF_LIGHT_M_S * delay_s, [1, 1])
        bounces_m = np.full((len(gain), 1, 3), np.nan)
        kinds = np.full((len(gain), 1), Interaction.UNKNOWN, np.int8)
        return cls(target, gain, delay_s, departure, arrival, radius_m, bounces_m, kinds)

    @classmethod
    def empty(cls, depth: int) -> Self:
        """Return no paths, with room for `depth` interaction points."""
        ways = np.empty((0, 3))
        none = cls.specular(np.empty(0, int), np.empty(0, complex), np.empty(0), ways, ways)
        bounces_m, kinds = np.empty((0, depth, 3), np.float32), np.empty((0, depth), np.int8)
        return replace(none, bounces_m=bounces_m, kinds=kinds)

    def __len__(self) -> int:
        return len(self.gain)

    def has(self, kind: Interaction) -> BoolArray:
        """Return which paths are known to have an interaction of one kind."""
        return (self.kinds == kind).any(axis=1)

    def power(self, targets: int) -> FloatArray:
        """Return the power gain at each of the targets 0 to `targets` − 1: its paths' sum."""
        return np.bincount(self.target, np.abs(self.gain) ** 2, targets).astype(float)

    def polyline(self, row: int, source_m: ArrayLike, targets_m: FloatArray) -> FloatArray:
        """Return one path's source, known interaction points and target, shape (points, 3)."""
        bounces_m = self.bounces_m[row]
        known_m = bounces_m[np.isfinite(bounces_m[:, 0])]
        return np.vstack([np.asarray(source_m), known_m, targets_m[self.target[row]]])

    def by_target(self, targets: int) -> list[Self]:
        """Return the paths to each of the targets 0 to `targets` − 1."""
        order = np.argsort(self.target, kind="stable")
        edges = np.searchsorted(self.target[order], np.arange(targets + 1))
        return [self.rows(order[edges[k] : edges[k + 1]]) for k in range(targets)]

    def to_targets(self, targets: IntArray) -> Self:
        """Return the paths to `targets`, which may repeat, renumbered in that order."""
        order = np.argsort(self.target, kind="stable")
        starts = np.searchsorted(self.target[order], targets)
        counts = np.searchsorted(self.target[order], targets, side="right") - starts
        index = np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
        return replace(self.rows(order[index]), target=np.repeat(np.arange(len(targets)), counts))


@dataclass(frozen=True)
class PathSet(Checked):
    """Everything that propagation contributes to a site's channels.

    Attributes:
        carrier_hz: The frequency at which the paths hold.
        bs: The base station.
        irs: The centre of the surface.
        receivers_m: Receiver positions, shape (receivers, 3). Like the devices', they have a z
            in the scene's axes, which is their height only where the ground is at z = 0.
        incident: Paths from the BS to the IRS; every target index is 0.
        reflected: Paths from the IRS to the receivers.
        direct: Paths from the BS to the receivers, or None if they are not known.
        bs_gain_included: The gains already hold the BS's antenna pattern, so none is applied.
        others: The paths by way of each further surface, from the same BS to the same receivers.
            They have no direct link of their own.
        interferers: The paths of each other sector, to the same surfaces and receivers.
    """

    how_to_get: ClassVar[str] = "Get paths from irslab.trace(site, receivers_m)."

    carrier_hz: float
    bs: Pose
    irs: Pose
    receivers_m: FloatArray
    incident: Paths
    reflected: Paths
    direct: Paths | None = None
    bs_gain_included: bool = False
    others: "tuple[PathSet, ...]" = ()
    interferers: "tuple[PathSet, ...]" = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        # A path set may be left without receivers when all of them are indoors.
        if np.shape(as_array("receivers_m", self.receivers_m)) != (0, 3):
            object.__setattr__(self, "receivers_m", as_points("receivers_m", self.receivers_m))

    @property
    def by_surface(self) -> "tuple[PathSet, ...]":
        """A path set for each surface alone. The first has the direct link."""
        return (replace(self, others=()), *self.others) if self.others else (self,)

    def facing(self, bearing_deg: float) -> Self:
        """Return the path set with the surface turned, and any others by as much.

        The paths themselves hold for any facing.
        """
        turn_deg = bearing_deg - self.irs.bearing_deg
        return replace(
            self,
            irs=replace(self.irs, bearing_deg=bearing_deg),
            others=tuple(each.facing(each.irs.bearing_deg + turn_deg) for each in self.others),
            interferers=tuple(each.facing(bearing_deg) for each in self.interferers),
        )

    def at(self, receivers: ArrayLike) -> Self:
        """Return the path set of some receivers, picked by a mask or by their indices."""
        picked = as_indices("receivers", receivers, len(self.receivers_m))
        return replace(
            self,
            receivers_m=self.receivers_m[picked],
            reflected=self.reflected.to_targets(picked),
            direct=None if self.direct is None else self.direct.to_targets(picked),
            others=tuple(each.at(picked) for each in self.others),
            interferers=tuple(each.at(picked) for each in self.interferers),
        )
