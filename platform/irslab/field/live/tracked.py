"""What a run that has followed the channel returns. Its verdict is for the channel at the end."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from irslab.arrays import FloatArray
from irslab.field.live.bench import Bench
from irslab.field.live.final import DESIGN, RANDOM, Contest, for_states
from irslab.field.live.findings import of_bench, of_hardware
from irslab.field.live.search import Searched
from irslab.field.live.tracking import Follower
from irslab.field.result import LiveDesign
from irslab.field.verdict.findings import Finding, Verdict
from irslab.field.verdict.forecast import NEAR_DB
from irslab.results import Exhibit, Outcome

# A search after a change takes about this many readings.
_RECOVERY = 40


@dataclass(frozen=True, eq=False, repr=False)
class TrackedDesign(LiveDesign):
    """The pattern that a tracking run ended with.

    Attributes:
        changes: changes.csv: when each change was noticed and overcome, with the levels.
    """

    changes: pd.DataFrame

    @property
    def outcome(self) -> Outcome:
        """The level in time and the changes, before all that a live run shows."""
        headings = {
            "noticed": "Noticed at reading",
            "recovered": "Recovered at",
            "before_db": "Before (dB)",
            "lowest_db": "Fell to (dB)",
            "after_db": "After (dB)",
        }
        table = Exhibit.of("Changes of the channel", self.changes, "changes.csv", headings=headings)
        own = Outcome(
            exhibits=[table] * (len(self.changes) > 0),
            tables={"changes.csv": self.changes},
            figures=["tracking"],
        )
        shown = own + super().outcome
        # The figure of the tracking has the search's readings too.
        return replace(shown, figures=[name for name in shown.figures if name != "readings"])


class TrackingStopped(KeyboardInterrupt):
    """Ctrl-C during the tracking. The best known pattern is loaded, and `result` tells of it."""

    def __init__(self, result: TrackedDesign) -> None:
        super().__init__()
        self.result = result


def tracked_design(
    bench: Bench, follower: Follower, searched: Searched, random_db: FloatArray
) -> TrackedDesign:
    """Return the result, given random patterns' levels (patterns, locations) after the search."""
    fitted, states, readings = searched.fitted, follower.tracker.best, bench.log.table()
    levels_db = {DESIGN: follower.held_db, RANDOM: random_db[: 0 if follower.changes else None]}
    contest = Contest(fitted, bench.locations, levels_db, DESIGN, states, 0.0, fitted.ceiling_db)
    forecast, comparison, headline = fitted.forecast(states), contest.table(), contest.headline
    if follower.changes:
        # No random pattern has been read on this channel, so the headline has only a level.
        headline = replace(headline, level_db=follower.expected_db(states))
        gain_db = headline.level_db - fitted.mean_level_db
        forecast = replace(forecast, gain_db=gain_db, gain_low_db=np.nan, gain_high_db=np.nan)
    return TrackedDesign.of(
        fitted,
        for_states(searched.design, states),
        forecast,
        [
            _of_tracker(bench, follower, fitted.model.is_firm),
            *of_hardware(fitted, forecast),
            *of_bench(bench, readings),
        ],
        headline,
        loaded=DESIGN,
        measured_gain_db=contest.gain_db,
        comparison=comparison[(comparison.readings > 0) | comparison.loaded],
        changes=follower.table(),
        readings=readings,
    )


def _of_tracker(bench: Bench, follower: Follower, was_firm: bool) -> Finding:
    tracker, count = follower.tracker, len(follower.changes)
    readings = max(bench.taken - follower.first + 1, 1)
    text = (
        f"From reading {follower.first:,} to {bench.taken:,} the run followed the channel, with "
        f"{follower.probes / readings:.0%} of them as probes, through {count:,} "
        f"change{'s' * (count != 1)}."
    )
    if tracker.is_searching:
        text += " It ended before it had recovered from the last."
        remedy = f"Track for at least {_RECOVERY} readings after the receiver has come to rest."
        return Finding("change", Verdict.CAUTION, text, remedy)
    if readings < _RECOVERY and not was_firm:
        remedy = f"Run again with budgets={bench.budget + 2 * _RECOVERY}."
        return Finding(
            "evidence", Verdict.CAUTION, f"{text} Those are too few to judge by.", remedy
        )
    # On benches the tracker's true loss is about half of what it expects.
    text += (
        f" The pattern is likely within {max(tracker.expected_loss_db, 0.1):.1f} dB of the best."
    )
    if tracker.expected_loss_db <= NEAR_DB:
        return Finding("shortfall", Verdict.TRUST, text)
    remedy = "Track for longer, and keep the receiver still for a while."
    return Finding("shortfall", Verdict.CAUTION, text, remedy)
