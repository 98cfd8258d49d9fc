"""Designing for the rate under SINR, where the surface reflects the other sectors too."""

from collections.abc import Sequence

import numpy as np

from irslab.arrays import ComplexArray, FloatArray
from irslab.design.designer import Design, Designer
from irslab.design.floors import design_with_floors, with_floors
from irslab.design.own_designer import is_built_in
from irslab.estimation.estimate import Estimator
from irslab.radio.hardware.surface import Surface
from irslab.radio.hardware.wiring import Wiring
from irslab.radio.survey.readings import Survey

# A sector whose readings stay under this share of the noise and interference is only a floor.
_FAINT = 0.02


def estimated_interference(
    survey: Survey, estimator: Estimator, rng: np.random.Generator
) -> tuple[ComplexArray, FloatArray]:
    """Return the R of all other sectors together at each location, and the floor that they add."""
    sectors, size = survey.of_other_sectors(), survey.surface.elements + survey.direct_path
    total = np.zeros((len(survey.power), size, size), complex)
    floors, against = np.zeros(len(total)), survey.against.mean(axis=1) / survey.transmit_power_w
    for sector in sectors:
        if (sector.gains.max(axis=1) < _FAINT * against).all():
            floors += sector.gains.mean(axis=1).clip(0)
            continue
        estimates = estimator(sector, rng)
        total += [each.autocorrelation for each in estimates]
        floors += [max(each.floor, 0) for each in estimates]
    # A design would seek out the patterns for which an estimate is negative.
    powers, vectors = np.linalg.eigh(total)
    return vectors * powers.clip(0)[:, None] @ vectors.conj().swapaxes(1, 2), floors


def design_against(
    designer: Designer,
    matrices: Sequence[ComplexArray] | ComplexArray,
    interference: ComplexArray,
    floors: FloatArray,
    surface: Surface,
    rng: np.random.Generator,
    direct_path: bool,
    wiring: Wiring | None = None,
) -> Design:
    """Design for each location's R against the other sectors' R and a floor of noise.

    A user's own designer takes no interference, so it is given its mean as part of the floor.
    """
    if not is_built_in(designer):
        floors = floors + np.trace(interference, axis1=1, axis2=2).real
        return design_with_floors(designer, matrices, floors, surface, rng, direct_path, wiring)
    against, has_constant = with_floors(interference, floors, surface, direct_path)
    signal, _ = with_floors(matrices, 0 * floors, surface, direct_path)
    return designer(signal, surface, rng, has_constant, wiring=wiring, interference=against)
