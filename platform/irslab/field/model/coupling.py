"""Neighbours that affect each other, as far as the readings show it or leave it open.

A model takes each control to act alone. It can fit coupled ones well on the patterns that were
measured, and be far off on a design whose neighbours differ in other ways. So a second model gives
each pair of neighbouring states an effect, across and down. Its draws show what a design risks.
"""

from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np
import scipy

from irslab.arrays import ComplexArray, FloatArray, IntArray
from irslab.design.controls import Controls
from irslab.design.objectives import combine_locations
from irslab.field.model.fields import PlausibleChannels
from irslab.field.model.log_model import LogModel
from irslab.field.model.response import ResponseFit, response_fit_bytes, state_functions
from irslab.radio.hardware.surface import Surface
from irslab.radio.hardware.wiring import HELD
from irslab.units import to_db

_PRIOR_ODDS = 0.3
# The power that coupling adds to a control's reflection under random patterns, relative to its own.
_STRENGTHS = (0.02, 0.1, 0.5)
_NEGLIGIBLE_CHANCE = 0.02
# From these log odds on, the fit goes beyond its first step, and then counts as proof.
_WORTH_STEPS, _FIRM_LOG_ODDS = 2.0, 10.0
# No real board couples quite as modelled, so evidence between two coupled fits counts less.
_TEMPER = 4.0
_MOST_FUNCTIONS, _STEPS, _DRAWS = 4, 6, 40


@dataclass(frozen=True)
class CoupledChannels(PlausibleChannels):
    """Draws in which a control in state a, beside one in state b, reflects C[a, b] more.

    Attributes:
        neighbours: For each direction, the sparse matrix of the controls that touch.
        functions: The B in C = B·c·Bᵀ, shape (states, functions).
        coefficients: The c, shape (draws, directions, functions, functions).
    """

    neighbours: list["scipy.sparse.csr_array"]
    functions: FloatArray
    coefficients: ComplexArray

    def reflections(self, choices: IntArray) -> ComplexArray:
        """Return what each control reflects, given a pattern for each draw."""
        added = np.sum(self._from_neighbours(choices) * self.functions[choices], axis=2)
        return super().reflections(choices) + added[:, None]

    def best_choices(self, pulls: ComplexArray, choices: IntArray) -> IntArray:
        """Return each control's best state, counting what it does to its neighbours too."""
        total = pulls.sum(axis=1)[..., None]
        pulled = _sums(self.neighbours, total * self.functions[choices])
        effects = total * self._from_neighbours(choices)
        effects += np.einsum("snra,srab->snb", pulled, self.coefficients)
        return (pulls.mT @ self.values + effects @ self.functions.T).real.argmax(axis=2)

    def _from_neighbours(self, choices: IntArray) -> ComplexArray:
        around = _sums(self.neighbours, self.functions[choices])
        return np.einsum("snrb,srab->sna", around, self.coefficients)


