"""The corridors of the shipped paths, with which those have the street's levels without a map."""

import json
from functools import cache
from importlib import resources
from pathlib import Path

import numpy as np

from irslab.arrays import FloatArray
from irslab.network.street.corridors import Corridors
from irslab.site.mapped import MappedSite
from irslab.tracing.cache import scene_key
from irslab.tracing.trace_file import micrometres

FILE = Path(str(resources.files("irslab.scenes.clementi"))) / "corridors.npz"


def corridor_key(site: MappedSite, carrier_hz: float) -> str:
    """Return what corridors depend on beside their ends, and beside the map and how it is read."""
    key = scene_key(site, None) | {"guessed_heights": None, "carrier_hz": float(carrier_hz)}
    return json.dumps(key, sort_keys=True)


def shipped_corridors(
    site: MappedSite, source_m: FloatArray, targets_m: FloatArray, carrier_hz: float
) -> Corridors | None:
    """Return the corridors to some targets, if the site names no map and all of them ship."""
    if site.map is not None:
        return None
    key, corridors, known = _shipped()
    if key != corridor_key(site, carrier_hz):
        return None
    wanted_m = np.hstack(np.broadcast_arrays(source_m, targets_m))
    rows = [known.get(ends) for ends in micrometres(wanted_m)]
    return None if None in rows else corridors.rows(np.array(rows, dtype=int))


@cache
def _shipped() -> tuple[str, Corridors, dict[tuple[int, ...], int]]:
    """Return the file's key, its corridors, and the row of each pair of ends."""
    with np.load(FILE, allow_pickle=False) as file:
        arrays = dict(file)
    key, ends = str(arrays.pop("key")), micrometres(arrays["ends_m"].reshape(-1, 6))
    return key, Corridors(**arrays), {each: row for row, each in enumerate(ends)}
