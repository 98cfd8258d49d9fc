"""The path counts, delays and gains of a path set, from which a link budget is made."""

from dataclasses import dataclass, replace

import numpy as np

from irslab.arrays import ComplexArray, FloatArray, IntArray
from irslab.radio.channel.cascade import convolve_hops
from irslab.radio.channel.hops import bs_gain, incident_hop, reflected_hop, with_wavefront
from irslab.radio.channel.model import ChannelModel, Radio
from irslab.radio.hardware.alphabet import Alphabet
from irslab.radio.hardware.surface import Surface
from irslab.tracing.paths import PathSet

# Below this reading SNR, what a pattern changes is lost in the noise.
USABLE_SNR_DB = 3.0


@dataclass(frozen=True)
class LinkLevels:
    """Counts, delays and gains. Only paths that meet the front of the surface count.

    Attributes:
        incident_paths: From the BS to the IRS.
        reflected_paths: From the IRS to each receiver.
        delay_spread_s: From the first to the last cascaded path, at each receiver.
        taps: The number of taps L at each receiver.
        random_gain: The IRS link's mean power gain under random patterns.
        steered_gains: Its power gain at each receiver with the phases of R's leading eigenvector,
            or with the nearest states if those are measured ones.
        direct_gain: The direct link's mean power gain, or None if it is not known.
    """

    incident_paths: int
    reflected_paths: IntArray
    delay_spread_s: FloatArray
    taps: IntArray
    random_gain: float
    steered_gains: FloatArray
    direct_gain: float | None

    @property
    def steered_gain(self) -> float:
        """The mean of the steered gains."""
        return float(self.steered_gains.mean())

    def snr(self, radio: Radio) -> float:
        """Return the signal over the noise floor under random patterns."""
        return self.random_gain / radio.noise_gain

    def reading_snr(self, radio: Radio) -> float:
        """Return the signal over the standard deviation of an averaged reading.

        That deviation is the noise floor times √((1 + 2·SNR)/MJ).
        """
        snr = self.snr(radio)
        return snr * np.sqrt(radio.subcarriers * radio.symbols / (1 + 2 * snr))


def link_levels(paths: PathSet, surface: Surface, radio: Radio, model: ChannelModel) -> LinkLevels:
    """Return the levels over a path set's receivers, of which there is at least one."""
    count, model = len(paths.receivers_m), with_wavefront(paths, surface, model)
    incident_s = incident_hop(paths, surface, model).delay_s
    reflected_s = [
        reflected_hop(paths, hop, surface, model).delay_s
        for hop in paths.reflected.by_target(count)
    ]
    channels = convolve_hops(paths, surface, radio, replace(model, direct_path=False))
    stacked = np.concatenate([response.values for response in channels.responses])
    by_control = sum_by_control(stacked, surface)
    steerings = _steerings(by_control, surface)[:, surface.wiring.control_of]
    return LinkLevels(
        incident_paths=len(incident_s),
        reflected_paths=np.array([len(delays) for delays in reflected_s]),
        delay_spread_s=np.array([_span(incident_s) + _span(delays) for delays in reflected_s]),
        taps=channels.tap_counts,
        random_gain=_random_gain(by_control, surface.alphabet) / count,
        steered_gains=max(map(channels.gains, steerings), key=lambda gains: gains.mean()),
        direct_gain=_direct_gain(paths, model),
    )


def sum_by_control(taps: ComplexArray, surface: Surface) -> ComplexArray:
    """Return the taps (taps, controls) of whole blocks from those of the elements."""
    rows, cols = (
        surface.panels * surface.rows // surface.group_rows,
        surface.cols // surface.group_cols,
    )
    blocks = taps.reshape(len(taps), rows, surface.group_rows, cols, surface.group_cols)
    return blocks.sum(axis=(2, 4)).reshape(len(taps), rows * cols)


def _random_gain(taps: ComplexArray, alphabet: Alphabet) -> float:
    """Return the mean gain under random states. What the states share adds up coherently."""
    power = float(np.vdot(taps, taps).real)
    if alphabet.is_ideal:
        return power
    shared = alphabet.reflections.mean() * taps.sum(axis=1)
    return float(alphabet.reflections.var().real * power + np.vdot(shared, shared).real)


def _steerings(taps: ComplexArray, surface: Surface) -> ComplexArray:
    """Return reflections (candidates, controls) that follow R's leading eigenvector."""
    # A few power iterations find it without forming R.
    leading = (
        taps[np.abs(taps).sum(axis=1).argmax()].conj() if len(taps) else np.ones(taps.shape[1])
    )
    for _ in range(20 if taps.any() else 0):
        leading = ((taps @ (leading / np.abs(leading).max())).conj() @ taps).conj()
    phases, alphabet = np.exp(1j * np.angle(leading))[None], surface.alphabet
    if alphabet.is_ideal:
        return phases
    rotations = np.exp(2j * np.pi * np.arange(16) / 16)[:, None]
    return alphabet.reflections[alphabet.nearest_states(rotations * phases)].astype(complex)


def _direct_gain(paths: PathSet, model: ChannelModel) -> float | None:
    if paths.direct is None:
        return None
    amplitudes = paths.direct.gain * bs_gain(paths, paths.direct, model)
    return float(np.sum(np.abs(amplitudes) ** 2) / len(paths.receivers_m))


def _span(delays_s: FloatArray) -> float:
    return float(np.ptp(delays_s)) if len(delays_s) else 0.0
