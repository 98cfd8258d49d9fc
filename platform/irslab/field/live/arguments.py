"""Refusing instruments and budgets that cannot work, before any reading is spent."""

from collections import Counter
from collections.abc import Mapping
from typing import Annotated, Any

from annotated_types import Interval

from irslab.arguments import brief, check
from irslab.errors import SettingError
from irslab.field.instruments.interfaces import Meter
from irslab.field.live.check import SMALLEST_BUDGET
from irslab.field.live.log_file import LogFile, Step
from irslab.field.result import SIMULATED
from irslab.logs.limits import MAX_STATES
from irslab.tables import is_missing
from irslab.text import label_key, tidy

MOST_READINGS = 100_000


def check_instrument(name: str, given: Any, kind: type, method: str) -> None:
    """Refuse what is no board or no meter."""
    if isinstance(given, type) or not isinstance(given, kind):
        raise SettingError(f"{name} is {brief(given)}; give an object with a method {method}.")


def by_location(meters: Any) -> dict[str, Meter]:
    """Return the meters by the names of their locations. A simulated one's name says so."""
    if not isinstance(meters, Mapping):
        listed = meters if isinstance(meters, list | tuple) else [meters]
        meters = {f"meter {number}": meter for number, meter in enumerate(listed, 1)}
    if not meters:
        raise SettingError("meters is empty; give at least one.")
    named = {}
    for key, meter in meters.items():
        check_instrument("A meter", meter, Meter, "read()")
        name = tidy(str(key))
        # Any other name could be taken for a formula or a comment, or for no name at all.
        if not (name[:1].isalnum() and name.isprintable()) or is_missing(name):
            raise SettingError(
                f"A location is called {name!a}. Give a name on one line that starts with a letter "
                "or a digit, and does not mean 'missing'."
            )
        named[f"{SIMULATED} {name}" if getattr(meter, "simulated", False) else name] = meter
    if len(set(map(label_key, named))) < len(meters):
        raise SettingError("Two locations have the same name, apart from case and blanks.")
    return named


def check_budget(budget: int, locations: int, log: LogFile) -> None:
    """Refuse a budget that leaves no room for the check, or gives a log that cannot be read."""
    check("budgets", budget, Annotated[int, Interval(ge=SMALLEST_BUDGET, le=MOST_READINGS)])
    if budget * locations * log.surface.elements > MAX_STATES:
        raise SettingError(
            f"{budget * locations:,} readings of {log.surface.elements:,} elements are over the "
            f"limit of {MAX_STATES:,} states. Lower budgets."
        )
    spent = max(Counter(row.location for row in log.rows).values(), default=0)
    if budget - spent < SMALLEST_BUDGET and all(row.step == Step.LOST for row in log.rows):
        raise SettingError(
            f"Failed checks have spent {spent} of the {budget} readings in {log.path}. Start again "
            "in another place."
        )
