"""Do the mounts rest on guessed heights? Each traced again with the guesses lower, and higher."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from irslab.parallel.runner import Record
from irslab.planning.patterns import pattern_gains
from irslab.planning.planner import Planner
from irslab.planning.zones import Placed
from irslab.study.direct_link import added_db
from irslab.study.height_check import FACTORS, changes_answer
from irslab.units import to_db

_POINTS = 100


def try_other_heights(planner: Planner, mounts: Sequence[Placed]) -> pd.DataFrame:
    """Return whether each mount `rests_on_guesses`, and what it adds under each other set of them.

    As in `check_heights`, it does if it starts or stops doubling the mean power, or if it helps and
    its link moves by over 3 dB. A mount whose wall is then too low adds nothing.
    """
    columns = {f"added_if_{name}_db": np.full(len(mounts), np.nan) for name in FACTORS}
    found, rests = planner.town.buildings, np.zeros(len(mounts), dtype=bool)
    if not mounts or not found or not found.count("guessed"):
        return pd.DataFrame({"rests_on_guesses": rests, **columns})
    own_db = to_db([each.gains[:_POINTS].mean() for each in mounts])
    direct_db = to_db([each.zone.direct[:_POINTS].mean() for each in mounts])
    guessed = list(zip(own_db, direct_db, strict=True))
    for name, factor in FACTORS.items():
        doing = f"Tracing again with the guessed heights {name}"
        record = planner.step(("heights", name), doing, partial(_traced, planner, mounts, factor))
        other = list(zip(to_db(record["gains"]), to_db(record["direct"]), strict=True))
        rests |= list(map(changes_answer, guessed, other))
        columns[f"added_if_{name}_db"] = np.array([added_db(*each) for each in other])
    return pd.DataFrame({"rests_on_guesses": rests, **columns})


def _traced(planner: Planner, mounts: Sequence[Placed], factor: float) -> Record:
    """Return each mount's mean gain with its pattern, and its region's direct gain."""
    other = replace(planner, tracer=planner.tracer.with_guesses_scaled(factor))
    found, link = other.tracer.site.building_map(), planner.link
    assert found is not None
    roofs_m = {each.id: each.top_m for each in found.buildings if each.height_source == "guessed"}
    points = {each.zone: each.zone.points_m[:_POINTS] for each in mounts}
    points_m = np.concatenate(list(points.values()))
    direct = other.direct_gains(points_m)
    parts = np.split(direct, np.cumsum([len(each) for each in points.values()]))
    means = {zone: float(part.mean()) for zone, part in zip(points, parts, strict=False)}
    gains = {}
    rays = planner.tracer.tracer.irs_rays // 2
    for zone, some_m in points.items():
        own = [each for each in mounts if each.zone is zone]
        traced = other.by_way_of([each.pose for each in own], some_m, rays)
        for mount, paths in zip(own, traced, strict=True):
            roof_m = roofs_m.get(mount.building, np.inf) if planner.walls else np.inf
            stands = mount.pose.position_m[2] <= roof_m
            gains[mount] = float(pattern_gains(link, paths, mount.states).mean()) * stands
    return {
        "gains": [gains[each] for each in mounts],
        "direct": [means[each.zone] for each in mounts],
    }
