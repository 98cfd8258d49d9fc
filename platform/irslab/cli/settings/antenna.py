"""The `antenna.*` settings, and the BS's antenna that they describe."""

from dataclasses import dataclass

from irslab.errors import SettingError
from irslab.radio.antennas.array import AntennaArray
from irslab.radio.antennas.patterns import Antenna, Sector


@dataclass(frozen=True)
class AntennaSettings:
    """A file, or a sector by its gain and beam widths. With neither, channel.bs_pattern holds.

    Attributes:
        file: The BS's antenna as an MSI file or a table, in place of `channel.bs_pattern`.
        gain_dbi: A sector's gain, or the peak gain in place of the file's.
        horizontal_deg: A sector's full horizontal beam width at −3 dB.
        vertical_deg: Its full vertical beam width.
        front_to_back_db: Its greatest attenuation.
        rows: The BS has so many rows of such antennas, half a wavelength apart, which share its
            power. `predict` and `place` take one antenna.
        cols: And so many columns; up to 1,024 antennas in all.
        beam: The BS holds one beam on the surface, which is what readings see. With "surface",
            designs are scored under it too, and with "user" under the best beam for each location.
    """

    file: str | None = None
    gain_dbi: float | None = None
    horizontal_deg: float | None = None
    vertical_deg: float | None = None
    front_to_back_db: float = Sector.front_to_back_db
    rows: int = AntennaArray.rows
    cols: int = AntennaArray.cols
    beam: str = AntennaArray.beam

    def __post_init__(self) -> None:
        AntennaArray(self.rows, self.cols, self.beam)
        sector = {name: getattr(self, name) for name in ("horizontal_deg", "vertical_deg")}
        shaped = any(value is not None for value in sector.values())
        shaped |= self.front_to_back_db != Sector.front_to_back_db
        if self.file is not None and shaped:
            raise SettingError("Give antenna.file or a sector's beam widths, not both.")
        if self.file is None and (shaped or self.gain_dbi is not None):
            needed = {"gain_dbi": self.gain_dbi, **sector}
            if lacking := [f"antenna.{name}" for name, value in needed.items() if value is None]:
                raise SettingError(f"A sector also needs {' and '.join(lacking)}.")
            self.antenna()

    def antenna(self) -> Antenna | None:
        """Return the antenna, or None if these settings give none."""
        if self.file is not None:
            from irslab.radio.antennas.reader import read_antenna

            return read_antenna(self.file, self.gain_dbi)
        if self.gain_dbi is None or self.horizontal_deg is None or self.vertical_deg is None:
            return None
        return Sector(self.gain_dbi, self.horizontal_deg, self.vertical_deg, self.front_to_back_db)
