"""What the search for one surface found, and whether a mount helps."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from irslab.arrays import FloatArray
from irslab.planning.link import RadioLink
from irslab.planning.planner import Planner
from irslab.planning.search import Search
from irslab.planning.zones import Placed
from irslab.study.direct_link import HELPS_DB
from irslab.units import to_db

MORE_PATHS = "Try higher mounts, a larger place.radius_m or tracer.diffraction=true"


@dataclass(frozen=True, eq=False)
class Outcome:
    """The mounts for one surface.

    Attributes:
        mounts: The best first.
        screened: The candidates that have paths on both hops, with their estimated `gain`.
        why_none: Why no mount helps, as the end of a sentence; empty if the best one does.
    """

    mounts: list[Placed]
    screened: pd.DataFrame
    why_none: str

    @classmethod
    def none(cls, planner: Planner, why: str) -> Self:
        """Return the outcome of a search that ended before any candidate had both paths."""
        return cls([], planner.candidates[:0].assign(gain=0.0), why)


def scores(mount: Placed, link: RadioLink) -> tuple[float, float]:
    """Return the objective over the points that a mount is for, without it and with it."""
    zone = mount.zone
    without, with_it = (
        link.score(each[zone.wanted]) for each in (zone.before, zone.before + mount.gains)
    )
    return float(without), float(with_it)


def added_db(mount: Placed, link: RadioLink) -> float:
    """Return by how much a mount raises the objective; inf if there was no signal."""
    without, with_it = scores(mount, link)
    return float(to_db(with_it) - to_db(without)) if with_it else 0.0


def why_it_does_not_help(mount: Placed, link: RadioLink) -> str:
    """Return the end of a sentence, or nothing if the mount helps."""
    zone, added = mount.zone, added_db(mount, link)
    gain, before = (float(each[zone.wanted].mean()) for each in (mount.gains, zone.before))
    if link.objective == "mean" and len(zone.wanted) == len(zone.points_m):
        # The path solver's grid can catch a strong path that the other points miss.
        before = float(np.fmax(before, zone.solved_direct))
        added = float(to_db(1 + gain / before)) if before else added
    if added < HELPS_DB and gain > before:
        return (
            f"the best raises the {link.objective} objective by only {added:.1f} dB, because "
            "part of the region is out of its reach. Try a smaller region or another objective"
        )
    if added < HELPS_DB:
        return (
            f"the region has {to_db(before):.1f} dB without it, and the best surface's link is "
            f"{to_db(gain):.1f} dB, which adds {added:.1f} dB. Try a larger surface, or "
            "place.target=holes to see where one is needed"
        )
    if gain < link.radio.noise_gain:
        return (
            f"the best surface's link is {to_db(gain):.1f} dB, under the noise at "
            f"{to_db(link.radio.noise_gain):.1f} dB. Try a larger surface or more power"
        )
    return ""


def served_share(gains: FloatArray, search: Search) -> float:
    """Return the share of some points whose gain reaches the threshold."""
    return float(np.mean(gains >= search.threshold))
