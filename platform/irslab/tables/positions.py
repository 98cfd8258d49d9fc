"""The columns that say where something is: lat and lon, or else east_m and north_m."""

import numpy as np

from irslab.arrays import FloatArray
from irslab.errors import InputError
from irslab.tables.named import unit_of
from irslab.tables.table import Table

POSITION_SPELLINGS = {
    "lat": "(gps|site|antenna)?lat(itude)?(wgs84|dd)?",
    "lon": "(gps|site|antenna)?(lon|lng|long|longitude)(wgs84|dd)?",
    "east_m": "east",
    "north_m": "north",
}


def read_positions(table: Table, things: str) -> dict[str, FloatArray]:
    """Return the pair of columns that a list of `things` fills; lat and lon if it has both."""
    if not len(table):
        raise InputError(f"{table.path} has only comments and totals. Add a row for the {things}.")
    known = set(table.columns)
    if {"lat", "lon"} <= known and ("east_m" not in known or table.texts("lat").any()):
        # Degrees never reach 1,000, so 48,201 has a decimal comma.
        lat, lon = table.numbers(["lat", "lon"], unit=unit_of("lat"), thousands=False).T
        check_degrees(table, lat, lon)
        return {"lat": lat, "lon": lon}
    if {"east_m", "north_m"} <= known:
        east_m, north_m = table.numbers(["east_m", "north_m"]).T
        return {"east_m": east_m, "north_m": north_m}
    raise InputError(
        f"{table.path} is not a list of {things}. It needs the columns lat and lon, or else east_m "
        f"and north_m.{table.file.preview()}"
    )


def check_degrees(table: Table, lat: FloatArray, lon: FloatArray) -> None:
    """Refuse the first row whose lat or lon is none on Earth. NaN passes."""
    is_swapped = (np.abs(lat) > 90) & (np.abs(lat) <= 180)
    table.require(~is_swapped, "lat", "It is beyond ±90, so lat and lon look swapped. Swap them.")
    table.require(~(np.abs(lat) > 90), "lat", "Give degrees within ±90.")
    table.require(~(np.abs(lon) > 180), "lon", "Give degrees within ±180.")
