"""Time and peak memory from a map file to a Mitsuba scene, on synthetic cities."""

import math
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.measuring import in_fresh_process, peak_mib
from irslab.site.frame import LocalFrame
from irslab.site.maps.geojson import write_geojson
from irslab.site.maps.reader import read_extract, read_map
from irslab.tracing.sionna.scene_file import write_scene

FRAME = LocalFrame(48.0, 11.0)
PITCH_M = 40.0
CORNERS = 10
FILES = {"GeoJSON": "city.geojson", "OSM XML": "city.osm", "PBF": "city.osm.pbf"}


def radius_m(buildings: int) -> float:
    """Return a radius that holds the whole city."""
    return PITCH_M * (math.sqrt(buildings) + 2)


def write_city(buildings: int, folder: Path) -> None:
    """Write a grid of buildings: one in ten has a courtyard, and one in ten a tower."""
    import osmium
    from osmium.osm.mutable import Node, Relation, Way

    random = np.random.default_rng(0)
    nodes: list[Node] = []
    ways: list[Way] = []
    relations: list[Relation] = []
    side = math.ceil(math.sqrt(buildings))

    def ring(index: int, size_m: float, tags: dict[str, str]) -> int:
        centre = PITCH_M * (complex(*divmod(index, side)) - side / 2 * (1 + 1j))
        turns = np.exp(2j * np.pi * np.arange(CORNERS) / CORNERS)
        corners = centre + size_m * random.uniform(0.7, 1, CORNERS) * turns
        first = len(nodes) + 1
        for lat, lon in zip(*FRAME.to_geographic(corners.real, corners.imag), strict=True):
            nodes.append(Node(id=len(nodes) + 1, location=(lon, lat)))
        ways.append(Way(id=len(ways) + 1, nodes=[*range(first, first + CORNERS), first], tags=tags))
        return len(ways)

    for index in range(buildings):
        tags = {"building": "yes", "building:levels": str(random.integers(1, 9))}
        if index % 10 == 0:
            members = [("w", ring(index, 18, {}), "outer"), ("w", ring(index, 6, {}), "inner")]
            tags["type"] = "multipolygon"
            relations.append(Relation(id=len(relations) + 1, members=members, tags=tags))
        else:
            ring(index, 18, tags)
        if index % 10 == 1:
            ring(index, 8, {"building:part": "yes", "min_height": "24", "height": "60 m"})

    for kind in ("OSM XML", "PBF"):
        with osmium.SimpleWriter(folder / FILES[kind], overwrite=True) as writer:
            for element in (*nodes, *ways, *relations):
                writer.add(element)
    features = read_extract(folder / FILES["PBF"], FRAME, radius_m(buildings)).features
    write_geojson(features, folder / FILES["GeoJSON"], "Synthetic")


def build_scene(path: Path, buildings: int) -> tuple[int, float, float]:
    """Return the number of prisms, the seconds taken and the process's peak memory in MiB."""
    start = time.perf_counter()
    found = read_map(path, FRAME, radius_m(buildings))
    write_scene(found.buildings, path.parent / "scene", radius_m(buildings))
    seconds = time.perf_counter() - start
    return len(found.buildings), seconds, peak_mib()


def scenes(sizes: tuple[int, ...] = (5_000, 50_000)) -> None:
    """From a map file to a Mitsuba scene, on synthetic cities."""
    print("buildings  format   file MiB  with parts  seconds  peak MiB")
    with tempfile.TemporaryDirectory() as scratch:
        for buildings in sizes:
            in_fresh_process(write_city, buildings, Path(scratch))
            for kind, name in FILES.items():
                path = Path(scratch) / name
                prisms, seconds, mib = in_fresh_process(build_scene, path, buildings)
                print(
                    f"{buildings:9,}  {kind:7}  {path.stat().st_size / 2**20:8.1f}  {prisms:10,}"
                    f"  {seconds:7.1f}  {mib:8.0f}",
                    flush=True,
                )
