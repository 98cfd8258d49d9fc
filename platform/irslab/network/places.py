"""Where the masts and the points of a prediction are, and whether they can be there."""

import logging
from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely

from irslab.arrays import BoolArray, FloatArray, IntArray
from irslab.errors import InputError, SettingError, SiteError
from irslab.network.street.corridors import Surroundings
from irslab.site.checks import IF_INDOORS, inside_building
from irslab.site.ground import above, check_known
from irslab.site.mapped import MappedSite
from irslab.site.mesh_scene import MeshScene
from irslab.site.terrain.surface import Terrain

logger = logging.getLogger(__name__)

# Of a phone in the hand.
HEIGHT_M = 1.5
MAX_POINTS = 1_000_000
# Beyond this the Earth's curvature matters, which the model leaves out.
MAX_REACH_M = 20_000.0
# The grid reaches this far past the masts, and past the last buildings.
_ABOUT_MASTS_M, _ABOUT_BUILDINGS_M = 150.0, 30.0
_WAYS_OUT = np.array([[np.sin(turn), np.cos(turn), 0] for turn in np.arange(8) * np.pi / 4])


def plan_m(site: MappedSite, table: pd.DataFrame, what: str) -> FloatArray:
    """Return the east and north (n, 2) of a table that has lat and lon, or east_m and north_m."""
    if table.lat.isna().all():
        return table[["east_m", "north_m"]].to_numpy(float)
    if site.origin is None:
        raise SettingError(
            f"{what} has latitudes, but the scene has no place on Earth. Set scene.lat and "
            "scene.lon, or give east_m and north_m."
        )
    return np.column_stack(site.origin.to_local(table.lat.to_numpy(), table.lon.to_numpy()))


def refuse_elsewhere(site: MappedSite, places_m: FloatArray, what: str, remedy: str) -> SiteError:
    """Return the error for places that are far from the site, and say if they look swapped."""
    nearest_m = places_m[np.hypot(*places_m.T[:2]).argmin(), :2]
    where = f"{np.hypot(*nearest_m):,.0f} m from the scene's origin"
    if site.origin is not None:
        lat, lon = site.origin.to_geographic(*nearest_m)
        where = f"at latitude {lat:.5f}, longitude {lon:.5f}, {where}"
        is_far = np.hypot(*nearest_m) > MAX_REACH_M
        if is_far and abs(lon) <= 90 and np.hypot(*site.origin.to_local(lon, lat)) < MAX_REACH_M:
            remedy = "Latitude and longitude look swapped: exchange those columns."
    return SiteError(f"{what} is {where}. {remedy}")


def is_on_the_map(site: MappedSite, surroundings: Surroundings, places_m: FloatArray) -> BoolArray:
    """Return which places are where the buildings are known."""
    if isinstance(surroundings.ground, MeshScene):
        low, high = surroundings.ground.bounds_m
        reach_m = np.maximum(low - places_m[:, :2], places_m[:, :2] - high).max(axis=1)
        return reach_m <= _ABOUT_MASTS_M
    return np.hypot(*places_m.T[:2]) <= site.radius_m


def mount(
    site: MappedSite, names: Sequence[str], places_m: FloatArray, through_walls: bool
) -> FloatArray:
    """Return the masts' positions with their z, unless one is off the map or inside a building."""
    surroundings = Surroundings.of(site)
    buildings, ground = surroundings.buildings, surroundings.ground
    for index in np.flatnonzero(~is_on_the_map(site, surroundings, places_m)).tolist():
        remedy = "Correct its position, or move scene.lat and scene.lon or raise scene.radius_m."
        what = f"The mast of sector '{names[index]}' is off the map: it"
        raise refuse_elsewhere(site, places_m[[index]], what, remedy)
    if isinstance(ground, Terrain) and site.origin:
        check_known(ground, site.origin, "mast of a sector", places_m)
    positions_m = above(ground, places_m)
    is_buried = surroundings.is_indoors(positions_m) & (not through_walls)
    for index in np.flatnonzero(is_buried).tolist():
        name, position_m = f"mast of sector '{names[index]}'", positions_m[index]
        if buildings and (host := buildings.containing(position_m)[0]):
            raise inside_building(name, tuple(position_m), host, buildings)
        if not is_a_room(surroundings, position_m[2]):
            raise SiteError(
                f"The {name} is inside a building of the scene. Move it into the open, or above "
                f"the roof. {IF_INDOORS}"
            )
    return positions_m


