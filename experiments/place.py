"""What should be mounted, and where? Six options, for a region or for a network's holes."""

import json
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


def run(job: Job) -> Outcome:
    """Search, and hand the best surface to the other experiments as the scene `placed`."""
    settings, search, network = job.settings, job.settings.place, job.settings.network
    if settings.scene.paths:
        raise SettingError("place traces a map, so it cannot use scene.paths. Give scene.map.")
    unset = SceneSettings()
    if network.sectors and (settings.scene.irs, settings.scene.region) == (unset.irs, unset.region):
        search = replace(search, target="holes")
    site = MappedSite.of(settings.scene.site())
    job.record_map(site)
    job.record_files("place.mounts", "place.areas", "network.sectors", "network.drive_test")
    placement = irslab.place(
        site,
        settings.irs.nominal(),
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

    job.write_patterns("phases", placement.pattern[None])
    link = replace(
        settings,
        irs=replace(settings.irs, loss_db=placement.surface.loss_db),
        radio=replace(settings.radio, carrier_hz=placement.carrier_hz),
    )
    comment = f"The best mount for a surface{'' if placement.helps else ', which does not help'}."
    documents["scene/placed.yaml"] = scene_yaml(placement.site(), link, comment)
    folder = shlex.quote(str(job.folder.path))
    command = f"Next: irslab --config-dir {folder} scene=placed +experiment=site"
    return placement.outcome + Outcome(documents=documents, next_steps=[command])
