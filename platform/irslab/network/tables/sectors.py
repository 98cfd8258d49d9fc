"""A planner's list of sectors, each one antenna and carrier of a base station."""

import logging
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from irslab.arrays import FloatArray
from irslab.network.tables.points import MAX_HEIGHT_M
from irslab.network.tables.sector_names import LABELS, check_unknown_columns, column_of
from irslab.radio.antennas.patterns import MAX_GAIN_DBI
from irslab.tables import Table, is_missing, read_table
from irslab.tables.frame import TableLike, as_source
from irslab.tables.named import unit_of
from irslab.tables.positions import POSITION_SPELLINGS, read_positions
from irslab.text import label_key
from irslab.units import to_db

logger = logging.getLogger(__name__)

MAX_SECTORS = 10_000

# The least and the greatest value of each column of numbers.
_RANGES = {
    "height_m": (0.1, MAX_HEIGHT_M),
    "bearing_deg": (-360, 360),
    "tilt_deg": (-90, 90),
    # Under 100 it could be GHz, and a channel number of NR mostly lies above it.
    "carrier_mhz": (100, 300_000),
    "bandwidth_mhz": (0.1, 10_000),
    "subcarriers": (1, 100_000),
    "power_dbm": (-50, 70),
    "reference_dbm": (-80, 50),
    "gain_dbi": (-MAX_GAIN_DBI, MAX_GAIN_DBI),
    "horizontal_deg": (0.1, 360),
    "vertical_deg": (0.1, 180),
}
_WATTS = {"w": 1.0, "watt": 1.0, "watts": 1.0, "mw": 1e-3, "kw": 1e3}


def read_sectors(source: TableLike) -> pd.DataFrame:
    """Read a CSV or .xlsx file, or a DataFrame, with a row for each sector.

    Returns:
        The columns of docs/drive-test-files.md, with NaN for each number that is not given. The
        antenna is "", "isotropic" or the absolute path of a file.
    """
    origin = as_source("sectors", source)
    table = read_table(origin, (), meaning=column_of, max_rows=MAX_SECTORS)
    check_unknown_columns(table)
    # A comma in a name must not pass for the table's decimal mark.
    numbers = table.only([c for c in table.columns if c in _RANGES or c in POSITION_SPELLINGS])
    sectors = pd.DataFrame({**read_positions(numbers, "sectors"), "sector": _names(table)})
    sectors = sectors.reindex(columns=["sector", *POSITION_SPELLINGS])
    for column in _RANGES:
        sectors[column] = _numbers(numbers, column)
    folders = [origin.parent, Path()] if isinstance(origin, Path) else [Path()]
    sectors["antenna"] = _antennas(table, folders)

    given = sectors.notna()
    table.require(
        ~(given.power_dbm & given.reference_dbm).to_numpy(),
        "reference_dbm",
        "The row has power_dbm too, and each follows from the other. Keep one.",
    )
    table.require(
        ~((sectors.antenna != "") & (given.horizontal_deg | given.vertical_deg)).to_numpy(),
        "antenna",
        "It has its own beam, so empty either it or horizontal_deg and vertical_deg.",
    )
    return sectors


def _names(table: Table) -> list[str]:
    labels = [label for label in LABELS if label in table.columns]
    if not labels:
        raise table.file.refusal("does not name its sectors", "Add the column sector.")
    if len(labels) > 1 and labels[0] != "sector":
        message = "%s: sectors are named by %s. To use another column, rename it to sector."
        logger.warning(message, table.path, labels[0])
    keys = pd.Series(table.texts(labels[0], label_key))
    table.require((keys != "").to_numpy(), labels[0], "Give each sector a name.")
    for row in np.flatnonzero(keys.duplicated())[:1]:
        first = table.lines[np.argmax(keys == keys[row])]
        remedy = f"So is the sector in row {first}. Give each its own name, in a column sector."
        table.require(np.arange(len(table)) != row, labels[0], remedy)
    return list(table.texts(labels[0]))


def _numbers(table: Table, column: str) -> FloatArray:
    unit, (least, most) = unit_of(column), _RANGES[column]
    if unit == "dbm" and column in table.columns:
        _refuse_watts(table.only([column]), column)
    default = None if column == "height_m" else np.nan
    values = table.numbers([column], default, thousands=most >= 1000)[:, 0]
    if column == "carrier_mhz":
        table.require(~((values > 0) & (values < least)), column, "It looks like GHz. Give MHz.")
        table.require(~(values >= least * 1e6), column, "It looks like Hz. Give MHz.")
    if column == "subcarriers":
        table.require(~(values % 1 > 0), column, "Give a whole number.")
    remedy = f"Give a number from {least:,.10g} to {most:,.10g}."
    table.require(~((values < least) | (values > most)), column, remedy)
    return values


def _refuse_watts(table: Table, column: str) -> None:
    """Refuse a power that is written in watts, or that no transmitter has in dBm."""
    parsed = table.parsed(thousands=False)
    for row, cell in enumerate(table.codes[:, 0]):
        value, unit = parsed.values[cell], parsed.units[cell]
        if value > 0 and (unit in _WATTS or (not unit and value > _RANGES[column][1])):
            dbm = to_db(value * _WATTS.get(unit, 1.0)) + 30
            remedy = f"It looks like watts. Give dBm: that would be {dbm:.1f}."
            table.require(np.arange(len(table)) != row, column, remedy)


def _antennas(table: Table, folders: list[Path]) -> list[str]:
    if "antenna" not in table.columns:
        return [""] * len(table)
    cells = table.texts("antenna", str.strip)
    found = {cell: _antenna(cell, folders) for cell in set(cells)}
    table.require(
        np.array([found[cell] is not None for cell in cells]),
        "antenna",
        "There is no such file beside the table or in the working folder. Give the path of an "
        "antenna file or the word isotropic, or leave it empty.",
    )
    return [found[cell] or "" for cell in cells]


def _antenna(cell: str, folders: list[Path]) -> str | None:
    if is_missing(cell):
        return ""
    if label_key(cell) == "isotropic":
        return "isotropic"
    for folder in folders:
        # A cell may be too long for a path, or start with the home of nobody.
        with suppress(OSError, RuntimeError):
            if (path := folder / Path(cell).expanduser()).is_file():
                return str(path.resolve())
    return None
