"""One pattern for locations whose states differ.

A designer takes one table of states, so its pattern is only the first start of an exact ascent.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from irslab.arrays import ComplexArray, FloatArray, IntArray
from irslab.design.controls import Controls
from irslab.design.designer import Design
from irslab.design.methods.estimate_then_design import EstimateThenDesign
from irslab.design.objectives import EXPONENTS, combine_locations
from irslab.estimation.estimate import Estimate
from irslab.field.model.dispersion import in_common_terms, values_by_location, with_common_path
from irslab.field.model.fields import choices_of, with_constant
from irslab.radio.survey.readings import Survey

_STARTS, _MOST_SWEEPS = 128, 20


def design_for_bands(
    method: EstimateThenDesign,
    survey: Survey,
    estimates: list[Estimate],
    controls: Controls,
    objective: str,
    rng: np.random.Generator,
) -> Design:
    """Return a method's design for estimates that each have the states of their own band."""
    estimates = in_common_terms(survey, estimates, controls.wiring)
    design = method.design(with_common_path(survey), estimates, rng, controls.wiring)
    if len(values := values_by_location(survey, controls)) == 1:
        return design
    matrices = np.array([controls.reduce(each.autocorrelation) for each in estimates])
    noise = (survey.noise_floor or 0.0) / survey.transmit_power_w
    matrices[:, -1, -1] += [each.floor + noise for each in estimates]
    choices = rng.integers(controls.alphabet.count, size=(_STARTS, controls.wiring.controls))
    choices[0] = choices_of(controls, design.states[None])
    if objective == "fair":
        _ascend(matrices, values, choices, _soft_minimum)
    scores = _ascend(matrices, values, choices, partial(combine_locations, objective=objective))
    return Design(controls.element_states(choices[scores.argmax()]), note=design.note)


def _ascend(
    matrices: ComplexArray,
    values: ComplexArray,
    choices: IntArray,
    score: Callable[[FloatArray], FloatArray],
) -> FloatArray:
    """Give each control its best state in turn, in each row of `choices`, and return the scores."""
    vectors, rows = with_constant(values[:, choices]), np.arange(len(choices))
    power = np.vecdot(vectors, vectors @ matrices.mT).real
    for _ in range(_MOST_SWEEPS):
        before = choices.copy()
        for control in range(choices.shape[1]):
            # The axes are: locations, rows, states.
            steps = values[:, None] - vectors[..., control, None]
            pulls = vectors @ matrices[:, control, :, None]
            own = matrices[:, control, control, None, None] * steps
            after = power[..., None] + (steps.conj() * (2 * pulls + own)).real
            choices[:, control] = best = score(after).argmax(axis=1)
            vectors[..., control], power = values[:, best], after[:, rows, best]
        if np.array_equal(choices, before):
            break
    return score(power)


def _soft_minimum(power: FloatArray) -> FloatArray:
    """Unlike the minimum, this lets an ascent go on where several locations tie for the worst."""
    return -np.sum(np.maximum(power / np.abs(power).max(), 1e-12) ** EXPONENTS["fair"], axis=0)
