"""The one pattern that a mounted surface would hold, and the gain that it gives each receiver."""

from dataclasses import replace

import numpy as np

from irslab.arrays import ComplexArray, FloatArray, IntArray
from irslab.design.from_taps import design_from_taps
from irslab.planning.link import RadioLink
from irslab.radio.channel.cascade import convolve_hops
from irslab.radio.channel.link_levels import sum_by_control
from irslab.site.pose import Pose
from irslab.tracing.paths import Paths, PathSet

# Paths and taps under this share of a receiver's strongest are left out.
_NEGLIGIBLE = 2e-3
_RECEIVERS_AT_ONCE = 64


def path_set(
    link: RadioLink,
    irs: Pose,
    feed: Paths,
    serve: Paths,
    receivers_m: FloatArray,
    least_share: float = _NEGLIGIBLE,
) -> PathSet:
    """Return the paths by way of a mount, without those under a share of their hop's strongest."""

    def strong(paths: Paths, amplitude: ComplexArray, ways: FloatArray) -> Paths:
        power = np.abs(amplitude) ** 2
        if link.model.element_pattern == "cosine":
            power = power * np.maximum(ways @ irs.axes[0], 0)
        most = np.zeros(paths.target.max(initial=0) + 1)
        np.maximum.at(most, paths.target, power)
        return paths.rows((power > 0) & (power >= least_share * most[paths.target]))

    hops = (
        strong(feed, link.with_bs_antenna(feed), feed.arrival),
        strong(serve, serve.gain, serve.departure),
    )
    return PathSet(link.carrier_hz, link.bs, irs, receivers_m, *hops)


def best_pattern(
    link: RadioLink, paths: PathSet, others: FloatArray, wanted: IntArray
) -> tuple[IntArray, FloatArray]:
    """Return the state of each control, and the gain by way of the surface at each receiver.

    Args:
        link: The surface and the objective.
        paths: By way of the mount.
        others: The gain that each receiver has without this surface.
        wanted: The receivers to design for.
    """
    parts = [_taps(link, paths, some) for some in _batches(len(paths.receivers_m))]
    taps, receiver = (np.concatenate(each) for each in zip(*parts, strict=True))
    del parts
    alphabet, counted = link.hardware.alphabet, np.isin(receiver, wanted)
    rows = slice(None) if counted.all() else counted
    states = design_from_taps(
        taps[rows], receiver[rows], others + link.noise, alphabet, link.objective
    )
    power = np.abs(taps @ alphabet.reflections[states].astype(np.complex64)).astype(float) ** 2
    return states, np.bincount(receiver, power, len(paths.receivers_m)).astype(float)


def pattern_gains(link: RadioLink, paths: PathSet, states: IntArray) -> FloatArray:
    """Return the gain by way of the surface at each receiver, with the controls in some states."""
    gains, reflection = np.zeros(len(paths.receivers_m)), link.hardware.alphabet.reflections[states]
    for some in _batches(len(gains)):
        taps, receiver = _taps(link, paths, some)
        np.add.at(gains, receiver, np.abs(taps @ reflection) ** 2)
    return gains


def _batches(count: int) -> list[IntArray]:
    return np.array_split(np.arange(count), 1 + count // _RECEIVERS_AT_ONCE)


def _taps(link: RadioLink, paths: PathSet, some: IntArray) -> tuple[ComplexArray, IntArray]:
    """Return the taps (taps, controls) of some receivers, and the receiver of each."""
    some = some[np.isin(some, paths.reflected.target) & bool(paths.incident)]
    rows = [np.empty((0, link.surface.elements), complex)]
    if len(some):
        model = replace(link.model, direct_path=False)
        for response in convolve_hops(paths.at(some), link.surface, link.radio, model).responses:
            power = np.vecdot(response.values, response.values).real
            rows.append(response.values[power > _NEGLIGIBLE * power.max(initial=0)])
    taps = sum_by_control(np.concatenate(rows) * link.hardware.element_gains, link.surface)
    return taps.astype(np.complex64), np.repeat(some, [len(each) for each in rows[1:]])
