"""The ray tracer's settings, and what one trace returns."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from irslab.arguments import as_number, check_choice, check_fields
from irslab.arrays import BoolArray, FloatArray, IntArray
from irslab.errors import SettingError
from irslab.site.materials import ITU_MATERIALS
from irslab.tracing.paths import Paths

# Sionna treats every surface as a slab. Dry soil must be this thick to lose its back echo.
GROUND_THICKNESS_M = 1000.0
# The paper's carrier.
CARRIER_HZ = 1.4e9
MIN_CARRIER_HZ = 1e7
MAX_CARRIER_HZ = 1e12
_HERTZ = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9, "THz": 1e12}
MAX_DEPTH = 10
MAX_RAYS = 100_000_000


@dataclass(frozen=True)
class Tracer:
    """How Sionna RT traces a site.

    Attributes:
        max_depth: The most interactions on a path; up to 10.
        bs_rays: Rays launched from the BS.
        irs_rays: Rays launched from the IRS.
        diffraction: Add first-order diffraction at wedges.
        scattering: Every material's scattering coefficient, from 0 to 1; above 0 it adds
            diffuse paths.
        wall_material: The ITU-R P.2040 material of buildings read from a map.
        wall_thickness_m: The thickness of their walls.
        ground_material: The material of the ground under them.
        transmission: Add paths through walls, and let devices and receivers be indoors.
    """

    max_depth: int = 3
    bs_rays: int = 2_000_000
    irs_rays: int = 200_000
    diffraction: bool = False
    scattering: float = 0.0
    wall_material: str = "concrete"
    wall_thickness_m: float = 0.3
    ground_material: str = "medium_dry_ground"
    transmission: bool = False

    def __post_init__(self) -> None:
        check_fields(self, "tracer.")
        if not 0 <= self.max_depth <= MAX_DEPTH:
            raise SettingError(f"tracer.max_depth is {self.max_depth}; use 0 to {MAX_DEPTH}.")
        for name in ("bs_rays", "irs_rays"):
            if not 1 <= getattr(self, name) <= MAX_RAYS:
                raise SettingError(f"tracer.{name} must be from 1 to {MAX_RAYS:,}.")
        if not 0 <= self.scattering <= 1:
            raise SettingError(f"tracer.scattering is {self.scattering}; use 0 to 1.")
        if not self.wall_thickness_m > 0:
            raise SettingError("tracer.wall_thickness_m must be positive.")
        check_choice("tracer.wall_material", self.wall_material, ITU_MATERIALS)
        check_choice("tracer.ground_material", self.ground_material, ITU_MATERIALS)


@dataclass(frozen=True)
class Link:
    """One source and the targets to trace it to, shape (targets, 3).

    With `diffraction`, this link has it whether or not the tracer's settings ask for it.
    `batch` is how many targets share a call of the solver, if not the usual ten. With `fan`,
    they all share one fan of rays instead, which has no diffuse paths.
    """

    name: str
    source_m: tuple[float, float, float]
    targets_m: FloatArray
    rays: int
    diffraction: bool = False
    batch: int = 0
    fan: bool = False

    def settings(self, tracer: Tracer) -> Tracer:
        """Return the settings that this link is traced with."""
        return replace(tracer, diffraction=tracer.diffraction or self.diffraction)


@dataclass(frozen=True)
class Trace:
    """The paths of one link.

    Attributes:
        key: Everything but the targets that the paths depend on.
        targets_m: Shape (targets, 3).
        paths: The paths to them.
        indoors: Which targets are inside a building, or under a mesh's roof, shape (targets,).
        source_indoors: Whether the source is.
        notes: What the user should know about how the scene was built.
    """

    key: dict[str, Any]
    targets_m: FloatArray
    paths: Paths
    indoors: BoolArray
    source_indoors: bool = False
    notes: tuple[str, ...] = ()

    def select(self, targets_m: FloatArray) -> Self | None:
        """Return the trace of some of the targets, or None if it lacks any of them."""
        known = {place: index for index, place in enumerate(micrometres(self.targets_m))}
        found = [known.get(place) for place in micrometres(targets_m)]
        if None in found:
            return None
        index: IntArray = np.array(found)
        return replace(
            self,
            targets_m=targets_m,
            paths=self.paths.to_targets(index),
            indoors=self.indoors[index],
        )


def as_carrier_hz(name: str, value: Any) -> float:
    """Return a carrier frequency, or refuse one that seems to be in MHz or GHz."""
    carrier_hz = as_number(name, value)
    if not MIN_CARRIER_HZ <= carrier_hz <= MAX_CARRIER_HZ:
        raise SettingError(
            f"{name} is {carrier_hz:g}; give hertz from 1e7 to 1e12, such as 3.5e9 for 3.5 GHz."
            + carrier_unit_hint(carrier_hz, "Hz")
        )
    return carrier_hz


def carrier_unit_hint(value: float, unit: str) -> str:
    """Return a sentence on the unit, other than `unit`, in which a number is a usual carrier."""
    for other, hertz in _HERTZ.items():
        if other != unit and 3e8 < value * hertz <= 3e11:
            ghz = value * hertz / 1e9
            right = f"{ghz:g}e9" if unit == "Hz" else f"{ghz * 1e9 / _HERTZ[unit]:g}"
            return f" If {value:g} {other} is meant, write {right}."
    return ""


def micrometres(points_m: ArrayLike) -> list[tuple[int, ...]]:
    """Return points as whole numbers, which compare equal across machines."""
    return [tuple(point) for point in np.rint(np.asarray(points_m) * 1e6).astype(np.int64).tolist()]
