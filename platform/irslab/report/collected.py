"""The figure of a sweep: its score against what was swept.

Whatever varies among the rows gets one role: the x axis, the curves' colours, their dashes or the
panels. Trials and seeds get none, since they are repetitions.
"""

import re
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, StrMethodFormatter

from irslab.arrays import FloatArray
from irslab.report import curves
from irslab.report.style import (
    COLOURS,
    COLUMN_IN,
    MARKERS,
    METHOD_NAMES,
    PAGE_IN,
    READINGS_LABEL,
    Drawing,
    Look,
    StyledFigure,
    literal,
    method_looks,
)
from irslab.report.sweep import CONDITIONS, conditions_of, score_of
from irslab.results import Outcome
from irslab.text import listing

# A column of the jobs' own tables may stand for these settings, which can be lists.
_STANDS_FOR = {
    "budgets": "measurements",
    "grids": "locations",
    "methods": "method",
    "ageing.speeds_m_s": "speed_m_s",
    "irs.phase_error_deg": "phase_error_deg",
    "efficiency.phase_errors_deg": "phase_error_deg",
}
_RIVALS = ("method", "option", "rank_rule")
# The scores that come with an interval of their own.
_INTERVALS = {"gained_m2": ["gained_low_m2", "gained_high_m2"]}
_LABELS = {"measurements": READINGS_LABEL, "locations": "Measured locations, $K$", "job": "Job"}
_LABELS |= {name: heading for name, (heading, _) in CONDITIONS.items() if name not in _LABELS}
# By the end of a setting's name.
_UNITS = {"m_s": "m/s", "m": "m", "s": "s", "hz": "Hz", "deg": "°", "gib": "GiB"}
_UNITS |= {"db": "dB", "dbm": "dBm", "dbi": "dBi", "wavelengths": "wavelengths"}
_MOST_PANELS, _MOST_COLUMNS, _MOST_LETTERS = 36, 4, 24


class _Roles(NamedTuple):
    """The columns of collected.csv that each part of the figure shows.

    Attributes:
        alongside: Those that change only when the x axis's or another's value does.
    """

    x: str
    colour: str | None
    dashes: str | None
    panels: list[str]
    alongside: list[str]


