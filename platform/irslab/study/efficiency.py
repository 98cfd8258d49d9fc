"""How many readings each method needs: its distance from UB, in easy cases and in hard ones."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from irslab.arguments import checked
from irslab.design.designer import Designer
from irslab.design.methods.catalogue import Methods, as_methods, starting_from
from irslab.design.methods.upper_bound import UpperBound
from irslab.errors import SettingError
from irslab.radio.channel.channels import Channels
from irslab.results import Exhibit, Outcome, Result
from irslab.runner import Runner
from irslab.seeds import Seed
from irslab.study import sizes
from irslab.study.cases import CASES, case_testbed, case_title
from irslab.study.deployment import Deployment, as_deployment
from irslab.study.scoring import score_db, with_score
from irslab.study.statistics import (
    few_trials_warning,
    gaps_by,
    mean_with_interval,
    most_frugal,
    readings_needed,
    summarise,
    trials_in_words,
)
from irslab.study.testbed import Testbed
from irslab.study.trials import DESIGN_COLUMNS, RESULT_COLUMNS, run_trials, without_geometry
from irslab.text import listing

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
        remarks: What else a reader must know of the deployment.
    """

    within_db: float
    all_rows: pd.DataFrame
    objective: str = "mean"
    direct_path: bool = False
    remarks: Outcome = field(default_factory=Outcome)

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
    def outcome(self) -> Outcome:
        """The readings needed, the gaps at the largest budget, and where a rival leads."""
        names = ("results", "designs", "summary", "needed", "leads")
        tables = {f"{name}.csv": getattr(self, name) for name in names}
        found = efficiency_outcome(self.cases, self.direct_path, self.within_db)
        return found + Outcome(tables=tables) + self.remarks

    @property
    def _measuring(self) -> set[str]:
        return set(self.all_rows.method[self.all_rows.readings > 0])


@checked
def compare_efficiency(
    deployment: Deployment | Channels,
    methods: Methods,
    budgets: sizes.Budgets,
    *,
    phase_errors_deg: float | Sequence[float] = sizes.PHASE_ERRORS_DEG,
    within_db: float = sizes.EfficiencySettings.within_db,
    trials: sizes.Trials = sizes.TRIALS,
    seed: Seed = 0,
    designer: Designer | None = None,
    runner: Runner | None = None,
    cases: sizes.Cases = (),
) -> Efficiency:
    """Compare methods with UB on a deployment's first grid, at several levels of phase error.

    UB is always added to the methods. The arguments not listed are those of `compare_methods`.

    Args:
        phase_errors_deg: The standard deviations of the elements' fixed phase errors. They take
            the place of the deployment's own.
        within_db: How close to UB the mean over the trials must stay.
        cases: Harder variants of the deployment to run as well, by name, or "all".
    """
    deployment, designer = as_deployment(deployment, scored=True), designer or Designer()
    errors_deg = sizes.EfficiencySettings(phase_errors_deg, within_db).phase_errors_deg
    chosen = as_methods(methods, designer)
    if not isinstance(chosen.setdefault("ub", UpperBound(designer)), UpperBound):
        raise SettingError("The label 'ub' is the upper bound's. Give your method another.")
    chosen = chosen if deployment.has_paths else without_geometry(chosen)
    axes = deployment.grids[:1], budgets, trials

    def run(case: str, testbed: Testbed, levels: Sequence[float], stage: str) -> pd.DataFrame:
        # What was learned is of the deployment's own surface.
        is_own = testbed.training[deployment.grids[0]].surface == deployment.surface
        used = chosen if is_own else {k: starting_from(each, None) for k, each in chosen.items()}
        rows = run_trials(testbed, used, *axes, levels, runner or Runner(), stage)
        scores_db = score_db(rows, designer.objective)
        bound_db = scores_db[rows.method == "ub"].groupby(rows.phase_error_deg).first()
        return rows.assign(case=case, gap_db=rows.phase_error_deg.map(bound_db) - scores_db)

    tables = [run(AS_DEPLOYED, Testbed.of(deployment, seed), errors_deg, "designs")]
    for name in CASES if "all" in cases else cases:
        if testbed := case_testbed(name, deployment, seed):
            tables.append(run(name, testbed, [CASES[name].phase_error_deg], name))
    all_rows = pd.concat(tables, ignore_index=True)
    direct_path, remarks = deployment.model.direct_path, deployment.remarks
    return Efficiency(within_db, all_rows, designer.objective, direct_path, remarks)


