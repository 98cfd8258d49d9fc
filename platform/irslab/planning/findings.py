"""A search's result in words, for the console and the page alike."""

from dataclasses import fields

import numpy as np
import pandas as pd

from irslab.planning.equipment import Equipment
from irslab.planning.holes import FILLS_DB
from irslab.planning.planner import Planner
from irslab.planning.search import Search
from irslab.planning.walls import EDGE_DB, FINE_STEPS
from irslab.planning.zones import Placed
from irslab.results import Exhibit, Outcome
from irslab.site.pose import compass_word
from irslab.study.link_levels import HELPS_DB
from irslab.units import to_db

_ECHO_DB = 2.0
_MOST_NAMED = 5
_MOUNTS = {
    "rank": "Rank",
    "mount": "On",
    "east_m": "East (m)",
    "north_m": "North (m)",
    "gain_db": "Gain (dB)",
    "added_db": "Adds (dB)",
    "served": "Served (%)",
    "gained_m2": "Lifts (m²)",
    "rests_on_guesses": "On guesses",
}
_POSES = {
    "rank": "Rank",
    "chosen": "Chosen",
    "lat": "Latitude",
    "lon": "Longitude",
    "height_m": "Height (m)",
    "bearing_deg": "Facing (°)",
    "tilt_deg": "Tilt down (°)",
}
_SIZES = {
    "rows": "Rows",
    "cols": "Columns",
    "width_m": "Width (m)",
    "gain_db": "Gain (dB)",
    "served": "Served (%)",
    "meets_target": "Meets the target",
}
_DIGITS = {"served": 0, "gained_m2": 0, "lat": 6, "lon": 6, "width_m": 2}


def placement_outcome(
    table: pd.DataFrame, sizes: pd.DataFrame, cells: pd.DataFrame, search: Search, why_no_more: str
) -> Outcome:
    """Return what the rows of placements.csv, sizes.csv and cells.csv show."""
    mounts, tried = table.fillna({"mount": ""}), sizes[sizes["rank"] == 1]
    chosen, answers, warnings, notes = mounts[mounts.chosen.astype(bool)], [], [], []
    for row in chosen.itertuples():
        name = f"surface {row.rank}" if len(chosen) > 1 else "the surface"
        answers.append(f"{_where(row, name)} {_effect(row, search)}")
        prefix = f"Surface {row.rank}: " if len(chosen) > 1 else ""
        warnings += [prefix + doubt for doubt in _doubts(row, search)]
    if why_no_more:
        answers.append(f"No {'further ' if answers else ''}mount helps: {why_no_more}.")
    if len(tried):
        notes.append(_smallest_size(tried, table.served_before[0], search))
    if search.target == "holes" and len(cells):
        notes.append(_weak_cells(cells, search))
    return Outcome(
        "\n".join(answers) or "No mount helps.",
        warnings,
        notes,
        _exhibits(mounts, tried, search),
        tables={"placements.csv": table, "sizes.csv": sizes, "cells.csv": cells},
        figures=["place", "walls", "sizes"],
        facts={each.name: getattr(search, each.name) for each in fields(Search)},
    )


def remarks(planner: Planner, surfaces: int) -> Outcome:
    """Return what was searched, what was assumed, and which listed mounts were left out."""
    town, equipment, left_out = planner.town, planner.equipment, planner.candidates.left_out
    count, objective = len(planner.candidates.mounts), equipment.designer.objective
    notes = [f"Candidates: {count:,}. Objective: {objective}.", town.site.terrain_note()]
    if surfaces > 1:
        notes.append("The powers of the surfaces and of the direct link are added.")
    if planner.tracing.tracer.scattering:
        notes.append("Diffuse paths count only where the path solver checks the direct link.")
    warnings = [
        f"The mount '{row.mount[:60]}' was left out. It {row.cause}"
        for row in left_out[:_MOST_NAMED].itertuples()
    ]
    if len(left_out) > _MOST_NAMED:
        warnings.append(f"In all, {len(left_out):,} mounts were left out; see left_out.csv.")
    if town.site.bs_aims_itself and equipment.model.bs_antenna is not None:
        notes.append(
            f"The BS has no bearing, so it was faced to {town.bs.bearing_deg:.0f}°. Its antenna "
            "decides what is weak: set scene.bs.bearing_deg, or channel.bs_pattern=isotropic."
        )
    tables = {} if planner.candidates.walls else {"left_out.csv": left_out}
    return Outcome(warnings=warnings, notes=list(filter(None, notes)), tables=tables)


