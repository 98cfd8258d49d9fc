"""Rectangular cells, panels, blocks and measured states in the simulated channel."""

from itertools import product

import numpy as np
import pytest
from worlds import C, db, free_space

from irslab import ChannelModel, Radio, Surface, cascade
from irslab.radio.channel.layout import far_field_m
from irslab.study.link_levels import link_levels

PLAIN = ChannelModel(bs_pattern="isotropic")
CELLS = {"cell_width_m": 0.02, "cell_height_m": 0.013}


@pytest.mark.parametrize("panels", [1, 3])
def test_rectangular_cells_follow_the_flat_plate_formula(panels):
    paths = free_space((80, 60, 0), (30, -40, 0), 5.53e9)
    channels = cascade(paths, Surface(4, 6, panels=panels, **CELLS), model=PLAIN)
    plate = (panels * 24 * 0.02 * 0.013) ** 2 * 0.8 * 0.6 / (4 * np.pi * 100 * 50) ** 2
    assert np.abs(channels.taps()).sum() ** 2 / plate == pytest.approx(1)


def test_each_elements_phase_is_that_of_its_path_length():
    bs, receiver, wavelength_m = (9e3, 4e3, 3e3), (6e3, -5e3, 2e3), C / 5.53e9
    surface = Surface(2, 3, panels=2, **CELLS)
    (field,) = cascade(free_space(bs, receiver, 5.53e9), surface, model=PLAIN).taps()[0]
    # The surface faces east, so right is north. The panels are 1.3 wavelengths apart.
    places = np.array(
        [
            (0, 0.02 * col + panel * (0.06 + 1.3 * wavelength_m), -0.013 * row)
            for panel, row, col in product(range(2), range(2), range(3))
        ]
    )
    lengths_m = sum(np.linalg.norm(places - end, axis=1) for end in (bs, receiver))
    expected = np.exp(-2j * np.pi * (lengths_m - lengths_m[0]) / wavelength_m)
    assert field / field[0] == pytest.approx(expected, abs=1e-3)


def test_the_far_field_is_that_of_all_panels_together():
    wavelength_m = C / 5.53e9
    diagonal_m = np.hypot(2 * 0.32 + 1.3 * wavelength_m, 0.208)
    surface = Surface(16, 16, panels=2, **CELLS)
    assert far_field_m(surface, 5.53e9) == pytest.approx(2 * diagonal_m**2 / wavelength_m)


def test_cells_of_several_wavelengths_are_warned_of(caplog):
    cascade(free_space(carrier_hz=5.53e9), Surface(2, 2, **CELLS))
    assert not caplog.text
    cascade(free_space(carrier_hz=28e9), Surface(2, 2, **CELLS))
    assert "1.9 wavelengths at 28 GHz" in caplog.text


def test_the_link_budget_is_that_of_all_patterns_that_can_be_loaded():
    table = {"states_deg": [0, 100, 215], "states_db": [-1, -6, 0]}
    surface = Surface(2, 3, group_rows=2, panels=2, **table)
    paths = free_space((80, 60, 30), (30, 20, -10))
    columns = np.array(list(product(range(3), repeat=6)))
    every = columns[:, [0, 1, 2, 0, 1, 2, 3, 4, 5, 3, 4, 5]]
    gains = cascade(paths, surface).gains(surface.reflection(every))
    levels = link_levels(paths, surface, Radio(), ChannelModel())
    assert levels.random_gain / gains.mean() == pytest.approx(1)
    assert -0.1 < db(levels.steered_gain / gains.max()) < 1e-9
