"""The paper's Figure 3: W-ALRA's convergence and estimation error."""

from matplotlib.figure import Figure

from irslab.report.curves import over_trials, plot_spread, readings_axis
from irslab.report.style import BLUE, GREEN, PAGE_IN, VERMILION, Drawing, StyledFigure, route
from irslab.results import Outcome

_RULE_LOOKS = {
    "full": ("$D = M$", GREEN, "^"),
    "known": ("$D = D_k$", VERMILION, "s"),
    "progressive": ("progressive", BLUE, "o"),
}


def draw_accuracy(outcome: Outcome) -> Figure:
    """Draw (a) the objective against the iterations and (b) the error against T_p."""
    convergence, errors = outcome.tables["convergence.csv"], outcome.tables["errors.csv"]
    figure = StyledFigure(figsize=(PAGE_IN, 2.85))
    figure.suptitle(f"Estimates of the channel {route(outcome.facts['direct_path'])}", size=9)
    left, right = figure.subplots(1, 2, width_ratios=(2, 3))
    for bits, style in ((1, {"ls": "--", "mfc": "white"}), (2, {"ls": "-"})):
        rows = convergence[convergence.bits == bits]
        look = {"color": VERMILION, "marker": "s", "label": f"$b$ = {bits}", **style}
        left.semilogy(rows.iteration, rows.objective, **look)
        for rule, (label, colour, marker) in _RULE_LOOKS.items():
            rows = errors[(errors.bits == bits) & (errors.rank_rule == rule)]
            look = {"color": colour, "marker": marker, "label": f"$b$ = {bits}, {label}", **style}
            plot_spread(right, over_trials(rows, "error"), **look)
    left.set(xlabel="Iteration", ylabel="Normalised objective", title="(a) Convergence, $D = D_k$")
    left.locator_params(axis="x", integer=True, steps=[1, 5, 10])
    left.legend(loc="upper right")
    right.set(ylabel="Mean relative error", ylim=(0, None), title="(b) Estimation error")
    readings_axis(right, errors.measurements)
    right.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


FIGURES = {
    "fig3": Drawing(
        draw_accuracy,
        "Left: W-ALRA's objective at each iteration. Right: the error of its estimate against the "
        "readings, for b bits of phase and three rules for the rank D. Lower is better.",
    )
}
