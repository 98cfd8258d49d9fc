"""Where the gain goes: the SNR and the rate that each design gives at each evaluation location."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from irslab.arguments import checked
from irslab.arrays import ComplexArray, FloatArray, IntArray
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

_HEADINGS = {
    "method": "Method",
    "median_snr_db": "Median SNR (dB)",
    "p05_snr_db": "5th percentile (dB)",
    "median_sinr_db": "Median SINR (dB)",
    "mean_efficiency_bps_hz": "Mean rate (bit/s/Hz)",
}
# Each takes its second label if a user's method has the first.
_BASELINES = {"none": ("none", "no surface"), "random": ("random", "one random pattern")}


@dataclass(frozen=True, eq=False, repr=False)
class Coverage(Result):
    """No surface, a random pattern and the designs of a comparison, at each evaluation location.

    Attributes:
        points: coverage.csv: the gain, SNR and spectral efficiency of each design at each. The
            method `none` is the direct link alone, and `random` is a random pattern. With other
            sectors it has the SINR too, and the efficiency is under that.
        budget: The readings that the methods took at each measured location, if that is known.
        remarks: What else a reader must know of the deployment.
    """

    points: pd.DataFrame
    budget: int | None = None
    remarks: Outcome = field(default_factory=Outcome)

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
        if "sinr_db" in self.points:
            columns["median_sinr_db"] = groups.sinr_db.median()
        return pd.DataFrame(columns).reset_index()

    @property
    def outcome(self) -> Outcome:
        """The best method's median SNR or SINR, the summary, the maps and the two tables."""
        summary, ratio = self.summary, "SINR" if "sinr_db" in self.points else "SNR"
        return (
            Outcome(
                self._answer(summary.set_index("method")[f"median_{ratio.lower()}_db"], ratio),
                few_trials_warning(self.points),
                exhibits=[
                    Exhibit.of(
                        "Over the region", summary, "summary.csv", headings=_HEADINGS, digits=2
                    )
                ],
                tables={"coverage.csv": self.points, "summary.csv": summary},
                figures=["coverage"],
                facts={"direct_path": self.direct_path},
            )
            + self.remarks
        )

    def _answer(self, medians_db: pd.Series, ratio: str) -> str:
        # No surface, if the direct link is known, and a random pattern come before the designs.
        *bare_db, random_db = medians_db.iloc[: 1 + self.direct_path]
        designs_db = medians_db.iloc[1 + self.direct_path :]
        best = (
            designs_db.drop("ub", errors="ignore") if len(designs_db) > 1 else designs_db
        ).idxmax()
        answer = f"{best} gives the region a median {ratio} of {designs_db[best]:.1f} dB"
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
    east_m, north_m, _ = region.positions_m.T
    tables = [
        pd.DataFrame(
            {"method": method, "trial": trial, "east_m": east_m, "north_m": north_m}
            | _scores(region, states, hardware, deployment.radio)
        )
        for method, trial, states in _patterns(rows, region, comparison.seed)
    ]
    return Coverage(pd.concat(tables, ignore_index=True), budget, deployment.remarks)


def _one_of(name: str, value: int | None, compared: list[int]) -> int:
    """Return the value asked for, or by default the first that was compared."""
    if value is not None and value not in compared:
        raise SettingError(
            f"{name} is {value}, but the comparison has only {', '.join(map(str, compared))}."
        )
    return compared[0] if value is None else value


def _region(deployment: Deployment, grid: int, direct_path: bool) -> Channels:
    """Return the channels at the evaluation locations, with or without the direct link."""
    if not deployment.has_paths:
        channels = deployment.evaluation[grid]
        return channels if direct_path else channels.without_direct_path()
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


def _patterns(
    rows: pd.DataFrame, region: Channels, seed: int
) -> Iterator[tuple[str, int, IntArray | None]]:
    """Yield the method, the trial and the states: of no surface, random patterns, then designs."""
    none, random = (labels[labels[0] in set(rows.method)] for labels in _BASELINES.values())
    if region.direct_path:
        yield none, 0, None
    for trial in range(rows.trial.nunique()):
        yield (
            random,
            trial,
            random_patterns(region.surface, 1, generator(seed, "patterns", trial))[0],
        )
    for row in rows.itertuples():
        yield row.method, row.trial, np.array(row.states.split(), int)


def _scores(
    region: Channels, states: IntArray | None, hardware: Hardware, radio: Radio
) -> dict[str, FloatArray]:
    """Return the gain, the SNR and any SINR in dB, and the subcarriers' mean of log2(1 + SINR)."""
    reflection: ComplexArray = np.r_[np.zeros(region.surface.elements, complex), 1]
    if states is not None:
        reflection = hardware.reflection(states, region.direct_path)
    count, noise = radio.subcarriers, radio.noise_gain

    def heard(channels: Channels) -> FloatArray:
        return count * np.abs(channels.frequency_response(count, reflection, states)) ** 2

    gains, others = region.gains(reflection, states), region.interferers
    rates = np.log2(1 + heard(region) / (noise + sum(map(heard, others)))).mean(axis=1)
    scores = {"gain_db": to_db(gains), "snr_db": to_db(gains / noise), "efficiency_bps_hz": rates}
    if others:
        scores["sinr_db"] = to_db(
            gains / (noise + sum(x.gains(reflection, states) for x in others))
        )
    return scores
