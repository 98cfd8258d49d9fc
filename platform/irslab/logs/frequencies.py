"""Which carrier frequency each reading of a log was measured at."""

import logging
import re
from dataclasses import fields

import numpy as np
import pandas as pd

from irslab.arrays import FloatArray, IntArray
from irslab.errors import InputError, SettingError
from irslab.logs.bands import SweptSurvey
from irslab.radio.survey.readings import Survey
from irslab.tables import Table, parse_numbers
from irslab.text import listing, name_key

logger = logging.getLogger(__name__)

# Frequencies that differ by less than this share are one carrier, read by an imperfect counter.
_TOLERANCE = 1e-5
_UNIT_HZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
# A number without a unit is in the unit that puts it between this and a thousand times this.
_LOWEST_HZ = 3e8


def read_frequencies(table: Table, columns: list[int]) -> FloatArray:
    """Return each row's frequency in Hz, from one column or none; NaN where it gives none."""
    cells, which = table.distinct(columns)
    # Whether 2,412 has a decimal mark or a thousands separator, it is 2.412 GHz.
    parsed, plain = parse_numbers(cells), parse_numbers(cells, thousands=False)
    values = np.where(parsed.ambiguous, plain.values, parsed.values)
    if np.isnan(values).all():
        if parsed.unreadable.sum() > 1:
            raise table.file.refusal(
                f"has words in {table.file.titles(*columns)}, and no frequencies",
                "Add that column to columns.location, or set columns.frequency=none.",
            )
        return np.full(len(table), np.nan)
    middle = np.nanmedian(values[which])
    default = next((unit for unit in _UNIT_HZ if middle * _UNIT_HZ[unit] >= _LOWEST_HZ), "ghz")
    named = re.search("[kmg]?hz$", name_key(table.file.names[columns[0]]))
    default = named[0] if named and not parsed.ambiguous.any() else default
    hz = (values * [_UNIT_HZ.get(unit or default, np.nan) for unit in parsed.units])[which[:, 0]]
    # A log of one frequency may give it on its first row alone.
    return np.full(len(hz), found_hz) if len(found_hz := carriers(hz)[0]) == 1 else hz


def carriers(hz: FloatArray) -> tuple[FloatArray, IntArray]:
    """Return the distinct frequencies in rising order, and which each value is; 0 for NaN."""
    distinct = np.unique(hz[~np.isnan(hz)])
    starts = np.flatnonzero(np.diff(distinct, prepend=-np.inf) > _TOLERANCE * np.abs(distinct))
    middles = distinct[(starts + np.append(starts[1:], len(distinct)) - 1)[: len(starts)] // 2]
    return middles, np.where(np.isnan(hz), 1, np.searchsorted(distinct[starts], hz, "right")) - 1


def by_frequency(readings: pd.DataFrame, wanted_hz: float | None) -> tuple[pd.DataFrame, list[str]]:
    """Keep the readings at `wanted_hz`, or else make a location of each place at each frequency.

    The readings of one carrier get the same `hz`.
    """
    found_hz, carrier = carriers(readings.hz.to_numpy())
    if len(found_hz) < 2 and wanted_hz is None:
        return readings.assign(hz=next(iter(found_hz), np.nan)), []
    if readings.hz.hasnans:
        raise InputError(
            "The log, or one of its files, gives no frequency. Add a column of them, set "
            "columns.frequency to it or to none, or leave survey.frequency_hz unset."
        )
    readings, names = readings.assign(hz=found_hz[carrier]), [_label(value) for value in found_hz]
    present = listing(names[:12], len(names))
    if wanted_hz is None:
        pair, pairs = pd.MultiIndex.from_arrays([readings.location, carrier]).factorize()
        labels = np.array([f"{at}, {names[k]}" if at else names[k] for at, k in pairs], object)
        return readings.assign(location=pd.Series(labels[pair], dtype=object)), [
            f"The log has {present}. Each is modelled on its own, and the design covers them all. "
            f"To design for one, set survey.frequency_hz={found_hz[0]:.0f} or another."
        ]
    nearest = np.abs(found_hz - wanted_hz).argmin()
    if abs(found_hz[nearest] - wanted_hz) > _TOLERANCE * abs(wanted_hz):
        raise SettingError(
            f"survey.frequency_hz is {_label(wanted_hz)}, but the log has {present}. "
            f"Give one of those in hertz, such as {found_hz[0]:.0f}."
        )
    notes = [f"The log has {present}; only {names[nearest]} was used."] * (len(names) > 1)
    return readings[carrier == nearest], notes


def with_own_states(survey: Survey, frequencies_hz: list[float]) -> tuple[Survey, list[str]]:
    """Return the survey with the states of each location's frequency, if the surface lists them."""
    surface, found_hz = survey.surface, np.unique(frequencies_hz)
    if not (table := surface.states_by_hz) or np.isnan(found_hz).any():
        return survey, []
    beyond = [_label(each) for each in found_hz if not surface.follows(each)]
    is_apart = len(beyond) == len(found_hz)
    if beyond:
        logger.warning(
            "The surface's states are known from %s to %s only, so at the log's %s those of %s "
            "stand in. Check columns.frequency, or extend irs.states_by_hz.",
            _label(table[0][0]),
            _label(table[-1][0]),
            listing(beyond[:6], len(beyond)),
            "the carrier" if is_apart else "the nearer end",
        )
    if is_apart:
        return survey, []
    given = {each.name: getattr(survey, each.name) for each in fields(Survey)}
    which = "each frequency" if len(found_hz) > 1 else _label(found_hz[0])
    return SweptSurvey(**given, frequencies_hz=tuple(frequencies_hz)), [
        f"The states are those that the surface has at {which}."
    ]


def _label(hz: float) -> str:
    """Return a frequency as people write it, such as 5.2 GHz or 868 MHz."""
    unit = next((unit for unit in ("GHz", "MHz", "kHz") if abs(hz) >= _UNIT_HZ[unit.lower()]), "Hz")
    return f"{hz / _UNIT_HZ[unit.lower()]:.7g} {unit}"
