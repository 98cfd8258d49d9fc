"""The direct link with diffraction, and what a surface adds to a direct link."""

import logging

import numpy as np

from irslab.errors import InputError, UnavailableError
from irslab.study.deployment import Deployment
from irslab.study.receivers import trace_with_diffraction
from irslab.tracing.paths import PathSet
from irslab.units import to_db

logger = logging.getLogger(__name__)

# A surface helps if it at least doubles the received power.
HELPS_DB = float(to_db(2.0))


def diffracted_sample(deployment: Deployment, threads: int | None = None) -> PathSet | None:
    """Return the paths to a 3×3 grid, with diffraction on the direct link.

    None stands for imported paths, for a grid that is all indoors, and for a trace that is in no
    cache and cannot be made.
    """
    site, sample = deployment.site, deployment.paths.direct_sample
    if site is None or not len(sample.receivers_m):
        return None
    try:
        return trace_with_diffraction(site, sample.carrier_hz, deployment.tracer, threads)
    except (InputError, UnavailableError) as error:
        logger.warning("The direct link was not traced with diffraction. %s", error)
        return None


def added_db(steered_db: float, direct_db: float) -> float:
    """Return by how much the IRS link raises the mean power over the direct link alone.

    The two arrive with different delays, and with phases that turn across the region, so their
    powers add. A direct link without a path, −inf, gives inf; an unknown one, NaN, gives NaN.
    """
    if steered_db == -np.inf:
        return 0.0
    return float(to_db(1 + 10 ** ((steered_db - direct_db) / 10)))
