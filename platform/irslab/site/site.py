"""The site: a map, and the BS, the IRS and the region of interest placed on it."""

from dataclasses import dataclass, field, replace
from itertools import zip_longest
from pathlib import Path
from typing import Annotated, Any, ClassVar

import numpy as np
from annotated_types import Interval
from numpy.typing import ArrayLike

from irslab.arguments import Checked, Count, Positive, With, brief, check, checked
from irslab.arrays import BoolArray, FloatArray
from irslab.errors import SettingError
from irslab.site.frame import LocalFrame
from irslab.site.mitsuba.files import is_scene_xml
from irslab.site.options import MapOptions
from irslab.site.pose import Point, Pose, bearing_between, bearing_deg

# The real root of x³ = x + 1. Its powers spread points over a square more evenly than random ones.
_PLASTIC_NUMBER = 1.324717957244746
MAX_SURFACES = 20


@dataclass(frozen=True)
class Region(Checked, prefix="scene.region."):
    """The rectangle to cover, at the receivers' height.

    Attributes:
        centre_m: East, north and height.
        width_m: Side from west to east, before rotation.
        depth_m: Side from south to north, before rotation.
        rotation_deg: Clockwise turn, seen from above.
    """

    centre_m: Point
    width_m: Positive = 30.0
    depth_m: Positive = 30.0
    rotation_deg: float = 0.0

    @checked
    def grid(self, side: Count) -> FloatArray:
        """Return the cell centres of a K0×K0 grid, row by row from the south-west; shape (K, 3)."""
        centres = (np.arange(side) + 0.5) / side
        return self._place(np.stack(np.meshgrid(centres, centres), axis=-1).reshape(-1, 2))

    @checked
    def scatter(self, count: Annotated[int, Interval(ge=0)]) -> FloatArray:
        """Return evenly scattered points that depend on no seed, shape (count, 3)."""
        steps = np.arange(1, count + 1)[:, None] / _PLASTIC_NUMBER ** np.array([1, 2])
        return self._place((0.5 + steps) % 1)

    def corners(self) -> FloatArray:
        """Return the four corners in order, shape (4, 3)."""
        return self._place(np.array([[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]]))

    def holds(self, points_m: FloatArray) -> BoolArray:
        """Return which points (n, 3) lie in the rectangle, seen from above."""
        offsets = np.subtract(points_m, self.centre_m) @ self._axes.T
        return np.all(np.abs(offsets) <= np.add([self.width_m, self.depth_m], 1e-6) / 2, axis=1)

    @property
    def _axes(self) -> FloatArray:
        cos, sin = np.cos(np.radians(self.rotation_deg)), np.sin(np.radians(self.rotation_deg))
        return np.array([[cos, -sin, 0], [sin, cos, 0]])

    def _place(self, unit_square: FloatArray) -> FloatArray:
        offsets = (unit_square - 0.5) * [self.width_m, self.depth_m]
        return np.add(self.centre_m, offsets @ self._axes)


def further(item: Any) -> With:
    """In `Annotated`: a value of the annotation `item` for each further surface."""

    def convert(name: str, value: Any) -> tuple[Any, ...]:
        value = () if value is None else value
        if not isinstance(value, list | tuple) or len(value) >= MAX_SURFACES:
            raise SettingError(
                f"{name} is {brief(value)}; give a list with an entry for each further surface, "
                f"up to {MAX_SURFACES - 1}."
            )
        return tuple(check(f"{name}.{k}", each, item) for k, each in enumerate(value))

    return With(convert)


def surface_setting(number: int) -> str:
    """Return the setting that places a surface. They count from 0."""
    return f"scene.more_irs.{number - 1}" if number else "scene.irs"


def surface_name(number: int) -> str:
    """Return what a message calls a surface, after "the"."""
    ordinal = {1: "second", 2: "third"}.get(number, f"{number + 1}th")
    return f"{ordinal} IRS ({surface_setting(number)})" if number else "IRS"


