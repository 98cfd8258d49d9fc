"""Which columns of a log are read: those that `columns.*` gives, or else those of known names.

Values never decide what a column is. They only show that a name cannot be trusted, and fill in the
settings that a refusal suggests.
"""

import re

from irslab.errors import InputError, SettingError
from irslab.logs.format import LogFormat
from irslab.logs.names import UNITS, are_receivers, is_summary, role_of
from irslab.logs.patterns.columns import element_columns
from irslab.radio.hardware.surface import Surface
from irslab.tables import TableFile, is_missing
from irslab.text import words

_NUMBER = r"(?i)\W*\d|(ss-)?rsrp"
# Any sign will do here, so that a cell such as (70) is named when it is read.
_NEGATIVE = r"\W+\d|[\d.,]+-"
_RECEIVER = r"(?i)(rx|receiver|ue|ant|antenna|ch|channel|port).?\d+"
_OPTIONAL = ("location", "frequency", "time")
_UNSURE = ("power", "value", "device", "")
# What a refusal suggests for each setting, the most telling first.
_LOOKS = {
    "power": _NEGATIVE,
    "frequency": r"\d{9,11}([.,]\d*)?$|[\d.]+[eE]\+?(0?9|10)$",
    "time": r".*\d:\d\d",
    "pattern": r"[\[(]|0x|\d{1,6}$|[01]+$|\d*[A-F][\dA-F]*$",
}


def choose_columns(
    file: TableFile, log_format: LogFormat, surface: Surface, has_book: bool, is_alone: bool
) -> dict[str, list[int]]:
    """Return the places, from 0, of the columns of each `columns.*` setting.

    There may be several for the panels or elements of a pattern, for several receivers, for the
    parts of a location's label, and for a date with a time.
    """
    given, unit = log_format.columns, log_format.unit
    found = {key: [file.find(name, f"columns.{key}") for name in given[key]] for key in given}
    taken = [column for columns in found.values() for column in columns]
    if len(set(taken)) < len(taken):
        raise SettingError("The columns.* settings name a column twice. Give each its own.")
    if len(found.get("pattern", [0])) not in (1, surface.panels):
        raise SettingError(
            f"columns.pattern has {len(found['pattern'])} columns, but irs.panels is "
            f"{surface.panels}. Name one column, or set irs.panels if each is for a panel."
        )
    free = {column: role_of(file.names[column]) for column in file.columns if column not in taken}

    def called(role: str) -> list[int]:
        return [column for column in free if free[column] == role]

    needed = ["pattern", "power", *(["frequency", "location"] if free else [])]
    if not file.known and (lacking := [setting for setting in needed if setting not in found]):
        raise _ask(file, "has no header with names that irslab knows", lacking, list(free), surface)

    ids = sorted(called("pattern"), key=lambda k: [*map(int, re.findall(r"\d+", file.names[k]))])
    spelt = element_columns(file, surface) or called("string")[:1]
    pattern = found.setdefault("pattern", ids if has_book and ids else spelt or ids)
    if not pattern:
        cause = f"has no column of patterns, nor one for each of {surface.elements} elements"
        if is_alone:
            raise _ask(file, cause, ["pattern"], list(free), surface)
        raise file.refusal(
            cause,
            "One file for each pattern is not read, since each file is a place. Join such files "
            "into one table, with a column pattern_id; or else set columns.pattern.",
        )
    if pattern != spelt and len(pattern) not in (1, surface.panels):
        raise file.refusal(
            f"has patterns in {file.titles(*ids)}",
            f"Add irs.panels={len(ids)} if each is for a panel, or set columns.pattern to one.",
        )
    free = {column: role for column, role in free.items() if column not in pattern}

    if len(frequency := found.setdefault("frequency", called("frequency"))) > 1:
        cause = f"has frequencies in {file.titles(*frequency)}"
        raise _ask(file, cause, ["frequency"], frequency, surface)
    found.setdefault("time", called("date")[:1] + called("time")[:1])
    # One phone may have been carried from point to point.
    found.setdefault("location", called("device") + (called("location") or called("coordinate")))
    if "power" not in found:
        found["power"], is_clear = _readings(file, free, unit, may_be_wide=not found["location"])
        if not is_clear:
            cause = "has no column whose name says that it holds the readings"
            if len(found["power"]) > 1:
                cause = f"could have its readings in {file.titles(*found['power'])}"
            raise _ask(file, cause, ["power"], found["power"] or list(free), surface)
    return found


