"""Tables of gain by angle: a full grid, two cuts, or the horizontal cut alone."""

import logging
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from irslab.arrays import FloatArray
from irslab.errors import InputError
from irslab.radio.antennas.patterns import Antenna, TwoCuts
from irslab.radio.antennas.samples import FLAT, gain_grid, horizontal_cut, two_cuts, vertical_cut
from irslab.tables import Table, read_table
from irslab.text import words
from irslab.units import wrap_deg

logger = logging.getLogger(__name__)

Samples = tuple[FloatArray, FloatArray]

_ROLES = {
    **dict.fromkeys(("azimuth", "az", "azi"), "azimuth_deg"),
    **dict.fromkeys(("elevation", "el", "elev"), "elevation_deg"),
    **dict.fromkeys(("horizontal", "h"), "horizontal_dbi"),
    **dict.fromkeys(("vertical", "v"), "vertical_dbi"),
    "phi": "phi_deg",
    "theta": "theta_deg",
    "angle": "angle_deg",
    "gain": "gain_dbi",
}
_UNITS = {"deg", "degree", "degrees", "db"}
_FILLERS = {"total", "realized", "realised", "abs", "plane", "cut"}
_FORMS = (
    "azimuth_deg, elevation_deg and gain_dbi; or theta_deg, phi_deg and gain_dbi; or angle_deg, "
    "horizontal_dbi and vertical_dbi; or azimuth_deg and gain_dbi"
)
_GAIN_UNITS = ("dBi", "dB")
# No real antenna's gain peaks this close to an isotropic one's.
_RELATIVE_PEAK_DB = 0.05


def read_gain_table(path: Path, gain_dbi: float | None) -> Antenna:
    """Return the pattern. With `gain_dbi`, the gains are shifted to peak there."""
    records = read_table(path, sorted(set(_ROLES.values())), meaning=_role)
    columns = set(map(str, records.columns))
    if {"angle_deg", "horizontal_dbi", "vertical_dbi"} == columns:
        return _side_by_side(records, gain_dbi)
    if {"theta_deg", "phi_deg", "gain_dbi"} == columns:
        theta, phi = records.numbers(["theta_deg", "phi_deg"]).T
        records.require((theta >= 0) & (theta <= 180), "theta_deg", "Give 0 (up) to 180 (down).")
        azimuths, elevations = -phi, 90 - theta
    elif {"azimuth_deg", "elevation_deg", "gain_dbi"} == columns:
        azimuths, elevations = records.numbers(["azimuth_deg", "elevation_deg"]).T
        records.require(np.abs(elevations) <= 90, "elevation_deg", "Give −90 (down) to 90 (up).")
    elif columns in ({"azimuth_deg", "gain_dbi"}, {"angle_deg", "gain_dbi"}):
        (angle,) = columns - {"gain_dbi"}
        azimuths, elevations = records.numbers([angle])[:, 0], np.zeros(len(records))
    else:
        raise InputError(
            f"{path} is neither an MSI file nor a table of gain by angle. A table has the columns "
            f"{_FORMS}.{records.file.preview()}"
        )
    gains = _absolute(path, records.numbers(["gain_dbi"], unit=_GAIN_UNITS)[:, 0], gain_dbi)
    return _of_samples(path, azimuths, elevations, gains, gain_dbi)


def _role(name: str) -> str:
    """Return what a column holds. A name with any other unit, such as dBd or rad, has no role."""
    name = re.sub(r"(?i)dbi", " db ", name)
    parts = [word for word in words(name) if word not in _UNITS | _FILLERS]
    parts = [word for word in parts if word not in ("angle", "gain")] or parts
    if len(parts) != 1 or parts[0] not in _ROLES:
        return ""
    if "gain" in words(name) and parts[0] in ("theta", "phi"):
        return ""
    return _ROLES[parts[0]]


def _side_by_side(records: Table, gain_dbi: float | None) -> Antenna:
    """Return the pattern of two cuts that share a column of angles. A cell may be empty."""
    path, angles = records.path, records.numbers(["angle_deg"])[:, 0]
    gains = records.numbers(["horizontal_dbi", "vertical_dbi"], default=np.nan, unit=_GAIN_UNITS)
    if np.isnan(gains).all(axis=0).any():
        raise InputError(f"One of the cuts of {path} is empty. Fill it in, or delete its column.")
    gains = _absolute(path, gains, gain_dbi)
    across, up = ((angles[~np.isnan(cut)], cut[~np.isnan(cut)]) for cut in gains.T)
    return _peaking_at(gain_dbi, _of_cuts(path, across, up))


def _of_samples(
    path: Path,
    azimuths: FloatArray,
    elevations: FloatArray,
    gains: FloatArray,
    gain_dbi: float | None,
) -> Antenna:
    level, ahead = elevations == 0, azimuths % 360 == 0
    if not (level | ahead).all() or not level.any():
        return gain_grid(path, azimuths, elevations, gains)
    if level.all():
        logger.warning("%s has no vertical cut, so the gain is the same at every elevation.", path)
        horizontal = horizontal_cut(path, azimuths, gains.max() - gains)
        return two_cuts(path, gains.max(), horizontal, FLAT)
    across, up = (azimuths[level], gains[level]), (elevations[ahead], gains[ahead])
    return _peaking_at(gain_dbi, _of_cuts(path, across, up))


def _of_cuts(path: Path, across: Samples, up: Samples) -> TwoCuts:
    """Return the pattern of the horizontal and the vertical cut, each as angles and dBi."""

    def under(peak_dbi: float) -> TwoCuts:
        horizontal = horizontal_cut(path, across[0], peak_dbi - across[1])
        return two_cuts(path, peak_dbi, horizontal, vertical_cut(path, up[0], peak_dbi - up[1]))

    seen = under(max(across[1].max(), up[1].max()))
    ahead_db, least_db = seen.horizontal(0), min(seen.vertical.losses_db)
    if abs(ahead_db - seen.vertical(0)) >= abs(ahead_db - least_db):
        return seen
    # The cuts meet at the horizon, so a beam that is both turned and tilted peaks off them both.
    return under(across[1].max() + float(seen.vertical(0)) - least_db)


def _peaking_at(gain_dbi: float | None, cuts: TwoCuts) -> TwoCuts:
    """Shift a pattern so that its peak, which may lie off both cuts, has the stated gain."""
    if gain_dbi is None:
        return cuts
    azimuth_deg = cuts.horizontal.angles_deg[np.argmin(cuts.horizontal.losses_db)]
    elevations_deg = np.clip(wrap_deg(np.array(cuts.vertical.angles_deg)), -90, 90)
    peak_dbi = float(cuts.gain_towards(azimuth_deg, elevations_deg).max())
    return replace(cuts, gain_dbi=cuts.gain_dbi + gain_dbi - peak_dbi)


def _absolute(path: Path, gains: FloatArray, gain_dbi: float | None) -> FloatArray:
    """Return gains in dBi, and refuse those that seem to count from the peak."""
    peak, least = np.nanmax(gains), np.nanmin(gains)
    if least >= 0 and peak - least > 10:
        raise InputError(
            f"The gains in {path} run from {least:g} to {peak:g} and are never negative, so they "
            "look like attenuations or linear ratios. Give them in dBi."
        )
    if gain_dbi is None and abs(peak) < _RELATIVE_PEAK_DB and peak - least > 1:
        raise InputError(
            f"The gains in {path} peak at 0 dB, so they seem to count from the peak. Give the "
            "peak's gain as antenna.gain_dbi."
        )
    return gains if gain_dbi is None else gains + gain_dbi - peak
