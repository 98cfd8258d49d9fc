"""What a receiver got on its route: how long a pattern lasts, and what wins at each speed."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd

from irslab.results import Exhibit, Outcome, Result
from irslab.study.ageing.lifetime import lasts_m
from irslab.study.ageing.motion import Motion
from irslab.study.ageing.route import Route
from irslab.study.statistics import (
    few_trials_warning,
    mean_with_interval,
    summarise,
    trials_in_words,
)
from irslab.text import listing
from irslab.units import SPEED_OF_LIGHT_M_S, to_db

WAYS = {"regional": "Regional", "repeated": "Repeated", "tracker": "Tracker", "ub": "UB"}
_RIVALS = {"repeated": "the repeated design", "tracker": "the tracker"}
_CURVE = ["method", "speed_m_s"]


@dataclass(frozen=True, eq=False, repr=False)
class Ageing(Result):
    """The gains of a receiver that moves, under each way of choosing the patterns.

    `lasts_m(within_db=3)` gives the distance for which a pattern typically stays so near UB.

    Attributes:
        route: The paths along the way.
        motion: The speeds and the timing.
        rows: The linear `gain` of each method, speed and trial, at each scored `distance_m` that a
            path from the surface reaches.
        lifetime: lifetime.csv: what the best pattern of a place loses to UB once the receiver has
            moved so far, as the median and the 10th and 90th percentile over such places.
        direct_path: Whether the gains count the direct link.
        indoors_m: How much of the route is inside buildings.
        regional: How the regional pattern was designed, in words.
        repeated: The name of the method that was repeated.
    """

    route: Route
    motion: Motion
    rows: pd.DataFrame
    lifetime: pd.DataFrame
    direct_path: bool
    indoors_m: float
    regional: str
    repeated: str
    how_to_get: ClassVar[str] = "Get one from irslab.compare_ageing."

    @cached_property
    def results(self) -> pd.DataFrame:
        """results.csv: the mean power gain over the route of each method, speed and trial."""
        gains = self.rows.groupby([*_CURVE, "trial"], sort=False).gain.mean()
        return to_db(gains).rename("gain_db").reset_index()

    @property
    def summary(self) -> pd.DataFrame:
        """summary.csv: the mean of that over the trials, with its 95% interval."""
        return mean_with_interval(self.results, _CURVE, "gain_db")

    @property
    def course(self) -> pd.DataFrame:
        """course.csv: the trials' gain at each time, and the strongest path's Doppler shift."""
        rows = self.rows.assign(gain_db=to_db(self.rows.gain))
        table = summarise(rows, [*_CURVE, "distance_m"], "gain_db").drop(columns="trials")
        places_m, place = np.unique(table.distance_m, return_inverse=True)
        table.insert(2, "time_s", table.distance_m / table.speed_m_s)
        return table.assign(doppler_hz=self.route.doppler_hz(places_m)[place] * table.speed_m_s)

    def lasts_m(self, within_db: float = 3.0) -> float:
        """Return how far the best pattern typically stays so close to UB; NaN if all the way."""
        return lasts_m(self.lifetime, within_db)

    @property
    def wins_from_m_s(self) -> float:
        """The least speed at which the regional pattern clearly leads, and leads from then on.

        A lead is clear if its 95% interval is above 0. It is NaN if no speed tried is such.
        """
        leads = self._leads
        last_loss = max(leads.speed_m_s[leads.mean_db <= 0], default=0)
        return float(leads.speed_m_s[(leads.speed_m_s > last_loss) & (leads.low_db > 0)].min())

    @property
    def outcome(self) -> Outcome:
        """How long a pattern lasts and where the regional one wins, with the tables and figure."""
        summary, course = self.summary, self.course
        table = summary.pivot(index="speed_m_s", columns="method", values="mean_db")
        table["lasts_s"] = self.lasts_m() / table.index
        table["doppler_hz"] = course.doppler_hz.abs().groupby(course.speed_m_s).max()
        headings = {"speed_m_s": "Speed (m/s)", **WAYS}
        headings |= {"lasts_s": "Within 3 dB for (s)", "doppler_hz": "Doppler (Hz)"}
        most_hz = self.route.paths.carrier_hz / SPEED_OF_LIGHT_M_S
        exhibit = Exhibit.of(
            f"Mean gain (dB) over {self.route.length_m:,.4g} m, in {trials_in_words(self.results)}",
            table.reset_index(),
            "summary.csv",
            headings=headings,
            digits={"speed_m_s": 2, "lasts_s": 3 if table.lasts_s.min() < 0.1 else 1},
            note="Doppler is the largest shift of the strongest path from the surface. An echo "
            f"can have up to {most_hz:.3g} Hz for each m/s.",
        )
        tables = {"results.csv": self.results, "summary.csv": summary, "course.csv": course}
        return Outcome(
            f"{self._lifetime_in_words()} {self._winner_in_words()}",
            self._warnings(),
            self._notes(),
            [exhibit],
            tables | {"lifetime.csv": self.lifetime},
            figures=["ageing"],
            facts={"direct_path": self.direct_path},
        )

    @cached_property
    def _leads(self) -> pd.DataFrame:
        """The regional pattern's lead over the better `rival` at each speed, with its interval."""
        gains = self.results.pivot(index=["speed_m_s", "trial"], columns="method", values="gain_db")
        leads = gains[list(_RIVALS)].rsub(gains.regional, axis=0)
        rows = leads.reset_index().melt(["speed_m_s", "trial"], var_name="rival")
        both = mean_with_interval(rows, ["speed_m_s", "rival"], "value")
        leads = both.loc[both.groupby("speed_m_s").mean_db.idxmin()]
        # A single trial has no interval.
        return leads.fillna({"low_db": leads.mean_db, "high_db": leads.mean_db})

    def _lifetime_in_words(self) -> str:
        slowest, spans = min(self.motion.speeds_m_s), []
        for within_db in (3, 1):
            far_m = self.lasts_m(within_db)
            span = f"for {_rounded(far_m)} m ({_rounded(far_m / slowest)} s at {slowest:g} m/s)"
            spans.append("all along the route" if np.isnan(far_m) else span)
        return "A pattern stays within 3 dB of the best {}, and within 1 dB {}.".format(*spans)

    def _winner_in_words(self) -> str:
        leads, wins_from = self._leads, self.wins_from_m_s
        slower = leads[~(leads.speed_m_s >= wins_from)]
        if slower.empty:
            return f"The regional pattern wins at every speed tried, from {wins_from:g} m/s."
        where = f"from {wins_from:g} m/s"
        if np.isnan(wins_from):
            won = leads[leads.low_db > 0]
            where = f"only at {_speeds(won)}" if len(won) else "at no speed tried"
        words = [f"The regional pattern wins {where}."]
        if len(lost := slower[slower.high_db <= 0]):
            last = lost.iloc[-1]
            rival, lead_db = _RIVALS[last.rival], -last.mean_db
            words.append(f"At {last.speed_m_s:g} m/s {rival} is {lead_db:.1f} dB ahead.")
        if len(close := slower[(slower.low_db <= 0) & (slower.high_db > 0)]):
            words.append(f"At {_speeds(close)} it is too close to call.")
        return " ".join(words)

    def _warnings(self) -> list[str]:
        route, warnings = self.route, few_trials_warning(self.results)
        if not route.is_reached.all():
            unreached_m = np.gradient(route.traced_m)[~route.is_reached].sum()
            indoors = f", {_rounded(self.indoors_m)} m of them inside buildings"
            warnings.append(
                f"No path from the IRS reaches {_rounded(unreached_m)} m of the route"
                f"{indoors * bool(self.indoors_m)}, first at "
                f"{route.traced_m[route.is_reached.argmin()]:.1f} m. The receiver reads on there, "
                "but those metres are not scored."
            )
        return warnings

    def _notes(self) -> list[str]:
        motion, gap_m = self.motion, np.diff(self.route.traced_m).max()
        interval_s = motion.interval_readings * motion.reading_s
        notes = [
            f"Regional: {self.regional}. Repeated: {self.repeated} from {motion.readings} "
            f"readings, every {interval_s:g} s. A reading takes {motion.reading_s:g} s, and the "
            f"paths are known at least every {_rounded(gap_m)} m."
        ]
        if fast := [each for each in motion.speeds_m_s if each * interval_s > self.route.length_m]:
            notes.append(
                f"From {min(fast):g} m/s the route ends before a design is repeated, so that "
                "curve rests on the search at the start."
            )
        return notes


def _speeds(rows: pd.DataFrame) -> str:
    return listing([f"{each:g}" for each in rows.speed_m_s]) + " m/s"


def _rounded(value: float) -> str:
    """Return a number to two digits, or as a whole one if it has more."""
    return f"{value:,.0f}" if value >= 10 else f"{value:.2g}"
