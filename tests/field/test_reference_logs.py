"""The invented logs in ../shared/cases, each of which has a known best level."""

import numpy as np
import pandas as pd
import pytest

import irslab


@pytest.fixture
def logs(shared_data):
    if not (folder := shared_data.parent / "cases" / "logs").is_dir():
        pytest.skip("needs the logs in ../shared/cases")
    return folder


@pytest.mark.parametrize(
    ("name", "surface", "verdict", "best_db"),
    [
        ("mostly-off", irslab.Surface(4, 6, 1), "trust", -35.22),
        ("small-clean", irslab.Surface(2, 3, 1), "trust", -49.16),
        ("states-1-2", irslab.Surface(4, 4, 1), "trust", -49.43),
        ("states-1-2", irslab.Surface(4, 4, 2), "caution", -49.43),
        ("grouped-2x2", irslab.Surface(8, 8, 1), "caution", -39.95),
        ("grouped-2x2", irslab.Surface(8, 8, 1, group_rows=2, group_cols=2), "trust", -39.95),
        ("two-panels", irslab.Surface(2, 4, 1, panels=2), "trust", -45.85),
    ],
)
def test_the_design_reaches_the_best_level(logs, name, surface, verdict, best_db):
    book = logs / f"{name}-book.csv"
    log = irslab.read_log(logs / f"{name}.csv", book if book.exists() else None, surface)
    result = irslab.design_from_log(log)
    truth = pd.read_csv(logs / "truth" / f"{name}.csv")
    *fields, direct = truth["real"] + 1j * truth["imag"]
    signs = np.where(result.states == log.survey.patterns.min(), 1, -1)
    assert 20 * np.log10(abs(direct + signs @ fields)) - 70 == pytest.approx(best_db, abs=0.02)
    assert set(result.states) <= set(log.survey.patterns.ravel())
    assert result.verdict == verdict


def test_drift_alone_promises_no_gain(logs):
    log = irslab.read_log(logs / "drift-only.csv", None, irslab.Surface(8, 8, 1))
    result = irslab.design_from_log(log)
    assert result.verdict == "do not trust"
    assert any("drift" in each and "plan.reference_every" in each for each in result.reasons)
    assert result.gain_low_db <= 0
