"""Heights in a column of the user's own: reading it in its unit, and naming a likely one."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from statistics import median

from irslab.errors import SettingError
from irslab.site.maps.columns import SHAPEFILE_NAME_LENGTH
from irslab.site.maps.extract import Extract, Tags
from irslab.site.maps.heights import HEIGHT_KEYS, read_heights
from irslab.site.maps.tag_values import parse_length_m, parse_levels
from irslab.site.options import MapOptions

_LEVELS = (
    r"floors|flrs|stor(e?y|ie)s|levels|[eé]tage|geschoss|pisos|plantas|piani|階数|层数|"
    r"^(n|no|nb|num)[\W_]*(floor|flr|store?y|level)|(floor|store?y|level)[\W_]*(count|cnt)"
)
_HEIGHTS = (
    r"heigh|hgh?t|(^|[\W_])(h|ht)([\W_]|$)|h(ö|oe?)he|hoogte|hauteur|altura|altezza|korkeus|h[øö]jd|"
    r"wysok|высот|高さ|高度|높이"
)
_OTHER_MEASURES = r"^roof[:_]|^min|ground|gnd|source|:"
_BARE_NUMBER = re.compile(r"[\d.,]+")
# A floor is 2.5 to 5 m high, which is 8 to 16 ft.
_TALLEST_FLOOR_M = 7.0


def apply_height_field(extract: Extract, options: MapOptions, path: Path) -> None:
    """Make the named column, in its unit, the features' height or their levels."""
    wanted = (options.height_field or "height").strip().lower()
    present = {key for each in extract.features for key in each.tags}
    key = wanted if wanted in present else wanted[:SHAPEFILE_NAME_LENGTH]
    rows = [each.tags for each in extract.features if key in each.tags]
    unit = options.height_unit or _unit_in_name(wanted)
    # OSM and Overture define their own heights as metres.
    in_metres = extract.source == "overture" or all(each.element for each in extract.features)
    in_doubt = not unit and (options.height_field or not in_metres)
    if in_doubt and (floor_m := _floor_m(rows, key, present)) > _TALLEST_FLOOR_M:
        raise SettingError(
            f"The column {extract.spellings.get(key, key)} of {path} gives {floor_m:.0f} m a "
            "floor, which looks like feet. Set scene.height_unit to ft, or to m if it is right."
        )
    if options.height_field is None and unit in (None, "m"):
        return
    if present and not rows:
        columns = [extract.spellings.get(key, key) for key in sorted(present - {"feature_id"})]
        raise SettingError(
            f"No building of {path} near the site has a value for {options.height_field or key}. "
            f"Set scene.height_field to one of its columns: {', '.join(columns[:30]) or 'none'}."
        )
    if unit != "levels":
        rows += [each.tags for each in extract.woods if key in each.tags]
    for tags in rows:
        value = tags.pop(key)
        for other in HEIGHT_KEYS:
            tags.pop(other, None)
        tags["building:levels" if unit == "levels" else "height"] = value
        for name in ("height", "min_height") if unit == "ft" else ():
            if _BARE_NUMBER.fullmatch(tags.get(name, "")):
                tags[name] += " ft"


def height_hint(extract: Extract, options: MapOptions) -> str:
    """Return sentences on heights that may be in feet, or in a column that was not read."""
    tagged, hints = [each.tags for each in extract.features], []
    if not options.height_field and (likely := _likely_columns(tagged)):
        first, *others = (extract.spellings.get(key, key) for key in likely)
        hints.append(
            f"The column {first}{''.join(f' (or {other})' for other in others[:3])} may hold "
            f"heights, but is ignored. To use it, set scene.height_field={first}."
        )
    stated = options.height_unit or _unit_in_name((options.height_field or "").lower())
    if extract.in_feet and not stated and any("height" in tags for tags in tagged):
        hints.append(
            "Its coordinates are in feet. If its heights are too, set scene.height_unit=ft."
        )
    return " ".join(hints)


def _floor_m(rows: Sequence[Tags], key: str, columns: set[str]) -> float:
    """Return how high a floor is if the heights without a unit are metres; 0 if nothing tells."""
    measured, floors_m = [tags for tags in rows if _BARE_NUMBER.fullmatch(tags[key])], [0.0]
    for column in columns:
        if _unit_in_name(column) != "levels" or re.search(r"roof|min|ground|base|:.*:", column):
            continue
        read = [(parse_length_m(t[key]), parse_levels(t[column])) for t in measured if column in t]
        pairs = [(height, floors) for height, floors in read if height and floors and floors >= 1]
        # A hall has one tall floor, so buildings with more say more.
        telling = [pair for pair in pairs if pair[1] >= 2] or pairs
        if pairs and len(pairs) >= min(3, len(measured)):
            floors_m.append(median(height / floors for height, floors in telling))
    return max(floors_m)


def _likely_columns(tagged: Sequence[Tags]) -> list[str]:
    """Return the columns, named like heights, that would give most of those that are guessed."""
    names = {
        key
        for key in {key for tags in tagged for key in tags} - {"height", "levels"}
        if re.search(f"{_HEIGHTS}|{_LEVELS}", key) and not re.search(_OTHER_MEASURES, key)
    }
    guessed = [tags for tags in tagged if names and read_heights(tags).source == "guessed"]
    filled = Counter(
        key for tags in guessed for key in names & set(tags) if (parse_length_m(tags[key]) or 0) > 0
    )
    likely = (key for key, count in filled.items() if 2 * count >= len(guessed))
    return sorted(likely, key=lambda key: (_unit_in_name(key) == "levels", key))


def _unit_in_name(name: str) -> str | None:
    if re.search(r"feet|(^|[\W_])ft([\W_]|$)", name):
        return "ft"
    if re.search(r"met(er|re)|[\W_]m\W?$", name):
        return "m"
    return "levels" if re.search(_LEVELS, name) and not re.search(_HEIGHTS, name) else None
