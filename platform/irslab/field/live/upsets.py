"""What a run's repeats say for or against its pattern: spikes, steps of gain, a changed channel."""

from irslab.field.live.bench import Bench
from irslab.field.live.events import Event, Kind
from irslab.field.live.log_file import Step
from irslab.field.live.reference import Reference
from irslab.field.verdict import Finding, Verdict

_AGAIN = "Keep the room and the antennas still, and run again in a new folder."
_MOST_NAMED, _MANY_SPIKES = 5, 0.05
# A receiver's gain steps by less than this. This many patterns tell a step from a change.
_MOST_STEP_DB, _TELLING_PATTERNS = 5.0, 4


def of_upsets(
    bench: Bench, reference: Reference, is_stale: bool, are_steps_named: bool
) -> list[Finding]:
    """Name what upset a run.

    It is stale if it designed for a channel that is no more. The model may have named the steps of
    gain already.
    """
    findings = [
        Finding(Verdict.TRUST, f"The channel changed {_when(change, bench)}.")
        for change in reference.changes
    ]
    if is_stale:
        text = f"{findings.pop().text} Too few readings were left to design for the new one."
        findings.append(Finding(Verdict.DO_NOT_TRUST, text, _AGAIN))
    elif findings:
        text = f"{findings.pop().text} The design uses only the readings since then."
        findings.append(Finding(Verdict.TRUST, text))
    for step in sorted(reference.steps, key=lambda each: each.after.turn):
        way = "rose" if step.size_db > 0 else "fell"
        text = f"The level {way} by {abs(step.size_db):.1f} dB {_when(step, bench)}."
        if _is_late(step, bench) or abs(step.size_db) > _MOST_STEP_DB:
            text += " The channel may have changed."
            findings.append(Finding(Verdict.CAUTION, text, _AGAIN))
        elif not are_steps_named:
            findings.append(Finding(Verdict.TRUST, text, "Turn the meter's automatic range off."))
    for event in reference.suspects:
        if event.kind == Kind.CHANGE or _is_late(event, bench):
            text = f"The channel may have changed {_when(event, bench)}."
            findings.append(Finding(Verdict.CAUTION, text, _AGAIN))
    return findings + _of_spikes(bench)


def _is_late(step: Event, bench: Bench) -> bool:
    """Return whether too few patterns were read after a step to tell it from a change."""
    rows = bench.kept(step.after.location)
    before = {row.key for row in rows if row.turn <= step.before.turn}
    after = {row.key for row in rows if row.turn >= step.after.turn and row.step != Step.SEARCH}
    return len(before & after) < _TELLING_PATTERNS


def _of_spikes(bench: Bench) -> list[Finding]:
    if not (spikes := [row for row in bench.rows if row.is_spike]):
        return []
    named = [
        f"reading {row.number}{_where(row.location, bench)} ({row.level_db:.1f} dB)"
        for row in spikes[:_MOST_NAMED]
    ]
    if len(spikes) > _MOST_NAMED:
        named.append(f"and {len(spikes) - _MOST_NAMED} more, which the log marks")
    text = f"Set aside for not repeating: {', '.join(named)}."
    if len(spikes) > max(_MANY_SPIKES * len(bench.rows), _MOST_NAMED):
        return [Finding(Verdict.CAUTION, text, "Look for interference, or average for longer.")]
    return [Finding(Verdict.TRUST, text)]


def _when(event: Event, bench: Bench) -> str:
    before, after = event.before, event.after
    return f"between readings {before.number} and {after.number}{_where(after.location, bench)}"


def _where(location: str, bench: Bench) -> str:
    return f" at '{location}'" * (len(bench.locations) > 1)
