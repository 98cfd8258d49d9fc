"""The OFDM link's parameters and the choices of physical model. Defaults are the paper's."""

from dataclasses import dataclass
from typing import Any

from irslab.arguments import as_whole_number, brief, check_choice, check_fields
from irslab.errors import SettingError
from irslab.radio.antennas.patterns import Antenna, Sector
from irslab.units import dbm_to_w

# Far beyond any radio, and well within what a float holds.
_MAX_COUNT = 10**15
_BS_PATTERNS = {"tr38901": Sector(), "isotropic": None}


@dataclass(frozen=True)
class Radio:
    """The signal and the receiver.

    Attributes:
        bandwidth_hz: The whole band; taps are 1/bandwidth apart.
        subcarriers: The number of subcarriers, M.
        transmit_dbm: The BS's total transmit power P0, which the subcarriers share.
        noise_dbm: The noise power on one subcarrier, σ².
        symbols: The OFDM symbols that are averaged in one reading, J.
        report_step_db: The step to which readings are rounded; 0 leaves them exact.
    """

    bandwidth_hz: float = 20e6
    subcarriers: int = 128
    transmit_dbm: float = 30.0
    noise_dbm: float = -120.0
    symbols: int = 8
    report_step_db: float = 0.0

    def __post_init__(self) -> None:
        check_fields(self, "radio.")
        if self.bandwidth_hz <= 0:
            raise SettingError(f"radio.bandwidth_hz is {self.bandwidth_hz}; it must be positive.")
        for name in ("subcarriers", "symbols"):
            as_whole_number(f"radio.{name}", getattr(self, name), 1, _MAX_COUNT)
        for name in ("transmit_dbm", "noise_dbm"):
            if not abs(getattr(self, name)) <= 300:
                raise SettingError(f"radio.{name} is {getattr(self, name)}; use −300 to 300 dBm.")
        if self.report_step_db < 0:
            raise SettingError("radio.report_step_db must be 0 or positive.")

    @property
    def transmit_power_w(self) -> float:
        """The transmit power P0, in watts."""
        return dbm_to_w(self.transmit_dbm)

    @property
    def noise_floor_w(self) -> float:
        """The mean noise in a reading, Mσ², in watts."""
        return self.subcarriers * dbm_to_w(self.noise_dbm)

    @property
    def noise_gain(self) -> float:
        """The power gain at which the SNR is 0 dB, Mσ²/P0."""
        return self.noise_floor_w / self.transmit_power_w


@dataclass(frozen=True)
class ChannelModel:
    """How paths become taps.

    Attributes:
        direct_path: Include the paths from the BS to the receiver, which are traced with
            diffraction.
        wavefront: "spherical", "plane", or "auto": spherical if a wave starts or ends within twice
            the surface's Fraunhofer distance, and else plane.
        taps: "nearest", or "sinc" for band-limited taps.
        bs_pattern: The BS's antenna: "tr38901" or "isotropic". In Python it may also be a `Sector`,
            or what `read_antenna` returns.
        element_pattern: The pattern of an element: "cosine" or "isotropic".
    """

    direct_path: bool = False
    wavefront: str = "auto"
    taps: str = "nearest"
    bs_pattern: Any = "tr38901"
    element_pattern: str = "cosine"

    def __post_init__(self) -> None:
        check_fields(self, "channel.")
        check_choice("channel.wavefront", self.wavefront, ("auto", "plane", "spherical"))
        check_choice("channel.taps", self.taps, ("nearest", "sinc"))
        check_choice("channel.element_pattern", self.element_pattern, ("cosine", "isotropic"))
        named = isinstance(self.bs_pattern, str) and self.bs_pattern in _BS_PATTERNS
        if not named and not isinstance(self.bs_pattern, Antenna):
            raise SettingError(
                f"channel.bs_pattern is {brief(self.bs_pattern)}; use tr38901 or isotropic. For "
                "your own antenna, set antenna.file or antenna.gain_dbi; in Python, give "
                "irslab.read_antenna(path) or an irslab.Sector."
            )

    @property
    def bs_antenna(self) -> Antenna | None:
        """The BS's antenna; None if it is isotropic."""
        pattern = self.bs_pattern
        return pattern if isinstance(pattern, Antenna) else _BS_PATTERNS[pattern]
