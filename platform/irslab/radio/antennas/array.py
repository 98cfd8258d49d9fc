"""The BS's array of antennas, and its beams."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from irslab.arguments import Checked, Count, With, brief, one_of
from irslab.arrays import ComplexArray, FloatArray
from irslab.errors import SettingError
from irslab.radio.antennas.patterns import Antenna, Sector
from irslab.site.pose import Pose

MAX_ANTENNAS = 1024
Beam = Annotated[str, one_of("surface", "user")]
_BS_PATTERNS = {"tr38901": Sector(), "isotropic": None}
# A beam that sends under a millionth of the power to the surface is taken to send none.
_LEAST_AMPLITUDE = 1e-3


def as_pattern(name: str, value: Any) -> Any:
    """Return a caller's antenna, or the name of a standard one."""
    if not isinstance(value, Antenna) and not (isinstance(value, str) and value in _BS_PATTERNS):
        raise SettingError(
            f"{name} is {brief(value)}; use tr38901 or isotropic. For your own antenna, set "
            "antenna.file or antenna.gain_dbi; in Python, give irslab.read_antenna(path) or an "
            "irslab.Sector."
        )
    return value


@dataclass(frozen=True)
class AntennaArray(Checked, prefix="antenna."):
    """Equal antennas, half a wavelength apart, that share the BS's power and face as it does.

    They count row by row from the top left, seen from the front. Give one to `ChannelModel` as its
    `bs_pattern`.

    Attributes:
        rows: Antennas from top to bottom.
        cols: Antennas from left to right. An array may have 1,024 in all.
        beam: The BS holds one beam on the surface, which is what readings see. With "surface",
            designs are scored under it too, and with "user" under the best beam for each location.
        element: The pattern of each: "tr38901", "isotropic", a `Sector`, or what `read_antenna`
            returns.
    """

    rows: Count = 1
    cols: Count = 1
    beam: Beam = "surface"
    element: Annotated[Any, With(as_pattern)] = "tr38901"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.antennas > MAX_ANTENNAS:
            raise SettingError(
                f"antenna.rows × antenna.cols is {self.rows} × {self.cols}; use at most "
                f"{MAX_ANTENNAS:,} antennas."
            )

    @property
    def antennas(self) -> int:
        """The number of antennas."""
        return self.rows * self.cols

    @property
    def pattern(self) -> Antenna | None:
        """The pattern of one antenna; None if it is isotropic."""
        return self.element if isinstance(self.element, Antenna) else _BS_PATTERNS[self.element]


def steering(array: AntennaArray, directions: FloatArray, pose: Pose) -> ComplexArray:
    """Return each antenna's phase towards unit vectors (paths, 3), shape (antennas, paths)."""
    row, col = np.divmod(np.arange(array.antennas), array.cols)
    steps = np.column_stack([col - (array.cols - 1) / 2, (array.rows - 1) / 2 - row])
    return np.exp(1j * np.pi * steps @ pose.axes[1:] @ directions.T)


def beams_from(held: ComplexArray, lit: ComplexArray) -> tuple[ComplexArray, int]:
    """Return orthonormal beams that span all others, and how many of them reach the surface.

    Those come first, led by the one that is held. There are seldom more than the paths to the
    surface, so a large array costs little more than a small one.

    Args:
        held: The antennas' weights, of norm 1.
        lit: What each antenna sends along each path to the surface, shape (antennas, paths).

    Returns:
        The weights, shape (beams, antennas), and that count.
    """
    wanted = lit.conj() / (np.linalg.norm(lit) or 1.0)
    rest = wanted - np.outer(held, held.conj() @ wanted)
    vectors, sizes, _ = np.linalg.svd(rest, full_matrices=False)
    lighting = np.column_stack([held, vectors[:, sizes > _LEAST_AMPLITUDE]])
    beams = np.linalg.qr(lighting, mode="complete")[0].T
    return np.vstack([held, beams[1:]]), lighting.shape[1]
