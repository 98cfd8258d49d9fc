"""Which listed sector each row of a drive test is of."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from irslab.arrays import BoolArray
from irslab.errors import InputError
from irslab.network.tables.drive_test.cells import id_key
from irslab.network.tables.drive_test.columns import IDS, ask_for
from irslab.tables import Table
from irslab.text import label_key, quoted_listing

# The one sector of a scene that has no list of them.
LONE_SECTOR = "BS"


def read_sector(
    table: Table, roles: Mapping[str, str], sectors: Sequence[str]
) -> tuple[NDArray[np.object_], str]:
    """Return each row's sector as `sectors` spells it, or "", and the column that says so."""
    columns = [column for column in roles if roles[column] in IDS]
    if not sectors:
        for column in columns:
            if len(ids := _ids(table, column)) > 1:
                raise InputError(
                    f"{table.path} has readings of {quoted_listing(ids)} in {column}, but the "
                    "scene has one BS. List the sectors in a file and set network.sectors, or "
                    "keep only the rows of the BS."
                )
    elif not columns and len(sectors) > 1:
        raise ask_for(table.file, ["sector"])
    if not sectors or not columns:
        return np.full(len(table), sectors[0] if sectors else LONE_SECTOR, dtype=object), ""

    listed = {label_key(name): name for name in sectors}
    named = {c: table.texts(c, lambda cell: listed.get(label_key(cell), "")) for c in columns}
    fitting = [column for column in columns if named[column].any()]
    if not fitting:
        found = [f"{quoted_listing(_ids(table, c)) or 'nothing'} in {c}" for c in columns]
        raise InputError(
            f"{table.path} is a drive test of other sectors. It has {'; '.join(found)}, but those "
            f"listed are {quoted_listing(sectors)}. Use the same names in both, or set "
            "network.columns.sector."
        )
    fullest = max(fitting, key=lambda column: np.count_nonzero(named[column]))
    for column in fitting:
        if ((named[column] != "") & (named[column] != named[fullest])).any():
            raise InputError(
                f"{table.path} has names of listed sectors in both {fullest} and {column}, and "
                "they disagree. Set network.columns.sector to the one that is meant."
            )
    return named[fullest], fullest


def has_other_pci(table: Table, column: str, sector: NDArray[np.object_]) -> BoolArray:
    """Return the rows whose PCI is not the usual one of their sector."""
    pci = pd.Series(table.texts(column, id_key)).replace("", None)
    usual = pci.groupby(sector).agg(lambda own: next(iter(own.value_counts(sort=True).index), ""))
    return (pci.notna() & (pci != usual[sector].to_numpy())).to_numpy()


def mixed_sectors(table: Table, column: str, sector: NDArray[np.object_]) -> list[str]:
    """Return the sectors whose rows differ in a column that should be the same for each."""
    counts = pd.Series(table.texts(column, id_key)).replace("", None).groupby(sector).nunique()
    return list(counts.index[counts > 1])


def _ids(table: Table, column: str) -> list[str]:
    """Return the distinct ids in a column, the commonest first."""
    keys = pd.Series(table.texts(column, id_key))
    spelling = dict(zip(keys, table.texts(column), strict=True))
    return [spelling[key] for key in keys.value_counts().index if key]
