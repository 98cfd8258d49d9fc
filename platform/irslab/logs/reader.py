"""From a power log to a Survey. See docs/logs.md."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from irslab.arguments import FileName, With, check, checked
from irslab.arrays import FloatArray, IntArray
from irslab.errors import SettingError
from irslab.logs import averaging
from irslab.logs.format import LogFormat
from irslab.logs.joining import join
from irslab.logs.one_file import FEW_READINGS, SingleReadings, read_file
from irslab.logs.patterns.coding import PatternCoding, numbering_notes
from irslab.logs.patterns.columns import Patterns
from irslab.logs.patterns.files import read_patterns
from irslab.logs.readings import Readings
from irslab.logs.sources import log_files
from irslab.radio.hardware.surface import Surface, check_blocks
from irslab.radio.survey.readings import Survey
from irslab.text import quoted_listing
from irslab.units import from_db

# Repeats at one place agree better than this; readings at different places do not.
_WIDE_SPREAD_DB = 2.5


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
        labels: Sequence[str],
        states: IntArray,
        levels_db: FloatArray,
        *,
        ids: Sequence[str] | None = None,
        time_s: FloatArray | None = None,
        notes: Sequence[str] = (),
        direct_path: bool = True,
        noise_floor_db: float | None = None,
    ) -> "FieldLog":
        """Return what `read_log` makes of some readings, given an entry for each in every list."""
        places, location = np.unique(labels, return_inverse=True)
        each = np.arange(len(states))
        patterns = Patterns(Path(), states, ids or list(map(str, each)), PatternCoding())
        single = SingleReadings(
            places.tolist(), patterns, location, each, levels_db, time_s, [*notes]
        )
        return _averaged(single, surface, direct_path, noise_floor_db)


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
            row of the survey.
    """
    book_path = None if patterns is None else Path(patterns)
    places, notes = log_files(log, book_path)
    # Only a log's columns show whether the patterns are for one panel or for all.
    book = None
    if book_path:
        book = cache(partial(read_patterns, book_path, coding=coding, log_format=log_format))
    files = (read_file(path, places[path], book, surface, log_format, coding) for path in places)
    joined = join(files, surface, frequency_hz)
    check_blocks(
        surface,
        joined.patterns.states,
        [f"The pattern '{name[:24]}'" for name in joined.patterns.ids],
    )
    notes = [*joined.notes, *notes, *numbering_notes(coding, joined.patterns.coding, surface)]
    field_log = _averaged(replace(joined, notes=notes), surface, direct_path, noise_floor_db)
    coding = replace(coding, first_state=joined.patterns.coding.first_state)
    return replace(field_log, coding=coding, files=tuple(places))


def _averaged(
    joined: SingleReadings, surface: Surface, direct_path: bool, noise_floor_db: float | None
) -> FieldLog:
    """Return the log of some single readings."""
    first, rank = averaging.distinct_rows(joined.patterns.states.astype(np.uint8))
    pattern = rank[joined.pattern]
    means = averaging.average(joined.location, pattern, joined.levels_db)
    noise_floor = _noise_floor(noise_floor_db, means.reference_db)
    states = joined.patterns.states[first].astype(np.int16)
    return FieldLog(
        survey=Survey(surface, states, means.power, noise_floor, direct_path),
        reference_db=means.reference_db,
        locations=tuple(joined.labels[k] for k in means.locations),
        pattern_ids=tuple(joined.patterns.ids[k] for k in first),
        rows=len(joined.levels_db),
        repeat_jitter_db=means.jitter_db,
        notes=(*joined.notes, *_location_notes(joined.labels, joined.location, means.jitter_db)),
        readings=Readings(
            np.argsort(means.locations)[joined.location],
            pattern,
            from_db(averaging.relative_db(joined.levels_db, means.reference_db)),
            joined.times_s,
        ),
    )


def _noise_floor(noise_floor_db: float | None, reference_db: float) -> float | None:
    if noise_floor_db is None:
        return None
    if not noise_floor_db < reference_db:
        raise SettingError(
            f"The noise floor of {noise_floor_db:g} dB is not below the strongest reading, "
            f"{reference_db:g} dB. Give it on the log's scale, or leave it unknown."
        )
    return float(from_db(averaging.relative_db(noise_floor_db, reference_db)))


def _location_notes(labels: list[str], location: IntArray, jitter_db: float | None) -> list[str]:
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
