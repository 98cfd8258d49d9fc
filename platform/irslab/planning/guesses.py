"""Do the mounts rest on guessed heights? `check_heights` is asked about each."""

import logging
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from irslab.errors import SiteError
from irslab.planning.link import RadioLink
from irslab.runner import Record, Runner
from irslab.study.deployment import Deployment
from irslab.study.height_check import FACTORS, check_heights
from irslab.study.receivers import DIRECT_SAMPLE_SIDE, ReceiverPaths, trace_with_diffraction
from irslab.tracing.links import live_traces
from irslab.tracing.mapped_site import MappedSite, above, placed
from irslab.tracing.site_paths import site_links
from irslab.tracing.tracer import Tracer

logger = logging.getLogger(__name__)


def height_columns(
    sites: Sequence[MappedSite], link: RadioLink, tracer: Tracer, runner: Runner
) -> pd.DataFrame:
    """Return whether each site on one map `rests_on_guesses`, and what it adds under others."""

    def check(site: MappedSite) -> list[object]:
        sample = trace_with_diffraction(site, link.carrier_hz, tracer, runner.cores)
        paths = ReceiverPaths({}, {}, sample).turned(-link.imperfections.bearing_error_deg)
        parts = link.surface, link.radio, link.model, link.imperfections
        result = check_heights(Deployment(site, *parts, paths, {}, {}, tracer), runner)
        added_db = result.table.set_index("heights").added_db.reindex(FACTORS)
        return [result.matters, *added_db.tolist()]

    def check_all() -> Record:
        logger.info("Tracing the mounts with the guessed heights as they are, lower and higher.")
        for factor in (1, *FACTORS.values()):
            scaled = [site.moved(guess_factor=factor) for site in sites]
            _fill_the_cache(scaled, link.carrier_hz, tracer, runner.cores)
        return {"rows": [check(site) for site in sites]}

    rows = [[False, np.nan, np.nan]] * len(sites)
    if sites and (found := sites[0].building_map()) and found.count("guessed"):
        rows = runner.step("heights", ("mounts",), check_all)["rows"]
    kinds = {"rests_on_guesses": bool} | {f"added_if_{name}_db": float for name in FACTORS}
    return pd.DataFrame(rows, columns=list(kinds)).astype(kinds)


def _fill_the_cache(
    sites: Sequence[MappedSite], carrier_hz: float, tracer: Tracer, threads: int
) -> None:
    """Trace what the checks will ask for, so that Sionna need not start again for each."""
    ground, links = sites[0].ground(), {}
    for site in sites:
        grid_m = above(ground, site.region.grid(DIRECT_SAMPLE_SIDE))
        for each in site_links(placed(site, ground), [grid_m], [True], tracer, diffracted=True):
            links[each.source_m, each.targets_m.tobytes()] = each
    # A device that is then inside a building is for the check to find.
    with suppress(SiteError):
        live_traces(sites[0], list(links.values()), carrier_hz, tracer, threads, logging.DEBUG)
