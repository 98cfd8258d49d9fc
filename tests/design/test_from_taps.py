"""The quick design, against exhaustive search and against the full designer."""

import itertools

import numpy as np
import pytest
from worlds import db, gaussian

import irslab
from irslab.design.from_taps import design_from_taps


@pytest.mark.parametrize(
    "surface",
    [irslab.Surface(2, 3), irslab.Surface(2, 3, states_deg=(0, 70, 200), states_db=(0, -3, -1))],
)
def test_one_path_gets_the_best_pattern_that_there_is(surface, rng):
    every = surface.reflection(list(itertools.product(range(surface.levels), repeat=6)))
    for taps in gaussian(rng, 5, 1, 6):
        states = design_from_taps(taps, surface.alphabet)
        best = (np.abs(every @ taps[0]) ** 2).max()
        assert db(best / np.abs(surface.reflection(states) @ taps[0]) ** 2) < 0.05


@pytest.mark.parametrize(("bits", "within_db"), [(2, 0.1), (1, 0.2)])
def test_it_comes_close_to_the_full_designer_on_the_papers_site(clementi, bits, within_db):
    surface = irslab.Surface(bits=bits)
    channels = irslab.cascade(clementi, surface)
    taps = np.concatenate(list(channels.factors()))
    reached = channels.gains(surface.reflection(design_from_taps(taps, surface.alphabet))).mean()
    full = irslab.Designer()(channels.autocorrelations(), surface, 0)
    assert db(full.value / reached) < within_db


def test_a_large_surface_loses_no_more_than_rounding_its_phases_must(rng):
    taps = np.outer([1, 2, 1], np.exp(2j * np.pi * rng.random(1000)))
    alphabet = irslab.Surface().alphabet
    reflection = alphabet.reflections[design_from_taps(taps, alphabet)]
    assert np.abs(taps[0] @ reflection) ** 2 / 1000**2 > np.sinc(1 / 4) ** 2
