"""A search's result in words."""

import numpy as np
import pandas as pd

from irslab.planning.mounts import EDGE_DB, FINE_STEPS
from irslab.planning.search import Search
from irslab.site.pose import compass_word

_ECHO_DB = 2.0


def describe_mount(row: pd.Series, name: str, search: Search) -> str:
    """Say where a row of placements.csv puts a surface, what it gives, and what to doubt."""
    return " ".join(
        [mount_place(row, name), *mount_effect(row, search), *mount_doubts(row, search)]
    )


def mount_place(row: pd.Series, name: str) -> str:
    """Say where to mount a surface, and how to face it."""
    place = f"{row.east_m:.1f} m east, {row.north_m:.1f} m north"
    place = place if np.isnan(row.lat) else f"{row.lat:.6f}, {row.lon:.6f}"
    host = f"{row.mount}, " if row.mount else ""
    tilt = f"tilted {abs(row.tilt_deg):.0f}° {'up' if row.tilt_deg < 0 else 'down'}"
    return (
        f"Mount {name} at {place} ({host}{row.height_m:.1f} m up), facing {row.bearing_deg:.0f}° "
        f"({compass_word(row.bearing_deg)}) and {tilt if round(row.tilt_deg) else 'upright'}."
    )


def mount_effect(row: pd.Series, search: Search) -> list[str]:
    """Return a sentence on a mount's gain and, if it can rise, one on the share that is served."""
    served = "the region"
    if search.target == "holes":
        centre = f"{row.region_east_m:g} m east, {row.region_north_m:g} m north"
        served = f"the {search.region_m:g} m square at {centre}"
    direct = f"gives {row.direct_db:.1f} dB" if np.isfinite(row.direct_db) else "has no known path"
    sentences = [
        f"One pattern gives {served} a mean of {row.gain_db:.1f} dB; the direct link {direct}."
    ]
    if row.served_before < 1:
        sentences.append(
            f"The share at {search.threshold_db:g} dB or more goes from {row.served_before:.0%} to "
            f"{row.served_share:.0%}."
        )
    return sentences


def mount_doubts(row: pd.Series, search: Search) -> list[str]:
    """Return a sentence for each reason to doubt a mount."""
    sentences = []
    if row.rests_on_guesses:
        sentences.append("This rests on guessed heights; check those on and near its paths.")
    if row.at_an_edge:
        step = f"{search.spacing_m / FINE_STEPS:g} m"
        sentences.append(
            f"Check the place on site: within {step} the gain falls by {EDGE_DB:g} dB."
        )
    if row.gain_db > row.strongest_paths_db + _ECHO_DB:
        sentences.append(
            "Part of the gain is from reflections, which rough ground or another height can undo; "
            f"the strongest paths alone give {row.strongest_paths_db:.1f} dB."
        )
    return sentences


def describe_sizes(tried: pd.DataFrame, served_before: float, search: Search) -> str:
    """Name the smallest of the best mount's rows of sizes.csv that meets the target."""
    target = f"{search.share:.0%} of the region to {search.threshold_db:g} dB"
    if served_before >= search.share:
        return f"The BS alone brings over {target}. To size a surface, raise place.threshold_db."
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


def describe_coverage(cells: pd.DataFrame, holes: int, search: Search) -> str:
    """Say how much of cells.csv is weak, and what became of the cells that no ray reached."""
    before, after = (
        (cells[each] < search.threshold_db).mean() for each in ("before_db", "after_db")
    )
    text = (
        f"Of {len(cells):,} outdoor cells, {before:.1%} are under {search.threshold_db:g} dB, in "
        f"{holes:,} hole{'s' * (holes != 1)}{f'; afterwards, {after:.1%}' * bool(after < before)}."
    )
    if len(solved := cells.before_db[cells.by_path_solver]):
        text += (
            f" No ray reached {len(solved):,}. The path solver found a signal in "
            f"{np.isfinite(solved).sum():,} of those; the others may have one over several edges."
        )
    return text
