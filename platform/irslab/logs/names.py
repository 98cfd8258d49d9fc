"""What a column or a variable holds, going by its name alone."""

import re
from functools import lru_cache

from irslab.text import words

UNITS = {"db", "dbm", "dbw", "dbfs", "dbuv", "dbμv", "w", "mw", "uw", "μw", "nw", "pw"}

_WHOSE = (
    "(irs|ris|surface|training|test|measurement|meas|gps|rx|ue|receiver"
    "|first|second|third|fourth|left|right|upper|lower)*"
)
_ID = "(id|idx|index|no|nr|num|number|name|label)"
_PATTERN = (
    r"((pattern|panel|config)\d{0,2}"
    "|configuration|conf|cfg|pat|code(word|book)?|cw|beam|mask)"
)
_PLACE = "(location|loc|position|pos|point|spot|place|ort|standort|messpunkt|lieu)"
_HZ = "[kmg]?hz"

# These match a whole name, without its case, blanks and punctuation.
_NAMES = {
    "element": r"(p\d+)?((e|el|elem|element)\d+|(r|row)\d+(c|col)\d+|(c|col)\d+(r|row)\d+)",
    "pattern": rf"{_WHOSE}\d?({_PATTERN}+|muster){_WHOSE}({_ID}\d?)?s?|state{_ID}"
    r"|(irs|ris|surface|board)\d+",
    "string": rf"{_WHOSE}{_PATTERN}*((bit|binary|bin|hex|state|phase|string|list|vector)s?)+"
    rf"{_PATTERN}?(deg|degrees)?",
    "id": rf"{_ID}+s?",
    "location": rf"{_WHOSE}{_PLACE}+{_ID}?s?([cm]?m|deg)?",
    "coordinate": rf"{_WHOSE}{_PLACE}?([xyz]|lat|latitude|lon|lng|long|longitude|easting|northing)"
    rf"{_PLACE}?([cm]?m|deg|degrees)?",
    "device": rf"{_WHOSE}(receiver|rx|ue|user|device|phone|terminal|node|sensor|room|site"
    rf"|empfänger)+{_ID}?s?",
    "frequency": r"(carrier|center|centre|rf|tx|rx|cw|dl|signal|test)?"
    rf"((freq|frequency|frequenz|fréquence|frecuencia|carrier|fc)(in)?({_HZ})?|f?{_HZ})",
    "date": r"(date|datum|day|fecha)(utc|[dmy]+)?",
    "time": r"(unix|posix|utc|iso|gps|local|system|pc|host|wall|log|measurement|rel|relative)?"
    r"(date|time|stamp|ts|epoch|elapsed|uptime|clock|utc|zeit|uhrzeit|stempel|heure|hora){1,3}"
    r"(iso\d*|unix|local|ofday|[hms]+f*|in)?([mμun]?s|[a-z]*sec(ond)?s?|min(utes)?|h|hours)?"
    r"|t([mμun]?s|m?sec|min)|(milli)?seconds|millis",
    "other": rf"(channel|cell|t){_ID}?",
}
# These match some words of a name. The first that does decides: "Tx power" is no reading.
_WORDS = {
    "transmitted": "tx ?(power|pwr)?|ptx|transmit(ted|ter)?|source|generator|set(ting|point)?"
    "|output|eirp|sendeleistung",
    "spread": "std|stdev|sd|sigma|var|variance|count|units?",
    "received": "(ss)?rsrp|rssi?|rscp|prx|(empfangs)?pegel|strength"
    "|(rx|received?|recv|measured) ?(power|pwr|lev|level|signal)|power (rx|received)",
    "other": f"time|duration|seconds|ms|rsrq|sinr|snr|cqi|ber|evm|quality|noise|error|battery|{_HZ}"
    "|temp(erature)?|humidity|voltage|freq(uency)?|band(width)?|e?arfcn|pci|cellid|cid|[tl]ac|m[cn]c"
    "|operator|speed|altitude|accuracy|heading|distance|angle|azimuth|elevation|deg|att(enuation)?"
    "|notes?|comments?|remarks?|status|iteration|scan|frame|rep(eat|etition)?|run|trial|sweep|step"
    "|seq(uence)?|counter|samples|row|line|unnamed",
    # These may be a received level, or the transmitter's setting.
    "power": "power|pwr|level|lvl|signal|leistung",
    "value": r"value|reading|measurement|mag(nitude)?|amplitude|gain|result|^(dbm?|m?w)$",
}
_SUMMARY = (
    "min(imum)?|max(imum)?|mean|avg|averaged?|median|std(d?ev)?|sd|total|sum|range|spread|best"
    "|worst|overall|ø|mittel(wert)?|durchschnitt|summe|moyenne|promedio"
)
_VARIANT = "peak|raw|filtered|smoothed|corrected|last|ss|csi|nr|lte|serving|neighbou?r|index"


@lru_cache(maxsize=4096)
def role_of(name: str) -> str:
    """Return the key of `_NAMES` or `_WORDS` that a name falls under, or "" if it is unknown."""
    parts = words(name[:60])
    for role, pattern in _NAMES.items():
        if re.fullmatch(pattern, "".join(parts)):
            return role
    for role, pattern in _WORDS.items():
        if re.search(rf"\b({pattern})(dbm?)?\b", " ".join(parts)):
            return role
    remark = re.search(r"(?<=.)[\[(]", name)
    return role_of(name[: remark.start()]) if remark and UNITS.isdisjoint(parts) else ""


def is_known(name: str) -> bool:
    """Return whether a cell is a column's name, and not a title or a label such as "rx 2"."""
    return len(name) <= 40 and ":" not in name and role_of(name) != ""


def is_summary(name: str) -> bool:
    """Return whether a name like "Average" or "Max RSRP (dBm)" sums up other columns."""
    rest = [word for word in _split(name)[1] if word not in ("of", "all", "rx", "dev")]
    return bool(rest) and all(re.fullmatch(_SUMMARY, word) for word in rest)


def are_receivers(names: list[str]) -> bool:
    """Return whether names like "RSRP hall" and "RSRP desk" are one quantity at several places."""
    quantities, rests = zip(*map(_split, names), strict=True)
    places = {tuple(w for w in r if not re.fullmatch(f"{_SUMMARY}|{_VARIANT}", w)) for r in rests}
    return len(set(quantities)) == 1 and len(places - {()}) == len(names)


def _split(name: str) -> tuple[frozenset[str], list[str]]:
    """Return the words of a name that say which level it is, and the others but for its unit."""
    parts = [word for word in words(name) if word not in UNITS]
    quantity = frozenset(word for word in parts if role_of(word) in ("received", "power", "value"))
    return quantity, [word for word in parts if word not in quantity]
