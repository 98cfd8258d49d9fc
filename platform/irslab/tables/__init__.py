"""The one reader of users' tables, be they delimited text, .xlsx or DataFrames.

`read_table` reads columns of known names, and is all that most callers need. `open_table` finds
the header first, for a caller that chooses the columns itself.

The header is found here, by its names, because the sniffers of pandas and DuckDB take a title or a
row of units for part of the table.
"""

from irslab.tables.file import TableFile, open_table
from irslab.tables.named import read_table
from irslab.tables.numbers import is_missing, parse_numbers
from irslab.tables.table import Table

__all__ = ["Table", "TableFile", "is_missing", "open_table", "parse_numbers", "read_table"]
