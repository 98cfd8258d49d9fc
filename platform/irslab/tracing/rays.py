"""A path set's strongest paths as polylines, such as the few that a picture shows."""

from typing import TypeAlias

import numpy as np

from irslab.arrays import FloatArray
from irslab.tracing.paths import Paths, PathSet
from irslab.units import SPEED_OF_LIGHT_M_S

# Polylines of points (x, y, z) under the name of their link, the strongest first.
Rays: TypeAlias = dict[str, list[list[list[float]]]]

_NAMES = {"incident": "BS to IRS", "reflected": "IRS to region", "direct": "Direct"}
_RAYS_PER_LINK = 5


def strongest_lines(paths: PathSet, link: str, most: int) -> tuple[Paths, list[FloatArray]]:
    """Return the strongest "incident", "reflected" or "direct" paths, and their polylines."""
    hop, irs_m = getattr(paths, link), paths.irs.position_m
    hop = hop.rows(np.argsort(-np.abs(hop.gain))[:most])
    source_m = irs_m if link == "reflected" else paths.bs.position_m
    targets_m = np.array([irs_m]) if link == "incident" else paths.receivers_m
    return hop, [hop.polyline(row, source_m, targets_m) for row in range(len(hop))]


def strongest_rays(paths: PathSet) -> Rays:
    """Return the strongest rays to the IRS, and those to the most central receiver."""
    rays: Rays = {"BS to IRS": []}
    for link, name in _NAMES.items():
        if not (hop := getattr(paths, link)):
            continue
        shown = paths
        if link != "incident":
            offsets_m = paths.receivers_m[hop.target] - paths.receivers_m.mean(axis=0)
            shown = paths.at([hop.target[np.linalg.norm(offsets_m, axis=1).argmin()]])
        hop, lines = strongest_lines(shown, link, _RAYS_PER_LINK)
        # An imported path has no bounce points, so only its line of sight can be drawn.
        rays[name] = [
            line.round(2).tolist()
            for line, length_m in zip(lines, SPEED_OF_LIGHT_M_S * hop.delay_s, strict=True)
            if abs(np.linalg.norm(np.diff(line, axis=0), axis=1).sum() - length_m) < 0.1
        ]
    return rays
