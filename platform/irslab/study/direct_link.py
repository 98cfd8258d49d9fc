"""Use `irslab.study.link_levels` and `deployment.paths.largest` instead."""

from irslab.errors import InputError, UnavailableError
from irslab.study.deployment import Deployment
from irslab.study.link_levels import HELPS_DB as HELPS_DB
from irslab.study.link_levels import added_db as added_db
from irslab.study.receivers import trace_with_diffraction
from irslab.tracing.paths import PathSet


def diffracted_sample(deployment: Deployment, threads: int | None = None) -> PathSet | None:
    """Return the paths to a 3×3 grid."""
    site, carrier_hz = deployment.site, deployment.paths.largest.carrier_hz
    try:
        return (
            trace_with_diffraction(site, carrier_hz, deployment.tracer, threads) if site else None
        )
    except (InputError, UnavailableError):
        return None