def draw_sweep(outcome: Outcome) -> Figure:
    """Draw the score against the swept setting, with a curve for each method."""
    rows = outcome.tables["collected.csv"]
    score = score_of(rows)
    if rows[score].notna().any():
        rows = rows.dropna(subset=score)
    swept = _swept(rows, outcome.tables["jobs.csv"])
    rows = rows.assign(**{name: _numbers_or_words(rows[name]) for name in swept})
    roles = _roles(rows, swept)
    shown = list(dict.fromkeys(filter(None, [*roles[:3], *roles.panels])))
    # A repetition may have a row for each location or point, and two jobs may share one.
    repeats = rows.groupby([*shown, *rows.filter(["seed", "trial"])], sort=False, dropna=False)
    means = repeats[[score, *_INTERVALS.get(score, [])]].mean().reset_index()

    groups = list(means.groupby(roles.panels, sort=False)) if roles.panels else [((), means)]
    count = min(len(groups), _MOST_PANELS)
    columns = _columns(count, means[roles.panels[-1]].nunique() if roles.panels else 1)
    height_in = 1.3 + (1.5 + 0.13 * len(roles.panels)) * -(-count // columns)
    figure = StyledFigure(figsize=(PAGE_IN if columns > 1 else COLUMN_IN, height_in))
    panels = curves.panel_grid(figure, count, columns)
    places = _x_axis(figure, panels, means[roles.x])
    looks = _looks(means, roles.colour)
    grids = curves.grid_styles(means[roles.dashes]) if roles.dashes else {}
    for axes, (values, group) in zip(panels, groups, strict=False):
        _draw_curves(axes, group.assign(x=group[roles.x].map(places)), score, roles, looks, grids)
        axes.set_title("\n".join(map(_words, roles.panels, values)))
    _label_axes(panels, columns, roles, outcome.facts["axis"])

    fixed = [k for k in conditions_of(rows) if k not in (*shown, *roles.alongside, "locations")]
    title = [_words(name, rows[name].iloc[0]) for name in fixed]
    title += [f"the first {count} of {len(groups)} panels"] * (count < len(groups))
    if title:
        (figure.suptitle if count > 1 else panels[0].set_title)(", ".join(title), size=9)
    band = curves.TRIALS_BAND if means.duplicated(shown).any() else ""
    named = looks.values() if roles.colour else []
    entries = curves.legend_entries(named, grids, "90% interval" if score in _INTERVALS else band)
    if entries:
        letters = 8 + max(len(str(each.get_label())) for each in entries)
        across = max(1, int(19 * figure.get_figwidth() / letters))
        figure.legend(handles=entries, loc="outside lower center", ncols=across)
    return figure


def _swept(rows: pd.DataFrame, jobs: pd.DataFrame) -> list[str]:
    """Return the columns that hold what was swept, but for the seed. It may be just the job."""
    typed = " ".join(jobs.arguments.dropna().astype(str))
    settings = [name for name in re.findall(r"(?:^| )([^ =]+)=", typed) if name in rows]
    names = [_standing_for(name, rows) for name in settings or ["job"]]
    return [name for name in dict.fromkeys(names) if name != "seed"]


def _standing_for(setting: str, rows: pd.DataFrame) -> str:
    """Return the column of the jobs' own tables in which a setting's change shows, or else it."""
    if (column := _STANDS_FOR.get(setting, "")) in conditions_of(rows):
        values = {frozenset(own) for _, own in rows.groupby(setting)[column]}
        return column if len(values) > 1 else setting
    return setting


def _numbers_or_words(values: pd.Series) -> pd.Series:
    words = values.astype("string").fillna("")
    numbers = pd.to_numeric(words.astype(object), errors="coerce")
    return numbers if values.name != "job" and np.isfinite(numbers).all() else words


def _is_numeric(values: pd.Series) -> bool:
    return values.dtype.kind in "iuf"


def _roles(rows: pd.DataFrame, swept: list[str]) -> _Roles:
    """Give the x axis to the swept numbers with the most values, and the colours to the methods."""
    counts = rows[list(dict.fromkeys([*swept, *conditions_of(rows)]))].nunique()
    varying = [str(name) for name in counts.index[counts > 1]]
    settings = [name for name in varying if name in swept and name not in _RIVALS]
    if settings:
        x = max(settings, key=lambda name: (_is_numeric(rows[name]), counts[name]))
    else:
        x = "measurements" if "measurements" in varying else next(iter(varying), "job")
    others = sorted((name for name in varying if name != x), key=lambda name: name not in _RIVALS)
    apart: list[str] = []
    for name in others:
        if name in _RIVALS or rows.groupby([x, *apart])[name].nunique().max() > 1:
            apart.append(name)
    alongside = [name for name in others if name not in apart]
    colour = next((k for k in apart if k in _RIVALS or counts[k] <= len(COLOURS)), None)
    has_dashes = "locations" in apart and colour != "locations" and _is_numeric(rows[x])
    dashes = "locations" if has_dashes and counts["locations"] <= 4 else None
    return _Roles(x, colour, dashes, [k for k in apart if k not in (colour, dashes)], alongside)


def _columns(panels: int, last_values: int) -> int:
    """Return how many panels go side by side: one for each value of the last column, if it fits."""
    if last_values <= _MOST_COLUMNS:
        return min(last_values, panels)
    return 3 if panels in (5, 6, 9) else _MOST_COLUMNS


def _draw_curves(
    axes: Axes,
    rows: pd.DataFrame,
    score: str,
    roles: _Roles,
    looks: dict[Any, Look],
    grids: dict[int, dict[str, Any]],
) -> None:
    for index, (value, look) in enumerate(looks.items()):
        own = rows[rows[roles.colour] == value] if roles.colour else rows
        style: dict[str, Any] = {"color": look.colour, "marker": look.marker, "label": look.label}
        if not _is_numeric(rows[roles.x]):
            # Words have no order, so no line joins them, and their points stand side by side.
            own, style["ls"] = own.assign(x=own.x + 0.5 * ((index + 0.5) / len(looks) - 0.5)), ""
        for count, curve in own.groupby(roles.dashes) if roles.dashes else [(0, own)]:
            if score in _INTERVALS:
                spread = curve.groupby("x")[[score, *_INTERVALS[score]]].mean()
            else:
                spread = curves.over_trials(curve, score, "x")
            curves.plot_spread(axes, spread, **style, **grids.get(count, {}))


def _looks(rows: pd.DataFrame, colour: str | None) -> dict[Any, Look]:
    if colour == "method":
        return method_looks(rows.method)
    return {
        value: Look(_words(colour, value) if colour else "", *look)
        for value, *look in zip(
            rows[colour].unique() if colour else [None], cycle(COLOURS), cycle(MARKERS)
        )
    }


def _label_axes(panels: list[Axes], columns: int, roles: _Roles, score_label: str) -> None:
    label = _label(roles.x)
    if roles.alongside:
        label += f",\n{listing([_label(name) for name in roles.alongside])} changing too"
    # A label of the whole figure would lie under the legend, so a long one stands under one panel.
    middle = panels[-1 - (len(panels) - 1) % columns // 2]
    for axes in panels[-columns:] if len(label) * columns <= 110 else [middle]:
        axes.set_xlabel(label)
    for axes in panels[::columns]:
        axes.set_ylabel(score_label)
        axes.ticklabel_format(axis="y", useOffset=False)


def _x_axis(figure: Figure, panels: list[Axes], values: pd.Series) -> dict[Any, float]:
    """Give the shared x axis its scale and its ticks, and return the place of each value."""
    axes, name = panels[0], str(values.name)
    if not _is_numeric(values):
        places = {value: float(place) for place, value in enumerate(values.unique())}
        labels = [_short(METHOD_NAMES.get(k, k) if name == "method" else k) for k in places]
        axes.set_xticks(list(places.values()), labels)
        axes.set_xlim(-0.5, len(places) - 0.5)
        letters = max(map(len, labels))
        if letters * len(labels) > (40 if len(panels) < 3 else 22):
            for each in panels:
                for text in each.get_xticklabels():
                    text.set(rotation=35, ha="right", rotation_mode="anchor")
            figure.set_figheight(figure.get_figheight() + 0.03 * letters)
        return places

    numbers, unit = np.sort(values.unique()).astype(float), _unit(name)
    if not unit.startswith(("dB", "°")) and _spans_decades(positive := numbers[numbers > 0]):
        if len(positive) == len(numbers):
            curves.log_axis(axes, numbers[-1] / numbers[0])
        else:
            axes.set_xscale("symlog", linthresh=positive[0], linscale=0.5)
    along = axes.xaxis.get_transform().transform(numbers).ravel()
    if (np.diff(along) >= np.ptp(along) / (9 if len(panels) < 3 else 6)).all():
        axes.set_xticks(numbers)
        axes.minorticks_off()
    elif axes.get_xscale() == "linear":
        axes.locator_params("x", integer=values.dtype.kind != "f")
    is_large = np.abs(numbers).max() >= 1e5
    prefixes = EngFormatter(unit if unit == "Hz" else "")
    axes.xaxis.set_major_formatter(prefixes if is_large else StrMethodFormatter("{x:g}"))
    return {value: value for value in numbers}


def _spans_decades(numbers: FloatArray) -> bool:
    """Return whether sorted positive numbers span a decade, and lie more evenly on a log scale."""
    if len(numbers) < 3 or numbers[-1] < 10 * numbers[0]:
        return False
    linear, logarithmic = (np.diff(k).std() / np.ptp(k) for k in (numbers, np.log(numbers)))
    return logarithmic < linear


def _unit(name: str) -> str:
    return next((unit for end, unit in _UNITS.items() if name.endswith(f"_{end}")), "")


def _label(name: str) -> str:
    return _LABELS.get(name) or literal(f"{name} ({unit})" if (unit := _unit(name)) else name)


def _words(name: str, value: Any) -> str:
    """Return a column's value as a panel's title or a legend names it."""
    if name == "method":
        return method_looks([value])[value].label
    if name in CONDITIONS:
        return literal(CONDITIONS[name][1].format(value))
    return f"{literal(name)}={_short(value) if isinstance(value, str) else f'{value:.10g}'}"


def _short(text: str) -> str:
    """Return a user's text, or the end of it, since that is where paths differ."""
    return literal(text if len(text) <= _MOST_LETTERS else f"…{text[1 - _MOST_LETTERS :]}")


FIGURES = {
    "collect": Drawing(
        draw_sweep,
        "The score against what was swept, from every job that finished. Each point is a mean over "
        "the trials and the seeds.",
    )
}
