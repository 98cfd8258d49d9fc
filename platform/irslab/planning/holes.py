"""The BS's own coverage, the holes in it, and the squares of those that are worth serving."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy
import shapely

from irslab.arrays import BoolArray, FloatArray, IntArray
from irslab.errors import SettingError
from irslab.planning.candidates import PLACE_COLUMNS, positions_m
from irslab.planning.estimate import estimate
from irslab.planning.planner import Planner, batches
from irslab.planning.ranking import Fed, serving
from irslab.planning.search import MAX_CELLS
from irslab.planning.zones import Placed, Zone, surface_gains, trace_zones
from irslab.site.site import Region
from irslab.study.receivers import SAMPLE_SIDE
from irslab.units import from_db, to_db

logger = logging.getLogger(__name__)

# A surface fills a hole if its own link is this far over the direct one.
FILLS_DB = 6.0
_PATHS_PER_CELL = 24
# The cells that no ray reached share the rays that the path solver spends on this many targets.
_SOLVED_TARGETS = 6
_LEAST_RAYS = 20_000
_SOLVER_BATCH = 200
# A square is worth serving if this much of it is in a hole; the rest may be buildings.
_WEAK_SHARE = 0.4
# Beyond those wanted, this many squares may turn out not to be holes.
_SPARE_SQUARES = 4


@dataclass(frozen=True, eq=False)
class Cells:
    """Square cells whose centres are in the open.

    Attributes:
        side_m: The side of a cell.
        points_m: Their centres (east, north, z), shape (cells, 3).
        direct: The power gain from the BS alone; 0 where no path was found.
        solved: Which of them had no path, so that the path solver gave their gain. Outdoors, only
            pure rays leave any.
    """

    side_m: float
    points_m: FloatArray
    direct: FloatArray
    solved: BoolArray

    @property
    def places(self) -> tuple[IntArray, ...]:
        """Each cell's column and row in `image`."""
        plan = self.points_m[:, :2]
        return tuple(np.rint((plan - plan.min(axis=0, initial=np.inf)) / self.side_m).astype(int).T)

    def image(self, values: FloatArray | BoolArray) -> FloatArray:
        """Return the cells' values on their grid, with zeros between them."""
        image = np.zeros([index.max(initial=0) + 1 for index in self.places])
        image[self.places] = values
        return image


