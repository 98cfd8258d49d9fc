"""Where the gain goes: the SNR and the rate that each design gives at each evaluation location."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from irslab.arguments import as_whole_number
from irslab.arrays import ComplexArray, FloatArray, IntArray
from irslab.channel.channels import Channels
from irslab.channel.model import Radio
from irslab.errors import SettingError
from irslab.hardware.surface import Surface
from irslab.results import Result
from irslab.seeds import generator
from irslab.study.comparison import Comparison, as_comparison
from irslab.study.testbed import Testbed
from irslab.survey.patterns import random_patterns
from irslab.units import to_db

COVERAGE_COLUMNS = [
    "method",
    "trial",
    "east_m",
    "north_m",
    "gain_db",
    "snr_db",
    "efficiency_bps_hz",
]
# Each takes its second label if a user's method has the first.
_BASELINES = {"none": ("none", "no surface"), "random": ("random", "one random pattern")}


@dataclass(frozen=True, eq=False, repr=False)
class Coverage(Result):
    """The designs of a comparison, and a random pattern, at each evaluation location.

    Attributes:
        points: coverage.csv: the gain, SNR and spectral efficiency of each design at each.
    """

    points: pd.DataFrame

    @property
    def direct_path(self) -> bool:
        """Whether the direct link is counted. If so, the region without a surface comes first."""
        return self.points.method.iloc[0] in _BASELINES["none"]

    @property
    def summary(self) -> pd.DataFrame:
        """summary.csv: each method's median and 5th-percentile SNR, and its mean rate."""
        groups = self.points.groupby("method", sort=False)
        columns = {
            "median_snr_db": groups.snr_db.median(),
            "p05_snr_db": groups.snr_db.quantile(0.05, interpolation="lower"),
            "mean_efficiency_bps_hz": groups.efficiency_bps_hz.mean(),
        }
        return pd.DataFrame(columns).reset_index()

    @property
    def report(self) -> str:
        """The summary, as a table of text."""
        return self.summary.set_index("method").to_string(float_format="%.2f")


def map_coverage(
    comparison: Comparison, *, grid: int | None = None, budget: int | None = None
) -> Coverage:
    """Score the designs of a comparison at each evaluation location, beside a random pattern.

    Args:
        comparison: From `compare_methods`. Put "ub" among its methods to map UB too.
        grid: The side K0 of the grid whose designs to score; the deployment's first by default.
        budget: Their T_p; the comparison's largest by default.
    """
    deployment, rows = as_comparison(comparison).deployment, comparison.rows
    grid = _one_of("grid", grid, deployment.grids)
    budget = _one_of("budget", budget, sorted(set(rows.measurements), reverse=True))
    rows = rows[(rows.grid == grid) & (rows.measurements == budget)]
    region = deployment.evaluation[grid]
    hardware = Testbed.of(deployment, comparison.seed).hardware(region.surface)
    tables = []
    for method, trial, states in _designs(rows, region.surface, comparison.seed):
        scores = _scores(region, hardware.reflection(states, region.direct_path), deployment.radio)
        values = [method, trial, *region.positions_m.T[:2], *scores]
        tables.append(pd.DataFrame(dict(zip(COVERAGE_COLUMNS, values, strict=True))))
    return Coverage(pd.concat(tables, ignore_index=True))


def _one_of(name: str, value: int | None, compared: list[int]) -> int:
    """Return the value asked for, or by default the first that was compared."""
    if value is not None and as_whole_number(name, value) not in compared:
        raise SettingError(
            f"{name} is {value}, but the comparison has only {', '.join(map(str, compared))}."
        )
    return compared[0] if value is None else int(value)


def _designs(
    rows: pd.DataFrame, surface: Surface, seed: int
) -> Iterator[tuple[str, int, IntArray]]:
    """Yield the method, the trial and the states of each random pattern, then of each design."""
    label = "one random pattern" if (rows.method == "random").any() else "random"
    for trial in range(rows.trial.nunique()):
        yield label, trial, random_patterns(surface, 1, generator(seed, "patterns", trial))[0]
    for row in rows.itertuples():
        yield row.method, row.trial, np.array(row.states.split(), int)


def _scores(channels: Channels, reflection: ComplexArray, radio: Radio) -> list[FloatArray]:
    """Return the gain and SNR in dB and the mean of log2(1 + SNR) over the subcarriers."""
    gains = channels.gains(reflection)
    snr_per_gain = 1 / radio.noise_gain
    spectra = channels.frequency_response(radio.subcarriers, reflection)
    rates = np.log2(1 + snr_per_gain * radio.subcarriers * np.abs(spectra) ** 2).mean(axis=1)
    return [to_db(gains), to_db(snr_per_gain * gains), rates]
