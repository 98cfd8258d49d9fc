import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from irslab.site.maps.tag_values import parse_length_m, parse_levels

LENGTHS_M = {
    12.13: ["12.13 m", "12,13m", " 12.13 Metres ", "1213 cm", "１２．１３ｍ", "12.13 м"],
    2.4: ["2,4", "2.4", "2,400", "2.4e0", "٢٫٤"],
    4: [
        "3;4",
        "4; 3",
        "3-4",
        "3 – 4 m",
        "3m-4m",
        "3 to 4",
        "~4",
        "ca. 4 m.",
        "4?",
        "4 (est)",
        "4;",
    ],
    574 * 0.3048: ["574'", "574 ft", "574feet", "574’", "500-574 ft"],
    150 * 0.0254: ["12'6\"", "12' 6''", "12 ft 6 in", "12′6″", "12'-6\""],
    1454 * 0.3048: ["1,454 ft"],
    -3: ["-3", "−3 m"],
}


@pytest.mark.parametrize(("text", "metres"), [(t, m) for m, ts in LENGTHS_M.items() for t in ts])
def test_lengths_are_read_as_mappers_type_them(text, metres):
    assert parse_length_m(text) == pytest.approx(metres)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "tall",
        "nan",
        "inf",
        "3 floors",
        "12½ ft",
        "12 1/2",
        "12m13",
        "1.2.3",
        "12 cubits",
        "3;high",
        "1 2",
        "1_0",
    ],
)
def test_what_is_no_length_is_not_taken_for_one(text):
    assert parse_length_m(text) is None


@pytest.mark.parametrize(
    ("text", "levels"),
    {
        "3;4": 4,
        "2,5": 2.5,
        "2½": None,
        "1,2,3": 3,
        "G+4": 5,
        "5 floors": 5,
        "3/4": 4,
        "9 m": None,
    }.items(),
)
def test_levels_are_read_as_mappers_type_them(text, levels):
    assert parse_levels(text) == levels


@given(st.text() | st.text("0123456789.,;-+'\" emft½²"))
def test_any_text_gives_a_number_or_nothing(text):
    for value in (parse_length_m(text), parse_levels(text)):
        assert value is None or not math.isnan(value)