def map_cells(planner: Planner, area: shapely.Geometry, side_m: float) -> Cells:
    """Trace the BS, with diffraction, to the outdoor cells of an area."""
    if area.area / side_m**2 > MAX_CELLS:
        raise SettingError(
            f"The coverage map would have over {MAX_CELLS:,} cells. Raise place.cell_m, or lower "
            "place.radius_m."
        )
    town, (low, high) = planner.town, np.reshape(area.bounds, (2, 2)) // side_m
    columns, rows = (side_m * (np.arange(low[k], high[k] + 1) + 0.5) for k in (0, 1))
    grid = np.meshgrid(columns, rows, town.site.region.centre_m[2])
    points_m = np.stack(grid, axis=-1).reshape(-1, 3)
    inside = shapely.contains_xy(area, *points_m.T[:2]) & town.on_the_map(points_m)
    points_m = town.above(points_m[inside])
    points_m = points_m[town.is_open(points_m)]
    logger.info("Mapping the BS's coverage in %s cells.", f"{len(points_m):,}")
    direct = np.zeros(len(points_m))
    for some in batches(len(points_m), _PATHS_PER_CELL):
        rays = planner.rays_from_bs(points_m[some], _PATHS_PER_CELL, diffraction=True)
        direct[some] = planner.gains_of(rays, points_m[some])
    if count := int((empty := direct == 0).sum()):
        logger.info("Giving the path solver the %s cells that no ray reached.", f"{count:,}")
        most = planner.tracing.tracer.bs_rays
        each = min(max(_SOLVED_TARGETS * most // count, _LEAST_RAYS), most)
        batch = min(10 * most // each, _SOLVER_BATCH)
        direct[empty] = planner.direct_gains(points_m[empty], each, batch=batch)
    return Cells(side_m, points_m, direct, empty)


def find_holes(cells: Cells, threshold: float) -> tuple[IntArray, pd.DataFrame]:
    """Return each cell's hole, or 0, and a row for each hole, numbered from 1 by falling area.

    A hole is a set of cells under the threshold that are joined by their sides.
    """
    labels = scipy.ndimage.label(cells.image(cells.direct < threshold))[0][cells.places]
    sizes = np.bincount(labels, minlength=1)[1:]
    hole = np.append(0, np.argsort(np.argsort(-sizes, kind="stable")) + 1)[labels]
    rows = []
    for number in range(1, len(sizes) + 1):
        plan, gains = cells.points_m[hole == number, :2], cells.direct[hole == number]
        corners = (plan[:, None] + [[-cells.side_m / 2], [cells.side_m / 2]]).round(6)
        outline = shapely.union_all(shapely.box(*corners.reshape(-1, 4).T)).simplify(0)
        area_m2 = len(plan) * cells.side_m**2
        rows.append([number, area_m2, to_db(np.median(gains)), np.mean(gains == 0), outline])
    return hole, pd.DataFrame(
        rows, columns=["hole", "area_m2", "median_db", "no_path_share", "outline"]
    )


def weak_squares(planner: Planner, cells: Cells, gains: FloatArray) -> pd.DataFrame:
    """Return squares that do not overlap, each with its centre and the share of it that is weak."""
    side_m, threshold = planner.search.region_m, planner.search.threshold
    window = np.ones([2 * int(side_m / cells.side_m / 2) + 1] * 2)
    weak, outdoors, total = (
        scipy.ndimage.convolve(cells.image(each), window, mode="constant")[cells.places]
        for each in (gains < threshold, np.ones(len(gains)), gains)
    )
    fits = (gains < threshold) & (weak >= _WEAK_SHARE * window.size)
    fits &= (total < threshold * outdoors) & planner.town.on_the_map(cells.points_m, side_m)
    free, chosen = cells.image(fits), []
    places, reach = np.transpose(cells.places), int(np.ceil(side_m / cells.side_m))
    for index in np.lexsort((total, -weak)):
        if free[tuple(places[index])]:
            chosen.append(index)
            free[tuple(slice(max(k - reach + 1, 0), k + reach) for k in places[index])] = 0
    squares = pd.DataFrame(cells.points_m[chosen], columns=PLACE_COLUMNS)
    return squares.assign(weak_share=weak[chosen] / window.size)


def pair_squares(planner: Planner, fed: Fed, squares: pd.DataFrame) -> pd.DataFrame:
    """Estimate each `mount`'s `gain` at each `square`'s centre. Return the best pairs, best first.

    A pair is kept if it is the best of its square or of its mount.
    """
    logger.info("Pairing %s mounts with %d squares.", f"{len(fed.mounts):,}", len(squares))
    rays, side_m = planner.tracing.tracer.irs_rays // 20, planner.search.region_m
    best = pd.DataFrame({"square": [0], "mount": [0], "gain": [0.0]})
    for block in fed.blocks():
        for square, mount, serves in serving(planner, block.mounts, positions_m(squares), rays):
            ends = block.mounts.iloc[mount], block.feeds[mount], serves[:, None]
            gain = estimate(planner.equipment, *ends, np.zeros(1), side_m).gain
            new = pd.DataFrame({"square": square, "mount": gain.index, "gain": gain.to_numpy()})
            pairs = pd.concat([best, new], ignore_index=True)
            pairs = pairs[pairs.gain > 0].sort_values("gain", ascending=False, kind="stable")
            best = pairs[~pairs.square.duplicated() | ~pairs.mount.duplicated()]
    return best


def promising_zones(
    planner: Planner,
    squares: pd.DataFrame,
    pairs: pd.DataFrame,
    count: int,
    earlier: Sequence[Placed],
) -> list[Zone]:
    """Return up to `count` squares that the path solver, which misses fewer paths, finds weak.

    Those come first whose best mounts are at different places.
    """
    town, search, candidates = planner.town, planner.search, planner.candidates
    tries = count + _SPARE_SQUARES
    squares = squares.join(pairs.drop_duplicates("square").set_index("square"), how="inner")
    # An estimate from one point can be a few decibels low.
    squares = squares[squares.gain > search.threshold / 4]
    promise = squares.weak_share * np.log1p(squares.gain / search.threshold)
    squares = squares.iloc[np.argsort(-promise.to_numpy(), kind="stable")]
    mounts = candidates.mounts.loc[squares.mount].set_index(squares.index)
    free = candidates.away_from(mounts, [each.pose for each in earlier])
    order = free.index[candidates.first_at_each_place(free, tries)].append(squares.index)
    regions: list[Region] = []
    logger.info("Checking the most promising squares with the path solver.")
    for square in squares.loc[order.unique()[:tries]].itertuples():
        centre_m = square.east_m, square.north_m, town.site.region.centre_m[2]
        region = Region(centre_m, search.region_m, search.region_m)
        gains = planner.direct_gains(town.receivers(region.grid(SAMPLE_SIDE)))
        if len(gains) and np.median(gains) < search.threshold and gains.mean() < square.gain:
            regions.append(region)
        if len(regions) == count:
            break
    zones = trace_zones(planner, regions)
    if earlier:
        zones = [
            x.after(surface_gains(planner, earlier, x.points_m), search.threshold) for x in zones
        ]
    return [zone for zone in zones if len(zone.wanted)]


def fills(mount: Placed, threshold: float) -> bool:
    """Tell whether a mount's link is over the threshold and well over the direct link."""
    least = max(threshold, from_db(FILLS_DB) * mount.zone.mean_direct)
    return bool(min(mount.row["gain_db"], mount.row["steered_gain_db"]) >= to_db(least))
