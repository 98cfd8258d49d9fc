"""Each path's amplitude at each element, with the antennas applied."""

from dataclasses import dataclass, replace

import numpy as np

from irslab.arrays import ComplexArray, FloatArray
from irslab.radio.antennas.elements import cell_gain
from irslab.radio.channel.layout import element_offsets_wavelengths, far_field_m
from irslab.radio.channel.model import ChannelModel
from irslab.radio.hardware.surface import Surface
from irslab.tracing.paths import Paths, PathSet
from irslab.units import SPEED_OF_LIGHT_M_S

# From so many Fraunhofer distances on, a plane wave is under π/16 off at the corners of a surface.
_FLAT_BEYOND = 2


@dataclass(frozen=True)
class Hop:
    """The paths that carry power: delays (paths,) and amplitudes (paths, elements)."""

    delay_s: FloatArray
    amplitudes: ComplexArray


def incident_hop(paths: PathSet, surface: Surface, model: ChannelModel) -> Hop:
    """Return the hop from the BS to the elements."""
    hop = paths.incident
    gain = hop.gain * bs_gain(paths, hop, model)
    return _at_elements(gain, hop.delay_s, hop.arrival, hop.radius_m[:, 1], paths, surface, model)


def reflected_hop(paths: PathSet, hop: Paths, surface: Surface, model: ChannelModel) -> Hop:
    """Return the hop from the elements to the one receiver that `hop` reaches."""
    radius_m = hop.radius_m[:, 0]
    return _at_elements(hop.gain, hop.delay_s, hop.departure, radius_m, paths, surface, model)


def bs_gain(paths: PathSet, hop: Paths, model: ChannelModel) -> FloatArray:
    """Return the BS antenna's amplitude gain on each path that leaves it."""
    if paths.bs_gain_included or (antenna := model.bs_antenna) is None:
        return np.ones(len(hop))
    return antenna.amplitudes(hop.departure, paths.bs)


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


def with_wavefront(paths: PathSet, surface: Surface, model: ChannelModel) -> ChannelModel:
    """Return the model with its wavefront chosen, which spares each receiver the choice."""
    return replace(model, wavefront="spherical" if is_curved(paths, surface, model) else "plane")


def array_response(
    offsets_m: FloatArray, directions: FloatArray, wavelength_m: float, radius_m: FloatArray | None
) -> ComplexArray:
    """Return each element's field relative to the centre's, shape (paths, elements).

    Args:
        offsets_m: The elements' offsets from the centre, shape (elements, 3).
        directions: Unit vectors pointing away from the surface, shape (paths, 3).
        wavelength_m: At the carrier.
        radius_m: The distance to each wavefront's centre, or None for plane waves.
    """
    nearer_m = directions @ offsets_m.T
    if radius_m is None:
        return np.exp(2j * np.pi * nearer_m / wavelength_m)
    radius_m = radius_m[:, None]
    distance_m = np.sqrt(radius_m**2 - 2 * radius_m * nearer_m + np.sum(offsets_m**2, axis=1))
    return radius_m / distance_m * np.exp(2j * np.pi * (radius_m - distance_m) / wavelength_m)


def _at_elements(
    gain: ComplexArray,
    delay_s: FloatArray,
    directions: FloatArray,
    radius_m: FloatArray,
    paths: PathSet,
    surface: Surface,
    model: ChannelModel,
) -> Hop:
    if model.element_pattern == "cosine":
        gain = gain * cell_gain(directions, paths.irs, surface.cell_wavelengths(paths.carrier_hz))
    live = gain != 0
    wavelength_m = SPEED_OF_LIGHT_M_S / paths.carrier_hz
    offsets = element_offsets_wavelengths(surface, paths.carrier_hz)
    offsets_m = wavelength_m * offsets @ paths.irs.axes[1:]
    curved = radius_m[live] if is_curved(paths, surface, model) else None
    response = array_response(offsets_m, directions[live], wavelength_m, curved)
    return Hop(delay_s[live], gain[live, None] * response)
