"""A row of claims.csv, and the judging of a claim by intervals over paired trials."""

from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

CONFIDENCE = 0.95
UNDECIDED = "no difference found"


class Claim(NamedTuple):
    """A row of claims.csv.

    Attributes:
        claim: What the paper says.
        test: What has to be so for it to hold.
        measured: The values of this run.
        holds: "yes", "no", "no difference found", or "untested" if the run lacks what is needed.
        holds_at: The budgets T_p at which it is shown to hold.
        fails_at: Those at which it is shown not to.
        low: The lower end of the interval of the mean, where that is least in the claim's favour.
        high: Its upper end.
    """

    claim: str
    test: str
    measured: str = "not measured in this run"
    holds: str = "untested"
    holds_at: str = ""
    fails_at: str = ""
    low: float = np.nan
    high: float = np.nan


def judge(claim: Claim, measured: str, holds: object) -> Claim:
    """Return a claim that one value without any randomness decides."""
    return claim._replace(measured=measured, holds="yes" if holds else "no")


def judge_trials(
    claim: Claim,
    values: pd.Series,
    threshold: float,
    words: str,
    *,
    under: bool = False,
    least: float = 0.0,
) -> Claim:
    """Return a claim that a mean over the trials is above a threshold in every case.

    The Student intervals of all the cases hold together with 95% confidence (Bonferroni), so that
    many budgets do not make a chance failure likely.

    Args:
        claim: Not yet judged.
        values: Paired differences or ratios. Their index has the levels `measurements` and
            `trial`, and any others that tell cases apart.
        threshold: What the mean must exceed.
        words: The text of `measured`, with {} for the range of the means.
        under: The mean must be under the threshold instead.
        least: A mean that is nearer to the threshold than this counts as no difference.
    """
    values = values.replace([np.inf, -np.inf], np.nan).dropna()
    if values.empty:
        return claim
    cases = values.groupby([name for name in values.index.names if name != "trial"])
    means, counts = cases.mean(), cases.size()
    ends = dict.fromkeys(f"{end:z.2f}" for end in (means.min(), means.max()))
    claim = claim._replace(measured=words.format(" to ".join(ends)))
    if counts.min() < 2:
        return claim._replace(measured=f"{claim.measured}; an interval needs two trials")
    quantile = scipy.stats.t.isf((1 - CONFIDENCE) / 2 / len(means), counts - 1)
    half, margin = quantile * cases.sem(), (means - threshold) * (-1 if under else 1)
    shown = (margin.abs() > half) & (margin.abs() >= least)
    holds = (shown & (margin > 0)).groupby("measurements").all()
    fails = (shown & (margin < 0)).groupby("measurements").any()
    weakest = (margin + half).idxmin() if fails.any() else (margin - half).idxmin()
    return claim._replace(
        holds="no" if fails.any() else "yes" if holds.all() else UNDECIDED,
        holds_at=_ranges(holds),
        fails_at=_ranges(fails),
        low=float(means[weakest] - half[weakest]),
        high=float(means[weakest] + half[weakest]),
    )


def _ranges(chosen: pd.Series) -> str:
    """Return the budgets that are chosen, with each unbroken run of them as "first to last"."""
    runs = (list(run) for kept, run in groupby(chosen.index, chosen.get) if kept)
    return ", ".join(" to ".join(map(str, dict.fromkeys([run[0], run[-1]]))) for run in runs)
