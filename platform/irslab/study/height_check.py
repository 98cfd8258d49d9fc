"""Do the guessed heights matter? The site traced again with all of them lower, and higher."""

import textwrap
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from irslab.arrays import FloatArray
from irslab.errors import SiteError
from irslab.radio.channel.hops import bs_gain
from irslab.results import Result
from irslab.runner import Runner, as_runner
from irslab.site.buildings import BuildingMap
from irslab.site.obstacles import crossed_storeys
from irslab.study.deployment import Deployment, as_deployment
from irslab.study.direct_link import HELPS_DB, added_db, diffracted_sample
from irslab.study.receivers import trace_with_diffraction
from irslab.tracing.mapped_site import MappedSite
from irslab.tracing.paths import PathSet
from irslab.units import to_db

FACTORS = {"lower": 0.5, "higher": 2.0}
LEVEL_COLUMNS = [
    "heights",
    "factor",
    "steered_gain_db",
    "direct_diffracted_db",
    "added_db",
    "helps",
    "changes_answer",
]
SUSPECT_COLUMNS = ["id", "height_m", "lat", "lon", "if_heights", "link", "power_share"]
# A surface that still helps has changed its answer if its own link moves by more than this.
_MOVED_DB = 3.0
# A surface that is this close to a wall hangs on it.
_BRACKET_M = 2.0
_STRONGEST_PATHS = 200
_LEAST_SHARE = 0.1
_MOST_NAMED = 8


@dataclass(frozen=True, eq=False, repr=False)
class HeightCheck(Result):
    """Whether a site's answer rests on guessed heights.

    Attributes:
        table: heights.csv: the links on a 3×3 grid with the heights as guessed, lower and higher.
            It is empty if nothing was tested.
        buildings: check_heights.csv: the buildings to check, the most important first, each with
            the share of a link's power that its height decides.
    """

    table: pd.DataFrame
    buildings: pd.DataFrame
    _untested: str = ""

    @property
    def matters(self) -> bool:
        """Whether other heights gave another answer."""
        return bool(self.table.changes_answer.any())

    @property
    def report(self) -> str:
        """The outcome, and the buildings to check. It is empty if no height is guessed."""
        if self.table.empty:
            return self._untested
        outcomes = [
            f"With them {row.heights}, × {row.factor:g}, {_outcome(row)}."
            for row in self.table.iloc[1:].itertuples()
        ]
        head = (
            "The answer depends on guessed heights."
            if self.matters
            else "The guessed heights do not change the answer."
        )
        lines = [textwrap.fill(" ".join([head, *outcomes]), 100)]
        if len(self.buildings):
            lines.append("Check the heights of these buildings:")
        for row in self.buildings.itertuples():
            lines.append(
                f"  {row.id}, guessed at {row.height_m:g} m, at {row.lat:.5f}, {row.lon:.5f}: if "
                f"{row.if_heights}, it decides {row.power_share:.0%} of the link {row.link}"
            )
        return "\n".join(lines)


class _Trial(NamedTuple):
    """A site under one set of heights. `paths` is None if a device then has no place."""

    buildings: BuildingMap
    paths: PathSet | None
    steered_db: float = -np.inf
    direct_db: float = np.nan

    @property
    def added_db(self) -> float:
        return added_db(self.steered_db, self.direct_db)

    @property
    def helps(self) -> bool:
        return self.added_db >= HELPS_DB

    def differs_from(self, other: "_Trial") -> bool:
        moved = abs(self.steered_db - other.steered_db) > _MOVED_DB
        return self.helps != other.helps or (self.helps and moved)


def check_heights(deployment: Deployment, runner: Runner | None = None) -> HeightCheck:
    """Trace a site with its guessed heights halved and doubled, and see if a surface still helps.

    The answer changes if the surface stops or starts doubling the received power, or if it helps
    and its own link moves by over 3 dB. A surface within 2 m of a wall hangs on it, and adds
    nothing if that wall is then too low.

    Args:
        deployment: From `deploy`.
        runner: Limits the cores.
    """
    site, threads = as_deployment(deployment).site, as_runner(runner).cores
    nothing = pd.DataFrame(columns=LEVEL_COLUMNS), pd.DataFrame(columns=SUSPECT_COLUMNS)
    found = site.building_map() if site else None
    if site and site.map is None and not found:
        return HeightCheck(*nothing, "Without the map, the guessed heights were not tested.")
    if not site or not found or not found.count("guessed"):
        return HeightCheck(*nothing)
    if (sample := diffracted_sample(deployment, threads)) is None:
        return HeightCheck(*nothing, "Without a direct link, the guessed heights were not tested.")

    guessed = _trial(deployment, found, sample)
    rows, suspects = [_row("as guessed", 1.0, guessed, guessed)], []
    irs_m = sample.irs.position_m
    host = _host(found, irs_m)
    for name, factor in FACTORS.items():
        scaled = site.moved(guess_factor=factor)
        buildings = scaled.building_map()
        assert buildings is not None
        if host is not None and buildings.buildings[host].top_m < irs_m[2]:
            other, shares = _Trial(buildings, None), {(host, "by way of its wall"): 1.0}
        else:
            other, shares = _traced_again(deployment, scaled, buildings, threads), {}
        rows.append(_row(name, factor, other, guessed))
        if other.differs_from(guessed):
            shares = shares or _deciding_buildings(deployment, guessed, other)
            suspects += [(share, index, name, link) for (index, link), share in shares.items()]
    return HeightCheck(pd.DataFrame(rows, columns=LEVEL_COLUMNS), _table_of(suspects, site, found))


