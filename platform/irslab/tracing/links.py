"""Use `irslab.tracing.site_tracer` instead."""

from collections.abc import Sequence

from irslab.site.site import Site
from irslab.tracing.site_tracer import SiteTracer
from irslab.tracing.site_tracer import no_map as no_map
from irslab.tracing.tracer import Link, Tracer


def live_traces(
    site: Site, links: Sequence[Link], carrier_hz: float, tracer: Tracer, threads: int, level: int
) -> None:
    """Fill the cache."""
    with SiteTracer(site, carrier_hz, tracer, threads) as tracing:
        tracing.on(site).traces(links)
