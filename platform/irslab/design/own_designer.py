"""Calling any designer for a surface, though a user's own takes only a number of bits."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from irslab.arguments import brief
from irslab.arrays import ComplexArray
from irslab.design.controls import free_controls
from irslab.design.designer import Design, Designer
from irslab.errors import SettingError
from irslab.radio.hardware.surface import Surface
from irslab.radio.hardware.wiring import Wiring, conform


def is_built_in(designer: Designer) -> bool:
    """Return whether a designer is irslab's own, which takes a surface and a wiring."""
    return type(designer).__call__ is Designer.__call__


def design_for_surface(
    designer: Designer,
    matrices: Sequence[ComplexArray] | ComplexArray,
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
    wiring, alphabet = wiring or surface.wiring, surface.alphabet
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
        matrices = [controls.reduce(matrix) for matrix in matrices]
    design = designer(matrices, controls.alphabet.binary_digits, rng, controls.has_constant)
    if not isinstance(design, Design):
        raise SettingError(f"Your designer returned {brief(design)}. Return irslab.Design(states).")
    if controls.basis is None:
        return design
    count, levels = wiring.controls, controls.alphabet.count
    if design.states.shape != (count,) or not np.isin(design.states, range(levels)).all():
        raise SettingError(
            f"Your designer was given the matrices of {count} controls, so it must return "
            f"{count} whole states from 0 to {levels - 1}. Take their number from the matrices."
        )
    return replace(design, states=controls.element_states(design.states.astype(int)))
