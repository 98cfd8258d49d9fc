"""Reading a user's antenna file, whose format is told from its content."""

from pathlib import Path

from irslab.arguments import FileName, checked
from irslab.radio.antennas.msi import is_msi, read_msi
from irslab.radio.antennas.patterns import Antenna
from irslab.radio.antennas.table import read_gain_table
from irslab.tables.rows import is_workbook


@checked
def read_antenna(path: FileName, gain_dbi: float | None = None) -> Antenna:
    """Read the BS's antenna, for `ChannelModel(bs_pattern=…)`.

    Args:
        path: An MSI/Planet file, or a CSV or .xlsx table of gain by angle; see docs/hardware.md.
        gain_dbi: The peak gain, in place of the file's own.
    """
    file = Path(path)
    if not is_workbook(file) and is_msi(file):
        return read_msi(file, gain_dbi)
    return read_gain_table(file, gain_dbi)
