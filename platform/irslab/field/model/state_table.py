"""What the states really reflect, if the readings show that the declared table is wrong.

Power readings show a table only up to a rotation, a scale and a mirror image, and beside a direct
path up to a shift. None of these changes a design.
"""

from dataclasses import replace

import numpy as np

from irslab.arrays import ComplexArray, IntArray
from irslab.estimation.auto import Auto
from irslab.field.model.log_model import LogModel, StateTable
from irslab.field.model.response import state_functions
from irslab.field.readings.validation import Validation, quick_gains
from irslab.logs.bands import Band, SweptSurvey, bands_of
from irslab.radio.hardware.surface import Surface
from irslab.units import to_db

# Under a common mistake, the model leaves more than this share unexplained.
_LEAST_UNEXPLAINED = 0.07
# Its table is tried with quick models, on folds that hold this many readings in all.
_ENOUGH_HELD_OUT = 30
# The prior variance of a state's error, relative to its reflection.
_VARIANCE = 0.3
_MOST_FUNCTIONS, _STEPS = 15, 6
_LEAST_LOG_ODDS = 2.0
# A table is wrong if it leaves more than this share of the states' differences unexplained.
_HARMLESS_SHARE = 0.02


def table_of_a_slip(model: LogModel, auto: Auto) -> StateTable | None:
    """Return the table of a common mistake, if it predicts better than the model does.

    A wrong order can leave nothing of the model, so each is fitted from scratch.
    """
    survey, validation = model.survey, model.validation
    tables = _slips(survey.surface)
    if not tables or not validation.folds or validation.unexplained < _LEAST_UNEXPLAINED:
        return None
    means = np.nanmean(survey.power, axis=1, keepdims=True)
    own, others, count = 0.0, np.zeros((len(tables), 1)), 0
    for held in validation.folds[:3]:
        measured = survey.power[:, held]
        gains = np.array(
            [quick_gains(replace(survey, surface=k.surface), held, auto) for k in tables]
        )
        quick = survey.transmit_power_w * gains + (survey.noise_floor or 0.0)
        own += np.nansum(((validation.predicted[:, held] - measured) / means) ** 2)
        others = others + np.nansum(((quick - measured) / means) ** 2, axis=(2, 3))
        count += np.sum(~np.isnan(measured))
        if count >= _ENOUGH_HELD_OUT or others.min() > 2 * own:
            break
    return tables[others.min(axis=1).argmin()] if others.min() < 0.8 * own else None


def fitted_table(model: LogModel) -> StateTable | None:
    """Return the table that fits the readings best, if it is clearly better than the model's."""
    survey, bands = model.survey, bands_of(model.survey)
    surfaces = [_fitted_surface(_of_band(model, band)) for band in bands]
    if len(bands) == 1 or not any(surfaces):
        return StateTable(surfaces[0]) if surfaces[0] else None
    assert isinstance(survey, SweptSurvey)
    rows = []
    for band, fitted in zip(bands, surfaces, strict=True):
        own = fitted or band.survey.surface
        states = np.append(own.states_deg or (), own.states_db or ())
        rows += [[hz, *states] for hz in set(np.take(survey.frequencies_hz, band.locations))]
    return StateTable(replace(survey.surface, states_by_hz=rows))


def _of_band(model: LogModel, band: Band) -> LogModel:
    """Return the part of a model that the fit of a table needs."""
    validation = Validation.of(band.survey, model.validation.predicted[band.locations])
    estimates = [model.estimates[each] for each in band.locations]
    return replace(model, survey=band.survey, estimates=estimates, validation=validation)


def _fitted_surface(model: LogModel) -> Surface | None:
    controls, surface = model.controls, model.survey.surface
    # Any two states are as good as any other two, and an unused state cannot be seen.
    if surface.levels < 3 or len(controls.states) < surface.levels or not model.is_useful:
        return None
    problem, own = model.response_problem(controls), controls.alphabet.reflections
    functions = np.column_stack([np.ones(len(own)), state_functions(len(own), _MOST_FUNCTIONS)])
    fit, variance = problem.start(functions[problem.choices]), _VARIANCE / (2 * functions.shape[1])
    if fit.log_evidence(variance) - fit.log_evidence(0) < _LEAST_LOG_ODDS:
        return None
    table = np.zeros(len(own), complex)
    table[controls.states] = own + functions @ fit.refined(variance, _STEPS).mean(variance)
    if _unexplained(table, surface.alphabet.reflections) < _HARMLESS_SHARE:
        return None
    return _with_states(surface, _as_declared(table, surface, controls.has_constant))


def _slips(surface: Surface) -> list[StateTable]:
    """Return the tables of the common mistakes, each only once."""
    state, digits = np.arange(surface.levels), surface.alphabet.binary_digits
    if digits < 2 or surface.levels != 2**digits:
        return []
    gray = state ^ state >> 1
    mirrored = [int(f"{each:0{digits}b}"[::-1], 2) for each in state]
    half_a_turn = _with_states(surface, np.exp(1j * np.pi * state / state[-1]))
    slips = {
        _reordered(surface, gray): "in inverse Gray code",
        _reordered(surface, np.array(mirrored)): "with their bits reversed",
        _reordered(surface, np.argsort(gray)): "in Gray code",
        half_a_turn: "that span only half a turn",
    }
    return [StateTable(*each) for each in slips.items()]


def _reordered(surface: Surface, order: IntArray) -> Surface:
    """Return the surface with its states in another order, at every frequency."""
    columns = np.concatenate([[0], 1 + order, 1 + len(order) + order])
    table = surface.states_by_hz and np.array(surface.states_by_hz)[:, columns]
    return replace(_with_states(surface, surface.alphabet.reflections[order]), states_by_hz=table)


def _with_states(surface: Surface, reflections: ComplexArray) -> Surface:
    """Return the surface with a table that is rounded as a user would type it."""
    states_deg = np.angle(reflections, deg=True).round(1 if surface.levels > 8 else 0) % 360
    states_db = np.maximum(to_db(np.abs(reflections) ** 2 + 1e-12), -60).round(1) + 0.0
    return replace(
        surface, states_deg=tuple(states_deg), states_db=tuple(states_db), states_by_hz=None
    )


def _as_declared(table: ComplexArray, surface: Surface, may_shift: bool) -> ComplexArray:
    """Return the equivalent table that is most like a data sheet's: round, and led by state 0."""
    if may_shift:
        table = table - table.mean()
        design = np.column_stack([2 * table.real, 2 * table.imag, np.ones(len(table))])
        centre = complex(*np.linalg.lstsq(design, np.abs(table) ** 2)[0][:2])
        table = table - centre * (abs(centre) < 2 * table.std())
    declared = surface.alphabet.reflections
    table = table * np.exp(1j * np.angle(declared[0] * table[0].conjugate()))
    return table * np.abs(declared).max() / np.abs(table).max()


def _unexplained(table: ComplexArray, declared: ComplexArray) -> float:
    """Return the share of a table's variance that no equivalent of the declared one has."""
    return 1 - max(abs(np.corrcoef(table, each)[0, 1]) for each in (declared, declared.conj())) ** 2
