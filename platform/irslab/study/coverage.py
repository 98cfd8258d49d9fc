"""Where the gain goes: the SNR and the rate that each design gives at each evaluation location."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from irslab.arguments import checked
from irslab.arrays import ComplexArray, FloatArray
from irslab.errors import SettingError
from irslab.radio.channel.channels import Channels, check_spectra_fit
from irslab.radio.channel.model import Radio
from irslab.radio.hardware.faults import Hardware
from irslab.radio.survey.patterns import random_patterns
from irslab.results import Exhibit, Outcome, Result
from irslab.runner import Runner
from irslab.seeds import generator
from irslab.study.comparison import Comparison
from irslab.study.deployment import Deployment
from irslab.study.statistics import few_trials_warning
from irslab.study.testbed import draw_hardware
from irslab.units import to_db

logger = logging.getLogger(__name__)

COVERAGE_COLUMNS = [
    "method",
    "trial",
    "east_m",
    "north_m",
    "gain_db",
    "snr_db",
    "efficiency_bps_hz",
]
_HEADINGS = {
    "method": "Method",
    "median_snr_db": "Median SNR (dB)",
    "p05_snr_db": "5th percentile (dB)",
    "mean_efficiency_bps_hz": "Mean rate (bit/s/Hz)",
}
# Each takes its second label if a user's method has the first.
_BASELINES = {"none": ("none", "no surface"), "random": ("random", "one random pattern")}


@dataclass(frozen=True, eq=False, repr=False)
class Coverage(Result):
    """No surface, a random pattern and the designs of a comparison, at each evaluation location.

    Attributes:
        points: coverage.csv: the gain, SNR and spectral efficiency of each design at each. The
            method `none` is the direct link alone, and `random` is a random pattern.
        budget: The readings that the methods took at each measured location, if that is known.
    """

    points: pd.DataFrame
    budget: int | None = None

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
    def outcome(self) -> Outcome:
        """The best method's median SNR, the summary, the maps and the two tables."""
        summary = self.summary
        return Outcome(
            self._answer(summary.set_index("method").median_snr_db),
            few_trials_warning(self.points),
            exhibits=[
                Exhibit.of("Over the region", summary, "summary.csv", headings=_HEADINGS, digits=2)
            ],
            tables={"coverage.csv": self.points, "summary.csv": summary},
            figures=["coverage"],
            facts={"direct_path": self.direct_path},
        )

    def _answer(self, medians_db: pd.Series) -> str:
        # No surface, if the direct link is known, and a random pattern come before the designs.
        *bare_db, random_db = medians_db.iloc[: 1 + self.direct_path]
        designs_db = medians_db.iloc[1 + self.direct_path :]
        best = (
            designs_db.drop("ub", errors="ignore") if len(designs_db) > 1 else designs_db
        ).idxmax()
        answer = f"{best} gives the region a median SNR of {designs_db[best]:.1f} dB"
        if self.budget and best not in ("ub", "geometry"):
            answer = f"From {self.budget:,} readings a location, {answer}"
        else:
            answer = f"The method {answer}"
        if best != "ub" and "ub" in designs_db:
            answer += f", and the upper bound {designs_db['ub']:.1f} dB"
        answer += f". A random pattern gives {random_db:.1f} dB"
        if not bare_db:
            return f"{answer}. These are by way of the IRS alone."
        if np.isfinite(bare_db[0]):
            return f"{answer}; without a surface it is {bare_db[0]:.1f} dB."
        return f"{answer}; without a surface, no path was found to half of the region or more."


