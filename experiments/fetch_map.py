"""Download the site's buildings and woods. No other experiment touches the network."""

from dataclasses import asdict

import irslab
from irslab.cli.runs.job import Job
from irslab.errors import SettingError
from irslab.results import Outcome


def run(job: Job) -> Outcome:
    """Store the map as `scene.map` if that is set, and otherwise where the scene looks for one."""
    site = job.settings.scene.site()
    if site.origin is None:
        raise SettingError("This scene has no place on Earth. Set scene.lat and scene.lon.")
    fetched = irslab.fetch_map(
        site.origin.lat,
        site.origin.lon,
        site.map,
        radius_m=site.radius_m,
        **asdict(job.settings.fetch),
    )
    job.folder.record_file("map", fetched.path)
    return Outcome(
        f"Stored {fetched.buildings:,} buildings and parts, and any woods (© OpenStreetMap "
        f"contributors), in {fetched.path}.\nRuns with the same scene settings will find them."
    )
