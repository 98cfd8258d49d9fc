"""Where a surface serves a given region best."""

from collections.abc import Sequence

from irslab.planning.outcome import MORE_PATHS, Outcome, why_it_does_not_help
from irslab.planning.planner import Planner
from irslab.planning.ranking import best_mounts
from irslab.planning.screening import screen_candidates
from irslab.planning.zones import Placed, zones_of


def serve_region(planner: Planner, count: int, earlier: Sequence[Placed]) -> Outcome:
    """Return up to `count` mounts for what the earlier surfaces left of the region, best first."""
    (zone,) = zones_of(planner, [planner.town.site.region], earlier)
    if not len(zone.wanted):
        return Outcome.none(planner, f"the whole region has {planner.search.threshold_db:g} dB")
    screened, fed = screen_candidates(planner, zone)
    if mounts := best_mounts(planner, zone, screened, count, earlier):
        return Outcome(mounts, screened, why_it_does_not_help(mounts[0], planner.link))
    reached = f"{fed:,}" if fed else "none"
    reason = f"the BS reaches {reached} of the {len(planner.candidates):,} candidates"
    if fed:
        reason += f", but none of those reaches {'what is left of ' * bool(earlier)}the region"
    return Outcome([], screened, f"{reason}. {MORE_PATHS}")
