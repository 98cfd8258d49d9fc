"""The comparison behind the paper's Figure 4: each method's gain against the readings it took."""

from dataclasses import dataclass
from typing import ClassVar

import pandas as pd

from irslab.arguments import checked
from irslab.design.designer import Designer
from irslab.design.methods.catalogue import Methods, as_methods
from irslab.estimation.learned import Learned, stored
from irslab.radio.channel.channels import Channels
from irslab.results import Exhibit, Outcome, Result
from irslab.runner import Runner
from irslab.seeds import Seed
from irslab.study import sizes
from irslab.study.deployment import Deployment, as_deployment
from irslab.study.scoring import SCORES, objective_of, score_db, with_score
from irslab.study.statistics import (
    few_trials_warning,
    most_frugal,
    readings_needed,
    summarise,
    trials_in_words,
)
from irslab.study.testbed import Testbed
from irslab.study.trials import DESIGN_COLUMNS, RESULT_COLUMNS, run_trials
from irslab.text import listing

# These design from what they are told of the site, so a count of readings says nothing of them.
_NO_READINGS = ["ub", "geometry"]
_REGION = "over the whole region"
_CURVE = ["method", "locations", "measurements"]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """The designs of several methods, scored on the true channels.

    Attributes:
        deployment: The site and the surface that they were compared on.
        designer: The designer of the methods that were given by name.
        seed: The root of the patterns, the noise and the surface's faults.
        rows: A row for each design, from which the tables below are taken.
        within_db: The distance from UB that the report counts as close enough.
    """

    deployment: Deployment
    designer: Designer
    seed: int
    rows: pd.DataFrame
    within_db: float = sizes.EfficiencySettings.within_db
    how_to_get: ClassVar[str] = "Get one from irslab.compare_methods."

    @property
    def results(self) -> pd.DataFrame:
        """results.csv: each design's mean power gain, and its score under another objective."""
        return self.rows[with_score(RESULT_COLUMNS, self.designer.objective)].copy()

    @property
    def designs(self) -> pd.DataFrame:
        """designs.csv: each design's states as text, worst location's gain and certified gap.

        The gap holds for the channel that the method estimated, and ignores that estimate's error.
        """
        return self.rows[DESIGN_COLUMNS].copy()

    @property
    def summary(self) -> pd.DataFrame:
        """summary.csv: the mean and the spread over the trials of the gain, and of the score."""
        summary = summarise(self.rows, _CURVE, "gain_db")
        if (score := SCORES[self.designer.objective].column) != "gain_db":
            spread = summarise(self.rows, _CURVE, score).iloc[:, -4:]
            summary[[f"{name}_{score}" for name in ("mean", "std", "p10", "p90")]] = spread
        return summary

    @property
    def learned(self) -> Learned | None:
        """learned.json: what `adaptive` learned in the first trial, with the least doubt."""
        found = (Learned.from_json(text) for text in self.rows.learned.dropna() if text)
        return min(found, key=lambda each: each.doubt_deg, default=None)

    @property
    def outcome(self) -> Outcome:
        """Which method needs how many readings, with the mean scores and Figure 4."""
        deployment = self.deployment
        where = "where they measured" if deployment.is_scored_where_measured else _REGION
        found = comparison_outcome(
            self.results, deployment.model.direct_path, self.within_db, where
        )
        tables = {"designs.csv": self.designs, "summary.csv": self.summary}
        return found + Outcome(tables=tables) + deployment.remarks + learned_outcome(self)


def learned_outcome(comparison: Comparison) -> Outcome:
    """Return learned.json, and a warning if even the most readings do not bear out an earlier."""
    rows = comparison.rows
    totals = rows.locations * rows.measurements
    warnings = sorted(set(rows.learned_warning[totals == totals.max()].dropna()) - {""})
    return Outcome(warnings=warnings) + stored(comparison.learned)


