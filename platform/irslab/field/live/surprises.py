"""Reading a surprise again, so that no method learns from a burst of interference."""

from collections.abc import Sequence

import numpy as np

from irslab.arrays import FloatArray
from irslab.field.live.bench import Bench, Reading
from irslab.field.live.log_file import Row
from irslab.units import from_db, to_db

# Repeats differ by less than this, or than this many times their usual difference.
_REPEAT_DB, _REPEAT_SPREADS = 1.0, 4.0
# A new pattern seldom beats the recent ones by this much.
_RECORD_DB, _RECENT = 2.0, 40
# A smaller error is left to count as noise.
SPIKE_DB = 4.0
_MOST_READINGS = 3


def confirmed(bench: Bench, reading: Reading) -> FloatArray:
    """Return a reading's levels. Each is about as expected, or else has been read twice.

    A reading that the later ones do not bear out is set aside. To read again, the run may draw on
    its reserve.
    """
    expected = [_expected_db(bench, reading, name) for name in bench.locations]
    low_db, high_db, noise_db = np.array(expected).T
    rows, tries = list(reading.rows), [reading.levels_db]
    levels_db = tries[0]
    is_open = (levels_db < low_db) | (levels_db > high_db)
    while is_open.any() and len(tries) < _MOST_READINGS:
        again = bench.send(reading.states, reading.step, is_urgent=True)
        bench.wait(reading.states, reading.step, is_urgent=True)
        rows, again_db = rows + again.rows, again.levels_db
        agrees = (np.abs(np.array(tries) - again_db) <= np.maximum(noise_db, SPIKE_DB)).any(axis=0)
        levels_db = np.where(is_open & ~np.isnan(again_db), again_db, levels_db)
        is_open &= ~agrees & ((again_db < low_db) | (again_db > high_db))
        tries.append(again_db)
    for row in rows:
        k = bench.locations.index(row.location)
        if row.is_kept and abs(row.level_db - levels_db[k]) > max(noise_db[k], SPIKE_DB):
            bench.doubt(row)
    return levels_db


def rows_before(bench: Bench, reading: Reading, location: str) -> list[Row]:
    """Return those of a location's kept rows that are older than a reading."""
    return [row for row in bench.kept(location) if row.turn < reading.turn]


def repeat_limit_db(rows: Sequence[Row]) -> float:
    """Return how far a pattern's level may be from its last one, by jitter and drift alone."""
    last: dict[bytes, float] = {}
    differences_db = []
    for row in rows[-10 * _RECENT :]:
        if row.key in last:
            differences_db.append(abs(row.level_db - last[row.key]))
        last[row.key] = row.level_db
    # This quantile of a normal error is its deviation, and a few changes of level do not sway it.
    return max(_REPEAT_DB, _REPEAT_SPREADS * float(np.quantile(differences_db or [0], 0.68)))


def _expected_db(bench: Bench, reading: Reading, location: str) -> tuple[float, float, float]:
    """Return the lowest and the highest level that would be no surprise, and the repeats' limit."""
    rows, key = rows_before(bench, reading, location), reading.states.tobytes()
    noise_db = repeat_limit_db(rows)
    if earlier_db := [row.level_db for row in rows if row.key == key]:
        return earlier_db[-1] - noise_db, earlier_db[-1] + noise_db, noise_db
    if not (recent_db := [row.level_db for row in rows[-_RECENT:]]):
        return -np.inf, np.inf, noise_db
    margin_db = max(_RECORD_DB, noise_db / 2)
    # A low reading is a surprise only if the amplitudes have ranged too little for such a fade.
    least, most = np.sqrt(from_db([min(recent_db), max(recent_db)]))
    fade_db = float(to_db((2 * least - most) ** 2)) if 2 * least > most else -np.inf
    return min(fade_db, min(recent_db) - SPIKE_DB), max(recent_db) + margin_db, noise_db
