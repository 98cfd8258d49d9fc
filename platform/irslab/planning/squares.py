"""Squares of the coverage holes, and which of them a surface promises most for."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
import scipy

from irslab.arrays import FloatArray
from irslab.planning.cells import Cells
from irslab.planning.estimate import estimate
from irslab.planning.mounts import PLACE_COLUMNS, away_from, first_at_each_place, positions_m
from irslab.planning.planner import Planner
from irslab.planning.zones import Placed, solved_direct
from irslab.runner import Record
from irslab.site.site import Region

# A square is worth serving if this much of it is in a hole; the rest may be buildings.
_WEAK_SHARE = 0.4
_SQUARES_AT_ONCE = 100
# Beyond those wanted, this many squares may turn out not to be holes.
_SPARE_SQUARES = 4


def squares_in_holes(planner: Planner, cells: Cells, gains: FloatArray) -> pd.DataFrame:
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


def pair_with_mounts(
    planner: Planner, squares: pd.DataFrame, surface: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the squares with their best `mount` and its `gain`, and the mounts with their best."""
    parts = [pd.DataFrame({"square": [], "mount": [], "gain": []})]
    for start in planner.blocks:
        for first in range(0, len(squares), _SQUARES_AT_ONCE):
            some = squares[first : first + _SQUARES_AT_ONCE]
            doing = (
                f"Pairing mounts with squares {first + 1} to {first + len(some)} of {len(squares)}"
            )
            pair = partial(_best_pairs, planner, start, some)
            parts.append(
                pd.DataFrame(planner.step(("pairing", surface, start, first), doing, pair))
            )
    pairs = pd.concat(parts).astype({"square": int, "mount": int})
    pairs = pairs.sort_values("gain", ascending=False, kind="stable")
    by_square, by_mount = (pairs.drop_duplicates(key).set_index(key) for key in ("square", "mount"))
    return squares.join(by_square, how="inner"), planner.candidates.join(by_mount.gain, how="inner")


def _best_pairs(planner: Planner, block: int, squares: pd.DataFrame) -> Record:
    """Return the pairs that are best for a square or for a mount, judged at the centres."""
    mounts, feeds = planner.fed_in_block(block)
    rays, side_m = planner.tracer.tracer.irs_rays // 20, planner.search.region_m
    best = None
    for square, mount, serves in planner.serving(mounts, positions_m(squares), rays):
        ends = mounts.iloc[mount], feeds[mount], serves[:, None]
        gain = estimate(planner.link, *ends, np.zeros(1), side_m).gain
        new = {"square": squares.index[square], "mount": gain.index, "gain": gain.array}
        table = pd.concat([best, pd.DataFrame(new)], ignore_index=True)
        table = table[table.gain > 0].sort_values("gain", ascending=False, kind="stable")
        best = table[~table.square.duplicated() | ~table.mount.duplicated()]
    assert best is not None
    return best.to_dict("list")


def promising_regions(
    planner: Planner, squares: pd.DataFrame, count: int, earlier: Sequence[Placed]
) -> list[Region]:
    """Return up to `count` of the paired squares, which the path solver confirms as weak.

    Those come first whose best mounts are at different places.
    """
    search, threshold, tries = planner.search, planner.search.threshold, count + _SPARE_SQUARES
    # An estimate from one point can be a few decibels low.
    squares = squares[squares.gain > threshold / 4]
    promise = squares.weak_share * np.log1p(squares.gain / threshold)
    squares = squares.iloc[np.argsort(-promise.to_numpy(), kind="stable")]
    mounts = planner.candidates.loc[squares.mount].set_index(squares.index)
    free = away_from(mounts, [each.pose for each in earlier], planner.apart_m)
    order = free.index[first_at_each_place(free, planner.apart_m, tries)].append(squares.index)
    regions: list[Region] = []
    for square in squares.loc[order.unique()[:tries]].itertuples():
        centre_m = square.east_m, square.north_m, planner.town.site.region.centre_m[2]
        region = Region(centre_m, search.region_m, search.region_m)
        gains = solved_direct(planner, region)
        if gains and np.median(gains) < threshold and np.mean(gains) < square.gain:
            regions.append(region)
        if len(regions) == count:
            break
    return regions
