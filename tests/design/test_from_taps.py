"""The quick design, against exhaustive search and against the full designer."""

import itertools

import numpy as np
import pytest
from worlds import db, gaussian

import irslab
from irslab.design.from_taps import design_from_taps
from irslab.design.objectives import combine_locations


@pytest.mark.parametrize(
    "surface",
    [irslab.Surface(2, 3), irslab.Surface(2, 3, states_deg=(0, 70, 200), states_db=(0, -3, -1))],
)
def test_one_path_gets_the_best_pattern_that_there_is(surface, rng):
    every = surface.reflection(list(itertools.product(range(surface.levels), repeat=6)))
    for taps in gaussian(rng, 5, 1, 6):
        states = design_from_taps(taps, np.zeros(1, int), np.zeros(1), surface.alphabet, "mean")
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
    states = design_from_taps(
        np.concatenate(taps), location, np.zeros(9), surface.alphabet, objective
    )
    reached = combine_locations(channels.gains(surface.reflection(states)), objective)
    full = irslab.Designer(objective)(channels.autocorrelations(), surface, 0)
    assert db(full.value / reached) < within_db


def test_a_fair_design_serves_the_location_that_has_no_other_signal(rng):
    taps, alphabet = np.exp(2j * np.pi * rng.random((2, 64))), irslab.Surface().alphabet
    states = design_from_taps(taps, np.arange(2), np.array([1e6, 0]), alphabet, "fair")
    assert np.abs(taps[1] @ alphabet.reflections[states]) ** 2 > 0.78 * 64**2
