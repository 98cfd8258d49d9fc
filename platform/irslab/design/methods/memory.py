"""An estimate of a method's memory, so that work that cannot fit is refused before it starts."""

from irslab.design.designer import Designer
from irslab.design.methods.adaptive import Adaptive
from irslab.design.methods.adaptive.belief import KINDS
from irslab.design.methods.adaptive.chains import LEARNED_KINDS
from irslab.design.methods.adaptive.jumps import MOST_PATTERNS
from irslab.design.methods.adaptive.model import OVERSAMPLING
from irslab.design.methods.catalogue import takes_no_readings
from irslab.design.methods.interface import Method
from irslab.design.rounding import ASCENTS, draws_at_once
from irslab.estimation.angular import Angular
from irslab.estimation.auto import Auto
from irslab.estimation.auto.models import patterns_for_beams
from irslab.estimation.neural import Neural
from irslab.estimation.walra import Walra
from irslab.radio.hardware.surface import Surface

_REAL_BYTES, _COMPLEX_BYTES = 8, 16
_TENSORFLOW_BYTES = 600 * 2**20


def method_bytes(
    method: Method, surface: Surface, locations: int, patterns: int, evaluation_points: int = 0
) -> int:
    """Return about the most that one call of a method holds, its readings included.

    Args:
        method: A user's own is counted with its readings alone, unless it has an `estimator`.
        surface: The surface that is designed for.
        locations: The locations that are measured.
        patterns: The patterns measured at each.
        evaluation_points: The locations that UB and `geometry` design for.
    """
    columns = surface.elements + 1
    designer = getattr(method, "designer", None)
    if not isinstance(designer, Designer):
        designer = Designer()
    if takes_no_readings(method):
        pooled = designer.objective == "mean"
        return _design_bytes(designer, columns, 1 if pooled else evaluation_points)
    readings = 3 * _COMPLEX_BYTES * patterns * columns + 4 * _REAL_BYTES * patterns * locations
    if isinstance(method, Adaptive):
        chains = len(KINDS) + len(LEARNED_KINDS) * bool(method.learned)
        belief = chains * _chain_bytes(columns, locations, patterns)
        return readings + belief + _design_bytes(designer, columns, locations)
    if (estimator := getattr(method, "estimator", None)) is None:
        return readings
    estimation = _estimator_bytes(estimator, columns, locations, patterns)
    return readings + estimation + _design_bytes(designer, columns, locations)


def _design_bytes(designer: Designer, columns: int, locations: int) -> int:
    # The matrices that the objective keeps apart.
    apart = 0 if designer.objective == "mean" else locations
    matrices = 2 * (locations + apart) + 6 + (apart if designer.objective == "rate" else 0)
    if designer.solver == "cvxpy":
        matrices += 300 + 20 * apart
    # Each draw is held as values, states and reflections; each ascent as R·v and as its moves.
    draws = min(designer.randomisations, draws_at_once(columns))
    vectors = 5 * draws + ASCENTS * (3 * max(apart, 1) + 64)
    return _COMPLEX_BYTES * columns * (matrices * columns + vectors)


def _chain_bytes(columns: int, locations: int, patterns: int) -> int:
    # In single precision: the responses on the grid, the fits there, and the steps of a gradient.
    grid = OVERSAMPLING**2 * columns * (3 * min(patterns, MOST_PATTERNS) + 10 * locations)
    return 8 * (grid + patterns * (columns + 12 * locations) + 60 * locations * columns)


def _estimator_bytes(estimator: object, columns: int, locations: int, patterns: int) -> int:
    matrix, total = _COMPLEX_BYTES * columns**2, 0
    if isinstance(estimator, Auto):
        # The models' matrices, and the responses of the free fields to every pattern.
        total += locations * (4 * matrix + 16 * _COMPLEX_BYTES * patterns)
        patterns = patterns_for_beams(patterns, columns - 1)
    if isinstance(estimator, Walra) or (isinstance(estimator, Auto) and patterns >= columns - 1):
        # G⁻¹ in double and single precision, and the iterates of a batch of locations.
        total += 13 * patterns**2 + 2 * matrix * min(locations, 16)
    if isinstance(estimator, Angular | Auto):
        # The power of every beam on the grid under every pattern.
        total += 2 * _REAL_BYTES * patterns * columns * estimator.oversampling**2
    if isinstance(estimator, Neural):
        total += _TENSORFLOW_BYTES + 8 * _COMPLEX_BYTES * patterns * locations * estimator.rank
    return total
