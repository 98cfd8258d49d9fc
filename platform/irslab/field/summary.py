"""The tables and the text that go with a design made from a field log."""

import re
import textwrap

import numpy as np
import pandas as pd

from irslab.arrays import IntArray
from irslab.design.designer import Design
from irslab.field.forecast import Forecast
from irslab.field.validation import Validation
from irslab.field.verdict import Verdict
from irslab.logs.reader import FieldLog
from irslab.survey.held_out import FOLDS
from irslab.units import to_db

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


def prediction_table(log: FieldLog, validation: Validation, order: IntArray) -> pd.DataFrame:
    """Return the rows of predictions.csv: each reading beside its held-out prediction.

    The prediction includes the drift. `order` lists the log's patterns as the validation has them.
    """
    location, pattern = np.nonzero(~np.isnan(log.survey.power))
    measured_db = log.reference_db + to_db(log.survey.power[location, pattern])
    errors_db = to_db(validation.predicted / validation.measured)[:, np.argsort(order)]
    return pd.DataFrame(
        {
            "location": np.array(log.locations)[location],
            "pattern_id": np.array(log.pattern_ids)[pattern],
            "measured_db": measured_db,
            "predicted_db": measured_db + errors_db[location, pattern],
        }
    )


def verdict_section(verdict: Verdict, reasons: tuple[str, ...]) -> str:
    """Return the start of the report."""
    return wrap([VERDICT_SENTENCES[verdict], *reasons])


def design_sections(
    log: FieldLog,
    method: str,
    objective: str,
    design: Design,
    verdict: Verdict,
    forecast: Forecast,
    locations: pd.DataFrame,
) -> list[str]:
    """Return the report's sections on the design, the locations and the log."""
    gains = (
        f"Predicted gain: {forecast.gain_db:z.1f} dB over the mean reading (90% interval: "
        f"{forecast.gain_low_db:z.1f} to {forecast.gain_high_db:z.1f} dB) and "
        f"{forecast.over_best_db:z.1f} dB over the best measured pattern."
    )
    if verdict == Verdict.DO_NOT_TRUST:
        gains += " These come from the same model, so they mean little."
    about_design = [f"Method {method}, for {_TARGETS[objective]}. {design.note}", gains]
    if np.isfinite(design.gap_db):
        about_design.append(
            f"Certified gap: on the estimated channel, no pattern of this surface is more than "
            f"{design.gap_db:.2f} dB better. This ignores the error of the estimate, which the "
            "verdict covers."
        )
    about_log = [
        f"Readings: {log.rows:,}; patterns: {len(log.pattern_ids):,}; "
        f"locations: {len(log.locations):,}.",
        *log.notes,
    ]
    if log.repeat_jitter_db is not None:
        about_log.append(f"Repeated readings differ by {log.repeat_jitter_db:.2f} dB (deviation).")
    table = locations.head(_MAX_LOCATIONS_SHOWN).to_string(index=False, float_format="%.2f")
    if len(locations) > _MAX_LOCATIONS_SHOWN:
        table += "\n(locations.csv has the rest.)"
    legend = (
        f"The error is the RMS over {FOLDS}-fold held-out patterns. A useful model keeps it well "
        "under the spread of the readings."
    )
    return [wrap(about_design), f"{table}\n{wrap([legend])}", wrap(about_log)]


def wrap(sentences: list[str]) -> str:
    """Return sentences as lines of a report, each on a new one."""
    return "\n".join(textwrap.fill(text, 100, subsequent_indent="  ") for text in sentences)


def unwrap(section: str) -> list[str]:
    """Return the sentences that `wrap` was given."""
    return re.sub(r"(?<=\w-)\n  ", "", section).replace("\n  ", " ").split("\n")
