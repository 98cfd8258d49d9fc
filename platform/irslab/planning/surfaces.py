"""The surfaces of placements.csv and sizes.csv: what each gives its region, and its placed site."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import scipy
import shapely

from irslab.arrays import FloatArray, IntArray
from irslab.network.correction import Street
from irslab.network.sectors import Transmitter
from irslab.planning.candidates import positions_m
from irslab.planning.need import Need
from irslab.planning.offers import FULL, Offer, offer_on, trace
from irslab.planning.planner import Planner
from irslab.planning.search import Search
from irslab.planning.town import Town
from irslab.radio.channel.hops import from_bs
from irslab.site.mapped import MappedSite
from irslab.site.pose import Pose
from irslab.site.site import Region
from irslab.study.height_check import FACTORS, changes_answer
from irslab.study.link_levels import level_db, link_levels
from irslab.tracing.paths import Paths, PathSet
from irslab.tracing.rays import Rays, strongest_rays
from irslab.tracing.tracer import Link
from irslab.units import from_db, to_db

logger = logging.getLogger(__name__)

SIZE_COLUMNS = [
    "rank", "rows", "cols", "width_m", "height_m", "gain_db", "score_db", "served_share",
    "meets_target", "gained_m2", "fits",
]  # fmt: skip
# The side of the grid on which the `site` experiment finds its levels, and the paths that it keeps.
_SITE_GRID, _SITE_PATHS = 9, 40
_SIZES = FULL._replace(in_full=False, installations=24, design=(800, 25))


@dataclass(frozen=True)
class AsASite:
    """What `site` finds of a placed surface: columns of placements.csv, and its strongest rays."""

    row: dict[str, Any]
    rays: Rays


def region_of(town: Town, search: Search, east_m: float, north_m: float) -> Region:
    """Return the site's region or, for holes, the square about a centre."""
    if search.target == "region":
        return town.site.region
    return Region((east_m, north_m, town.site.region.centre_m[2]), search.region_m, search.region_m)


def mounted(town: Town, search: Search, sector: Transmitter, row: pd.Series) -> MappedSite:
    """Return the site of a row of placements.csv, whose BS is the sector that feeds it."""
    (east_m, north_m, _), height_m = sector.pose.position_m, town.height_m(sector.pose)
    return town.site.moved(
        bs=replace(sector.pose, position_m=(east_m, north_m, round(height_m, 6))),
        irs=Pose((row.east_m, row.north_m, row.height_m), row.bearing_deg, row.tilt_deg),
        region=region_of(town, search, row.region_east_m, row.region_north_m),
        bs_aims_itself=False,
    )


def in_its_region(planner: Planner, need: Need, offer: Offer) -> dict[str, Any]:
    """Return the columns of placements.csv that a surface's offer gives on a need."""
    centre_m = _centre_m(planner, need, offer)
    row = offer.row | _levels(planner, need, offer, _points_in(planner, need, centre_m))
    low_m2, high_m2 = np.quantile(offer.gained_m2, [0.05, 0.95])
    return row | {
        "gained_m2": offer.gained_m2.mean(),
        "gained_low_m2": low_m2,
        "gained_high_m2": high_m2,
        "region_east_m": centre_m[0],
        "region_north_m": centre_m[1],
    }


