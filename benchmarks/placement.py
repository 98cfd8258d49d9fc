"""The search for a mount: against a full trace of every candidate, and at scale."""

import json
import os
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
import shapely

import irslab
from benchmarks.measuring import run_irslab
from irslab.planning.candidates import positions_m
from irslab.planning.offers import FULL, TRIAL, offer_on, trace
from irslab.planning.options import DEVICES
from irslab.planning.planner import Planner
from irslab.site.mapped import MappedSite
from irslab.tracing.site_tracer import SiteTracer
from irslab.tracing.tracer import Link

POINTS, TIMED, SURFACE = 40, 8, irslab.Surface(16, 16)
SEARCH_STAGES = ("feed", "screen", "shortlist", "trial", "score")
# West, south, east, north and height. The first hides the BS from all the others but the second.
BEHIND_A_BARRIER = {
    "barrier": (10, -80, 20, 60, 35),
    "mirror": (-30, 100, 60, 110, 35),
    "school": (30, -20, 70, 0, 20),
    "flats": (55, 35, 130, 50, 30),
    "shops": (130, -10, 140, 25, 12),
}


@dataclass(frozen=True)
class Watcher(irslab.Runner):
    """Keeps each stage's time and its first answer, and the planner that they were given."""

    seconds: Counter[str] = field(default_factory=Counter)
    seen: dict[str, Any] = field(default_factory=dict)

    def once(self, stage: str, task: str, function: Callable[..., Any], *arguments: Any) -> Any:
        start, answer = time.perf_counter(), function(*arguments)
        self.seconds[stage] += time.perf_counter() - start
        self.seen.setdefault(stage, answer)
        self.seen["planner"] = arguments[0]
        return answer

    @contextmanager
    def planner(self) -> Iterator[Planner]:
        """Yield the search's planner, with its ray tracer started again."""
        planner, old = self.seen["planner"], self.seen["planner"].network.tracing
        with SiteTracer(old.site, old.carrier_hz, old.tracer, self.cores) as tracing:
            yield replace(planner, network=replace(planner.network, tracing=tracing))


def exhaustive() -> None:
    """`place` against every device scored in full on every candidate, at two sites."""
    flush = irslab.Search(
        turn_deg=0, tilt_deg=0, max_height_m=16, refine=False, sizes=[], results=1
    )
    with tempfile.TemporaryDirectory() as scratch:
        sites = {
            "demo town": (
                irslab.builtin_site("demo"),
                replace(flush, radius_m=70, spacing_m=6.5, threshold_dbm=-90),
            ),
            "by reflection": (
                _hidden(Path(scratch)),
                replace(flush, exclude=["barrier", "mirror"], spacing_m=4, threshold_dbm=-100),
            ),
        }
        for name, (site, search) in sites.items():
            _compare(name, site, search)


def _compare(name: str, site: irslab.Site, search: irslab.Search) -> None:
    # The first search compiles Sionna's kernels. Without a cache, Sionna starts before the search.
    for watcher in (Watcher(), Watcher()):
        with tempfile.TemporaryDirectory() as cache, patch.dict(os.environ, IRSLAB_CACHE=cache):
            found = irslab.place(site, SURFACE, search, evaluation_points=POINTS, runner=watcher)
    search_s = sum(watcher.seconds[k] for k in SEARCH_STAGES)
    with watcher.planner() as planner:
        once_s, traces = _solver_seconds(planner), 5 + (len(planner.by_heights) > 1)
        every = _every_gain_m2(planner, watcher)
    print(
        f"{name}: {len(found.candidates)} candidates; the search took {search_s:.1f} s. The path "
        f"solver takes {once_s:.0f} s to trace each once ({once_s / search_s:.0f} times as long), "
        f"and a score needs {traces} traces ({traces * once_s / search_s:.0f} times)."
    )
    for row in found.options[found.options.option.isin(DEVICES)].itertuples():
        own = every[every.option == row.option]
        chosen = own[
            np.isclose(
                own[["east_m", "north_m", "height_m"]], [row.east_m, row.north_m, row.height_m]
            ).all(axis=1)
        ]
        best_m2, chosen_m2 = own.gained_m2.max(), chosen.gained_m2.item()
        print(
            f"  {row.option:9} best {best_m2:6.1f} m², chosen {chosen_m2 / best_m2:6.1%} of that",
            flush=True,
        )


