"""How many readings each method needs: its distance from UB, on good and on bad hardware."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from irslab.arguments import or_default
from irslab.design.designer import Designer
from irslab.errors import SettingError
from irslab.methods.catalogue import Methods, as_methods
from irslab.methods.upper_bound import UpperBound
from irslab.parallel.runner import Runner, as_runner
from irslab.results import Result
from irslab.seeds import as_seed
from irslab.study import sizes
from irslab.study.deployment import Deployment, as_deployment
from irslab.study.scoring import score_db, with_score
from irslab.study.statistics import summarise
from irslab.study.testbed import Testbed
from irslab.study.trials import DESIGN_COLUMNS, RESULT_COLUMNS, run_trials

EFFICIENCY_COLUMNS = [*RESULT_COLUMNS, "phase_error_deg", "gap_db"]


@dataclass(frozen=True, eq=False, repr=False)
class Efficiency(Result):
    """The distance of each design from UB, at each level of phase error.

    Attributes:
        within_db: The distance from UB that counts as close enough.
        rows: A row for each design, from which the tables below are taken.
        objective: What the designs were made for, and so what the distance is measured in.
    """

    within_db: float
    rows: pd.DataFrame
    objective: str = "mean"

    @property
    def results(self) -> pd.DataFrame:
        """results.csv: each design's gain, and its `gap_db` under UB on the same hardware."""
        return self.rows[with_score(EFFICIENCY_COLUMNS, self.objective)].copy()

    @property
    def designs(self) -> pd.DataFrame:
        """designs.csv: as a comparison's. Its certified gap ignores estimation error."""
        return self.rows[["phase_error_deg", *DESIGN_COLUMNS]].copy()

    @property
    def summary(self) -> pd.DataFrame:
        """summary.csv: the mean and the spread of the gap over the trials."""
        return summarise(self.rows, ["phase_error_deg", "method", "measurements"], "gap_db")

    @property
    def needed(self) -> pd.DataFrame:
        """needed.csv: the readings from which each method stays close enough to UB."""
        summary = self.summary
        return readings_needed(summary[summary.method != "ub"], self.within_db)

    @property
    def report(self) -> str:
        """The readings needed, as a table of text."""
        needed, never = self.needed, f"> {self.rows.measurements.max()}"
        cells = needed.assign(measurements=needed.measurements.astype("string").fillna(never))
        table = cells.pivot_table(
            "measurements", "method", "phase_error_deg", aggfunc="first", sort=False
        )
        return (
            f"Readings a location to stay within {self.within_db:g} dB of UB\n{table.to_string()}"
        )


def compare_efficiency(
    deployment: Deployment,
    methods: Methods,
    budgets: int | Sequence[int],
    *,
    phase_errors_deg: float | Sequence[float] = sizes.PHASE_ERRORS_DEG,
    within_db: float = sizes.WITHIN_DB,
    trials: int = sizes.TRIALS,
    seed: int = 0,
    designer: Designer | None = None,
    runner: Runner | None = None,
) -> Efficiency:
    """Compare methods with UB on a deployment's first grid, at several levels of phase error.

    Args:
        phase_errors_deg: The standard deviations of the elements' fixed phase errors. They take
            the place of the deployment's own.
        within_db: How close to UB the mean over the trials must stay.

    The other arguments are those of `compare_methods`. UB is always added to the methods.
    """
    deployment = as_deployment(deployment, scored=True)
    designer = or_default("designer", designer, Designer)
    errors_deg, within_db = sizes.as_efficiency_levels(phase_errors_deg, within_db)
    chosen = as_methods(methods, designer)
    if not isinstance(chosen.setdefault("ub", UpperBound(designer)), UpperBound):
        raise SettingError("The label 'ub' is the upper bound's. Give your method another.")
    rows = run_trials(
        Testbed.of(deployment, as_seed(seed)),
        chosen,
        deployment.grids[:1],
        sizes.as_budgets(budgets),
        sizes.as_trials(trials),
        errors_deg,
        as_runner(runner),
    )
    scores_db = score_db(rows, designer.objective)
    bound_db = scores_db[rows.method == "ub"].groupby(rows.phase_error_deg).first()
    gap_db = rows.phase_error_deg.map(bound_db) - scores_db
    return Efficiency(within_db, rows.assign(gap_db=gap_db), designer.objective)


def readings_needed(summary: pd.DataFrame, within_db: float) -> pd.DataFrame:
    """Return the least budget from which each mean gap stays within reach; empty if none does."""
    rows = []
    for (error_deg, method), curve in summary.groupby(["phase_error_deg", "method"], sort=False):
        last_miss = max(curve.measurements[curve.mean_db > within_db], default=0)
        rows.append((error_deg, method, curve.measurements[curve.measurements > last_miss].min()))
    table = pd.DataFrame(rows, columns=["phase_error_deg", "method", "measurements"])
    return table.astype({"measurements": "Int64"})
