"""From a power log to a Survey. See docs/log-formats.md."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from irslab.arguments import as_instance, as_number, as_path
from irslab.arrays import FloatArray, IntArray
from irslab.errors import SettingError
from irslab.logs import averaging, joining
from irslab.logs.doubts import location_notes
from irslab.logs.format import LogFormat
from irslab.logs.one_file import read_file
from irslab.logs.patterns.coding import PatternCoding, numbering_notes
from irslab.logs.patterns.files import read_book
from irslab.logs.readings import Readings
from irslab.logs.sources import log_files
from irslab.radio.hardware.surface import Surface
from irslab.radio.survey.readings import Survey
from irslab.units import from_db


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
        first, pattern = averaging.distinct_rows(states.astype(np.uint8))
        names = [ids[k] if ids else str(k) for k in first]
        parts = places.tolist(), states[first], names, PatternCoding(), location, pattern
        joined = joining.Joined(*parts, levels_db, time_s, list(notes))
        return averaged_log(joined, surface, direct_path, noise_floor_db)


def read_log(
    log: str | Path | Sequence[str | Path],
    patterns: str | Path | None,
    surface: Surface,
    *,
    log_format: LogFormat = LogFormat(),  # noqa: B008 (frozen)
    coding: PatternCoding = PatternCoding(),  # noqa: B008 (frozen)
    direct_path: bool = True,
    noise_floor_db: float | None = None,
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
    patterns = None if patterns is None else as_path("patterns", patterns)
    places, folder_notes = log_files(log, patterns)
    as_instance("surface", surface, Surface)
    as_instance("log_format", log_format, LogFormat)
    as_instance("coding", coding, PatternCoding)
    # −inf dB says that there is no noise.
    if noise_floor_db is not None and not np.array_equal(noise_floor_db, -np.inf):
        noise_floor_db = as_number("noise_floor_db", noise_floor_db)
    if frequency_hz is not None:
        frequency_hz = as_number("frequency_hz", frequency_hz)
    book = None if patterns is None else read_book(patterns, surface, coding, log_format)
    files = (read_file(path, places[path], book, surface, log_format, coding) for path in places)
    joined = joining.join(files, surface, frequency_hz)
    notes = [
        *joined.notes,
        *folder_notes,
        *(book.notes if book else ()),
        *numbering_notes(coding, joined.coding, surface),
    ]
    field_log = averaged_log(replace(joined, notes=notes), surface, direct_path, noise_floor_db)
    coding = replace(coding, first_state=joined.coding.first_state)
    return replace(field_log, coding=coding, files=tuple(places))


def averaged_log(
    joined: joining.Joined,
    surface: Surface,
    direct_path: bool,
    noise_floor_db: float | None,
) -> FieldLog:
    """Return the log of some single readings."""
    means = averaging.average(joined.location, joined.pattern, joined.levels_db)
    noise_floor = _noise_floor(noise_floor_db, means.reference_db)
    return FieldLog(
        survey=Survey(surface, joined.states, means.power, noise_floor, direct_path),
        reference_db=means.reference_db,
        locations=tuple(joined.labels[k] for k in means.locations),
        pattern_ids=tuple(joined.ids),
        rows=len(joined.levels_db),
        repeat_jitter_db=means.jitter_db,
        notes=(*joined.notes, *location_notes(joined.labels, joined.location, means.jitter_db)),
        readings=Readings(
            np.argsort(means.locations)[joined.location],
            joined.pattern,
            from_db(averaging.relative_db(joined.levels_db, means.reference_db)),
            joined.time_s,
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
