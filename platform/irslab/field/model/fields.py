"""An estimate of R as fields: a location's power is Σ_d |w_dᵀz|² plus a constant.

z holds the controls' reflections, and ends in a constant 1 for all that no control changes.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from irslab.arrays import ComplexArray, FloatArray, IntArray
from irslab.design.controls import Controls
from irslab.design.objectives import combine_locations
from irslab.estimation.estimate import Estimate
from irslab.field.model.dispersion import in_common_terms
from irslab.radio.survey.readings import Survey

COMPONENTS = 8
_RANDOM_STARTS, _SEARCH_STEPS = 3, 12


def fitted_fields(survey: Survey, estimates: list[Estimate], controls: Controls) -> ComplexArray:
    """Return the strongest w_d, in units in which each location's mean reading is 1.

    The shape is (locations, components, controls + 1), with the strongest first. They are real if
    the states are.
    """
    means = np.nanmean(survey.power, axis=1)
    estimates = in_common_terms(survey, estimates, controls.wiring)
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
    """Return z for each row of the controls' reflections, of which there may be none."""
    return np.concatenate([reflections, np.ones((*reflections.shape[:-1], 1))], axis=-1)


def _components(matrix: ComplexArray, controls: Controls) -> ComplexArray:
    reduced = controls.alphabet.observable_part(controls.reduce(matrix))
    reduced = np.pad(reduced, (0, int(not controls.has_constant)))
    size = len(reduced)
    values, vectors = scipy.linalg.eigh(
        reduced, subset_by_index=(max(size - COMPONENTS, 0), size - 1)
    )
    fields = (vectors.conj() * np.sqrt(np.maximum(values, 0))).T[::-1]
    return np.pad(fields, ((0, COMPONENTS - len(fields)), (0, 0)))


@dataclass(frozen=True)
class PlausibleChannels:
    """Draws of every location's channel, whose power is Σ_d |w_dᵀz|² plus a constant.

    Attributes:
        controls: The variables z.
        values: Those of z, shape (locations, states); one row stands for all the locations.
        fields: The w_d, shape (draws, locations, components, controls + 1). The last entry is the
            field that no control changes.
        constants: The power that is added to theirs, shape (draws, locations).
    """

    controls: Controls
    values: ComplexArray
    fields: ComplexArray
    constants: FloatArray

    def power(self, states: IntArray) -> FloatArray:
        """Return a pattern's power, shape (locations, draws)."""
        choices = np.tile(choices_of(self.controls, states[None]), (len(self.fields), 1))
        return self._respond(self.reflections(choices))[1]

    def search(
        self, starts: list[IntArray], objective: str, rng: np.random.Generator
    ) -> tuple[FloatArray, IntArray]:
        """Return the best score that a search from some patterns finds on each draw, and where."""
        draws, given = len(self.fields), choices_of(self.controls, np.array(starts))
        drawn = rng.integers(self.controls.alphabet.count, size=(_RANDOM_STARTS, given.shape[1]))
        # The locations that share a row of `values` pull together.
        rows, own_power = (draws, len(self.values)), np.sum(np.abs(self.fields) ** 2, axis=2)
        own_power = own_power.reshape(*rows, -1, self.fields.shape[-1])[..., :-1]
        best, found = np.zeros(draws), np.tile(given[0], (draws, 1))
        for start in [*given, *drawn]:
            choices, weights = np.tile(start, (draws, 1)), np.ones(self.fields.shape[:2])
            for step in range(_SEARCH_STEPS):
                responses, power = self._respond(reflections := self.reflections(choices))
                score = combine_locations(power, objective)
                found[score > best], best = choices[score > best], np.maximum(best, score)
                if objective == "fair":
                    weights = weights * np.sqrt(power.min(axis=0) / power).T
                    weights /= weights.max(axis=1, keepdims=True)
                elif objective == "rate":
                    weights = (power.min(axis=0) / power).T
                weighted = (weights[..., None] * responses.conj()).astype(self.fields.dtype)
                pulls = (weighted.reshape(*rows, 1, -1) @ self._stacked)[..., 0, :-1]
                # Each control turns towards the field of all the others. Only some move at a
                # time, or two could swap places for ever.
                own = np.einsum("srk,srkn->srn", weights.reshape(*rows, -1), own_power)
                own = own * reflections.conj()
                moves = rng.random(choices.shape) < (0.8 if step < _SEARCH_STEPS // 2 else 0.5)
                choices = np.where(moves, self.best_choices(pulls - own, choices), choices)
        return best, found

    def improved(self, states: IntArray, objective: str, rng: np.random.Generator) -> IntArray:
        """Return the pattern that does best over the draws, among a design and their best ones."""
        found = self.search([states], objective, rng)[1]
        patterns = [states, *self.controls.element_states(np.unique(found, axis=0))]
        scores = [combine_locations(self.power(each), objective) for each in patterns]
        return patterns[int(np.log(scores).mean(axis=1).argmax())]

    def reflections(self, choices: IntArray) -> ComplexArray:
        """Return z (draws, rows of `values`, controls), given a pattern for each draw."""
        return self.values[:, choices].swapaxes(0, 1)

    def best_choices(self, pulls: ComplexArray, choices: IntArray) -> IntArray:
        """Return each control's best state, if a reflection z adds Re(pull·z) to the score."""
        if len(self.values) == 1:
            return self.controls.alphabet.nearest_states(pulls[:, 0].conj())
        return (pulls.mT @ self.values).real.argmax(axis=2)

    @property
    def _stacked(self) -> ComplexArray:
        return self.fields.reshape(len(self.fields), len(self.values), -1, self.fields.shape[-1])

    def _respond(self, reflections: ComplexArray) -> tuple[ComplexArray, FloatArray]:
        """Return each w_dᵀz, and the power (locations, draws), given reflections for each draw."""
        vectors = with_constant(reflections).astype(self.fields.dtype)
        responses = (self._stacked @ vectors[..., None]).reshape(self.fields.shape[:-1])
        power = np.sum(np.abs(responses) ** 2, axis=2)
        return responses, np.maximum(power + self.constants, 0.1 * power + 1e-30).T
