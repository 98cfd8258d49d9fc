"""Which columns of a log are read: those that `columns.*` gives, or else those of known names.

Values never decide what a column is. They only show that a name cannot be trusted, and fill in the
settings that a refusal suggests.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from irslab.errors import InputError, SettingError
from irslab.logs.format import LogFormat
from irslab.logs.names import Role, are_receivers, has_unit, is_summary, role_of
from irslab.logs.patterns.columns import element_columns
from irslab.logs.patterns.strings import could_be_pattern
from irslab.radio.hardware.surface import Surface
from irslab.tables import TableFile, is_missing, parse_numbers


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
    median = {k: _median(file.sample[k]) for k in free if not _is_worded(file.sample[k])}
    single = [k for k in median if not is_summary(file.names[k])]
    # An average is a reading too, unless it stands beside several others.
    levels = [k for k in single if free[k] in (Role.RECEIVED, Role.POWER, Role.VALUE)]
    levels += [k for k in single if free[k] is Role.UNKNOWN and (median[k] < 0 or unit != "db")]
    candidates = single if len(levels) > 1 else list(median)

    def called(*roles: Role) -> list[int]:
        return [column for column in candidates if free[column] in roles]

    unknown = called(Role.UNKNOWN)
    named = called(Role.RECEIVED, Role.POWER) or called(Role.VALUE)
    named = named or [column for column in unknown if has_unit(file.names[column])]
    found = named or unknown
    names = [file.names[column] for column in found]
    if len(named) == 1 and free[named[0]] in (Role.POWER, Role.VALUE):
        # "Power" may be the transmitter's, and the readings be under a name that is not known.
        is_setting = median[named[0]] >= 0 and len(set(file.sample[named[0]])) < 5
        others = [k for k in called(Role.UNKNOWN, Role.DEVICE, Role.VALUE) if k not in named]
        found = named + [k for k in others if median[k] < 0 or (is_setting and k in unknown)]
        is_clear = len(found) == 1
    elif named:
        is_clear = len(named) == 1 or (may_be_wide and are_receivers(names))
    else:
        # Among other names than rx1, rx2, …, a positive column may be a counter or a label.
        are_alike = len(found) > 1 and len({re.sub(r"\d+", "", name) for name in names}) == 1
        are_levels = are_alike or unit != "db" or not any(median[k] >= 0 for k in found)
        is_clear = may_be_wide and are_levels and (len(found) == 1 or are_receivers(names))
    if is_clear and all(names):
        return found
    cause = "has no column whose name says that it holds the readings"
    if len(found) > 1:
        cause = f"could have its readings in {file.titles(*sorted(found))}"
    raise _refusal(file, cause, ["power"], found or list(free), surface)


def _is_worded(cells: Sequence[str]) -> bool:
    words = sum(not re.match(r"\W*\d|(?i:(ss-)?rsrp)", c) and not is_missing(c) for c in cells)
    return 2 * words > len(cells)


def _median(cells: Sequence[str]) -> float:
    """Return the middle one of the numbers in some cells, or NaN if there are none."""
    values = parse_numbers(cells, thousands=False).values
    return float(np.nanmedian(values)) if np.isfinite(values).any() else np.nan


def _refusal(
    file: TableFile, cause: str, settings: list[str], candidates: list[int], surface: Surface
) -> InputError:
    """Return the error for columns that their names do not explain, with settings to check."""
    sample = {k: file.sample[k] for k in candidates[:200]}
    median = {k: _median(cells) for k, cells in sample.items()}
    spelt = [k for k, cells in sample.items() if len(cells[0]) > 3]
    spelt = [k for k in spelt if could_be_pattern(sample[k][0], surface)]
    whole = [k for k, cells in sample.items() if cells[0].isdecimal() and median[k] < 1e6]
    most_varied = sorted(whole, key=lambda k: -len(set(sample[k])))
    pattern = spelt[:1] or sorted(most_varied[: surface.panels])
    likely = {
        "pattern": pattern if "pattern" in settings else [],
        "power": [k for k in sample if median[k] < 0][-1:],
        "frequency": [k for k in sample if 3e8 < median[k] < 3e11 and _recurs(sample[k], 3)][:1],
    }
    # A pattern's name recurs too, but never with another pattern.
    of_pattern = sample[likely["pattern"][0]] if likely["pattern"] else range(len(file.sample[0]))
    likely["location"] = [
        k
        for k, cells in sample.items()
        if not any(k in found for found in likely.values())
        and _recurs(cells, 4)
        and ":" not in cells[0]
        and len(set(zip(cells, of_pattern, strict=True))) > len(set(cells))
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


def _recurs(cells: Sequence[str], times: int) -> bool:
    return len(set(cells)) * times <= len(cells)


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
        notes.append(
            f"Not a location, but a summary of the other columns: {file.titles(*summaries)}. "
            "To use such a column, list it in columns.power."
        )
    return notes + [
        f"{file.titles(k)} varies; the readings are not corrected for it."
        for k in unused
        if role_of(file.names[k]) is Role.TRANSMITTED and len(set(file.sample[k]) - {""}) > 1
    ]
