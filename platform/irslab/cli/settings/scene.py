"""The `scene.*` settings, and the site that they describe."""

from dataclasses import dataclass, field
from typing import Annotated

from annotated_types import Interval

from irslab.errors import SettingError
from irslab.site.frame import LocalFrame, check_on_earth
from irslab.site.options import MapOptions
from irslab.site.pose import Pose
from irslab.site.site import Region, Site, aims_deg
from irslab.site.sources import map_path

MAX_RADIUS_M = 20_000.0


@dataclass(frozen=True)
class Place:
    """A point by latitude and longitude if they are set, and otherwise by offsets.

    Attributes:
        lat: Its latitude in degrees, in place of the offsets. For the IRS, `lat` and `lon` replace
            `scene.lat` and `scene.lon`.
        lon: Its longitude.
        east_m: Its offset to the east. The IRS counts from `scene.lat` and `scene.lon`, or in a
            Mitsuba scene's own axes. The BS and the region's centre count from the foot of the IRS.
        north_m: Its offset to the north.
        height_m: Its height above the ground under it.
    """

    lat: float | None = None
    lon: float | None = None
    east_m: float = 0.0
    north_m: float = 0.0
    height_m: float = 1.5


@dataclass(frozen=True)
class DeviceSettings(Place):
    """A device. With no bearing it faces the other devices.

    Attributes:
        bearing_deg: The way that it faces, clockwise from north. With None, the BS faces the IRS,
            and the IRS faces halfway between the BS and the region.
        tilt_deg: How far it is tilted downward.
    """

    bearing_deg: float | None = None
    tilt_deg: float = 0.0


@dataclass(frozen=True)
class RegionSettings(Place):
    """The rectangle to cover.

    Attributes:
        width_m: Its size from west to east.
        depth_m: Its size from south to north.
        rotation_deg: How far it is then turned clockwise.
    """

    width_m: float = 30.0
    depth_m: float = 30.0
    rotation_deg: float = 0.0


@dataclass(frozen=True)
class InsiteSettings:
    """What Wireless InSite's path files do not say.

    Attributes:
        carrier_hz: The carrier of paths from Wireless InSite, whose files do not state it.
        bearing_deg: The way that their surface faces, clockwise from north.
        tilt_deg: How far it is tilted downward.
    """

    carrier_hz: float = 60e9
    bearing_deg: float = 180.0
    tilt_deg: float = 0.0


@dataclass(frozen=True)
class SceneSettings(MapOptions):
    """A site. The defaults are the paper's geometry, not yet placed on any map.

    Attributes:
        map: A file of buildings (docs/maps.md), a Mitsuba scene, or "sionna:NAME" for one of
            Sionna's scenes. By default, the map that `fetch_map` stored, or else the shipped paths.
        paths: The paths of another tracer (docs/other-tracers.md), in place of a map and of all
            positions.
        lat: The latitude of the origin, in degrees. The origin is the foot of the IRS, unless that
            has offsets. A built-in scene that is moved loses its bearings and its
            `guessed_heights`, as under `scene=custom`; those that you give are kept.
        lon: The longitude of the origin.
        radius_m: Buildings that are farther from the origin are left out; up to 20,000.
    """

    map: str | None = None
    paths: str | None = None
    lat: float | None = None
    lon: float | None = None
    radius_m: Annotated[float, Interval(gt=0, le=MAX_RADIUS_M)] = 800.0
    irs: DeviceSettings = field(default_factory=lambda: DeviceSettings(height_m=15.0))
    bs: DeviceSettings = field(
        default_factory=lambda: DeviceSettings(east_m=70.78, north_m=227.34, height_m=25.0)
    )
    region: RegionSettings = field(default_factory=lambda: RegionSettings(east_m=95.45))
    insite: InsiteSettings = field(default_factory=InsiteSettings)

    def site(self) -> Site:
        """Return the site. The BS's and the region's offsets are from the foot of the IRS."""
        origin = _geographic("scene", self.lat, self.lon)
        if self.irs.lat is not None or self.irs.lon is not None:
            origin = _geographic("scene.irs", self.irs.lat, self.irs.lon)
        if origin is None and self.map is None:
            raise SettingError("This scene has no place yet. Set scene.lat and scene.lon.")
        irs_m = self._locate("irs", origin, (0.0, 0.0))
        bs_m = self._locate("bs", origin, irs_m[:2])
        centre_m = self._locate("region", origin, irs_m[:2])
        bs_deg, irs_deg = aims_deg(bs_m, irs_m, centre_m)
        region = self.region
        return Site(
            bs=_pose(self.bs, bs_m, bs_deg),
            irs=_pose(self.irs, irs_m, irs_deg),
            region=Region(centre_m, region.width_m, region.depth_m, region.rotation_deg),
            origin=origin,
            map=None if self.map is None else map_path(self.map),
            radius_m=self.radius_m,
            bs_aims_itself=self.bs.bearing_deg is None,
            **self.map_options(),
        )

    def _locate(
        self, name: str, origin: LocalFrame | None, base_m: tuple[float, float]
    ) -> tuple[float, float, float]:
        place: Place = getattr(self, name)
        point = _geographic(f"scene.{name}", place.lat, place.lon)
        if point is None:
            return base_m[0] + place.east_m, base_m[1] + place.north_m, float(place.height_m)
        if origin is None:
            raise SettingError(f"scene.{name}.lat needs scene.lat and scene.lon to be set too.")
        east_m, north_m = origin.to_local(point.lat, point.lon)
        return east_m, north_m, float(place.height_m)


def _geographic(prefix: str, lat: float | None, lon: float | None) -> LocalFrame | None:
    if lat is None and lon is None:
        return None
    if lat is None or lon is None:
        raise SettingError(f"Set both {prefix}.lat and {prefix}.lon, or neither.")
    check_on_earth(lat, lon, prefix)
    return LocalFrame(lat, lon)


def _pose(device: DeviceSettings, position_m: tuple[float, float, float], aim_deg: float) -> Pose:
    bearing = aim_deg if device.bearing_deg is None else device.bearing_deg
    return Pose(position_m, bearing, device.tilt_deg)
