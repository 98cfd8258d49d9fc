import numpy as np
import pytest

from irslab import opensourceris


def test_the_board_has_its_measured_states_and_its_size():
    board = opensourceris(5.7e9)
    assert (board.states_deg, board.states_db) == ((115.2, -2.0), (-3.92, -2.07))
    size_m = np.ptp(board.offsets_wavelengths(5.7e9), axis=0) * 299_792_458 / 5.7e9
    assert size_m == pytest.approx([15 * 0.020, 15 * 0.013])


def test_a_phase_between_two_carriers_goes_the_short_way_round():
    # State 0 falls from −170.1° through ±180° to 115.2°.
    board = opensourceris(5.615e9)
    assert board.states_deg == pytest.approx([152.55, 3.65])
    assert board.states_db == pytest.approx([-4.515, -1.945])


def test_a_carrier_outside_the_measured_band_is_warned_of(caplog):
    opensourceris(5.15e9), opensourceris(5.875e9)
    assert not caplog.text
    assert opensourceris(2.4e9) == opensourceris()
    assert "from 5.15 to 5.875 GHz only" in caplog.text
