"""How many readings each method needs: its distance from UB, in easy cases and in hard ones."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from irslab.arguments import or_default
from irslab.design.designer import Designer
from irslab.design.methods.catalogue import Methods, as_methods
from irslab.design.methods.upper_bound import UpperBound
from irslab.errors import SettingError
from irslab.results import Result
from irslab.runner import Runner, as_runner
from irslab.seeds import as_seed
from irslab.study import sizes
from irslab.study.cases import CASES
from irslab.study.deployment import Deployment, as_deployment
from irslab.study.scoring import score_db, with_score
from irslab.study.statistics import mean_with_interval, summarise
from irslab.study.testbed import Testbed
from irslab.study.trials import DESIGN_COLUMNS, RESULT_COLUMNS, run_trials

EFFICIENCY_COLUMNS = [*RESULT_COLUMNS, "phase_error_deg", "gap_db"]
CASE_COLUMNS = ["case", *EFFICIENCY_COLUMNS, "readings"]
# The case of the deployment as it is, which is run at each level of phase error.
AS_DEPLOYED = "as_deployed"
# The method that the others' leads are taken over, and the lead from which one is reported.
REFERENCE, LEAD_DB = "adaptive", 0.3
_CASE = ["case", "phase_error_deg"]


@dataclass(frozen=True, eq=False, repr=False)
class Efficiency(Result):
    """The distance of each design from UB, at each level of phase error and in each harder case.

    Attributes:
        within_db: The distance from UB that counts as close enough.
        all_rows: A row for each design, from which the tables below are taken.
        objective: What the designs were made for, and so what the distance is measured in.
        direct_path: Whether the deployment's channels held the direct link.
    """

    within_db: float
    all_rows: pd.DataFrame
    objective: str = "mean"
    direct_path: bool = False

    @property
    def rows(self) -> pd.DataFrame:
        """The rows of the deployment as it is. Only `cases` and `leads` hold the other cases."""
        return self.all_rows[self.all_rows.case == AS_DEPLOYED]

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
        """summary.csv: the mean, its interval, the spread and the worst of the trials' gaps."""
        curve = ["phase_error_deg", "method", "measurements"]
        return summarise(self.rows, curve, "gap_db").merge(gaps_by(self.rows, curve))

    @property
    def needed(self) -> pd.DataFrame:
        """needed.csv: the readings from which each method stays close enough to UB."""
        summary = self.summary
        needed = readings_needed(summary[summary.method != "ub"], self.within_db)
        needed.loc[~needed.method.isin(self._measuring), "measurements"] *= 0
        return needed

    @property
    def cases(self) -> pd.DataFrame:
        """cases.csv: as `results`, for every case, with the readings that each design took."""
        return self.all_rows[with_score(CASE_COLUMNS, self.objective)].copy()

    @property
    def leads(self) -> pd.DataFrame:
        """leads.csv: each mean gap and worst trial in every case, and the lead over `adaptive`.

        The lead is the mean over the trials of the difference between the two gaps in that trial.
        """
        rows, trial = self.all_rows, [*_CASE, "measurements", "trial"]
        reference = rows[rows.method == REFERENCE].set_index(trial).gap_db.rename("reference_db")
        rows = rows.join(reference, on=trial).eval("lead_db = reference_db - gap_db")
        curve = [*_CASE, "method", "measurements"]
        leads = mean_with_interval(rows, curve, "lead_db")
        leads.columns = pd.Index([*curve, "lead_db", "lead_low_db", "lead_high_db"])
        return gaps_by(rows, curve).merge(leads)

    @property
    def report(self) -> str:
        """The readings needed, the gaps at the largest budget, and where a rival leads."""
        needed, most = self.needed, self.rows.measurements.max()
        cells = needed.assign(measurements=needed.measurements.astype("string").fillna(f"> {most}"))
        table = cells.pivot_table(
            "measurements", "method", "phase_error_deg", aggfunc="first", sort=False
        )
        leads = self.leads.query("method != 'ub'")
        last = leads[leads.measurements == most].pivot_table("mean_db", _CASE, "method", sort=False)
        parts = [
            f"Readings a location to stay within {self.within_db:g} dB of UB\n{table.to_string()}",
            f"Mean dB under UB with {most} readings\n{last.to_string(float_format='%.2f')}",
        ]
        if REFERENCE in self._measuring and len(self._measuring) > 1:
            parts.append(_rivals_ahead(leads[leads.method.isin(self._measuring)]))
        return "\n\n".join(parts)

    @property
    def _measuring(self) -> set[str]:
        return set(self.all_rows.method[self.all_rows.readings > 0])


