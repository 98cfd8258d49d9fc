"""The pages of a site's link budget, and of the coverage that designs give it."""

import math
import re
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from irslab.cli.runs.manifest import results_revision
from irslab.report.page.content import Content, StoredRun, Table, with_headings
from irslab.report.page.methods import few_trials_warning
from irslab.report.page.scene import add_view
from irslab.report.page.traces import Layer
from irslab.report.site.view import SiteView
from irslab.report.style import method_name, route
from irslab.study.coverage import COVERAGE_COLUMNS, Coverage
from irslab.study.height_check import LEVEL_COLUMNS, SUSPECT_COLUMNS, HeightCheck
from irslab.study.link_budget import LinkBudget

_HEIGHTS = {
    "heights": "Guessed heights",
    "factor": "Times",
    "steered_gain_db": "IRS link (dB)",
    "direct_diffracted_db": "Direct link (dB)",
    "added_db": "The surface adds (dB)",
    "changes_answer": "Changes the answer",
}
_SUMMARY = {
    "method": "Method",
    "median_snr_db": "Median SNR (dB)",
    "p05_snr_db": "5th percentile (dB)",
    "mean_efficiency_bps_hz": "Mean rate (bit/s/Hz)",
}


def site_content(run: StoredRun) -> Content:
    """Return the page that says whether a site works, or why it was refused."""
    view = SiteView.load(run.folder / "site.json")
    if run.manifest["status"] == "failed":
        cause, *remedies = re.split(r"(?<=\.) (?=[A-Z])", run.manifest["error"], maxsplit=1)
        content = Content(f"This site was refused. {cause}", remedies)
    else:
        is_whole = run.has("link_budget.csv")
        content = _link_budget(run) if is_whole else Content("This folder has no link budget.")
        content.notes += view_notes(view)
    layers = []
    if run.has("receiver_gains.csv"):
        gains = run.table("receiver_gains.csv", ["east_m", "north_m", "z_m", "steered_gain_db"])
        points_m = gains[["east_m", "north_m", "z_m"]].to_numpy(float)
        layers = [
            Layer("By way of the steered surface", points_m, gains.steered_gain_db.to_numpy(float))
        ]
    add_view(content, view, layers)
    return content


def coverage_content(run: StoredRun) -> Content:
    """Return the page that names the method with the best median SNR."""
    points = run.table("coverage.csv", COVERAGE_COLUMNS)
    coverage = Coverage(points)
    summary = coverage.summary
    # No surface, if it is known, and a random pattern come first. The run always adds UB.
    count = 1 + coverage.direct_path
    baselines, designs = summary[:count], summary[count:].set_index("method")
    bound_db, rivals_db = designs.median_snr_db["ub"], designs.median_snr_db.drop("ub")
    answer = f"The upper bound (UB) gives the region a median SNR of {bound_db:.1f} dB"
    if len(rivals_db):
        best = rivals_db.idxmax()
        readings = (
            "no reading"
            if best == "geometry"
            else f"{run.settings['budgets'][0]:,} readings a location"
        )
        answer = (
            f"From {readings}, {method_name(best)} gives the region a median SNR of "
            f"{rivals_db.max():.1f} dB. The upper bound (UB) gives {bound_db:.1f} dB"
        )
    answer += f", and a random pattern {baselines.median_snr_db.iloc[-1]:.1f} dB"
    if coverage.direct_path:
        answer += (
            f"; without a surface it is {bare_db:.1f} dB"
            if math.isfinite(bare_db := baselines.median_snr_db.iloc[0])
            else "; without a surface, no path was found to half of the region or more"
        )
    table = with_headings(summary.assign(method=summary.method.map(method_name)), _SUMMARY)
    title = f"Over the region, {route(counts_direct_link(points, run.manifest))}"
    content = Content(
        f"{answer}.",
        few_trials_warning(points),
        tables=[Table(title, table, "summary.csv", digits=2)],
    )
    view = SiteView.load(run.folder / "site.json") if run.has("site.json") else SiteView()
    if not view.devices:
        content.notes.append("This folder has no site.json, so the view shows only the coverage.")
    content.notes += view_notes(view)
    order = [*rivals_db.sort_values(ascending=False).index, "ub", *baselines.method[::-1]]
    add_view(content, view, [_layer(points[points.method == name], view) for name in order])
    return content


def counts_direct_link(points: pd.DataFrame, manifest: Mapping[str, Any]) -> bool:
    """Return whether a run's coverage.csv counts the direct link."""
    # Before revision 3 it had no rows for the region without a surface to tell by.
    if results_revision(manifest) < 3:
        return manifest["settings"]["channel"]["direct_path"]
    return Coverage(points).direct_path


def view_notes(view: SiteView) -> list[str]:
    """Return the note of a site's figure, if it has one, on one line."""
    return [" ".join(view.note.split())] if view.note else []


def _layer(rows: pd.DataFrame, view: SiteView) -> Layer:
    """Return a method's mean over the trials. Each trial lists the view's receivers in order."""
    means = rows.groupby(rows.groupby("trial").cumcount())[["east_m", "north_m", "gain_db"]].mean()
    z_m = np.array(view.receivers)[:, 2] if len(view.receivers) == len(means) else 0.0
    points_m = means.assign(z_m=z_m)[["east_m", "north_m", "z_m"]].to_numpy()
    return Layer(method_name(rows.method.iloc[0]), points_m, means.gain_db.to_numpy())


def _link_budget(run: StoredRun) -> Content:
    # The first release had only the fields without a default.
    needed = [each.name for each in fields(LinkBudget) if not hasattr(LinkBudget, each.name)]
    (row,) = run.table("link_budget.csv", needed).head(1).to_dict("records")
    budget = LinkBudget(**{each.name: row.get(each.name, math.nan) for each in fields(LinkBudget)})
    answer = f"{budget.verdict} The steered surface gives {budget.steered_gain_db:.1f} dB"
    if math.isfinite(budget.added_db):
        answer += f", and raises the received power by {budget.added_db:.1f} dB"
    figures = pd.DataFrame(budget._figures.items(), columns=["Quantity", "Value"])
    note = "Gains are mean power gains from the BS to the receivers."
    content = Content(
        f"{answer}.",
        [" ".join(doubt.split()) for doubt in budget._doubts],
        tables=[Table("Link budget", figures, "link_budget.csv", note)],
    )
    if run.has("heights.csv"):
        heights = HeightCheck(
            run.table("heights.csv", LEVEL_COLUMNS), run.table("check_heights.csv", SUSPECT_COLUMNS)
        )
        # The report's lines are wrapped for a terminal, and its list of buildings is indented.
        text = re.sub(r"\n(?!  )", " ", heights.report)
        (content.warnings if heights.matters else content.notes).append(text)
        table = with_headings(heights.table, _HEIGHTS)
        content.tables.append(Table("With other building heights", table, "heights.csv"))
    return content
