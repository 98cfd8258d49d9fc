"""How carefully a bench is measured."""

from dataclasses import dataclass

from irslab.arguments import as_whole_number, check_fields
from irslab.errors import SettingError
from irslab.field.instruments.interfaces import MAX_WAIT_S

MAX_RETRIES = 100


@dataclass(frozen=True)
class Procedure:
    """The settings of `design_live` that hold for any instruments.

    Attributes:
        settle_s: The wait between a confirmed pattern and its reading.
        reference_every: The reference pattern is read after this many others; 0 for never.
        retries: How often a command or a query that failed is sent again.
        require_effect: Whether to stop if the first readings do not follow the pattern.
    """

    settle_s: float = 0.05
    reference_every: int = 15
    retries: int = 5
    require_effect: bool = True

    def __post_init__(self) -> None:
        check_fields(self, "live.")
        if not 0 <= self.settle_s <= MAX_WAIT_S:
            raise SettingError(f"live.settle_s is {self.settle_s:g}; give 0 to {MAX_WAIT_S} s.")
        as_whole_number("live.reference_every", self.reference_every, 0)
        as_whole_number("live.retries", self.retries, 0, MAX_RETRIES)
