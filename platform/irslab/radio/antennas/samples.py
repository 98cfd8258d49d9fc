"""From a file's samples of gain by angle to a pattern, refusing samples that leave it open."""

from pathlib import Path

import numpy as np

from irslab.arrays import FloatArray, IntArray
from irslab.errors import InputError
from irslab.radio.antennas.patterns import MAX_GAIN_DBI, Cut, GainGrid, TwoCuts
from irslab.units import wrap_deg

# Between samples that are further apart than this, the gain is anyone's guess.
_WIDEST_GAP_DEG = 90.0
FLAT = Cut((0.0,), (0.0,))


def two_cuts(path: Path, gain_dbi: float, horizontal: Cut, vertical: Cut) -> TwoCuts:
    """Return the pattern of two cuts, if its peak gain is plausible."""
    _check_peak(path, gain_dbi)
    return TwoCuts(float(gain_dbi), horizontal, vertical)


def horizontal_cut(path: Path, azimuths_deg: FloatArray, losses_db: FloatArray) -> Cut:
    """Return the cut round the horizon."""
    _check_full_turn(path, azimuths_deg)
    return _cut(path, azimuths_deg, losses_db)


def vertical_cut(path: Path, elevations_deg: FloatArray, losses_db: FloatArray) -> Cut:
    """Return the cut by elevation. If only its front half is given, the back mirrors it."""
    elevations_deg = wrap_deg(elevations_deg)
    ahead = np.abs(elevations_deg) <= 90
    _check_elevations(path, elevations_deg[ahead])
    if ahead.all():
        return _cut(path, np.append(elevations_deg, 180 - elevations_deg), np.tile(losses_db, 2))
    return _cut(path, elevations_deg, losses_db)


def gain_grid(
    path: Path, azimuths_deg: FloatArray, elevations_deg: FloatArray, gains_dbi: FloatArray
) -> GainGrid:
    """Return the pattern of samples at every pair of some azimuths and some elevations."""
    _check_full_turn(path, azimuths_deg)
    _check_elevations(path, elevations_deg)
    _check_peak(path, gains_dbi.max())
    azimuths, row = np.unique(np.round(azimuths_deg % 360, 6) % 360, return_inverse=True)
    elevations, column = np.unique(np.round(elevations_deg, 6), return_inverse=True)
    cell, pairs = row * len(elevations) + column, len(azimuths) * len(elevations)
    if (filled := len(np.unique(cell))) < pairs:
        raise InputError(
            f"{path} has {len(azimuths):,} azimuths and {len(elevations):,} elevations, but only "
            f"{filled:,} of their {pairs:,} pairs. Give a full grid, or two cuts."
        )
    grid = _averaged(path, cell, gains_dbi).reshape(len(azimuths), -1)
    rows = tuple(map(tuple, grid.tolist()))
    return GainGrid(tuple(azimuths.tolist()), tuple(elevations.tolist()), rows)


def _cut(path: Path, angles_deg: FloatArray, losses_db: FloatArray) -> Cut:
    """Sort the samples round the circle."""
    angles, index = np.unique(np.round(angles_deg % 360, 6) % 360, return_inverse=True)
    return Cut(tuple(angles.tolist()), tuple(_averaged(path, index, losses_db).tolist()))


def _averaged(path: Path, direction: IntArray, levels_db: FloatArray) -> FloatArray:
    """Return the mean level in each direction. A few may repeat, as 0° and 360° do."""
    counts = np.bincount(direction)
    means = np.bincount(direction, levels_db) / counts
    if np.median(counts) > 1 and np.ptp(levels_db - means[direction]) > 0.01:
        raise InputError(
            f"{path} gives several gains for each angle. Keep the rows of one frequency and one "
            "polarisation."
        )
    return means


def _check_full_turn(path: Path, azimuths_deg: FloatArray) -> None:
    turn = np.unique(azimuths_deg % 360)
    gaps = np.diff(turn, append=turn[0] + 360)
    if gaps.max() > _WIDEST_GAP_DEG:
        start = turn[gaps.argmax()]
        raise InputError(
            f"{path} has no gain between the azimuths {start:g}° and "
            f"{(start + gaps.max()) % 360:g}°. Give the whole turn, in degrees."
        )


def _check_elevations(path: Path, elevations_deg: FloatArray) -> None:
    if not len(elevations_deg) or not elevations_deg.min() < 0 < elevations_deg.max():
        raise InputError(
            f"{path} lacks elevations on one side of the horizon. Give them in degrees, from −90 "
            "(down) to 90 (up)."
        )


def _check_peak(path: Path, gain_dbi: float) -> None:
    if abs(gain_dbi) > MAX_GAIN_DBI:
        raise InputError(f"{path} has a peak gain of {gain_dbi:g} dBi. Give gains in dBi.")
