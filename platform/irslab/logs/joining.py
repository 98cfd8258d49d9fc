"""Joining the files of a log, with a row of the survey for each location and frequency."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from irslab.arrays import BoolArray, FloatArray, IntArray
from irslab.errors import InputError, SettingError
from irslab.logs import limits
from irslab.logs.averaging import distinct_rows
from irslab.logs.one_file import FileReadings
from irslab.logs.patterns.coding import PatternCoding
from irslab.logs.rows.frequencies import TOLERANCE, carriers, frequency_label
from irslab.logs.rows.locations import ONLY_LOCATION
from irslab.logs.rows.times import TimeError, settle_times
from irslab.radio.hardware.surface import Surface, check_blocks
from irslab.tabular.limits import check_limit
from irslab.tabular.table import listing

_MAX_FILE_NOTES = 50


@dataclass(frozen=True)
class Joined:
    """All readings of a log, file after file.

    Attributes:
        labels: A label for each location at each frequency.
        states: The distinct patterns, shape (patterns, elements), sorted by their content.
        ids: An id of each.
        coding: The coding that they were read with, including what was inferred.
        location: Index into `labels` of each reading.
        pattern: Index into `states` of each reading.
        levels_db: The readings.
        time_s: Their times, or None if there are no usable ones.
        notes: Sentences on the files, the frequencies and the times.
    """

    labels: list[str]
    states: IntArray
    ids: list[str]
    coding: PatternCoding
    location: IntArray
    pattern: IntArray
    levels_db: FloatArray
    time_s: FloatArray | None
    notes: list[str]


def join(unread: Iterable[FileReadings], surface: Surface, frequency_hz: float | None) -> Joined:
    """Read the files one by one and join them, keeping only `frequency_hz` if that is given."""
    files: list[FileReadings] = []
    states: dict[bytes, tuple[int, str]] = {}
    places: list[str] = []
    locations, patterns = [], []
    for file in unread:
        files.append(file)
        _check_agreement(files[0], file)
        rows = zip(file.patterns.states.astype(np.uint8), file.patterns.ids, strict=True)
        known = [states.setdefault(row.tobytes(), (len(states), name))[0] for row, name in rows]
        patterns.append(np.array(known)[file.pattern])
        locations.append(len(places) + file.location)
        places += file.labels
        # The limits hold for all the files together.
        whole = file.path if len(files) == 1 else file.path.parent
        check_limit(whole, sum(map(len, patterns)), limits.MAX_READINGS, "readings")
        limits.check_locations(whole, len(places), len(states))
        if len(files) > 1:
            limits.check_patterns(whole, len(states), surface)
    kept, carrier, suffixes, frequency_notes = _frequencies(files, frequency_hz)
    cells = np.concatenate(locations)[kept] * len(suffixes) + carrier
    used, location = np.unique(cells, return_inverse=True)
    labels = [
        ", ".join(filter(None, (places[place], suffixes[k]))) or ONLY_LOCATION
        for place, k in zip(*np.divmod(used, len(suffixes)), strict=True)
    ]
    read, pattern = np.unique(np.concatenate(patterns)[kept], return_inverse=True)
    limits.check_locations(whole, len(labels), len(read))
    listed = np.frombuffer(b"".join(states), dtype=np.uint8).reshape(len(states), -1)[read]
    order, rank = distinct_rows(listed)
    names = [name for _, name in states.values()]
    ids = [names[k] for k in read[order].tolist()]
    check_blocks(surface, listed[order], [f"The pattern '{name[:24]}'" for name in ids])
    time_s, time_notes = _times(files)
    return Joined(
        labels,
        listed[order].astype(np.int16),
        ids,
        files[0].patterns.coding,
        location,
        rank[pattern],
        np.concatenate([file.levels_db for file in files])[kept],
        None if time_s is None else time_s[kept],
        [*_file_notes(files), *frequency_notes, *time_notes],
    )


def _check_agreement(first: FileReadings, other: FileReadings) -> None:
    """Refuse files for which different things were inferred, since one of them is misread."""
    one, two = first.patterns, other.patterns
    if one.coding != two.coding:
        things, setting = "states", "coding.first_state or coding.states"
    elif {one.first_id, two.first_id} >= {0, 1}:
        things, setting = "patterns", "log_format.first_pattern_id"
    else:
        return
    raise InputError(
        f"{first.path} and {other.path} seem to number the {things} differently. "
        f"Number them alike, and set {setting}."
    )


def _frequencies(
    files: list[FileReadings], wanted_hz: float | None
) -> tuple[BoolArray, IntArray, list[str], list[str]]:
    """Return the readings to keep, the frequency of each, the frequencies' labels, and notes."""
    hz = np.concatenate([file.frequency_hz for file in files])
    found_hz, carrier = carriers(hz)
    names = [frequency_label(value) for value in found_hz]
    present = listing(names[:12], len(names))
    notes = []
    if len(found_hz) and np.nanmax(np.abs(hz - found_hz[carrier])) > 1:
        notes.append(f"Frequencies within {TOLERANCE * 1e6:g} ppm of the next were taken as one.")
    if len(found_hz) > 1 or wanted_hz is not None:
        starts = np.cumsum([0, *(len(file.levels_db) for file in files[:-1])])
        for file, start in zip(files, starts, strict=True):
            own = carrier[start : start + len(file.levels_db)]
            if own.max() < 0:
                raise InputError(
                    f"{file.path} gives no frequency. Add a column of them, set columns.frequency "
                    "to it or to none, or leave survey.frequency_hz unset."
                )
            # A file of one frequency need not give it on every row.
            own[own < 0] = own.max()
    kept = np.ones(len(hz), dtype=bool)
    if wanted_hz is not None:
        apart = np.abs(found_hz - wanted_hz)
        if apart.min() > TOLERANCE * abs(wanted_hz):
            raise SettingError(
                f"survey.frequency_hz is {frequency_label(wanted_hz)}, but the log has {present}. "
                f"Give one of those in hertz, such as {found_hz[0]:.0f}."
            )
        kept = carrier == apart.argmin()
        if len(found_hz) > 1:
            notes.append(f"The log has {present}; only {names[apart.argmin()]} was used.")
    elif len(found_hz) > 1:
        notes.append(
            f"The log has {present}. Each is modelled on its own, as a location is, and the design "
            f"covers them all. To design for one, set survey.frequency_hz={found_hz[0]:.0f} or "
            "another."
        )
        return kept, carrier, names, notes
    return kept, np.zeros(kept.sum(), dtype=int), [""], notes


