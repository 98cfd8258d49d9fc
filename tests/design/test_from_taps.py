"""The quick design, against exhaustive search and against the full designer."""

import itertools

import numpy as np
import pytest
from worlds import db, gaussian

import irslab
from irslab.design.objectives import combine_locations


@pytest.mark.parametrize(
    "surface",
    [irslab.Surface(2, 3), irslab.Surface(2, 3, states_deg=(0, 70, 200), states_db=(0, -3, -1))],
)
def test_one_path_gets_the_best_pattern_that_there_is(surface, rng):
    every = surface.reflection(list(itertools.product(range(surface.levels), repeat=6)))
    for taps in gaussian(rng, 5, 1, 6):
        states = irslab.Designer().from_taps(taps, surface.alphabet)
        best = (np.abs(every @ taps[0]) ** 2).max()
        assert db(best / np.abs(surface.reflection(states) @ taps[0]) ** 2) < 0.05


@pytest.mark.parametrize(
    ("bits", "objective", "within_db"),
    [(2, "mean", 0.1), (1, "mean", 0.2), (2, "rate", 0.2), (2, "fair", 0.6)],
)
def test_it_comes_close_to_the_full_designer_on_the_papers_site(
    clementi, bits, objective, within_db
):
    surface = irslab.Surface(bits=bits)
    channels = irslab.cascade(clementi, surface)
    taps = [each.values for each in channels.responses]
    location = np.repeat(np.arange(9), [len(each) for each in taps])
    states = irslab.Designer(objective).from_taps(np.concatenate(taps), surface.alphabet, location)
    reached = combine_locations(channels.gains(surface.reflection(states)), objective)
    full = irslab.Designer(objective)(channels.autocorrelations(), surface, 0)
    assert db(full.value / reached) < within_db


def test_a_fair_design_serves_the_location_that_has_no_other_signal(rng):
    taps, alphabet = np.exp(2j * np.pi * rng.random((2, 64))), irslab.Surface().alphabet
    states = irslab.Designer("fair").from_taps(taps, alphabet, np.arange(2), np.array([1e6, 0]))
    assert np.abs(taps[1] @ alphabet.reflections[states]) ** 2 > 0.78 * 64**2


@pytest.mark.parametrize("objective", ["mean", "fair", "rate"])
def test_a_large_surface_loses_no_more_than_rounding_its_phases_must(rng, objective):
    # Two locations in one direction, with their taps in no order.
    taps, alphabet = (
        np.outer([1, 2, 1], np.exp(2j * np.pi * rng.random(1000))),
        irslab.Surface().alphabet,
    )
    states = irslab.Designer(objective).from_taps(taps, alphabet, np.array([5, 0, 5]))
    assert db(np.abs(taps[0] @ alphabet.reflections[states]) ** 2 / 1000**2) > db(
        np.sinc(1 / 4) ** 2
    )