def _host(found: BuildingMap, irs_m: tuple[float, float, float]) -> int | None:
    """Return the number of the building on whose wall a surface hangs, if it hangs on any."""
    foot = shapely.Point(irs_m[:2])
    gaps_m = [
        each.footprint.distance(foot) if each.bottom_m <= irs_m[2] <= each.top_m else np.inf
        for each in found.buildings
    ]
    return int(np.argmin(gaps_m)) if min(gaps_m) <= _BRACKET_M else None


def _traced_again(
    deployment: Deployment, site: MappedSite, buildings: BuildingMap, threads: int
) -> _Trial:
    carrier_hz = deployment.paths.direct_sample.carrier_hz
    try:
        paths = trace_with_diffraction(site, carrier_hz, deployment.tracer, threads)
    except SiteError:
        return _Trial(buildings, None)
    return (
        _trial(deployment, buildings, paths) if len(paths.receivers_m) else _Trial(buildings, None)
    )


def _trial(deployment: Deployment, buildings: BuildingMap, paths: PathSet) -> _Trial:
    levels = deployment.levels(paths)
    gains_db = to_db(np.array([levels.steered_gain, levels.direct_gain]))
    return _Trial(buildings, paths, *gains_db.tolist())


def _row(name: str, factor: float, trial: _Trial, guessed: _Trial) -> list[object]:
    levels = [trial.steered_db, trial.direct_db, trial.added_db, trial.helps]
    return [name, factor, *levels, trial.differs_from(guessed)]


def _outcome(row: pd.Series) -> str:
    if np.isnan(row.direct_diffracted_db) and row.factor < 1:
        return "the surface's wall is too low to hold it"
    if np.isnan(row.direct_diffracted_db):
        return "a device or the region is inside a building"
    if not np.isfinite(row.steered_gain_db):
        return "no path passes by the surface"
    adds = f"it adds {row.added_db:.1f} dB" if np.isfinite(row.added_db) else "there is no other"
    return f"the IRS link is {row.steered_gain_db:.1f} dB and {adds}"


def _deciding_buildings(
    deployment: Deployment, first: _Trial, second: _Trial
) -> dict[tuple[int, str], float]:
    """Return, by building and link, the share of the power that only one of two trials has.

    That is the power of the paths which meet the building between its two heights.
    """
    pairs = list(zip(first.buildings.buildings, second.buildings.buildings, strict=True))
    changed = [k for k, (one, other) in enumerate(pairs) if one.top_m != other.top_m]
    footprints = [pairs[k][0].footprint for k in changed]
    spans_m = np.sort([[each.top_m for each in pairs[k]] for k in changed])
    shares: dict[tuple[int, str], float] = defaultdict(float)
    ours, theirs = (_lines(deployment, trial.paths) for trial in (first, second))
    stronger, lost = {}, {}
    for link in ours:
        both = sorted([ours[link], theirs.get(link, ([], np.zeros(0)))], key=lambda x: x[1].sum())
        if total := both[1][1].sum():
            stronger[link], lost[link] = both[1], 1 - both[0][1].sum() / total
    for link, (lines, power) in stronger.items():
        # A link that moves much less than another is not why the answer changed.
        if lost[link] < max(lost.values()) / 2:
            continue
        for crossed, share in zip(crossed_storeys(lines, footprints, spans_m), power, strict=False):
            for key in ((changed[index], link) for index in crossed):
                shares[key] = min(shares[key] + share / power.sum(), lost[link])
    return shares


def _lines(
    deployment: Deployment, paths: PathSet | None
) -> dict[str, tuple[list[FloatArray], FloatArray]]:
    """Return each link's strongest paths as polylines, and the power of all its paths, sorted."""
    if paths is None or paths.direct is None:
        return {}
    bs_m, irs_m = paths.bs.position_m, paths.irs.position_m
    links = {
        "from the BS to the IRS": (paths.incident, bs_m, np.array([irs_m])),
        "from the IRS to the region": (paths.reflected, irs_m, paths.receivers_m),
        "from the BS to the region": (paths.direct, bs_m, paths.receivers_m),
    }
    found = {}
    for name, (hop, source_m, targets_m) in links.items():
        antenna = 1 if hop is paths.reflected else bs_gain(paths, hop, deployment.model)
        power = np.abs(hop.gain * antenna) ** 2
        order = np.argsort(-power)
        lines = [hop.polyline(row, source_m, targets_m) for row in order[:_STRONGEST_PATHS]]
        found[name] = lines, power[order]
    return found


def _table_of(
    suspects: list[tuple[float, int, str, str]], site: MappedSite, found: BuildingMap
) -> pd.DataFrame:
    """Return the rows of the buildings with the largest shares, each building once."""
    assert site.origin is not None
    suspects, rows = sorted(suspects, reverse=True), {}
    for share, index, heights, link in suspects:
        if share > 0 and share >= min(_LEAST_SHARE, suspects[0][0]) and index not in rows:
            building = found.buildings[index]
            inside = building.footprint.representative_point()
            place = site.origin.to_geographic(inside.x, inside.y)
            rows[index] = [building.id, building.height_m, *place, heights, link, share]
    return pd.DataFrame(list(rows.values())[:_MOST_NAMED], columns=SUSPECT_COLUMNS)
