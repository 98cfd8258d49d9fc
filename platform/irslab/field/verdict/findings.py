"""A verdict is that of the gravest finding.

A log's model and a live run's repeats can find the same upsets, so those are worded here, once.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import Literal, TypeAlias

from irslab.field.readings.lag import Lag

Topic: TypeAlias = Literal[
    # What the readings can tell
    "evidence", "shortfall", "rival", "order", "wiring", "learned",
    # What upset them
    "change", "table", "coupling", "clipping", "outliers", "steps", "drift", "lag",
    # What only a live run knows
    "measurement", "faults",
]  # fmt: skip

MEASURE_AGAIN = "Measure again, while nothing moves."
_MOST_NAMED = 3


class Verdict(StrEnum):
    """How far to trust a design. Each member equals its text."""

    TRUST = "trust"
    CAUTION = "caution"
    DO_NOT_TRUST = "do not trust"


@dataclass(frozen=True)
class Finding:
    """Something that speaks for or against a design.

    Attributes:
        topic: What it is about, such as "shortfall", "change" or "drift".
        verdict: The best verdict that it allows.
        text: What was found.
        remedy: What to do about it, if anything.
    """

    topic: Topic
    verdict: Verdict
    text: str
    remedy: str = ""

    def __str__(self) -> str:
        return f"{self.text} {self.remedy}".strip()


def gravest_first(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Sort findings. Those that are equally grave keep their order."""
    return tuple(sorted(findings, key=lambda each: -list(Verdict).index(each.verdict)))


def caution_if(is_doubtful: bool) -> Verdict:
    """Return the verdict of a finding that is otherwise only worth knowing."""
    return Verdict.CAUTION if is_doubtful else Verdict.TRUST


def changed(when: str, is_overcome: bool) -> Finding:
    """Say that the channel changed, and whether the design is for the new one."""
    text = f"The channel changed {when}."
    if is_overcome:
        return Finding("change", Verdict.TRUST, f"{text} The readings before that were set aside.")
    text += (
        " The readings since then are too few to design from, so this design is for a channel "
        "that is gone."
    )
    return Finding("change", Verdict.DO_NOT_TRUST, text, MEASURE_AGAIN)


def may_have_changed(when: str) -> Finding:
    """Say that there is some evidence of a change."""
    text = f"The channel may have changed {when}."
    return Finding("change", Verdict.CAUTION, text, MEASURE_AGAIN)


def set_aside(names: list[str], is_many: bool) -> Finding:
    """Name the readings that the others contradict."""
    count = "One reading was" if len(names) == 1 else f"{len(names):,} readings were"
    text = f"{count} set aside: {_some(names)}."
    return Finding("outliers", caution_if(is_many), text, "Look for interference or a loose cable.")


def stepped(steps: list[tuple[float, str]], doubt: str = "") -> Finding:
    """Name steps of gain by their size in dB and their time. A doubt is a reason for caution."""
    names = [f"by {size_db:+.1f} dB {when}" for size_db, when in steps]
    text = f"The receiver's gain steps {_some(names)}. {doubt or 'The steps were taken out.'}"
    return Finding(
        "steps", caution_if(bool(doubt)), text, "Turn its automatic gain or ranging off."
    )


def clipped(level_db: float, doubt: str = "") -> Finding:
    """Name the level at which readings stop. A doubt is a reason for caution."""
    harmless = "Readings there count as that or more. It will not show the design's whole gain."
    text = f"The receiver clips at {level_db:.1f} dB. {doubt or harmless}"
    remedy = "Add attenuation, or choose a higher range."
    return Finding("clipping", caution_if(bool(doubt)), text, remedy)


def lagged(where: str, lag: Lag, remedy: str = "") -> Finding:
    """Say that a meter's reports were smoothed or late."""
    text = f"The reports{where} are {lag}, as a phone's are. That was undone."
    return Finding("lag", Verdict.TRUST, text, remedy)


def _some(names: list[str]) -> str:
    more = [f"and {len(names) - _MOST_NAMED:,} more"] * (len(names) > _MOST_NAMED)
    return "; ".join(names[:_MOST_NAMED] + more)
