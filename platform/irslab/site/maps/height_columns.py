"""Heights in a column of the user's own: reading it in its unit, and naming a likely one."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from statistics import median

from irslab.errors import SettingError
from irslab.site.maps import overture
from irslab.site.maps.features import Feature
from irslab.site.maps.heights import HEIGHT_KEYS, read_heights
from irslab.site.maps.layers import CRS_IN_FEET, SHAPEFILE_NAME_LENGTH
from irslab.site.maps.tag_values import parse_length_m, parse_levels
from irslab.site.options import MapOptions

_LEVELS = r"floors|flrs|stor(e?y|ie)s|levels|[eé]tage|geschoss|pisos|plantas|piani|階数|层数"
_HEIGHTS = (
    r"heigh|hgh?t|(^|[\W_])(h|ht)([\W_]|$)|h(ö|oe?)he|hoogte|hauteur|altura|altezza|korkeus|h[øö]jd|"
    r"wysok|высот|高さ|高度|높이"
)
_OTHER_MEASURES = r"^roof[:_]|^min|ground|gnd|source|:"
_BARE_NUMBER = re.compile(r"[\d.,]+")
# A floor is 2.5 to 5 m high, which is 8 to 16 ft.
_TALLEST_FLOOR_M = 7.0


def with_height_field(
    features: Sequence[Feature], options: MapOptions, path: Path
) -> Sequence[Feature]:
    """Return the features with the named column, in its unit, as their height or their levels."""
    wanted = (options.height_field or "height").strip().lower()
    present = {key for feature in features for key in feature.tags}
    key = wanted if wanted in present else wanted[:SHAPEFILE_NAME_LENGTH]
    if not (unit := options.height_unit or _unit_in_name(wanted)):
        # OSM and Overture define their own heights as metres.
        own = [
            each for each in features if not (each.element or overture.has_its_columns(each.tags))
        ]
        _refuse_feet(features if options.height_field else own, key, present, path)
    if not features or (options.height_field is None and unit in (None, "m")):
        return features
    if key not in present:
        columns = sorted(present.intersection(features[0].spellings or present) - {"feature_id"})
        raise SettingError(
            f"No building of {path} near the site has a value for {options.height_field or key}. "
            "Set scene.height_field to one of its columns: "
            f"{', '.join(_spelt(features, each) for each in columns[:30]) or 'none'}."
        )

    def converted(feature: Feature) -> Feature:
        if key not in feature.tags:
            return feature
        tags = {k: value for k, value in feature.tags.items() if k not in (key, *HEIGHT_KEYS)}
        tags["building:levels" if unit == "levels" else "height"] = feature.tags[key]
        for name in ("height", "min_height") if unit == "ft" else ():
            if _BARE_NUMBER.fullmatch(tags.get(name, "")):
                tags[name] += " ft"
        return replace(feature, tags=tags)

    return list(map(converted, features))


def height_hint(features: Sequence[Feature], options: MapOptions) -> str:
    """Return sentences on heights that may be in feet, or in a column that was not read."""
    hints = [] if options.height_field else [_ignored_columns(features)]
    stated = options.height_unit or _unit_in_name((options.height_field or "").lower())
    if not stated and any(CRS_IN_FEET in each.tags and "height" in each.tags for each in features):
        hints.append(
            "Its coordinates are in feet. If its heights are too, set scene.height_unit=ft."
        )
    return " ".join(filter(None, hints))


def _refuse_feet(features: Sequence[Feature], key: str, present: set[str], path: Path) -> None:
    """Refuse heights without a unit that, as metres, would make the floors far too tall."""
    measured = [each.tags for each in features if _BARE_NUMBER.fullmatch(each.tags.get(key, ""))]
    for column in sorted(present):
        if _unit_in_name(column) != "levels" or re.search(r"roof|min|ground|base|:.*:", column):
            continue
        read = [(parse_length_m(t[key]), parse_levels(t[column])) for t in measured if column in t]
        pairs = [(height, floors) for height, floors in read if height and floors and floors >= 1]
        # A hall has one tall floor, so buildings with more say more.
        telling = [pair for pair in pairs if pair[1] >= 2] or pairs
        if pairs and len(pairs) >= min(3, len(measured)):
            floor_m = median(height / floors for height, floors in telling)
            if floor_m > _TALLEST_FLOOR_M:
                raise SettingError(
                    f"The column {_spelt(features, key)} of {path} gives {floor_m:.0f} m a floor, "
                    "which looks like feet. Set scene.height_unit to ft, or to m if it is right."
                )


def _ignored_columns(features: Sequence[Feature]) -> str:
    """Return a sentence on the columns that seem to hold the heights that are guessed, if any."""
    names = {key for each in features for key in each.tags} - {"height", "levels"}
    names = {
        key
        for key in names
        if re.search(f"{_HEIGHTS}|{_LEVELS}", key) and not re.search(_OTHER_MEASURES, key)
    }
    guessed = [
        each.tags for each in features if names and read_heights(each.tags).source == "guessed"
    ]
    filled = Counter(
        key
        for tags in guessed
        for key in names.intersection(tags)
        if (parse_length_m(tags[key]) or 0) > 0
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


def _unit_in_name(name: str) -> str | None:
    if re.search(r"feet|(^|[\W_])ft([\W_]|$)", name):
        return "ft"
    if re.search(r"met(er|re)|[\W_]m\W?$", name):
        return "m"
    return "levels" if re.search(_LEVELS, name) and not re.search(_HEIGHTS, name) else None


def _spelt(features: Sequence[Feature], key: str) -> str:
    return features[0].spellings.get(key, key)
