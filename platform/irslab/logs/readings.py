"""A log's single readings, in the order in which it lists them."""

from dataclasses import dataclass

from irslab.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class Readings:
    """Every reading that was used, before averaging. All arrays have the shape (readings,).

    They follow the rows of the log, file after file, and a row's receivers from left to right.

    Attributes:
        location: The row of `Survey.power` that each reading belongs to.
        pattern: Its column of `Survey.power`.
        power: Linear, on the scale of `Survey.power`.
        time_s: Seconds from any origin, or None if the log has no usable times.
    """

    location: IntArray
    pattern: IntArray
    power: FloatArray
    time_s: FloatArray | None = None
