"""The column of a study's tables that scores a design under each objective."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from irslab.units import to_db


class Score(NamedTuple):
    """An objective's column, with its heading and its decimal places."""

    column: str
    heading: str
    digits: int


SCORES = {
    "mean": Score("gain_db", "Mean gain (dB)", 1),
    "fair": Score("worst_gain_db", "Worst location's gain (dB)", 1),
    "rate": Score("rate_bps_hz", "Mean rate (bit/s/Hz)", 2),
}


def with_score(columns: list[str], objective: str) -> list[str]:
    """Return a table's columns, followed by the objective's score if it is not among them."""
    return list(dict.fromkeys([*columns, SCORES[objective].column]))


def objective_of(results: pd.DataFrame) -> str:
    """Return the objective that the designs in results.csv were made for."""
    whole = results.dropna(axis="columns")
    return next((name for name in ("rate", "fair") if SCORES[name].column in whole), "mean")


def score_column(results: pd.DataFrame) -> str:
    """Return the column of results.csv that its designs were made for."""
    return SCORES[objective_of(results)].column


def score_db(rows: pd.DataFrame, objective: str) -> pd.Series:
    """Return the scores in decibels. A rate becomes the SNR that would give it everywhere."""
    scores = rows[SCORES[objective].column]
    if objective != "rate":
        return scores
    return pd.Series(to_db(np.expm1(np.log(2) * scores.to_numpy())), rows.index)
