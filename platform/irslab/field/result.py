"""What `design_from_log` and `design_live` return, and how it reads."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from irslab.arrays import IntArray
from irslab.design.designer import Design
from irslab.design.methods.adaptive import BelievedDesign
from irslab.estimation.learned import Layout, Learned, Lesson, lesson_of, stored
from irslab.field.verdict.findings import Finding, Verdict, gravest_first
from irslab.field.verdict.forecast import Forecast
from irslab.field.verdict.judge import FittedLog
from irslab.logs.patterns.coding import state_numbers
from irslab.radio.hardware.surface import Surface
from irslab.results import Exhibit, Outcome, Result
from irslab.units import to_db

_VERDICT_FORMAT_VERSION = 1
# The label of a simulated location starts with this word.
SIMULATED = "simulated"
_SIMULATED = "SIMULATED BENCH: no real board or meter took part in these results."
_SENTENCES = {
    Verdict.TRUST: "You can trust this design.",
    Verdict.CAUTION: "Warning: use this design with caution, and measure it before you rely on it.",
    Verdict.DO_NOT_TRUST: "Warning: do not trust this design.",
}
# What each objective raises, and where its level is.
_OBJECTIVES = {
    "mean": ("the mean power", "in the mean over the locations"),
    "fair": ("the worst location's power", "at the worst location"),
    "rate": ("the mean rate (1 bit/s/Hz for every 3 dB)", "in the mean of the locations' decibels"),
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
            text = f"The pattern is {'on the board, and ' * self.is_measured}in phases.csv"
            return f"{text}{self._level * (verdict != Verdict.DO_NOT_TRUST)}."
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
        return f"{text}{self._level}."

    @property
    def _level(self) -> str:
        where = f" {_OBJECTIVES[self.objective][1]}" if self.objective else ""
        return f"; expect a level of {self.level_db:z.1f} dB{where}" * math.isfinite(self.level_db)


@dataclass(frozen=True, eq=False, repr=False)
class LogDesign(Result):
    """A design from measured readings, and how far to trust it.

    Attributes:
        surface: The surface that was measured.
        design: The states, with their certified gap and the method's note.
        findings: All that speaks for or against the design, the gravest first. Each has a
            `topic`, the best `verdict` that it allows, a `text` and a `remedy`.
        gain_db: The predicted gain over the mean reading.
        gain_low_db: The lower end of its 90% interval.
        gain_high_db: The upper end.
        gain_over_best_db: The predicted gain over the best pattern that was measured.
        headline: The gain that the report leads with, its interval and the level to expect.
        locations: locations.csv: each location's held-out error and predicted gain.
        predictions: predictions.csv: each reading beside what the other readings predict for it.
        learned: learned.json: what a run at another place can start from, with what this one
            started from merged in. None if the readings leave the surface too open.
        simulated: Whether the readings were, as the labels of their locations say.
    """

    surface: Surface
    design: Design
    findings: tuple[Finding, ...]
    gain_db: float
    gain_low_db: float
    gain_high_db: float
    gain_over_best_db: float
    headline: Headline
    locations: pd.DataFrame
    predictions: pd.DataFrame
    learned: Learned | None
    simulated: bool
    _notes: list[str]
    _state_numbers: list[float]

    @classmethod
    def of(
        cls,
        fitted: FittedLog,
        design: Design,
        forecast: Forecast,
        findings: list[Finding],
        headline: Headline,
        **more: Any,
    ) -> Self:
        """Return the result for a judged design. `more` has the fields of a subclass."""
        log, lesson = fitted.log, _lesson(fitted, design, forecast, findings)
        if lesson.note:
            findings = [*findings, Finding("learned", Verdict.TRUST, lesson.note)]
        return cls(
            log.survey.surface,
            design,
            gravest_first(findings),
            forecast.gain_db,
            forecast.gain_low_db,
            forecast.gain_high_db,
            forecast.over_best_db,
            headline,
            *_held_out_tables(fitted, forecast),
            lesson.learned,
            any(label.startswith(f"{SIMULATED} ") for label in log.locations),
            _notes_on(fitted, design.note.removesuffix(lesson.note), design.gap_db),
            state_numbers(log.survey.surface, log.coding).tolist(),
            **more,
        )

    @property
    def states(self) -> IntArray:
        """The state to load into each element, shape (elements,)."""
        return self.design.states

    @property
    def verdict(self) -> Verdict:
        """One of "trust", "caution" and "do not trust"."""
        return self.findings[0].verdict

    @property
    def reasons(self) -> tuple[str, ...]:
        """The findings as sentences."""
        return tuple(map(str, self.findings))

    @property
    def verdict_record(self) -> dict[str, Any]:
        """What verdict.json holds."""
        gains = ("gain_db", "gain_low_db", "gain_high_db")
        return {
            "format_version": _VERDICT_FORMAT_VERSION,
            "verdict": self.verdict.value,
            "reasons": list(self.reasons),
            **{name: _rounded(getattr(self, name)) for name in gains},
            "simulated": self.simulated,
        }

    @property
    def outcome(self) -> Outcome:
        """The verdict and its doubts, the tables, the other reasons, and how the log was read."""
        warnings = [str(each) for each in self.findings if each.verdict != Verdict.TRUST]
        notes = list(self.reasons[len(warnings) :])
        if not self.headline.is_measured and self.verdict != Verdict.DO_NOT_TRUST:
            over_db = self.gain_over_best_db
            notes.append(
                f"The best pattern in the log should read {abs(over_db):.1f} dB "
                f"{'under' if over_db >= 0 else 'over'} the design."
            )
        record, headline = self.verdict_record, self.headline.sentence(self.verdict)
        facts = {
            "surface": asdict(self.surface),
            "states": self.states.tolist(),
            "state_numbers": self._state_numbers,
            "simulated": self.simulated,
        }
        shown = design_outcome(
            self.verdict, headline, warnings, notes + self._notes, self._tables, facts
        )
        documents = {"verdict.json": json.dumps(record, indent=2) + "\n"}
        return shown + Outcome(documents=documents) + stored(self.learned)

    @property
    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"locations.csv": self.locations, "predictions.csv": self.predictions}


@dataclass(frozen=True, eq=False, repr=False)
class LiveDesign(LogDesign):
    """The pattern that a board was left with. The gains and the verdict are for that pattern.

    Attributes:
        loaded: "design", or "best seen" if that measured clearly higher.
        measured_gain_db: Its gain over the mean reading in the final readings; NaN without any.
            `headline` has its gain over random patterns.
        comparison: comparison.csv: the final power of both, and of random patterns.
        readings: log.csv without its patterns.
    """

    loaded: str
    measured_gain_db: float
    comparison: pd.DataFrame
    readings: pd.DataFrame

    @property
    def verdict_record(self) -> dict[str, Any]:
        """What verdict.json holds."""
        return super().verdict_record | {
            "measured_gain_db": _rounded(self.measured_gain_db),
            "loaded": self.loaded,
        }

    @property
    def _tables(self) -> dict[str, pd.DataFrame]:
        return super()._tables | {"comparison.csv": self.comparison, "log.csv": self.readings}


def design_outcome(
    verdict: Verdict,
    headline: str,
    warnings: Sequence[str],
    notes: Sequence[str],
    tables: Mapping[str, pd.DataFrame],
    facts: Mapping[str, Any],
) -> Outcome:
    """Return how a design is shown. That of a live run has comparison.csv among its tables."""
    exhibits, figures = [], ["phases", "predictions"]
    headings = {
        "location": "Location",
        "patterns": "Patterns",
        "spread_db": "Spread (dB)",
        "held_out_error_db": "Held-out error (dB)",
    }
    if (final := tables.get("comparison.csv")) is not None:
        levels = final.pivot_table("power_db", "location", "pattern", dropna=False, sort=False)
        levels = levels.reset_index().rename(columns=str.capitalize).rename_axis(columns=None)
        note = f"The {final.pattern[final.loaded].iloc[0]} is loaded."
        title = "Measured at the end (dB)"
        exhibits.append(Exhibit.of(title, levels, "comparison.csv", note=note, digits=2))
        figures.insert(0, "readings")
    elif verdict != Verdict.DO_NOT_TRUST:
        headings["predicted_gain_db"] = "Predicted gain (dB)"
    note = (
        "The held-out error is that of readings which the model was not fitted to. A useful model "
        "keeps it well under the spread of the readings."
    )
    name = "locations.csv"
    exhibits.append(
        Exhibit.of("Locations", tables[name], name, headings=headings, note=note, digits=2)
    )
    lines = [_SIMULATED] * facts["simulated"] + [_SENTENCES[verdict], headline]
    return Outcome("\n".join(lines), warnings, notes, exhibits, tables, {}, figures, facts)


def _lesson(
    fitted: FittedLog, design: Design, forecast: Forecast, findings: list[Finding]
) -> Lesson:
    """Return what `adaptive` has learned, or else what the log's model has."""
    model, earlier = fitted.model, fitted.judge.auto.start
    is_sound = all(each.verdict != Verdict.DO_NOT_TRUST for each in findings)
    if is_sound and isinstance(design, BelievedDesign) and not model.table:
        return design.lesson()
    loss_db = max(forecast.shortfall_db - forecast.behind_auto_db, 0)
    loss_db = loss_db if is_sound and model.is_firm else np.inf
    layout = Layout.of(model.survey.surface)
    return lesson_of(model.survey, model.estimates, loss_db, layout, earlier)


