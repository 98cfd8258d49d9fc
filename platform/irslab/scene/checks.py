"""Mistakes in a site that show before any ray is traced."""

import numpy as np
import shapely

from irslab.errors import SiteError
from irslab.maps.buildings import Building, BuildingMap
from irslab.scene.pose import bearing_deg, compass_word
from irslab.scene.site import Site

_CLEARANCE_M = 1.0


def check_layout(site: Site) -> None:
    """Refuse devices that are underground, on top of each other or beyond the map's radius."""
    if np.linalg.norm(np.subtract(site.bs.position_m, site.irs.position_m)) < 0.1:
        raise SiteError("The BS and the IRS are in the same place. Set scene.bs.east_m or north_m.")
    if site.origin is None:
        return
    places = {
        "BS": np.array([site.bs.position_m]),
        "IRS": np.array([site.irs.position_m]),
        "region": site.region.corners(),
    }
    for name, points in places.items():
        if points[0, 2] <= 0:
            raise SiteError(
                f"The {name} is at or below the ground. Give scene.{name.lower()}.height_m above 0."
            )
        reach_m = np.hypot(points[:, 0], points[:, 1]).max()
        if reach_m > site.radius_m:
            raise SiteError(
                f"The {name} is {reach_m:,.0f} m from scene.lat, scene.lon, but buildings are read "
                f"only within {site.radius_m:,.0f} m. Move it closer or raise scene.radius_m."
            )


def check_outdoors(site: Site, buildings: BuildingMap) -> None:
    """Refuse a BS or an IRS inside a building, and say which way leads out."""
    for name, pose in (("IRS", site.irs), ("BS", site.bs)):
        building = buildings.containing(np.array([pose.position_m]))[0]
        if building is not None:
            east, north = _way_out(pose.position_m, building, buildings)
            raise SiteError(
                f"The {name} is inside building {building.id}, which is {building.height_m:g} m "
                f"high. Move it {np.hypot(east, north) + _CLEARANCE_M:.1f} m "
                f"{compass_word(bearing_deg(east, north))}, or above the roof."
            )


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
            if other.min_height_m <= position_m[2] <= other.height_m
            and other.footprint.distance(point) < reach_m
        ]
    )
    start, end = shapely.shortest_line(point, block.boundary).coords
    return end[0] - start[0], end[1] - start[1]
