"""Statistics over the trials of a study."""

from collections.abc import Sequence

import pandas as pd
import scipy


def summarise(table: pd.DataFrame, by: Sequence[str], value: str) -> pd.DataFrame:
    """Return each group's size and its mean, deviation and 10th and 90th percentile of `value`."""
    groups = table.groupby(list(by), sort=False, dropna=False)[value]
    unit = "_db" if value.endswith("_db") else ""
    columns = {
        "trials": groups.size(),
        f"mean{unit}": groups.mean(),
        f"std{unit}": groups.std(),
        f"p10{unit}": groups.quantile(0.1),
        f"p90{unit}": groups.quantile(0.9),
    }
    return pd.DataFrame(columns).reset_index()


def mean_with_interval(table: pd.DataFrame, by: Sequence[str], value: str) -> pd.DataFrame:
    """Return each group's mean of `value`, in dB, and the ends of its 95% interval by Student's t.

    The ends of a single trial's are NaN.
    """
    groups = table.groupby(list(by), sort=False)[value]
    mean, margin = groups.mean(), groups.sem() * scipy.special.stdtrit(groups.count() - 1, 0.975)
    columns = {"mean_db": mean, "low_db": mean - margin, "high_db": mean + margin}
    return pd.DataFrame(columns).reset_index()
