"""The heights of a feature's roof and underside, from its OSM tags, if it has any."""

import re
from collections.abc import Callable
from typing import NamedTuple

from irslab.site.buildings import HeightSource
from irslab.site.maps.extract import Tags, has_tag
from irslab.site.maps.tag_values import parse_length_m, parse_levels

HEIGHT_KEYS = ("height", "building:height", "est_height")
LEVEL_M = 3.0
DEFAULT_HEIGHT_M = 12.0
_SHEDS = {
    *("garage", "garages", "shed", "hut", "kiosk", "cabin", "toilets", "outbuilding", "container"),
    *("greenhouse", "glasshouse", "conservatory", "allotment_house", "beach_hut", "boathouse"),
    *("guardhouse", "static_caravan", "ger", "tent", "sty", "stable", "bunker", "ruins", "service"),
    *("garden_shed", "chicken_coop", "trailer", "mobile_home", "booth"),
}
HEIGHT_BY_TYPE_M = {
    **dict.fromkeys([*_SHEDS, "bungalow"], LEVEL_M),
    **dict.fromkeys(["house", "terrace", "detached", "semidetached_house"], 7.0),
    **dict.fromkeys(["apartments", "residential"], 36.0),
}
# A little above the tallest building on Earth; anything more is a typing mistake.
MAX_HEIGHT_M = 1100.0
MAX_LEVELS = 200.0
MAX_ROOF_LEVELS = 10.0
# A larger "garage" is a car park with floors, and a larger "service" building a depot.
_LARGEST_SHED_M2 = 1000.0
_OPEN_ROOFS = {"roof", "carport", "canopy", "shelter", "gazebo", "pergola", "awning"}
_NOT_THERE = {"demolished", "razed", "destroyed", "removed", "collapsed", "proposed", "planned"}


class Heights(NamedTuple):
    """A feature's underside and roof, and how many of its values could not be used."""

    min_height_m: float
    height_m: float
    source: HeightSource
    unreadable: int


def read_heights(tags: Tags, area_m2: float = 0.0) -> Heights:
    """Take the height as tagged, else from the levels and the roof, else from the type."""
    unreadable = 0

    def read(
        keys: tuple[str, ...], parse: Callable[[str], float | None], low: float, high: float
    ) -> float | None:
        """Return the first value above `low` and up to `high`, and count those that fail."""
        nonlocal unreadable
        for key in keys:
            if key in tags:
                value = parse(tags[key])
                if value is not None and low < value <= high:
                    return value
                unreadable += 1
        return None

    def read_span(length: tuple[str, ...], levels: str, low: float, most_levels: float) -> float:
        """Return a length in metres, or else from a count of levels; `low` is in levels."""
        metres = read(length, parse_length_m, low * LEVEL_M, MAX_HEIGHT_M)
        if metres is None:
            metres = LEVEL_M * (read((levels,), parse_levels, low, most_levels) or 0.0)
        return max(metres, 0.0)

    # A base below the ground is a basement, so the building starts at the ground.
    base = read_span(
        ("min_height", "building:min_height"), "building:min_level", -MAX_LEVELS, MAX_LEVELS
    )
    height = read(HEIGHT_KEYS, parse_length_m, base, MAX_HEIGHT_M)
    if height is not None:
        return Heights(base, height, "tagged", unreadable)

    levels = read(("building:levels", "levels"), parse_levels, -1e-9, MAX_LEVELS)
    if levels is not None:
        roof = read_span(("roof:height",), "roof:levels", -1e-9, MAX_ROOF_LEVELS)
        if levels * LEVEL_M + roof > base:
            return Heights(base, round(levels * LEVEL_M + roof, 6), "levels", unreadable)
        unreadable += 1

    kind = tags.get("building", tags.get("building:part", "")).split(";")[0]
    guess = HEIGHT_BY_TYPE_M.get(kind, DEFAULT_HEIGHT_M)
    if kind in ("garage", "service") and area_m2 > _LARGEST_SHED_M2:
        guess = DEFAULT_HEIGHT_M
    return Heights(base, max(guess, base + LEVEL_M), "guessed", unreadable)


def reason_to_leave_out(tags: Tags) -> str:
    """Say why a feature's tags make it no obstacle; nothing if it is one."""
    kinds = {tags.get("building"), tags.get("building:part")}
    if kinds & _NOT_THERE or any(tags.get(state) == "yes" for state in _NOT_THERE):
        return "demolished or not yet built"
    if _is_underground(tags):
        return "underground"
    # A raised roof that is a part of a building has that building's walls beneath it.
    if kinds & _OPEN_ROOFS and not ("building:part" in tags and read_heights(tags).min_height_m):
        return "roofs without walls"
    return ""


def _is_underground(tags: Tags) -> bool:
    """Tell whether a feature lies wholly below the ground."""
    if tags.get("location") == "underground" or has_tag(tags, "underground"):
        return True
    if tags.get("location") in {"surface", "overground"}:
        return False
    floors = re.findall(r"(?<!\d)-?\d+(?:\.\d+)?", tags.get("level", ""))
    if floors and max(map(float, floors)) < 0:
        return True
    height = parse_length_m(tags["height"]) if "height" in tags else None
    levels = parse_levels(tags["building:levels"]) if "building:levels" in tags else None
    # A negative layer may only mean "under a bridge", so storeys above the ground overrule it.
    if (height or 0) > 0 or (levels or 0) > 0:
        return False
    return (
        re.match(r"-[1-9]", tags.get("layer", "")) is not None
        or tags.get("parking") == "underground"
        or tags.get("tunnel") == "yes"
        or (levels is not None and levels < 0)
        or (levels == 0 and tags.get("building:levels:underground", "0") != "0")
    )
