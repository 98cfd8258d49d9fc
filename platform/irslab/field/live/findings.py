"""What a run on a bench says for or against its pattern, and the report's section on it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from irslab.design.designer import Design
from irslab.design.methods.adaptive.method import BelievedDesign
from irslab.design.methods.interface import is_adaptive
from irslab.field.disturbance_findings import of_disturbances
from irslab.field.forecast import Forecast
from irslab.field.headline import Headline
from irslab.field.judge import FittedLog
from irslab.field.live.bench import Bench
from irslab.field.live.final import DESIGN, Comparison
from irslab.field.live.log_file import Step
from irslab.field.verdict import (
    REFERENCE_REMEDY,
    Finding,
    Verdict,
    of_evidence,
    of_shortfall,
    of_wiring,
    shortfall_range_db,
)
from irslab.radio.hardware.doubts import wiring_doubts
from irslab.units import to_db

SIMULATED = "SIMULATED BENCH: no real board or meter took part in these results."
# The thresholds were set on benches with a known truth; see benchmarks/live.py.
# A design is seldom further from the best than this many times what its method expects.
_LOSS_MARGIN = 2.0
# A measurement contradicts a prediction or a design if it is off by this much beyond its noise.
_MISS_DB, _GRAVE_MISS_DB = 0.5, 3.0
_MANY_MISSING = 0.1


def findings_of_run(
    fitted: FittedLog, design: Design, gains: Forecast, comparison: Comparison, has_stepped: bool
) -> list[Finding]:
    """Return the findings of the model and of the final readings."""
    model, chooses_patterns = fitted.model, is_adaptive(fitted.judge.method)
    likely_db, at_most_db = shortfall_range_db(gains)
    if isinstance(design, BelievedDesign) and fitted.is_calm and not has_stepped:
        # Patterns near the best leave most elements unswitched, so the model cannot rule out a
        # better one. The belief that chose them knows more, unless something misled it.
        expected_db = design.expected_loss_db()
        likely_db = min(likely_db, expected_db)
        at_most_db = min(at_most_db, _LOSS_MARGIN * expected_db)
    found = of_evidence(model) or [of_shortfall(model, likely_db, at_most_db)]
    remedy = "Raise budgets" + ("." if chooses_patterns else ", or use method=adaptive.")
    return [
        # The model's own remedies are for someone who takes a log by hand.
        replace(found[0], remedy="" if found[0].verdict == Verdict.TRUST else remedy),
        *_of_measurement(gains, comparison, fitted.log.repeat_jitter_db or 0.0, at_most_db),
        *(
            replace(each, remedy="Let the equipment warm up.")
            if REFERENCE_REMEDY in each.remedy
            else each
            for each in of_disturbances(fitted, gains)
        ),
        *of_wiring(wiring_doubts(model.survey.surface, fitted.wiring)),
    ]


def widened(gains: Forecast, comparison: Comparison, after_change: Headline | None) -> Forecast:
    """Return a forecast whose interval also holds what was measured.

    After a change of the channel the earlier patterns may be worth anything from random ones to the
    loaded one, and so may their mean reading.
    """
    gains_db = [gains.gain_low_db, gains.gain_high_db, comparison.gain_db]
    if comparison.is_clipped:
        # The levels may reach as far over the ceiling as random patterns lie under it.
        spread_db = np.fmax.reduce(to_db(comparison.winner.power) - comparison.random_db, axis=None)
        gains_db.append(comparison.gain_db + max(spread_db, _GRAVE_MISS_DB))
    if after_change:
        gains_db += [0.0, after_change.gain_db, after_change.low_db, after_change.high_db]
    low_db, high_db = float(np.nanmin(gains_db)), float(np.nanmax(gains_db))
    return replace(gains, gain_low_db=low_db, gain_high_db=high_db)


def measured_section(table: pd.DataFrame, comparison: Comparison) -> str:
    """Return the report's section on the final readings."""
    levels = table.pivot(index="location", columns="pattern", values="power_db")
    levels = levels.loc[table.location.unique(), table.pattern.unique()].rename_axis(columns=None)
    name = "design" if comparison.winner.name == DESIGN else "best pattern seen"
    text = levels.reset_index().to_string(index=False, float_format="%.2f", na_rep="-")
    return f"Measured at the end, in dB. The {name} is loaded.\n{text}"


def _of_measurement(
    gains: Forecast, comparison: Comparison, jitter_db: float, at_most_db: float
) -> list[Finding]:
    if np.isnan(gain_db := comparison.gain_db):
        text = "The loaded pattern has no final reading at some location, so its gain is untested."
        return [Finding(Verdict.CAUTION, text)]
    if comparison.is_clipped:
        text = "A meter clips, so the strongest patterns could not be told apart."
        return [Finding(Verdict.CAUTION, text, "Add attenuation, and run again in a new folder.")]
    findings = []
    allowed_db = _MISS_DB + 2 * jitter_db / np.sqrt(max(comparison.winner.counts.min(), 1))
    under_db, over_db = gains.gain_low_db - gain_db, gain_db - gains.gain_high_db
    if max(under_db, over_db) > allowed_db:
        text = (
            f"The measured level is {abs(gain_db - gains.gain_db):.1f} dB "
            f"{'under' if under_db > 0 else 'over'} the predicted one, so the model does not hold, "
            "or something moved."
        )
        is_grave = under_db > _GRAVE_MISS_DB
        findings.append(Finding(Verdict.DO_NOT_TRUST if is_grave else Verdict.CAUTION, text))
    if not comparison.candidates[0].counts.any():
        text = "The design has no final reading, so it could not be compared."
        findings.append(Finding(Verdict.CAUTION, text))
    elif comparison.winner.name != DESIGN and comparison.margin_db > at_most_db + allowed_db:
        text = "The design measured worse than the model allows, so there may be a better pattern."
        findings.append(Finding(Verdict.CAUTION, text))
    return findings


def of_faults(bench: Bench) -> list[Finding]:
    """Name the readings that are lacking. Those that a meter could not give may be the best."""
    findings, total = [], len(bench.rows)
    if missing := [row for row in bench.rows if row.note and row.step != Step.LOST]:
        text = f"{len(missing)} of {total} readings had no level. The last: {missing[-1].note}"
        is_many = len(missing) > _MANY_MISSING * total
        findings.append(Finding(Verdict.CAUTION if is_many else Verdict.TRUST, text))
    if lost := sum(row.step == Step.LOST for row in bench.rows):
        text = f"{lost} of {total} readings were lost to faults or stops; the log's notes say why."
        findings.append(Finding(Verdict.TRUST, text))
    if not bench.is_confirmed:
        text = "The board confirms nothing, so a lost command may have gone unnoticed."
        findings.append(Finding(Verdict.CAUTION, text, "Set live.reply or live.readback."))
    return findings
