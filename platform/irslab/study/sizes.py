"""The sizes of a study: their defaults, their limits and the memory that they take."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any

from annotated_types import Interval

from irslab.arguments import Checked, Positive, check, list_of, one_of
from irslab.design.methods.interface import Method
from irslab.design.methods.memory import method_bytes
from irslab.radio.hardware.surface import Surface

# The paper's Figure 4.
METHODS = ("walra", "rms", "csm", "acsm", "ub")
BUDGETS = (32, 64, 100, 150, 200, 300, 500, 1000)
GRIDS = (3, 9)
TRIALS = 10
EVALUATION_POINTS = 500
# The study of efficiency.
PHASE_ERRORS_DEG = (0, 45, 180)
CASES = (
    *("turned", "no_sight_line", "low_snr", "unknown_floor"),
    *("direct_path", "one_location", "opensourceris"),
)

MAX_GRID = 100
MAX_EVALUATION_POINTS = 100_000

Budget = Annotated[int, Interval(ge=1, le=100_000)]
Budgets = Annotated[Any, list_of(Budget)]
Trials = Annotated[int, Interval(ge=1, le=10_000)]
Cases = Annotated[Any, list_of(Annotated[str, one_of("all", *CASES)], may_be_empty=True)]


@dataclass(frozen=True)
class Fig3Settings(Checked, prefix="fig3."):
    """The arguments of `walra_accuracy` that no other experiment has.

    Attributes:
        convergence_budget: The T_p of the panel that shows convergence.
        rank_threshold: The true rank D_k counts the eigenvalues above this share of the largest.
        equal_iterations: Also run D = D_k for as many iterations as progressive refinement took.
    """

    convergence_budget: Budget = 96
    rank_threshold: Annotated[float, Interval(gt=0, lt=1)] = 1e-10
    equal_iterations: bool = True


@dataclass(frozen=True)
class EfficiencySettings(Checked, prefix="efficiency."):
    """The arguments of `compare_efficiency` that no other experiment has.

    Attributes:
        phase_errors_deg: The levels of phase error to compare. If `irs.phase_error_deg` is set,
            they are 0 and that.
        within_db: The distance from UB that counts as close enough, in `needed.csv` and in the
            answer of a report.
        cases: The harder cases of docs/methods.md: "all", a list, or `[]`. By default all, or
            none if a method is your own.
    """

    phase_errors_deg: Annotated[Any, list_of(Annotated[float, Interval(ge=0, le=1e6)])] = field(
        default_factory=lambda: list(PHASE_ERRORS_DEG)
    )
    within_db: Positive = 0.5
    cases: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.cases is not None:
            check("efficiency.cases", self.cases, Cases)


def grid_side(locations: int) -> int:
    """Return the side of the least square grid that has so many locations."""
    return math.ceil(math.sqrt(locations))


def largest_trial_bytes(
    methods: Iterable[Method],
    surface: Surface,
    grids: Sequence[int],
    budgets: Sequence[int],
    evaluation_points: int,
) -> int:
    """Return about the most that any one trial of a comparison holds."""
    return max(
        method_bytes(method, surface, max(grids) ** 2, max(budgets), evaluation_points)
        for method in methods
    )
