"""Statistics over the trials of a study."""

from collections.abc import Sequence

import pandas as pd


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
