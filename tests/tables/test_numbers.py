import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from irslab.tables import parse_numbers


@given(
    st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(".,"), st.sampled_from("-−–")
)
def test_a_number_survives_any_decimal_mark_and_minus_sign(value, mark, minus):
    text = repr(value).replace(".", mark).replace("-", minus)
    assert parse_numbers([text], thousands=False).values[0] == value


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1.234", "7"], [1.234, 7]),
        (["1,234.5", "3,500,000"], [1234.5, 3.5e6]),
        (["1.234,5", "1 234,5", "2,125"], [1234.5, 1234.5, 2.125]),
    ],
)
def test_other_cells_settle_what_a_mark_means(cells, expected):
    assert parse_numbers(cells).values.tolist() == expected


@pytest.mark.parametrize("cells", [["1,234", "7"], ["1,234", "0.5"], ["1.234", "0,5"]])
def test_a_mark_that_may_separate_thousands_is_not_guessed(cells):
    parsed = parse_numbers(cells)
    assert parsed.ambiguous.tolist() == [True, False]
    assert np.isnan(parsed.values[0])


def test_missing_cells_differ_from_unreadable_ones():
    parsed = parse_numbers(["", "N/A", "-inf", "—", "#DIV/0!", "-70.1-71.2", "1_0", "1e", "7 5"])
    assert np.isnan(parsed.values).all()
    assert parsed.unreadable.tolist() == [False] * 5 + [True] * 4
