"""Which option is recommended, and what the two sentences say."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import irslab
from irslab.planning.advice import NAMES, decision_outcome
from irslab.planning.decision import OPTION_COLUMNS, POINT_COLUMNS, ranked
from irslab.planning.options import OPTIONS


def decided(gains_m2, **prices):
    gains_m2 = np.array([0, *gains_m2], float)
    areas = {f"gained{end}_m2": gains_m2 for end in ("", "_low", "_high")}
    table = pd.DataFrame(1.0, range(6), OPTION_COLUMNS).assign(
        option=OPTIONS, served_m2=5000 + gains_m2, mount="building 7", sector="A", **areas
    )
    table = ranked(table, irslab.Prices(**prices), 100)
    search, points = irslab.Search(threshold_dbm=-100), pd.DataFrame(columns=POINT_COLUMNS)
    return table.set_index("option"), decision_outcome(table, points, search, 1e4).answer


@pytest.mark.parametrize(
    ("gains_m2", "option", "words"),
    [
        ([0, 200, 500, 900, 2000], "repeater", ["2,000 m²", "steered", "900 m²", "50% to 70%"]),
        ([0, 480, 500, 510, 0], "plate", ["480 m²", "as good as a steered"]),
        ([950, 0, 1000, 0, 0], "sector", ["sector A", "as good as a surface"]),
        ([0, 480, 500, 900, 2000], "repeater", ["plate is at least as good"]),
        ([0, 100, 500, 540, 0], "surface", ["building 7", "steered"]),
        ([10, 20, 30, 60, 99], "nothing", ["50%", "99 m²", "nothing is as good"]),
        ([0, 0, 0, 0, -50], "nothing", ["nothing is as good"]),
    ],
)
def test_the_simplest_option_that_is_as_good_as_the_best_is_recommended(gains_m2, option, words):
    table, answer = decided(gains_m2)
    assert table.recommended.idxmax() == option
    assert table.price.isna().all()
    assert [each for each in words if each not in answer] == []


def test_prices_rank_by_area_for_the_money_among_the_gains_that_are_worth_a_visit():
    table, answer = decided(
        [50, 200, 500, 900, 2000], sector=0, plate=300, surface=2000, repeater=5000
    )
    assert table.sort_values("rank").index[:4].tolist() == [
        "plate",
        "repeater",
        "surface",
        "steered",
    ]
    assert (table.recommended.idxmax(), table.price_per_m2.plate) == ("plate", 1.5)
    assert "1.5 a m², against 2.5" in answer
    assert "has no price" in decided([0, 200, 500, 900, 2000], plate=300)[1]


@given(
    st.lists(st.floats(-500, 5000), min_size=5, max_size=5),
    st.dictionaries(st.sampled_from(OPTIONS[1:]), st.floats(0, 1e6)),
)
def test_there_is_always_one_recommendation_in_two_sentences(gains_m2, prices):
    table, answer = decided(gains_m2, **prices)
    assert (table.recommended.sum(), sorted(table["rank"])) == (1, [1, 2, 3, 4, 5, 6])
    assert (table.recommended.nothing) == (max(gains_m2) < 100)
    assert answer.count(". ") == 1 and answer.endswith(".") and "nan" not in answer
    assert table.recommended.sector or NAMES[table.recommended.idxmax()] in answer
