import pytest

from irslab.tracing.paths import Paths
from irslab.tracing.site_tracer import SiteTracer


@pytest.fixture
def no_rays(monkeypatch):
    """Trace nothing, so that each link has its path over the roofs alone. Return the sources."""
    sources = []

    def cached_fan(self, source_m, *_):
        sources.append(tuple(source_m))
        return Paths.empty(3)

    monkeypatch.setattr(SiteTracer, "cached_fan", cached_fan)
    return sources
