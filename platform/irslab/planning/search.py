"""The `place.*` settings: what to search for, and where a surface may go."""

from dataclasses import dataclass, field
from typing import Any

from irslab.arguments import as_list, as_whole_number, check_choice, check_fields
from irslab.errors import SettingError
from irslab.units import from_db

MAX_CANDIDATES = 2_000_000
MAX_CELLS = 250_000
MAX_SIDE = 128
_RANGES = {
    "radius_m": (1, 5000),
    "spacing_m": (0.1, 100),
    "min_height_m": (0.1, 1000),
    "standoff_m": (0.05, 10),
    "turn_deg": (0, 90),
    "tilt_deg": (0, 90),
    "apart_m": (0, 1000),
    "clearance_m": (0.1, 1000),
    "threshold_db": (-300, 0),
    "share": (0, 1),
    "cell_m": (0.1, 100),
    "region_m": (0.1, 1000),
    "count": (1, 20),
    "results": (1, 50),
}


@dataclass(frozen=True)
class Search:
    """What `place` looks for, and where a surface may go.

    Attributes:
        target: "region" serves the site's region, and "holes" wherever the BS alone is too weak.
        count: The surfaces to place, one after another; up to 20.
        results: The places to list for the first surface; up to 50.
        threshold_db: A location is served if its power gain is at least this. It is your receiver's
            least level in dBm, less the transmit power in dBm.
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

    target: str = "region"
    count: int = 1
    results: int = 5
    threshold_db: float = -120.0
    radius_m: float = 300.0
    spacing_m: float = 3.0
    min_height_m: float = 4.0
    max_height_m: float | None = 40.0
    standoff_m: float = 0.5
    turn_deg: float = 15.0
    tilt_deg: float = 10.0
    clearance_m: float = 10.0
    apart_m: float = 20.0
    exclude: Any = field(default_factory=list)
    refine: bool = True
    sizes: Any = field(default_factory=lambda: [4, 8, 12, 16, 24, 32, 48])
    share: float = 0.9
    cell_m: float = 5.0
    region_m: float = 20.0

    def __post_init__(self) -> None:
        check_fields(self, "place.")
        check_choice("place.target", self.target, ("region", "holes"))
        for name, (low, high) in _RANGES.items():
            if not low <= (value := getattr(self, name)) <= high:
                raise SettingError(f"place.{name} is {value:g}; use {low:g} to {high:g}.")
        if self.max_height_m is not None and self.max_height_m < self.min_height_m:
            raise SettingError(
                f"place.max_height_m is {self.max_height_m:g}, under place.min_height_m, which is "
                f"{self.min_height_m:g}. Lower that too, or set it to null for no limit."
            )
        if self.target == "holes" and self.region_m < self.cell_m:
            raise SettingError("place.region_m is under place.cell_m. Use smaller cells.")
        sizes = (as_whole_number("Each of place.sizes", x, 1, MAX_SIDE) for x in self._all("sizes"))
        object.__setattr__(self, "sizes", sorted(sizes))
        object.__setattr__(self, "exclude", [str(each) for each in self._all("exclude")])

    @property
    def threshold(self) -> float:
        """The threshold as a power gain."""
        return float(from_db(self.threshold_db))

    def _all(self, name: str) -> list[Any]:
        value = getattr(self, name)
        is_empty = value is None or (isinstance(value, list | tuple) and not value)
        return [] if is_empty else as_list(f"place.{name}", value)
