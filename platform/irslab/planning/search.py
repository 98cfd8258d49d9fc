"""The `place.*` settings: what to search for, and where a surface may go."""

from dataclasses import dataclass, field
from typing import Annotated, Any

from annotated_types import Interval

from irslab.arguments import Checked, With, list_of, one_of
from irslab.errors import SettingError
from irslab.network.terms import RsrpDbm
from irslab.units import from_db

MAX_CANDIDATES = 2_000_000
MAX_CELLS = 250_000

_Length = Annotated[float, Interval(ge=0.1, le=1000)]
_Step = Annotated[float, Interval(ge=0.1, le=100)]
_Angle = Annotated[float, Interval(ge=0, le=90)]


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
        target: "region" serves the site's region, and "holes" wherever the BS alone is too weak.
        count: The surfaces to place, one after another; up to 20.
        results: The places to list for the first surface; up to 50.
        threshold_db: A location is served if its power gain is at least this. It is your receiver's
            least level in dBm, less the transmit power in dBm.
        threshold_dbm: The least RSRP that counts as served, in place of `threshold_db`. With None,
            `predict` takes −110.
        radius_m: Walls are tried this far from the line between the BS and the region. For holes,
            walls and cells are this far from the BS.
        spacing_m: The distance between candidates, along and up a wall. There may be 2,000,000 of
            them.
        min_height_m: The lowest mount, above the ground.
        max_height_m: The highest mount; None for no limit.
        standoff_m: The distance from the wall to the centre of the surface.
        turn_deg: How far the bracket turns to either side; 0 is flush with the wall.
        tilt_deg: How far it tilts up or down.
        clearance_m: The least distance from the BS.
        apart_m: The least distance between two of the places listed, seen from above.
        exclude: The ids of buildings on which nothing may be mounted.
        refine: Try finer positions about the best candidates.
        sizes: Other surfaces of the same shape to try on the best mounts, each as its number of
            columns; up to 128.
        share: The share of the region that the smallest sufficient size must serve.
        cell_m: The side of a cell of the coverage map. There may be 250,000 cells.
        region_m: The side of the square of a hole that one surface serves.
    """

    target: Annotated[str, one_of("region", "holes")] = "region"
    count: Annotated[int, Interval(ge=1, le=20)] = 1
    results: Annotated[int, Interval(ge=1, le=50)] = 5
    threshold_db: Annotated[float, Interval(ge=-300, le=0)] = -120.0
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

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.max_height_m is not None and self.max_height_m < self.min_height_m:
            raise SettingError(
                f"place.max_height_m is {self.max_height_m:g}, under place.min_height_m, which is "
                f"{self.min_height_m:g}. Lower that too, or set it to null for no limit."
            )
        if self.target == "holes" and self.region_m < self.cell_m:
            raise SettingError("place.region_m is under place.cell_m. Use smaller cells.")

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
    def threshold(self) -> float:
        """The threshold as a power gain."""
        return float(from_db(self.threshold_db))
