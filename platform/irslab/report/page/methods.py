"""The pages that compare methods: which one needs how many readings."""

import pandas as pd

from irslab.report.efficiency import case_title
from irslab.report.page.content import Content, StoredRun, Table, with_headings
from irslab.report.style import method_name, route
from irslab.study.efficiency import EFFICIENCY_COLUMNS, gaps_by, readings_needed
from irslab.study.scoring import SCORE_COLUMNS, SCORE_TITLES, score_column, score_db
from irslab.study.trials import RESULT_COLUMNS
from irslab.tabular.table import listing

_CURVE = ["phase_error_deg", "method", "measurements"]
# These design from what they are told of the site, so a count of readings says nothing of them.
_NO_READINGS = ["ub", "geometry"]
_NOBODY_MEASURES = "None of the methods that were compared takes readings."
_FEW_TRIALS = 5


def comparison_content(run: StoredRun) -> Content:
    """Return the page of Figure 4. Its answer is for the first grid."""
    results = run.table("results.csv", RESULT_COLUMNS)
    score = score_column(results)
    objective = next(name for name, column in SCORE_COLUMNS.items() if column == score)
    first = results[results.locations == results.locations.iloc[0]]
    sentences = _most_frugal(first.assign(score_db=score_db(first, objective)), _within_db(run))
    absent = [name for name in run.settings["methods"] if name not in set(results.method)]
    warnings = few_trials_warning(results) + [f"There are no results of {name}." for name in absent]
    title, digits = SCORE_TITLES[objective]
    means = results.pivot_table(score, ["method", "locations"], "measurements", sort=False)
    note = (
        "Each column is a number of readings at each of the K measured locations. The values are "
        f"means of {_trials(results)}, scored over the whole region "
        f"{route(run.settings['channel']['direct_path'])}."
    )
    table = Table(title, _named(means.reset_index()), "summary.csv", note, digits)
    return Content(" ".join(sentences[:2]), warnings, sentences[2:], [table])


def efficiency_content(run: StoredRun) -> Content:
    """Return the page on the readings that each method needs, at each level of phase error."""
    results, within_db = run.table("results.csv", EFFICIENCY_COLUMNS), _within_db(run)
    gaps, most = gaps_by(results, _CURVE), results.measurements.max()
    needed = readings_needed(gaps[~gaps.method.isin(_NO_READINGS)], within_db)
    winners: list[str] = []
    for level, rows in needed.groupby("phase_error_deg", sort=False):
        who = _winners(rows) or f"every method needs over {most:,}"
        errors = f"phase errors of {level:g}°" if level else "no phase errors"
        winners.append(f"{who}{'' if winners else ' readings a location'} with {errors}")
    answer = f"To stay within {within_db:g} dB of the upper bound (UB), {'; '.join(winners)}."
    answer = answer if winners else _NOBODY_MEASURES
    told = gaps[(gaps.method == "geometry") & (gaps.measurements == most)]
    if close := [f"{each:g}°" for each in told.phase_error_deg[told.mean_db <= within_db]]:
        answer += (
            " Geometry, which is told the positions, needs no reading with errors of "
            f"{listing(close)}."
        )
    tables = [_needed_table(needed, most, within_db)] if winners else []
    name = "cases.csv" if run.has("cases.csv") else "results.csv"
    tables.append(_case_table(run.table(name, EFFICIENCY_COLUMNS), name))
    return Content(answer, few_trials_warning(results), tables=tables)


def few_trials_warning(results: pd.DataFrame) -> list[str]:
    """Return a warning if the trials are too few to rank methods by."""
    if results.trial.nunique() >= _FEW_TRIALS:
        return []
    return [f"This rests on {_trials(results)}, so small differences may be chance. Raise trials."]


