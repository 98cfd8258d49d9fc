import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from irslab import SettingError, Surface, random_patterns
from irslab.radio.hardware.doubts import wiring_doubts
from irslab.radio.hardware.surface import check_blocks
from irslab.radio.hardware.wiring import Wiring, conform


def doubts_of(surface, patterns):
    return wiring_doubts(surface, Wiring.seen_in(patterns, surface.levels))


@given(*[st.integers(1, 3)] * 5)
def test_random_patterns_tie_just_the_elements_of_a_block(panels, down, across, high, wide):
    surface = Surface(down * high, across * wide, group_rows=high, group_cols=wide, panels=panels)
    patterns = random_patterns(surface, 60, 0)
    numbers = np.arange(panels * down * across).reshape(panels, down, across)
    blocks = np.kron(numbers, np.ones((high, wide), int)).ravel()
    tied = (patterns[:, :, None] == patterns[:, None]).all(axis=0)
    assert np.array_equal(tied, blocks[:, None] == blocks)
    assert Wiring.seen_in(patterns, surface.levels).control_of.tolist() == blocks.tolist()
    assert doubts_of(surface, patterns) == []


def test_a_pattern_that_splits_a_block_is_refused_with_its_place(rng):
    surface = Surface(4, 4, group_rows=2, group_cols=2, panels=2)
    patterns = random_patterns(surface, 5, rng)
    check_blocks(surface, patterns)
    patterns[3, 16 + 2 * 4 + 1] ^= 1
    with pytest.raises(SettingError, match=r"Pattern 3 .* panel 2, row 3, column 2 "):
        check_blocks(surface, patterns)


@pytest.mark.parametrize(
    ("rows", "cols", "words"), [(2, 2, "blocks of 2×2"), (4, 1, "in columns"), (1, 6, "in rows")]
)
def test_undeclared_blocks_are_named_with_their_settings(rng, rows, cols, words):
    patterns = random_patterns(Surface(4, 6, group_rows=rows, group_cols=cols), 40, rng)
    (doubt,) = doubts_of(Surface(4, 6), patterns)
    assert words in doubt.text
    assert f"irs.group_rows={rows} irs.group_cols={cols}" in doubt.text
    assert doubt.matters


def test_one_stray_tie_is_named_but_does_not_matter(rng):
    patterns = random_patterns(Surface(), 40, rng)
    patterns[:, 63] = patterns[:, 1]
    (doubt,) = doubts_of(Surface(), patterns)
    assert "(row 1, column 2; row 8, column 8)" in doubt.text
    assert not doubt.matters


@pytest.mark.parametrize(
    ("held", "words", "matters"),
    [
        (range(18, 24), "6 elements never switched (panel 1, row 4)", True),
        (range(24, 48), "24 elements never switched (panel 2)", True),
        ([25], "One element never switched (panel 2, row 1, column 2)", False),
    ],
)
def test_elements_that_never_switched_are_named(rng, held, words, matters):
    surface = Surface(4, 6, panels=2)
    patterns = random_patterns(surface, 40, rng)
    patterns[:, held] = 2
    (doubt,) = doubts_of(surface, patterns)
    assert (words in doubt.text, doubt.matters) == (True, matters)


def test_a_state_that_only_a_held_element_had_was_not_measured():
    surface, patterns = Surface(1, 3), np.array([[1, 2, 3], [2, 2, 3], [2, 1, 3]])
    assert Wiring.seen_in(patterns, surface.levels).usable_states.tolist() == [
        False,
        True,
        True,
        False,
    ]
    doubt = doubts_of(surface, patterns)[-1]
    assert "states 0 and 3" in doubt.text
    assert "coding.first_state=1" in doubt.text
    assert doubt.matters


def test_one_missing_state_of_many_does_not_matter(rng):
    surface = Surface(bits=4)
    (doubt,) = doubts_of(surface, random_patterns(surface, 40, rng) % 15)
    assert "state 15" in doubt.text
    assert not doubt.matters


def test_one_pattern_leaves_nothing_to_choose():
    surface = Surface(1, 3)
    wiring = Wiring.seen_in(np.array([[1, 0, 3]]), surface.levels)
    assert conform(np.array([2, 2, 2]), wiring, surface.alphabet).tolist() == [1, 0, 3]


def test_a_pattern_conforms_by_nearest_reflection_then_by_majority():
    alphabet = Surface(states_deg=[0, 170, 20, 200]).alphabet
    wiring = Wiring([0, 0, 0, 1, -1], [0, 0, 0, 0, 3], [True, True, False, False])
    assert conform(np.array([0, 3, 1, 2, 0]), wiring, alphabet).tolist() == [1, 1, 1, 0, 3]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        (([0, 2], [0, 0], [True, True]), "without a gap"),
        (([0, -1], [0, 2], [True, True]), "state from 0 to 1"),
        (([0, 1], [0, 0], [False, False]), "at least one state"),
        (([0, 0.5], [0, 0], [True, True]), "whole numbers"),
    ],
)
def test_an_impossible_wiring_is_refused(fields, words):
    with pytest.raises(SettingError, match=words):
        Wiring(*fields)
