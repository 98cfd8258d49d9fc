"""The column of a study's tables that scores a design under each objective."""

import numpy as np
import pandas as pd

from irslab.units import to_db

SCORE_COLUMNS = {"mean": "gain_db", "fair": "worst_gain_db", "rate": "rate_bps_hz"}
# The heading of each objective's table, and its decimal places.
SCORE_TITLES = {
    "mean": ("Mean gain (dB)", 1),
    "fair": ("Worst location's gain (dB)", 1),
    "rate": ("Mean rate (bit/s/Hz)", 2),
}


def with_score(columns: list[str], objective: str) -> list[str]:
    """Return a table's columns, followed by the objective's score if it is not among them."""
    return list(dict.fromkeys([*columns, SCORE_COLUMNS[objective]]))


def score_column(results: pd.DataFrame) -> str:
    """Return the column of results.csv that its designs were made for."""
    whole = [
        name for name in SCORE_COLUMNS.values() if name in results and results[name].notna().all()
    ]
    return whole[-1] if whole else SCORE_COLUMNS["mean"]


def score_db(rows: pd.DataFrame, objective: str) -> pd.Series:
    """Return the scores in decibels. A rate becomes the SNR that would give it everywhere."""
    scores = rows[SCORE_COLUMNS[objective]]
    if objective != "rate":
        return scores
    return pd.Series(to_db(np.expm1(np.log(2) * scores.to_numpy())), rows.index)
