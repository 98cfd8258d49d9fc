"""The phase design: relax, randomise, quantise, then ascend element by element."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from irslab.arguments import (
    as_array,
    as_flag,
    as_instance,
    as_whole_number,
    check_choice,
    check_fields,
)
from irslab.arrays import ComplexArray, FloatArray, IntArray
from irslab.design.conic import relax_conic
from irslab.design.controls import Controls, free_controls
from irslab.design.from_taps import design_from_taps
from irslab.design.low_rank import relax_low_rank
from irslab.design.objectives import OBJECTIVES, GeometricMean, Objective, Worst
from irslab.design.relaxation import Relaxation, certified_bound, relaxed_gains
from irslab.design.rounding import ascend, randomise, scores_of
from irslab.errors import SettingError
from irslab.radio.hardware.alphabet import Alphabet, ideal_alphabet
from irslab.radio.hardware.surface import Surface
from irslab.radio.hardware.wiring import Wiring, conform
from irslab.seeds import RandomSource, as_generator
from irslab.units import to_db

# How many of the best draws are improved element by element.
ASCENTS = 24
# More than any surface has, so that a caller can approximate continuous phases.
_MAX_BITS = 20
MAX_RANDOMISATIONS = 1_000_000
# Draws are made in batches of about this many entries, so that their memory is bounded.
_BATCH_ENTRIES = 2**20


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
class Designer:
    """Turns autocorrelation matrices into a design.

    Called directly with the objective "rate", it takes the matrices to hold the noise too: add
    Mσ²/(P0·n) to the diagonal of each, unless the SNR is high.

    Attributes:
        objective: "mean" maximises the mean gain over the locations, "fair" the worst location's
            gain, and "rate" the mean of log2(1 + SNR).
        solver: Solves the semidefinite relaxation: "low_rank", or "cvxpy" with SCS.
        randomisations: The Gaussian draws from which the phases are rounded; up to 1,000,000.
    """

    objective: str = "mean"
    solver: str = "low_rank"
    randomisations: int = 256

    def __post_init__(self) -> None:
        check_fields(self, "design.")
        check_choice("design.objective", self.objective, OBJECTIVES)
        check_choice("design.solver", self.solver, ("low_rank", "cvxpy"))
        as_whole_number("design.randomisations", self.randomisations, 1, MAX_RANDOMISATIONS)

    def __call__(
        self,
        matrices: ArrayLike,
        bits: int | Surface,
        rng: RandomSource,
        direct_path: bool = False,
        *,
        wiring: Wiring | None = None,
    ) -> Design:
        """Return the design for Hermitian matrices, which need not be semidefinite.

        Args:
            matrices: One R for each location, shape (locations, n, n).
            bits: The surface to design for, or just the number of phase bits b.
            rng: A generator or a seed, for the solver's start and the randomisations.
            direct_path: The last of the n entries is the direct path's constant 1.
            wiring: The patterns to choose from; by default all that the surface can take.
        """
        checked, rng = _as_matrices(matrices), as_generator(rng)
        direct_path = as_flag("direct_path", direct_path)
        controls = _controls_of(bits, wiring, len(checked[0]), direct_path)
        alphabet, count = controls.alphabet, controls.wiring.controls
        stack, scale = self._normalised(checked, controls)
        for_rate = self.objective == "rate" and len(stack) > 1
        objective: Objective = GeometricMean.of(stack) if for_rate else Worst()
        if self.solver == "cvxpy":
            relaxation = relax_conic(stack, objective)
        else:
            relaxation = relax_low_rank(stack, objective, rng)
        starts, start_score = self._best_draws(stack, objective, relaxation, controls, rng)
        best, value = _best_ascent(stack, objective, starts, start_score, controls)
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

    def from_taps(
        self,
        taps: ComplexArray,
        alphabet: Alphabet,
        location: IntArray | None = None,
        others: FloatArray | None = None,
    ) -> IntArray:
        """Return a state for each column of H, quickly and without forming R.

        Args:
            taps: The taps of all the locations, shape (taps, controls).
            alphabet: The states to choose from, such as `surface.alphabet`.
            location: The location of each tap; by default there is only one.
            others: The gain that each location has besides: a direct link, and the noise.
        """
        location = np.zeros(len(taps), int) if location is None else location
        others = np.zeros(location.max(initial=0) + 1) if others is None else others
        return design_from_taps(taps, location, others, alphabet, self.objective)

    def _normalised(
        self, matrices: list[ComplexArray], controls: Controls
    ) -> tuple[ComplexArray, float]:
        """Return the matrices whose gains the objective combines, divided by the scale returned."""
        alphabet = controls.alphabet
        wanted: Any = [sum(matrices) / len(matrices)] if self.objective == "mean" else matrices
        if self.objective == "rate":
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

    def _best_draws(
        self,
        stack: ComplexArray,
        objective: Objective,
        relaxation: Relaxation,
        controls: Controls,
        rng: np.random.Generator,
    ) -> tuple[IntArray, float]:
        """Return the few draws with the highest scores, best first, and the highest score."""
        alphabet, size = controls.alphabet, stack.shape[1]
        batch = draws_at_once(self, size)
        draws, gains = np.empty((0, size), dtype=int), np.empty(0)
        for done in range(0, self.randomisations, batch):
            count = min(batch, self.randomisations - done)
            new = randomise(relaxation.factor, alphabet, count, controls.has_constant, rng)
            scores = scores_of(stack, alphabet.reflections[new], objective)
            gains = np.concatenate([gains, scores])
            highest = float(gains.max())
            # Draws that differ by a common rotation have one gain, and climb to one design.
            kept = np.unique(-gains.round(9), return_index=True)[1][:ASCENTS]
            draws, gains = np.concatenate([draws, new])[kept], gains[kept]
        return draws, highest


def draws_at_once(designer: Designer, size: int) -> int:
    """Return how many of a designer's Gaussian draws of `size` entries are held at one time."""
    return min(designer.randomisations, max(Designer.randomisations, _BATCH_ENTRIES // size))


def is_built_in(designer: Designer) -> bool:
    """Return whether a designer is irslab's own, which takes a surface and a wiring."""
    return type(designer).__call__ is Designer.__call__


def design_for_surface(
    designer: Designer,
    matrices: ArrayLike,
    surface: Surface,
    rng: np.random.Generator,
    direct_path: bool,
    wiring: Wiring | None = None,
) -> Design:
    """Call a designer for a surface.

    A user's own designer is given b, as the API promises. Blocks, held elements and a table of
    two states reach it as the matrices of an ideal surface that has the same gains.
    """
    if is_built_in(designer):
        return designer(matrices, surface, rng, direct_path, wiring=wiring)
    wiring, alphabet = surface.wiring if wiring is None else wiring, surface.alphabet
    controls = free_controls(alphabet, wiring, direct_path)
    if alphabet.is_ideal and not controls.alphabet.is_ideal:
        every_state = replace(wiring, usable_states=np.ones(alphabet.count, dtype=bool))
        design = design_for_surface(designer, matrices, surface, rng, direct_path, every_state)
        return Design(conform(design.states, wiring, alphabet))
    if not controls.alphabet.is_ideal:
        raise SettingError(
            f"Your designer takes a number of bits, which cannot describe these {alphabet.count} "
            "measured states. Use irslab.Designer, or leave out irs.states_deg and irs.states_db."
        )
    if controls.basis is not None:
        matrices = [controls.reduce(matrix) for matrix in _as_matrices(matrices)]
    design = designer(matrices, controls.alphabet.binary_digits, rng, controls.has_constant)
    as_instance("The designer's answer", design, Design, "Return irslab.Design(states).")
    if controls.basis is None:
        return design
    count, levels = wiring.controls, controls.alphabet.count
    if design.states.shape != (count,) or not np.isin(design.states, range(levels)).all():
        raise SettingError(
            f"Your designer was given the matrices of {count} controls, so it must return "
            f"{count} whole states from 0 to {levels - 1}. Take their number from the matrices."
        )
    return replace(design, states=controls.element_states(design.states.astype(int)))


def _best_ascent(
    stack: ComplexArray,
    objective: Objective,
    starts: IntArray,
    start_score: float,
    controls: Controls,
) -> tuple[IntArray, float]:
    """Improve the best draws control by control, and return the winner with its score."""
    alphabet = controls.alphabet
    movable = None if alphabet.is_ideal else controls.wiring.controls
    if len(stack) > 1 and isinstance(objective, Worst):
        softened = ascend(stack, starts, alphabet, Worst(0.02 * abs(start_score)), movable)
        starts = np.concatenate([starts[:1], softened])
    candidates = ascend(stack, starts, alphabet, objective, movable)
    scores = scores_of(stack, alphabet.reflections[candidates], objective)
    return candidates[scores.argmax()], float(scores.max())


def _as_matrices(matrices: Any) -> list[ComplexArray]:
    """Return a caller's matrices one by one, because stacking large ones would copy them all."""
    items = list(matrices) if np.iterable(matrices) else [matrices]
    if any(hasattr(item, "autocorrelation") for item in items):
        raise SettingError(
            "The design takes matrices, not estimates. Pass each estimate's autocorrelation."
        )
    arrays = [as_array("matrices", item) for item in items]
    shapes = {array.shape for array in arrays}
    shape = shapes.pop() if len(shapes) == 1 else ()
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
        found = f"shape {(len(arrays), *shape)}" if shape else "no matrices, or unequal ones"
        raise SettingError(
            f"The design needs matrices of shape (locations, n, n), but got {found}. Put a single "
            "matrix in a list."
        )
    return arrays


def _controls_of(surface_or_bits: Any, wiring: Any, columns: int, direct_path: bool) -> Controls:
    elements = columns - direct_path
    if isinstance(surface_or_bits, Surface):
        alphabet, declared = surface_or_bits.alphabet, surface_or_bits.wiring
        if elements != surface_or_bits.elements:
            raise SettingError(
                f"The matrices are {columns}×{columns}, but the surface has "
                f"{surface_or_bits.elements} elements and direct_path is {direct_path}. A matrix "
                "has a row for each element, plus one if there is a direct path."
            )
    else:
        alphabet = ideal_alphabet(as_whole_number("bits", surface_or_bits, 1, _MAX_BITS))
        declared = Wiring(
            np.arange(elements), np.zeros(elements, int), np.ones(alphabet.count, bool)
        )
    wiring = declared if wiring is None else as_instance("wiring", wiring, Wiring)
    if (len(wiring.control_of), len(wiring.usable_states)) != (elements, alphabet.count):
        raise SettingError(
            f"The wiring is for {len(wiring.control_of)} elements with {len(wiring.usable_states)} "
            f"states, but the design is for {elements} with {alphabet.count}. Use this surface's."
        )
    return free_controls(alphabet, wiring, direct_path)
