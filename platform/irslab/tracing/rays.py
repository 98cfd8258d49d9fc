"""The few rays of a path set that a picture shows."""

from typing import Any, TypeAlias

import numpy as np

from irslab.tracing.paths import Paths, PathSet
from irslab.units import SPEED_OF_LIGHT_M_S

# Polylines of points (x, y, z) under the name of their link, the strongest first.
Rays: TypeAlias = dict[str, list[list[list[float]]]]

_RAYS_PER_LINK = 5


def strongest_rays(paths: PathSet) -> Rays:
    """Return the strongest rays to the IRS, and those to the most central receiver."""
    bs_m, irs_m = paths.bs.position_m, paths.irs.position_m
    rays = {"BS to IRS": _polylines(paths.incident, bs_m, np.array([irs_m]))}
    for name, hop, source_m in (
        ("IRS to region", paths.reflected, irs_m),
        ("Direct", paths.direct, bs_m),
    ):
        if hop:
            reached = paths.receivers_m[hop.target]
            offsets_m = np.linalg.norm(reached - paths.receivers_m.mean(axis=0), axis=1)
            central = hop.rows(hop.target == hop.target[offsets_m.argmin()])
            rays[name] = _polylines(central, source_m, paths.receivers_m)
    return rays


def _polylines(hop: Paths, source_m: Any, targets_m: Any) -> list[list[list[float]]]:
    lines = []
    for path in np.argsort(-np.abs(hop.gain))[:_RAYS_PER_LINK]:
        line = hop.polyline(path, source_m, targets_m)
        # An imported path has no bounce points, so only its line of sight can be drawn.
        length_m = np.linalg.norm(np.diff(line, axis=0), axis=1).sum()
        if abs(length_m - SPEED_OF_LIGHT_M_S * hop.delay_s[path]) < 0.1:
            lines.append(line.round(2).tolist())
    return lines
