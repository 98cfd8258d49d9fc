"""OSM XML, as OpenStreetMap, Overpass and JOSM write it.

osmnx's `features_from_xml` is not used. One cut or self-crossing member of a relation can make it
fail on the whole file, it drops other such buildings without a word, and it keeps those that JOSM
has deleted. The tests use it as a reference on files that it can read.
"""

from pathlib import Path
from typing import IO, Any

from irslab.errors import InputError
from irslab.site.features import Crop, Feature
from irslab.site.osm.table import OsmTable
from irslab.site.safe_xml import scan_xml


def read_osm_xml(text: IO[str], path: Path, crop: Crop) -> list[Feature]:
    """Return the buildings and parts near the site; `path` is only for messages."""
    table = OsmTable()
    kind = ""
    element: dict[str, Any] = {}

    def on_element(name: str, attributes: dict[str, str], depth: int) -> None:
        nonlocal kind, element
        if depth == 0 and name != "osm":
            raise InputError(
                f"{path} is XML that starts with <{name[:40]}>, not <osm>. "
                "Give OSM XML, PBF or GeoJSON as scene.map."
            )
        if depth == 1:
            if name == "remark":
                raise InputError(
                    f"{path} carries a remark from Overpass, which means that the download "
                    "stopped early. Download it again, or delete the <remark> if it is harmless."
                )
            table.add(kind, element)
            kind, element = name, attributes
            if name == "node":
                table.add(kind, element)
                kind = ""
            elif name in ("way", "relation"):
                element = {**attributes, "tags": {}, "nodes": [], "geometry": [], "members": []}
        elif kind not in ("way", "relation"):
            return
        elif name == "tag":
            element["tags"][attributes["k"]] = attributes["v"]
        elif name == "member":
            element["members"].append({**attributes, "geometry": []})
        elif name == "nd" and depth == 2:
            element["geometry"].append(attributes)
            if "lat" not in attributes or "ref" in attributes:
                element["nodes"].append(int(attributes["ref"]))
        elif name == "nd":
            element["members"][-1]["geometry"].append(attributes)

    scan_xml(text, path, on_element, on_finish=lambda: table.add(kind, element))
    return table.features(crop)
