"""Do the guessed heights matter? The site traced again with all of them lower, and higher."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from irslab.arguments import checked
from irslab.arrays import FloatArray
from irslab.errors import SiteError
from irslab.radio.channel.hops import with_bs_antenna
from irslab.radio.channel.model import ChannelModel
from irslab.results import Exhibit, Outcome, Result
from irslab.runner import Runner
from irslab.site.buildings import BuildingMap
from irslab.site.mapped import MappedSite
from irslab.site.obstacles import crossed_storeys
from irslab.study.deployment import Deployment
from irslab.study.link_levels import HELPS_DB, LinkLevels, added_db, level_db
from irslab.tracing.paths import PathSet
from irslab.tracing.site_tracer import SiteTracer

FACTORS = {"lower": 0.5, "higher": 2.0}
LEVEL_COLUMNS = [
    "heights", "factor", "steered_gain_db", "direct_diffracted_db", "added_db", "helps",
    "changes_answer",
]  # fmt: skip
SUSPECT_COLUMNS = ["id", "height_m", "lat", "lon", "if_heights", "link", "power_share"]
_HEADINGS = ["Building", "Guess (m)", "Latitude", "Longitude", "If", "Link", "Decides (%)"]
_GRID = 3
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
    def outcome(self) -> Outcome:
        """What other heights give, and the buildings to check; nothing if no height is guessed."""
        if self.table.empty:
            return Outcome(notes=[self._untested] if self._untested else [])
        tables = {"heights.csv": self.table, "check_heights.csv": self.buildings}
        text = " ".join(
            f"With them {row.heights}, × {row.factor:g}, {_in_words(row)}."
            for row in self.table[1:].itertuples()
        )
        if not self.matters:
            notes = [f"The guessed heights do not change the answer. {text}"]
            return Outcome(notes=notes, tables=tables)
        suspects = Exhibit.of(
            "Check the heights of these buildings",
            self.buildings.assign(power_share=100 * self.buildings.power_share),
            "check_heights.csv",
            headings=dict(zip(SUSPECT_COLUMNS, _HEADINGS, strict=True)),
            note="If a building is lower or higher, it decides this share of a link's power.",
            digits={"lat": 5, "lon": 5, "power_share": 0},
        )
        return Outcome(
            warnings=[f"The answer depends on guessed heights. {text}"],
            exhibits=[suspects] if len(self.buildings) else [],
            tables=tables,
        )


@dataclass(frozen=True, eq=False)
class _Trial:
    """A site under one set of heights.

    Attributes:
        buildings: With those heights.
        paths: They hold the BS's antenna. None if a device then has no place.
        low_wall: The number of the building that is then too low to hold the surface.
    """

    buildings: BuildingMap
    paths: PathSet | None = None
    steered_db: float = -np.inf
    direct_db: float = np.nan
    low_wall: int | None = None

    @property
    def helps(self) -> bool:
        return added_db(self.steered_db, self.direct_db) >= HELPS_DB

    def differs_from(self, other: "_Trial") -> bool:
        moved = abs(self.steered_db - other.steered_db) > _MOVED_DB
        return self.helps != other.helps or (self.helps and moved)


@checked
def check_heights(deployment: Deployment, runner: Runner | None = None) -> HeightCheck:
    """Trace a site with its guessed heights halved and doubled, and see if a surface still helps.

    The answer changes if the surface stops or starts doubling the received power, or if it helps
    and its own link moves by over 3 dB. A surface within 2 m of a wall hangs on it, and adds
    nothing if that wall is then too low.

    Args:
        deployment: From `deploy`.
        runner: Limits the cores.
    """
    site, carrier_hz = deployment.site, deployment.paths.largest.carrier_hz
    found = site.building_map() if site else None
    if site and site.map is None and not found:
        return _untested("Without the map, the guessed heights were not tested.")
    if not site or not found or not found.count("guessed"):
        return _untested("")
    with SiteTracer(site, carrier_hz, deployment.tracer, (runner or Runner()).cores) as tracing:
        return check_sites([site], tracing, deployment.model, deployment.levels)[0]


def check_sites(
    sites: Sequence[MappedSite],
    tracing: SiteTracer,
    model: ChannelModel,
    levels: Callable[[PathSet], LinkLevels],
) -> list[HeightCheck]:
    """Return `check_heights` of each of several sites on one map of buildings."""

    def trial(site: MappedSite, factor: float, guessed: _Trial | None = None) -> _Trial:
        buildings = (scaled := site.moved(guess_factor=factor)).building_map()
        assert buildings is not None
        if guessed and (low_wall := _low_wall(guessed, buildings)) is not None:
            return _Trial(buildings, low_wall=low_wall)
        try:
            paths = tracing.on(scaled).paths(site.region.grid(_GRID))
        except SiteError:
            return _Trial(buildings)
        if not len(paths.receivers_m):
            return _Trial(buildings)
        found = levels(paths)
        levels_db = level_db(found.steered_gain), level_db(found.direct_gain)
        return _Trial(buildings, with_bs_antenna(paths, model), *levels_db)

    # Sionna keeps one scene loaded, so all the sites are traced under one factor at a time.
    guessed = [trial(site, 1) for site in sites]
    others = [
        [trial(site, factor, first) for site, first in zip(sites, guessed, strict=True)]
        for factor in FACTORS.values()
    ]
    return list(map(_compared, sites, guessed, *others))


def _untested(why: str) -> HeightCheck:
    return HeightCheck(
        pd.DataFrame(columns=LEVEL_COLUMNS), pd.DataFrame(columns=SUSPECT_COLUMNS), why
    )


def _low_wall(guessed: _Trial, scaled: BuildingMap) -> int | None:
    """Return the number of the building that holds the surface, if it is too low when scaled."""
    if guessed.paths is None:
        return None
    *plan_m, z_m = guessed.paths.irs.position_m
    gaps_m = [
        each.footprint.distance(shapely.Point(plan_m))
        if each.bottom_m <= z_m <= each.top_m
        else np.inf
        for each in guessed.buildings.buildings
    ]
    host = int(np.argmin(gaps_m))
    return host if gaps_m[host] <= _BRACKET_M and scaled.buildings[host].top_m < z_m else None


def _compared(site: MappedSite, guessed: _Trial, *others: _Trial) -> HeightCheck:
    if guessed.paths is None:
        return _untested("The guessed heights were not tested, because their grid is all indoors.")
    rows, suspects = [], []
    for (name, factor), trial in zip(
        [("as guessed", 1.0), *FACTORS.items()], [guessed, *others], strict=True
    ):
        levels_db, differs = (trial.steered_db, trial.direct_db), trial.differs_from(guessed)
        rows.append([name, factor, *levels_db, added_db(*levels_db), trial.helps, differs])
        if differs:
            shares = _deciding_buildings(guessed, trial)
            suspects += [(share, index, name, link) for (index, link), share in shares.items()]
    table = pd.DataFrame(rows, columns=LEVEL_COLUMNS)
    return HeightCheck(table, _table_of(suspects, site, guessed.buildings))


def _in_words(row: pd.Series) -> str:
    if np.isnan(row.direct_diffracted_db) and row.factor < 1:
        return "the surface's wall is too low to hold it"
    if np.isnan(row.direct_diffracted_db):
        return "a device or the region is inside a building"
    if not np.isfinite(row.steered_gain_db):
        return "no path passes by the surface"
    adds = f"it adds {row.added_db:.1f} dB" if np.isfinite(row.added_db) else "there is no other"
    return f"the IRS link is {row.steered_gain_db:.1f} dB and {adds}"


def _deciding_buildings(first: _Trial, second: _Trial) -> dict[tuple[int, str], float]:
    """Return, by building and link, the share of the power that only one of two trials has.

    That is the power of the paths which meet the building between its two heights.
    """
    if second.low_wall is not None:
        return {(second.low_wall, "by way of its wall"): 1.0}
    pairs = list(zip(first.buildings.buildings, second.buildings.buildings, strict=True))
    changed = [k for k, (one, other) in enumerate(pairs) if one.top_m != other.top_m]
    footprints = [pairs[k][0].footprint for k in changed]
    spans_m = np.sort([[each.top_m for each in pairs[k]] for k in changed])
    shares: dict[tuple[int, str], float] = defaultdict(float)
    ours, theirs = (_lines(trial.paths) for trial in (first, second))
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


def _lines(paths: PathSet | None) -> dict[str, tuple[list[FloatArray], FloatArray]]:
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
        power = np.abs(hop.gain) ** 2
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
