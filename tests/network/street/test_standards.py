"""The published losses, against values worked out from their texts."""

import numpy as np
import pytest

from irslab.network.street import standards


def test_free_space_has_92_db_at_a_kilometre_and_a_gigahertz():
    assert standards.free_space_loss_db(1000, 1e9) == pytest.approx(92.45, abs=0.01)


def test_the_urban_macro_cell_out_of_sight():
    assert standards.town_loss_db(100, 1.5, 3.5e9) == pytest.approx(102.58, abs=0.01)
    assert standards.town_loss_db(1000, 11.5, 28e9) == pytest.approx(153.72, abs=0.01)
    assert standards.town_loss_db(5, 1.5, 3.5e9) == standards.free_space_loss_db(5, 3.5e9)


def test_a_wood_costs_its_specific_loss_at_first_and_no_more_than_its_limit():
    assert standards.wood_loss_db(0.01, 1e9) == pytest.approx(0.002, rel=1e-3)
    # P.833 has 0.17 dB/m and 26.5 dB at 949 MHz, and 0.30 dB/m and 29.0 dB at 1852 MHz.
    for megahertz, per_metre_db, most_db in ((949, 0.17, 26.5), (1852, 0.30, 29.0)):
        depths_m = np.array([10, 50, 2000])
        table_db = most_db * (1 - np.exp(-depths_m * per_metre_db / most_db))
        assert standards.wood_loss_db(depths_m, 1e6 * megahertz) == pytest.approx(table_db, abs=3.5)


def test_the_median_loss_into_a_traditional_building():
    median_db = [standards.entry_loss_db(0.5, 0, hz) for hz in (1e9, 10e9, 100e9)]
    assert median_db == pytest.approx([14.3, 17.7, 23.9], abs=0.1)
    assert standards.entry_loss_db(0.5, -30, 10e9) == pytest.approx(23.8, abs=0.1)
    assert standards.entry_loss_db(0.05, 0, 1e9) < 5 < 27 < standards.entry_loss_db(0.95, 0, 1e9)
