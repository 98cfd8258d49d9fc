"""How carefully a bench is measured."""

from dataclasses import dataclass
from typing import Annotated

from annotated_types import Interval

from irslab.arguments import Checked
from irslab.field.instruments.interfaces import MAX_WAIT_S


@dataclass(frozen=True)
class Procedure(Checked, prefix="live."):
    """The settings of `design_live` that hold for any instruments.

    Attributes:
        settle_s: The wait between a confirmed pattern and its reading.
        reference_every: The reference pattern is read after this many others; 0 for never.
        retries: How often a command or a query that failed is sent again.
        require_effect: Whether to stop if the first readings rule out that the surface works.
        track: End the search once little is left to gain, and then hold the best pattern and
            follow the channel until the budget is spent.
    """

    settle_s: Annotated[float, Interval(ge=0, le=MAX_WAIT_S)] = 0.05
    reference_every: Annotated[int, Interval(ge=0)] = 15
    retries: Annotated[int, Interval(ge=0, le=100)] = 5
    require_effect: bool = True
    track: bool = False
