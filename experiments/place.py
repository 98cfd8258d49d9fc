"""Where should the surface go? The best mounts for a region, or for the BS's coverage holes."""

import json
import shlex
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import irslab
from irslab.cli.runs.job import Job
from irslab.cli.runs.manifest import read_settings
from irslab.cli.runs.tables import read_table
from irslab.cli.settings.scene_file import scene_yaml
from irslab.cli.settings.schema import PlaceSettings
from irslab.errors import SettingError
from irslab.report.page.content import Content, StoredRun
from irslab.report.page.placement import placement_content
from irslab.report.placement import draw_coverage_change, draw_sizes, draw_walls
from irslab.report.site.view import SiteView
from irslab.site.terrain.surface import Terrain
from irslab.tracing.map_files import find_map, map_digest
from irslab.tracing.mapped_site import MappedSite


def run(job: Job) -> str:
    """Search, and hand the best mount to the other experiments as the scene `placed`."""
    settings = job.settings
    if settings.scene.paths:
        raise SettingError("place traces a map, so it cannot use scene.paths. Give scene.map.")
    site = MappedSite.of(settings.scene.site())
    placement = irslab.place(
        site,
        settings.irs.nominal(),
        settings.place,
        mounts=_read_inputs(job, site),
        evaluation_points=settings.evaluation_points,
        carrier_hz=settings.radio.carrier_hz,
        radio=settings.radio,
        model=job.channel_model(),
        imperfections=settings.irs.imperfections(),
        tracer=settings.tracer,
        designer=settings.design,
        seed=settings.seed,
        runner=job.runner,
    )
    tables = {name: getattr(placement, name) for name in ("sizes", "cells", "candidates")}
    job.write_tables(
        {f"{name}.csv": each for name, each in {"placements": placement.table, **tables}.items()}
    )
    for name, layer in placement.geojson.items():
        job.write_text(f"{name}.geojson", json.dumps(layer))
    SiteView.of_placement(placement).save(job.folder.output("site.json"))
    job.folder.save(why_no_more=placement.why_no_more, notes=[placement._notes])
    if placement.table.empty:
        return placement.report
    comment = f"The best mount that was found{'' if placement.helps else ', which does not help'}."
    job.write_text("scene/placed.yaml", scene_yaml(placement.site(), settings, comment))
    folder = shlex.quote(str(job.folder.path))
    return f"{placement.report}\nNext: irslab --config-dir {folder} scene=placed +experiment=site"


def _read_inputs(job: Job, site: MappedSite) -> pd.DataFrame | None:
    """Record the files before any step is resumed, and return the user's list of mounts."""
    if path := find_map(site):
        job.folder.record_input("map", map_digest(path))
    if site.terrain is not None and isinstance(terrain := site.ground(), Terrain):
        job.folder.record_input("terrain", terrain.digest)
    if (name := job.settings.place.mounts) is None:
        return None
    mounts = irslab.read_mounts(name)
    job.folder.record_file("mounts", Path(name).expanduser())
    return mounts


def _search(folder: Path) -> irslab.Search:
    return PlaceSettings(**read_settings(folder)["place"])


def _draw_map(draw: Callable[..., Figure], name: str, folder: Path) -> Figure:
    tables = (read_table(folder / f"{each}.csv", ["east_m"]) for each in (name, "placements"))
    return draw(SiteView.load(folder / "site.json"), *tables, _search(folder))


def _page(run: StoredRun) -> Content:
    return placement_content(run, _search(run.folder))


FIGURES = {
    "place": partial(_draw_map, draw_coverage_change, "cells"),
    "walls": partial(_draw_map, draw_walls, "candidates"),
    "sizes": lambda folder: draw_sizes(read_table(folder / "sizes.csv", ["rank"]), _search(folder)),
}
PAGE = _page
