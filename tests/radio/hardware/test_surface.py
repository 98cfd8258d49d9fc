import ast

import numpy as np
import pytest
from command import ROOT
from hypothesis import given
from hypothesis import strategies as st

from irslab import SettingError, Surface
from irslab.cli.settings.schema import IrsSettings


@given(st.integers(1, 8), st.floats(-720, 720))
def test_the_nearest_state_is_the_one_that_a_search_finds(bits, angle_deg):
    alphabet, value = Surface(bits=bits).alphabet, np.exp(1j * np.radians(angle_deg))
    distances = np.abs(alphabet.reflections - value)
    assert distances[alphabet.nearest_states(3 * value)] == pytest.approx(distances.min(), abs=1e-9)


@given(st.integers(1, 8), st.integers(0, 255), st.integers(-300, 300))
def test_advancing_a_state_rotates_its_reflection(bits, state, steps):
    alphabet, state = Surface(bits=bits).alphabet, state % 2**bits
    expected = np.exp(2j * np.pi * (state + steps) / 2**bits)
    assert alphabet.reflections[alphabet.advance(state, steps)] == pytest.approx(expected)


def test_two_bits_give_the_four_quarter_turns_and_one_bit_is_real():
    assert Surface(1, 4).reflection([0, 1, 2, 3]) == pytest.approx([1, 1j, -1, -1j])
    assert Surface(1, 4).alphabet.phases_deg == pytest.approx([0, 90, 180, 270])
    assert Surface(1, 2, 1).reflection([1, 0], direct_path=True).tolist() == [-1, 1, 1]


def test_no_stage_works_the_states_out_from_a_surfaces_bits():
    readers = {
        file.relative_to(ROOT).as_posix()
        for folder in ("platform", "experiments")
        for file in (ROOT / folder).rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text("utf-8")))
        if isinstance(node, ast.Attribute)
        and node.attr == "bits"
        and any(name in ast.unparse(node.value) for name in ("surface", "irs"))
    }
    assert not readers


def test_a_table_gives_each_state_its_phase_and_its_gain_in_power_decibels():
    surface = Surface(1, 3, states_deg=[90, -180, 360], states_db=[-20, 0, -40])
    assert surface.levels == 3
    assert surface.reflection([0, 1, 2]) == pytest.approx([0.1j, -1, 0.01])
    assert Surface(1, 2, 1, states_db=[0, -20]).reflection([0, 1]).tolist() == [1, -0.1]
    with pytest.raises(SettingError, match="from 0 to 2"):
        surface.reflection([0, 1, 3])


def test_a_table_that_spells_out_ideal_states_is_those_states():
    assert Surface(states_deg=[0, 90, -180, -90]).alphabet is Surface(bits=2).alphabet
    assert not Surface(states_deg=[0, 180, 90, 270]).alphabet.is_ideal


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"states_deg": [0]}, "each of 2 to 256 states"),
        ({"states_deg": range(257)}, "each of 2 to 256 states"),
        ({"states_deg": [0, np.nan]}, "finite number"),
        ({"states_deg": [[0, 90], [180, 270]]}, "irs.states_deg is"),
        ({"states_deg": "0,180"}, "irs.states_deg must be an array of numbers"),
        ({"states_deg": [1, 1j]}, "irs.states_deg is complex"),
        ({"states_deg": [0, 360]}, "reflect alike"),
        ({"states_db": [0, -3]}, "2 gains, but irs.bits gives 4 states"),
        ({"states_deg": [0, 90, 180], "states_db": [0, -3]}, "irs.states_deg gives 3 states"),
        ({"bits": 1, "states_db": [0, -1e4]}, "within ±200 dB"),
        ({"group_rows": 3}, "does not divide irs.rows=8"),
        ({"group_cols": 0}, "irs.group_cols is 0"),
        ({"panels": 0}, "irs.panels is 0"),
        ({"panels": 65}, "irs.panels is 65"),
        ({"rows": 128, "cols": 128, "panels": 2}, "16,384"),
        ({"cell_width_m": 0.02}, "Set both"),
        ({"cell_width_m": 20, "cell_height_m": 13}, "20 mm is 0.02"),
        ({"cell_width_m": 0.02, "cell_height_m": 0}, "irs.cell_height_m is 0"),
    ],
)
def test_impossible_hardware_is_refused(fields, words):
    with pytest.raises(SettingError, match=words):
        Surface(**fields)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"states_deg": [0, 3.14]}, "radians"),
        ({"bits": 1, "states_db": [5.11, 1.82]}, "losses"),
        ({"bits": 3, "states_deg": [0, 170]}, "irs.bits is not used"),
        ({"spacing_wavelengths": 0.3, "cell_width_m": 0.1, "cell_height_m": 0.1}, "spacing"),
        ({"states_deg": [0, 3], "states_db": [0, -20]}, ""),
        ({"bits": 1, "states_deg": [0, 170], "states_db": [0, 1.5]}, ""),
    ],
)
def test_a_likely_slip_is_warned_of_and_a_real_board_is_not(caplog, fields, words):
    IrsSettings(**fields).warn_of_doubts()
    assert len(caplog.records) == bool(words)
    assert words in caplog.text
