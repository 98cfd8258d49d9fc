"""Paths to thousands of targets at once. Importing this module imports Sionna.

Sionna's solver tries every bounce of every ray on every target. Here a ray offers its route, the
faces and the edge that it has met, only to the targets that it then passes close by. Sionna's own
image method and field calculator make exact paths of those routes, or reject them.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import drjit as dr
import mitsuba as mi
import numpy as np
import sionna.rt as rt
from sionna.rt.path_solvers.paths_buffer import PathsBuffer
from sionna.rt.utils import spawn_ray_to

from irslab.arrays import FloatArray, IntArray
from irslab.tracing.paths import Paths
from irslab.tracing.sionna.repairs import path_solver
from irslab.tracing.sionna.solver import wavefront_radii
from irslab.tracing.sionna.voxels import Voxels, loaded, mixed
from irslab.tracing.tracer import Tracer

_RAYS_AT_ONCE = 2**19
_ROUTES_AT_ONCE = 2**18
_SAME_PLACE_M = 0.02
# The rays from an edge spread over a whole cone, so more of them are needed.
_BENDING_SHARE = 0.6
_GOLDEN = (5**0.5 - 1) / 2
_KINDS = rt.InteractionType


class _Bounce(NamedTuple):
    """What each ray met at one depth."""

    kind: Any
    shape: Any
    face: Any


class _Routes(NamedTuple):
    """Routes to try: each is the ray `rays[k]`'s, from `sources[k]` to `targets[k]`."""

    sources: IntArray
    targets: IntArray
    rays: IntArray
    bounces: tuple[_Bounce, ...] = ()
    wedges: Any = None


def trace_fan(
    scene: Any, sources_m: FloatArray, targets_m: FloatArray, rays: int, tracer: Tracer, keep: int
) -> Paths:
    """Return the `keep` strongest paths of each pair, without diffuse ones.

    A path's `target` numbers its pair: source × len(targets_m) + target.
    """
    solver, found = path_solver(), [Paths.empty(tracer.max_depth)]
    solver._candidate_generator.DIFFRACTION_SAMPLING_PROBABILITY = _BENDING_SHARE
    sources, targets = loaded(sources_m), loaded(targets_m)
    voxels = Voxels(targets_m, len(sources_m))
    offers = [_sight_lines(scene.mi_scene, sources, targets)]
    # Few rays that may bend go on to reflect several times, so reflections get their own rays.
    for bending in (False, True) if tracer.diffraction else (False,):
        settings = replace(tracer, diffraction=bending)
        offers.append(_routes(scene.mi_scene, solver, sources, voxels, rays, settings))
    for routes in chain(*offers):
        buffer = _solved(scene, solver, routes, sources, targets, tracer.max_depth)
        if buffer.buffer_size:
            found.append(_extract(buffer, sources_m, targets_m, scene.frequency[0]))
        if sum(map(len, found[1:])) > max(len(found[0]), _ROUTES_AT_ONCE):
            found = [_strongest(Paths.concatenate(found), keep)]
    return _strongest(Paths.concatenate(found), keep)


def _sight_lines(mesh: Any, sources: Any, targets: Any) -> Iterator[_Routes]:
    count = dr.width(targets)
    for pairs in _batches(dr.width(sources) * count, _RAYS_AT_ONCE):
        source, target = np.divmod(pairs, count)
        start = dr.gather(mi.Point3f, sources, loaded(source))
        end = dr.gather(mi.Point3f, targets, loaded(target))
        clear = np.array(~mesh.ray_test(spawn_ray_to(start, end)) & (dr.norm(end - start) > 0.01))
        if clear.any():
            yield _Routes(source[clear], target[clear], pairs[clear])


def _routes(
    mesh: Any, solver: Any, sources: Any, voxels: Voxels, rays: int, tracer: Tracer
) -> Iterator[_Routes]:
    """Yield the routes that the rays offer, in batches."""
    for index in _batches(dr.width(sources) * rays, _RAYS_AT_ONCE):
        source, number = np.divmod(index, rays)
        ray = mi.Ray3f(
            dr.gather(mi.Point3f, sources, loaded(source)), _direction(loaded(number), rays)
        )
        for bounces, wedges, *onward in _bounces(mesh, solver, ray, index, source, tracer):
            caught, cubes = voxels.passed_by(*onward)
            for rows, target in voxels.targets_in(cubes, _ROUTES_AT_ONCE):
                chosen = caught[rows]
                yield _Routes(source[chosen], target, chosen, bounces, wedges)