@dataclass(frozen=True)
class Site(MapOptions):
    """The devices and the region on a map, in metres east and north of the origin.

    The third coordinate of a position is its height above the ground beneath it. The keyword
    arguments `terrain`, `height_field` and so on are the `scene.*` settings of those names.

    Attributes:
        bs: The base station.
        irs: The centre of the surface.
        region: Where the receivers are.
        origin: The latitude and longitude of (0, 0), normally the foot of the IRS. None for a
            Sionna scene, which has its own coordinates.
        map: A file of buildings, or a Sionna scene. With None, shipped paths or a fetched map
            are used.
        radius_m: Buildings farther than this from the origin are left out.
        bs_aims_itself: The BS was given no bearing, so its pose is only a default.
        more_irs: The centres of further surfaces, up to 19.
        more_regions: For each of those a region of its own, or None if it serves `region`.
    """

    how_to_get: ClassVar[str] = "Get one from irslab.read_site or irslab.builtin_site."

    bs: Pose
    irs: Pose
    region: Region
    origin: LocalFrame | None = None
    map: Path | None = None
    radius_m: Positive = 800.0
    bs_aims_itself: bool = field(default=False, kw_only=True, repr=False, compare=False)
    more_irs: Annotated[tuple[Pose, ...], further(Pose)] = field(default=(), kw_only=True)
    more_regions: Annotated[tuple[Region | None, ...], further(Region | None)] = field(
        default=(), kw_only=True
    )
    # The built-in site that this one is a copy of, until it is moved.
    _home: "Site | None" = field(default=None, kw_only=True, repr=False, compare=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self._home, Site) and is_moved(self._home, self.origin, self.map):
            self._leave(self._home)
        # A region goes when its surface does.
        own = [region for _, region in zip_longest(self.more_irs, self.more_regions)]
        vars(self).update(more_regions=tuple(own[: len(self.more_irs)]))

    @property
    def surfaces(self) -> list[tuple[Pose, Region]]:
        """Each surface with the region that it serves."""
        regions = (each or self.region for each in (None, *self.more_regions))
        return list(zip((self.irs, *self.more_irs), regions, strict=True))

    @property
    def regions(self) -> list[Region]:
        """The distinct regions of all the surfaces."""
        distinct = {region.corners().tobytes(): region for _, region in self.surfaces}
        return list(distinct.values())

    def grid(self, side: int) -> FloatArray:
        """Return a K0×K0 grid in each region, shape (K, 3)."""
        return np.vstack([region.grid(side) for region in self.regions])

    @checked
    def scatter(self, count: Annotated[int, Interval(ge=0)]) -> FloatArray:
        """Return scattered points, which the regions share by their areas; shape (count, 3)."""
        areas_m2 = np.cumsum([0, *(each.width_m * each.depth_m for each in self.regions)])
        counts = np.diff(np.rint(count * areas_m2 / areas_m2[-1])).astype(int)
        return np.vstack(list(map(Region.scatter, self.regions, counts)))

    def _leave(self, home: "Site") -> None:
        """Drop what held only at home. `is` tells what was copied from an equal, given value."""
        own = vars(self)
        bs_deg, irs_deg = aims_deg(self.bs.position_m, self.irs.position_m, self.region.centre_m)
        if self.bs.bearing_deg is home.bs.bearing_deg:
            own.update(bs=replace(self.bs, bearing_deg=bs_deg), bs_aims_itself=True)
        if self.irs.bearing_deg is home.irs.bearing_deg:
            own.update(irs=replace(self.irs, bearing_deg=irs_deg))
        if self.guessed_heights is home.guessed_heights:
            own.update(guessed_heights=MapOptions.guessed_heights)
        own.update(_home=None)


def is_moved(home: Site, origin: LocalFrame | None, map_file: Path | None) -> bool:
    """Tell whether a place is not a site's. A Mitsuba scene is a place, whatever its origin."""
    return map_file != home.map if map_file and is_scene_xml(map_file) else origin != home.origin


def aims_deg(bs_m: ArrayLike, irs_m: ArrayLike, centre_m: ArrayLike) -> tuple[float, float]:
    """Return the bearings of a BS that faces the IRS, and of an IRS that faces it and a region."""
    to_bs, to_region = (np.subtract(point, irs_m)[:2] for point in (bs_m, centre_m))
    return bearing_deg(*-to_bs), bearing_between(to_bs, to_region)
