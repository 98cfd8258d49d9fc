import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from irslab.errors import InputError, SettingError
from irslab.logs.patterns.coding import BIT_ORDERS, ELEMENT_ORDERS, PatternCoding
from irslab.logs.patterns.strings import decode, encode
from irslab.radio.hardware.surface import Surface

SURFACE = Surface(2, 3, 2)
STATES = np.array([[0, 1, 2, 3, 3, 2]])


@given(
    st.builds(Surface, st.integers(1, 5), st.integers(1, 5), st.integers(1, 8)),
    st.sampled_from(BIT_ORDERS),
    st.sampled_from(ELEMENT_ORDERS),
    st.sampled_from(["bits", "hex"]),
)
def test_every_coding_round_trips(surface, bit_order, element_order, form):
    states = np.random.default_rng(0).integers(surface.levels, size=(5, surface.elements))
    coding = PatternCoding(bit_order, element_order, form)
    assert np.array_equal(decode(encode(states, surface, coding, form), surface, coding), states)


@pytest.mark.parametrize(
    ("order", "expected"),
    [
        ("rows", "012345"),
        ("columns", "031425"),
        ("snake", "012543"),
        ("column_snake", "034125"),
        ("mirrored", "210543"),
        ("flipped", "345012"),
        ("reversed", "543210"),
    ],
)
def test_element_orders_walk_the_surface_as_named(order, expected):
    coding = PatternCoding(element_order=order)
    assert encode(np.arange(6)[None], Surface(2, 3, 4), coding, "hex") == [expected]


def test_bit_order_turns_each_element_round_not_the_string():
    assert encode(STATES, SURFACE, PatternCoding(), "bits") == ["000110111110"]
    assert encode(STATES, SURFACE, PatternCoding("lsb"), "bits") == ["001001111101"]


def test_hex_is_the_bit_string_as_a_number():
    surface = Surface(1, 5, 1)
    assert encode(np.array([[1, 0, 1, 1, 0]]), surface, PatternCoding(), "hex") == ["16"]
    with pytest.raises(InputError, match=r"'B0'.* 5 bits"):
        decode(["B0"], surface, PatternCoding())


@pytest.mark.parametrize(
    "text",
    [
        *("000110111110", "0b000110111110", "0001 1011 1110", "00_01_10_11_11_10"),
        *("'000110111110", '="000110111110"', "1BE", "0x1be", "0x01BE", "012332"),
        *("[0, 1, 2, 3, 3, 2]", "0;1;2;3;3;2", "[[0 1 2] [3 3 2]]", "[0. 1. 2. 3. 3. 2.]"),
    ],
)
def test_the_form_of_a_string_is_recognised(text):
    assert np.array_equal(decode([text], SURFACE, PatternCoding()), STATES)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("110111110", "leading zeros"),
        ("1.10111E+11", "spreadsheet"),
        ("0 1 2 3 4 0", "'4' in place 5"),
        ("0 1 2 3", "wrong length"),
        ("101", "coding.form=hex"),
        ("010011", "irs.bits"),
    ],
)
def test_a_string_that_may_mean_something_else_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        decode([text], SURFACE, PatternCoding())


def test_padded_ids_are_not_taken_for_hex():
    with pytest.raises(InputError, match="only digits"):
        decode([f"{number:03d}" for number in range(40)], SURFACE, PatternCoding())


def test_bit_strings_that_kept_only_fifteen_digits_are_refused():
    strings = [f"{number:b}".ljust(32, "0") for number in range(2**14, 2**14 + 10)]
    with pytest.raises(InputError, match="spreadsheet"):
        decode(strings, Surface(4, 8, 1), PatternCoding())


def test_a_misspelt_order_names_its_setting():
    with pytest.raises(SettingError, match=r"coding\.element_order"):
        PatternCoding(element_order="zigzag")