def _most_frugal(rows: pd.DataFrame, within_db: float) -> list[str]:
    """Say which method first gets close to UB, or else is best, and then how the others stand."""
    means = rows.groupby(["method", "measurements"], sort=False).score_db.mean().reset_index()
    bound_db, most = means.score_db[means.method == "ub"].max(), means.measurements.max()
    means = means.assign(mean_db=bound_db - means.score_db, phase_error_deg=0)
    curves = means[~means.method.isin(_NO_READINGS)]
    last = curves[curves.measurements == most].sort_values("score_db", ascending=False)
    told = [
        f"Geometry, which is told the positions, is {gap_db:z.1f} dB under UB with no reading."
        for gap_db in means.mean_db[means.method == "geometry"].dropna()[:1]
    ]
    if last.empty:
        return [_NOBODY_MEASURES, *told]
    count, names = rows.locations.iloc[0], [method_name(each) for each in last.method]
    where = f"With K = {count} measured location{'s' * int(count > 1)}"
    if pd.isna(bound_db):
        lead = "the only method that measures"
        if len(last) > 1:
            lead = f"{last.score_db.iloc[0] - last.score_db.iloc[1]:.1f} dB ahead of {names[1]}"
        return [f"{where} and {most:,} readings at each, {names[0]} is {lead}."]
    target = f"within {within_db:g} dB of the upper bound (UB)"
    if not (winners := _winners(readings_needed(curves, within_db))):
        return [
            f"{where}, no method that measures comes {target} in {most:,} readings at each.",
            *told,
            f"The closest that measures is {names[0]}, {last.mean_db.iloc[0]:.1f} dB under UB.",
        ]
    behind = last[last.mean_db > within_db]
    gaps = [f"{method_name(row.method)} {row.mean_db:.1f} dB" for row in behind.itertuples()]
    others = [f"Still under UB after {most:,}: {listing(gaps)}."] if gaps else []
    return [f"{where}, {winners} readings at each to stay {target}.", *told, *others]


def _winners(needed: pd.DataFrame) -> str:
    """Return "A and B need 64" for the methods that need the fewest; empty if none gets there."""
    if (reached := needed.dropna()).empty:
        return ""
    fewest = reached.measurements.min()
    names = [method_name(each) for each in reached.method[reached.measurements == fewest]]
    return f"{listing(names)} need{'s' * (len(names) == 1)} {fewest:,}"


def _needed_table(needed: pd.DataFrame, most: int, within_db: float) -> Table:
    cells = needed.assign(measurements=needed.measurements.astype("string").fillna(f"> {most}"))
    wide = cells.pivot_table("measurements", "method", "phase_error_deg", "first", sort=False)
    return Table(
        f"Readings a location to stay within {within_db:g} dB of UB",
        _named(wide.rename(columns="Errors of {:g}°".format).reset_index()),
        "needed.csv",
        "Only the run's own budgets were tried, so the true number may lie below the one shown.",
    )


def _case_table(rows: pd.DataFrame, file: str) -> Table:
    most = rows.measurements.max()
    last = rows[(rows.measurements == most) & (rows.method != "ub")]
    last = last.assign(case=last.get("case", ""))
    titles = list(map(case_title, last.case, last.phase_error_deg))
    wide = last.assign(Case=titles).pivot_table("gap_db", "Case", "method", sort=False)
    return Table(
        f"Decibels under UB after {most:,} readings",
        wide.rename(columns=method_name).reset_index(),
        file,
        f"Means of {_trials(rows)}. Smaller is better.",
        digits=2,
    )


def _named(table: pd.DataFrame) -> pd.DataFrame:
    headings = {name: name for name in table} | {"method": "Method", "locations": "K"}
    return with_headings(table.assign(method=table.method.map(method_name)), headings)


def _trials(results: pd.DataFrame) -> str:
    count = results.trial.nunique()
    return f"{count} simulated trial{'s' * (count != 1)}"


def _within_db(run: StoredRun) -> float:
    return run.settings["efficiency"]["within_db"]