def _every_gain_m2(planner: Planner, watcher: Watcher) -> pd.DataFrame:
    """Return each device's gain on every fed mount, scored in full and on other draws."""
    need, fed = watcher.seen["map_need"], watcher.seen["feed"]
    need = need.rows(np.flatnonzero(need.weight))
    aims = [
        fed.join(estimates[["aim_deg", "dip_deg"]]).assign(option=option)
        for option, estimates in zip(DEVICES, watcher.seen["screen"], strict=True)
    ]
    mounts = pd.concat(aims, ignore_index=True)
    # A flush bracket has one facing, whatever the screen saw.
    is_flush = mounts.option != "repeater"
    mounts.loc[is_flush, "aim_deg"], mounts.loc[is_flush, "dip_deg"] = mounts.bearing_deg, 0.0
    mounts.loc[~is_flush, "dip_deg"] = 10.0
    planner = replace(planner, scope=replace(planner.scope, cells=0))
    effort = FULL._replace(task="exhaustive", rays=TRIAL.rays)
    offers = (offer_on(planner, each, effort) for each in trace(planner, need, mounts, effort))
    return pd.DataFrame([each.row | {"gained_m2": each.gained_m2.mean()} for each in offers])


def _solver_seconds(planner: Planner) -> float:
    """Return the path solver's time for both hops of every candidate, from a few of them."""
    tracing, places_m = planner.network.tracing, positions_m(planner.candidates.mounts)
    some_m = places_m[:: len(places_m) // TIMED]
    points_m = planner.scope.points_m[planner.scope.weight > 0]
    tracing.link(Link("reflected", tuple(some_m[0]), points_m, tracing.tracer.irs_rays))
    start = time.perf_counter()
    tracing.link(Link("incident", tuple(planner.town.masts_m[0]), some_m, tracing.tracer.bs_rays))
    for place_m in some_m:
        tracing.link(Link("reflected", tuple(place_m), points_m, tracing.tracer.irs_rays))
    return (time.perf_counter() - start) * len(places_m) / len(some_m)


def _hidden(folder: Path) -> irslab.Site:
    frame, features = irslab.LocalFrame(0.5, -30), []
    for name, (*box, height) in BEHIND_A_BARRIER.items():
        lat, lon = frame.to_geographic(*shapely.get_coordinates(shapely.box(*box)).T)
        outline = {"type": "Polygon", "coordinates": [np.column_stack([lon, lat]).tolist()]}
        tags = {"building": "yes", "height": height}
        features.append({"type": "Feature", "id": name, "properties": tags, "geometry": outline})
    path = folder / "map.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    bs = {"east_m": -30, "north_m": 0, "height_m": 15, "bearing_deg": 30}
    region = {"east_m": 95, "north_m": 18, "width_m": 20, "depth_m": 20}
    return irslab.read_site(path, frame.lat, frame.lon, bs=bs, region=region)


def many_mounts(map_file: Path | None) -> None:
    """The whole command with no height limit, and with about ten times the candidates."""
    scene = f"scene.map={map_file}" if map_file else "scene=demo"
    for spacing_m in (3, 0.85):
        _measure(scene, "place.max_height_m=null", f"place.spacing_m={spacing_m}")


def listed_mounts() -> None:
    """The most mounts that a file may list, crowded in the open so that each has many paths."""
    buildings = MappedSite.of(irslab.builtin_site("demo")).building_map()
    assert buildings is not None
    points_m = np.random.default_rng(0).uniform([-30, -20, 4], [90, 100, 12], (400_000, 3)).round(2)
    poles = pd.DataFrame(
        points_m[~buildings.holds(points_m)][:200_000], columns=["east_m", "north_m", "height_m"]
    )
    with tempfile.TemporaryDirectory() as scratch:
        poles.to_csv(f"{scratch}/poles.csv", index=False)
        _measure("scene=demo", f"place.mounts={scratch}/poles.csv", "memory_gib=2")


def _measure(*settings: str) -> None:
    """Run the command on one core, with no cached trace."""
    with tempfile.TemporaryDirectory() as scratch, patch.dict(os.environ, IRSLAB_CACHE=scratch):
        run, before = Path(scratch, "run"), os.times()
        usage = run_irslab("+experiment=place", "workers=1", *settings, folder=run)
        cpu_s = sum(os.times()[2:4]) - sum(before[2:4])
        tried, best = (pd.read_csv(run / f"{name}.csv") for name in ("candidates", "placements"))
    print(
        f"{len(tried):8,} candidates {cpu_s:5.0f} s of CPU time, all processes "
        f"{usage.total_mib:.0f} MiB, best surface {best.gained_m2[0]:.0f} m²",
        flush=True,
    )
