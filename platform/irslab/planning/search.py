"""The `place.*` settings: what counts as served, what is on offer, and where it may go."""

from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Self

from annotated_types import Interval

from irslab.arguments import Checked, With, list_of, one_of
from irslab.errors import SettingError
from irslab.network.terms import THRESHOLD_DBM, RsrpDbm

MAX_CANDIDATES = 2_000_000
MAX_CELLS = 250_000
THRESHOLD_DB = -120.0

_Length = Annotated[float, Interval(ge=0.1, le=1000)]
_Step = Annotated[float, Interval(ge=0.1, le=100)]
_Angle = Annotated[float, Interval(ge=0, le=90)]
_AntennaDbi = Annotated[float, Interval(ge=0, le=40), "It is in dBi."]
_Price = Annotated[float, Interval(ge=0, le=1e15), "It is a plain number, without a currency."]


@dataclass(frozen=True)
class Repeater(Checked, prefix="place.repeater."):
    """An amplifier between a donor antenna, which faces the mast, and a service antenna.

    Attributes:
        gain_db: The amplifier's. The two antennas must be isolated by about 15 dB more.
        max_dbm: The most that it sends in all. It lowers its gain to stay under that.
        noise_figure_db: The amplifier's.
        donor_dbi: The donor antenna's gain, from which its beam's width follows: 29° at 15 dBi.
        service_dbi: That of the service antenna: 65° at 8 dBi.
    """

    gain_db: Annotated[float, Interval(ge=0, le=130)] = 70.0
    max_dbm: Annotated[float, Interval(ge=-50, le=70), "It is in dBm."] = 24.0
    noise_figure_db: Annotated[float, Interval(ge=0, le=50)] = 7.0
    donor_dbi: _AntennaDbi = 15.0
    service_dbi: _AntennaDbi = 8.0


@dataclass(frozen=True)
class Prices(Checked, prefix="place.prices."):
    """What each option costs you, in any one currency. With None it has no price.

    Attributes:
        sector: Re-aiming a sector's antenna.
        plate: A metal plate, mounted.
        surface: A surface that holds one pattern.
        steered: A surface that steers to each user, with its control link.
        repeater: A repeater, with its power supply.
    """

    sector: _Price | None = None
    plate: _Price | None = None
    surface: _Price | None = None
    steered: _Price | None = None
    repeater: _Price | None = None


def _sizes(name: str, value: Any) -> list[int]:
    columns = list_of(Annotated[int, Interval(ge=1, le=128)], may_be_empty=True)
    return [] if value is None else sorted(columns.function(name, value))


def _ids(name: str, value: Any) -> list[str]:
    ids = list_of(Annotated[Any, With(lambda _, each: str(each))], may_be_empty=True)
    return [] if value is None else ids.function(name, value)


@dataclass(frozen=True)
class Search(Checked, prefix="place."):
    """What `place` looks for, and where a surface may go.

    Attributes:
        target: "region" serves the site's region, and "holes" wherever the best server falls short.
        count: The surfaces to place, one after another; up to 20.
        results: The places to list for the first surface; up to 50.
        threshold_db: A location is served if its power gain is at least this. It is your receiver's
            least level in dBm, less the transmit power in dBm; of several sectors, the strongest's.
            With None and no `threshold_dbm`, it is −120 dB for the scene's BS.
        threshold_dbm: The least RSRP that counts as served, in place of `threshold_db`. With None,
            it is −110 for `predict` and for a list of sectors.
        least_sinr_db: The least SINR that counts as served; None asks for none.
        courtyards: Count the closed courtyards among the holes and in your areas.
        radius_m: Walls are tried this far from the line between the nearest mast and the region.
            For holes, walls and cells are this far from a mast, and for areas from those.
        spacing_m: The distance between candidates, along and up a wall. There may be 2,000,000 of
            them.
        min_height_m: The lowest mount, above the ground.
        max_height_m: The highest mount; None for no limit.
        standoff_m: The distance from the wall to the centre of the surface.
        turn_deg: How far the bracket turns to either side; 0 is flush with the wall.
        tilt_deg: How far it tilts up or down.
        clearance_m: The least distance from a mast.
        apart_m: The least distance between two of the places listed, seen from above.
        exclude: The ids of buildings on which nothing may be mounted.
        refine: Try finer positions about the best candidates.
        sizes: Other surfaces of the same shape to try on the best mounts, each as its number of
            columns; up to 128.
        share: The share of the region that the smallest sufficient size must serve.
        cell_m: The side of a cell of the coverage map. There may be 250,000 cells.
        region_m: For holes, the side of the square that becomes a surface's region: where it
            gains most.
    """

    target: Annotated[str, one_of("region", "holes")] = "region"
    count: Annotated[int, Interval(ge=1, le=20)] = 1
    results: Annotated[int, Interval(ge=1, le=50)] = 5
    threshold_db: Annotated[float, Interval(ge=-300, le=0)] | None = None
    radius_m: Annotated[float, Interval(ge=1, le=5000)] = 300.0
    spacing_m: _Step = 3.0
    min_height_m: _Length = 4.0
    max_height_m: float | None = 40.0
    standoff_m: Annotated[float, Interval(ge=0.05, le=10)] = 0.5
    turn_deg: _Angle = 15.0
    tilt_deg: _Angle = 10.0
    clearance_m: _Length = 10.0
    apart_m: Annotated[float, Interval(ge=0, le=1000)] = 20.0
    exclude: Annotated[Any, With(_ids)] = field(default_factory=list)
    refine: bool = True
    sizes: Annotated[Any, With(_sizes)] = field(default_factory=lambda: [4, 8, 12, 16, 24, 32, 48])
    share: Annotated[float, Interval(ge=0, le=1)] = 0.9
    cell_m: _Step = 5.0
    region_m: _Length = 20.0
    threshold_dbm: RsrpDbm | None = None
    least_sinr_db: Annotated[float, Interval(ge=-30, le=50)] | None = None
    courtyards: bool = False
    repeater: Repeater = field(default_factory=Repeater)
    prices: Prices = field(default_factory=Prices)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.max_height_m is not None and self.max_height_m < self.min_height_m:
            raise SettingError(
                f"place.max_height_m is {self.max_height_m:g}, under place.min_height_m, which is "
                f"{self.min_height_m:g}. Lower that too, or set it to null for no limit."
            )

    @property
    def threshold_setting(self) -> str:
        """The setting that gave the threshold."""
        return "place.threshold_db" if self.threshold_dbm is None else "place.threshold_dbm"

    @property
    def threshold_words(self) -> str:
        """The threshold with its unit, as it was given."""
        if self.threshold_dbm is None:
            return f"{self.threshold_db:g} dB"
        return f"{self.threshold_dbm:g} dBm"

    @property
    def terms_words(self) -> str:
        """All that a served place has."""
        sinr = "" if self.least_sinr_db is None else f" and an SINR of {self.least_sinr_db:g} dB"
        return f"{self.threshold_words}{sinr} or more"

    def settled(self, reference_dbm: float, has_sectors: bool) -> Self:
        """Return the search with a `threshold_db`, which counts from a reference power."""
        rsrp_dbm = self.threshold_dbm
        if rsrp_dbm is None and self.threshold_db is None:
            if not has_sectors:
                return replace(self, threshold_db=THRESHOLD_DB)
            rsrp_dbm = THRESHOLD_DBM
        if rsrp_dbm is None:
            return self
        return replace(self, threshold_dbm=rsrp_dbm, threshold_db=rsrp_dbm - reference_dbm)
