"""What a column or a variable holds, going by its name alone."""

import re
from enum import Enum, auto
from functools import lru_cache

from irslab.text import name_key, words


class Role(Enum):
    """What a name says."""

    PATTERN = auto()  # its id, or the pattern itself
    STRING = auto()  # the pattern, spelt out
    ELEMENT = auto()  # one element's state
    ID = auto()  # "id" or "name": a pattern's in a file of patterns, and anything in a log
    LOCATION = auto()
    DEVICE = auto()
    COORDINATE = auto()
    FREQUENCY = auto()
    DATE = auto()
    TIME = auto()
    RECEIVED = auto()  # a received level for certain
    POWER = auto()  # a received level, or the transmitter's setting
    VALUE = auto()  # the reading, if no other column is
    TRANSMITTED = auto()
    OTHER = auto()  # known not to matter
    UNKNOWN = auto()


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


UNITS = _set("db dbm dbw dbfs dbuv dbμv w mw uw μw nw pw")
SUMMARIES = _set(
    "min minimum max maximum mean avg average averaged median std stdev stddev sd total sum range "
    "spread best worst overall ø mittel mittelwert durchschnitt summe moyenne promedio"
)

# These must match a whole name. "Sweep time" and "dwell time" are settings, and no times.
_WHOLE_NAMES = {
    Role.ELEMENT: r"(p\d+)?((e|el|elem|element)\d+|(r|row)\d+(c|col)\d+|(c|col)\d+(r|row)\d+)",
    Role.PATTERN: r"(irs|ris|surface|board)\d+",
    Role.FREQUENCY: r"(carrier|center|centre|rf|tx|rx|cw|dl|signal|test)?"
    r"((freq|frequency|frequenz|fréquence|frecuencia|carrier|fc)(in)?([kmg]?hz)?|f?[kmg]?hz)",
    Role.DATE: r"(date|datum|day|fecha)(utc|[dmy]+)?",
    Role.TIME: r"(unix|posix|utc|iso|gps|local|system|pc|host|wall|log|measurement|rel|relative)?"
    r"(date|time|stamp|ts|epoch|elapsed|uptime|clock|utc|zeit|uhrzeit|stempel|heure|hora){1,3}"
    r"(iso\d*|unix|local|ofday|[hms]+f*|in)?([mμun]?s|[a-z]*sec(ond)?s?|min(utes)?|h|hours)?"
    r"|t([mμun]?s|m?sec|min)|(milli)?seconds|millis",
}
# One word of these must be in the name, and its other words must be among `_QUALIFIERS`.
_KEY_WORDS = {
    Role.PATTERN: _set(
        "pattern pat config configuration cfg conf codeword codebook book code cw beam mask muster "
        "panel"
    ),
    Role.STRING: _set("bit bitstring binary bin hex hexstring state phase string list vector"),
    Role.LOCATION: _set("location loc position pos point spot place ort standort messpunkt lieu"),
    Role.COORDINATE: _set("x y z lat latitude lon lng long longitude easting northing"),
    Role.DEVICE: _set("receiver rx ue user device phone terminal node sensor room site empfänger"),
}
_FILLERS = _set("id ids idx index no nr num number name names label labels of in the")
_QUALIFIERS = _set(
    "irs ris surface training test measurement meas gps rx ue receiver m cm mm deg degrees "
    "first second third fourth left right upper lower"
)
_RECEIVED = _set("rsrp rssi rss rscp rxlev rxlevel rxpower rxpwr prx ssrsrp pegel empfangspegel")
_POWER = _set("power pwr level lvl signal strength leistung")
_VALUE = _set("value reading measurement magnitude mag amplitude gain result")
_TRANSMITTED = _set(
    "tx txpower txpwr ptx transmit transmitted transmitter source generator set setting setpoint "
    "output eirp sendeleistung"
)
_OTHER = _set(
    "time duration seconds ms rsrq sinr snr cqi ber evm quality noise std stdev sd sigma var "
    "variance error battery temp temperature humidity voltage freq frequency hz khz mhz ghz band "
    "bandwidth arfcn earfcn pci cellid cid tac lac mcc mnc operator speed altitude accuracy "
    "heading distance angle azimuth elevation deg attenuation att note notes comment comments "
    "remark remarks status unit units iteration scan frame repeat rep repetition run trial sweep "
    "step seq sequence count counter samples row line unnamed"
)
# "Channel" is a radio channel, but "Channel 2" may be a receiver.
_OTHER_IF_ALONE = _set("channel cell t")


