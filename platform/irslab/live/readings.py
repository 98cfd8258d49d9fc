"""The rows of a live log, as a design and a figure need them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from irslab.hardware.surface import Surface
from irslab.live.log_file import COLUMNS, Row
from irslab.logs.averaging import distinct_rows
from irslab.logs.joining import Joined
from irslab.logs.patterns.coding import PatternCoding
from irslab.logs.reader import FieldLog, averaged_log


def field_log(
    rows: Sequence[Row], surface: Surface, direct_path: bool, noise_floor_db: float | None
) -> FieldLog:
    """Return what `read_log` makes of these rows. A pattern's id names its first line."""
    read = sorted((row for row in rows if not np.isnan(row.level_db)), key=lambda row: row.line)
    labels, location = np.unique([row.location for row in read], return_inverse=True)
    states = np.array([row.states for row in read])
    first, pattern = distinct_rows(states.astype(np.uint8))
    joined = Joined(
        labels=labels.tolist(),
        states=states[first],
        ids=[f"line {read[index].line}" for index in first],
        coding=PatternCoding(),
        location=location,
        pattern=pattern,
        levels_db=np.array([row.level_db for row in read]),
        time_s=None,
        notes=[],
    )
    return averaged_log(joined, surface, direct_path, noise_floor_db)


def readings_table(rows: Sequence[Row]) -> pd.DataFrame:
    """Return the rows of log.csv without their patterns."""
    return pd.DataFrame(
        [(row.time, row.location, row.step.value, row.level_db, row.note) for row in rows],
        columns=list(COLUMNS),
    )
