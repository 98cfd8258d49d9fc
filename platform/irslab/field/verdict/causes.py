"""When an upset, or hardware that is not as declared, is worth naming or lowers the verdict."""

import numpy as np

from irslab.arrays import FloatArray
from irslab.field.model.log_model import LogModel
from irslab.field.readings.lag import Lag
from irslab.field.upsets.clipping import piled_ceiling_db
from irslab.field.upsets.found import FEWEST_READINGS
from irslab.field.verdict import findings
from irslab.field.verdict.findings import Finding, Verdict
from irslab.field.verdict.forecast import Forecast
from irslab.field.verdict.judge import FittedLog
from irslab.text import quoted_listing
from irslab.units import to_db

# From the first probability on, something is said to have happened. From the second, it may have.
_LIKELY, _POSSIBLE = 0.7, 0.15
# Coupling matters if it moves the gain or the shortfall by this much.
_COUPLING_MATTERS_DB = 0.5
# So do gains that are unknown by this much from one location to the next.
_WEIGHTS_MATTER_DB = 2.0
# Clipping cannot be made up for at a location where it hits more than this share of the readings.
_MOSTLY_CLIPPED = 0.6
# More outliers than this share are no rare accidents.
_MANY_OUTLIERS = 0.1
# In a search without a reference, a drift this large may hide a change of the channel.
_LARGE_DRIFT_DB = 3.0
_LONGEST_ID = 20


def of_causes(fitted: FittedLog, forecast: Forecast, add_a_reference: str) -> list[Finding]:
    """Return a finding for each thing that the fit found.

    `add_a_reference` is the clause that says how to, or empty if that is no remedy.
    """
    found = (
        _of_change(fitted),
        _of_table(fitted),
        _of_coupling(fitted, forecast),
        _of_clipping(fitted),
        _of_outliers(fitted),
        _of_steps(fitted, forecast),
        _of_drift(fitted.model, add_a_reference),
    )
    return [each for each in found if each]


def of_lags(lags: list[Lag], locations: tuple[str, ...]) -> list[Finding]:
    """Return a finding for each lag that was undone, given each location's."""
    found = []
    for lag in filter(None, dict.fromkeys(lags)):
        names = [name for name, own in zip(locations, lags, strict=True) if own == lag]
        where = f" at {quoted_listing(names)}" * (len(names) < len(lags))
        remedy = "Undoing a filter adds noise, so two or three reports of each pattern tell more."
        if lag.weight == 1:
            remedy = "If the meter is prompt, each reading was logged under a later pattern's id."
        found.append(findings.lagged(where, lag, remedy))
    return found


def _of_change(fitted: FittedLog) -> Finding | None:
    model, change = fitted.model, fitted.model.change

    def when(chances: FloatArray) -> str:
        location = chances.argmax()
        first = model.timeline.by_location[location][change.moments[location]]
        return f"at about {_name(fitted, first)}"

    stale = change.chances_of_stale_model * model.is_useful
    if stale.max() >= _LIKELY:
        return findings.changed(when(stale), is_overcome=False)
    if stale.max() >= _POSSIBLE:
        return findings.may_have_changed(when(stale))
    if model.upsets.outdated.any():
        return findings.changed(when(change.chances), is_overcome=True)
    return None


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
    if table.surface.states_by_hz:
        return Finding("table", Verdict.TRUST, text, "Check irs.states_by_hz by the data sheet.")
    settings += " irs.states_by_hz=null" * bool(fitted.log.survey.surface.states_by_hz)
    return Finding("table", Verdict.TRUST, text, f"Check the data sheet, or set {settings}.")


