"""What the report says of all that upset a log, and of hardware that is not as it was declared."""

import numpy as np

from irslab.field.disturbances import FEWEST_READINGS
from irslab.field.forecast import Forecast
from irslab.field.judge import FittedLog
from irslab.field.verdict import REFERENCE_REMEDY, Finding, Verdict, is_near_the_best
from irslab.units import to_db

_MOST_NAMED, _LONGEST_ID = 3, 20
# From this probability on, a change is said to have happened, and from the second it is mentioned.
_LIKELY, _POSSIBLE = 0.7, 0.15
# Coupling matters if it moves the gain or the shortfall by this much.
_COUPLING_MATTERS_DB = 0.5
# So do gains that are unknown by this much from one location to the next.
_WEIGHTS_MATTER_DB = 2.0
# Clipping cannot be made up for at a location where it hits more than this share of the readings.
_MOSTLY_CLIPPED, _FINE_STEP_DB = 0.6, 0.05
# More outliers than this share are no rare accidents.
_MANY_OUTLIERS = 0.1
# In a search without a reference, a drift this large may hide a change of the channel.
_LARGE_DRIFT_DB = 3.0


def of_disturbances(fitted: FittedLog, forecast: Forecast) -> list[Finding]:
    """Return a finding for each thing that was found."""
    found = (
        _of_change(fitted),
        _of_table(fitted),
        _of_coupling(fitted, forecast),
        _of_clipping(fitted),
        _of_outliers(fitted),
        _of_steps(fitted, forecast),
        _of_drift(fitted),
    )
    return [each for each in found if each]


def _of_change(fitted: FittedLog) -> Finding | None:
    change, outdated = fitted.model.change, fitted.model.disturbances.outdated
    stale = change.chances_of_stale_model
    first = [each[at] for each, at in zip(fitted.timeline.by_location, change.moments, strict=True)]
    if stale.max() >= _POSSIBLE and fitted.model.is_useful:
        when = _name(fitted, first[stale.argmax()])
        if stale.max() < _LIKELY:
            text = f"The channel may have changed at {when}: the readings fit worse from there on."
            return Finding(Verdict.CAUTION, text, "Take some more readings, to settle that.")
        text = (
            f"The channel changed at about {when}. The readings since then are too few to design "
            "from, so this design is for a channel that is gone."
        )
        return Finding(Verdict.DO_NOT_TRUST, text, "Measure again, while nothing moves.")
    if not outdated.any():
        return None
    text = (
        f"The channel changed at about {_name(fitted, first[change.chances.argmax()])}. The "
        f"{outdated.sum():,} readings from before were set aside, and the design is for the "
        "channel since then."
    )
    return Finding(Verdict.TRUST, text)


def _of_table(fitted: FittedLog) -> Finding | None:
    if not (table := fitted.model.table):
        return None
    settings = " ".join(
        f"'irs.{name}=[{','.join(f'{each:g}' for each in values)}]'"
        for name in ("states_deg", "states_db")
        if any(values := getattr(table.surface, name))
    )
    text = (
        "The table of states is wrong: the readings fit "
        f"{f'states {table.slip}' if table.slip else 'other phases'} much better than the declared "
        "ones. The prediction allows for that."
    )
    return Finding(Verdict.TRUST, text, f"Check the board's data sheet, or set {settings}.")


def _of_coupling(fitted: FittedLog, forecast: Forecast) -> Finding | None:
    stake_db, remedy = fitted.coupling_stake_db, "Measure the design, and add it to the log."
    if fitted.is_coupled:
        text = "Neighbouring elements couple: what one reflects depends on the states beside it."
        if stake_db < _COUPLING_MATTERS_DB:
            return Finding(Verdict.TRUST, f"{text} That does little to this design.")
        text += (
            " The prediction allows for that, but the design lies far from all that was measured."
        )
        return Finding(Verdict.CAUTION, text, remedy)
    # A mere doubt is worth naming where it outweighs the others.
    if stake_db < max(_COUPLING_MATTERS_DB, float(np.median(forecast.shortfall_db))):
        return None
    if not fitted.coupling or fitted.coupling.chance < _POSSIBLE:
        return None
    text = (
        "The design lies far from all that was measured. If neighbouring elements couple, which "
        f"these patterns cannot rule out, it may be {stake_db:.1f} dB off."
    )
    return Finding(Verdict.TRUST, text, remedy)


