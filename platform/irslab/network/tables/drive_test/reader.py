"""From an export to readings: each step leaves some rows out, and says how many and why."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from irslab.arguments import check
from irslab.arrays import BoolArray
from irslab.errors import InputError
from irslab.network.tables.drive_test.cells import holds, is_widespread
from irslab.network.tables.drive_test.columns import IDS, DriveTestColumns, choose_columns
from irslab.network.tables.drive_test.fixes import STALE_M, is_stale, read_fixes
from irslab.network.tables.drive_test.ids import has_other_pci, mixed_sectors, read_sector
from irslab.network.tables.drive_test.levels import at_floor, read_rsrp
from irslab.tables import Table, TableFile, is_missing
from irslab.tables.frame import TableLike, as_source, open_source
from irslab.text import label_key, quoted_listing, tidy

_BEFORE_LTE = re.compile(r"(?i)\b[23](\.\d+)? ?g\b|gsm|gprs|edge|umts|cdma|hs[du]?pa|evdo|1xrtt")
_READING = ["lat", "lon", "sector", "rsrp_dbm", "device"]


@dataclass(frozen=True)
class DriveTest:
    """The usable part of a drive test.

    Attributes:
        readings: The columns lat, lon, sector, rsrp_dbm, device ("" if none is named) and at_floor,
            which marks a reading at the bottom of the scale: the level was this or less.
        notes: Sentences that count what was left out, and why.
    """

    readings: pd.DataFrame
    notes: tuple[str, ...] = ()


def read_drive_test(
    source: "TableLike | DriveTest",
    sectors: Sequence[str],
    columns: DriveTestColumns | None = None,
) -> DriveTest:
    """Read a drive test of up to 5,000,000 rows; docs/drive-test-files.md has the forms.

    Args:
        source: A CSV or .xlsx file, or a DataFrame.
        sectors: The names of the sectors. Without any, all readings are of one, called "BS".
        columns: The columns whose names are not known.
    """
    columns = check("columns", columns, DriveTestColumns | None) or DriveTestColumns()
    notes: tuple[str, ...] = ()
    if isinstance(source, DriveTest):
        source, notes, columns = source.readings, source.notes, DriveTestColumns()
    file = open_source(as_source("drive_test", source), columns.is_name)
    log = _Log(file, choose_columns(file, columns))
    _keep_located(log)
    _keep_listed(log, list(sectors))
    log.rows["rsrp_dbm"] = read_rsrp(log.table, log.called("rsrp"))
    log.leave_out(log.rows.rsrp_dbm.isna(), "without an RSRP")
    log.leave_out(
        log.rows.stale,
        f"with an old fix: the time went on, and no next position is within {STALE_M} m",
    )
    log.leave_out(log.rows.duplicated(_READING), "as copies of earlier readings")
    readings = log.rows[_READING].reset_index(drop=True)
    by_device = readings.groupby("device").rsrp_dbm
    readings["at_floor"] = by_device.transform(lambda own: at_floor(own.to_numpy())).astype(bool)
    return DriveTest(readings, (*notes, *file.notes, *log.notes))


class _Log:
    """The rows that are still in use, as cells in `table` and as values in `rows`."""

    def __init__(self, file: TableFile, roles: dict[int, str]) -> None:
        names = {k: role if role in ("lat", "lon") else file.titles(k) for k, role in roles.items()}
        self.roles = {names[place]: role for place, role in roles.items()}
        last = max(place for place, role in roles.items() if role in ("lat", "lon", "rsrp", *IDS))
        # The file's last column shows whether its last line is whole.
        places = {name: k for k, name in names.items()} | {"end": len(file.names) - 1}
        self.table = Table.read(file, places, least_cells=last + 1).without_totals()
        self.rows = pd.DataFrame(index=range(len(self.table)))
        self.notes: list[str] = []

        damaged = self.table.damaged
        if is_widespread(len(damaged), len(damaged) + len(self.table)):
            self.table.refuse_damage()
        self._note(list(damaged), "as damaged or cut short")
        self._note(self.table.commented, "as comments or totals")
        self.leave_out(_is_cut(self.table, places), "as cut short")

    def called(self, *roles: str) -> list[str]:
        return [column for column, role in self.roles.items() if role in roles]

    def leave_out(self, unwanted: "BoolArray | pd.Series", why: str) -> None:
        kept = ~np.asarray(unwanted)
        self._note(self.table.lines[~kept].tolist(), why)
        if not kept.any():
            raise InputError(
                f"{self.table.path} has no usable reading. {' '.join(self.notes)} Check that it "
                "is the right file, or set network.columns.*."
            )
        self.table, self.rows = self.table.where(kept), self.rows[kept].copy()

    def _note(self, lines: list[int], why: str) -> None:
        if len(lines) == 1:
            self.notes.append(f"Left out 1 row {why} (row {lines[0]}).")
        elif lines:
            self.notes.append(f"Left out {len(lines):,} rows {why} (the first is row {lines[0]}).")


def _is_cut(table: Table, places: dict[str, int]) -> BoolArray:
    """Return the row in which a killed logger stopped, if it ends in a cell that is cut short.

    Such a cell is like none above it, but is the start of one.
    """
    is_last = (table.lines == table.file.source.lines) & table.file.source.is_unended
    if not is_last.any():
        return is_last
    last, above = table.where(is_last), table.where(~is_last)
    cells = {column: last.texts(column)[0] for column in places}
    stop = max((places[column] for column in places if cells[column]), default=0)
    for column in places:
        if places[column] >= stop and column != "end":
            whole = set(above.texts(column))
            if cells[column] not in whole and any(c.startswith(cells[column]) for c in whole):
                return is_last
    return np.zeros_like(is_last)


def _keep_located(log: _Log) -> None:
    """Add the columns lat, lon, device and stale."""
    log.rows["lat"], log.rows["lon"] = read_fixes(log.table)
    log.leave_out(log.rows.lat.isna(), "without a position")
    device = _most_varied(log.table, log.called("device"))
    log.rows["device"] = _devices(log.table, device) if device else ""
    # Without times, a position that repeats may as well be a spot that was measured for longer.
    clock = _most_varied(log.table, log.called("time"))
    log.rows["time"] = log.table.texts(clock, str) if clock else ""
    log.rows["stale"] = is_stale(log.rows)


def _most_varied(table: Table, columns: list[str]) -> str | None:
    return max(columns, key=lambda column: len(table.distinct([column])[0]), default=None)


def _devices(table: Table, column: str) -> list[str]:
    """Return each row's device, as it is first spelt."""
    spelling: dict[str, str] = {}

    def name(cell: str) -> str:
        return "" if is_missing(cell) else spelling.setdefault(label_key(cell), tidy(cell))

    return list(table.texts(column, name))


def _keep_listed(log: _Log, sectors: list[str]) -> None:
    """Add the column sector."""
    for column in log.called("technology"):
        log.leave_out(holds(log.table, column, _BEFORE_LTE.search), "of 2G or 3G")
    log.rows["sector"], naming = read_sector(log.table, log.roles, sectors)
    log.leave_out(log.rows.sector == "", "of no listed sector")
    # A neighbour's row may repeat the serving cell's id beside its own PCI.
    if log.roles.get(naming) == "cell_id" and len(pcis := log.called("pci")) == 1:
        is_other = has_other_pci(log.table, pcis[0], log.rows.sector.to_numpy())
        log.leave_out(is_other, f"whose {pcis[0]} is not that of their {naming}")
    for column in log.called("technology", "channel", "pci"):
        if mixed := mixed_sectors(log.table, column, log.rows.sector.to_numpy()):
            log.notes.append(
                f"The rows of {quoted_listing(mixed)} differ in {column}. If some are of another "
                "carrier or mast, delete them."
            )
