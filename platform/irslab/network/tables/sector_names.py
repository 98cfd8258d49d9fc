"""What planners call the columns of a list of sectors, and which columns must not be overlooked."""

import logging
import re

from irslab.errors import InputError
from irslab.tables import Table
from irslab.tables.named import refuse_near_misses, spelt
from irslab.tables.positions import POSITION_SPELLINGS
from irslab.text import words

logger = logging.getLogger(__name__)

# The first of these that a list has names its sectors.
LABELS = {
    "sector": "sector(id|name|no|number)?",
    "pci": "(nr|lte)?pci|physicalcell(id|identity)",
    "cell": "cell(id|identity)?",
    "cell_name": "cellname",
    "name": "name",
}
_BEAM = "(beam(width)?|hpbw)"
_SPELLINGS = {
    "height_m": "(antenna|ant|tx)?height(m?agl|aboveground)?|agl",
    "bearing_deg": "(antenna|ant)?(bearing|azimuth|azimut|azi?)",
    "tilt_deg": "(antenna|ant|total)?(down)?tilt",
    "carrier_mhz": "(dl|downlink)?(carrier|(carrier|centre|center)?freq(uency)?)mhz"
    "|(dl|downlink|carrier|centre|center)?freq(uency)?",
    "bandwidth_mhz": "(dl|downlink|channel)?(bandwidth|bw)",
    "subcarriers": "(n|num|numberof)?subcarriers",
    # A power must state its unit, since 40 is as likely watts as dBm.
    "power_dbm": "(total|max|maximum)?(tx|transmit|output)?(power|pwr)(in)?dbm",
    "reference_dbm": "((reference(signal)?|ref|c?rs|ssb|sspbch(block)?)(power|epre)?|epre)(in)?dbm",
    "gain_dbi": "(antenna|ant)?gain",
    "horizontal_deg": f"horizontal|(horizontal|azimuth|hor|h){_BEAM}|hbw|{_BEAM}(horizontal|h)",
    "vertical_deg": f"vertical|(vertical|elevation|ver|v){_BEAM}|vbw|{_BEAM}(vertical|v)",
}
column_of = spelt(
    {**LABELS, **POSITION_SPELLINGS, **_SPELLINGS, "antenna": "antenna|(antenna|pattern)file"}
)

_POWERS = ("power_dbm", "reference_dbm")
# Words in an unknown name, the columns that make it needless, and how to give it instead.
_SUSPECTS = {
    r"\b(eirp|erp)\b": (_POWERS, "Take the antenna's gain off it, and give the rest as power_dbm"),
    r"\b([km]?w|\w*watts?)$": (
        _POWERS,
        "It looks like watts. Give power_dbm, which is 30 + 10·log10 of them: 40 W is 46 dBm",
    ),
    r"power|pwr|epre|\bdb[mw]\b": (
        _POWERS,
        "Give it in dBm, as power_dbm (in all) or reference_dbm (of one resource element)",
    ),
    r"tilt|\b[em]dt\b|\bret\b": (
        ("tilt_deg",),
        "Give tilt_deg, in degrees down: the mechanical tilt, plus any electrical tilt that an "
        "antenna file does not hold",
    ),
    r"beam ?width|hpbw|\b[hv]bw\b": (
        ("horizontal_deg", "vertical_deg", "antenna"),
        "Give it in degrees, as horizontal_deg or vertical_deg",
    ),
    r"band ?width|\bbw\b": (("bandwidth_mhz",), "Give it in MHz, as bandwidth_mhz"),
    r"freq|\bcarrier|arfcn|\bband\b|\b[mg]hz$": (
        ("carrier_mhz",),
        "Give the frequency in MHz, as carrier_mhz",
    ),
    r"azim|bearing|\bdir(ection)?\b|heading|orientation": (
        ("bearing_deg",),
        "Give it in degrees clockwise from north, as bearing_deg",
    ),
    r"height|\bagl\b|\b(ft|feet)$": (("height_m",), "Give metres above the ground, as height_m"),
    r"\bgain|\bdb[di]$": (("gain_dbi", "antenna"), "Give it in dBi, as gain_dbi"),
}


def check_unknown_columns(table: Table) -> None:
    """Refuse a column that is probably wanted but cannot be read as it is. Warn of the others."""
    file = table.file
    unknown = [place for place in file.columns[:200] if not column_of(file.names[place])]
    others = []
    for place in unknown:
        name = " ".join(words(file.names[place]))
        suspect = next((pattern for pattern in _SUSPECTS if re.search(pattern, name)), "")
        instead, remedy = _SUSPECTS.get(suspect, ((), ""))
        if given := [column for column in instead if column in table.columns]:
            logger.warning("%s: using %s, and not %s.", file.path, given[0], file.titles(place))
        elif instead:
            raise InputError(
                f"{file.path} has the column {file.titles(place)} but no '{instead[0]}'. {remedy}. "
                "Delete the column if it holds something else."
            )
        else:
            others.append(place)
    # A subcarrier spacing is spelt much like a count of subcarriers, and is none.
    lacking = [column for column in _SPELLINGS if column not in (*table.columns, "subcarriers")]
    refuse_near_misses(file, others, list(_SPELLINGS), lacking)
    if others:
        logger.warning("%s: ignoring the column %s.", file.path, file.titles(*others))
