"""Lengths and level counts, as mappers type them."""

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache

FOOT_M = 0.3048
INCH_M = 0.0254

_NUMBER = r"(?:\d+(?:[.,]\d+)*\.?|[.,]\d+)(?:e[+-]?\d{1,2})?"
_METRES = r"m|ms|mt|mts|mtrs?|m[eè]t(?:er|re|ro)s?|metri|metern|м|метр\w*|米|メートル|م"
_FEET = r"'|ft|feet|foot"
_INCHES = r"\"|in|inch|inches"
_UNITS_M = {_METRES: 1.0, _FEET: FOOT_M, _INCHES: INCH_M, "cm": 0.01, "mm": 0.001}
_LEVEL_WORDS = r"f|fl|floors?|levels?|stor(?:e?ys?|ies)|[eé]tages?|pisos?|эт\w*|层|層|階|층"
_APPROXIMATELY = r"[~≈<>≤≥=+]+|(?:approximately|approx|about|around|circa|ca|c|est|max|up to)\.?"
_TO_PLAIN_PUNCTUATION = str.maketrans("’‘´`′”“″–—−٫", "'''''\"\"\"---.")
_MAX_CHARACTERS = 255  # OSM's own limit


@lru_cache(maxsize=4096)
def parse_length_m(text: str) -> float | None:
    """Return a length in metres, the greatest of a list or range, or None if it is unreadable."""
    items = _items(text)
    # In "30-40 ft" the unit is written once for both numbers.
    unit = re.sub(r"^[-\d.,\s]*", "", items[-1])
    shared = unit if any(re.fullmatch(names, unit) for names in _UNITS_M) else ""
    return _greatest([i + shared if re.fullmatch(_NUMBER, i) else i for i in items], _length_m)


@lru_cache(maxsize=4096)
def parse_levels(text: str) -> float | None:
    """Return a number of levels, the greatest of a list or range, or None if it is unreadable."""
    return _greatest(_items(text), _levels)


def _items(text: str) -> list[str]:
    """Split a list or range into plain lower-case values."""
    if len(text) > _MAX_CHARACTERS:
        return [""]
    text = unicodedata.normalize("NFKC", text.translate(_TO_PLAIN_PUNCTUATION))
    text = text.lower().replace("''", '"')
    text = re.sub(r"\([^)]*\)", "", text)
    # The dash of 12'-6" joins feet to inches; it is no range.
    text = re.sub(r"'\s*-\s*(?=[\d.]+\s*\")", "'", text)
    if re.fullmatch(r"\s*-?\d{1,2}(,-?\d{1,2}){2,}\s*", text):
        text = text.replace(",", ";")
    items = re.split(r"[;|/]|,\s+|\.\.+|\s(?:to|or)\s|(?<=[\d'\"mt])\s*[-~]\s*(?=\d)", text)
    items = [
        re.sub(rf"^(?:{_APPROXIMATELY})\s*", "", item.strip()).rstrip("?+. ") for item in items
    ]
    return [item for item in items if item] or [""]


def _greatest(items: list[str], parse: Callable[[str], float | None]) -> float | None:
    values = []
    for item in items:
        value = parse(item.removeprefix("-"))
        if value is None:
            return None
        values.append(-value if item.startswith("-") else value)
    return max(values)


def _length_m(text: str) -> float | None:
    if both := re.fullmatch(rf"(\d+)\s*(?:{_FEET})\.?\s*(\d+(?:\.\d+)?)\s*(?:{_INCHES})?", text):
        return float(both[1]) * FOOT_M + float(both[2]) * INCH_M
    if match := re.fullmatch(rf"({_NUMBER})\s*(\D*)", text):
        for names, unit_m in _UNITS_M.items():
            if re.fullmatch(names, match[2] or "m"):
                # No building is 1,454 m high, but one is 1,454 ft.
                number = _number(match[1], thousands=unit_m < 1)
                return None if number is None else number * unit_m
    return None


def _levels(text: str) -> float | None:
    # "G+4", "R+4" and "P+4" count the ground floor apart; "4+1" counts the attic apart.
    if total := re.fullmatch(r"(g|gf|r|rdc|p|pb|\d+)\s*\+\s*(\d+)", text):
        return (float(total[1]) if total[1].isdecimal() else 1) + float(total[2])
    match = re.fullmatch(rf"({_NUMBER})[\s-]*(?:{_LEVEL_WORDS})?", text)
    return _number(match[1], thousands=False) if match else None


def _number(text: str, *, thousands: bool) -> float | None:
    if thousands and re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?", text):
        text = text.replace(",", "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None
