"""What a run on a bench says for or against its pattern, beyond what its log's model does."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from irslab.design.designer import Design
from irslab.design.methods.adaptive import BelievedDesign
from irslab.field.live.arguments import MOST_READINGS
from irslab.field.live.bench import Bench
from irslab.field.live.events import Event
from irslab.field.live.final import DESIGN, RANDOM, Contest
from irslab.field.live.levels import mean_power
from irslab.field.live.log_file import Step, are_spikes
from irslab.field.live.reference import Reference
from irslab.field.verdict import findings
from irslab.field.verdict.causes import of_causes
from irslab.field.verdict.findings import MEASURE_AGAIN, Finding, Verdict, caution_if
from irslab.field.verdict.forecast import NEAR_DB, Forecast
from irslab.field.verdict.judge import FittedLog
from irslab.field.verdict.rules import of_evidence, of_shortfall, of_wiring
from irslab.units import to_db

# The thresholds were set on benches with a known truth; see benchmarks/live.py.
# A design is seldom further from the best than this many times what its method expects.
_LOSS_MARGIN = 1.4
# The final readings prove an effect if the gain over random patterns is surely above this.
_PROVEN_GAIN_DB = 0.5
# More readings are asked for until the doubt would be this, but within these factors.
_WANTED_DOUBT_DB, _MORE_READINGS = 0.6, (1.3, 4.0)
# A meter with more jitter than this hides a weak surface.
_NOISY_DB = 0.4
# A measurement contradicts a prediction or a design if it is off by this much beyond its noise.
_MISS_DB, _GRAVE_MISS_DB = 0.5, 3.0
# More than these shares of the readings are no rare accidents, unless they are only a few.
_MANY_MISSING, _MANY_SPIKES, _FEW_SPIKES = 0.1, 0.05, 5
# A receiver's gain steps by less than this. This many patterns tell a step from a change.
_MOST_STEP_DB, _TELLING_PATTERNS = 5.0, 4
_CHECK_IT = "Check that the surface has its supply, and that both antennas face it."
_READ_IT = "Read the loaded pattern on the meter, which it may overload."


def of_model(
    reference: Reference, design: Design, forecast: Forecast, contest: Contest
) -> list[Finding]:
    """Return what the model says of the loaded pattern, and what the final readings say of that."""
    bench, fitted = reference.bench, contest.fitted
    add_a_reference = "" if bench.procedure.reference_every else "set live.reference_every=15"
    causes = of_causes(fitted, forecast, add_a_reference)
    doubt = of_evidence(fitted.model)
    if isinstance(design, BelievedDesign) and not reference.steps:
        # The model is fitted afterwards, and is wary of patterns that a search chose. The belief
        # had to predict each reading before it was taken, and its expected loss counts the misses.
        expected_db = design.expected_loss_db()
        forecast = replace(
            forecast,
            shortfall_db=min(forecast.shortfall_db, expected_db),
            shortfall_high_db=min(forecast.shortfall_high_db, _LOSS_MARGIN * expected_db),
        )
        is_proven = contest.headline.low_db > _PROVEN_GAIN_DB
        doubt = None if is_proven and _LOSS_MARGIN * expected_db <= NEAR_DB else doubt
    first = doubt or of_shortfall(fitted.model, forecast)
    measured = _of_contest(contest, forecast, bench.budget)
    # Both may have found clipping.
    causes = [each for each in causes if all(each.topic != other.topic for other in measured)]
    if first.verdict == Verdict.TRUST:
        return [first, *measured, *causes, *of_wiring(fitted)]
    # A cause that is known is the thing to mend, and more readings would not.
    known = [each for each in measured + causes if each.verdict != Verdict.TRUST]
    first = replace(
        first, remedy=known[0].remedy if known else _remedy(first, reference, fitted, forecast)
    )
    return [*measured, first, *causes, *of_wiring(fitted)]


def _remedy(doubt: Finding, reference: Reference, fitted: FittedLog, forecast: Forecast) -> str:
    """Return the one thing to do about readings that leave the design open."""
    if doubt.topic == "evidence" and doubt.verdict == Verdict.DO_NOT_TRUST:
        if reference.jitter_db > _NOISY_DB:
            return f"Average for longer, since a reading errs by {reference.jitter_db:.1f} dB."
        return _CHECK_IT
    if forecast.behind_auto_db > NEAR_DB:
        return "Run again with method=adaptive."
    return _more_readings(reference.bench.budget, forecast.shortfall_high_db)


def _more_readings(budget: int, doubt_db: float) -> str:
    """Ask for a budget that would settle a doubt, which falls about as the readings grow."""
    factor = np.clip(doubt_db / _WANTED_DOUBT_DB, *_MORE_READINGS)
    wanted = min(10 * math.ceil(budget * factor / 10), MOST_READINGS)
    return f"Take about {wanted - budget:,} more readings: run again with budgets={wanted}."


def of_hardware(fitted: FittedLog, forecast: Forecast) -> list[Finding]:
    """Return what a search has found that still holds after the channel has changed."""
    lasting = ("table", "coupling", "clipping")
    found = [each for each in of_causes(fitted, forecast, "") if each.topic in lasting]
    doubt = of_evidence(fitted.model)
    if doubt and doubt.verdict == Verdict.DO_NOT_TRUST:
        found.append(replace(doubt, remedy=_CHECK_IT))
    return found


def of_repeats(reference: Reference, is_stale: bool, so_far: list[Finding]) -> list[Finding]:
    """Name what the repeats show: a changed channel, steps of gain and spikes.

    Args:
        reference: Has watched the run.
        is_stale: Whether the last change came too late to design for.
        so_far: The model's findings. If they name the steps of gain, that is enough.
    """
    bench, steps = reference.bench, []
    found = [
        findings.changed(_when(each, bench), not is_stale or each is not reference.changes[-1])
        for each in reference.changes
    ]
    for step in sorted(reference.steps, key=lambda each: each.after.turn):
        when = _when(step, bench)
        if _is_late(step, bench) or abs(step.size_db) > _MOST_STEP_DB:
            found.append(findings.may_have_changed(f"{when}, by {step.size_db:+.1f} dB"))
        else:
            steps.append((step.size_db, when))
    if steps and all(each.topic != "steps" for each in so_far):
        found.append(findings.stepped(steps))
    for event in reference.suspects:
        if event.kind == "change" or _is_late(event, bench):
            found.append(findings.may_have_changed(_when(event, bench)))
    if spikes := [
        f"reading {row.number}{_where(row.location, bench)} ({row.level_db:.1f} dB) did not repeat"
        for row in bench.rows
        if row.is_spike
    ]:
        is_many = len(spikes) > max(_MANY_SPIKES * len(bench.rows), _FEW_SPIKES)
        found.append(findings.set_aside(spikes, is_many))
    return found


def of_bench(bench: Bench, readings: pd.DataFrame) -> list[Finding]:
    """Name the meters' lags, and the readings that are lacking, which may have been the best."""
    found, total, is_lost = [], len(readings), readings.step == Step.LOST
    if missing := readings.note[~is_lost & (readings.note != "")].tolist():
        text = f"{len(missing)} of {total} readings had no level. The last: {missing[-1]}"
        verdict = caution_if(len(missing) > _MANY_MISSING * total)
        found.append(Finding("faults", verdict, text, "Check the meter's range."))
    if lost := np.sum(is_lost & ~are_spikes(readings)):
        text = f"{lost} of {total} readings were lost to faults or stops; the log's notes say why."
        found.append(Finding("faults", Verdict.TRUST, text))
    if not getattr(bench.instruments.board, "confirms", True):
        text = "The board confirms nothing, so a lost command may have gone unnoticed."
        found.append(Finding("faults", Verdict.CAUTION, text, "Set live.reply or live.readback."))
    return found + [findings.lagged(_where(k, bench), lag) for k, lag in bench.lags.items() if lag]