def _of_clipping(fitted: FittedLog) -> Finding | None:
    power, ceiling = fitted.timeline.readings.power, fitted.model.disturbances.ceiling
    is_top, levels_db = power == power.max(), np.unique(to_db(power).round(6))
    # Finely resolved readings are never equal by chance, so that needs no model.
    is_fine = min(np.diff(levels_db), default=1) < _FINE_STEP_DB
    is_stuck = any(
        len(each) >= FEWEST_READINGS and is_top[each].mean() > _MOSTLY_CLIPPED
        for each in fitted.timeline.by_location
    ) and (is_fine or ceiling[is_top].any())
    if not (is_clipped := ceiling | (is_top & is_stuck)).any():
        return None
    top_db = fitted.log.reference_db + to_db(power[is_clipped].max())
    text = f"The receiver clips at {top_db:.1f} dB, where {is_clipped.sum():,} readings stop. "
    text += (
        "That hides most of the surface's effect."
        if is_stuck
        else "They count as that or more. It will not show the design's whole gain."
    )
    verdict = Verdict.CAUTION if is_stuck else Verdict.TRUST
    return Finding(verdict, text, "Add attenuation, or choose a higher range.")


def _of_outliers(fitted: FittedLog) -> Finding | None:
    off_db = fitted.model.disturbances.outliers_db
    if not len(outliers := np.flatnonzero(off_db)):
        return None
    names = [
        f"{_name(fitted, each)} is {abs(off_db[each]):.0f} dB too "
        f"{'high' if off_db[each] > 0 else 'low'}"
        for each in sorted(outliers.tolist(), key=lambda each: -abs(off_db[each]))
    ]
    count = "One reading was" if len(names) == 1 else f"{len(names):,} readings were"
    text = f"{count} set aside: {_some(names)}."
    is_many = len(names) > max(_MANY_OUTLIERS * len(off_db), 1)
    verdict = Verdict.CAUTION if is_many else Verdict.TRUST
    return Finding(verdict, text, "Look for interference or a loose cable.")


def _of_steps(fitted: FittedLog, forecast: Forecast) -> Finding | None:
    drift = fitted.model.disturbances.drift
    if not drift.steps:
        return None
    names = [
        f"by {size_db:+.1f} dB from {_name(fitted, at)}" for at, size_db in drift.steps.items()
    ]
    text = f"The receiver's gain steps {_some(names)}. The steps were taken out."
    verdict = Verdict.TRUST
    if np.ptp(drift.ends_db, axis=1).max() > _WEIGHTS_MATTER_DB and not is_near_the_best(forecast):
        verdict = Verdict.CAUTION
        text += " Which level is true is unknown, and so is how much each location should count."
    return Finding(verdict, text, "Turn its automatic gain or ranging off.")


def _of_drift(fitted: FittedLog) -> Finding | None:
    if not (span_db := fitted.model.disturbances.drift.span_db):
        return None
    text = (
        f"The level drifts by {span_db:.1f} dB during the log. That drift was estimated and "
        "taken out."
    )
    timeline = fitted.timeline
    if span_db > _LARGE_DRIFT_DB and timeline.patterns_follow_time and not timeline.has_reference:
        text += " Each pattern is much like the last, so a change of the channel would look alike."
        return Finding(Verdict.CAUTION, text, f"Measure again, and {REFERENCE_REMEDY}.")
    return Finding(
        Verdict.TRUST, text, f"To do better, let the equipment warm up, and {REFERENCE_REMEDY}."
    )


def _name(fitted: FittedLog, reading: int) -> str:
    """Name a reading by its pattern, or by its place in the log if that has a long name."""
    log, readings = fitted.log, fitted.timeline.readings
    location, pattern = readings.location[reading], readings.pattern[reading]
    own = fitted.timeline.by_location[location]
    repeats, name = own[readings.pattern[own] == pattern], f"pattern {log.pattern_ids[pattern]}"
    if len(log.pattern_ids[pattern]) > _LONGEST_ID:
        name = f"reading {np.argmax(own == reading) + 1:,} of {len(own):,}"
    elif len(repeats) > 1:
        name = f"reading {np.argmax(repeats == reading) + 1:,} of {name}"
    return f"{name} at '{log.locations[location]}'" if len(log.locations) > 1 else name


def _some(names: list[str]) -> str:
    more = [f"and {len(names) - _MOST_NAMED:,} more"] * (len(names) > _MOST_NAMED)
    return "; ".join(names[:_MOST_NAMED] + more)
