"""A small survey, and the means to save it in many ways."""

import re

import numpy as np

from irslab.radio.hardware.surface import Surface

SURFACE = Surface(2, 3, 2)
_RNG = np.random.default_rng(11)
COUNT = 24
# No two patterns are equal, so no readings are averaged.
STATES = np.column_stack(np.unravel_index(_RNG.choice(4**6, COUNT, replace=False), [4] * 6))
LEVELS = _RNG.normal(-70, 5, size=(3, COUNT)).round(2)
BITS = ["".join(f"{state:02b}" for state in row) for row in STATES]


def save(path, header, rows):
    path.parent.mkdir(exist_ok=True)
    lines = [header] * bool(header) + [",".join(map(str, row)) for row in rows]
    path.write_text("\n".join([*lines, ""]), "utf-8")
    return path


def save_place(path, place=0):
    return save(path, "bits,rsrp_dbm", zip(BITS, LEVELS[place], strict=True))


def assert_readings(log, labels, states, levels_db):
    """Check each single reading, in order: its location, its pattern and its level."""
    readings = log.readings
    assert [log.locations[k] for k in readings.location] == list(labels)
    np.testing.assert_array_equal(log.survey.patterns[readings.pattern], states)
    for power in (readings.power, log.survey.power[readings.location, readings.pattern]):
        found_db = 10 * np.log10(power) + log.reference_db
        np.testing.assert_allclose(found_db, np.ravel(levels_db), atol=1e-6)


def assert_places(log, labels):
    """Check a log that has all patterns at one place after another."""
    places = len(labels)
    assert_readings(log, np.repeat(labels, COUNT), np.tile(STATES, (places, 1)), LEVELS[:places])


def printed_columns(error):
    """Return the settings on the last line of a refusal, as arguments of LogFormat."""
    found = re.findall(r"columns\.(\w+)=\[?([\w,]+)", str(error).splitlines()[-1])
    return {f"{name}_column{'s' * (name == 'power')}": value.split(",") for name, value in found}


def said(log):
    return " ".join(log.notes)
