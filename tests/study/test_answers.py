"""The answer of a comparison names the right method and number, on tables whose truth is known."""

import numpy as np
import pandas as pd
import pytest

from irslab.study.comparison import comparison_outcome
from irslab.study.efficiency import efficiency_outcome

UB = {"ub": [-100] * 3}


def results(gains_db, trials=1, **columns):
    """Return the rows of methods that have these gains at 10, 20 and 40 readings."""
    rows = [
        {"method": method, "measurements": budget, "trial": trial, "gain_db": gain_db}
        for method, curve in gains_db.items()
        for budget, gain_db in zip((10, 20, 40), curve, strict=True)
        for trial in range(trials)
    ]
    return pd.DataFrame(rows).assign(locations=9, **columns)


@pytest.mark.parametrize(
    ("gains_db", "words"),
    [
        # Getting close once is not staying close, and a method that takes no reading cannot win.
        (
            UB | {"rms": [-100, -103, -100], "walra": [-105, -100.4, -100], "geometry": [-100] * 3},
            "walra needs 20",
        ),
        (UB | {"rms": [-109, -108, -107], "csm": [-100] * 3}, "rms 7.0 dB"),
        (UB | {"rms": [-109] * 3, "acsm": [-102] * 3}, "over 40"),
        (UB | {"rms": [-109] * 3, "geometry": [-101] * 3}, "geometry is 1.0 dB"),
        ({"rms": [-109] * 3, "mine": [-120, -110, -106]}, "mine is 3.0 dB ahead of rms"),
        ({"rms": [-109] * 3}, "rms is the only"),
        (UB, "None of the methods"),
    ],
)
def test_a_comparison_says_which_method_needs_how_many_readings(gains_db, words):
    outcome = comparison_outcome(results(gains_db), False, 0.5)
    assert words in " ".join([outcome.answer, *outcome.notes])


def test_the_answer_follows_the_objective_of_the_designs():
    gains_db = UB | {"rms": [-100] * 3, "walra": [-103] * 3}
    rows = results(gains_db, worst_gain_db=np.repeat([-110, -120, -110], 3))
    assert "walra needs 10" in comparison_outcome(rows, False, 0.5).answer


def test_fewer_than_five_trials_are_warned_of():
    warned = [bool(comparison_outcome(results(UB, n), False, 0.5).warnings) for n in (4, 5)]
    assert warned == [True, False]


def test_an_efficiency_study_names_every_method_that_ties_and_any_that_needs_no_reading():
    gains_db = UB | {"auto": [-109, -100, -100], "greedy": [-102, -100, -100]}
    rows = results(gains_db | {"geometry": [-100] * 3}, case="as_deployed", phase_error_deg=45)
    rows["gap_db"] = -100 - rows.gain_db
    rows["readings"] = rows.measurements * rows.method.isin(["auto", "greedy"])
    outcome = efficiency_outcome(rows, False, 0.5)
    assert "auto and greedy need 20" in outcome.answer
    assert ["geometry" in note and "45°" in note for note in outcome.notes] == [True]
