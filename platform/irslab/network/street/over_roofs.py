"""The path over the roofs and hills, which a tracer misses once it takes more than one edge."""

from dataclasses import replace

import numpy as np

from irslab.network.street.corridors import Corridors
from irslab.network.street.standards import free_space_loss_db
from irslab.tracing.paths import Interaction, Paths
from irslab.units import SPEED_OF_LIGHT_M_S, from_db

_BENDS = 3
# A smaller lack is the difference between two theories of one edge.
_LEAST_LACK = 0.2


def with_path_over_the_roofs(paths: Paths, corridors: Corridors, carrier_hz: float) -> Paths:
    """Return the paths, and for each outdoor link one more that has the power they lack.

    The knife edges give the power that arrives without a reflection. A sight line, or a path round
    one edge, has traced some or all of that already, and it must not count twice.
    """
    source_m, target_m = corridors.ends_m.swapaxes(0, 1)
    distance_m = np.linalg.norm(target_m - source_m, axis=1).clip(0.1)
    due = from_db(-free_space_loss_db(distance_m, carrier_hz) - corridors.over_db)
    lack = due - paths.rows(~paths.has(Interaction.REFLECTION)).power(len(due))
    link = np.flatnonzero((lack > _LEAST_LACK * due) & ~corridors.is_indoors)

    order = np.argsort(np.isnan(corridors.tops_m[link, :, 0]), axis=1, kind="stable")
    tops_m = np.take_along_axis(corridors.tops_m[link], order[..., None], axis=1)
    bends = np.isfinite(tops_m[..., 0])
    source_m, target_m = source_m[link, None], target_m[link, None]
    corners_m = np.hstack([source_m, np.where(bends[..., None], tops_m, target_m), target_m])
    legs_m = np.diff(corners_m, axis=1)
    first_m, last_m = legs_m[:, 0], -legs_m[np.arange(len(link)), bends.sum(axis=1)]
    radius_m = np.linalg.norm([first_m, last_m], axis=-1).T.clip(1e-3)
    delay_s = np.linalg.norm(legs_m, axis=-1).sum(axis=1) / SPEED_OF_LIGHT_M_S
    over = Paths(
        target=link,
        gain=np.sqrt(lack[link]) * np.exp(-2j * np.pi * carrier_hz * delay_s),
        delay_s=delay_s,
        departure=first_m / radius_m[:, :1],
        arrival=last_m / radius_m[:, 1:],
        radius_m=radius_m,
        bounces_m=tops_m.astype(np.float32),
        kinds=(bends * Interaction.DIFFRACTION).astype(np.int8),
    )
    depth = max(paths.kinds.shape[1], _BENDS)
    return Paths.concatenate([_with_room(paths, depth), _with_room(over, depth)])


def _with_room(paths: Paths, depth: int) -> Paths:
    more = ((0, 0), (0, depth - paths.kinds.shape[1]))
    bounces_m = np.pad(paths.bounces_m, (*more, (0, 0)), constant_values=np.nan)
    return replace(paths, bounces_m=bounces_m, kinds=np.pad(paths.kinds, more))