def _batches(count: int, size: int) -> Iterator[IntArray]:
    return (np.arange(start, min(start + size, count)) for start in range(0, count, size))


def _direction(number: Any, count: int) -> Any:
    """Return some of `count` directions. They crowd at the horizon, where the far faces are.

    They go round in rings, because neighbouring rays are traced faster together.
    """
    around = int(np.sqrt(3 * count)) + 1
    in_ring, rings = dr.opaque(mi.UInt, around), dr.opaque(mi.Float, count / around)
    ring, step = mi.Float(number // in_ring), mi.Float(number % in_ring)
    across, upward = (each * _GOLDEN - dr.floor(each * _GOLDEN) for each in (ring, step))
    even = dr.minimum(2 * (ring + upward) / rings - 1, 1)
    up = 0.15 * even + 0.85 * even**3
    north, east = dr.sincos(dr.two_pi * (step + across) / mi.Float(in_ring))
    return mi.Vector3f(east * dr.safe_sqrt(1 - up**2), north * dr.safe_sqrt(1 - up**2), up)


def _bounces(
    mesh: Any, solver: Any, ray: Any, index: IntArray, source: IntArray, tracer: Tracer
) -> Iterator[tuple[Any, ...]]:
    """Yield, for each depth, the rays' bounces and wedges so far, and `passed_by`'s arguments."""
    sampler, route = mi.PCG32(len(index), mi.UInt64(loaded(index))), mi.UInt64(loaded(source))
    allowed = mi.UInt(
        _KINDS.SPECULAR
        | _KINDS.REFRACTION * tracer.transmission
        | _KINDS.DIFFRACTION * tracer.diffraction
    )
    bounces: tuple[_Bounce, ...] = ()
    wedges, hit = dr.zeros(rt.utils.WedgeGeometry), mesh.ray_intersect_preliminary(ray)
    for _ in range(tracer.max_depth):
        active = hit.is_valid()
        met = hit.compute_surface_interaction(ray, mi.RayFlags.Minimal, active)
        one, *four = (sampler.next_float32() for _ in range(5))
        sample, _, wedge = solver._candidate_generator._sample_radio_material(
            *(met, ray.o, ray.d, one, mi.Point2f(four[:2]), mi.Point2f(four[2:])),
            *(mi.UInt(allowed), tracer.diffraction, False, active),
        )
        kind = dr.select(active, sample.sampled_component, _KINDS.NONE)
        active, bends = kind != _KINDS.NONE, kind == _KINDS.DIFFRACTION
        bounces += (_Bounce(kind, dr.reinterpret_array(mi.UInt, met.shape), met.prim_index),)
        for part in (*bounces[-1], dr.select(bends, wedge.primn, 0)):
            route = mixed(route, part)
        wedges = dr.select(bends, wedge, wedges)
        allowed = dr.select(bends, allowed & ~mi.UInt(_KINDS.DIFFRACTION), allowed)
        ray = met.spawn_ray(sample.wo)
        hit = mesh.ray_intersect_preliminary(ray, active=active)
        dr.eval(ray, hit, route, active, allowed, bounces, wedges, sampler)
        yield bounces, wedges if tracer.diffraction else None, ray, hit.t, route, active


def _solved(
    scene: Any, solver: Any, routes: _Routes, sources: Any, targets: Any, max_depth: int
) -> Any:
    """Return Sionna's buffer of the routes that are paths, with their fields."""
    bending = routes.wedges is not None
    buffer = PathsBuffer(len(routes.rays), max_depth, bending)
    buffer._src_indices, buffer._tgt_indices = loaded(routes.sources), loaded(routes.targets)
    rays, every = loaded(routes.rays), mi.Bool(True)
    for number, bounce in enumerate(routes.bounces, 1):
        depth = mi.UInt(number)
        kind, shape, face = (dr.gather(mi.UInt, each, rays) for each in bounce)
        buffer._scatter_depth(buffer.interaction_types, depth, kind, every)
        buffer.set_shape(depth, shape, every)
        buffer.set_primitive(depth, face, every)
        buffer.set_prob(depth, mi.Float(1), every)
        # The face's corner stands for its plane, so that it does not matter which ray met it.
        owner = dr.reinterpret_array(mi.MeshPtr, shape)
        buffer.set_vertex(depth, owner.vertex_position(owner.face_indices(face).x), every)
    if routes.bounces:
        if bending:
            buffer._diffracting_wedges = dr.gather(rt.utils.WedgeGeometry, routes.wedges, rays)
        buffer.schedule()
        dr.eval()
        solver._image_method(scene.mi_scene, buffer, bending, True, sources, targets)
        buffer.discard_invalid()
    else:
        # A new buffer has every path invalid, and the sight lines are known to be clear.
        buffer.valid = ~buffer.valid
    upright = [dr.zeros(mi.Point3f, dr.width(each)) for each in (sources, targets)]
    patterns = [scene.tx_array.antenna_pattern.patterns] * 2
    return solver._field_calculator(
        scene.wavelength, buffer, 1, bending, sources, targets, *upright, *patterns
    )


def _extract(buffer: Any, sources_m: FloatArray, targets_m: FloatArray, carrier_hz: float) -> Paths:
    ((field,),) = buffer.a
    dr.eval(field, buffer.tau)
    amplitude = np.array(field.real, float) + 1j * np.array(field.imag, float)
    delay_s, kinds = np.array(buffer.tau, float), np.array(buffer.interaction_types)
    source, target = np.array(buffer.source_indices, int), np.array(buffer.target_indices, int)
    vertices = np.stack([buffer.vertices_x, buffer.vertices_y, buffer.vertices_z], axis=-1)
    bounces_m = np.where(kinds[..., None] > 0, vertices, np.float32("nan"))[:, : buffer.max_depth]
    count, start_m, end_m = (kinds > 0).sum(axis=1), sources_m[source], targets_m[target]
    departure = np.where(count[:, None], vertices[:, 0], end_m) - start_m
    arrival = np.where(count[:, None], vertices[np.arange(len(count)), count - 1], start_m) - end_m
    paths = Paths(
        source * len(targets_m) + target,
        amplitude * np.exp(-2j * np.pi * carrier_hz * delay_s),
        delay_s,
        departure / np.linalg.norm(departure, axis=1, keepdims=True),
        arrival / np.linalg.norm(arrival, axis=1, keepdims=True),
        wavefront_radii(start_m[:, None], bounces_m, kinds[:, : buffer.max_depth], delay_s),
        bounces_m,
        kinds[:, : buffer.max_depth].astype(np.int8),
    )
    return paths.rows(np.isfinite(amplitude) & (amplitude != 0))


def _strongest(paths: Paths, keep: int) -> Paths:
    """Return each pair's strongest distinct paths, the strongest first.

    The triangles of one wall, and the two faces of one edge, each offer the same path.
    """
    order = np.lexsort((paths.delay_s, paths.target))
    pair, places = paths.target[order], np.nan_to_num(paths.bounces_m[order], nan=1e9)
    delay_s, repeated = paths.delay_s[order], np.zeros(len(order), dtype=bool)
    later, shift = np.arange(1, len(order)), 1
    while len(later):
        close = (pair[later] == pair[later - shift]) & (
            delay_s[later] - delay_s[later - shift] < 1e-11
        )
        later = later[close]
        apart_m = np.abs(places[later] - places[later - shift]).max(axis=(1, 2), initial=0)
        repeated[later[apart_m < _SAME_PLACE_M]] = True
        later, shift = later[(apart_m >= _SAME_PLACE_M) & (later > shift)], shift + 1
    order = order[~repeated]
    order = order[np.lexsort((-np.abs(paths.gain[order]), paths.target[order]))]
    pair = paths.target[order]
    return paths.rows(order[np.arange(len(pair)) - np.searchsorted(pair, pair) < keep])
