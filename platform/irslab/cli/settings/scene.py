"""The `scene.*` settings, and the site that they describe."""

import difflib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Annotated, Any

from annotated_types import Interval

from irslab.arguments import Positive, brief, check
from irslab.errors import SettingError
from irslab.site.frame import LocalFrame, check_on_earth
from irslab.site.options import MapOptions
from irslab.site.pose import Pose
from irslab.site.site import Region, Site, aims_deg, further, surface_setting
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
class _FurtherSurface(DeviceSettings):
    region: Any = None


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
        channels: Your own cascaded taps as a .npz or .mat file (docs/beyond.md), in place of a map,
            of the grids and of the evaluation points.
        lat: The latitude of the origin, in degrees. The origin is the foot of the IRS, unless that
            has offsets. A built-in scene that is moved loses its bearings and its
            `guessed_heights`, as under `scene=custom`; those that you give are kept.
        lon: The longitude of the origin.
        radius_m: Buildings that are farther from the origin are left out; up to 20,000.
        more_irs: Up to 19 further surfaces, as in `[{east_m:40,north_m:-30,bearing_deg:0}]`. Each
            has the keys of `scene.irs` and the hardware of `irs.*`. Its offsets count from the foot
            of the first, whose height it has by default. It may have its own `region`, with the
            keys of `scene.region`; the receivers then lie in all the regions.
    """

    map: str | None = None
    paths: str | None = None
    channels: str | None = None
    lat: float | None = None
    lon: float | None = None
    radius_m: Annotated[float, Interval(gt=0, le=MAX_RADIUS_M)] = 800.0
    irs: DeviceSettings = field(default_factory=lambda: DeviceSettings(height_m=15.0))
    bs: DeviceSettings = field(
        default_factory=lambda: DeviceSettings(east_m=70.78, north_m=227.34, height_m=25.0)
    )
    region: RegionSettings = field(default_factory=lambda: RegionSettings(east_m=95.45))
    more_irs: Annotated[Any, further(Any)] = field(default_factory=list, hash=False)
    insite: InsiteSettings = field(default_factory=InsiteSettings)

    def site(self) -> Site:
        """Return the site. The BS's and the region's offsets are from the foot of the IRS."""
        origin = _geographic("scene", self.lat, self.lon)
        if self.irs.lat is not None or self.irs.lon is not None:
            origin = _geographic("scene.irs", self.irs.lat, self.irs.lon)
        if origin is None and self.map is None:
            raise SettingError("This scene has no place yet. Set scene.lat and scene.lon.")
        irs_m = _locate(self.irs, "scene.irs", origin, (0.0, 0.0))
        bs_m = _locate(self.bs, "scene.bs", origin, irs_m[:2])
        region = _region(self.region, "scene.region", origin, irs_m[:2])
        bs_deg, irs_deg = aims_deg(bs_m, irs_m, region.centre_m)
        more_irs, more_regions = [], []
        for number, values in enumerate(self.more_irs, 1):
            name, own = surface_setting(number), None
            given = with_values(_FurtherSurface(height_m=self.irs.height_m), values, name)
            if given.region is not None:
                like = replace(self.region, lat=None, lon=None, east_m=0.0, north_m=0.0)
                like = with_values(like, given.region, f"{name}.region")
                own = _region(like, f"{name}.region", origin, irs_m[:2])
            place_m = _locate(given, name, origin, irs_m[:2])
            aim_deg = aims_deg(bs_m, place_m, (own or region).centre_m)[1]
            more_irs.append(_pose(given, place_m, aim_deg))
            more_regions.append(own)
        return Site(
            bs=_pose(self.bs, bs_m, bs_deg),
            irs=_pose(self.irs, irs_m, irs_deg),
            region=region,
            more_irs=tuple(more_irs),
            more_regions=tuple(more_regions),
            origin=origin,
            map=None if self.map is None else map_path(self.map),
            radius_m=self.radius_m,
            bs_aims_itself=self.bs.bearing_deg is None,
            **self.map_options(),
        )


def with_values(settings: Any, values: Any, prefix: str) -> Any:
    """Return nested settings with some values replaced, or refuse a wrong key or type."""
    known = {field.name: field.type for field in fields(settings)}
    if not isinstance(values, Mapping):
        raise SettingError(f"{prefix} is {brief(values)}; give a dict of {', '.join(known)}.")
    changes = {}
    for key, value in values.items():
        if key not in known:
            close = difflib.get_close_matches(str(key), list(known), n=1)
            hint = f"Did you mean {close[0]}?" if close else f"Choose from {', '.join(known)}."
            raise SettingError(f"There is no setting '{prefix}.{key}'. {hint}")
        name, old = f"{prefix}.{key}", getattr(settings, key)
        changes[key] = (
            with_values(old, value, name) if is_dataclass(old) else check(name, value, known[key])
        )
    return replace(settings, **changes)


def _locate(
    place: Place, name: str, origin: LocalFrame | None, base_m: tuple[float, float]
) -> tuple[float, float, float]:
    point = _geographic(name, place.lat, place.lon)
    if point is None:
        return base_m[0] + place.east_m, base_m[1] + place.north_m, float(place.height_m)
    if origin is None:
        raise SettingError(f"{name}.lat needs scene.lat and scene.lon to be set too.")
    east_m, north_m = origin.to_local(point.lat, point.lon)
    return east_m, north_m, float(place.height_m)


def _region(
    given: RegionSettings, name: str, origin: LocalFrame | None, base_m: tuple[float, float]
) -> Region:
    sides = ("width_m", "depth_m")
    width_m, depth_m = (check(f"{name}.{x}", getattr(given, x), Positive) for x in sides)
    return Region(_locate(given, name, origin, base_m), width_m, depth_m, given.rotation_deg)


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
