"""The terms on which a network serves a point."""

from dataclasses import dataclass
from typing import Annotated

from annotated_types import Interval

from irslab.arguments import Checked

RsrpDbm = Annotated[float, Interval(ge=-200, le=0), "It is an RSRP in dBm, such as -110."]
CellM = Annotated[float, Interval(ge=0.1, le=1000)]
THRESHOLD_DBM, CELL_M = -110.0, 5.0


@dataclass(frozen=True)
class Reception(Checked, prefix="network."):
    """What a receiver has against it.

    Attributes:
        load: The share of its resource elements on which every other sector sends, from 0 to 1.
        noise_figure_db: The receiver's, for a sector that lists its bandwidth or subcarriers. Any
            other sends the signal of `radio.*`, whose noise is `radio.noise_dbm`.
    """

    load: Annotated[float, Interval(ge=0, le=1)] = 1.0
    noise_figure_db: Annotated[float, Interval(ge=0, le=50)] = 7.0
