"""The phase design: relax, randomise, quantise, then ascend element by element."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from annotated_types import Interval
from numpy.typing import ArrayLike

from irslab.arguments import Checked, as_array, brief, check, checked, one_of
from irslab.arrays import ComplexArray, IntArray
from irslab.design.controls import Controls, free_controls
from irslab.design.low_rank import relax_low_rank
from irslab.design.objectives import ObjectiveName, UnderInterference, objective_for
from irslab.design.relaxation import certified_bound, relax_conic, relaxed_gains
from irslab.design.rounding import best_ascent, best_draws
from irslab.errors import SettingError
from irslab.radio.hardware.alphabet import ideal_alphabet
from irslab.radio.hardware.surface import Surface
from irslab.radio.hardware.wiring import Wiring
from irslab.seeds import RandomSource, as_generator
from irslab.units import to_db

# More than any surface has, so that a caller can approximate continuous phases.
_Bits = Annotated[int, Interval(ge=1, le=20)]


@dataclass(frozen=True)
class Design:
    """The states to load, and how good they are on the matrices that they were designed for.

    Attributes:
        states: The state of each element, shape (elements,).
        value: The objective that the states reach; NaN if the method used no matrix.
        bound: A value that no pattern of the surface can exceed on those matrices; NaN likewise.
            It ignores the error in the matrices, so it says nothing of the true channel.
        note: What the method chose for the user, if anything.
        floor: The part of the value and of the bound that is noise, or cannot be told from it.
    """

    states: IntArray
    value: float = np.nan
    bound: float = np.nan
    note: str = ""
    floor: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.states, np.ndarray):
            object.__setattr__(self, "states", as_array("states", self.states))

    @property
    def gap_db(self) -> float:
        """The most that another pattern could add to the value above its floor; NaN if none is.

        This is the design step's own loss. It ignores estimation error, which can be far larger.
        """
        value, bound = self.value - self.floor, self.bound - self.floor
        return float(to_db(bound / value)) if value > 0 else np.nan


@dataclass(frozen=True)
class Designer(Checked, prefix="design."):
    """Turns autocorrelation matrices into a design.

    Called directly with the objective "rate", it takes the matrices to hold the noise too: add
    Mσ²/(P0·n) to the diagonal of each, unless the SNR is high.

    Attributes:
        objective: "mean" maximises the mean gain over the locations, "fair" the worst location's
            gain, and "rate" the mean of log2(1 + SINR), which counts any other sectors.
        solver: Solves the semidefinite relaxation: "low_rank", or "cvxpy" with SCS.
        randomisations: The Gaussian draws from which the phases are rounded; up to 1,000,000.
    """

    objective: ObjectiveName = "mean"
    solver: Annotated[str, one_of("low_rank", "cvxpy")] = "low_rank"
    randomisations: Annotated[int, Interval(ge=1, le=1_000_000)] = 256

    @checked
    def __call__(
        self,
        matrices: ArrayLike,
        bits: int | Surface,
        rng: RandomSource,
        direct_path: bool = False,
        *,
        wiring: Wiring | None = None,
        interference: ArrayLike | None = None,
    ) -> Design:
        """Return the design for Hermitian matrices, which need not be semidefinite.

        Args:
            matrices: One R for each location, shape (locations, n, n).
            bits: The surface to design for, or just the number of phase bits b.
            rng: A generator or a seed, for the solver's start and the randomisations.
            direct_path: The last of the n entries is the direct path's constant 1.
            wiring: The patterns to choose from; by default all that the surface can take.
            interference: For "rate": each location's R of the other sectors, with the noise.
                `matrices` then hold the signal alone, and the design has no bound.
        """
        listed, rng = _as_matrices(matrices), as_generator(rng)
        if interference is not None:
            listed = self._with_interference(listed, _as_matrices(interference))
        controls = _controls_of(bits, wiring, len(listed[0]), direct_path)
        alphabet, count = controls.alphabet, controls.wiring.controls
        stack, scale = self._normalised(listed, controls, interference is None)
        objective = objective_for(self.objective, stack)
        if interference is not None:
            objective, scale = UnderInterference.of(stack), 1.0
        # Under interference the relaxation is not convex, so SCS cannot solve it.
        if self.solver == "cvxpy" and interference is None:
            relaxation = relax_conic(stack, objective)
        else:
            relaxation = relax_low_rank(stack, objective, rng)
        factors = [relaxation.factor]
        if interference is not None:
            # A null does not survive rounding, so the ascents start from farther afield too.
            factors += [np.hstack([factors[0], x * np.eye(len(stack[0]))]) for x in (0.3, 1.0)]
        draws = (
            best_draws(stack, objective, x, controls, self.randomisations, rng) for x in factors
        )
        starts = np.concatenate(list(draws))
        movable = None if alphabet.is_ideal else count
        best, value = best_ascent(stack, starts, alphabet, objective, movable)
        least_power = np.ones(len(best))
        if alphabet.is_ideal:
            # Rotating all phases together changes no gain. So rotate them until the constant
            # entry, or else control 0, is in state 0.
            best = alphabet.advance(best, -best[-1 if controls.has_constant else 0])
        else:
            least_power[:count] = np.abs(alphabet.reflections).min() ** 2
        bound = objective.bound(
            relaxed_gains(stack, relaxation.factor), certified_bound(stack, relaxation, least_power)
        )
        return Design(controls.element_states(best[:count]), scale * value, scale * bound)

    def _with_interference(
        self, signals: list[ComplexArray], against: list[ComplexArray]
    ) -> list[ComplexArray]:
        if self.objective != "rate":
            raise SettingError(f"interference counts only for the rate, not for {self.objective}.")
        if (len(signals), signals[0].shape) != (len(against), against[0].shape):
            raise SettingError("interference needs a matrix for each of matrices, of its size.")
        return signals + against

    def _normalised(
        self, matrices: list[ComplexArray], controls: Controls, may_drop: bool
    ) -> tuple[ComplexArray, float]:
        """Return the matrices whose gains the objective combines, divided by the scale returned."""
        alphabet = controls.alphabet
        wanted: Any = [sum(matrices) / len(matrices)] if self.objective == "mean" else matrices
        if self.objective == "rate" and may_drop:
            # A location without any power has the same rate under every pattern.
            wanted = [matrix for matrix in wanted if matrix.any()] or wanted[:1]
        if not all(np.isfinite(matrix).all() for matrix in wanted):
            raise SettingError("The design was given a matrix that holds NaN or infinity.")
        size = controls.wiring.controls + controls.has_constant
        stack: Any = np.empty((len(wanted), size, size), alphabet.reflections.dtype)
        for reduced, matrix in zip(stack, wanted, strict=True):
            # For real reflections the relaxation of Re R is tighter than that of R.
            reduced[:] = alphabet.observable_part(controls.reduce(matrix))
        scale = float(np.linalg.norm(stack) / np.sqrt(len(stack))) or 1.0
        for reduced in stack:
            reduced += reduced.conj().T
        stack /= 2 * scale
        return stack, scale


def _as_matrices(matrices: Any) -> list[ComplexArray]:
    """Return a caller's matrices one by one, because stacking large ones would copy them all."""
    items = list(matrices) if np.iterable(matrices) else []
    if any(hasattr(item, "autocorrelation") for item in items):
        raise SettingError("The design takes matrices, not estimates. Pass their autocorrelation.")
    arrays = [as_array("matrices", item) for item in items]
    shapes = sorted({array.shape for array in arrays})
    if len(shapes) != 1 or len(shapes[0]) != 2 or not 0 < shapes[0][0] == shapes[0][1]:
        raise SettingError(
            f"matrices has {len(arrays)} items of shape {brief(shapes)}. Give a list with a square "
            "matrix for each location, all of one size."
        )
    return arrays


def _controls_of(
    bits: int | Surface, wiring: Wiring | None, columns: int, direct_path: bool
) -> Controls:
    elements = columns - direct_path
    if isinstance(bits, Surface):
        alphabet, declared = bits.alphabet, bits.wiring
        if elements != bits.elements:
            raise SettingError(
                f"The matrices are {columns}×{columns}, but the surface has "
                f"{bits.elements} elements and direct_path is {direct_path}. A matrix "
                "has a row for each element, plus one if there is a direct path."
            )
    else:
        alphabet = ideal_alphabet(check("bits", bits, _Bits))
        declared = Wiring(
            np.arange(elements), np.zeros(elements, int), np.ones(alphabet.count, bool)
        )
    wiring = wiring or declared
    if (len(wiring.control_of), len(wiring.usable_states)) != (elements, alphabet.count):
        raise SettingError(
            f"The wiring is for {len(wiring.control_of)} elements with {len(wiring.usable_states)} "
            f"states, but the design is for {elements} with {alphabet.count}. Use this surface's."
        )
    return free_controls(alphabet, wiring, direct_path)
