"""Mistakes in a site that show before any ray is traced."""

import numpy as np
import shapely

from irslab.arrays import FloatArray
from irslab.errors import SiteError
from irslab.site.buildings import Building, BuildingMap
from irslab.site.obstacles import crossed_storeys
from irslab.site.pose import bearing_deg, compass_word
from irslab.site.site import Site, surface_name, surface_setting

IF_INDOORS = "If it is meant to be indoors, set tracer.transmission=true."
_CLEARANCE_M = 1.0


def check_layout(site: Site) -> None:
    """Refuse devices that are underground, on top of each other or beyond the map's radius."""
    places = {"BS": np.array([site.bs.position_m])}
    for number, (irs, _) in enumerate(site.surfaces):
        name, setting = surface_name(number), surface_setting(number) if number else "scene.bs"
        for other, position_m in places.items():
            if np.linalg.norm(position_m - irs.position_m) < 0.1:
                raise SiteError(
                    f"The {other} and the {name} are in the same place. Set {setting}.east_m or "
                    "north_m."
                )
        places[name] = np.array([irs.position_m])
    for number, region in enumerate((site.region, *site.more_regions)):
        if region:
            places[region_name(site, number)] = region.corners()
    check_on_the_map(site, places)


def region_name(site: Site, number: int) -> str:
    """Return what a message calls the region of a surface, after "the"."""
    is_own = number and site.more_regions[number - 1]
    return f"region of the {surface_name(number)}" if is_own else "region"


def check_on_the_map(site: Site, places: dict[str, FloatArray]) -> None:
    """Refuse named points (n, 3) that are underground or beyond the radius of the site's map."""
    if site.origin is None:
        return
    for name, points in places.items():
        if points[0, 2] <= 0:
            setting = f"scene.{name.lower()}.height_m" if name.isalpha() else "it a height_m"
            raise SiteError(f"The {name} is at or below the ground. Give {setting} above 0.")
        reach_m = np.hypot(points[:, 0], points[:, 1]).max()
        if reach_m > site.radius_m:
            raise SiteError(
                f"The {name} is {reach_m:,.0f} m from scene.lat, scene.lon, but buildings are read "
                f"only within {site.radius_m:,.0f} m. Move it closer, raise scene.radius_m, "
                "or check that no lat and lon are swapped."
            )


def check_outdoors(site: Site, buildings: BuildingMap) -> None:
    """Refuse a BS or an IRS inside a building, unless both are in one, and say the way out.

    The site's positions have their z, not their heights.
    """
    for number, (irs, _) in enumerate(site.surfaces):
        poses = {surface_name(number): irs, "BS": site.bs}
        inside = buildings.containing(np.array([pose.position_m for pose in poses.values()]))
        for (name, pose), building in zip(poses.items(), inside, strict=True):
            if building is not None and inside[0] is not inside[1]:
                raise inside_building(name, pose.position_m, building, buildings)


def inside_building(
    name: str, position_m: tuple[float, float, float], building: Building, buildings: BuildingMap
) -> SiteError:
    """Return the error for a device that is inside a building, with the way out."""
    east, north = _way_out(position_m, building, buildings)
    guess = " by a guess" if building.height_source == "guessed" else ""
    return SiteError(
        f"The {name} is inside building {building.id}, which is {building.height_m:g} m "
        f"high{guess}. Move it {np.hypot(east, north) + _CLEARANCE_M:.1f} m "
        f"{compass_word(bearing_deg(east, north))}, or above the roof. {IF_INDOORS}"
    )


def guesses_in_the_way(site: Site, number: int, buildings: BuildingMap) -> str:
    """Return a sentence on the buildings with guessed heights on a surface's two sight lines."""
    guessed = [each for each in buildings.buildings if each.height_source == "guessed"]
    irs, region = site.surfaces[number]
    line = np.array([site.bs.position_m, irs.position_m, region.centre_m])
    spans_m = np.array([[each.bottom_m, each.top_m] for each in guessed])
    (crossed,) = crossed_storeys([line], [each.footprint for each in guessed], spans_m)
    named = [f"{guessed[k].id} ({guessed[k].height_m:g} m)" for k in sorted(crossed)[:8]]
    return f"Guessed heights block a sight line: check {', '.join(named)}." if named else ""


def _way_out(
    position_m: tuple[float, float, float], building: Building, buildings: BuildingMap
) -> tuple[float, float]:
    """Return the shortest step to open air; a wall shared with a neighbour is no way out."""
    point = shapely.Point(position_m[:2])
    reach_m = 200 + building.footprint.boundary.distance(point)
    block = shapely.union_all(
        [
            other.footprint.buffer(0.05)
            for other in buildings.buildings
            if other.bottom_m <= position_m[2] <= other.top_m
            and other.footprint.distance(point) < reach_m
        ]
    )
    start, end = shapely.shortest_line(point, block.boundary).coords
    return end[0] - start[0], end[1] - start[1]
