"""What the name of a column in a log or a pattern file says that it holds."""

import re
from collections import defaultdict
from collections.abc import Sequence
from enum import Enum, auto
from functools import lru_cache

from irslab.errors import InputError
from irslab.tabular.cells import words
from irslab.tabular.table import Table


class Role(Enum):
    """What a column holds, going by its name."""

    PATTERN = auto()
    PATTERN_STRING = auto()
    COUNTER = auto()  # "id" or "index": the pattern's, if no other column is
    LOCATION = auto()
    DEVICE = auto()  # the location, if no other column is
    COORDINATE = auto()
    RECEIVED = auto()  # a received level for certain
    POWER = auto()  # a received level, or the transmitter's setting
    VALUE = auto()  # the reading, if no other column is
    TRANSMITTED = auto()
    OTHER = auto()  # known not to matter
    UNKNOWN = auto()


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


UNITS = _set("db dbm dbw dbfs dbuv dbμv w mw uw μw nw pw")
STATISTICS = _set("min max mean avg average median peak raw filtered smoothed corrected last")
SUMMARIES = _set(
    "min minimum max maximum mean avg average averaged median std stdev stddev sd total sum range "
    "spread best worst overall ø mittel mittelwert durchschnitt summe moyenne promedio"
)

_SETTINGS = {
    "location": "columns.location",
    "pattern": "columns.pattern",
    "reading": "columns.power",
    "frequency": "columns.frequency",
}
_FILLER = _set("id idx index no nr num number name label of in the")
_NAMES = {
    Role.PATTERN: _set(
        "pattern pat config configuration cfg conf codeword codebook code cw beam mask muster"
    ),
    Role.PATTERN_STRING: _set(
        "bits bit bitstring binary bin hex hexstring state states phase phases string list vector"
    ),
    Role.LOCATION: _set(
        "location loc position pos point spot place ort standort messpunkt lieu ubicación"
    ),
    Role.DEVICE: _set("receiver rx ue user device phone terminal node sensor room site empfänger"),
    Role.COORDINATE: _set("x y z lat latitude lon lng long longitude easting northing"),
}
_QUALIFIERS = _set("irs ris surface training test measurement meas gps rx ue receiver m cm mm deg")
_RECEIVED = _set("rsrp rssi rss rscp rxlev rxlevel rxpower rxpwr prx ssrsrp pegel empfangspegel")
_POWER = _set("power pwr level lvl signal strength leistung")
_RECEIVING = _set("rx received receive recv measured")
_VALUE = _set("value reading measurement magnitude mag amplitude gain result")
_TRANSMITTED = _set(
    "tx txpower txpwr ptx transmit transmitted transmitter source generator set setting setpoint "
    "output eirp sendeleistung"
)
_OTHER = _set(
    "time timestamp ts date datetime epoch elapsed duration seconds ms utc zeit datum rsrq sinr "
    "snr cqi ber evm quality noise std stdev sd sigma var variance error battery temp temperature "
    "humidity voltage freq frequency hz khz mhz ghz band bandwidth arfcn earfcn pci cellid cid tac "
    "lac mcc mnc operator speed altitude accuracy heading distance angle azimuth elevation "
    "attenuation att note notes comment comments remark remarks status unit units iteration scan "
    "frame repeat rep repetition run trial sweep step seq sequence count counter samples row line "
    "unnamed"
)
# "Channel" is a radio channel, but "Channel 2" may be a receiver.
_OTHER_IF_ALONE = _set("channel cell t")


@lru_cache(maxsize=4096)
def role_of(name: str) -> Role:
    """Return the role that a name suggests, in any case and spacing and with any unit."""
    parts = words(name)
    core = set(parts) - UNITS
    levelled = core != set(parts)
    if not levelled:
        # "patternid" and "PATTERN ID" are the same name.
        stems = {re.sub(r"(?<=\w{2})(id|idx|index|name|number)$", "", w) for w in core - _FILLER}
        for role in (Role.PATTERN, Role.LOCATION, Role.COORDINATE, Role.DEVICE):
            own = _NAMES[role] | (_NAMES[Role.LOCATION] if role is Role.COORDINATE else set())
            if stems & _NAMES[role] and stems <= own | _QUALIFIERS:
                return role
        spelt = _NAMES[Role.PATTERN_STRING]
        if stems & spelt and stems <= spelt | _NAMES[Role.PATTERN] | _QUALIFIERS:
            return Role.PATTERN_STRING
        if core and core <= _FILLER:
            return Role.COUNTER
    core |= {re.sub(r"dbm?$", "", word) for word in core}
    if core & _TRANSMITTED:
        return Role.TRANSMITTED
    if core & _RECEIVED and not core & {"std", "stdev", "sd", "var", "variance", "count", "unit"}:
        return Role.RECEIVED
    if core & _OTHER or (not levelled and core and core - _FILLER <= _OTHER_IF_ALONE):
        return Role.OTHER
    if (core & _POWER and core & _RECEIVING) or {"signal", "strength"} <= core:
        return Role.RECEIVED
    if core & _POWER:
        return Role.POWER
    if core & _VALUE or (levelled and not core):
        return Role.VALUE
    remark = re.search(r"(?<=.)[\[(]", name)
    return role_of(name[: remark.start()]) if remark and not levelled else Role.UNKNOWN


def is_column_name(name: str) -> bool:
    """Return whether a cell reads as a column's name, not as a title or a label like "rx 2"."""
    return len(name) <= 40 and ":" not in name and role_of(name) is not Role.UNKNOWN


def quantity_of(name: str) -> frozenset[str]:
    """Return the words that say what is measured, without those that say where."""
    return frozenset(words(name)) & (_RECEIVED | _POWER | _VALUE)


def is_summary(name: str) -> bool:
    """Return whether a name like "Average" or "Max RSRP (dBm)" sums up other columns."""
    rest = set(words(name)) - quantity_of(name) - UNITS - {"of", "all", "rx", "dev"}
    return bool(rest) and rest <= SUMMARIES


def numbered_columns(names: Sequence[str]) -> list[dict[tuple[int, ...], int]]:
    """Return the families of columns like e0, e1, … or r1c1, r1c2, …, the largest first.

    Each maps the numbers in a name to its column. Only the first of two equal names is kept.
    """
    families: dict[tuple[str, ...], dict[tuple[int, ...], int]] = defaultdict(dict)
    for column, name in enumerate(names):
        parts = words(name)
        numbers = tuple(int(part) for part in parts if part.isdecimal() and len(part) < 10)
        if len(numbers) in (1, 2, 3):
            stem = tuple("#" if part.isdecimal() else part for part in parts)
            families[stem].setdefault(numbers, column)
    return sorted(families.values(), key=len, reverse=True)


def column_choice_error(table: Table, thing: str, candidates: Sequence[int]) -> InputError:
    """Return the error for a location, pattern or reading that is in no column, or in several."""
    setting = _SETTINGS[thing]
    way = "name" if table.has_header else "number"
    if not candidates:
        return InputError(
            f"{table.path} has no column that is clearly the {thing}; it has "
            f"{table.titles(table.columns)}. Set {setting} to the right one's {way}."
        )
    more = {
        "reading": ", or to a list if each is a receiver",
        "location": ", to a list, or to none",
        "frequency": ", or to none",
        "pattern": f", or irs.panels={len(candidates)} if each is for a panel of its own",
    }
    return InputError(
        f"{table.path} could have the {thing} in {table.titles(sorted(candidates))}. "
        f"Set {setting} to the right one's {way}{more[thing]}."
    )