def efficiency_outcome(cases: pd.DataFrame, direct_path: bool, within_db: float) -> Outcome:
    """Return what the rows of cases.csv show."""
    study, most = Efficiency(within_db, cases), cases.measurements.max()
    measuring = cases.method[cases.readings > 0]
    needed, leads = study.needed, study.leads
    with_readings = needed[needed.method.isin(measuring)]
    nobody = f"every method needs over {most:,}"
    winners = [
        f"{most_frugal(rows) or nobody} with phase errors of {level:g}°"
        for level, rows in with_readings.groupby("phase_error_deg", sort=False)
    ]
    answer = (
        f"To stay within {within_db:g} dB of the upper bound (UB), in readings a location, "
        f"{'; '.join(winners)}."
        if winners
        else "None of the methods that were compared takes readings."
    )
    notes = [
        f"With no reading, {method} is that close at {listing([f'{each:g}°' for each in levels])}."
        for method, levels in needed.query("measurements == 0").groupby("method").phase_error_deg
    ]
    exhibits = []
    if len(needed):
        exhibits += [_needed_exhibit(needed, most, within_db), _gaps_exhibit(cases, most)]
    if REFERENCE in set(measuring) and measuring.nunique() > 1:
        ahead = leads[leads.method.isin(measuring) & (leads.lead_db > LEAD_DB)]
        if ahead.empty:
            notes.append(f"No rival that measures is over {LEAD_DB:g} dB ahead of {REFERENCE}.")
        else:
            exhibits.append(_leads_exhibit(ahead))
    return Outcome(
        answer,
        few_trials_warning(cases),
        notes,
        exhibits,
        tables={"cases.csv": cases},
        figures=["efficiency"],
        facts={"direct_path": direct_path, "within_db": within_db},
    )


def _needed_exhibit(needed: pd.DataFrame, most: int, within_db: float) -> Exhibit:
    cells = needed.assign(measurements=needed.measurements.astype("string").fillna(f"> {most}"))
    wide = cells.pivot_table("measurements", "method", "phase_error_deg", "first", sort=False)
    return Exhibit.of(
        f"Readings a location to stay within {within_db:g} dB of UB",
        wide.rename(columns="Errors of {:g}°".format).rename_axis("Method").reset_index(),
        "needed.csv",
        note="Only the run's own budgets were tried, so fewer than are shown may be enough.",
    )


def _gaps_exhibit(cases: pd.DataFrame, most: int) -> Exhibit:
    last = _titled(cases[(cases.measurements == most) & (cases.method != "ub")])
    return Exhibit.of(
        f"Decibels under UB after {most:,} readings",
        last.pivot_table("gap_db", "Case", "method", sort=False).reset_index(),
        "cases.csv",
        note=f"These are means of {trials_in_words(cases)}. Smaller is better.",
        digits=2,
    )


def _leads_exhibit(ahead: pd.DataFrame) -> Exhibit:
    best = ahead.loc[ahead.groupby([*_CASE, "measurements"], sort=False).lead_db.idxmax()]
    headings = {"Case": "Case", "measurements": "Readings", "method": "Best rival"}
    headings |= {"lead_db": "Lead (dB)", "lead_low_db": "From", "lead_high_db": "To"}
    return Exhibit.of(
        f"Where a rival that measures is over {LEAD_DB:g} dB ahead of {REFERENCE}",
        _titled(best),
        "leads.csv",
        headings=headings,
        note="The last two columns are the lead's 95% interval.",
    )


def _titled(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(Case=list(map(case_title, rows.case, rows.phase_error_deg)))
