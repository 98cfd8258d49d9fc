"""The `network.*` and `predict.*` settings."""

from dataclasses import dataclass, field
from typing import Annotated

from annotated_types import Interval

from irslab.arguments import Checked
from irslab.network.tables.drive_test.columns import DriveTestColumns
from irslab.network.terms import CELL_M, CellM, Reception


@dataclass(frozen=True)
class NetworkSettings(Reception):
    """The sectors, and what was measured of them.

    Attributes:
        sectors: The table of sectors (docs/drive-test-files.md). Without it, the scene's BS is the
            one sector.
        drive_test: A table of RSRP readings, with which the levels of the street are calibrated.
    """

    sectors: str | None = None
    drive_test: str | None = None
    columns: DriveTestColumns = field(default_factory=DriveTestColumns)


@dataclass(frozen=True)
class PredictSettings(Checked, prefix="predict."):
    """Where the `predict` experiment gives levels.

    Attributes:
        points: A table of points, in place of the grid of outdoor cells.
        cell_m: The side of a cell of that grid. There may be 1,000,000 cells.
        mast: Only trace this mast, counted from 0, into the cache. A sweep over it spreads a city
            over a cluster.
    """

    points: str | None = None
    cell_m: CellM = CELL_M
    mast: Annotated[int, Interval(ge=0)] | None = None
