"""An estimate of R as fields: a location's power is Σ_d |w_dᵀz|² plus a constant.

z holds the controls' reflections, and ends in a constant 1 for all that no control changes.
"""

import numpy as np
import scipy

from irslab.arrays import ComplexArray, IntArray
from irslab.design.controls import Controls
from irslab.estimation.estimate import Estimate
from irslab.radio.survey.readings import Survey

COMPONENTS = 8


def fitted_fields(survey: Survey, estimates: list[Estimate], controls: Controls) -> ComplexArray:
    """Return the strongest w_d, in units in which each location's mean reading is 1.

    The shape is (locations, components, controls + 1), with the strongest first. They are real if
    the states are.
    """
    means = np.nanmean(survey.power, axis=1)
    return np.array(
        [
            _components(estimate.autocorrelation * survey.transmit_power_w / mean, controls)
            for estimate, mean in zip(estimates, means, strict=True)
        ]
    )


def as_complex(fields: ComplexArray) -> ComplexArray:
    """Join real w_d in pairs, as the two parts of a complex one. Real states read the same."""
    return fields if np.iscomplexobj(fields) else fields[..., ::2, :] + 1j * fields[..., 1::2, :]


def choices_of(controls: Controls, patterns: IntArray) -> IntArray:
    """Return each control's index into `controls.alphabet`, shape (patterns, controls)."""
    index = np.zeros(len(controls.wiring.usable_states), int)
    index[controls.states] = np.arange(len(controls.states))
    return index[patterns[:, controls.wiring.first_elements]]


def with_constant(reflections: ComplexArray) -> ComplexArray:
    """Return z for each row of the controls' reflections."""
    return np.column_stack([reflections, np.ones(len(reflections))])


def free_vectors(controls: Controls, patterns: IntArray) -> ComplexArray:
    """Return z for each pattern."""
    return with_constant(controls.alphabet.reflections[choices_of(controls, patterns)])


def _components(matrix: ComplexArray, controls: Controls) -> ComplexArray:
    reduced = controls.alphabet.observable_part(controls.reduce(matrix))
    reduced = np.pad(reduced, (0, int(not controls.has_constant)))
    size = len(reduced)
    values, vectors = scipy.linalg.eigh(
        reduced, subset_by_index=(max(size - COMPONENTS, 0), size - 1)
    )
    fields = (vectors.conj() * np.sqrt(np.maximum(values, 0))).T[::-1]
    return np.pad(fields, ((0, COMPONENTS - len(fields)), (0, 0)))
