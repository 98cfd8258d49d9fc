"""The columns of Overture Maps' buildings, as OSM tags."""

from collections.abc import Sequence

from irslab.site.maps.features import Tags, has_tag
from irslab.site.maps.heights import LEVEL_M, read_heights

_OTHER_TYPES = {"infrastructure", "land", "land_cover", "land_use", "water", "division_area"}


def has_its_columns(tags: Tags) -> bool:
    """Tell whether a feature has columns that only Overture's buildings have."""
    typed = tags.get("type") == "building_part" or ("subtype" in tags and "class" in tags)
    return typed or "has_parts" in tags


def translate(rows: Sequence[dict[str, str]]) -> None:
    """Give each row its `building` or `building:part` tag, and its height above the ground."""
    by_id = {tags["id"]: tags for tags in rows if "id" in tags}
    for tags in rows:
        # In Overture this is the order of drawing; in OSM a negative one is a cellar.
        tags.pop("level", None)
        whole = by_id.get(tags.get("building_id", ""), tags)
        if tags.get("type") in _OTHER_TYPES:
            tags["building"] = "no"
        elif tags.get("type") == "building_part" or whole is not tags:
            tags["building:part"] = "yes"
        elif has_tag(tags, "class"):
            tags["building"] = tags["class"]
        _count_from_the_ground(tags, {} if whole is tags else whole)


def _count_from_the_ground(tags: dict[str, str], whole: Tags) -> None:
    """Add the height of a raised feature's underside to its own.

    The schema measures `height` from a feature's lowest point to its highest. Rows that were
    copied from OSM count from the ground, which shows when the sum would top the whole building.
    """
    base_m = read_heights(tags).min_height_m
    if not base_m:
        return
    own = read_heights({key: value for key, value in tags.items() if "min_" not in key})
    building, top_m = read_heights(whole), base_m + own.height_m
    too_high = building.source != "guessed" and top_m > building.height_m + LEVEL_M / 2
    if own.source == "guessed" or (too_high and own.height_m > base_m):
        return
    if own.source == "tagged":
        tags["height"] = f"{top_m:.3f}"
    else:
        tags["building:levels"] = f"{top_m / LEVEL_M:.3f}"
