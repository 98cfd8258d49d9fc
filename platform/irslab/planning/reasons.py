"""Why no surface helps, or no further one. A reason ends a sentence, or else is empty."""

from collections.abc import Mapping
from typing import Any

from irslab.planning.need import Need
from irslab.planning.planner import Planner
from irslab.study.link_levels import HELPS_DB
from irslab.units import to_db

# No larger surface makes up for so much.
_OUT_OF_REACH_DB = 30.0
_REACH_FURTHER = "Try higher mounts, a larger place.radius_m or tracer.diffraction=true"


def no_help(planner: Planner, row: Mapping[str, Any], least_m2: float) -> str:
    """A surface helps if it gains enough area, or if it doubles the level in the site's region."""
    if row["gained_m2"] >= least_m2:
        return ""
    gains = f"the best is expected to bring only {row['gained_m2']:z,.0f} m² into service"
    if planner.search.target == "holes":
        return f"{gains}. Try a larger surface or higher mounts"
    sector = planner.sectors[row["sector"]]
    threshold_db = to_db(planner.service.threshold) - sector.reference_dbm
    if row["added_db"] < HELPS_DB:
        remedy = "Try a larger surface, or place.target=holes to see where one is needed"
        if row["gain_db"] < min(row["before_db"], threshold_db) - _OUT_OF_REACH_DB:
            remedy = _REACH_FURTHER
        return (
            f"{gains}. The region has {row['before_db']:.1f} dB without it, and its link is "
            f"{row['gain_db']:.1f} dB, which adds {row['added_db']:.1f} dB. {remedy}"
        )
    noise_db = sector.noise_dbm - sector.reference_dbm
    if row["gain_db"] < noise_db:
        return (
            f"the best surface's link is {row['gain_db']:.1f} dB, under the noise at "
            f"{noise_db:.1f} dB. Try a larger surface or more power"
        )
    return ""


def no_need(planner: Planner, need: Need) -> str:
    """Every point that counts may be served already."""
    search = planner.search
    if not need.is_met(planner.service):
        return ""
    if search.target == "region":
        return f"the whole region has {search.terms_words}"
    return f"every cell has {search.terms_words}. Raise {search.threshold_setting} to look for more"


def no_path(planner: Planner, fed: int) -> str:
    """No free mount may have paths both from a mast and to a place that needs them."""
    if not (candidates := len(planner.candidates.mounts)):
        return (
            "there is no outer wall within place.radius_m that is as wide as the surface, and has "
            "room between place.min_height_m and place.max_height_m. Widen those, or list poles in "
            "place.mounts"
        )
    return (
        f"a signal reaches {fed:,} of the {candidates:,} candidates, and none of them passes it on "
        f"to where it is needed. {_REACH_FURTHER}"
    )
