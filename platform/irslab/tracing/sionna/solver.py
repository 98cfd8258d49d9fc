"""Calls to Sionna's path solver. Importing this module imports Sionna."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import sionna.rt as rt
from numpy.typing import ArrayLike

from irslab.arrays import FloatArray, IntArray
from irslab.site.pose import direction
from irslab.tracing.paths import Interaction, Paths
from irslab.tracing.sionna.repairs import is_repeated, path_solver
from irslab.tracing.tracer import Link, Tracer
from irslab.units import SPEED_OF_LIGHT_M_S

# The receivers of one call share a hash table, in which a collision drops a path. Tracing only a
# few at a time keeps collisions rare.
BATCH = 10
MAX_DIFFUSE_PATHS = 400
_RERADIATING = [Interaction.SCATTERING, Interaction.DIFFRACTION]


def trace_link(
    scene: Any,
    link: Link,
    carrier_hz: float,
    tracer: Tracer,
    on_progress: Callable[[int], object] = lambda _: None,
) -> Paths:
    """Return the paths from the link's source to its targets, of which there is at least one."""
    solver = path_solver()
    # With scattering every bounce of every ray can be a path, and Sionna drops what overflows.
    batch = 1 if tracer.scattering else BATCH
    capacity = max(1_000_000, link.rays * tracer.max_depth + 1 if tracer.scattering else 0)
    scene.add(rt.Transmitter("source", position=[float(x) for x in link.source_m]))
    parts = []
    for start in range(0, len(link.targets_m), batch):
        targets_m = link.targets_m[start : start + batch]
        for index, position in enumerate(targets_m.tolist()):
            scene.add(rt.Receiver(f"target-{index}", position=position))
        found = solver(
            scene,
            max_depth=tracer.max_depth,
            samples_per_src=link.rays,
            max_num_paths_per_src=capacity,
            refraction=tracer.transmission,
            diffraction=link.settings(tracer).diffraction,
            diffuse_reflection=tracer.scattering > 0,
        )
        paths = _extract(found, link.source_m, targets_m, carrier_hz, tracer.max_depth)
        parts.append(replace(paths, target=paths.target + start))
        for index in range(len(targets_m)):
            scene.remove(f"target-{index}")
        on_progress(len(targets_m))
    scene.remove("source")
    return Paths.concatenate(parts)


def _extract(
    found: Any, source_m: tuple[float, ...], targets_m: FloatArray, carrier_hz: float, depth: int
) -> Paths:
    def per_path(tensor: Any) -> FloatArray:
        return np.array(tensor, dtype=float).reshape(len(targets_m), -1)

    delay_s = per_path(found.tau)
    amplitude = per_path(found.a[0]) + 1j * per_path(found.a[1])
    # Padding has a delay of −1.
    real = (delay_s >= 0) & (amplitude != 0) & np.isfinite(amplitude)
    target, delay_s = np.nonzero(real)[0], delay_s[real]

    def towards(theta: Any, phi: Any) -> FloatArray:
        return direction(np.degrees(per_path(phi)[real]), 90 - np.degrees(per_path(theta)[real]))

    kinds = np.zeros((len(target), depth), dtype=int)
    bounces_m = np.full((len(target), depth, 3), np.nan)
    if depth and len(target):
        kinds = np.array(found.interactions).reshape(depth, *real.shape)[:, real].T
        vertices = np.array(found.vertices).reshape(depth, *real.shape, 3)[:, real].swapaxes(0, 1)
        bounces_m[kinds > 0] = vertices[kinds > 0]
    paths = Paths(
        target,
        # Sionna's coefficients lack the carrier's phase.
        amplitude[real] * np.exp(-2j * np.pi * carrier_hz * delay_s),
        delay_s,
        towards(found.theta_t, found.phi_t),
        towards(found.theta_r, found.phi_r),
        wavefront_radii(source_m, bounces_m, kinds, delay_s),
        bounces_m.astype(np.float32),
        kinds.astype(np.int8),
    )
    # Sionna's order depends on its threads.
    order = np.lexsort((*paths.arrival.T, *paths.departure.T, delay_s, target))
    return thin_diffuse(paths.rows(order[~is_repeated(paths)[order]]))


def thin_diffuse(paths: Paths) -> Paths:
    """Resample one target's diffuse paths in proportion to their power.

    They are random samples of a rough surface, tens of thousands to a receiver. Taking them at
    equal steps of cumulative power, in order of delay, keeps the total power and its delay profile.
    """
    diffuse = paths.has(Interaction.SCATTERING)
    index = np.flatnonzero(diffuse)
    if len(index) <= MAX_DIFFUSE_PATHS:
        return paths
    cumulative = np.cumsum(np.abs(paths.gain[index]) ** 2)
    step = cumulative[-1] / MAX_DIFFUSE_PATHS
    picks = np.searchsorted(cumulative, (np.arange(MAX_DIFFUSE_PATHS) + 0.5) * step)
    kept, counts = np.unique(index[picks], return_counts=True)
    gain = paths.gain.copy()
    gain[kept] *= np.sqrt(counts * step) / np.abs(gain[kept])
    keep = ~diffuse
    keep[kept] = True
    return replace(paths, gain=gain).rows(keep)


def wavefront_radii(
    source_m: ArrayLike, bounces_m: FloatArray, kinds: IntArray, delay_s: FloatArray
) -> FloatArray:
    """Return how far each end is, along the path, from the nearest edge or scatterer."""
    length_m, reradiates = SPEED_OF_LIGHT_M_S * delay_s[:, None], np.isin(kinds, _RERADIATING)
    starts = np.broadcast_to(source_m, (len(bounces_m), 1, 3))
    along_m = np.linalg.norm(np.diff(bounces_m, axis=1, prepend=starts), axis=2).cumsum(axis=1)
    ends = [
        np.hstack([length_m, np.where(reradiates, distance_m, length_m)]).min(axis=1)
        for distance_m in (along_m, length_m - along_m)
    ]
    return np.maximum(np.column_stack(ends), 1e-3)