@checked
def map_coverage(
    comparison: Comparison,
    *,
    grid: int | None = None,
    budget: int | None = None,
    direct_path: bool = True,
    runner: Runner | None = None,
) -> Coverage:
    """Score a comparison's designs at each evaluation location, beside no surface and a random one.

    The direct link counts, and the levels are those of the street. The command deploys with
    `model=ChannelModel(direct_path=True, levels="street")`, so that the methods measure those too.

    Args:
        comparison: From `compare_methods`. Put "ub" among its methods to map UB too.
        grid: The side K0 of the grid whose designs to score; the deployment's first by default.
        budget: Their T_p; the comparison's largest by default.
        direct_path: With False, the gains are by way of the IRS alone.
        runner: Limits the memory.
    """
    deployment, rows = comparison.deployment, comparison.rows
    grid = _one_of("grid", grid, deployment.grids)
    budget = _one_of("budget", budget, sorted(set(rows.measurements), reverse=True))
    rows = rows[(rows.grid == grid) & (rows.measurements == budget)]
    region = _region(deployment, grid, direct_path)
    check_spectra_fit(len(region.responses), deployment.radio.subcarriers, runner or Runner())
    hardware = draw_hardware(deployment.imperfections, region.surface, comparison.seed)
    tables = []
    for method, trial, reflection in _reflections(rows, hardware, region, comparison.seed):
        scores = _scores(region, reflection, deployment.radio)
        values = [method, trial, *region.positions_m.T[:2], *scores]
        tables.append(pd.DataFrame(dict(zip(COVERAGE_COLUMNS, values, strict=True))))
    return Coverage(pd.concat(tables, ignore_index=True), budget)


def _one_of(name: str, value: int | None, compared: list[int]) -> int:
    """Return the value asked for, or by default the first that was compared."""
    if value is not None and value not in compared:
        raise SettingError(
            f"{name} is {value}, but the comparison has only {', '.join(map(str, compared))}."
        )
    return compared[0] if value is None else value


def _region(deployment: Deployment, grid: int, direct_path: bool) -> Channels:
    """Return the channels at the evaluation locations, with or without the direct link."""
    paths, model = deployment.paths.evaluation[grid], deployment.model
    remedy = "Deploy with model=irslab.ChannelModel(direct_path=True) to have it."
    if direct_path and paths.direct is None:
        logger.warning(
            "These paths have no direct link, so the gains are by way of the IRS alone.%s",
            f" {remedy}" if deployment.site else "",
        )
        direct_path = False
    wanted = replace(model, direct_path=direct_path, levels=model.levels or "street")
    if wanted == model:
        return deployment.evaluation[grid]
    if direct_path and not model.direct_path:
        logger.warning(
            "The coverage counts the direct link, but the readings lacked it. %s", remedy
        )
    return replace(deployment, model=wanted).evaluation[grid]


def _reflections(
    rows: pd.DataFrame, hardware: Hardware, region: Channels, seed: int
) -> Iterator[tuple[str, int, ComplexArray]]:
    """Yield the method, the trial and v: of no surface, each random pattern, then each design."""
    none, random = (labels[labels[0] in set(rows.method)] for labels in _BASELINES.values())
    if region.direct_path:
        yield none, 0, np.r_[np.zeros(region.surface.elements, complex), 1]
    for trial in range(rows.trial.nunique()):
        (states,) = random_patterns(region.surface, 1, generator(seed, "patterns", trial))
        yield random, trial, hardware.reflection(states, region.direct_path)
    for row in rows.itertuples():
        states = np.array(row.states.split(), int)
        yield row.method, row.trial, hardware.reflection(states, region.direct_path)


def _scores(channels: Channels, reflection: ComplexArray, radio: Radio) -> list[FloatArray]:
    """Return the gain and SNR in dB and the mean of log2(1 + SNR) over the subcarriers."""
    gains = channels.gains(reflection)
    snr_per_gain = 1 / radio.noise_gain
    spectra = channels.frequency_response(radio.subcarriers, reflection)
    rates = np.log2(1 + snr_per_gain * radio.subcarriers * np.abs(spectra) ** 2).mean(axis=1)
    return [to_db(gains), to_db(snr_per_gain * gains), rates]
