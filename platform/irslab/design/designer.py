"""The phase design: relax, randomise, quantise, then ascend element by element."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from irslab.arguments import as_array, as_flag, as_whole_number, check_fields
from irslab.arrays import ComplexArray, IntArray
from irslab.design.conic import relax_conic
from irslab.design.low_rank import relax_low_rank
from irslab.design.relaxation import certified_bound
from irslab.design.rounding import ascend, randomise, worst_gain
from irslab.errors import SettingError
from irslab.hardware.alphabet import Alphabet, ideal_alphabet
from irslab.hardware.surface import Surface
from irslab.seeds import RandomSource, as_generator
from irslab.units import to_db

# How many of the best draws are improved element by element.
_ASCENTS = 24
# More than any surface has, so that a caller can approximate continuous phases.
_MAX_BITS = 20


@dataclass(frozen=True)
class Design:
    """The states to load, and how good they are on the matrices that they were designed for.

    Attributes:
        states: The state of each element, shape (elements,).
        value: The objective that the states reach; NaN if the method used no matrix.
        bound: A value that no phases can exceed on those matrices; NaN likewise.
        note: What the method chose for the user, if anything.
    """

    states: IntArray
    value: float = np.nan
    bound: float = np.nan
    note: str = ""

    def __post_init__(self) -> None:
        if not isinstance(self.states, np.ndarray):
            object.__setattr__(self, "states", as_array("states", self.states))

    @property
    def gap_db(self) -> float:
        """The most that any other phases could add; NaN unless the value is positive."""
        return float(to_db(self.bound / self.value)) if self.value > 0 else np.nan


@dataclass(frozen=True)
class Designer:
    """Turns autocorrelation matrices into a design.

    Attributes:
        objective: "mean" maximises the mean gain over the locations, "fair" the worst.
        solver: "low_rank", or "cvxpy" for SCS.
        randomisations: The number of Gaussian draws.
    """

    objective: str = "mean"
    solver: str = "low_rank"
    randomisations: int = 256

    def __post_init__(self) -> None:
        check_fields(self, "design.")
        if self.objective not in ("mean", "fair"):
            raise SettingError(f"design.objective is '{self.objective}'; use mean or fair.")
        if self.solver not in ("low_rank", "cvxpy"):
            raise SettingError(f"design.solver is '{self.solver}'; use low_rank or cvxpy.")
        if self.randomisations < 1:
            raise SettingError("design.randomisations must be at least 1.")

    def __call__(
        self,
        matrices: ArrayLike,
        bits: int | Surface,
        rng: RandomSource,
        direct_path: bool = False,
    ) -> Design:
        """Return the design for Hermitian matrices, which need not be semidefinite.

        Args:
            matrices: One R for each location, shape (locations, n, n).
            bits: The surface to design for, or just the number of phase bits b.
            rng: A generator or a seed, for the solver's start and the randomisations.
            direct_path: The last of the n entries is the direct path's constant 1.
        """
        checked, rng = _as_matrices(matrices), as_generator(rng)
        direct_path = as_flag("direct_path", direct_path)
        alphabet = _alphabet_of(bits, len(checked[0]), direct_path)
        stack, scale = self._normalised(checked, alphabet)
        relaxation = relax_conic(stack) if self.solver == "cvxpy" else relax_low_rank(stack, rng)
        draws = randomise(relaxation.factor, alphabet, self.randomisations, direct_path, rng)
        best, value = _best_ascent(stack, draws, alphabet)
        # Rotating all phases together changes no gain. So rotate them until the direct path, or
        # else element 0, is in state 0.
        elements, reference = (best[:-1], best[-1]) if direct_path else (best, best[0])
        states = alphabet.advance(elements, -reference)
        return Design(states, scale * value, scale * certified_bound(stack, relaxation))

    def _normalised(
        self, matrices: list[ComplexArray], alphabet: Alphabet
    ) -> tuple[ComplexArray, float]:
        """Return the matrices whose worst gain is the objective, divided by the scale returned."""
        fair = self.objective == "fair"
        stack: Any = np.asarray(matrices) if fair else np.asarray([sum(matrices)]) / len(matrices)
        if not np.isfinite(stack).all():
            raise SettingError("The design was given a matrix that holds NaN or infinity.")
        # For real reflections the relaxation of Re R is tighter than that of R.
        stack = alphabet.observable_part(stack).astype(alphabet.reflections.dtype)
        scale = float(np.linalg.norm(stack) / np.sqrt(len(stack))) or 1.0
        stack += stack.conj().swapaxes(1, 2)
        stack /= 2 * scale
        return stack, scale


def design_for_surface(
    designer: Designer,
    matrices: ArrayLike,
    surface: Surface,
    rng: np.random.Generator,
    direct_path: bool,
) -> Design:
    """Call a designer for a surface. A user's own designer is given b, as the API promises."""
    ours = type(designer).__call__ is Designer.__call__
    return designer(matrices, surface if ours else surface.bits, rng, direct_path)


def _best_ascent(
    stack: ComplexArray, draws: IntArray, alphabet: Alphabet
) -> tuple[IntArray, float]:
    """Improve the best draws element by element, and return the winner with its worst gain."""
    gains = worst_gain(stack, alphabet.reflections[draws])
    # Draws that differ by a common rotation have the same gain and climb to the same design.
    _, distinct = np.unique(-gains.round(9), return_index=True)
    starts = draws[distinct[:_ASCENTS]]
    if len(stack) > 1:
        softened = ascend(stack, starts, alphabet, width=0.02 * abs(float(gains.max())))
        starts = np.concatenate([starts[:1], softened])
    candidates = ascend(stack, starts, alphabet)
    gains = worst_gain(stack, alphabet.reflections[candidates])
    return candidates[gains.argmax()], float(gains.max())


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


def _alphabet_of(surface_or_bits: Any, columns: int, direct_path: bool) -> Alphabet:
    if not isinstance(surface_or_bits, Surface):
        return ideal_alphabet(as_whole_number("bits", surface_or_bits, 1, _MAX_BITS))
    if columns != surface_or_bits.elements + direct_path:
        raise SettingError(
            f"The matrices are {columns}×{columns}, but the surface has "
            f"{surface_or_bits.elements} elements and direct_path is {direct_path}. A matrix has "
            "a row for each element, plus one if there is a direct path."
        )
    return surface_or_bits.alphabet