def why_it_does_not_help(mount: Placed, equipment: Equipment) -> str:
    """Return nothing if a mount helps its region. Like the reasons below, it ends a sentence."""
    zone, added, noise = mount.zone, mount.row["added_db"], equipment.radio.noise_gain
    gain, before = (each[zone.wanted].mean() for each in (mount.gains, zone.before))
    is_whole = len(zone.wanted) == len(zone.points_m)
    if equipment.designer.objective == "mean" and is_whole and zone.mean_direct > before:
        before, added = zone.mean_direct, float(to_db(1 + gain / zone.mean_direct))
    if added < HELPS_DB and gain > before:
        return (
            f"the best raises the {equipment.designer.objective} objective by only {added:.1f} dB, "
            "because part of the region is out of its reach. Try a smaller region or another "
            "objective"
        )
    if added < HELPS_DB:
        return (
            f"the region has {to_db(before):.1f} dB without it, and the best surface's link is "
            f"{to_db(gain):.1f} dB, which adds {added:.1f} dB. Try a larger surface, or "
            "place.target=holes to see where one is needed"
        )
    if gain < noise:
        return (
            f"the best surface's link is {to_db(gain):.1f} dB, under the noise at "
            f"{to_db(noise):.1f} dB. Try a larger surface or more power"
        )
    return ""


def why_no_path(fed: int, candidates: int, goal: str) -> str:
    """Return the reason if no free mount has paths from the BS and to a goal."""
    if not candidates:
        return (
            "there is no outer wall within place.radius_m that has room between place.min_height_m "
            "and place.max_height_m. Widen those, or list poles in place.mounts"
        )
    return (
        f"the BS reaches {fed:,} of the {candidates:,} candidates, and none of them reaches "
        f"{goal}. Try higher mounts, a larger place.radius_m or tracer.diffraction=true"
    )


def why_no_square(weak_m2: float, search: Search) -> str:
    """Return the reason if no square of a hole is left."""
    under = f"under {search.threshold_words}"
    if not weak_m2:
        return f"no outdoor cell is {under}. Raise {search.threshold_setting} to look for more"
    return (
        f"the {weak_m2:,.0f} m² {under} are too scattered to hold a square of {search.region_m:g} "
        f"m. Lower place.region_m, or raise {search.threshold_setting}"
    )


def why_none_fills(search: Search) -> str:
    """Return the reason if every mount is too weak for its square."""
    return (
        f"none of the most promising lifts a square of a hole to {search.threshold_words} and to "
        f"{FILLS_DB:g} dB over the direct link. Try a larger surface or higher mounts"
    )


def _exhibits(mounts: pd.DataFrame, tried: pd.DataFrame, search: Search) -> list[Exhibit]:
    served = f'"Served" is the share of the region with {search.threshold_words} or more.'
    meaning = (
        f'"Gain" is the link by way of the surface, and "Adds" what it adds to the objective. '
        f'{served} "Lifts" is the area that it brings there, and "On guesses" says whether it '
        "rests on guessed heights."
    )
    return [
        Exhibit.of(
            title,
            table.assign(served=100 * table.served_share).dropna(axis="columns", how="all"),
            file,
            headings=headings,
            note=note,
            digits=_DIGITS,
            page_only=headings is not _MOUNTS,
        )
        for title, table, file, headings, note in (
            ("Mounts", mounts, "placements.csv", _MOUNTS, meaning),
            ("Their positions and facings", mounts, "placements.csv", _POSES, ""),
            ("Other sizes on mount 1", tried, "sizes.csv", _SIZES, served),
        )
        if len(table)
    ]