@lru_cache(maxsize=4096)
def role_of(name: str) -> Role:
    """Return the role that a name states, in any case and spacing and with any unit."""
    for role, pattern in _WHOLE_NAMES.items():
        if re.fullmatch(pattern, name_key(name[:60])):
            return role
    core = set(words(name)) - UNITS
    has_unit = core != set(words(name))
    if not has_unit and (label := _label_role(core)):
        return label
    core |= {re.sub(r"dbm?$", "", word) for word in core}
    if core & _TRANSMITTED:
        return Role.TRANSMITTED
    if core & _RECEIVED and not core & {"std", "stdev", "sd", "var", "variance", "count", "unit"}:
        return Role.RECEIVED
    if core & _OTHER or (not has_unit and core and core - _FILLERS <= _OTHER_IF_ALONE):
        return Role.OTHER
    if core & _POWER:
        received = core & {"rx", "received", "receive", "recv", "measured", "strength"}
        return Role.RECEIVED if received else Role.POWER
    if core & _VALUE or (has_unit and not core):
        return Role.VALUE
    remark = re.search(r"(?<=.)[\[(]", name)
    return role_of(name[: remark.start()]) if remark and not has_unit else Role.UNKNOWN


def _label_role(core: set[str]) -> Role | None:
    """Return the role of a name that is not of a level."""
    # "patternid", "patterns" and "PATTERN ID" are the same name.
    stems = {
        word
        if word in _QUALIFIERS
        else re.sub(r"(?<=\w{3})(id|idx|index|name|number|s)$", "", word)
        for word in core - _FILLERS
    }
    companions = {
        # A number tells panels apart, but makes a label of "room 2".
        Role.PATTERN: {
            s for s in stems if s.isdecimal() and stems & {"pattern", "panel", "config"}
        },
        Role.STRING: _KEY_WORDS[Role.PATTERN],
        Role.COORDINATE: _KEY_WORDS[Role.LOCATION],
    }
    for role, own in _KEY_WORDS.items():
        if stems & own and stems <= own | _QUALIFIERS | companions.get(role, set()):
            return role
    return Role.ID if core and core <= _FILLERS else None


def is_known(name: str) -> bool:
    """Return whether a cell is a column's name, and not a title or a label such as "rx 2"."""
    return len(name) <= 40 and ":" not in name and role_of(name) is not Role.UNKNOWN


def has_unit(name: str) -> bool:
    """Return whether a name holds a unit of power."""
    return not UNITS.isdisjoint(words(name))


def is_summary(name: str) -> bool:
    """Return whether a name like "Average" or "Max RSRP (dBm)" sums up other columns."""
    rest = set(_place_words(name)) - {"of", "all", "rx", "dev"}
    return bool(rest) and rest <= SUMMARIES


def are_receivers(names: list[str]) -> bool:
    """Return whether names like "RSRP hall" and "RSRP desk" are one quantity at several places."""
    variants = SUMMARIES | _set(
        "peak raw filtered smoothed corrected last ss csi nr lte serving neighbour neighbor index"
    )
    quantities = {(role_of(n), frozenset(words(n)) & (_RECEIVED | _POWER | _VALUE)) for n in names}
    places = {tuple(w for w in _place_words(name) if w not in variants) for name in names}
    return len(quantities) == 1 and len(places - {()}) == len(names)


def _place_words(name: str) -> list[str]:
    return [word for word in words(name) if word not in _RECEIVED | _POWER | _VALUE | UNITS]
