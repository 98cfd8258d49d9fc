"""The BS's own coverage on a grid of outdoor cells, and the holes in it."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import scipy
import shapely

from irslab.arrays import BoolArray, FloatArray, IntArray
from irslab.errors import SettingError
from irslab.planning.planner import Planner
from irslab.planning.search import MAX_CELLS
from irslab.runner import Record
from irslab.units import to_db

# The paths to keep for each cell.
_PATHS = 24
_CELLS_AT_ONCE = 20_000
# The cells that no ray reached share the rays that the path solver spends on this many targets.
_SOLVED_TARGETS = 6
_LEAST_RAYS = 20_000
_SOLVER_BATCH = 200


@dataclass(frozen=True, eq=False)
class Cells:
    """Square cells whose centres are in the open.

    Attributes:
        side_m: The side of a cell.
        points_m: Their centres (east, north, z), shape (cells, 3).
        direct: The power gain from the BS alone; 0 where no path was found.
        solved: Which of them no ray reached, so that the path solver gave their gain.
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
    low, high = np.reshape(area.bounds, (2, 2)) // side_m
    columns, rows = (side_m * (np.arange(low[k], high[k] + 1) + 0.5) for k in (0, 1))
    grid = np.meshgrid(columns, rows, planner.town.site.region.centre_m[2])
    points_m = np.stack(grid, axis=-1).reshape(-1, 3)
    inside = shapely.contains_xy(area, *points_m.T[:2]) & planner.town.on_the_map(points_m)
    points_m = planner.town.above(points_m[inside])
    points_m = points_m[planner.town.is_open(points_m)]
    direct = np.zeros(len(points_m))

    def trace(some_m: FloatArray) -> Record:
        return {"gains": planner.direct_gains(some_m, _PATHS).tolist()}

    def solve(some_m: FloatArray) -> Record:
        most = planner.tracer.tracer.bs_rays
        rays = min(max(_SOLVED_TARGETS * most // len(some_m), _LEAST_RAYS), most)
        batch = min(10 * most // rays, _SOLVER_BATCH)
        return {"gains": planner.solved_gains(some_m, rays, batch).tolist()}

    for start in range(0, len(points_m), _CELLS_AT_ONCE):
        some = slice(start, start + _CELLS_AT_ONCE)
        doing = f"Mapping the BS's coverage in {len(points_m):,} cells" + (
            f", from number {start + 1:,}" if start else ""
        )
        record = planner.step(("coverage", start), doing, partial(trace, points_m[some]))
        direct[some] = record["gains"]
    if (empty := direct == 0).any():
        doing = f"Checking the {empty.sum():,} cells that no ray reached with the path solver"
        record = planner.step(("coverage", "solved"), doing, partial(solve, points_m[empty]))
        direct[empty] = record["gains"]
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