@dataclass(frozen=True)
class Coupling:
    """How likely it is that neighbours couple, and the channels if they do.

    Attributes:
        chance: The probability, given the readings.
        is_shown: Whether they leave no doubt of it.
        coupled: Draws of the channels with coupling.
        alone: The channel without it that they are compared with, as a single draw.
    """

    chance: float
    is_shown: bool
    coupled: CoupledChannels
    alone: PlausibleChannels

    @classmethod
    def of(cls, model: LogModel, controls: Controls, rng: np.random.Generator) -> Self | None:
        """Return None if the readings rule coupling out, or cannot speak of it."""
        if not model.is_useful or not (neighbours := _neighbours(controls, model.survey.surface)):
            return None
        problem = model.response_problem(controls)
        functions = state_functions(controls.alphabet.count, _MOST_FUNCTIONS)
        own = functions[problem.choices]
        features = _sums(neighbours, own).real[..., None, :] * own[:, :, None, :, None]
        features = features.reshape(*problem.choices.shape, -1)
        touching = sum(each.sum() for each in neighbours) / controls.wiring.controls
        variances = np.array(_STRENGTHS) / (2 * touching * functions.shape[1] ** 2)

        start = problem.start(features)
        fits, factors = _weighed([start], variances, start)
        log_odds = np.log(_PRIOR_ODDS) + scipy.special.logsumexp(factors, b=1 / len(factors))
        if (chance := float(scipy.special.expit(log_odds))) < _NEGLIGIBLE_CHANCE:
            return None
        if log_odds >= _WORTH_STEPS:
            # The model may have made up its weaker components to mimic the coupling.
            starts = start, problem.strongest().start(features)
            refined = [each.refined(variances[-1], _STEPS) for each in starts]
            fits, factors = _weighed(refined, variances, start := start.refined(0, _STEPS))
        is_shown = bool(factors.max() >= _FIRM_LOG_ODDS)
        shares = scipy.special.softmax(factors / (_TEMPER if is_shown else 1))
        drawn = [fits[each] for each in rng.choice(len(fits), _DRAWS, p=shares)]
        tables, fields = map(np.array, zip(*(fit.draw(v, rng) for fit, v in drawn), strict=True))
        # Coupling that is shown replaces the model. A mere doubt must not count the refit too.
        without = problem.fields if is_shown else start.fields_for(0 * tables[0])

        tables = tables.reshape(_DRAWS, len(neighbours), functions.shape[1], -1)
        plain = vars(problem.channels(fields))
        coupled = CoupledChannels(
            **plain, neighbours=neighbours, functions=functions, coefficients=tables
        )
        return cls(chance, is_shown, coupled, problem.channels(without[None]))

    def stake_db(self, states: IntArray, objective: str, rng: np.random.Generator) -> float:
        """Return how far coupling typically moves a design's gain, or else its shortfall."""
        on_gain = combine_locations(self.factor_on_power(states), objective)
        moves_db = to_db([on_gain, self.factor_on_shortfall(states, objective, rng)])
        return float(np.median(np.abs(moves_db).max(axis=0)))

    def factor_on_power(self, states: IntArray) -> FloatArray:
        """Return what coupling does to a pattern's power, shape (locations, draws)."""
        return self.coupled.power(states) / self.alone.power(states)

    def factor_on_shortfall(
        self, states: IntArray, objective: str, rng: np.random.Generator
    ) -> FloatArray:
        """Return what coupling does to the best score over a pattern's, in each draw."""
        with_it, without = (
            each.search([states], objective, rng)[0]
            / combine_locations(each.power(states), objective)
            for each in (self.coupled, self.alone)
        )
        return with_it / without


def coupling_bytes(surface: Surface, locations: int, patterns: int) -> int:
    """Return about the most memory that the fit of coupling needs."""
    features = 2 * min(surface.levels - 1, _MOST_FUNCTIONS) ** 2
    return response_fit_bytes(surface, locations, patterns, features)


def _weighed(
    fits: list[ResponseFit], variances: FloatArray, alone: ResponseFit
) -> tuple[list[tuple[ResponseFit, float]], FloatArray]:
    """Return each fit with each prior variance, and their log Bayes factors against no coupling."""
    pairs = list(product(fits, variances.tolist()))
    return pairs, np.array([fit.log_evidence(each) for fit, each in pairs]) - alone.log_evidence(0)


def _neighbours(controls: Controls, surface: Surface) -> list["scipy.sparse.csr_array"]:
    """Return which controls touch across and down, for each direction in which any do."""
    grid = controls.wiring.control_of.reshape(surface.panels, surface.rows, surface.cols)
    size, matrices = controls.wiring.controls, []
    for first, second in ((grid[..., 1:], grid[..., :-1]), (grid[:, 1:], grid[:, :-1])):
        touch = (first != second) & (first != HELD) & (second != HELD)
        if touch.any():
            pairs = np.ones(touch.sum()), (first[touch], second[touch])
            matrix = scipy.sparse.csr_array(pairs, shape=(size, size))
            matrices.append((matrix + matrix.T).sign())
    return matrices


def _sums(neighbours: list["scipy.sparse.csr_array"], values: ComplexArray) -> ComplexArray:
    """Add up values (patterns, controls, k) over each control's neighbours, by direction."""
    columns = values.swapaxes(0, 1).reshape(values.shape[1], -1)
    sums = np.array([each @ columns for each in neighbours])
    return sums.reshape(len(neighbours), values.shape[1], len(values), -1).transpose(2, 1, 0, 3)
