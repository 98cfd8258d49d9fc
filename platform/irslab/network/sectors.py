"""A network's sectors as transmitters on a map, and the masts that they share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from irslab.arrays import FloatArray
from irslab.errors import InputError, SiteError
from irslab.radio.antennas.patterns import Antenna, Sector
from irslab.radio.antennas.reader import read_antenna
from irslab.radio.channel.model import ChannelModel, Radio
from irslab.site.pose import Pose
from irslab.units import to_db, wrap_deg

# Sectors share a trace if they are this near each other, with carriers this far apart at most.
SAME_PLACE_M, SAME_BAND = 1.0, 1.05
_SAME_MAST_M = 10.0
THERMAL_DBM_HZ = -174.0
# The resource blocks of 12 subcarriers in so many MHz (3GPP TS 36.101 for LTE, TS 38.101 for NR).
_BLOCKS = {
    1.4: 6, 3: 15, 5: 25, 10: 50, 15: 75, 20: 100,
    25: 65, 30: 78, 40: 106, 50: 133, 60: 162, 80: 217, 100: 273,
}  # fmt: skip
_MILLIMETRE_BLOCKS: dict[float, int] = {50: 32, 100: 66, 200: 132, 400: 264}
_MILLIMETRE_HZ = 24e9


@dataclass(frozen=True)
class Transmitter:
    """One sector.

    Attributes:
        name: As the user wrote it.
        pose: With its z, not its height.
        antenna: None is isotropic.
        is_aimed: Whether it has a bearing at all.
        carrier_hz: The centre of its band.
        bandwidth_hz: The whole band.
        subcarriers: Those that share its power.
        reference_dbm: The power of one resource element, which is RSRP at a gain of 0 dB.
        noise_dbm: A receiver's noise in one resource element.
    """

    name: str
    pose: Pose
    antenna: Antenna | None
    is_aimed: bool
    carrier_hz: float
    bandwidth_hz: float
    subcarriers: float
    reference_dbm: float
    noise_dbm: float

    @classmethod
    def of_the_scene(cls, pose: Pose, radio: Radio, model: ChannelModel, carrier_hz: float) -> Self:
        """Return the scene's BS as a sector."""
        antenna, band = model.bs_antenna, (carrier_hz, radio.bandwidth_hz, radio.subcarriers)
        powers_dbm = radio.reference_dbm, radio.noise_dbm
        return cls("BS", pose, antenna, antenna is not None, *band, *powers_dbm)

    def listed(self, row: Any, position_m: FloatArray, noise_figure_db: float) -> Self:
        """Return a row of the list of sectors. What the row lacks is this sector's."""
        carrier_hz = _given(1e6 * row.carrier_mhz, self.carrier_hz)
        bandwidth_hz, subcarriers, noise_dbm = self.bandwidth_hz, self.subcarriers, self.noise_dbm
        if np.isfinite(row.bandwidth_mhz):
            bandwidth_hz = 1e6 * row.bandwidth_mhz
            # The default count is the paper's, which no real carrier has.
            if subcarriers == Radio.subcarriers:
                subcarriers = usual_subcarriers(bandwidth_hz, carrier_hz)
        subcarriers = _given(row.subcarriers, subcarriers)
        if np.isfinite([row.bandwidth_mhz, row.subcarriers]).any():
            noise_dbm = THERMAL_DBM_HZ + to_db(bandwidth_hz / subcarriers) + noise_figure_db
        power_dbm = _given(row.power_dbm, self.reference_dbm + to_db(self.subcarriers))
        antenna, has_bearing = _antenna(row, self.antenna), bool(np.isfinite(row.bearing_deg))
        return type(self)(
            name=row.sector,
            pose=Pose(tuple(position_m), _given(row.bearing_deg, 0), _given(row.tilt_deg, 0)),
            antenna=antenna if antenna is None or has_bearing else _AllRound(antenna),
            is_aimed=antenna is not None and has_bearing,
            carrier_hz=carrier_hz,
            bandwidth_hz=bandwidth_hz,
            subcarriers=subcarriers,
            reference_dbm=_given(row.reference_dbm, power_dbm - to_db(subcarriers)),
            noise_dbm=noise_dbm,
        )

    def as_radio(self, radio: Radio) -> Radio:
        """Return a radio with this sector's signal."""
        return replace(
            radio,
            bandwidth_hz=self.bandwidth_hz,
            subcarriers=round(self.subcarriers),
            transmit_dbm=float(self.reference_dbm + to_db(self.subcarriers)),
            noise_dbm=float(self.noise_dbm),
        )

    def as_model(self, model: ChannelModel) -> ChannelModel:
        """Return a model with this sector's antenna."""
        return model.with_array(element=self.antenna or "isotropic")

    def turned(self, bearing_deg: float, tilt_deg: float) -> Self:
        """Return the sector turned clockwise and tilted down by these angles."""
        return replace(self, pose=self.pose.turned(bearing_deg, tilt_deg))


