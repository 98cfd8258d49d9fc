"""Where should the surface go? The best mounts for a region, or for the BS's coverage holes."""

import json
import shlex

import irslab
from irslab.cli.runs.job import Job
from irslab.cli.settings.scene_file import scene_yaml
from irslab.errors import SettingError
from irslab.report.site.view import SiteView
from irslab.results import Outcome
from irslab.site.mapped import MappedSite


def run(job: Job) -> Outcome:
    """Search, and hand the best mount to the other experiments as the scene `placed`."""
    settings = job.settings
    if settings.scene.paths:
        raise SettingError("place traces a map, so it cannot use scene.paths. Give scene.map.")
    site = MappedSite.of(settings.scene.site())
    job.record_map(site)
    job.record_files("place.mounts")
    placement = irslab.place(
        site,
        settings.irs.nominal(),
        settings.place,
        mounts=irslab.read_mounts(settings.place.mounts) if settings.place.mounts else None,
        evaluation_points=settings.evaluation_points,
        carrier_hz=settings.radio.carrier_hz,
        radio=settings.radio,
        model=job.channel_model(),
        imperfections=settings.irs.imperfections(),
        tracer=settings.tracer,
        designer=settings.design,
        calibration=job.calibration(site, settings.channel.levels != "rays"),
        seed=settings.seed,
        runner=job.runner,
    )
    documents = {f"{name}.geojson": json.dumps(layer) for name, layer in placement.geojson.items()}
    documents["site.json"] = SiteView.of_placement(placement).to_json()
    if placement.table.empty:
        return placement.outcome + Outcome(documents=documents)
    comment = f"The best mount that was found{'' if placement.helps else ', which does not help'}."
    documents["scene/placed.yaml"] = scene_yaml(placement.site(), settings, comment)
    folder = shlex.quote(str(job.folder.path))
    command = f"Next: irslab --config-dir {folder} scene=placed +experiment=site"
    return placement.outcome + Outcome(documents=documents, next_steps=[command])
