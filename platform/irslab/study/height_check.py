"""Do the guessed heights matter? The site traced again with all of them lower, and higher."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from irslab.arguments import checked
from irslab.errors import SiteError
from irslab.radio.channel.hops import with_bs_antenna
from irslab.results import Exhibit, Outcome, Result
from irslab.runner import Runner
from irslab.site.buildings import BuildingMap
from irslab.site.mapped import MappedSite
from irslab.site.obstacles import crossed_storeys
from irslab.study.deployment import Deployment
from irslab.study.link_levels import HELPS_DB, added_db, level_db
from irslab.study.receivers import SAMPLE_SIDE
from irslab.tracing.paths import PathSet
from irslab.tracing.rays import strongest_lines
from irslab.tracing.site_tracer import SiteTracer

FACTORS = {"lower": 0.5, "higher": 2.0}
LEVEL_COLUMNS = [
    "heights", "factor", "steered_gain_db", "direct_diffracted_db", "added_db", "helps",
    "changes_answer",
]  # fmt: skip
SUSPECT_COLUMNS = ["id", "height_m", "lat", "lon", "if_heights", "link", "power_share"]
_HEADINGS = ["Building", "Guess (m)", "Latitude", "Longitude", "If", "Link", "Decides (%)"]
_LINKS = {
    "incident": "from the BS to the IRS",
    "reflected": "from the IRS to the region",
    "direct": "from the BS to the region",
}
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

    def power(self, link: str) -> float:
        return float(sum(np.sum(np.abs(getattr(x, link).gain) ** 2) for x in self.having(link)))

    def having(self, link: str) -> list[PathSet]:
        """Return the path sets of the surfaces that have paths on a link."""
        return [own for own in self.paths.by_surface if getattr(own, link)] if self.paths else []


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
        guessed = _trial(deployment, tracing, 1)
        others = [_trial(deployment, tracing, factor, guessed) for factor in FACTORS.values()]
    return _compared(site, guessed, *others)


def changes_answer(first_db: Sequence[float], second_db: Sequence[float]) -> bool:
    """Tell whether two pairs of levels, a surface's link and the direct one, differ in effect."""
    first, second = (added_db(*each) >= HELPS_DB for each in (first_db, second_db))
    return bool(first != second or (first and abs(first_db[0] - second_db[0]) > _MOVED_DB))


def _trial(
    deployment: Deployment, tracing: SiteTracer, factor: float, guessed: _Trial | None = None
) -> _Trial:
    buildings = (site := tracing.site.moved(guess_factor=factor)).building_map()
    assert buildings is not None
    if guessed and (low_wall := _low_wall(guessed, buildings)) is not None:
        return _Trial(buildings, low_wall=low_wall)
    try:
        paths = tracing.on(site).paths(site.grid(SAMPLE_SIDE))
    except SiteError:
        return _Trial(buildings)
    if not len(paths.receivers_m):
        return _Trial(buildings)
    found = deployment.levels(paths := replace(deployment.street, site=site).corrected(paths))
    levels_db = level_db(found.steered_gain), level_db(found.direct_gain)
    return _Trial(buildings, with_bs_antenna(paths, deployment.model), *levels_db)


def _untested(why: str) -> HeightCheck:
    return HeightCheck(
        pd.DataFrame(columns=LEVEL_COLUMNS), pd.DataFrame(columns=SUSPECT_COLUMNS), why
    )


def _low_wall(guessed: _Trial, scaled: BuildingMap) -> int | None:
    """Return the number of a building that holds a surface, if it is too low when scaled."""
    for own in guessed.paths.by_surface if guessed.paths else ():
        z_m, foot = own.irs.position_m[2], shapely.Point(own.irs.position_m[:2])
        gaps_m = [
            x.footprint.distance(foot) if x.bottom_m <= z_m <= x.top_m else np.inf
            for x in guessed.buildings.buildings
        ]
        host = int(np.argmin(gaps_m))
        if gaps_m[host] <= _BRACKET_M and scaled.buildings[host].top_m < z_m:
            return host
    return None


def _compared(site: MappedSite, guessed: _Trial, *others: _Trial) -> HeightCheck:
    if guessed.paths is None:
        return _untested("The guessed heights were not tested, because their grid is all indoors.")
    assert site.origin is not None
    rows, suspects, factors = [], [], {"as guessed": 1.0} | FACTORS
    for (name, factor), trial in zip(factors.items(), [guessed, *others], strict=True):
        levels_db = trial.steered_db, trial.direct_db
        differs = changes_answer(levels_db, (guessed.steered_db, guessed.direct_db))
        rows.append([name, factor, *levels_db, added_db(*levels_db), trial.helps, differs])
        for share, index, link in _suspects(guessed, trial) if differs else ():
            building = guessed.buildings.buildings[index]
            inside = building.footprint.representative_point()
            place = site.origin.to_geographic(inside.x, inside.y)
            suspects.append([building.id, building.height_m, *place, name, link, share])
    named = pd.DataFrame(suspects, columns=SUSPECT_COLUMNS)
    named = named.sort_values("power_share", ascending=False).drop_duplicates("id")
    named = named[named.power_share >= min(_LEAST_SHARE, named.power_share.max())][:_MOST_NAMED]
    return HeightCheck(pd.DataFrame(rows, columns=LEVEL_COLUMNS), named.reset_index(drop=True))


def _in_words(row: pd.Series) -> str:
    if np.isnan(row.direct_diffracted_db) and row.factor < 1:
        return "a surface's wall is too low to hold it"
    if np.isnan(row.direct_diffracted_db):
        return "a device or the region is inside a building"
    if not np.isfinite(row.steered_gain_db):
        return "no path passes by the surface"
    adds = f"it adds {row.added_db:.1f} dB" if np.isfinite(row.added_db) else "there is no other"
    return f"the IRS link is {row.steered_gain_db:.1f} dB and {adds}"


def _suspects(first: _Trial, second: _Trial) -> Iterator[tuple[float, int, str]]:
    """Yield the share of a link's power that a building decides, the building's number, the link.

    That is the power of the paths which meet the building between its heights in two trials.
    """
    if second.low_wall is not None:
        yield 1.0, second.low_wall, "by way of its wall"
        return
    trials, buildings = (first, second), first.buildings.buildings
    tops_m = np.sort(np.transpose([[x.top_m for x in each.buildings.buildings] for each in trials]))
    changed = np.flatnonzero(np.ptp(tops_m, axis=1))
    footprints = [buildings[index].footprint for index in changed]
    powers = {link: [each.power(link) for each in trials] for link in _LINKS}
    lost = {link: 1 - min(both) / max(both) for link, both in powers.items() if max(both)}
    for link in lost:
        # A link that moves much less than another is not why the answer changed.
        if lost[link] < max(lost.values()) / 2:
            continue
        stronger, shares = trials[np.argmax(powers[link])], np.zeros(len(changed))
        for own in stronger.having(link):
            hop, lines = strongest_lines(own, link, _STRONGEST_PATHS)
            crossings = crossed_storeys(lines, footprints, tops_m[changed])
            for crossed, gain in zip(crossings, hop.gain, strict=True):
                shares[list(crossed)] += abs(gain) ** 2 / max(powers[link])
        for index in np.flatnonzero(shares * lost[link]):
            yield min(shares[index], lost[link]), changed[index], _LINKS[link]
