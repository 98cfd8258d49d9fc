"""From thousands of mounts to a few leaders: every mount is estimated, and the best are refined."""

import logging
from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy

from irslab.arrays import FloatArray
from irslab.network.places import HEIGHT_M
from irslab.network.street.standards import town_loss_db
from irslab.planning.candidates import PLACE_COLUMNS, positions_m
from irslab.planning.draws import WORLDS
from irslab.planning.estimate import (
    WAY_COLUMNS,
    Sights,
    estimate_repeater,
    estimate_surfaces,
    strongest_beams,
)
from irslab.planning.hops import has_a_guessed_wall
from irslab.planning.need import Need
from irslab.planning.options import DEVICES
from irslab.planning.options.repeater import Amplifier
from irslab.planning.planner import PATHS, Planner, batches
from irslab.planning.service import chance
from irslab.planning.walls import FINE_STEPS, Walls
from irslab.units import SPEED_OF_LIGHT_M_S, from_db

logger = logging.getLogger(__name__)

_FED_COLUMNS = ["sector", "beam_mw", "sent_mw", "purity", "fed_m", *WAY_COLUMNS]
# A sample point stands for about so much ground that is in doubt, within these numbers of points.
_PATCH_M2, _SAMPLES = 100.0, (24, 256)
# The share of `tracer.irs_rays` that all the sample points have between them, and each at least.
_RAYS_IN_ALL, _LEAST_RAYS = 3.0, 0.04
# A repeater also serves over the roofs, where no ray goes. That ranks the mounts that see nothing.
_OVER_ROOFS = 0.01


def feed(planner: Planner, mounts: pd.DataFrame) -> pd.DataFrame:
    """Return the mounts that a mast reaches, each with its strongest sector.

    The new columns are that `sector`; its RSRP in the best beam, beam_mw, and that beam's way and
    length; what a repeater would send of it, sent_mw; and the `purity`, a rough chance that the
    other sectors in that beam leave the SINR good enough.
    """
    logger.info("Tracing the masts to %s mounts.", f"{len(mounts):,}")
    service, amplifier = planner.service, Amplifier(planner.search.repeater)
    parts = [pd.DataFrame(columns=_FED_COLUMNS, dtype=float)]
    for some in batches(len(mounts), PATHS) if len(mounts) else ():
        block = mounts.iloc[some]
        for mast in planner.donors:
            paths = planner.feeds(mast, positions_m(block))
            ends = paths.mount, paths.way, paths.power.max(axis=1, initial=0)
            live, best, shares = strongest_beams(planner.equipment, block, *ends)
            beams = np.transpose(
                [np.bincount(paths.mount, shares * x, len(block))[live] for x in paths.power.T]
            )
            sector, own = beams.argmax(axis=1), beams.max(axis=1)
            rivals = service.least_sinr * service.load * np.vecdot(service.overlaps[sector], beams)
            donor = from_db(amplifier.settings.donor_dbi)
            sent = donor * own * amplifier.gain(donor * beams, planner.sectors)
            purity = 1 / (1 + (rivals / own.clip(1e-300)) ** 2)
            values = [sector, own, sent, purity, paths.radius_m[best], *paths.way[best].T]
            parts.append(pd.DataFrame(np.transpose(values), block.index[live], _FED_COLUMNS))
    fed = pd.concat(parts)
    fed = fed[fed.beam_mw > 0].sort_values("beam_mw", ascending=False, kind="stable")
    return mounts.join(fed[~fed.index.duplicated()], how="inner").astype({"sector": int})


def screen(planner: Planner, need: Need, fed: pd.DataFrame) -> list[pd.DataFrame]:
    """Return the estimates of each of `DEVICES` on the fed mounts."""
    logger.info("Screening %s mounts.", f"{len(fed):,}")
    worth_m2, parts = need.worth_m2(planner.service), []
    doubtful_m2 = need.area_m2 @ (worth_m2 / need.counted_m2.clip(1e-300))
    _, samples = need.sample(worth_m2, int(np.clip(doubtful_m2 / _PATCH_M2, *_SAMPLES)))
    for some in batches(len(fed), max(PATHS, int(2 * _share_in_sight(planner) * len(samples)))):
        block = fed.iloc[some]
        sights = _sights(planner, samples, block)
        repeater = estimate_repeater(Amplifier(planner.search.repeater), block, sights)
        repeater["gained_m2"] += _OVER_ROOFS * _by_distance_alone(planner, samples, block)
        parts.append((*estimate_surfaces(planner.equipment, block, sights), repeater))
    holds = fed.purity * (1 - has_a_guessed_wall(planner, fed) / len(WORLDS))
    tables = map(pd.concat, zip(*parts, strict=True))
    return [each.assign(gained_m2=holds * each.gained_m2) for each in tables]


