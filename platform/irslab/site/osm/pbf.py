"""OSM PBF, read with pyosmium and cropped on the way in."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import osmium

from irslab.errors import InputError
from irslab.site.features import BUILDING_KEYS, Crop, Feature, clean_tags, is_building
from irslab.site.osm.areas import Relation, Way, WayPicker, assemble, may_be_building

_UNKNOWN = (np.nan, np.nan)


def read_osm_pbf(path: Path, crop: Crop) -> list[Feature]:
    """Return the buildings and parts near the site.

    Relations, nodes and ways each get a pass of their own, so their order does not matter.
    """
    try:
        with tempfile.TemporaryDirectory(prefix="irslab-", ignore_cleanup_errors=True) as scratch:
            relations = _relations(path)
            ways = _ways(path, WayPicker(relations.values(), crop), Path(scratch) / "nodes")
    except InputError:
        raise
    except (RuntimeError, ValueError, IndexError) as error:
        raise InputError(
            f"{path} could not be read as PBF ({error}). If it is corrupt or cut short, "
            "download it again."
        ) from error
    return assemble(ways, relations)


def _relations(path: Path) -> dict[int, Relation]:
    relations = {}
    for relation in _scan(path, osmium.osm.RELATION, osmium.filter.EmptyTagFilter()):
        tags = clean_tags(relation.tags)
        if may_be_building(tags):
            roles = {m.ref: m.role.strip().lower() for m in relation.members if m.type == "w"}
            relations[relation.id] = Relation(tags, roles)
    return relations


def _ways(path: Path, picker: WayPicker, node_file: Path) -> dict[int, Way]:
    # A country has hundreds of millions of nodes, so their positions go to disk.
    locator = osmium.NodeLocationsForWays(osmium.index.create_map(f"sparse_file_array,{node_file}"))
    locator.ignore_errors()
    with osmium.io.Reader(_as_pbf(path), osmium.osm.NODE) as nodes:
        osmium.apply(nodes, locator)
    unsaved: dict[int, tuple[float, float]] | None = None

    def position(node: Any) -> tuple[float, float]:
        nonlocal unsaved
        if node.ref < 0:
            # osmium's index has no room for the negative numbers that editors give new nodes.
            if unsaved is None:
                new = (n for n in _scan(path, osmium.osm.NODE) if n.id < 0 and n.location.valid())
                unsaved = {n.id: (n.lon, n.lat) for n in new}
            return unsaved.get(node.ref, _UNKNOWN)
        location = node.location
        return (location.lon, location.lat) if location.valid() else _UNKNOWN

    # A file with positions on its ways has dropped their nodes; looking them up would erase them.
    locate = [] if _has_positions_on_ways(path) else [locator]
    ways = {}
    for way in _needed_ways(path, picker.members, locate):
        corner = next((p for p in map(position, way.nodes) if p is not _UNKNOWN), None)
        if corner and picker.keeps(way.id, is_building(way.tags), *corner):
            ways[way.id] = Way(clean_tags(way.tags), np.array([position(n) for n in way.nodes]))
    return ways


def _needed_ways(path: Path, members: set[int], locate: list[Any]) -> Iterator[Any]:
    """Yield the ways tagged as buildings, then the members of relations."""
    yield from _scan(path, osmium.osm.WAY, osmium.filter.KeyFilter(*BUILDING_KEYS), *locate)
    if members:
        # osmium's IdFilter is a bit map over all numbers: 170 MB for a few real ones.
        yield from (way for way in _scan(path, osmium.osm.WAY, *locate) if way.id in members)


def _has_positions_on_ways(path: Path) -> bool:
    with osmium.io.Reader(_as_pbf(path), osmium.osm.NOTHING) as reader:
        header = reader.header()
        if header.has_multiple_object_versions:
            raise InputError(
                f"{path} holds OSM's whole editing history. Use an ordinary extract instead."
            )
        return any(header.get(f"pbf_optional_feature_{i}") == "LocationsOnWays" for i in range(8))


def _scan(path: Path, kind: Any, *handlers: Any) -> Iterator[Any]:
    with osmium.io.Reader(_as_pbf(path), kind) as reader:
        yield from osmium.OsmFileIterator(reader, *handlers)


def _as_pbf(path: Path) -> Any:
    # osmium takes the format from the suffix, and downloads a name that looks like a URL.
    return osmium.io.File(str(path.absolute()), "pbf")
