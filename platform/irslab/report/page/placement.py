"""The page of a search for mounts."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from irslab.planning.search import Search
from irslab.planning.sentences import (
    describe_coverage,
    describe_sizes,
    mount_doubts,
    mount_effect,
    mount_place,
)
from irslab.report.page.content import Content, StoredRun, Table, with_headings
from irslab.report.page.scene import add_view
from irslab.report.page.traces import Layer, Marker
from irslab.report.site.solids import ground_level_m
from irslab.report.site.view import SiteView

_MOUNTS = {
    "rank": "Rank",
    "gain_db": "Gain (dB)",
    "added_db": "Adds (dB)",
    "served": "Served (%)",
    "mount": "On",
    "position": "Latitude, longitude",
    "east_m": "East (m)",
    "north_m": "North (m)",
    "height_m": "Height (m)",
    "bearing_deg": "Facing (°)",
    "chosen": "Chosen",
    "rests_on_guesses": "Rests on guessed heights",
}
_SIZES = {
    "rows": "Rows",
    "cols": "Columns",
    "width_m": "Width (m)",
    "gain_db": "Gain (dB)",
    "served": "Served (%)",
    "meets_target": "Meets the target",
}


def placement_content(run: StoredRun, search: Search) -> Content:
    """Return the page that opens with the best mount."""
    mounts = run.table("placements.csv", ["rank", "chosen", "mount", "served_share"])
    mounts, sizes = mounts.fillna({"mount": ""}), run.table("sizes.csv", ["rank", "served_share"])
    cells = run.table("cells.csv", ["east_m", "north_m", "side_m", "before_db", "after_db"])
    content = _findings(mounts[mounts.chosen.astype(bool)], run.manifest, search)
    if len(tried := sizes[sizes["rank"] == 1]):
        content.notes.append(describe_sizes(tried, mounts.served_before[0], search))
    if search.target == "holes" and len(cells):
        content.notes.append(describe_coverage(cells, cells.hole[cells.hole > 0].nunique(), search))
    note = f'"Served" is the share of the region with {search.threshold_db:g} dB or more.'
    positions = [
        f"{row.lat:.6f}, {row.lon:.6f}" for row in mounts.dropna(subset="lat").itertuples()
    ]
    shown = mounts.assign(position=positions) if positions else mounts
    for title, table, headings, file in (
        ("Mounts", shown, _MOUNTS, "placements.csv"),
        ("Other sizes on mount 1", tried, _SIZES, "sizes.csv"),
    ):
        if len(table):
            served = table.assign(served=(100 * table.served_share).round().astype(int))
            content.tables.append(Table(title, with_headings(served, headings), file, note))
    _add_view(content, run, mounts, cells, search)
    return content


def _findings(chosen: pd.DataFrame, manifest: Mapping[str, str], search: Search) -> Content:
    reason = f": {manifest['why_no_more']}." if manifest.get("why_no_more") else "."
    if chosen.empty:
        return Content(f"No mount helps{reason}")
    content, several = Content(""), len(chosen) > 1
    for row in chosen.itertuples():
        name = f"surface {row.rank}" if several else "the surface"
        gain, *share = mount_effect(row, search)
        sentences = f"{mount_place(row, name)} {gain}"
        if content.answer:
            content.notes.append(" ".join([sentences, *share]))
        else:
            content.answer, content.notes = sentences, share
        prefix = f"Surface {row.rank}: " * several
        content.warnings += [prefix + doubt for doubt in mount_doubts(row, search)]
    if len(chosen) < search.count:
        content.notes.append(f"No further mount helps{reason}")
    return content


def _add_view(
    content: Content, run: StoredRun, mounts: pd.DataFrame, cells: pd.DataFrame, search: Search
) -> None:
    view = SiteView.load(run.folder / "site.json")
    if search.target == "holes" and mounts.empty:
        view.region = []
    markers = []
    for row in mounts.itertuples():
        z_m = float(ground_level_m(view, np.array([row.east_m, row.north_m]))[0]) + row.height_m
        label = f"Mount {row.rank}{row.mount and f': {row.mount}'}"
        pose = [row.east_m, row.north_m, z_m, row.bearing_deg]
        markers.append(Marker(str(row.rank), label, pose, bool(row.chosen)))
    plan_m = cells[["east_m", "north_m"]].to_numpy(float)
    titles = {"after_db": f"With the surface{'s' * int(mounts.chosen.sum() > 1)}"}
    titles = (titles if mounts.chosen.any() else {}) | {"before_db": "The BS alone"}
    layers = [
        Layer(title, plan_m, cells[column].to_numpy(float), cells.side_m.max())
        for column, title in titles.items()
        if len(cells)
    ]
    # The colours of the figure of the coverage.
    add_view(content, view, layers, markers, (search.threshold_db - 25, search.threshold_db + 45))
