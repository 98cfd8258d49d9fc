"""The antennas applied to paths: the BS's, and the surface's elements."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from irslab.arrays import ComplexArray, FloatArray
from irslab.radio.antennas.elements import cell_gain
from irslab.radio.channel.layout import element_offsets_wavelengths, far_field_m
from irslab.radio.channel.model import ChannelModel
from irslab.radio.hardware.surface import Surface
from irslab.site.pose import Pose
from irslab.tracing.paths import Paths, PathSet
from irslab.units import SPEED_OF_LIGHT_M_S

# From so many Fraunhofer distances on, a plane wave is under π/16 off at the corners of a surface.
_FLAT_BEYOND = 2


@dataclass(frozen=True)
class Hop:
    """The paths that carry power: delays (paths,) and amplitudes (..., paths, elements)."""

    delay_s: FloatArray
    amplitudes: ComplexArray
    departure: FloatArray


def from_bs(paths: Paths, bs: Pose, model: ChannelModel) -> Paths:
    """Return paths that leave the BS, with the gain of its antenna."""
    if (antenna := model.bs_antenna) is None or not paths:
        return paths
    return replace(paths, gain=paths.gain * antenna.amplitudes(paths.departure, bs))


def with_bs_antenna(paths: PathSet, model: ChannelModel, amplitude: float = 1.0) -> PathSet:
    """Return a path set whose incident and direct links hold the BS's antenna, exactly once.

    `amplitude` scales the antenna's gain.
    """
    if paths.bs_gain_included:
        return paths

    def sent(link: Paths) -> Paths:
        return from_bs(replace(link, gain=amplitude * link.gain), paths.bs, model)

    return replace(
        paths,
        incident=sent(paths.incident),
        direct=None if paths.direct is None else sent(paths.direct),
        bs_gain_included=True,
        others=tuple(with_bs_antenna(each, model, amplitude) for each in paths.others),
    )


def surface_hops(
    paths: PathSet, surface: Surface, model: ChannelModel, at_hz: FloatArray | None = None
) -> Iterator[Hop]:
    """Yield the hop from the BS to one mount's elements, then that from them to each receiver.

    The elements' phases are those at the carrier, or along the leading axes those `at_hz`.
    """
    wavelength_m, irs = SPEED_OF_LIGHT_M_S / paths.carrier_hz, paths.irs
    offsets_m = wavelength_m * element_offsets_wavelengths(surface, paths.carrier_hz) @ irs.axes[1:]
    cell, curved = surface.cell_wavelengths(paths.carrier_hz), is_curved(paths, surface, model)

    wavelengths_m = wavelength_m if at_hz is None else SPEED_OF_LIGHT_M_S / at_hz[..., None, None]

    def at_elements(hop: Paths, directions: FloatArray, radius_m: FloatArray) -> Hop:
        gain = hop.gain
        if model.element_pattern == "cosine":
            gain = gain * cell_gain(directions, irs, cell)
        live = gain != 0
        centres_m = radius_m[live] if curved else None
        response = array_response(offsets_m, directions[live], wavelengths_m, centres_m)
        return Hop(hop.delay_s[live], gain[live, None] * response, hop.departure[live])

    incident = with_bs_antenna(paths, model).incident
    incident = replace(incident, gain=incident.gain * np.sqrt(surface.efficiency))
    yield at_elements(incident, incident.arrival, incident.radius_m[:, 1])
    for hop in paths.reflected.by_target(len(paths.receivers_m)):
        yield at_elements(hop, hop.departure, hop.radius_m[:, 0])


def least_radius_m(paths: PathSet) -> float:
    """Return the radius of the most curved wavefront at the surface, on either hop."""
    radii_m = np.r_[paths.incident.radius_m[:, 1], paths.reflected.radius_m[:, 0]]
    return float(radii_m.min(initial=np.inf))


def is_curved(paths: PathSet, surface: Surface, model: ChannelModel) -> bool:
    """Return whether the wavefronts of a path set are taken as spheres."""
    if model.wavefront != "auto":
        return model.wavefront == "spherical"
    # Imported delays that count from the first arrival give a radius of 0, which tells nothing.
    return 0 < least_radius_m(paths) < _FLAT_BEYOND * far_field_m(surface, paths.carrier_hz)


def array_response(
    offsets_m: FloatArray,
    directions: FloatArray,
    wavelength_m: FloatArray | float,
    radius_m: FloatArray | None,
) -> ComplexArray:
    """Return each element's field relative to the centre's, shape (..., paths, elements).

    Args:
        offsets_m: The elements' offsets from the centre, shape (elements, 3).
        directions: Unit vectors pointing away from the surface, shape (paths, 3).
        wavelength_m: One, or several of shape (..., 1, 1).
        radius_m: The distance to each wavefront's centre, or None for plane waves.
    """
    nearer_m = directions @ offsets_m.T
    if radius_m is None:
        return np.exp(2j * np.pi * nearer_m / wavelength_m)
    radius_m = radius_m[:, None]
    distance_m = np.sqrt(radius_m**2 - 2 * radius_m * nearer_m + np.sum(offsets_m**2, axis=1))
    return radius_m / distance_m * np.exp(2j * np.pi * (radius_m - distance_m) / wavelength_m)
