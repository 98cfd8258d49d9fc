"""The heights of a feature's roof and underside, from its OSM tags."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

from irslab.site.buildings import HeightSource
from irslab.site.tag_values import parse_length_m, parse_levels

Tags: TypeAlias = Mapping[str, str]

HEIGHT_KEYS = ("height", "building:height", "est_height")
LEVEL_M = 3.0
DEFAULT_HEIGHT_M = 12.0
HEIGHT_BY_TYPE_M = {
    **dict.fromkeys(["house", "terrace", "detached", "semidetached_house"], 7.0),
    **dict.fromkeys(["apartments", "residential"], 36.0),
}
# A little above the tallest building on Earth; anything more is a typing mistake.
MAX_HEIGHT_M = 1100.0
MAX_LEVELS = 200.0
MAX_ROOF_LEVELS = 10.0


@dataclass(frozen=True)
class Heights:
    """A feature's underside and roof, and how many of its values could not be used."""

    min_height_m: float
    height_m: float
    source: HeightSource
    unreadable: int


def read_heights(tags: Tags) -> Heights:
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

    kind = tags.get("building", tags.get("building:part", ""))
    guess = HEIGHT_BY_TYPE_M.get(kind, DEFAULT_HEIGHT_M)
    return Heights(base, max(guess, base + LEVEL_M), "guessed", unreadable)


def is_underground(tags: Tags) -> bool:
    """Tell whether a feature lies wholly below the ground."""
    if tags.get("location") == "underground" or tags.get("underground") in {"yes", "true"}:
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
