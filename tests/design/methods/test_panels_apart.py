"""Panels with directions and delays of their own, as on different walls."""

import numpy as np
import pytest
from plane_waves import matrices_of, relative_error, survey_of
from worlds import db, noiseless_probe, plane_wave

import irslab

PANEL = irslab.Surface(4, 4, bits=3)


def taps_on_walls(rng, delays):
    """Return one location's taps: a beam of its own on each panel, in the tap that is given."""
    taps = np.zeros((1, max(delays) + 1, len(delays), PANEL.elements), complex)
    for panel, tap in enumerate(delays):
        beam = plane_wave(PANEL, rng.integers(16, size=2) / 16)
        taps[0, tap, panel] = beam * np.exp(2j * np.pi * rng.random())
    return taps.reshape(1, taps.shape[1], -1)


@pytest.mark.parametrize("delays", [(0, 1), (0, 0)])
def test_beams_recover_how_two_walls_interfere_or_do_not(rng, delays):
    taps = taps_on_walls(rng, delays)
    survey = survey_of(PANEL.on_mounts(2), taps, 60, rng)
    assert relative_error(irslab.Angular()(survey), matrices_of(taps)) < 0.05


@pytest.mark.parametrize("name", ["auto", "adaptive"])
@pytest.mark.parametrize("delays", [(0, 1), (0, 0), (0, 1, 2)])
def test_every_panel_is_steered_from_few_readings(rng, name, delays):
    surface, taps = PANEL.on_mounts(len(delays)), taps_on_walls(rng, delays)
    readings = 20 * len(delays)
    if name == "auto":
        design = irslab.EstimateThenDesign(irslab.Auto())(
            survey_of(surface, taps, readings, rng), 0
        )
    else:
        design = irslab.Adaptive()(noiseless_probe(surface, taps, readings), rng)
    gain = np.sum(np.abs(taps @ surface.reflection(design.states)) ** 2)
    # With continuous phases every element of a tap adds in phase. Three bits lose 0.2 dB.
    assert db(np.sum(np.abs(taps).sum(axis=2) ** 2) / gain) < 0.7
