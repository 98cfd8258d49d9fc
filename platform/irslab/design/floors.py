"""Designing for locations that each add a constant power, a floor, to every pattern's gain."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from irslab.arrays import ComplexArray, FloatArray
from irslab.design.designer import Design, Designer
from irslab.design.objectives import combine_locations
from irslab.design.own_designer import design_for_surface, is_built_in
from irslab.radio.hardware.surface import Surface
from irslab.radio.hardware.wiring import Wiring


def design_with_floors(
    designer: Designer,
    matrices: Sequence[ComplexArray] | ComplexArray,
    floors: FloatArray,
    surface: Surface,
    rng: np.random.Generator,
    direct_path: bool,
    wiring: Wiring | None = None,
    hidden: FloatArray | float = 0.0,
) -> Design:
    """Design for the gains with their floors, and state the floors' part of the value.

    The floors decide which location is the worst, and what a decibel adds to its rate. But no
    pattern changes them, so the certified gap has to leave them out.

    Args:
        floors: As power gains, shape (locations,).
        hidden: Further floors, which the matrices hold already.

    The other arguments are those of `design_for_surface`.
    """
    raised, has_constant = matrices, direct_path
    if floors.any():
        raised, has_constant = with_floors(matrices, floors, surface, direct_path)
    design = design_for_surface(designer, raised, surface, rng, has_constant, wiring)
    left_out = np.maximum(floors + hidden, 0)
    if not left_out.any() or not is_built_in(designer):
        return design
    reflection = surface.reflection(design.states, has_constant)
    gains = np.array([np.vdot(reflection, matrix @ reflection).real for matrix in raised])
    return replace(design, floor=_floor_in_value(left_out, gains, designer.objective))


def hidden_floor(matrix: ComplexArray, surface: Surface, direct_path: bool) -> float:
    """Return the power in an estimate that no pattern changes, and so may be noise.

    It is what the constant entry holds beyond the direct path that beats with the elements, and,
    among ideal states, any multiple of the identity.
    """
    count = surface.elements
    elements, floor = matrix[:count, :count], 0.0
    if not np.isfinite(matrix).all():
        return floor
    if surface.alphabet.is_ideal:
        floor += count * max(np.linalg.eigvalsh(elements)[0], 0.0)
    if direct_path:
        beat = matrix[:count, count]
        along = np.vdot(beat, elements @ beat).real
        coherent = np.vdot(beat, beat).real ** 2 / along if along > 0 else 0.0
        floor += max(matrix[count, count].real - coherent, 0.0)
    return float(floor)


def with_floors(
    matrices: Sequence[ComplexArray] | ComplexArray,
    floors: FloatArray,
    surface: Surface,
    direct_path: bool,
) -> tuple[list[ComplexArray], bool]:
    """Return each R with its floor added, and whether its last entry is a constant's."""
    if surface.alphabet.is_ideal:
        has_constant, shares = direct_path, np.ones(len(matrices[0]))
    else:
        # Spread over the elements, the floor would reward the states with the higher gain.
        has_constant, shares = True, np.append(np.zeros(surface.elements), 1)
    return [
        np.pad(matrix, (0, len(shares) - len(matrix))) + floor / shares.sum() * np.diag(shares)
        for matrix, floor in zip(matrices, floors, strict=True)
    ], has_constant


def _floor_in_value(floors: FloatArray, gains: FloatArray, objective: str) -> float:
    """Return the part of a design's value that is the floors', given its gains with them."""
    if objective == "fair":
        return float(floors[gains.argmin()])
    return float(combine_locations(floors, objective))