@checked
def compare_methods(
    deployment: Deployment | Channels,
    methods: Methods = sizes.METHODS,
    budgets: sizes.Budgets = sizes.BUDGETS,
    *,
    trials: sizes.Trials = sizes.TRIALS,
    seed: Seed = 0,
    designer: Designer | None = None,
    runner: Runner | None = None,
) -> Comparison:
    """Design with each method on each grid of a deployment, and score the designs.

    The defaults give the paper's Figure 4. In a trial, all methods that do not choose their own
    patterns see the same readings.

    Args:
        deployment: From `deploy`, or your own `Channels`.
        methods: A list, or a dict from labels to methods. Each is a name such as "auto" or "ub",
            one of irslab's estimators such as `Walra(rank=2)`, or a callable `method(survey, rng)`.
        budgets: The numbers of patterns T_p that a method may measure at each location.
        trials: Repetitions, each with new patterns and noise.
        seed: The root of all randomness. No number depends on what else is in the comparison.
        designer: The objective and the solver for the methods given as names or estimators.
        runner: Limits the cores and the memory.
    """
    deployment, designer = as_deployment(deployment, scored=True), designer or Designer()
    rows = run_trials(
        Testbed.of(deployment, seed),
        as_methods(methods, designer),
        deployment.grids,
        budgets,
        trials,
        [deployment.imperfections.phase_error_deg],
        runner or Runner(),
    )
    return Comparison(deployment, designer, seed, rows)


def comparison_outcome(
    results: pd.DataFrame, direct_path: bool, within_db: float, where: str = _REGION
) -> Outcome:
    """Return what the rows of results.csv show. The answer is for the first grid."""
    objective = objective_of(results)
    first = results[results.locations == results.locations.iloc[0]]
    answer, *notes = _standings(first.assign(score_db=score_db(first, objective)), within_db)
    column, title, digits = SCORES[objective]
    means = results.pivot_table(column, ["method", "locations"], "measurements", sort=False)
    means = means.rename_axis(["Method", "K"]).reset_index()
    note = (
        "Each column is a number of readings at each of the K measured locations. The values are "
        f"means of {trials_in_words(results)}, scored {where} "
        f"{'with the direct link' if direct_path else 'by way of the IRS alone'}."
    )
    return Outcome(
        answer,
        few_trials_warning(results),
        notes,
        [Exhibit.of(title, means, "summary.csv", note=note, digits=digits)],
        tables={"results.csv": results},
        figures=["fig4"],
        facts={"direct_path": direct_path},
    )


def _standings(rows: pd.DataFrame, within_db: float) -> list[str]:
    """Say which method first gets close to UB, or else is best, and then how the others stand."""
    means = rows.groupby(["method", "measurements"], sort=False).score_db.mean().reset_index()
    bound_db, most = means.score_db[means.method == "ub"].max(), means.measurements.max()
    means = means.assign(mean_db=bound_db - means.score_db, phase_error_deg=0)
    curves = means[~means.method.isin(_NO_READINGS)]
    last = curves[curves.measurements == most].sort_values("score_db", ascending=False)
    notes = [
        f"Told the positions, geometry is {gap_db:z.1f} dB under UB with no reading."
        for gap_db in means.mean_db[means.method == "geometry"].dropna()[:1]
    ]
    if last.empty:
        return ["None of the methods that were compared takes readings.", *notes]
    count, (best, *others) = rows.locations.iloc[0], last.method
    where = f"With K = {count} measured location{'s' * int(count > 1)}"
    if pd.isna(bound_db):
        lead = "the only method that measures"
        if others:
            lead = f"{last.score_db.iloc[0] - last.score_db.iloc[1]:.1f} dB ahead of {others[0]}"
        return [f"{where} and {most:,} readings at each, {best} is {lead}."]
    behind = last[last.mean_db > within_db]
    if gaps := [f"{row.method} {row.mean_db:.1f} dB" for row in behind.itertuples()]:
        notes.append(f"Still under UB after {most:,} readings: {listing(gaps)}.")
    winners = most_frugal(readings_needed(curves, within_db)) or f"every method needs over {most:,}"
    target = f"within {within_db:g} dB of the upper bound (UB)"
    return [f"{where}, {winners} readings at each to stay {target}.", *notes]