def gaps_by(rows: pd.DataFrame, curve: list[str]) -> pd.DataFrame:
    """Return each group's mean gap with its 95% interval, and the gap of its worst trial."""
    worst_db = rows.groupby(curve, sort=False).gap_db.max().to_numpy()
    return mean_with_interval(rows, curve, "gap_db").assign(worst_db=worst_db)


def _rivals_ahead(leads: pd.DataFrame) -> str:
    ahead = leads[leads.lead_db > LEAD_DB]
    ahead = ahead.loc[ahead.groupby([*_CASE, "measurements"], sort=False).lead_db.idxmax()]
    ahead = ahead.drop(columns=["low_db", "high_db", "worst_db"])
    claim = f"more than {LEAD_DB:g} dB ahead of {REFERENCE}"
    if ahead.empty:
        return f"No rival that measures is {claim}."
    table = ahead.to_string(index=False, float_format="%.2f")
    return f"Where a rival that measures is {claim}: the best, with a 95% interval\n{table}"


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
    cases: str | Sequence[str] = (),
) -> Efficiency:
    """Compare methods with UB on a deployment's first grid, at several levels of phase error.

    UB is always added to the methods. The arguments not listed are those of `compare_methods`.

    Args:
        phase_errors_deg: The standard deviations of the elements' fixed phase errors. They take
            the place of the deployment's own.
        within_db: How close to UB the mean over the trials must stay.
        cases: Harder variants of the deployment to run as well, by name, or "all".
    """
    deployment = as_deployment(deployment, scored=True)
    designer = or_default("designer", designer, Designer)
    errors_deg, within_db = sizes.as_efficiency_levels(phase_errors_deg, within_db)
    names, seed, runner = sizes.as_cases(cases), as_seed(seed), as_runner(runner)
    chosen = as_methods(methods, designer)
    if not isinstance(chosen.setdefault("ub", UpperBound(designer)), UpperBound):
        raise SettingError("The label 'ub' is the upper bound's. Give your method another.")
    axes = deployment.grids[:1], sizes.as_budgets(budgets), sizes.as_trials(trials)

    def run(case: str, testbed: Testbed, levels: Sequence[float], stage: str) -> pd.DataFrame:
        rows = run_trials(testbed, chosen, *axes, levels, runner, stage)
        scores_db = score_db(rows, designer.objective)
        bound_db = scores_db[rows.method == "ub"].groupby(rows.phase_error_deg).first()
        return rows.assign(case=case, gap_db=rows.phase_error_deg.map(bound_db) - scores_db)

    tables = [run(AS_DEPLOYED, Testbed.of(deployment, seed), errors_deg, "designs")]
    for name in names:
        if testbed := CASES[name].testbed(deployment, seed):
            tables.append(run(name, testbed, [CASES[name].phase_error_deg], name))
    all_rows = pd.concat(tables, ignore_index=True)
    return Efficiency(within_db, all_rows, designer.objective, deployment.model.direct_path)


def readings_needed(summary: pd.DataFrame, within_db: float) -> pd.DataFrame:
    """Return the least budget from which each mean gap stays within reach; empty if none does."""
    rows = []
    for (error_deg, method), curve in summary.groupby(["phase_error_deg", "method"], sort=False):
        last_miss = max(curve.measurements[curve.mean_db > within_db], default=0)
        rows.append((error_deg, method, curve.measurements[curve.measurements > last_miss].min()))
    table = pd.DataFrame(rows, columns=["phase_error_deg", "method", "measurements"])
    return table.astype({"measurements": "Int64"})