def is_a_room(surroundings: Surroundings, z_m: float) -> bool:
    """Tell whether a scene is an interior: a mesh with a roof over nearly all of it."""
    if not isinstance(surroundings.ground, MeshScene):
        return False
    east_m, north_m = np.linspace(*surroundings.ground.bounds_m, 12)[1:-1].T
    probes_m = np.stack(np.meshgrid(east_m, north_m, z_m), axis=-1).reshape(-1, 3)
    return bool(surroundings.is_indoors(probes_m).mean() > 0.8)


def listed_points(site: MappedSite, table: pd.DataFrame) -> FloatArray:
    """Return the east, north and height of a user's points."""
    places_m = plan_m(site, table, "predict.points")
    if (far := np.hypot(*places_m.T) > MAX_REACH_M).any():
        remedy = f"Levels are predicted within {MAX_REACH_M:,.0f} m. Correct it, or leave it out."
        what = f"Point {far.argmax()} of predict.points"
        raise refuse_elsewhere(site, places_m[[far.argmax()]], what, remedy)
    if off := int(np.sum(~is_on_the_map(site, Surroundings.of(site), places_m))):
        logger.warning(
            "%s of the points are beyond the map or scene.radius_m, where no building is known.",
            f"{off:,}",
        )
    return np.column_stack([places_m, table.height_m.fillna(HEIGHT_M)])


def extent(site: MappedSite, masts_m: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the south-west and north-east corners of a box about the buildings and the masts."""
    surroundings = Surroundings.of(site)
    if isinstance(surroundings.ground, MeshScene):
        return surroundings.ground.bounds_m
    assert surroundings.buildings is not None
    boxes = [each.footprint.envelope for each in surroundings.buildings.buildings]
    outlines = [box.buffer(_ABOUT_BUILDINGS_M) for box in boxes]
    about = shapely.buffer(shapely.points(masts_m[:, :2]), _ABOUT_MASTS_M)
    bounds = shapely.total_bounds([*outlines, *about]).clip(-site.radius_m, site.radius_m)
    return bounds[:2], bounds[2:]


def grid(site: MappedSite, masts_m: FloatArray, cell_m: float) -> FloatArray:
    """Return the east, north and height of the cells about the buildings and the masts.

    They are outdoors or, if every mast is indoors, indoors.
    """
    surroundings, (low, high) = Surroundings.of(site), extent(site, masts_m)
    if (count := np.prod((high - low) / cell_m)) > MAX_POINTS:
        raise SettingError(
            f"The grid would have {count:,.0f} cells, and the limit is {MAX_POINTS:,}. Raise "
            "predict.cell_m, or lower scene.radius_m."
        )
    east_m, north_m = (
        cell_m * (np.arange(*ends) + 0.5) for ends in zip(low // cell_m, high / cell_m, strict=True)
    )
    places_m = np.stack(np.meshgrid(east_m, north_m, HEIGHT_M), axis=-1).reshape(-1, 3)
    places_m = places_m[is_on_the_map(site, surroundings, places_m)]
    indoors = surroundings.is_indoors(above(surroundings.ground, places_m))
    if not len(places_m := places_m[indoors == surroundings.is_indoors(masts_m).all()]):
        raise InputError(f"No cell of {cell_m:g} m is in the open. Lower predict.cell_m.")
    return places_m


def ways_out(
    surroundings: Surroundings, points_m: FloatArray, reach_m: float
) -> tuple[IntArray, FloatArray]:
    """Return the first open spots in eight directions from points (n, 3) indoors, nearest first.

    Returns:
        The point that each spot is of, and the spot, which has that point's height.
    """
    point, way = np.divmod(np.arange(len(points_m) * len(_WAYS_OUT)), len(_WAYS_OUT))
    heights_m = points_m - above(surroundings.ground, points_m * [1, 1, 0]) * [0, 0, 1]
    found, spots_m, step_m = [point[:0]], [points_m[:0]], 2.0
    while len(point) and step_m <= reach_m:
        tried_m = above(surroundings.ground, heights_m[point] + step_m * _WAYS_OUT[way])
        is_out = ~surroundings.is_indoors(tried_m)
        found.append(point[is_out])
        spots_m.append(tried_m[is_out])
        point, way, step_m = point[~is_out], way[~is_out], step_m + max(2.0, step_m / 8)
    return np.concatenate(found), np.concatenate(spots_m)
