"""The best mounts for a surface in words, for the console and the page alike."""

from dataclasses import fields, is_dataclass

import numpy as np
import pandas as pd

from irslab.network.findings import DEGREES, METRES
from irslab.planning.search import Search
from irslab.results import Exhibit, Outcome
from irslab.site.pose import compass_word

FACING = {"height_m": "Height (m)", "bearing_deg": "Facing (°)", "tilt_deg": "Tilt down (°)"}
_MOUNTS = {
    "rank": "Rank",
    "mount": "On",
    **METRES,
    "gained_m2": "Gains (m²)",
    "gain_db": "Link (dB)",
    "added_db": "Adds (dB)",
    "served": "Served (%)",
    "rests_on_guesses": "On guesses",
}
_POSES = {"rank": "Rank", "chosen": "Chosen", **DEGREES, **FACING}
_SIZES = {
    "rows": "Rows",
    "cols": "Columns",
    "width_m": "Width (m)",
    "fits": "Fits",
    "gained_m2": "Gains (m²)",
    "gain_db": "Link (dB)",
    "served": "Served (%)",
    "meets_target": "Meets the target",
}
_DIGITS = {"served": 0, "gained_m2": 0, "lat": 6, "lon": 6, "width_m": 2}


def surfaces_outcome(
    table: pd.DataFrame, sizes: pd.DataFrame, cells: pd.DataFrame, search: Search, why_no_more: str
) -> Outcome:
    """Return what the rows of placements.csv, sizes.csv and cells.csv show."""
    mounts = table.assign(mount=table.mount.astype(object).fillna(""))
    tried = sizes[sizes["rank"] == 1]
    chosen, answers, warnings, notes = mounts[mounts.chosen.astype(bool)], [], [], []
    for row in chosen.itertuples():
        name = f"Surface {row.rank}" if len(chosen) > 1 else "A surface"
        answers.append(f"{name} would go {place_words(row)}. {_effect(row, search)}")
        prefix = f"Surface {row.rank}: " if len(chosen) > 1 else ""
        warnings += [prefix + doubt for doubt in doubts(row)]
    if why_no_more:
        answers.append(f"No {'further ' if answers else ''}mount helps a surface: {why_no_more}.")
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
        facts={x.name: getattr(search, x.name) for x in fields(Search) if not is_dataclass(x.type)},
    )


def place_words(row: pd.Series) -> str:
    """Return where a row's device is and how it faces, from "at" on."""
    host = f"{row.mount}, " if row.mount else ""
    facing = facing_words(row.bearing_deg, row.tilt_deg)
    return f"at {position_words(row)} ({host}{row.height_m:.1f} m up), facing {facing}"


def position_words(row: pd.Series) -> str:
    """Return a row's latitude and longitude, or without those its metres."""
    if np.isnan(row.lat):
        return f"{row.east_m:.1f} m east, {row.north_m:.1f} m north"
    return f"{row.lat:.6f}, {row.lon:.6f}"


def facing_words(bearing_deg: float, tilt_deg: float) -> str:
    """Return a facing, as in "75° (east) and tilted 1° down"."""
    tilt = f"tilted {abs(tilt_deg):.0f}° {'up' if tilt_deg < 0 else 'down'}"
    tilt = tilt if round(tilt_deg) else "upright"
    return f"{bearing_deg:.0f}° ({compass_word(bearing_deg)}) and {tilt}"


def doubts(row: pd.Series) -> list[str]:
    """Return the reasons to check a row's place on site."""
    guesses = "This rests on guessed heights; check those on and near its paths."
    edge = "Its place is at the edge of a shadow; measure there before you drill."
    return [guesses] * bool(row.rests_on_guesses) + [edge] * bool(row.at_an_edge)


def _exhibits(mounts: pd.DataFrame, tried: pd.DataFrame, search: Search) -> list[Exhibit]:
    shared = (
        '"Gains" is the area that it is expected to bring into service. "Link" is the mean power '
        'gain from the mast to its region by way of it, in decibels, and "Served" the share of '
        f"that region which then has {search.terms_words}, if the levels are right."
    )
    meaning = (
        f'{shared} "Adds" is how far it raises the level there. "On guesses" says whether that '
        "rests on guessed heights. East and north count from the scene's origin."
    )
    facing = (
        '"Chosen" marks the surfaces to take, if you take any. The height is that of the centre '
        "above the ground, and the facing counts clockwise from north."
    )
    sized = (
        f'Rows and columns count elements. "Fits" says whether the wall is large enough. {shared} '
        f"The target is {search.share:.0%}."
    )
    return [
        Exhibit.of(
            title,
            table.assign(served=100 * table.served_share).dropna(axis="columns", how="all"),
            file,
            headings=headings,
            note=note,
            digits=_DIGITS,
            page_only=True,
        )
        for title, table, file, headings, note in (
            ("The best mounts for a surface", mounts, "placements.csv", _MOUNTS, meaning),
            ("Their positions and facings", mounts, "placements.csv", _POSES, facing),
            ("Other sizes on mount 1", tried, "sizes.csv", _SIZES, sized),
        )
        if len(table)
    ]


def _effect(row: pd.Series, search: Search) -> str:
    served = "the region"
    if search.target == "holes":
        centre = f"{row.region_east_m:g} m east, {row.region_north_m:g} m north"
        served = f"the {search.region_m:g} m square at {centre}"
    direct = f"gives {row.direct_db:.1f} dB" if np.isfinite(row.direct_db) else "has no known path"
    text = f"One pattern gives {served} a mean of {row.gain_db:.1f} dB; its sector alone {direct}."
    if row.served_before < 1:
        text += (
            f" The share with {search.terms_words} goes from {row.served_before:.0%} "
            f"to {row.served_share:.0%}."
        )
    return text


def _smallest_size(tried: pd.DataFrame, served_before: float, search: Search) -> str:
    target = f"{search.share:.0%} of the region to {search.threshold_words}"
    if served_before >= search.share:
        remedy = f"To size a surface, raise {search.threshold_setting}."
        return f"Even without a surface, the signal brings over {target}. {remedy}"
    if not tried.meets_target.any():
        best = tried.loc[(tried.served_share * tried.get("fits", True)).idxmax()]
        return (
            f"No size that was tried and fits on mount 1 brings {target}; {best.rows}×{best.cols} "
            f"brings {best.served_share:.0%}."
        )
    least = tried[tried.meets_target].iloc[0]
    return (
        f"The smallest size tried on mount 1 that brings {target} is {least.rows}×{least.cols}, "
        f"{least.width_m:.2f} m wide and {least.height_m:.2f} m high."
    )


def _weak_cells(cells: pd.DataFrame, search: Search) -> str:
    weak_m2, holes = (cells.side_m[cells.hole > 0] ** 2).sum(), cells.hole.max()
    return (
        f"If the levels are right, {weak_m2:,.0f} m² lack {search.terms_words} today, in {holes:,} "
        f"hole{'' if holes == 1 else 's'}."
    )
