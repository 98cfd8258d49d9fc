"""A path set's strongest paths as polylines, such as the few that a picture shows."""

from collections.abc import Sequence
from itertools import product
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from irslab.arrays import FloatArray
from irslab.tracing.paths import Paths, PathSet
from irslab.units import SPEED_OF_LIGHT_M_S

# Polylines of points (x, y, z) under the name of their link. Of those with the same ends, the
# strongest comes first.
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


def strongest_rays(paths: PathSet, centres_m: Sequence[ArrayLike] = ()) -> Rays:
    """Return the strongest rays to each surface, and those to its most central receiver.

    `centres_m` has the centre of each surface's region; by default that of all the receivers.
    """
    rays: Rays = {"BS to IRS": []}
    for (number, own), (link, name) in product(enumerate(paths.by_surface), _NAMES.items()):
        if not (hop := getattr(own, link)):
            continue
        if link != "incident":
            centre_m = centres_m[number] if centres_m else own.receivers_m.mean(axis=0)
            offsets_m = own.receivers_m[hop.target] - centre_m
            own = own.at([hop.target[np.linalg.norm(offsets_m, axis=1).argmin()]])
        hop, lines = strongest_lines(own, link, _RAYS_PER_LINK)
        # An imported path has no bounce points, so only its line of sight can be drawn.
        rays[name] = rays.get(name, []) + [
            line.round(2).tolist()
            for line, length_m in zip(lines, SPEED_OF_LIGHT_M_S * hop.delay_s, strict=True)
            if abs(np.linalg.norm(np.diff(line, axis=0), axis=1).sum() - length_m) < 0.1
        ]
    return rays
