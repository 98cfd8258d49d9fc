"""How large a surface must be: a mount's gain, and the share that it serves, for other sizes."""

from dataclasses import replace

import pandas as pd

from irslab.planning.outcome import served_share
from irslab.planning.patterns import best_pattern
from irslab.planning.planner import Planner
from irslab.planning.zones import Placed
from irslab.radio.hardware.surface import MAX_ELEMENTS, Surface
from irslab.runner import Record
from irslab.units import to_db

SIZE_COLUMNS = [
    "rank",
    "rows",
    "cols",
    "width_m",
    "height_m",
    "gain_db",
    "score_db",
    "served_share",
    "meets_target",
]


def sizes_of(surface: Surface, columns: list[int]) -> list[Surface]:
    """Return a surface, and others of its shape and wiring with about so many columns, by size."""

    def scaled(count: int, group: int, factor: float) -> tuple[int, int]:
        if group == count > 1:
            return (max(round(factor * count), 1),) * 2
        return group * max(round(factor * count / group), 1), group

    found = {(surface.rows, surface.cols): surface}
    for wanted in columns:
        rows, group_rows = scaled(surface.rows, surface.group_rows, wanted / surface.cols)
        cols, group_cols = scaled(surface.cols, surface.group_cols, wanted / surface.cols)
        if rows * cols * surface.panels <= MAX_ELEMENTS:
            other = replace(
                surface, rows=rows, cols=cols, group_rows=group_rows, group_cols=group_cols
            )
            found.setdefault((rows, cols), other)
    return [found[size] for size in sorted(found)]


def try_sizes(planner: Planner, mount: Placed, rank: int) -> pd.DataFrame:
    """Return a row for each size of surface on a mount, each with its own best pattern."""
    zone, search = mount.zone, planner.search

    def score() -> Record:
        (paths,), rows = planner.by_way_of([mount.pose], zone.points_m), []
        for surface in sizes_of(planner.link.surface, search.sizes):
            link, gains = replace(planner.link, surface=surface), mount.gains
            if surface != planner.link.surface:
                _, gains = best_pattern(link, paths, zone.before, zone.wanted)
            total = zone.before + gains
            levels = [float(to_db(each)) for each in (gains.mean(), link.score(total[zone.wanted]))]
            share = served_share(total, search)
            size = [surface.rows, surface.cols, *link.size_m.tolist()]
            rows.append([rank, *size, *levels, share, share >= search.share])
        return {"rows": rows}

    record = planner.step(("sizes", rank), f"Trying other sizes on mount {rank}", score)
    return pd.DataFrame(record["rows"], columns=SIZE_COLUMNS)
