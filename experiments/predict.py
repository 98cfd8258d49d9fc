"""What will a phone receive? Each sector's RSRP, the best server and the SINR at every point."""

import irslab
from irslab.cli.runs.job import Job
from irslab.errors import SettingError
from irslab.network.predict import trace_mast
from irslab.network.terms import THRESHOLD_DBM
from irslab.report.site.view import SiteView
from irslab.results import Outcome
from irslab.site.mapped import MappedSite


def run(job: Job) -> Outcome:
    """Predict or, with `predict.mast`, only trace that mast for a later run to use."""
    settings, wanted = job.settings, job.settings.predict
    if settings.scene.paths:
        raise SettingError("predict traces a map, so it cannot use scene.paths. Give scene.map.")
    site, threshold_dbm = MappedSite.of(settings.scene.site()), settings.place.threshold_dbm
    job.record_map(site)
    job.record_files("predict.points")
    if wanted.mast is not None:
        with job.network(site) as (network, test), job.runner.stage("paths"):
            names = trace_mast(network, wanted.mast, wanted.points, wanted.cell_m, test)
        return Outcome(
            f"Traced mast {wanted.mast} of 0 to {len(network.masts) - 1}, with {names}. The same "
            "command without predict.mast merges the masts."
        )

    job.record_files("network.sectors", "network.drive_test")
    prediction = irslab.predict(
        site,
        settings.network.sectors,
        wanted.points,
        settings.network.drive_test,
        cell_m=wanted.cell_m,
        threshold_dbm=THRESHOLD_DBM if threshold_dbm is None else threshold_dbm,
        reception=settings.network,
        columns=settings.network.columns,
        carrier_hz=settings.radio.carrier_hz,
        radio=settings.radio,
        model=job.channel_model(with_array=False),
        tracer=settings.tracer,
        runner=job.runner,
    )
    if prediction.cell_m is not None:
        prediction.write_geotiff(job.folder.output("levels.tif"))
    view = SiteView.of_prediction(prediction)
    return prediction.outcome + Outcome(documents={"site.json": view.to_json()})
