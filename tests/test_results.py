import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from irslab.results import Exhibit, Outcome


def test_an_exhibit_puts_each_kind_of_cell_into_words():
    table = pd.DataFrame(
        {
            "gain_db": [-101.26, -np.inf, np.nan],
            "share": [-0.001, 0.5, np.inf],
            "count": pd.array([3, None, 12], "Int64"),
            "chosen": [True, False, True],
            "hidden": "x",
        }
    )
    headings = {"chosen": "Chosen", "gain_db": "dB", "share": "Share", "count": "N", "gone": "G"}
    exhibit = Exhibit.of("Mounts", table, "mounts.csv", headings=headings, digits={"share": 2})
    assert exhibit.text.splitlines() == [
        "Mounts",
        "Chosen       dB  Share   N",
        "yes      -101.3   0.00   3",
        "no      no path   0.50   –",
        "yes           –      ∞  12",
    ]


def test_a_large_table_is_cut_and_names_the_file_with_the_rest():
    exhibit = Exhibit.of("Big", pd.DataFrame(np.zeros((60, 30))), "big.csv")
    assert np.shape(exhibit.rows) == (50, 24)
    assert "big.csv" in exhibit.text
    assert "big.csv" not in Exhibit.of("Empty", pd.DataFrame(columns=["a"]), "big.csv").text


def test_the_text_has_the_answer_first_and_each_finding_once():
    table = pd.DataFrame({"a": [1]})
    exhibits = [Exhibit.of(k, table, "a.csv", page_only=k == "Page") for k in ("Both", "Page")]
    first = Outcome("Yes.", ["Few trials."], ["By the way."], exhibits)
    text = (first + Outcome("And more.", ["Few trials."], next_steps=["irslab next"])).text
    assert text == "Yes.\nAnd more.\nWarning: Few trials.\n\nBoth\na\n1\n\nBy the way."


@given(st.lists(st.sampled_from(["a", "held-out", "-3.1", "x=" + "y" * 120]), max_size=80))
def test_wrapping_splits_no_word_or_setting(words):
    text = Outcome(notes=[" ".join(words)]).text
    assert text.split() == words
    assert all(len(line) <= 100 or " " not in line for line in text.splitlines())
