"""Which columns of a log are read: those that `columns.*` gives, or else those of known names.

Values never decide what a column is. They only show that a name cannot be trusted, and fill in the
settings that a refusal suggests.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from irslab.errors import InputError, SettingError
from irslab.logs.format import LogFormat
from irslab.logs.names import Role, are_receivers, has_unit, is_summary, role_of
from irslab.logs.patterns.columns import element_columns
from irslab.logs.patterns.strings import could_be_pattern
from irslab.radio.hardware.surface import Surface
from irslab.tables import TableFile, is_missing

_MAY_BE_READINGS = (Role.RECEIVED, Role.POWER, Role.VALUE, Role.DEVICE, Role.UNKNOWN)
_NUMBER = re.compile(r"(?i)\W*\d|(ss-)?rsrp")
# Any sign will do here, so that a cell such as (70) is named when it is read.
_LEVEL = re.compile(r"\W+\d|[\d.,]+-")
_CARRIER_HZ = re.compile(r"\d{9,11}([.,]\d*)?$|[\d.]+[eE]\+?(0?9|10)$")


@dataclass(frozen=True)
class LogColumns:
    """The columns of a log, by their places from 0.

    Attributes:
        pattern: One column of ids or strings, one for each panel, or one for each element.
        power: One column of readings, or one for each receiver.
        location: Those that together label a location; none if there is only one.
        frequency: That of carrier frequencies, or none.
        time: That of times, after that of dates if they have their own; or none.
        doubtful: Unknown columns in a log that names no location. Any of them may be it.
    """

    pattern: list[int]
    power: list[int]
    location: list[int]
    frequency: list[int]
    time: list[int]
    doubtful: list[int]

    @property
    def used(self) -> list[int]:
        """Those that the readings come from."""
        return [*self.pattern, *self.power, *self.location, *self.frequency, *self.time]


def choose_columns(
    file: TableFile, log_format: LogFormat, surface: Surface, has_book: bool, is_alone: bool
) -> LogColumns:
    """Return the columns to read, or refuse with the settings that would name them."""
    given = {
        setting: [file.find(name, f"columns.{setting}") for name in names]
        for setting, names in log_format.columns.items()
    }
    taken = [column for columns in given.values() for column in columns]
    if twice := [column for column in taken if taken.count(column) > 1]:
        raise SettingError(
            f"{file.path}: {file.titles(twice[0])} is named twice. "
            "Give each of the columns.* settings different columns."
        )
    if len(given.get("pattern", [0])) not in (1, surface.panels):
        raise SettingError(
            f"columns.pattern has {len(given['pattern'])} columns, but irs.panels is "
            f"{surface.panels}. Name one column, or set irs.panels if each is for a panel."
        )
    free = {column: role_of(file.names[column]) for column in file.columns if column not in taken}

    def called(*roles: Role) -> list[int]:
        return [column for column, role in free.items() if role in roles]

    if not file.known:
        needed = ["pattern", "power", *(["frequency", "location"] if free else [])]
        if lacking := [setting for setting in needed if setting not in given]:
            cause = "has no header with names that irslab knows"
            raise _refusal(file, cause, lacking, list(free), surface)
    pattern = given.get("pattern") or _patterns(file, free, surface, has_book, is_alone)
    free = {column: role for column, role in free.items() if column not in pattern}

    frequency = given.get("frequency", called(Role.FREQUENCY))
    if len(frequency) > 1:
        cause = f"has frequencies in {file.titles(*frequency)}"
        raise _refusal(file, cause, ["frequency"], frequency, surface)
    time = given.get("time", called(Role.DATE)[:1] + called(Role.TIME)[:1])
    # One phone may have been carried from point to point.
    named = called(Role.DEVICE) + (called(Role.LOCATION) or called(Role.COORDINATE))
    location = given.get("location", named)
    power = given.get("power") or _readings(file, free, log_format.unit, surface, not location)
    doubtful = [] if location or "location" in given else called(Role.UNKNOWN)
    return LogColumns(
        pattern, power, location, frequency, time, [k for k in doubtful if k not in power][:20]
    )


def _patterns(
    file: TableFile, free: dict[int, Role], surface: Surface, has_book: bool, is_alone: bool
) -> list[int]:
    """Return the one column of patterns, or one for each panel or element."""
    ids = [column for column, role in free.items() if role is Role.PATTERN]
    strings = [column for column, role in free.items() if role is Role.STRING]
    if (spelt := element_columns(file, surface) or strings[:1]) and not (has_book and ids):
        return spelt
    if len(ids) in (1, surface.panels):
        return sorted(ids, key=lambda k: [int(n) for n in re.findall(r"\d+", file.names[k])])
    if ids:
        raise InputError(
            f"{file.path} has patterns in {file.titles(*ids)}. Add irs.panels={len(ids)} if each "
            f"is for a panel, or else set columns.pattern to one.{file.preview()}"
        )
    cause = "has no column of patterns"
    if Role.ELEMENT in free.values():
        cause += f", nor one for each of the {surface.elements} elements (irs.rows, irs.cols)"
    if is_alone:
        raise _refusal(file, cause, ["pattern"], list(free), surface)
    raise InputError(
        f"{file.path} {cause}. One file for each pattern is not read, since each file is a place. "
        "Join such files into one table, with each file's pattern in a column pattern_id; or "
        f"else set columns.pattern.{file.preview()}"
    )


def _readings(
    file: TableFile, free: dict[int, Role], unit: str, surface: Surface, may_be_wide: bool
) -> list[int]:
    """Return the one column of readings, or one for each receiver."""
    sample, names = file.sample, file.names
    numeric = [k for k in free if free[k] in _MAY_BE_READINGS and _mostly(_NUMBER, sample[k])]
    negative = [k for k in numeric if _mostly(_LEVEL, sample[k]) or has_unit(names[k])]
    single = [k for k in numeric if not is_summary(names[k])]
    # An average is a reading too, unless it stands beside several others.
    if sum(k in negative or free[k] is Role.RECEIVED or unit != "db" for k in single) > 1:
        numeric = single

    def called(*roles: Role) -> list[int]:
        return [column for column in numeric if free[column] in roles]

    found = called(Role.RECEIVED, Role.POWER) or called(Role.VALUE)
    if len(found) == 1 and free[found[0]] is not Role.RECEIVED:
        # "Power" may be the transmitter's, and the readings be under a name that is not known.
        others = [k for k in called(Role.UNKNOWN, Role.DEVICE, Role.VALUE) if k not in found]
        found += [k for k in others if k in negative or not _mostly(_LEVEL, sample[found[0]])]
        may_be_wide = False
    elif not found:
        found = [column for column in called(Role.UNKNOWN) if names[column]]
        found = [k for k in found if has_unit(names[k])] or (found if may_be_wide else [])
        # Among other names than rx1, rx2, …, a positive column may be a counter or a label.
        stems = [re.sub(r"\d+", "", names[k]) for k in found]
        are_alike = len(stems) > len(set(stems)) == 1
        if unit == "db" and not are_alike and not set(found) <= set(negative):
            found = []
    if len(found) == 1 or (found and may_be_wide and are_receivers([names[k] for k in found])):
        return found
    cause = "has no column whose name says that it holds the readings"
    if len(found) > 1:
        cause = f"could have its readings in {file.titles(*sorted(found))}"
    raise _refusal(file, cause, ["power"], found or list(free), surface)


def _mostly(form: re.Pattern[str], cells: Sequence[str]) -> bool:
    """Return whether at least half of the cells that are not missing have a form."""
    fits = [form.match(cell) is not None for cell in cells if not is_missing(cell)]
    return 2 * sum(fits) >= len(fits)


def _refusal(
    file: TableFile, cause: str, settings: list[str], candidates: list[int], surface: Surface
) -> InputError:
    """Return the error for columns that their names do not explain, with settings to check."""
    sample = {k: file.sample[k] for k in candidates[:200]}
    spelt = [k for k, (cell, *_) in sample.items() if cell[3:] and could_be_pattern(cell, surface)]
    whole = [k for k, (cell, *_) in sample.items() if cell.isdecimal() and len(cell) < 7]
    whole.sort(key=lambda k: -len(set(sample[k])))
    pattern = (spelt[:1] or sorted(whole[: surface.panels])) if "pattern" in settings else []
    recurring = [k for k, cells in sample.items() if 3 * len(set(cells)) <= len(cells)]
    likely = {
        "pattern": pattern,
        "power": [k for k, cells in sample.items() if cells[0].startswith("-")][-1:],
        "frequency": [k for k in recurring if _CARRIER_HZ.match(sample[k][0])][:1],
    }
    # A pattern's name recurs too, but never with another pattern.
    ids = sample[pattern[0]] if pattern else range(len(file.sample[0]))
    likely["location"] = [
        k
        for k in recurring
        if not any(k in found for found in likely.values()) and ":" not in sample[k][0]
        if len(set(zip(sample[k], ids, strict=True))) > len(set(sample[k]))
    ][:1]
    if not file.known and (clocks := [k for k, cells in sample.items() if ":" in cells[0]]):
        likely["time"], settings = clocks[:1], [*settings, "time"]
    numbers = {name: ",".join(str(k + 1) for k in likely[name]) for name in settings}
    unclear = {"pattern": "N", "power": "N", "frequency": "none", "location": "none"}
    suggested = " ".join(
        f"'columns.{name}=[{text}]'" if "," in text else f"columns.{name}={text or unclear[name]}"
        for name, text in numbers.items()
    )
    several = " (a list, as [2,3], reads several receivers)" * ("power" in settings)
    return InputError(
        f"{file.path} {cause}. Its first rows are:{file.preview()}\nCheck the numbers in "
        f"these settings, and add them{several}:\n  {suggested}"
    )


def column_notes(file: TableFile, columns: LogColumns, is_alone: bool) -> list[str]:
    """Say which columns were used, and which were not."""
    uses = [
        f"the {name} from {file.titles(*used)}"
        for name, used in {
            "pattern": columns.pattern,
            "readings": columns.power,
            "location": columns.location,
            "frequency": columns.frequency,
            "time": columns.time,
        }.items()
        if used
    ]
    if not columns.location:
        one = "all at one location" if is_alone else "the location from the file's name"
        uses.insert(2, "each a location" if len(columns.power) > 1 else one)
    notes = [f"Columns used: {'; '.join(uses)}."]
    if unused := sorted(set(file.columns) - set(columns.used)):
        notes.append(f"Columns not used: {file.titles(*unused)}.")
    if len(columns.power) > 1 and (summaries := [k for k in unused if is_summary(file.names[k])]):
        notes.append(f"Not a location, but a summary of the others: {file.titles(*summaries)}.")
    return notes + [
        f"{file.titles(k)} varies; the readings are not corrected for it."
        for k in unused
        if role_of(file.names[k]) is Role.TRANSMITTED and len(set(file.sample[k]) - {""}) > 1
    ]
