"""The pages of the paper's Figures 1 to 3, and of its claims."""

from irslab.report.page.content import Content, StoredRun, Table, with_headings
from irslab.report.page.methods import comparison_content, few_trials_warning
from irslab.report.page.site import view_notes
from irslab.report.site.view import SiteView
from irslab.tabular.table import listing

_RULES = {"full": "D = M", "known": "D = Dₖ", "progressive": "progressive"}
_CLAIMS = {"claim": "Claim", "holds": "Holds?", "measured": "Measured", "test": "Test"}


def schematic_content(run: StoredRun) -> Content:
    """Return the page of Figure 1."""
    return Content(
        "A base station (BS) reaches a shadowed region by way of an intelligent reflecting surface "
        "(IRS), whose phases are chosen from the power that a receiver measures."
    )


def setup_content(run: StoredRun) -> Content:
    """Return the page of Figure 2."""
    view = SiteView.load(run.folder / "site.json")
    return Content(
        f"The methods measure at K = {len(view.receivers)} locations of this site.",
        notes=view_notes(view),
        map_credit=view.credit,
    )


def accuracy_content(run: StoredRun) -> Content:
    """Return the page of Figure 3."""
    errors = run.table("errors.csv", ["bits", "rank_rule", "measurements", "trial", "error"])
    most = errors.measurements.max()
    last = errors[(errors.rank_rule == "progressive") & (errors.measurements == most)]
    found = [
        f"{mean:.2f} for b = {bits}" for bits, mean in last.groupby("bits").error.mean().items()
    ]
    answer = (
        f"From {most:,} readings a location, W-ALRA with progressive refinement estimates the "
        f"channel's autocorrelation with a mean relative error of {listing(found)}."
    )
    means = errors.assign(rank_rule=errors.rank_rule.map(_RULES)).pivot_table(
        "error", ["bits", "rank_rule"], "measurements"
    )
    table = Table(
        "Mean relative error of the estimate",
        means.reset_index().rename(columns={"bits": "Bits, b", "rank_rule": "Rank"}),
        "errors_summary.csv",
        "Each column is a number of readings a location. An estimate of zero has an error of 1.",
        digits=2,
    )
    return Content(answer, few_trials_warning(errors), tables=[table])


def claims_content(run: StoredRun) -> Content:
    """Return the page of the whole paper."""
    claims = run.table("claims.csv", ["claim", "holds", "measured"])
    held, failed = ((claims.holds == word).sum() for word in ("yes", "no"))
    comparison = comparison_content(run)
    answer = (
        f"Of {len(claims)} claims drawn from the paper, {held} hold on this site, "
        f"{failed} do not, and {len(claims) - held - failed} could not be decided."
    )
    table = Table("The paper's claims", with_headings(claims, _CLAIMS), "claims.csv")
    return Content(
        f"{answer} {comparison.answer.partition('. ')[0].removesuffix('.')}.",
        comparison.warnings,
        [
            "The paper gives no coordinates, materials or antennas. A claim that fails here may "
            "hold on the authors' own channels."
        ],
        [table, *comparison.tables, *accuracy_content(run).tables],
        map_credit=setup_content(run).map_credit if run.has("site.json") else "",
    )
