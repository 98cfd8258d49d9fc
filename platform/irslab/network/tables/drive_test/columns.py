"""Which columns of a drive test are read: those that the user gives, or those of known names."""

import re
from dataclasses import asdict, dataclass
from typing import Annotated, Any

from irslab.arguments import Checked, With, check
from irslab.errors import InputError, SettingError
from irslab.network.tables.drive_test.levels import unit_remedy
from irslab.tables import TableFile
from irslab.tables.named import spelt
from irslab.tables.positions import POSITION_SPELLINGS
from irslab.text import name_key, words

_SERVING = "(serving(cell)?)?(lte|nr|[45]g)?"
role_of = spelt(
    {
        "lat": POSITION_SPELLINGS["lat"],
        "lon": POSITION_SPELLINGS["lon"],
        "rsrp": f"{_SERVING}(ssb?)?rsrp((in)?dbm)?",
        "sector": "sector(id|name)?|cell(name)?",
        "pci": f"{_SERVING}(pci|psc|physicalcell(id|identity))",
        "cell_id": f"{_SERVING}((raw)?cell(id|identity)|cid|[en]?ci)",
        "device": "(device|phone|ue|terminal|handset)(id|name|model)?|model|imei",
        "technology": "network(mode|tech|technology|type)?|(radio)?(tech|technology)|rat|system",
        "channel": "(dl)?(e|nr)?arfcn|node|[eg]n(ode)?b(id)?",
        "time": "(gps|utc|local|system|sys)?(date)?(time|timestamp)(utc|ms|s)?",
    }
)
# Words of a name that is not known, but that a refusal can suggest.
_HINTS = {
    "lat": r"\blat(itude)?\b",
    "lon": r"\b(lon|lng|longitude)\b",
    "rsrp": r"rsrp|^asu$|^(rx |signal )?(level|strength)\b",
    "sector": r"\bpci\b|\bcell (id|identity|name)\b|\bsector\b",
}
IDS = ("sector", "pci", "cell_id")


def _name_or_number(setting: str, value: Any) -> str | int:
    return value if isinstance(value, str) else check(setting, value, int)


_Column = Annotated[str | int, With(_name_or_number)]


@dataclass(frozen=True)
class DriveTestColumns(Checked, prefix="network.columns."):
    """The columns of a drive test whose names are not known. Each is a name, or a number from 1.

    Attributes:
        lat: Where the latitude is.
        lon: Where the longitude is.
        sector: Where the sector's name is, as the list of sectors has it.
        rsrp: Where the RSRP is, in dBm.
        device: Where the phone's name is.
    """

    lat: _Column | None = None
    lon: _Column | None = None
    sector: _Column | None = None
    rsrp: _Column | None = None
    device: _Column | None = None

    @property
    def given(self) -> dict[str, str | int]:
        """The columns that are set."""
        return {role: name for role, name in asdict(self).items() if name is not None}

    def is_name(self, cell: str) -> bool:
        """Return whether a cell shows that its row is the header."""
        given = [name_key(name) for name in map(str, self.given.values()) if not name.isdecimal()]
        return bool(role_of(cell)) or name_key(cell) in given


def choose_columns(file: TableFile, columns: DriveTestColumns) -> dict[int, str]:
    """Return the role of each column to read, by its place from 0. Only lat and lon are single."""
    given = {
        file.find(name, f"network.columns.{role}"): role for role, name in columns.given.items()
    }
    if len(given) < len(columns.given):
        raise SettingError("The network.columns.* settings name a column twice. Give each its own.")
    settled = {*columns.given, *(IDS if "sector" in columns.given else ())}
    known = {place: role_of(file.names[place]) for place in file.columns}
    roles = {place: role for place, role in known.items() if role and role not in settled} | given
    if "rsrp" not in roles.values() and "technology" in roles.values():
        # G-NetTrack's Level is RSRP in the rows that it marks as 4G or 5G.
        roles |= {k: "rsrp" for k in file.columns if name_key(file.names[k]) == "level"}
    for place in [k for k in roles if roles[k] == "rsrp"] or _hinted(file, "rsrp")[:1]:
        if remedy := unit_remedy(file.names[place]):
            raise InputError(f"{file.path} has its levels in {file.titles(place)}. {remedy}")
    found = list(roles.values())
    lacking = [role for role in ("lat", "lon") if found.count(role) != 1]
    if "rsrp" not in found:
        lacking.append("rsrp")
    if set(found).isdisjoint(IDS) and (lacking or _hinted(file, "sector")):
        lacking.append("sector")
    if lacking:
        raise ask_for(file, lacking)
    return roles


def ask_for(file: TableFile, roles: list[str]) -> InputError:
    """Return the error for columns that their names do not settle, with those that may be meant."""
    settings = []
    for role in roles:
        choices = [f"{place + 1} for '{file.names[place]}'" for place in _hinted(file, role)[:4]]
        settings.append(f"\n  network.columns.{role}={', or '.join(choices) or 'N'}")
    return file.refusal(
        f"has no one column whose name says that it holds {' or '.join(roles)}",
        f"Give each by its name or number, with the RSRP in dBm:{''.join(settings)}",
    )


def _hinted(file: TableFile, role: str) -> list[int]:
    return [k for k in file.columns if re.search(_HINTS[role], " ".join(words(file.names[k])))]
