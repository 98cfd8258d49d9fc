"""Joining the files of a log, with a row of the survey for each location and frequency."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from irslab.arrays import BoolArray, IntArray
from irslab.errors import InputError, SettingError
from irslab.logs import limits
from irslab.logs.frequencies import TOLERANCE, carriers, frequency_label
from irslab.logs.one_file import SingleReadings
from irslab.logs.times import settle_times
from irslab.radio.hardware.surface import Surface
from irslab.text import check_limit, listing

_ONLY_LOCATION = "all"
_MAX_NOTES = 50


def join(
    unread: Iterable[SingleReadings], surface: Surface, frequency_hz: float | None
) -> SingleReadings:
    """Read the files one by one and join them, keeping only `frequency_hz` if that is given."""
    files: list[SingleReadings] = []
    known: dict[bytes, tuple[int, str]] = {}
    places: list[str] = []
    locations, patterns = [], []
    for file in unread:
        files.append(file)
        _check_agreement(files[0], file)
        rows = zip(file.patterns.states.astype(np.uint8), file.patterns.ids, strict=True)
        index = [known.setdefault(row.tobytes(), (len(known), name))[0] for row, name in rows]
        patterns.append(np.array(index)[file.pattern])
        locations.append(len(places) + file.location)
        places += file.labels
        # The limits hold for all the files together.
        whole = file.patterns.path if len(files) == 1 else file.patterns.path.parent
        check_limit(whole, sum(map(len, patterns)), limits.MAX_READINGS, "readings")
        limits.check_locations(whole, len(places), len(known))
        limits.check_patterns(whole, len(known), surface)
    kept, carrier, suffixes, frequency_notes = _frequencies(files, frequency_hz)
    cells = (np.concatenate(locations) * len(suffixes) + carrier)[kept]
    used, location = np.unique(cells, return_inverse=True)
    labels = [
        ", ".join(filter(None, (places[place], suffixes[k]))) or _ONLY_LOCATION
        for place, k in zip(*np.divmod(used, len(suffixes)), strict=True)
    ]
    read, pattern = np.unique(np.concatenate(patterns)[kept], return_inverse=True)
    limits.check_locations(whole, len(labels), len(read))
    ids = [name for _, name in known.values()]
    time_s, time_notes = settle_times([file.times_s for file in files])
    states = np.frombuffer(b"".join(known), dtype=np.uint8).reshape(len(known), -1)
    notes = list(dict.fromkeys(note for file in files for note in file.notes))[:_MAX_NOTES]
    if len(files) > 1:
        notes.insert(0, f"Read {len(files):,} files, each as a place of its own.")
    return SingleReadings(
        labels,
        replace(files[0].patterns, states=states[read], ids=[ids[k] for k in read]),
        location,
        pattern,
        np.concatenate([file.levels_db for file in files])[kept],
        times_s=None if time_s is None else time_s[kept],
        notes=[*notes, *frequency_notes, *time_notes],
    )


def _check_agreement(first: SingleReadings, other: SingleReadings) -> None:
    """Refuse files for which different things were inferred, since one of them is misread."""
    one, two = first.patterns, other.patterns
    if one.coding != two.coding or {one.first_id, two.first_id} == {0, 1}:
        raise InputError(
            f"{one.path} and {two.path} seem to number their states or patterns differently. "
            "Number them alike, and set coding.first_state, coding.states or "
            "log_format.first_pattern_id."
        )


def _frequencies(
    files: list[SingleReadings], wanted_hz: float | None
) -> tuple[BoolArray, IntArray, list[str], list[str]]:
    """Return the readings to keep, the frequency of each, the frequencies' labels, and notes."""
    found_hz, carrier = carriers(np.concatenate([file.frequency_hz for file in files]))
    if len(found_hz) < 2 and wanted_hz is None:
        return carrier == 0, carrier, [""], []
    for file in files:
        if np.isnan(file.frequency_hz).any():
            raise InputError(
                f"{file.patterns.path} gives no frequency. Add a column of them, set "
                "columns.frequency to it or to none, or leave survey.frequency_hz unset."
            )
    names = [frequency_label(value) for value in found_hz]
    present = listing(names[:12], len(names))
    if wanted_hz is None:
        note = (
            f"The log has {present}. Each is modelled on its own, as a location is, and the design "
            f"covers them all. To design for one, set survey.frequency_hz={found_hz[0]:.0f} or "
            "another."
        )
        return carrier >= 0, carrier, names, [note]
    nearest = np.abs(found_hz - wanted_hz).argmin()
    if abs(found_hz[nearest] - wanted_hz) > TOLERANCE * abs(wanted_hz):
        raise SettingError(
            f"survey.frequency_hz is {frequency_label(wanted_hz)}, but the log has {present}. "
            f"Give one of those in hertz, such as {found_hz[0]:.0f}."
        )
    notes = [f"The log has {present}; only {names[nearest]} was used."] * (len(names) > 1)
    return carrier == nearest, 0 * carrier, [""], notes
