"""Heights in a column of the user's own: reading the one that is named, and naming a likely one."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from irslab.errors import SettingError
from irslab.site.features import Feature
from irslab.site.heights import HEIGHT_KEYS, read_heights
from irslab.site.options import MapOptions
from irslab.site.properties import SHAPEFILE_NAME_LENGTH
from irslab.site.tag_values import parse_length_m

_LEVELS = r"floors|flrs|stor(e?y|ie)s|levels|[eé]tage|geschoss|pisos|plantas|piani|階数|层数"
_HEIGHTS = (
    r"heigh|hgh?t|(^|[\W_])(h|ht)([\W_]|$)|h(ö|oe?)he|hoogte|hauteur|altura|altezza|korkeus|h[øö]jd|"
    r"wysok|высот|高さ|高度|높이"
)
_FEET = r"feet|(^|[\W_])ft([\W_]|$)"
_OTHER_MEASURES = r"^roof[:_]|^min|ground|gnd|source|:"


def with_height_field(
    features: Sequence[Feature], options: MapOptions, path: Path
) -> list[Feature]:
    """Return the features with the named column, in its unit, as their height or their levels."""
    if not features or (options.height_field is None and options.height_unit in (None, "m")):
        return list(features)
    wanted = (options.height_field or "height").strip().lower()
    present = {key for feature in features for key in feature.tags}
    key = wanted if wanted in present else wanted[:SHAPEFILE_NAME_LENGTH]
    if key not in present:
        columns = ", ".join(_spelt(features, each) for each in sorted(present)[:30]) or "none"
        raise SettingError(
            f"No building of {path} near the site has a value for {options.height_field or key}. "
            f"Set scene.height_field to one of its columns: {columns}."
        )
    unit = options.height_unit or _unit_in_name(wanted)

    def converted(feature: Feature) -> Feature:
        tags = dict(feature.tags)
        if key in tags:
            value = tags.pop(key)
            for other in HEIGHT_KEYS:
                tags.pop(other, None)
            tags["building:levels" if unit == "levels" else "height"] = value
        for name in ("height", "min_height") if unit == "ft" and key in feature.tags else ():
            if re.fullmatch(r"[\d.,]+", tags.get(name, "")):
                tags[name] += " ft"
        return replace(feature, tags=tags)

    return list(map(converted, features))


def ignored_height_columns(features: Sequence[Feature]) -> str:
    """Return a sentence on the columns that seem to hold the heights that are guessed, if any."""
    guessed = [each for each in features if read_heights(each.tags).source == "guessed"]
    names = {key for each in guessed for key in each.tags}
    names = {key for key in names if re.search(f"{_HEIGHTS}|{_LEVELS}", key)} - {"height", "levels"}
    filled = Counter(
        key
        for each in guessed
        for key in names.intersection(each.tags)
        if not re.search(_OTHER_MEASURES, key) and (parse_length_m(each.tags[key]) or 0) > 0
    )
    likely = sorted(
        (key for key, count in filled.items() if 2 * count >= len(guessed)),
        key=lambda key: (_unit_in_name(key) == "levels", key),
    )
    if not likely:
        return ""
    first, *others = (_spelt(features, key) for key in likely)
    return (
        f"The column {first}{''.join(f' (or {other})' for other in others[:3])} may hold heights, "
        f"but is ignored. To use it, set scene.height_field={first}."
    )


def _unit_in_name(name: str) -> str:
    if re.search(_FEET, name):
        return "ft"
    return "levels" if re.search(_LEVELS, name) and not re.search(_HEIGHTS, name) else "m"


def _spelt(features: Sequence[Feature], key: str) -> str:
    return next((each.spellings[key] for each in features if key in each.spellings), key)
