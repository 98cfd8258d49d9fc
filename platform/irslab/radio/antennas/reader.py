"""Reading a user's antenna file, whose format is told from its content."""

from pathlib import Path

from irslab.arguments import as_number, as_path
from irslab.radio.antennas.msi import is_msi, read_msi
from irslab.radio.antennas.patterns import Antenna
from irslab.radio.antennas.table import read_gain_table
from irslab.tabular.text import first_bytes, open_text


def read_antenna(path: str | Path, gain_dbi: float | None = None) -> Antenna:
    """Read the BS's antenna, for `ChannelModel(bs_pattern=…)`.

    Args:
        path: An MSI/Planet file, or a CSV or .xlsx table of gain by angle; see docs/antennas.md.
        gain_dbi: The peak gain, in place of the file's own.
    """
    file = as_path("antenna.file", path)
    gain_dbi = None if gain_dbi is None else as_number("antenna.gain_dbi", gain_dbi)
    if not first_bytes(file).startswith(b"PK") and is_msi(text := open_text(file)):
        return read_msi(text, gain_dbi)
    return read_gain_table(file, gain_dbi)