def _of_coupling(fitted: FittedLog, forecast: Forecast) -> Finding | None:
    stake_db, remedy = fitted.coupling_stake_db, "Measure the design, and add it to the log."
    if fitted.is_coupled:
        text = "Neighbouring elements couple: what one reflects depends on the states beside it."
        if stake_db < _COUPLING_MATTERS_DB:
            return Finding("coupling", Verdict.TRUST, f"{text} That does little to this design.")
        text += (
            " The prediction allows for that, but the design lies far from all that was measured."
        )
        return Finding("coupling", Verdict.CAUTION, text, remedy)
    # A mere doubt is worth naming where it outweighs the others.
    is_possible = fitted.coupling and fitted.coupling.chance >= _POSSIBLE
    if not is_possible or stake_db < max(_COUPLING_MATTERS_DB, forecast.shortfall_db):
        return None
    text = (
        "The design lies far from all that was measured. If neighbouring elements couple, which "
        f"these patterns cannot rule out, it may be {stake_db:.1f} dB off."
    )
    return Finding("coupling", Verdict.TRUST, text, remedy)


def _of_clipping(fitted: FittedLog) -> Finding | None:
    timeline, ceiling = fitted.model.timeline, fitted.model.upsets.ceiling
    levels_db = fitted.log.reference_db + to_db(timeline.readings.power).round(6)
    is_top = levels_db == levels_db.max()
    if any(
        len(each) >= FEWEST_READINGS and is_top[each].mean() > _MOSTLY_CLIPPED
        for each in timeline.by_location
    ) and (
        ceiling[is_top].any() or piled_ceiling_db(levels_db, timeline.readings.pattern) < np.inf
    ):
        return findings.clipped(levels_db.max(), "That hides most of the surface's effect.")
    return findings.clipped(levels_db[ceiling].max()) if ceiling.any() else None


def _of_outliers(fitted: FittedLog) -> Finding | None:
    off_db = fitted.model.upsets.outliers_db
    names = [
        f"{_name(fitted, k)} is {abs(off_db[k]):.0f} dB too {'high' if off_db[k] > 0 else 'low'}"
        for k in np.argsort(-np.abs(off_db))[: np.count_nonzero(off_db)]
    ]
    is_many = len(names) > max(_MANY_OUTLIERS * len(off_db), 1)
    return findings.set_aside(names, is_many) if names else None


def _of_steps(fitted: FittedLog, forecast: Forecast) -> Finding | None:
    drift = fitted.model.upsets.drift
    if not (steps := [(size, f"from {_name(fitted, at)}") for at, size in drift.steps.items()]):
        return None
    if forecast.is_near_the_best or np.ptp(drift.ends_db, axis=1).max() <= _WEIGHTS_MATTER_DB:
        return findings.stepped(steps)
    return findings.stepped(
        steps, "Which level is true is unknown, and so is how much each location should count."
    )


def _of_drift(model: LogModel, add_a_reference: str) -> Finding | None:
    if not (span_db := model.upsets.drift.span_db):
        return None
    text = f"The level drifts by {span_db:.1f} dB. That drift was estimated and taken out."
    also = f", and {add_a_reference}." if add_a_reference else "."
    if span_db > _LARGE_DRIFT_DB and model.timeline.is_search and not model.timeline.has_reference:
        text += " Each pattern is much like the last, so a change of the channel would look alike."
        return Finding("drift", Verdict.CAUTION, text, f"Measure again{also}")
    return Finding("drift", Verdict.TRUST, text, f"To do better, let the equipment warm up{also}")


def _name(fitted: FittedLog, reading: int) -> str:
    """Name a reading by its pattern, or by its place in the log if that has a long name."""
    log, readings = fitted.log, fitted.model.timeline.readings
    location, pattern = readings.location[reading], readings.pattern[reading]
    own = fitted.model.timeline.by_location[location]
    repeats, name = own[readings.pattern[own] == pattern], f"pattern {log.pattern_ids[pattern]}"
    if len(log.pattern_ids[pattern]) > _LONGEST_ID:
        name = f"reading {np.argmax(own == reading) + 1:,} of {len(own):,}"
    elif len(repeats) > 1:
        name = f"reading {np.argmax(repeats == reading) + 1:,} of {name}"
    return f"{name} at '{log.locations[location]}'" if len(log.locations) > 1 else name
