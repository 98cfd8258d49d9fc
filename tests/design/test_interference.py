"""The rate under SINR."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from worlds import ONE_CORE, gaussian, plane_wave

import irslab
from irslab import Channels, Designer, EstimateThenDesign, Radio, SettingError, Surface

RATE = Designer("rate")


def rates(channels, patterns):
    """The mean of log2(1 + SINR), from the taps."""
    own, *others = (
        np.sum(np.abs(each.taps() @ channels.surface.reflection(patterns).T) ** 2, axis=1)
        for each in (channels, *channels.interferers)
    )
    return np.log2(1 + own / (Radio().noise_gain + sum(others))).mean(axis=0)


def heard(surface, own, *others):
    others = tuple(Channels.from_taps(surface, each) for each in others)
    return replace(Channels.from_taps(surface, own), interferers=others)


@pytest.mark.parametrize("surface", [Surface(2, 3), Surface(2, 4, states_deg=[0, 140])])
def test_ub_reaches_the_best_rate_of_all_patterns(surface):
    every = np.array(list(product(range(surface.levels), repeat=surface.elements)))
    for seed in range(5):
        taps = 1e-6 * gaussian(np.random.default_rng(seed), 3, 2, 1, surface.elements)
        channels = heard(surface, *taps)
        found = irslab.compare_methods(channels, "ub", 1, trials=1, designer=RATE, runner=ONE_CORE)
        assert found.results.rate_bps_hz[0] == pytest.approx(rates(channels, every).max())


def test_a_survey_holds_each_sectors_power_with_the_noise():
    surface = Surface(2, 2)
    taps = 1e-6 * gaussian(np.random.default_rng(0), 3, 2, 1, 4)
    patterns, radio = irslab.random_patterns(surface, 6, 0), Radio(symbols=10**8)
    survey = irslab.measure(heard(surface, *taps), patterns, 0, radio)
    power = np.abs(taps[:, :, 0] @ surface.reflection(patterns).T) ** 2 + radio.noise_floor_w
    assert survey.interference == pytest.approx(power[1:], rel=1e-3, abs=0)
    assert np.array_equal(survey.of_patterns([4]).interference, survey.interference[..., [4]])
    with pytest.raises(SettingError, match="interference"):
        replace(survey, interference=survey.interference[0])


def test_methods_that_hear_the_other_sector_beat_a_design_for_the_signal_alone():
    surface = Surface(4, 4)
    # The other sector is half a beam away, so the best beam for the signal reflects it too.
    own, other = (1e-6 * plane_wave(surface, steps)[None, None] for steps in ((0, 0), (0, 0.12)))
    blind = EstimateThenDesign(irslab.Auto(), Designer("mean"))
    methods = {"blind": blind, **{name: name for name in ("auto", "adaptive", "greedy", "ub")}}
    found = irslab.compare_methods(
        heard(surface, own, other), methods, 80, trials=1, designer=RATE, runner=ONE_CORE
    )
    rate = found.results.set_index("method").rate_bps_hz
    assert rate["ub"] > rate["blind"] + 4
    assert min(rate["auto"], rate["adaptive"]) > rate["ub"] - 1.5
    assert rate["greedy"] > rate["blind"] + 1
    assert "1 other sector" in found.report
