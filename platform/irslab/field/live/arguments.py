"""Checks on the instruments and the budget that a caller gives, before any reading is taken."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from irslab.arguments import as_whole_number, brief
from irslab.errors import SettingError
from irslab.field.instruments.interfaces import Board, Meter
from irslab.field.live.check import FEWEST_READINGS
from irslab.field.live.log_file import LogFile, Step
from irslab.logs.limits import MAX_STATES
from irslab.radio.hardware.surface import Surface
from irslab.tabular.cells import is_missing, label_key, tidy

Meters: TypeAlias = Meter | Sequence[Meter] | Mapping[str, Meter]

# The check may take half of the budget.
MIN_BUDGET, MAX_BUDGET = 2 * FEWEST_READINGS, 100_000


def as_board(board: Any) -> Board:
    """Return a board, or refuse anything else."""
    if isinstance(board, type) or not isinstance(board, Board):
        raise SettingError(f"board is {brief(board)}; give an object with a method load(states).")
    return board


def as_meters(meters: Any) -> dict[str, Meter]:
    """Return the meters by the names of their locations. A simulated one's name says so."""
    if not isinstance(meters, Mapping):
        listed = meters if isinstance(meters, list | tuple) else [meters]
        meters = {f"meter {number}": meter for number, meter in enumerate(listed, 1)}
    if not meters:
        raise SettingError("meters is empty; give at least one.")
    named = {}
    for name, meter in meters.items():
        if isinstance(meter, type) or not isinstance(meter, Meter):
            raise SettingError(f"A meter is {brief(meter)}; give an object with a method read().")
        # Any other name could be taken for a formula or a comment, or for no name at all.
        if (
            not (name := tidy(str(name)))[:1].isalnum()
            or not name.isprintable()
            or is_missing(name)
        ):
            raise SettingError(
                f"A location is called {name!a}. Give a name on one line that starts with a letter "
                "or a digit, and does not mean 'missing'."
            )
        named[f"simulated {name}" if getattr(meter, "simulated", False) else name] = meter
    if len(set(map(label_key, named))) < len(meters):
        raise SettingError("Two locations have the same name, apart from case and blanks.")
    return named


def as_budget(value: Any, surface: Surface, locations: int, log: LogFile) -> int:
    """Return a budget that leaves room for the checks, and gives a log that can be read."""
    budget = as_whole_number("budgets", value, MIN_BUDGET, MAX_BUDGET)
    if budget * locations * surface.elements > MAX_STATES:
        raise SettingError(
            f"{budget * locations:,} readings of {surface.elements:,} elements are over the limit "
            f"of {MAX_STATES:,} states. Lower budgets."
        )
    spent = max(Counter(row.location for row in log.rows).values(), default=0)
    if budget - spent < MIN_BUDGET and all(row.step == Step.LOST for row in log.rows):
        raise SettingError(
            f"Failed checks have spent {spent} of the {budget} readings in {log.path}. Start again "
            "in another place."
        )
    return budget