@dataclass(frozen=True)
class Mast:
    """Sectors at one position and in one band, which share a trace.

    Attributes:
        position_m: That of the first of them.
        carrier_hz: The lowest of theirs, at which they are traced.
        sectors: Their places in the list.
        site: Masts at one place, such as those of several bands, have the same number.
    """

    position_m: FloatArray
    carrier_hz: float
    sectors: list[int]
    site: int


def masts_of(sectors: Sequence[Transmitter]) -> list[Mast]:
    """Return the masts, in the order of their first sectors."""
    positions_m, masts = np.array([each.pose.position_m for each in sectors]), []
    carriers_hz, site = np.array([each.carrier_hz for each in sectors]), np.full(len(sectors), -1)
    for first in range(len(sectors)):
        if site[first] >= 0:
            continue
        is_near = np.linalg.norm(positions_m - positions_m[first], axis=1) <= SAME_PLACE_M
        site[left := np.flatnonzero(is_near & (site < 0))] = first
        while len(left):
            in_band = carriers_hz[left] <= SAME_BAND * (lowest_hz := carriers_hz[left].min())
            masts.append(Mast(positions_m[first], lowest_hz, left[in_band].tolist(), first))
            left = left[~in_band]
    return sorted(masts, key=lambda mast: mast.sectors[0])


def share_a_band(carrier_hz: float, other_hz: float) -> bool:
    """Return whether two carriers are near enough to count as one band."""
    return 1 / SAME_BAND <= carrier_hz / other_hz <= SAME_BAND


def sector_of(sectors: Sequence[Transmitter], bs: Pose, carrier_hz: float) -> int:
    """Return the sector that a scene's BS is: at its place, in its band, and facing its way."""
    turns_deg = {
        number: abs(wrap_deg(each.pose.bearing_deg - bs.bearing_deg))
        for number, each in enumerate(sectors)
        if np.linalg.norm(np.subtract(each.pose.position_m, bs.position_m)) <= _SAME_MAST_M
        and share_a_band(each.carrier_hz, carrier_hz)
    }
    if not turns_deg:
        raise SiteError(
            f"No listed sector is within {_SAME_MAST_M:g} m of the scene's BS, with a carrier "
            f"near {carrier_hz / 1e6:g} MHz. Set scene.bs and radio.carrier_hz to those of a "
            "sector, or leave network.sectors and network.drive_test out."
        )
    return min(turns_deg, key=turns_deg.__getitem__)


def usual_subcarriers(bandwidth_hz: float, carrier_hz: float) -> int:
    """Return those of LTE up to 20 MHz, beyond that of NR at 30 kHz, or at 120 kHz from 24 GHz."""
    blocks = _MILLIMETRE_BLOCKS if carrier_hz >= _MILLIMETRE_HZ else _BLOCKS
    nearest_mhz = min(blocks, key=lambda mhz: abs(np.log(1e6 * mhz / bandwidth_hz)))
    return 12 * max(round(blocks[nearest_mhz] * bandwidth_hz / 1e6 / nearest_mhz), 1)


@dataclass(frozen=True)
class _AllRound(Antenna):
    """An antenna's vertical cut through its boresight, the same in every direction."""

    antenna: Antenna

    def gain_towards(self, azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> FloatArray:
        return self.antenna.gain_towards(np.zeros(np.shape(elevation_deg)), elevation_deg)

    def amplitudes(self, directions: FloatArray, pose: Pose) -> FloatArray:
        # The tilt is electrical, so the beam is a cone.
        elevation_deg = np.degrees(np.arcsin(directions[..., 2].clip(-1, 1))) + pose.tilt_deg
        return 10 ** (self.gain_towards(0, elevation_deg) / 20)


def _antenna(row: Any, default: Antenna | None) -> Antenna | None:
    names = "gain_dbi", "horizontal_deg", "vertical_deg"
    shape = {name: value for name in names if np.isfinite(value := getattr(row, name))}
    if row.antenna == "isotropic":
        return Sector(row.gain_dbi, 360, 180, 0) if "gain_dbi" in shape else None
    if row.antenna:
        return read_antenna(row.antenna, shape.get("gain_dbi"))
    if not shape:
        return default
    if default is not None and not isinstance(default, Sector):
        raise InputError(
            f"Sector '{row.sector}' has its own {next(iter(shape))}, but its pattern would come "
            "from antenna.file. Name the file in its row's antenna, or leave antenna.file out."
        )
    return replace(default or Sector(), **shape)


def _given(value: float, default: float) -> float:
    return float(value if np.isfinite(value) else default)
