"""Small channels and path sets whose answers are known."""

import numpy as np

from irslab import Channels, PathSet, Pose, Probe, Runner, Survey, Tracer
from irslab.radio.channel.own_taps import in_beams
from irslab.tracing.paths import Paths

C = 299_792_458.0
# pytest already fills the cores.
ONE_CORE = Runner(workers=1)
QUICK = Tracer(bs_rays=100_000, irs_rays=30_000)


def gaussian(rng, *shape):
    return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)


def channels_of(surface, taps):
    """Wrap taps (locations, taps, n); a column beyond the elements is the direct path."""
    beams, responses = in_beams(taps[:, None, None] + 0j, surface.elements, "surface")
    direct_path = taps.shape[2] > surface.elements
    return Channels(surface, np.zeros((len(taps), 3)), responses, direct_path, None, beams)


def line_of_sight(source, target, carrier_hz, extra_delays_s=(0.0,), amplitudes=(1.0,)):
    """Return the free-space path, or copies of it that come later and weaker."""
    way = np.subtract(target, source, dtype=float)
    distance = np.linalg.norm(way)
    delays = distance / C + np.array(extra_delays_s)
    gains = np.multiply(amplitudes, C / carrier_hz / (4 * np.pi * distance))
    units = np.tile(way / distance, (len(delays), 1))
    phases = np.exp(-2j * np.pi * carrier_hz * delays)
    return Paths.specular(np.zeros(len(delays), int), gains * phases, delays, units, -units)


def free_space(bs=(100, 40, 0), receiver=(60, -30, 0), carrier_hz=1.4e9):
    """An IRS at the origin that faces east, and one receiver."""
    return PathSet(
        carrier_hz,
        Pose(bs, 180),
        Pose((0, 0, 0), 90),
        np.array([receiver], dtype=float),
        line_of_sight(bs, (0, 0, 0), carrier_hz),
        line_of_sight((0, 0, 0), receiver, carrier_hz),
        line_of_sight(bs, receiver, carrier_hz),
    )


def db(ratio):
    return 10 * np.log10(ratio)


def plane_wave(surface, steps):
    """Return a wave whose phase advances by `steps` turns from row to row and column to column."""
    places = np.divmod(np.arange(surface.elements), surface.cols)
    return np.exp(2j * np.pi * np.dot(steps, places))


def noiseless_probe(surface, taps, budget, meter=lambda power: power, noise_floor=0.0):
    """Return a probe of taps (locations, taps, n), whose exact powers pass through `meter`."""
    channels = channels_of(surface, taps)

    def measure(patterns):
        power = channels.gains(surface.reflection(patterns, channels.direct_path))
        return Survey(surface, patterns, meter(power), noise_floor, channels.direct_path)

    return Probe(surface, budget, measure)
