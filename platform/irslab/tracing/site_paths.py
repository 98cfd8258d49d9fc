"""Use `irslab.tracing.site_tracer` instead."""

from typing import Any

from irslab.tracing import site_tracer
from irslab.tracing.site_tracer import trace as trace


def site_links(site: Any, sets: Any, direct: Any, tracer: Any, diffracted: bool) -> Any:
    """Return the links."""
    return site_tracer.site_links(site, sets, tracer)
