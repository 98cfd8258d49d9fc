"""The other sectors of a network, traced to a deployment's surfaces and receivers."""

import logging
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from irslab.arguments import checked
from irslab.errors import SettingError, SiteError
from irslab.machine import one_thread
from irslab.network.network import Network
from irslab.network.predict import read_network
from irslab.network.sectors import Transmitter, masts_of, sector_of
from irslab.network.service import band_overlaps
from irslab.network.terms import Reception
from irslab.runner import Runner
from irslab.site.pose import Pose
from irslab.study.deployment import Deployment, Interferer
from irslab.tracing.paths import Paths, PathSet
from irslab.tracing.site_tracer import SiteTracer
from irslab.tracing.tracer import Link
from irslab.units import from_db

logger = logging.getLogger(__name__)

_PATHS_PER_POINT = 24


@checked
def among_sectors(
    deployment: Deployment,
    sectors: Any,
    reception: Reception | None = None,
    runner: Runner | None = None,
) -> Deployment:
    """Return a deployment in which a network's other sectors interfere.

    Readings then hold each sector's power, and rates are those under SINR. The BS takes the signal
    and the antenna of the sector at its place, if one is listed.

    Args:
        deployment: From `deploy`, on a site. Its `direct_path` holds for all the sectors.
        sectors: A file or a DataFrame, as for `predict`.
        reception: The load of the other sectors, and the noise figure.
        runner: Limits the cores and the memory.
    """
    if (site := deployment.site) is None:
        raise SettingError("Other sectors are traced on a map, but this deployment has no site.")
    reception, runner, paths = (
        reception or Reception(),
        runner or Runner(),
        deployment.paths.largest,
    )
    radio, model = deployment.radio, deployment.model
    with SiteTracer(site, paths.carrier_hz, deployment.tracer, runner.cores) as tracing:
        network, _ = read_network(tracing, sectors, None, reception, None, radio, model)
        if own := own_sector(network, paths.bs, paths.carrier_hz):
            deployment = replace(deployment, radio=own.as_radio(radio), model=own.as_model(model))
        return with_interferers(deployment, network, reception.load, runner)


def own_sector(network: Network, bs: Pose, carrier_hz: float) -> Transmitter | None:
    """Return the listed sector that a scene's BS is, if any."""
    with suppress(SiteError):
        return network.sectors[sector_of(network.sectors, bs, carrier_hz)]
    return None


def with_interferers(
    deployment: Deployment, network: Network, load: float, runner: Runner
) -> Deployment:
    """Trace the sectors that share the BS's band, and return the deployment that hears them."""
    paths, radio = deployment.paths, deployment.radio
    bs, carrier_hz = paths.largest.bs, paths.largest.carrier_hz
    own = own_sector(network, bs, carrier_hz)
    server = own or Transmitter.of_the_scene(bs, radio, deployment.model, carrier_hz)
    listed = [each for each in network.sectors if each is not own]
    shares = load * band_overlaps([server, *listed])[0, 1:]
    interferers = tuple(
        Interferer(each, share * float(from_db(each.reference_dbm - radio.reference_dbm)))
        for each, share in zip(listed, shares, strict=True)
        if share
    )
    if not interferers:
        logger.info("No other sector of network.sectors sends in the BS's band.")
        return deployment
    built = [*deployment.training.values(), *deployment.evaluation.values()]
    runner.require_memory(
        (1 + len(interferers)) * sum({id(each): each.nbytes for each in built}.values()),
        "List fewer sectors, or lower evaluation_points",
    )
    sectors = [each.sector for each in interferers]
    with runner.stage("paths"), one_thread():
        traced = _traced(network.tracing, sectors, paths.distinct)
    heard = paths.changed(lambda each: replace(each, interferers=traced[id(each)]))
    return replace(deployment, source=heard, interferers=interferers)


def _traced(
    tracing: SiteTracer, sectors: list[Transmitter], sets: list[PathSet]
) -> dict[int, tuple[PathSet, ...]]:
    """Return each sector's paths to each of some path sets, by that set's `id`."""
    tracing, rays = tracing.on(tracing.site), tracing.tracer.bs_rays
    receivers_m = np.vstack([each.receivers_m for each in sets])
    starts = np.cumsum([0, *(len(each.receivers_m) for each in sets)])
    mounts_m = [np.array([each.irs.position_m]) for each in sets[0].by_surface]
    links: dict[int, tuple[list[Paths], Paths | None]] = {}
    for mast in masts_of(sectors):
        feeds = [Link("incident", tuple(mast.position_m), each, rays) for each in mounts_m]
        incident = [each.paths for each in tracing.traces(feeds, shipped=False)]
        bypassing = None
        if sets[0].direct is not None:
            bypassing = tracing.cached_fan(mast.position_m, receivers_m, rays, _PATHS_PER_POINT)
        links |= dict.fromkeys(mast.sectors, (incident, bypassing))

    def of_sector(number: int, paths: PathSet, start: int) -> PathSet:
        incident, bypassing = links[number]
        first, *others = (
            replace(each, bs=sectors[number].pose, incident=fed, direct=None, interferers=())
            for each, fed in zip(paths.by_surface, incident, strict=True)
        )
        targets = start + np.arange(len(paths.receivers_m))
        own = None if bypassing is None else bypassing.to_targets(targets)
        return replace(first, direct=own, others=tuple(others))

    return {
        id(paths): tuple(of_sector(number, paths, start) for number in range(len(sectors)))
        for paths, start in zip(sets, starts, strict=False)
    }