def as_sites(planner: Planner, rows: pd.DataFrame) -> list[AsASite]:
    """Trace some rows of placements.csv as the `site` experiment would."""
    logger.info("Tracing the best surfaces as `site` does.")
    town, search, sectors, found = planner.town, planner.search, planner.network.sectors, {}
    for mast in planner.donors:
        if (own := rows[rows.sector.isin(mast.sectors)]).empty:
            continue
        tracing = planner.network.tracing.on(town.site, mast.carrier_hz)
        centres_m, places_m = own[["region_east_m", "region_north_m"]].to_numpy(), positions_m(own)
        grids_m = [town.receivers(region_of(town, search, *x).grid(_SITE_GRID)) for x in centres_m]
        every_m, point = np.unique(np.vstack(grids_m), axis=0, return_inverse=True)
        points = np.split(point.ravel(), np.cumsum([len(each) for each in grids_m]))
        rays = tracing.tracer.bs_rays
        direct = tracing.link(Link("direct", tuple(mast.position_m), every_m, rays, True, fan=True))
        feeds = tracing.fan(mast.position_m[None], places_m, rays // 4, _SITE_PATHS)
        for k, row in enumerate(own.itertuples()):
            sector = sectors[row.sector]
            irs = Pose(tuple(places_m[k]), row.bearing_deg, row.tilt_deg)
            serve = tracing.fan(places_m[[k]], grids_m[k], tracing.tracer.irs_rays, _SITE_PATHS)
            hops = feeds.to_targets(np.array([k])), serve, direct.to_targets(points[k])
            paths = PathSet(mast.carrier_hz, sector.pose, irs, grids_m[k], *hops)
            found[row.Index] = _as_a_site(planner, sector, paths)
    return [found[index] for index in rows.index]


def try_sizes(planner: Planner, need: Need, offer: Offer, rank: int) -> pd.DataFrame:
    """Return a mount's rows of sizes.csv: each size of surface with its own best pattern."""
    logger.info("Trying other sizes on mount %d.", rank)
    own, rows = planner.equipment, []
    points = _points_in(planner, need, _centre_m(planner, need, offer))
    mount = offer.row | {"bearing_deg": offer.row.get("wall_deg", offer.row["bearing_deg"])}
    (traced,) = trace(planner, need, pd.DataFrame([mount]), _SIZES)
    for surface in own.other_sizes(planner.search.sizes):
        sized = replace(planner, equipment=replace(own, surface=surface))
        tried = offer if surface == own.surface else offer_on(sized, traced, _SIZES)
        levels, size_m = _levels(planner, need, tried, points), sized.equipment.size_m
        fits = bool(np.all(size_m <= np.add([mount["room_across_m"], mount["room_up_m"]], 1e-6)))
        found = [levels[name] for name in ("gain_db", "score_db", "served_share")]
        meets = fits and found[-1] >= planner.search.share
        rows.append(
            [rank, surface.rows, surface.cols, *size_m, *found, meets, tried.gained_m2.mean(), fits]
        )
    return pd.DataFrame(rows, columns=SIZE_COLUMNS)


def _centre_m(planner: Planner, need: Need, offer: Offer) -> Sequence[float]:
    """Return the centre of the site's region, or of the square in which a surface gains most."""
    town, search, near = planner.town, planner.search, need.rows(offer.points)
    if search.target == "region":
        return town.site.region.centre_m[:2]
    lift_m2 = near.lift_m2(planner.service, offer.sectors, offer.added[0])
    plan_m = near.points_m[:, :2]
    fits = (near.weight > 0) * (1 + town.on_the_map(plan_m, search.region_m))
    best = np.lexsort((-lift_m2, -fits))[: min(200, np.sum(fits == fits.max()))]
    squares = scipy.spatial.KDTree(plan_m).query_ball_point(
        plan_m[best], search.region_m / 2, np.inf
    )
    return plan_m[best[np.argmax([lift_m2[each].sum() for each in squares])]].tolist()


def _points_in(planner: Planner, need: Need, centre_m: Sequence[float]) -> IntArray:
    corners_m = region_of(planner.town, planner.search, *centre_m).corners()[:, :2]
    inside = shapely.intersects_xy(shapely.Polygon(corners_m), *need.points_m.T[:2])
    return np.flatnonzero(inside & (need.weight > 0))


def _levels(planner: Planner, need: Need, offer: Offer, points: IntArray) -> dict[str, Any]:
    """Return what a surface gives some points, as gains from its own sector's power."""
    service = planner.service
    reference = from_db(planner.sectors[offer.row["sector"]].reference_dbm)
    before, after = (
        each.by_heights[..., points].astype(float) for each in (need, offer.applied(need))
    )
    added = np.zeros((len(before), len(need)))
    added[:, offer.points] = offer.added[: len(before)].max(axis=1)
    links = np.stack([added[:, points], before.max(axis=1)], axis=1) / reference
    means_db: FloatArray = to_db(links.mean(axis=2))
    score_db, without_db = (
        to_db(planner.equipment.score(x.max(axis=1).T / reference)) for x in (after, before)
    )
    adds_db = np.subtract(score_db, without_db, out=np.zeros(len(before)), where=score_db > -np.inf)
    if_db = adds_db[1:] if len(adds_db) > 1 else [np.nan] * len(FACTORS)
    return {
        "gain_db": means_db[0, 0],
        "before_db": means_db[0, 1],
        "score_db": score_db[0],
        "added_db": adds_db[0],
        "served_before": service.serves(before[0]).mean(),
        "served_share": service.serves(after[0]).mean(),
        "rests_on_guesses": offer.row["rests_on_guesses"]
        or any(changes_answer(x, means_db[0]) for x in means_db[1:]),
        **{f"added_if_{name}_db": each for name, each in zip(FACTORS, if_db, strict=True)},
    }


def _as_a_site(planner: Planner, sector: Transmitter, paths: PathSet) -> AsASite:
    equipment = planner.equipment
    link = equipment.surface, sector.as_radio(equipment.radio), sector.as_model(equipment.model)
    street = Street(planner.town.site, paths.carrier_hz, link[2], planner.calibration)
    paths = street.corrected(paths)
    levels, front = link_levels(paths, *link), paths.irs.axes[0]
    feed, serve = from_bs(paths.incident, paths.bs, link[2]), paths.reflected
    lone = replace(
        paths,
        incident=paths.incident.rows(_strongest(feed, feed.arrival @ front)),
        reflected=serve.rows(_strongest(serve, serve.departure @ front)),
    )
    row = {
        **dict.fromkeys(["direct_db", "direct_diffracted_db"], level_db(levels.direct_gain)),
        "steered_gain_db": to_db(levels.steered_gain),
        "strongest_paths_db": to_db(link_levels(lone, *link).steered_gain),
        "bs_interactions": _usual_bounces(feed),
        "region_interactions": _usual_bounces(serve),
    }
    return AsASite(row, strongest_rays(replace(paths, direct=None)))


def _strongest(hop: Paths, cosines: FloatArray) -> IntArray:
    order = np.lexsort((-cosines * np.abs(hop.gain) ** 2, hop.target))
    return order[np.unique(hop.target[order], return_index=True)[1]]


def _usual_bounces(hop: Paths) -> int:
    counts = np.isfinite(hop.bounces_m[..., 0]).sum(axis=1)
    return int(np.bincount(counts, np.abs(hop.gain) ** 2, 1).argmax())