def shortlist(
    planner: Planner,
    need: Need,
    fed: pd.DataFrame,
    estimates: Sequence[pd.DataFrame],
    places: dict[str, int],
    taken_m: Sequence[FloatArray],
) -> pd.DataFrame:
    """Return the mounts worth a trial, each with its `option`: the best at so many free places."""
    candidates, leaders = planner.candidates, []
    for option, count in places.items():
        mounts = candidates.away_from(_ranked(fed, estimates[DEVICES.index(option)]), taken_m)
        rows = candidates.first_at_each_place(mounts, count)
        # The estimates can be wrong, so the next best of all stay in too, but none above another.
        others = mounts.drop_duplicates(PLACE_COLUMNS[:2]).drop(mounts.index[rows], errors="ignore")
        others = others.head(count // 2)
        leaders.append(pd.concat([mounts.iloc[rows], others]).assign(option=option))
    pool = pd.concat(leaders, ignore_index=True)
    if len(pool) and candidates.walls and planner.search.refine:
        pool = candidates.away_from(_refined(planner, need, candidates.walls, pool), taken_m)
    # Where a plate makes the angle, a surface loses nothing by rounding its phases to its states.
    pool = pd.concat([pool, pool[pool.option == "plate"].head(2).assign(option="surface")])
    return pool.drop_duplicates(["option", *PLACE_COLUMNS], ignore_index=True)


def _ranked(fed: pd.DataFrame, estimates: pd.DataFrame) -> pd.DataFrame:
    mounts = fed.join(estimates[["gained_m2", "aim_deg", "dip_deg"]])
    return mounts[mounts.gained_m2 > 0].sort_values("gained_m2", ascending=False, kind="stable")


def _refined(planner: Planner, need: Need, walls: Walls, pool: pd.DataFrame) -> pd.DataFrame:
    """Move each leader to the best place near it, where its neighbours' gains count too."""
    fine, spacing_m = walls.about(pool.drop_duplicates(PLACE_COLUMNS)), planner.search.spacing_m
    fed, tree = feed(planner, fine), scipy.spatial.KDTree(positions_m(fine))
    # The best place on a wall is often at the edge of a shadow, where a small error loses it.
    neighbours = tree.query_ball_point(tree.data, 1.1 * spacing_m / FINE_STEPS)
    moved = []
    for option, estimates in zip(DEVICES, screen(planner, need, fed), strict=True):
        gains_m2 = estimates.gained_m2.reindex(fine.index, fill_value=0).to_numpy(float)
        steady = pd.Series([gains_m2[each].mean() for each in neighbours], fine.index)
        mounts = _ranked(fed, estimates.assign(gained_m2=steady * (gains_m2 > 0)))
        for _, leader in pool[pool.option == option].iterrows():
            # The outermost of the fine places have neighbours that were not traced.
            steps_m = np.abs(positions_m(mounts) - leader[PLACE_COLUMNS].to_numpy(float))
            near = mounts[(steps_m.max(axis=1) <= 1.02 * spacing_m) & (mounts.wall == leader.wall)]
            moved.append(near[:1].assign(option=option) if len(near) else pool.loc[[leader.name]])
    return pd.concat(moved, ignore_index=True)


def _share_in_sight(planner: Planner) -> float:
    """Return the share of the pairs to plan memory for: walls hide most, but poles may see all."""
    return 0.25 if planner.candidates.walls else 1.0


def _by_distance_alone(planner: Planner, samples: Need, fed: pd.DataFrame) -> FloatArray:
    """Return what a repeater would gain if every hop had the formula's loss."""
    service, total_m2 = planner.service, np.zeros(len(fed))
    lack, sector = service.lack(samples.power).T, fed.sector.to_numpy()
    mounts_m, sent_mw = positions_m(fed), fed.sent_mw.to_numpy()
    worths_m2 = samples.worth_m2(service)
    for point_m, worth_m2, own in zip(samples.points_m, worths_m2, lack, strict=True):
        distances_m = np.linalg.norm(mounts_m - point_m, axis=1).clip(1)
        loss_db = town_loss_db(distances_m, np.array(HEIGHT_M), planner.equipment.carrier_hz)
        total_m2 += worth_m2 * chance(sent_mw / from_db(loss_db) / own[sector])
    return total_m2


def _sights(planner: Planner, samples: Need, fed: pd.DataFrame) -> Sights:
    """Trace from the sample points: a path is the same both ways, so these serve all mounts."""
    network, service, mounts_m = planner.network, planner.service, positions_m(fed)
    rays = int(max(_RAYS_IN_ALL / len(samples), _LEAST_RAYS) * network.tracing.tracer.irs_rays)
    none, nobody = np.empty(0), np.empty(0, int)
    parts: list[tuple[np.ndarray, ...]] = [(nobody, nobody, np.empty((0, 3)), none, none, none)]
    for some in batches(len(samples), int(PATHS * _share_in_sight(planner) * len(fed))):
        traced = planner.rays(network, samples.points_m[some], mounts_m, rays)
        source, mount = np.divmod(traced.target, max(len(fed), 1))
        for number in np.unique(source):
            point, reached = some[number], np.unique(mount[source == number])
            own = traced.rows(source == number).to_targets(number * len(fed) + reached)
            links = planner.links(network, own, samples.points_m[point], mounts_m[reached])
            paths = links.at_level(links.gain_db())
            power, ends = np.abs(paths.gain) ** 2, (reached[paths.target], paths.arrival)
            _, best, shares = strongest_beams(planner.equipment, fed, *ends, power)
            way = paths.arrival[best], SPEED_OF_LIGHT_M_S * paths.delay_s[best]
            gains = np.bincount(paths.target, shares * power), paths.power(len(reached))
            parts.append((np.full(len(reached), point), reached, *way, *gains))
    point, mount, ways, distance_m, beam, gain = map(np.concatenate, zip(*parts, strict=True))
    worth_m2, patch_m2 = samples.worth_m2(service)[point], samples.area_m2[point]
    lack = service.lack(samples.power)[fed.sector.to_numpy()[mount], point].astype(float)
    sights = Sights(mount, ways, distance_m, beam, gain, worth_m2, patch_m2, lack)
    return sights.rows(np.argsort(mount, kind="stable"))
