"""The tables and the text that go with a design made from a field log."""

import re
import textwrap

import numpy as np
import pandas as pd

from irslab.arrays import FloatArray
from irslab.design.designer import Design
from irslab.design.objectives import combine_locations
from irslab.field.forecast import Forecast
from irslab.field.headline import Headline
from irslab.field.judge import FittedLog
from irslab.field.validation import Validation
from irslab.field.verdict import Verdict
from irslab.logs.reader import FieldLog
from irslab.radio.survey.held_out import FOLDS
from irslab.units import from_db, to_db

VERDICT_SENTENCES = {
    Verdict.TRUST: "You can trust this design.",
    Verdict.CAUTION: "Warning: use this design with caution, and measure it before you rely on it.",
    Verdict.DO_NOT_TRUST: "Warning: do not trust this design.",
}
_TARGETS = {
    "mean": "the mean power",
    "fair": "the worst location's power",
    "rate": "the mean rate, which rises by 1 bit/s/Hz for every 3 dB below",
}
_MAX_LOCATIONS_SHOWN = 12


def location_table(log: FieldLog, validation: Validation, forecast: Forecast) -> pd.DataFrame:
    """Return the rows of locations.csv, in the order of their labels."""
    table = pd.DataFrame(
        {
            "location": log.locations,
            "patterns": (~np.isnan(log.survey.power)).sum(axis=1),
            "spread_db": validation.spread_db,
            "held_out_error_db": validation.error_db,
            "explained": validation.explained,
            "predicted_gain_db": forecast.location_gain_db,
        }
    )
    return table.sort_values("location", key=lambda labels: labels.str.rjust(32), ignore_index=True)


def prediction_table(log: FieldLog, predicted_db: FloatArray) -> pd.DataFrame:
    """Return the rows of predictions.csv: each reading beside its held-out prediction."""
    location, pattern = np.nonzero(~np.isnan(log.survey.power))
    return pd.DataFrame(
        {
            "location": np.array(log.locations)[location],
            "pattern_id": np.array(log.pattern_ids)[pattern],
            "measured_db": log.reference_db + to_db(log.survey.power[location, pattern]),
            "predicted_db": predicted_db[location, pattern],
        }
    )


def predicted_headline(fitted: FittedLog, forecast: Forecast) -> Headline:
    """Return a design's predicted gain over the mean reading, and the level that this makes."""
    objective = fitted.judge.objective
    mean_db = float(to_db(combine_locations(from_db(fitted.mean_levels_db), objective)))
    gains_db = forecast.gain_db, forecast.gain_low_db, forecast.gain_high_db
    is_several = len(fitted.log.locations) > 1
    return Headline(False, *gains_db, mean_db + forecast.gain_db, objective * is_several)


def report_text(
    fitted: FittedLog,
    design: Design,
    forecast: Forecast,
    verdict: Verdict,
    reasons: tuple[str, ...],
    headline: Headline,
    locations: pd.DataFrame,
    *more: str,
) -> str:
    """Return report.txt: the answer, the sections `more`, the locations, the method and the log."""
    answer = [VERDICT_SENTENCES[verdict], headline.sentence(verdict), *reasons]
    judge = fitted.judge
    details = [f"Method {judge.name}, for {_TARGETS[judge.objective]}. {design.note}"]
    if not headline.is_measured and verdict != Verdict.DO_NOT_TRUST:
        side = "under" if forecast.over_best_db >= 0 else "over"
        details.append(
            f"The best pattern in the log should read {abs(forecast.over_best_db):.1f} dB {side} "
            "the design."
        )
    else:
        locations = locations.drop(columns="predicted_gain_db")
    if np.isfinite(design.gap_db):
        details.append(
            f"Certified gap: if the estimate were exact, no pattern would be over "
            f"{design.gap_db:.2f} dB better. The verdict also counts the estimate's error."
        )
    sections = [wrap(answer), *more, _locations_section(locations), wrap(details)]
    return "\n\n".join([*sections, _log_section(fitted.log)]) + "\n"


def _locations_section(locations: pd.DataFrame) -> str:
    table = locations.head(_MAX_LOCATIONS_SHOWN).to_string(index=False, float_format="%.2f")
    if len(locations) > _MAX_LOCATIONS_SHOWN:
        table += "\n(locations.csv has the rest.)"
    legend = (
        f"The error is the RMS over {FOLDS}-fold held-out patterns. A useful model keeps it well "
        "under the spread of the readings: explained is 1 - (error / spread)^2."
    )
    return f"{table}\n{wrap([legend])}"


def _log_section(log: FieldLog) -> str:
    lines = [
        f"Readings: {log.rows:,}; patterns: {len(log.pattern_ids):,}; "
        f"locations: {len(log.locations):,}.",
        *log.notes,
    ]
    if log.repeat_jitter_db is not None:
        lines.append(f"Repeated readings differ by {log.repeat_jitter_db:.2f} dB (deviation).")
    return wrap(lines)


def wrap(sentences: list[str]) -> str:
    """Return sentences as lines of a report, each on a new one."""
    return "\n".join(textwrap.fill(text, 100, subsequent_indent="  ") for text in sentences)


def unwrap(section: str) -> list[str]:
    """Return the sentences that `wrap` was given."""
    return re.sub(r"(?<=\w-)\n  ", "", section).replace("\n  ", " ").split("\n")
