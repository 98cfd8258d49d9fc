"""The one gain that the report of a design leads with."""

from dataclasses import dataclass

import numpy as np

from irslab.field.verdict import Verdict

_WHERE = {
    "mean": " in the mean over the locations",
    "fair": " at the worst location",
    "rate": " in the mean of the locations' decibels",
}


@dataclass(frozen=True)
class Headline:
    """What a pattern gains, under the design's objective. A figure that is not known is NaN.

    Attributes:
        is_measured: Whether the gain was measured against random patterns, on a board that now
            holds the pattern. Otherwise it is predicted, over a log's mean reading.
        gain_db: The gain.
        low_db: The lower end of its 90% interval.
        high_db: The upper end; infinite if the meter clips.
        level_db: What the pattern should read, on the log's scale.
        objective: How the locations are combined; empty if there is only one.
    """

    is_measured: bool
    gain_db: float
    low_db: float = np.nan
    high_db: float = np.nan
    level_db: float = np.nan
    objective: str = ""

    def sentence(self, verdict: Verdict) -> str:
        """Return the file to load and what it gives. An untrusted design is promised nothing."""
        if verdict == Verdict.DO_NOT_TRUST or np.isnan(self.gain_db):
            return f"The pattern is {'on the board, and ' * self.is_measured}in phases.csv."
        text = (
            f"The pattern in phases.csv is loaded, with a gain of {self.gain_db:z.1f} dB measured "
            "against random patterns"
            if self.is_measured
            else f"Load phases.csv for a predicted gain of {self.gain_db:z.1f} dB over the log's "
            "mean reading"
        )
        if np.isposinf(self.high_db):
            return f"{text}; the meter clips, so the true gain may be higher."
        if np.isfinite(self.low_db):
            text += f" (90% interval: {self.low_db:z.1f} to {self.high_db:z.1f} dB)"
        if np.isfinite(self.level_db):
            text += f"; expect a level of {self.level_db:z.1f} dB{_WHERE.get(self.objective, '')}"
        return f"{text}."