def _readings(
    file: TableFile, free: dict[int, str], unit: str, may_be_wide: bool
) -> tuple[list[int], bool]:
    """Return the columns that may hold readings, and whether they all do."""
    names = file.names
    numeric = [column for column in free if names[column] and _holds(file, column, _NUMBER)]

    def is_level(column: int) -> bool:
        is_named = UNITS & {*words(names[column])} or re.fullmatch(_RECEIVER, names[column])
        return unit != "db" or bool(is_named) or _holds(file, column, _NEGATIVE)

    # An average is a reading too, unless it stands beside several others.
    single = [column for column in numeric if not is_summary(names[column])]
    if sum(free[k] == "received" or (free[k] in _UNSURE and is_level(k)) for k in single) > 1:
        numeric = single

    def called(*roles: str) -> list[int]:
        return [column for column in numeric if free[column] in roles]

    found = called("received", "power") or called("value")
    if len(found) == 1 and free[found[0]] != "received":
        # "Power" may be the transmitter's, and the readings be under a name that is not known.
        others = [column for column in called(*_UNSURE) if column not in found]
        if _holds(file, found[0], _NEGATIVE):
            others = [column for column in others if _holds(file, column, _NEGATIVE)]
        return sorted(found + others), not others
    if not found:
        found = [k for k in called("") if UNITS & {*words(names[k])}] or called("")
        # A positive column of an unknown name may be a counter or a label.
        if not (found and all(map(is_level, found))):
            return found, False
    return found, len(found) == 1 or (may_be_wide and are_receivers([names[k] for k in found]))


def _holds(file: TableFile, column: int, form: str) -> bool:
    """Return whether at least half of a column's first cells that are not missing have a form."""
    fits = [bool(re.match(form, cell)) for cell in file.sample[column] if not is_missing(cell)]
    return 2 * sum(fits) >= len(fits)


def _ask(
    file: TableFile, cause: str, settings: list[str], candidates: list[int], surface: Surface
) -> InputError:
    """Return the error for columns that their names do not explain, with settings to check."""
    left = sorted(candidates[:200], key=lambda column: -len(set(file.sample[column])))
    likely: dict[str, list[int]] = {}
    for setting, form in _LOOKS.items():
        most = surface.panels if setting == "pattern" else 1
        fitting = [column for column in left if _holds(file, column, form)]
        if setting == "frequency":
            fitting = [k for k in fitting if 2 * len(set(file.sample[k])) <= len(file.sample[k])]
        likely[setting] = sorted(fitting[:most])
        left = [column for column in left if column not in likely[setting]]
    # A location recurs with other patterns. A pattern's name may recur too, but never so.
    ids = file.sample[(likely["pattern"] or candidates or [0])[0]]
    pairs = {k: set(zip(file.sample[k], ids, strict=True)) for k in left}
    likely["location"] = [k for k in left if len(pairs[k]) > 2 * len(set(file.sample[k]))][:1]
    suggested = []
    for setting in settings + ["time"] * bool(likely["time"] and not file.known):
        text = ",".join(str(column + 1) for column in likely[setting])
        text = text or ("N" if setting in ("pattern", "power") else "none")
        name = f"columns.{setting}"
        suggested.append(f"'{name}=[{text}]'" if "," in text else f"{name}={text}")
    several = " (a list, as [2,3], reads several receivers)" * ("power" in settings)
    advice = f"Check the numbers in these settings, and add them{several}:"
    return file.refusal(cause, f"{advice}\n  {' '.join(suggested)}")


def column_notes(file: TableFile, columns: dict[str, list[int]]) -> list[str]:
    """Say which columns were used, and which were not."""
    kinds = {"pattern": "pattern", "power": "readings"} | {k: k for k in _OPTIONAL if columns[k]}
    uses = "; ".join(f"the {what} from {file.titles(*columns[k])}" for k, what in kinds.items())
    unused = sorted(set(file.columns).difference(*columns.values()))
    notes = [f"Columns used: {uses}."]
    if unused:
        notes.append(f"Columns not used: {file.titles(*unused)}.")
    for column in unused:
        if len(columns["power"]) > 1 and is_summary(file.names[column]):
            notes.append(f"{file.titles(column)} is no location, but a summary of the others.")
        if role_of(file.names[column]) == "transmitted" and len({*file.sample[column]} - {""}) > 1:
            notes.append(f"{file.titles(column)} varies; the readings are not corrected for it.")
    return notes
