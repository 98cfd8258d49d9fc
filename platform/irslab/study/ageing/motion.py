"""How a receiver moves, and how often it reads."""

from dataclasses import dataclass, field
from typing import Annotated, Any

from annotated_types import Interval

from irslab.arguments import Checked, Positive, list_of
from irslab.errors import SettingError
from irslab.study.sizes import Budget

_Speeds = Annotated[Any, list_of(Annotated[float, Interval(gt=0, le=1000)])]
# By default the repeated design measures for a quarter of the time.
_SEARCHES_AN_INTERVAL = 4


@dataclass(frozen=True)
class Motion(Checked, prefix="ageing."):
    """The route of a receiver, its speeds, and the timing of its readings.

    Attributes:
        route: Waypoints in metres from the scene's origin, as `[[east,north],[east,north]]`, each
            perhaps with a height. Or a table of them with `lat, lon`, and perhaps `height_m`. By
            default a line across the region. With imported paths, it is their receivers in order.
        step_m: The route is traced at this step, at up to 20,000 points. Between them, each path
            is moved with the receiver.
        speeds_m_s: The speeds to try.
        reading_s: The time from one reading to the next, in which one pattern is loaded. The
            default is that of a phone's reports.
        readings: The readings of one repeated design.
        interval_s: The time from one repeated design to the next; by default four times what its
            readings take.
    """

    route: Any = None
    step_m: Positive = 0.1
    speeds_m_s: _Speeds = field(default_factory=lambda: [1.0, 2.0, 3.0, 5.0, 10.0, 20.0])
    reading_s: Annotated[float, Interval(ge=1e-6, le=3600)] = 0.12
    readings: Budget = 16
    interval_s: Annotated[float, Interval(gt=0, le=1e6)] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.interval_readings <= self.readings:
            raise SettingError(
                f"ageing.interval_s is {self.interval_s:g}, which leaves no time to use a design: "
                f"its {self.readings} readings take {self.readings * self.reading_s:g} s. Raise "
                "it, or lower ageing.readings or ageing.reading_s."
            )

    @property
    def interval_readings(self) -> int:
        """The interval of the repeated design, in readings."""
        if self.interval_s is None:
            return _SEARCHES_AN_INTERVAL * self.readings
        return round(self.interval_s / self.reading_s)
