"""The sizes of a study: their defaults, their limits and the memory that they take."""

from collections.abc import Iterable, Sequence
from typing import Any

from irslab.arguments import as_list, as_number, as_whole_number, brief
from irslab.design.methods.interface import Method
from irslab.design.methods.memory import method_bytes
from irslab.errors import SettingError
from irslab.radio.channel.model import ChannelModel
from irslab.radio.hardware.surface import Surface
from irslab.tracing.tracer import Tracer

# The paper's Figure 4.
METHODS = ("walra", "rms", "csm", "acsm", "ub")
BUDGETS = (32, 64, 100, 150, 200, 300, 500, 1000)
GRIDS = (3, 9)
TRIALS = 10
EVALUATION_POINTS = 500
# The paper's Figure 3.
CONVERGENCE_BUDGET = 96
RANK_THRESHOLD = 1e-10
# The study of efficiency.
PHASE_ERRORS_DEG = (0, 45, 180)
WITHIN_DB = 0.5
CASES = (
    *("turned", "no_sight_line", "low_snr", "unknown_floor"),
    *("direct_path", "one_location", "opensourceris"),
)

MAX_BUDGET = 100_000
MAX_GRID = 100
MAX_EVALUATION_POINTS = 100_000
MAX_TRIALS = 10_000
MAX_DESIGNS = 1_000_000

# The taps that hold a path at a location of a street scene; the true count needs a trace.
_TYPICAL_TAPS = {"nearest": 40, "sinc": 200}


def as_budgets(budgets: Any) -> list[int]:
    """Return the values of T_p as a list, or refuse them."""
    values = as_list("budgets", budgets)
    return [as_whole_number("Each of budgets", value, 1, MAX_BUDGET) for value in values]


def as_grids(grids: Any) -> list[int]:
    """Return the values of K0 as a list, or refuse them."""
    values = as_list("grids", grids)
    return [as_whole_number("Each of grids", value, 1, MAX_GRID) for value in values]


def as_trials(trials: Any) -> int:
    """Return the number of trials, or refuse it."""
    return as_whole_number("trials", trials, 1, MAX_TRIALS)


def as_efficiency_levels(phase_errors_deg: Any, within_db: Any) -> tuple[list[float], float]:
    """Return the phase errors and the distance from UB of an efficiency study, or refuse them."""
    name = "efficiency.phase_errors_deg"
    errors_deg = [as_number(f"Each of {name}", each) for each in as_list(name, phase_errors_deg)]
    within_db = as_number("efficiency.within_db", within_db)
    if not all(0 <= value <= 1e6 for value in errors_deg) or within_db <= 0:
        raise SettingError(
            f"{name} cannot be negative or over 1e6, and within_db must be positive."
        )
    return errors_deg, within_db


def as_cases(cases: Any) -> list[str]:
    """Return the names of an efficiency study's harder cases, or refuse them."""
    names = (
        [] if isinstance(cases, list | tuple) and not cases else as_list("efficiency.cases", cases)
    )
    if "all" in names:
        return list(CASES)
    if unknown := [name for name in names if name not in CASES]:
        raise SettingError(
            f"efficiency.cases has {brief(unknown[0])}. Give all, [] or some of {', '.join(CASES)}."
        )
    return names


def as_fig3_parameters(convergence_budget: Any, rank_threshold: Any) -> tuple[int, float]:
    """Return the T_p of Figure 3's panel (a) and the threshold that defines D_k, or refuse them."""
    if not 0 < as_number("fig3.rank_threshold", rank_threshold) < 1:
        raise SettingError("fig3.rank_threshold must lie between 0 and 1.")
    budget = as_whole_number("fig3.convergence_budget", convergence_budget, 1, MAX_BUDGET)
    return budget, rank_threshold


def expected_channel_bytes(
    surface: Surface, model: ChannelModel, tracer: Tracer, grids: Sequence[int], points: int
) -> int:
    """Return about the size of the channels at some grids and points, before they are traced."""
    many_paths = tracer.scattering or tracer.diffraction
    taps = _TYPICAL_TAPS["sinc" if many_paths else model.taps]
    return 16 * (points + sum(side**2 for side in grids)) * taps * surface.elements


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
