"""Simulated readings: the paper's noisy power, averaged over J symbols."""

import numpy as np
from numpy.typing import ArrayLike

from irslab.arguments import checked
from irslab.errors import SettingError
from irslab.radio.channel.channels import Channels
from irslab.radio.channel.model import Radio
from irslab.radio.hardware.faults import Hardware
from irslab.radio.hardware.surface import as_patterns, check_blocks
from irslab.radio.survey.readings import Survey
from irslab.seeds import RandomSource, as_generator
from irslab.units import dbm_to_w, from_db, to_db


@checked
def measure(
    channels: Channels,
    patterns: ArrayLike,
    rng: RandomSource,
    radio: Radio | None = None,
    hardware: Hardware | None = None,
) -> Survey:
    """Return the readings of each pattern at each location, and those of any other sectors.

    A reading sums 2MJ squared real Gaussians, so it is drawn as one noncentral χ² variable.

    Args:
        channels: The true channels.
        patterns: States, shape (patterns, elements).
        rng: A generator or a seed, for the noise.
        radio: The signal and the receiver; the paper's by default.
        hardware: The surface's true response, from `Imperfections.build`; ideal by default.
    """
    patterns, rng = as_patterns("patterns", patterns, channels.surface), as_generator(rng)
    check_blocks(channels.surface, patterns)
    radio = radio or Radio()
    if hardware and not np.array_equal(
        hardware.surface.alphabet.reflections, channels.surface.alphabet.reflections
    ):
        raise SettingError("hardware has other states than channels.surface. Build it from that.")
    unit_w = dbm_to_w(radio.noise_dbm) / (2 * radio.symbols)
    gains = [each.gains_of(patterns, hardware) for each in (channels.held(), *channels.interferers)]
    signal = radio.transmit_power_w * np.array(gains) / unit_w
    # Drawn pattern by pattern, so that a longer survey starts with the shorter one.
    power = unit_w * rng.noncentral_chisquare(2 * radio.subcarriers * radio.symbols, signal.T).T
    if step_db := radio.report_step_db:
        power = from_db(np.rint((to_db(power) + 30) / step_db) * step_db - 30)
    return Survey(
        channels.surface,
        patterns,
        power[0],
        radio.noise_floor_w,
        channels.has_constant,
        radio.transmit_power_w,
        power[1:] if channels.interferers else None,
    )