def _times(files: list[FileReadings]) -> tuple[FloatArray | None, list[str]]:
    if all(file.times_s is None for file in files):
        return None, []
    try:
        parts = []
        for file in files:
            if not isinstance(file.times_s, np.ndarray):
                raise file.times_s or TimeError(f"{file.path.name} has none")
            parts.append(file.times_s)
        return settle_times(parts), []
    except TimeError as error:
        return None, [
            f"The times were not used, because {error}; the order of the rows stands in for them. "
            "Write them as seconds or as 2026-05-31 14:05:09, or set columns.time."
        ]


def _file_notes(files: list[FileReadings]) -> list[str]:
    """Return each note once, after the names of its files unless it is true of them all."""
    if len(files) == 1:
        return files[0].notes
    owners: dict[str, list[str]] = {}
    for file in files:
        for note in dict.fromkeys(file.notes):
            owners.setdefault(note, []).append(file.path.name)
    notes = [
        note
        if len(names) == len(files) or names[0] in note
        else f"{listing(names[:4], len(names))}: {note}"
        for note, names in owners.items()
    ]
    if (more := len(notes) - _MAX_FILE_NOTES) > 0:
        notes[_MAX_FILE_NOTES:] = [f"{more:,} more notes on single files are not shown."]
    return [f"Read {len(files):,} files, each as a place of its own.", *notes]
