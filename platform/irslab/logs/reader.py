"""From a power log to a Survey. See docs/logs.md."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd

from irslab.arguments import FileName, With, check, checked
from irslab.arrays import FloatArray, IntArray
from irslab.errors import InputError, SettingError
from irslab.logs import averaging, limits
from irslab.logs.format import LogFormat
from irslab.logs.frequencies import by_frequency, with_own_states
from irslab.logs.one_file import FEW_READINGS, read_file
from irslab.logs.patterns.coding import PatternCoding, numbering_notes
from irslab.logs.patterns.files import read_patterns
from irslab.logs.readings import Readings
from irslab.logs.sources import log_files
from irslab.logs.times import settle_times
from irslab.radio.hardware.surface import Surface, check_blocks
from irslab.radio.survey.readings import Survey
from irslab.text import check_limit, quoted_listing
from irslab.units import from_db

# Repeats at one place agree better than this; readings at different places do not.
_WIDE_SPREAD_DB = 2.5
_MAX_NOTES = 50
_UNNAMED = "all"


@dataclass(frozen=True)
class FieldLog:
    """A log as a survey, with what a report should say about it.

    Attributes:
        survey: Mean linear power, NaN where missing. It is the same, bit for bit, however the
            readings were ordered, labelled, laid out, saved or offset in dB.
        reference_db: The level at which `survey.power` is 1, that of the strongest reading.
        locations: The label of each row of `survey.power`.
        pattern_ids: An id of each of `survey.patterns`; an inline pattern's is its string.
        rows: The number of readings used.
        repeat_jitter_db: The standard deviation of repeated readings, if there are any.
        notes: Sentences on the columns used and on everything inferred or left out.
        readings: The single readings in the log's order, which is where drift shows.
        coding: The coding to write the design with; it counts from 1 if the log does.
        files: The files of readings.
    """

    survey: Survey
    reference_db: float
    locations: tuple[str, ...]
    pattern_ids: tuple[str, ...]
    rows: int
    repeat_jitter_db: float | None
    notes: tuple[str, ...]
    readings: Readings | None = None
    coding: PatternCoding = PatternCoding()  # noqa: RUF009 (frozen)
    files: tuple[Path, ...] = ()

    @staticmethod
    def of_readings(
        surface: Surface,
        labels: Sequence[str] | np.ndarray,
        states: IntArray,
        levels_db: FloatArray,
        *,
        pattern: IntArray | slice = slice(None),
        ids: Sequence[str] | None = None,
        time_s: FloatArray | None = None,
        notes: Sequence[str] = (),
        direct_path: bool = True,
        noise_floor_db: float | None = None,
    ) -> "FieldLog":
        """Average some readings, which have an entry each in `labels`, `levels_db` and `time_s`.

        So they have in `states` and `ids`, unless `pattern` says which of those each reading has.
        """
        location, places = pd.factorize(np.asarray(labels, dtype=object), sort=True)
        first, rank = averaging.distinct_rows(states.astype(np.uint8))
        reference_db = float(levels_db.max())
        if noise_floor_db is not None and not noise_floor_db < reference_db:
            raise SettingError(
                f"The noise floor of {noise_floor_db:g} dB is not below the strongest reading, "
                f"{reference_db:g} dB. Give it on the log's scale, or leave it unknown."
            )
        noise_floor = None
        if noise_floor_db is not None:
            noise_floor = float(from_db(averaging.relative_db(noise_floor_db, reference_db)))
        relative_db = averaging.relative_db(levels_db, reference_db)
        power, order, jitter_db = averaging.average(location, rank[pattern], relative_db)
        return FieldLog(
            Survey(surface, states[first].astype(np.int16), power, noise_floor, direct_path),
            reference_db,
            locations=tuple(str(places[k]) or _UNNAMED for k in order),
            pattern_ids=tuple(ids[k] if ids else str(k) for k in first),
            rows=len(levels_db),
            repeat_jitter_db=jitter_db,
            notes=(*notes, *_location_notes(places, location, jitter_db)),
            readings=Readings(
                np.argsort(order)[location], rank[pattern], from_db(relative_db), time_s
            ),
        )


def _as_level_db(name: str, value: Any) -> float:
    # −inf dB says that there is no noise.
    return -np.inf if np.array_equal(value, -np.inf) else check(name, value, float)


@checked
def read_log(
    log: str | Path | Sequence[str | Path],
    patterns: FileName | None,
    surface: Surface,
    *,
    log_format: LogFormat = LogFormat(),  # noqa: B008 (frozen)
    coding: PatternCoding = PatternCoding(),  # noqa: B008 (frozen)
    direct_path: bool = True,
    noise_floor_db: Annotated[float, With(_as_level_db)] | None = None,
    frequency_hz: float | None = None,
) -> FieldLog:
    """Read a power log from real hardware.

    Args:
        log: Text or .xlsx, with a reading in each row or a column for each receiver; or a
            folder or a list of such files, one for each place.
        patterns: The file that defines the log's pattern ids, unless the log spells them out.
        surface: The surface that was measured.
        log_format: The columns, the unit and the like, where the file does not show them.
        coding: How patterns are spelt.
        direct_path: Whether the readings may hold a path that bypasses the surface.
        noise_floor_db: The noise in a reading, on the log's dB scale (dBm for report indices and
            linear units), or None if unknown.
        frequency_hz: The one frequency to keep. By default each location at each frequency is a
            row of the survey. A surface with `states_by_hz` has the states of that frequency there.
    """
    book_path = None if patterns is None else Path(patterns)
    places, notes = log_files(log, book_path)
    # Only a log's columns show whether the patterns are for one panel or for all.
    book = None
    if book_path:
        book = cache(partial(read_patterns, book_path, coding=coding, log_format=log_format))
    frames, numberings, firsts, locations = [], set(), set(), 0
    known: dict[bytes, tuple[int, str]] = {}
    for path, place in places.items():
        frame, found, remarks = read_file(path, place, book, surface, log_format, coding)
        named = zip(found.states.astype(np.uint8), found.ids, strict=True)
        index = [known.setdefault(row.tobytes(), (len(known), name))[0] for row, name in named]
        frames.append(frame.assign(pattern=np.take(index, frame.pattern)))
        notes += remarks
        numberings.add(found.coding)
        firsts.add(found.first_id)
        if len(numberings) > 1 or {0, 1} <= firsts:
            raise InputError(
                f"{path} seems to number its states or patterns unlike the files before it. Number "
                "them alike, and set coding.first_state, coding.states or "
                "log_format.first_pattern_id."
            )
        # The limits hold for all the files together.
        whole = path.parent if place else path
        check_limit(whole, sum(map(len, frames)), limits.MAX_READINGS, "readings")
        limits.check_locations(whole, locations := locations + frame.location.nunique(), 1)
        limits.check_patterns(whole, len(known), surface)

    readings, frequency_notes = by_frequency(pd.concat(frames, ignore_index=True), frequency_hz)
    time_s, time_notes = settle_times(readings)
    used, pattern = np.unique(readings.pattern, return_inverse=True)
    limits.check_locations(whole, readings.location.nunique(), len(used))
    states = np.frombuffer(b"".join(known), dtype=np.uint8).reshape(len(known), -1)[used]
    ids = np.array([name for _, name in known.values()], object)[used].tolist()
    check_blocks(surface, states, [f"The pattern '{name[:24]}'" for name in ids])
    notes = [*list(dict.fromkeys(notes))[:_MAX_NOTES], *frequency_notes, *time_notes]
    field_log = FieldLog.of_readings(
        surface,
        readings.location.to_numpy(),
        states,
        readings.level_db.to_numpy(),
        pattern=pattern,
        ids=ids,
        time_s=time_s,
        notes=notes + numbering_notes(coding, found.coding, surface),
        direct_path=direct_path,
        noise_floor_db=noise_floor_db,
    )
    places_hz = readings.drop_duplicates("location").set_index("location").hz
    places_hz = places_hz.rename(lambda label: str(label) or _UNNAMED).to_dict()
    survey, notes = with_own_states(field_log.survey, [places_hz[k] for k in field_log.locations])
    return replace(
        field_log,
        survey=survey,
        notes=(*field_log.notes, *notes),
        coding=replace(coding, first_state=found.coding.first_state),
        files=tuple(places),
    )


def _location_notes(labels: np.ndarray, location: IntArray, jitter_db: float | None) -> list[str]:
    """Remark on signs of a mistyped label, or of several places under one."""
    notes = []
    counts = np.bincount(location)
    if len(rare := np.flatnonzero(counts < min(FEW_READINGS, counts.max() / FEW_READINGS))):
        names = quoted_listing([labels[k] for k in rare])
        notes.append(f"Very few readings are from {names}; check for mistyped labels.")
    if jitter_db is not None and jitter_db > _WIDE_SPREAD_DB:
        notes.append(
            f"Repeats of a pattern differ by {jitter_db:.1f} dB. If they were taken at different "
            "places, set columns.location."
        )
    return notes