def _where(row: pd.Series, name: str) -> str:
    place = f"{row.east_m:.1f} m east, {row.north_m:.1f} m north"
    place = place if np.isnan(row.lat) else f"{row.lat:.6f}, {row.lon:.6f}"
    host = f"{row.mount}, " if row.mount else ""
    tilt = f"tilted {abs(row.tilt_deg):.0f}° {'up' if row.tilt_deg < 0 else 'down'}"
    return (
        f"Mount {name} at {place} ({host}{row.height_m:.1f} m up), facing {row.bearing_deg:.0f}° "
        f"({compass_word(row.bearing_deg)}) and {tilt if round(row.tilt_deg) else 'upright'}."
    )


def _effect(row: pd.Series, search: Search) -> str:
    served = "the region"
    if search.target == "holes":
        centre = f"{row.region_east_m:g} m east, {row.region_north_m:g} m north"
        served = f"the {search.region_m:g} m square at {centre}"
    direct = f"gives {row.direct_db:.1f} dB" if np.isfinite(row.direct_db) else "has no known path"
    text = f"One pattern gives {served} a mean of {row.gain_db:.1f} dB; the direct link {direct}."
    if row.served_before < 1:
        text += (
            f" The share at {search.threshold_words} or more goes from {row.served_before:.0%} "
            f"to {row.served_share:.0%}."
        )
    return text


def _doubts(row: pd.Series, search: Search) -> list[str]:
    doubts = []
    if row.rests_on_guesses:
        doubts.append("This rests on guessed heights; check those on and near its paths.")
    if row.at_an_edge:
        step = f"{search.spacing_m / FINE_STEPS:g} m"
        doubts.append(f"Check the place on site: within {step} the gain falls by {EDGE_DB:g} dB.")
    if row.gain_db > row.strongest_paths_db + _ECHO_DB:
        doubts.append(
            "Part of the gain is from reflections, which rough ground or another height can undo; "
            f"the strongest paths alone give {row.strongest_paths_db:.1f} dB."
        )
    return doubts


def _smallest_size(tried: pd.DataFrame, served_before: float, search: Search) -> str:
    target = f"{search.share:.0%} of the region to {search.threshold_words}"
    if served_before >= search.share:
        remedy = f"To size a surface, raise {search.threshold_setting}."
        return f"The BS alone brings over {target}. {remedy}"
    if not tried.meets_target.any():
        best = tried.loc[tried.served_share.idxmax()]
        return (
            f"No size that was tried on mount 1 brings {target}; {best.rows}×{best.cols} brings "
            f"{best.served_share:.0%}. The rest may be out of its sight or, under the mean "
            "objective, of its narrow beam."
        )
    least = tried[tried.meets_target].iloc[0]
    return (
        f"The smallest size tried on mount 1 that brings {target} is {least.rows}×{least.cols}, "
        f"{least.width_m:.2f} m wide and {least.height_m:.2f} m high."
    )


def _weak_cells(cells: pd.DataFrame, search: Search) -> str:
    before, after = (cells[["before_db", "after_db"]] < search.threshold_db).mean()
    holes, then = cells.hole.max(), f"; afterwards, {after:.1%}" if after < before else ""
    text = (
        f"Of {len(cells):,} outdoor cells, {before:.1%} are under {search.threshold_words}, in "
        f"{holes:,} hole{'' if holes == 1 else 's'}{then}."
    )
    if len(solved := cells.before_db[cells.by_path_solver]):
        text += (
            f" No ray reached {len(solved):,}. The path solver found a signal in "
            f"{np.isfinite(solved).sum():,} of those; the others may have one over several edges."
        )
    return text
