"""Statistics over the trials of a study, and the readings that each method needs."""

from collections.abc import Sequence

import pandas as pd
import scipy

from irslab.text import listing

_FEW_TRIALS = 5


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


def gaps_by(rows: pd.DataFrame, curve: list[str]) -> pd.DataFrame:
    """Return each group's mean gap with its 95% interval, and the gap of its worst trial."""
    worst_db = rows.groupby(curve, sort=False).gap_db.max().to_numpy()
    return mean_with_interval(rows, curve, "gap_db").assign(worst_db=worst_db)


def readings_needed(summary: pd.DataFrame, within_db: float) -> pd.DataFrame:
    """Return the least budget from which each mean gap stays within reach; empty if none does."""
    rows = []
    for (error_deg, method), curve in summary.groupby(["phase_error_deg", "method"], sort=False):
        last_miss = max(curve.measurements[curve.mean_db > within_db], default=0)
        rows.append((error_deg, method, curve.measurements[curve.measurements > last_miss].min()))
    table = pd.DataFrame(rows, columns=["phase_error_deg", "method", "measurements"])
    return table.astype({"measurements": "Int64"})


def most_frugal(needed: pd.DataFrame) -> str:
    """Return "a and b need 64" for the methods that need the fewest; empty if none gets there."""
    if (reached := needed.dropna()).empty:
        return ""
    fewest = reached.measurements.min()
    names = list(reached.method[reached.measurements == fewest])
    return f"{listing(names)} need{'s' * (len(names) == 1)} {fewest:,}"


def trials_in_words(rows: pd.DataFrame) -> str:
    """Return how many trials a table holds."""
    count = rows.trial.nunique()
    return f"{count} simulated trial{'s' * (count != 1)}"


def few_trials_warning(rows: pd.DataFrame) -> list[str]:
    """Return a warning if the trials are too few to rank methods by."""
    if rows.trial.nunique() >= _FEW_TRIALS:
        return []
    return [
        f"This rests on {trials_in_words(rows)}, so small differences may be chance. Run more, "
        "for example with trials=10."
    ]
