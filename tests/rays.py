"""Random path sets, and their response worked out path by path and subcarrier by subcarrier."""

from dataclasses import replace

import numpy as np
from worlds import C, gaussian

from irslab import ChannelModel, PathSet, Pose
from irslab.tracing.paths import Paths

PLAIN = ChannelModel(bs_pattern="isotropic", element_pattern="isotropic", wavefront="plane")
# Three states whose phases and gains all move differently.
THREE_STATES = [
    [5.2e9, 40, 100, 290, 0, -3, -1],
    [5.5e9, 0, 120, 240, -1, -1, -2],
    [5.9e9, -80, 110, 130, -4, 0, 0],
]


def units(rng, count, front):
    ways = rng.standard_normal((count, 3)) + 1.5 * np.asarray(front)
    return ways / np.linalg.norm(ways, axis=1, keepdims=True)


def link(rng, targets, count, leaving, arriving, bandwidth_hz, scale):
    """Paths whose delays are whole taps, so that sampling them loses nothing."""
    total = targets * count
    return Paths.specular(
        np.repeat(np.arange(targets), count),
        scale * gaussian(rng, total),
        rng.integers(100, 105, total) / bandwidth_hz,
        units(rng, total, leaving),
        units(rng, total, arriving),
    )


def random_paths(rng, receivers=2, mounts=1, carrier_hz=5.53e9, bandwidth_hz=400e6):
    bs, sets = Pose((0, 50, 10), 170, 5), []
    for mount in range(mounts):
        irs = Pose((20 * mount, 0, 5), 60 + 110 * mount)
        incident = link(rng, 1, 3, bs.axes[0], irs.axes[0], bandwidth_hz, 1e-3)
        reflected = link(rng, receivers, 3, irs.axes[0], (0, 0, 1), bandwidth_hz, 1e-3)
        receivers_m = np.arange(3.0 * receivers).reshape(-1, 3)
        sets.append(PathSet(carrier_hz, bs, irs, receivers_m, incident, reflected))
    direct = link(rng, receivers, 4, bs.axes[0], (0, 0, 1), bandwidth_hz, 2e-6)
    direct = replace(direct, delay_s=direct.delay_s + 99 / bandwidth_hz)
    return replace(sets[0], direct=direct, others=tuple(sets[1:]))


def grid_m(rows, cols, width_m, height_m, pose):
    row, col = np.divmod(np.arange(rows * cols), cols)
    steps = np.column_stack([(col - (cols - 1) / 2) * width_m, ((rows - 1) / 2 - row) * height_m])
    return steps @ pose.axes[1:]


def states_at(table, frequency_hz):
    table = np.array(table, float)
    count = table.shape[1] // 2
    phases = np.unwrap(np.radians(table[:, 1 : 1 + count]), axis=0)
    return np.array(
        [
            10 ** (np.interp(frequency_hz, table[:, 0], table[:, 1 + count + k]) / 20)
            * np.exp(1j * np.interp(frequency_hz, table[:, 0], phases[:, k]))
            for k in range(count)
        ]
    )


def response(paths, surface, radio, states, errors=1.0, array=(1, 1), direct=False):
    """Return h (locations, antennas, subcarriers) for one panel on each mount, under PLAIN."""
    wavelength_m, sets = C / paths.carrier_hz, paths.by_surface
    antennas_m = grid_m(*array, wavelength_m / 2, wavelength_m / 2, paths.bs)
    cell_m = surface.cell_wavelengths(paths.carrier_hz) * wavelength_m
    h = np.zeros((len(paths.receivers_m), len(antennas_m), radio.subcarriers), complex)

    def sent(hop, offset_hz):
        phases = np.exp(2j * np.pi * antennas_m @ hop.departure.T / wavelength_m)
        return phases * hop.gain * np.exp(-2j * np.pi * offset_hz * hop.delay_s)

    for m, offset_hz in enumerate(np.fft.fftfreq(radio.subcarriers) * radio.bandwidth_hz):
        frequency_hz = paths.carrier_hz + offset_hz
        values = surface.alphabet.reflections
        if surface.states_by_hz:
            values = states_at(surface.states_by_hz, frequency_hz)
        for each, v in zip(sets, np.split(errors * values[states], len(sets)), strict=True):
            turns = grid_m(surface.rows, surface.cols, *cell_m, each.irs) * frequency_hz / C
            fed = sent(each.incident, offset_hz) @ np.exp(
                2j * np.pi * each.incident.arrival @ turns.T
            )
            hop = each.reflected
            gains = hop.gain * np.exp(-2j * np.pi * offset_hz * hop.delay_s)
            served = gains[:, None] * np.exp(2j * np.pi * hop.departure @ turns.T)
            np.add.at(h[:, :, m], hop.target, served @ (fed * v).T)
        if direct:
            np.add.at(h[:, :, m], paths.direct.target, sent(paths.direct, offset_hz).T)
    return h / np.sqrt(radio.subcarriers)