def widened(forecast: Forecast, contest: Contest, has_changed: bool) -> Forecast:
    """Return a forecast whose interval also holds what was measured.

    After a change of the channel the earlier patterns may be worth anything from random ones to the
    loaded one, and so may their mean reading.
    """
    gains_db = [forecast.gain_low_db, forecast.gain_high_db, contest.gain_db]
    if contest.ceiling_db < np.inf:
        # The levels may reach as far over the ceiling as random patterns lie under it.
        top_db = to_db(mean_power(contest.levels_db[contest.winner]))
        spread_db = np.fmax.reduce(top_db - contest.levels_db[RANDOM], axis=None)
        gains_db.append(contest.gain_db + max(spread_db, _GRAVE_MISS_DB))
    if has_changed:
        gains_db += [
            0.0,
            contest.headline.gain_db,
            contest.headline.low_db,
            contest.headline.high_db,
        ]
    low_db, high_db = float(np.nanmin(gains_db)), float(np.nanmax(gains_db))
    return replace(forecast, gain_low_db=low_db, gain_high_db=high_db)


def _of_contest(contest: Contest, forecast: Forecast, budget: int) -> list[Finding]:
    jitter_db = contest.fitted.log.repeat_jitter_db or 0.0
    if np.isnan(gain_db := contest.gain_db):
        text = "The loaded pattern has no final reading at some location, so its gain is untested."
        return [Finding("measurement", Verdict.CAUTION, text, _READ_IT)]
    if contest.ceiling_db < np.inf:
        doubt = "The strongest patterns could not be told apart."
        return [findings.clipped(contest.ceiling_db, doubt)]
    found = []
    allowed_db = _MISS_DB + 2 * jitter_db / np.sqrt(max(contest.counts(contest.winner).min(), 1))
    under_db, over_db = forecast.gain_low_db - gain_db, gain_db - forecast.gain_high_db
    if max(under_db, over_db) > allowed_db:
        text = (
            f"The measured level is {abs(gain_db - forecast.gain_db):.1f} dB "
            f"{'under' if under_db > 0 else 'over'} the predicted one, so the model does not hold, "
            "or something moved."
        )
        verdict = Verdict.DO_NOT_TRUST if under_db > _GRAVE_MISS_DB else Verdict.CAUTION
        found.append(Finding("measurement", verdict, text, MEASURE_AGAIN))
    if not contest.counts(DESIGN).any():
        text = "The design has no final reading, so it could not be compared."
        found.append(Finding("measurement", Verdict.CAUTION, text, MEASURE_AGAIN))
    elif contest.winner != DESIGN and contest.margin_db > forecast.shortfall_high_db + allowed_db:
        text = "The design measured worse than the model allows, so there may be a better pattern."
        remedy = _more_readings(budget, contest.margin_db)
        found.append(Finding("measurement", Verdict.CAUTION, text, remedy))
    return found


def _is_late(step: Event, bench: Bench) -> bool:
    """Return whether too few patterns were read after a step to tell it from a change."""
    rows = bench.kept(step.after.location)
    before = {row.key for row in rows if row.turn <= step.before.turn}
    after = {row.key for row in rows if row.turn >= step.after.turn and row.step != Step.SEARCH}
    return len(before & after) < _TELLING_PATTERNS


def _when(event: Event, bench: Bench) -> str:
    before, after = event.before, event.after
    return f"between readings {before.number} and {after.number}{_where(after.location, bench)}"


def _where(location: str, bench: Bench) -> str:
    return f" at '{location}'" * (len(bench.locations) > 1)