def _held_out_tables(fitted: FittedLog, forecast: Forecast) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the rows of locations.csv, in the order of their labels, and of predictions.csv."""
    log, validation = fitted.log, fitted.model.validation
    is_read = ~np.isnan(log.survey.power)
    locations = pd.DataFrame(
        {
            "location": log.locations,
            "patterns": is_read.sum(axis=1),
            "spread_db": validation.spread_db,
            "held_out_error_db": validation.error_db,
            "explained": validation.explained,
            "predicted_gain_db": forecast.location_gain_db,
        }
    ).sort_values("location", key=_with_padded_numbers, ignore_index=True)
    location, pattern = np.nonzero(is_read)
    return locations, pd.DataFrame(
        {
            "location": np.array(log.locations)[location],
            "pattern_id": np.array(log.pattern_ids)[pattern],
            "measured_db": log.reference_db + to_db(log.survey.power[is_read]),
            "predicted_db": fitted.predicted_db[is_read],
        }
    )


def _with_padded_numbers(labels: pd.Series) -> pd.Series:
    """Return labels that sort 2 before 10, and 5.53 GHz before 5.7 GHz."""
    return labels.str.replace(r"(?<![\d.])\d+", lambda whole: whole[0].zfill(16), regex=True)


def _notes_on(fitted: FittedLog, note: str, gap_db: float) -> list[str]:
    """Return sentences on the method, and on how the log was read."""
    judge, log = fitted.judge, fitted.log
    notes = [f"Method {judge.name}, for {_OBJECTIVES[judge.objective][0]}. {note}".strip()]
    if np.isfinite(gap_db):
        notes.append(
            f"Certified gap: if the estimate were exact, no pattern would be over "
            f"{gap_db:.2f} dB better. The verdict also counts the estimate's error."
        )
    notes.append(
        f"Readings: {log.rows:,}; patterns: {len(log.pattern_ids):,}; "
        f"locations: {len(log.locations):,}."
    )
    notes += log.notes
    if log.repeat_jitter_db is not None:
        notes.append(f"Repeated readings differ by {log.repeat_jitter_db:.2f} dB (deviation).")
    return notes


def _rounded(gain_db: float) -> float | None:
    # Adding 0.0 turns a rounded −0.0 into 0.0.
    return round(gain_db, 3) + 0.0 if np.isfinite(gain_db) else None
