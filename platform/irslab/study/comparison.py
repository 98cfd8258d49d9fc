"""The comparison behind the paper's Figure 4: each method's gain against the readings it took."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from irslab.arguments import as_instance, or_default
from irslab.design.designer import Designer
from irslab.design.methods.catalogue import Methods, as_methods
from irslab.results import Result
from irslab.runner import Runner, as_runner
from irslab.seeds import as_seed
from irslab.study import sizes
from irslab.study.deployment import Deployment, as_deployment
from irslab.study.scoring import SCORE_COLUMNS, SCORE_TITLES, with_score
from irslab.study.statistics import summarise
from irslab.study.testbed import Testbed
from irslab.study.trials import DESIGN_COLUMNS, RESULT_COLUMNS, run_trials

_CURVE = ["method", "locations", "measurements"]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """The designs of several methods, scored on the true channels.

    Attributes:
        deployment: The site and the surface that they were compared on.
        designer: The designer of the methods that were given by name.
        seed: The root of the patterns, the noise and the surface's faults.
        rows: A row for each design, from which the tables below are taken.
    """

    deployment: Deployment
    designer: Designer
    seed: int
    rows: pd.DataFrame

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
        summary, score = summarise(self.rows, _CURVE, "gain_db"), self._score
        if score != "gain_db":
            spread = summarise(self.rows, _CURVE, score).iloc[:, -4:]
            summary[[f"{name}_{score}" for name in ("mean", "std", "p10", "p90")]] = spread
        return summary

    @property
    def report(self) -> str:
        """The mean scores under the designs' own objective, as a table of text."""
        title, digits = SCORE_TITLES[self.designer.objective]
        means = self.rows.pivot_table(self._score, _CURVE[:2], "measurements", sort=False)
        trials = self.rows.trial.nunique()
        return f"{title}, trials={trials}\n{means.to_string(float_format=f'%.{digits}f')}"

    @property
    def _score(self) -> str:
        return SCORE_COLUMNS[self.designer.objective]


def compare_methods(
    deployment: Deployment,
    methods: Methods = sizes.METHODS,
    budgets: int | Sequence[int] = sizes.BUDGETS,
    *,
    trials: int = sizes.TRIALS,
    seed: int = 0,
    designer: Designer | None = None,
    runner: Runner | None = None,
) -> Comparison:
    """Design with each method on each grid of a deployment, and score the designs.

    The defaults give the paper's Figure 4. In a trial, all methods that do not choose their own
    patterns see the same readings.

    Args:
        deployment: From `deploy`.
        methods: A list, or a dict from labels to methods. Each is a name such as "auto" or "ub",
            one of irslab's estimators such as `Walra(rank=2)`, or a callable `method(survey, rng)`.
        budgets: The numbers of patterns T_p that a method may measure at each location.
        trials: Repetitions, each with new patterns and noise.
        seed: The root of all randomness. No number depends on what else is in the comparison.
        designer: The objective and the solver for the methods given as names or estimators.
        runner: Limits the cores and the memory.
    """
    deployment = as_deployment(deployment, scored=True)
    designer, seed = or_default("designer", designer, Designer), as_seed(seed)
    rows = run_trials(
        Testbed.of(deployment, seed),
        as_methods(methods, designer),
        deployment.grids,
        sizes.as_budgets(budgets),
        sizes.as_trials(trials),
        [deployment.imperfections.phase_error_deg],
        as_runner(runner),
    )
    return Comparison(deployment, designer, seed, rows)


def as_comparison(comparison: object) -> Comparison:
    """Return a caller's comparison, or refuse anything else."""
    return as_instance("comparison", comparison, Comparison, "Get one from irslab.compare_methods.")
