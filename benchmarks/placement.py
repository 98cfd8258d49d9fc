"""The search for a mount: against a full trace of every candidate, and at scale."""

import json
import os
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import shapely

import irslab
from benchmarks.measuring import run_irslab
from irslab.radio.channel.cascade import reflected_channels
from irslab.site.mapped import MappedSite
from irslab.tracing.site_tracer import SiteTracer
from irslab.tracing.tracer import CARRIER_HZ, Link
from irslab.units import to_db

POINTS = 40
SEARCH_STAGES = ("feed", "screen", "shortlist", "score")
# West, south, east, north and height. The first hides the BS from all the others but the second.
BEHIND_A_BARRIER = {
    "barrier": (10, -80, 20, 60, 35),
    "mirror": (-30, 100, 60, 110, 35),
    "school": (30, -20, 70, 0, 20),
    "flats": (55, 35, 130, 50, 30),
    "shops": (130, -10, 140, 25, 12),
}


@dataclass(frozen=True)
class _Timer(irslab.Runner):
    seconds: Counter[str] = field(default_factory=Counter)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.seconds[name] += time.perf_counter() - start


def exhaustive() -> None:
    """`place` against Sionna's path solver and UB's design on every candidate, at two sites."""
    flush = irslab.Search(turn_deg=0, tilt_deg=0, max_height_m=16, refine=False, sizes=[])
    with tempfile.TemporaryDirectory() as scratch:
        sites = {
            "demo town": (irslab.builtin_site("demo"), replace(flush, radius_m=70, spacing_m=6.5)),
            "by reflection": (
                _hidden(Path(scratch)),
                replace(flush, exclude=["barrier", "mirror"], spacing_m=4),
            ),
        }
        for name, (site, search) in sites.items():
            _compare(name, MappedSite.of(site), search)


def _compare(name: str, site: MappedSite, search: irslab.Search) -> None:
    found = {}
    for label, refine in (("on the lattice", False), ("refined", True)):
        timer = _Timer()
        placement = irslab.place(
            site,
            search=replace(search, refine=refine),
            evaluation_points=POINTS,
            model=irslab.ChannelModel(levels="rays"),
            runner=timer,
        )
        found[label] = (
            placement.table[:1],
            sum(timer.seconds[each] for each in SEARCH_STAGES),
            timer.seconds.total(),
        )
    with SiteTracer(site, CARRIER_HZ, irslab.Tracer(), irslab.Runner().cores) as tracer:
        chosen_db = {label: _full_trace(tracer, best[0])[0][0] for label, best in found.items()}
        start = time.perf_counter()
        every_db, in_sight = _full_trace(tracer, placement.candidates)
        seconds = time.perf_counter() - start
    print(
        f"{name}: {len(every_db)} candidates, of which {in_sight} see the BS. The best gives "
        f"{every_db.max():.2f} dB; tracing them all took {seconds:.0f} s."
    )
    for label, (best, search_s, total_s) in found.items():
        print(
            f"  place, {label}: {chosen_db[label] - every_db.max():+.2f} dB, predicted as "
            f"{best.gain_db[0] - every_db.max():+.2f}; search {search_s:.1f} s, "
            f"{seconds / search_s:.0f} times faster; with the direct link and maps {total_s:.0f} s",
            flush=True,
        )


def _full_trace(tracer: SiteTracer, mounts: pd.DataFrame) -> tuple[np.ndarray, int]:
    """Return each mount's mean gain in dB, and how many have a sight line to the BS."""
    site, settings, surface = tracer.site, tracer.tracer, irslab.Surface()
    places_m, receivers_m = (
        mounts[["east_m", "north_m", "height_m"]].to_numpy(),
        site.region.scatter(POINTS),
    )
    feeds = tracer.link(Link("incident", site.bs.position_m, places_m, settings.bs_rays))
    gains = np.zeros(len(mounts))
    for index, bearing_deg in enumerate(mounts.bearing_deg):
        irs = irslab.Pose(tuple(places_m[index]), bearing_deg)
        serve = tracer.link(Link("reflected", irs.position_m, receivers_m, settings.irs_rays))
        feed = feeds.to_targets(np.array([index]))
        paths = irslab.PathSet(CARRIER_HZ, site.bs, irs, receivers_m, feed, serve)
        matrix = reflected_channels(
            paths, surface, irslab.Radio(), irslab.ChannelModel()
        ).mean_autocorrelation()
        gains[index] = irslab.Designer()([matrix], surface, 0).value if matrix.any() else 0
    return to_db(gains), int(np.isnan(feeds.bounces_m[:, 0, 0]).sum())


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
        f"{usage.total_mib:.0f} MiB, best {best.gain_db[0]:.1f} dB",
        flush=True,
    )
