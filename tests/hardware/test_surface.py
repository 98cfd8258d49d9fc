import ast

import numpy as np
import pytest
from command import ROOT
from hypothesis import given
from hypothesis import strategies as st

from irslab import Surface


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
