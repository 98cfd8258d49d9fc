import pytest
from hypothesis import given
from hypothesis import strategies as st

from irslab.site.maps.heights import read_heights, reason_to_leave_out

LEVELS, MIN_LEVEL = "building:levels", "building:min_level"


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({"height": "20", LEVELS: "2", "roof:height": "5"}, (0, 20, "tagged", 0)),
        ({LEVELS: "4", "roof:levels": "1"}, (0, 15, "levels", 0)),
        ({LEVELS: "4", "roof:levels": "1", "roof:height": "5"}, (0, 17, "levels", 0)),
        ({LEVELS: "0", "roof:levels": "1"}, (0, 3, "levels", 0)),
        ({LEVELS: "9", MIN_LEVEL: "2"}, (6, 27, "levels", 0)),
        ({LEVELS: "9", MIN_LEVEL: "2", "min_height": "8 m"}, (8, 27, "levels", 0)),
        ({LEVELS: "2", MIN_LEVEL: "-1"}, (0, 6, "levels", 0)),
        ({"building": "house"}, (0, 7, "guessed", 0)),
        ({"building": "apartments"}, (0, 36, "guessed", 0)),
        ({"building": "shed"}, (0, 3, "guessed", 0)),
        ({"building": "kiosk", "height": "5"}, (0, 5, "tagged", 0)),
        ({"min_height": "18"}, (18, 21, "guessed", 0)),
        ({"height": "tall", LEVELS: "2"}, (0, 6, "levels", 1)),
        ({"height": "0", LEVELS: "0"}, (0, 12, "guessed", 2)),
        ({"height": "9999", LEVELS: "1987"}, (0, 12, "guessed", 2)),
        ({"height": "-5"}, (0, 12, "guessed", 1)),
        ({"height": "10", "min_height": "20"}, (20, 23, "guessed", 1)),
    ],
)
def test_height_comes_from_the_tag_then_the_levels_then_the_type(tags, expected):
    assert read_heights(tags) == expected


@given(
    st.dictionaries(
        st.sampled_from(["height", "min_height", LEVELS, MIN_LEVEL, "roof:height", "roof:levels"]),
        st.floats().map(str) | st.integers(-5, 50).map(str) | st.text(max_size=4),
    )
)
def test_the_roof_is_always_above_the_underside_and_the_ground(tags):
    heights = read_heights(tags)
    assert 0 <= heights.min_height_m < heights.height_m < 2000


@pytest.mark.parametrize(
    ("tags", "underground"),
    [
        ({"location": "underground", LEVELS: "2"}, True),
        ({"layer": "-1"}, True),
        ({"level": "-2;-1"}, True),
        ({LEVELS: "0", "building:levels:underground": "2"}, True),
        ({"layer": "-1", LEVELS: "5"}, False),
        ({"layer": "-1", "location": "surface"}, False),
        ({"level": "-1-3"}, False),
        ({"building:levels:underground": "2"}, False),
    ],
)
def test_only_what_is_wholly_below_the_ground_is_underground(tags, underground):
    assert (reason_to_leave_out(tags) == "underground") == underground
