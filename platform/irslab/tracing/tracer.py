"""What to trace: the ray tracer's settings, the carrier, and a link."""

from dataclasses import dataclass, replace
from typing import Annotated

from annotated_types import Interval

from irslab.arguments import Checked, Positive, one_of
from irslab.arrays import FloatArray
from irslab.site.materials import ITU_MATERIALS

# Sionna treats every surface as a slab. Dry soil must be this thick to lose its back echo.
GROUND_THICKNESS_M = 1000.0
# The paper's carrier.
CARRIER_HZ = 1.4e9
MIN_CARRIER_HZ = 1e7
MAX_CARRIER_HZ = 1e12

CarrierHz = Annotated[
    float,
    Interval(ge=MIN_CARRIER_HZ, le=MAX_CARRIER_HZ),
    "It is in hertz, not in MHz or GHz: write 3.5e9 for 3.5 GHz.",
]
_Rays = Annotated[int, Interval(ge=1, le=100_000_000)]
_Material = Annotated[str, one_of(*ITU_MATERIALS)]


@dataclass(frozen=True)
class Tracer(Checked, prefix="tracer."):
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

    max_depth: Annotated[int, Interval(ge=0, le=10)] = 3
    bs_rays: _Rays = 2_000_000
    irs_rays: _Rays = 200_000
    diffraction: bool = False
    scattering: Annotated[float, Interval(ge=0, le=1)] = 0.0
    wall_material: _Material = "concrete"
    wall_thickness_m: Positive = 0.3
    ground_material: _Material = "medium_dry_ground"
    transmission: bool = False


@dataclass(frozen=True)
class Link:
    """One source and the targets to trace it to, shape (targets, 3).

    With `diffraction`, this link has it whether or not the tracer's settings ask for it.
    With `fan`, the targets all share one fan of rays, which has no diffuse paths.
    """

    name: str
    source_m: tuple[float, float, float]
    targets_m: FloatArray
    rays: int
    diffraction: bool = False
    fan: bool = False

    def settings(self, tracer: Tracer) -> Tracer:
        """Return the settings that this link is traced with."""
        return replace(tracer, diffraction=tracer.diffraction or self.diffraction)
