"""What should be mounted, and where? Six options, for a region or for a network's holes."""

import json
import logging
import shlex
from dataclasses import replace

import irslab
from irslab.cli.runs.job import Job
from irslab.cli.settings.scene import SceneSettings
from irslab.cli.settings.scene_file import scene_yaml
from irslab.errors import SettingError
from irslab.report.site.view import SiteView
from irslab.results import Outcome
from irslab.site.mapped import MappedSite

logger = logging.getLogger(__name__)


def run(job: Job) -> Outcome:
    """Search, and hand the chosen surfaces to the other experiments as the scene `placed`."""
    settings, search, network = job.settings, job.settings.place, job.settings.network
    if settings.scene.paths:
        raise SettingError("place traces a map, so it cannot use scene.paths. Give scene.map.")
    unset = SceneSettings()
    if network.sectors and (settings.scene.irs, settings.scene.region) == (unset.irs, unset.region):
        search = replace(search, target="holes")
    site, irs = MappedSite.of(settings.scene.site()), settings.irs
    if site.more_irs:
        logger.warning("place does not use scene.more_irs. For several surfaces, set place.count.")
        irs = irs.of_one_mount(len(site.surfaces))
        site = site.moved(more_irs=())
    job.record_map(site)
    job.record_files("place.mounts", "place.areas", "network.sectors", "network.drive_test")
    placement = irslab.place(
        site,
        irs.nominal(),
        search,
        sectors=network.sectors,
        drive_test=network.drive_test,
        areas=search.areas,
        mounts=irslab.read_mounts(search.mounts) if search.mounts else None,
        evaluation_points=settings.evaluation_points,
        reception=network,
        columns=network.columns,
        carrier_hz=settings.radio.carrier_hz,
        radio=settings.radio,
        model=job.channel_model(with_array=False),
        imperfections=settings.irs.imperfections(),
        tracer=settings.tracer,
        designer=settings.design,
        seed=settings.seed,
        runner=job.runner,
    )
    documents = {f"{name}.geojson": json.dumps(layer) for name, layer in placement.geojson.items()}
    documents["site.json"] = SiteView.of_placement(placement).to_json()
    if placement.pattern is None:
        return placement.outcome + Outcome(documents=documents)

    # Without the further surfaces, the settings' hardware is again that of one.
    radio = replace(settings.radio, carrier_hz=placement.carrier_hz)
    job = replace(job, settings=replace(settings, scene=unset, irs=irs))
    job.write_patterns("phases", placement.pattern[None])
    folder, commands = shlex.quote(str(job.folder.path)), []
    comment = "The chosen mounts." if placement.helps else "The best mount, which does not help."
    for number, placed in enumerate(placement.sites, 1):
        name = f"placed_{number}" if number > 1 else "placed"
        panels = irs.panels * (len(placed.surfaces) if irs.panels > 1 else 1)
        hardware = replace(irs, loss_db=placement.surface.loss_db, panels=panels)
        link = replace(job.settings, irs=hardware, radio=radio)
        documents[f"scene/{name}.yaml"] = scene_yaml(placed, link, comment)
        commands.append(f"Next: irslab --config-dir {folder} scene={name} +experiment=site")
    return placement.outcome + Outcome(documents=documents, next_steps=commands)
