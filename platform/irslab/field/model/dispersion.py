"""The estimates of several bands in one set of variables, so that one pattern can serve them all.

A band's reflections are written as α + β·u(state), with the α and β that make u most like the
survey's own table. Two states leave no difference at all. More leave u, and so the controls' values
z, somewhat different at each location.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from irslab.arrays import ComplexArray
from irslab.design.controls import Controls, free_controls
from irslab.estimation.estimate import Estimate
from irslab.logs.bands import bands_of, by_band
from irslab.radio.hardware.wiring import Wiring
from irslab.radio.survey.readings import Survey


def with_common_path(survey: Survey) -> Survey:
    """Return the survey that the estimates of `in_common_terms` are of. α acts as a direct path."""
    return replace(survey, direct_path=True) if len(bands_of(survey)) > 1 else survey


def controls_of(survey: Survey, wiring: Wiring) -> Controls:
    """Return the variables of a design for all the bands."""
    return free_controls(survey.surface.alphabet, wiring, with_common_path(survey).direct_path)


def in_common_terms(
    survey: Survey, estimates: Sequence[Estimate], wiring: Wiring
) -> list[Estimate]:
    """Return the bands' estimates as those of u, followed by a constant 1."""
    bands, common, usual = bands_of(survey), list(estimates), survey.surface.alphabet.reflections
    for locations, band in bands if len(bands) > 1 else []:
        own, usable = band.surface.alphabet.reflections, wiring.usable_states
        shift, factor = _alignment(own[usable], usual[usable])
        change = np.diag(np.append(np.full(len(wiring.held), factor), 1))
        change[:-1, -1] = np.where(wiring.held, (own - factor * usual)[wiring.held_states], shift)
        change = change[: len(wiring.held) + survey.direct_path]
        for location in locations:
            matrix = change.conj().T @ common[location].autocorrelation @ change
            common[location] = replace(common[location], autocorrelation=matrix)
    return common


def values_by_location(survey: Survey, controls: Controls) -> ComplexArray:
    """Return what z is for each of `controls.alphabet`, in a row for each location or for all."""
    usual = controls.alphabet.reflections
    if len(usual) < 3 or len(bands_of(survey)) == 1:
        return usual[None]

    def of_band(band: Survey) -> list[ComplexArray]:
        own = band.surface.alphabet.reflections[controls.states]
        shift, factor = _alignment(own, usual)
        return [controls.alphabet.observable_part((own - shift) / factor)] * len(band.power)

    return np.array(by_band(survey, of_band))


def _alignment(own: ComplexArray, usual: ComplexArray) -> tuple[complex, complex]:
    """Return the α and β with which α + β·usual has the mean, spread and turn of `own`."""
    turn = np.exp(1j * np.angle(np.vdot(usual - usual.mean(), own)))
    factor = turn * (own.std() + 1e-30) / (usual.std() + 1e-30)
    return own.mean() - factor * usual.mean(), factor
