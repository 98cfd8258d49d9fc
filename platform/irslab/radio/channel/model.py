"""The OFDM link's parameters and the choices of physical model. Defaults are the paper's."""

from dataclasses import dataclass, replace
from typing import Annotated, Any, Self

from annotated_types import Interval

from irslab.arguments import Checked, NonNegative, Positive, With, one_of
from irslab.radio.antennas.array import AntennaArray, as_pattern
from irslab.radio.antennas.patterns import Antenna
from irslab.units import dbm_to_w, to_db

# Far beyond any radio, and well within what a float holds.
_Count = Annotated[int, Interval(ge=1, le=10**15)]
_Dbm = Annotated[float, Interval(ge=-300, le=300)]


@dataclass(frozen=True)
class Radio(Checked, prefix="radio."):
    """The signal and the receiver.

    Attributes:
        bandwidth_hz: The whole band; taps are 1/bandwidth apart.
        subcarriers: The number of subcarriers, M.
        transmit_dbm: The BS's total transmit power P0, which the subcarriers share.
        noise_dbm: The noise power on one subcarrier, σ².
        symbols: The OFDM symbols that are averaged in one reading, J.
        report_step_db: The step to which readings are rounded; 0 leaves them exact.
    """

    bandwidth_hz: Positive = 20e6
    subcarriers: _Count = 128
    transmit_dbm: _Dbm = 30.0
    noise_dbm: _Dbm = -120.0
    symbols: _Count = 8
    report_step_db: NonNegative = 0.0

    @property
    def transmit_power_w(self) -> float:
        """The transmit power P0, in watts."""
        return dbm_to_w(self.transmit_dbm)

    @property
    def reference_dbm(self) -> float:
        """The power of one subcarrier, which is the RSRP at a gain of 0 dB."""
        return self.transmit_dbm - float(to_db(self.subcarriers))

    @property
    def noise_floor_w(self) -> float:
        """The mean noise in a reading, Mσ², in watts."""
        return self.subcarriers * dbm_to_w(self.noise_dbm)

    @property
    def noise_gain(self) -> float:
        """The power gain at which the SNR is 0 dB, Mσ²/P0."""
        return self.noise_floor_w / self.transmit_power_w


def _as_bs_pattern(name: str, value: Any) -> Any:
    return value if isinstance(value, AntennaArray) else as_pattern(name, value)


@dataclass(frozen=True)
class ChannelModel(Checked, prefix="channel."):
    """How paths become taps.

    Attributes:
        direct_path: Count the link from the BS to the receiver in the readings and the scores.
            It is traced with diffraction.
        wavefront: "spherical", "plane", or "auto": spherical if a wave starts or ends within twice
            the surface's Fraunhofer distance, and else plane.
        taps: "nearest", or "sinc" for band-limited taps.
        bs_pattern: The BS's antenna: "tr38901" or "isotropic". In Python it may also be a `Sector`,
            an `AntennaArray`, or what `read_antenna` returns.
        element_pattern: The pattern of an element: "cosine" or "isotropic".
        levels: "rays" leaves traced paths as they are, and "street" corrects their levels for what
            a map lacks. With None, `site`, `coverage`, `place` and `predict` take "street", and
            the comparisons of methods and `channels` take "rays". Imported paths stay as they are.
    """

    direct_path: bool = False
    wavefront: Annotated[str, one_of("auto", "plane", "spherical")] = "auto"
    taps: Annotated[str, one_of("nearest", "sinc")] = "nearest"
    bs_pattern: Annotated[Any, With(_as_bs_pattern)] = "tr38901"
    element_pattern: Annotated[str, one_of("cosine", "isotropic")] = "cosine"
    levels: Annotated[str, one_of("street", "rays")] | None = None

    @property
    def bs_array(self) -> AntennaArray:
        """The BS's antennas, of which there may be just one."""
        pattern = self.bs_pattern
        return pattern if isinstance(pattern, AntennaArray) else AntennaArray(element=pattern)

    @property
    def bs_antenna(self) -> Antenna | None:
        """The pattern of each of them; None if it is isotropic."""
        return self.bs_array.pattern

    def with_array(self, **changes: Any) -> Self:
        """Return the model with some attributes of its `bs_array` changed."""
        array = replace(self.bs_array, **changes)
        return replace(self, bs_pattern=array if array.antennas > 1 else array.element)
