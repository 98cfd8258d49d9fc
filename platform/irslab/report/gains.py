"""The paper's Figure 4: the average channel power gain, or another score, against T_p."""

from matplotlib.figure import Figure

from irslab.report import curves
from irslab.report.style import COLUMN_IN, Drawing, StyledFigure, method_looks, route
from irslab.results import Outcome
from irslab.study.scoring import score_column

_LABELS = {
    "gain_db": r"Average channel power gain $\bar{\gamma}$ (dB)",
    "worst_gain_db": "Worst location's power gain (dB)",
    "rate_bps_hz": "Mean rate (bit/s/Hz)",
}


def draw_gains(outcome: Outcome) -> Figure:
    """Draw a curve for each method and K, from the rows of results.csv."""
    results, direct_path = outcome.tables["results.csv"], outcome.facts["direct_path"]
    figure = StyledFigure(figsize=(COLUMN_IN, 3.3))
    score = score_column(results)
    axes = figure.add_subplot(ylabel=f"{_LABELS[score]},\n{route(direct_path)}")
    methods, grids = method_looks(results.method), curves.grid_styles(results.locations)
    for (method, count), rows in results.groupby(["method", "locations"], sort=False):
        look, spread = methods[method], curves.over_trials(rows, score)
        curves.plot_spread(axes, spread, color=look.colour, marker=look.marker, **grids[count])
    curves.readings_axis(axes, results.measurements)
    band = curves.TRIALS_BAND if results.trial.nunique() > 1 else ""
    handles = curves.legend_entries(methods.values(), grids, band)
    columns = 4 if max(len(look.label) for look in methods.values()) < 9 else 3
    figure.legend(handles=handles, loc="outside lower center", ncols=columns, handlelength=1.8)
    return figure


FIGURES = {
    "fig4": Drawing(
        draw_gains,
        "Each method's result over the region against the readings a location. Higher is better, "
        "and UB is designed from the true channels. The bands hold 80% of the trials.",
    )
}
