"""The angular estimator with a fixed phase offset at each element, shared by all locations.

The offsets have a Gaussian prior, whose width maximises the marginal likelihood. A phase ramp looks
like a shift of the beams, so they are no calibration table. Each step costs the cube of their
number, which sets `auto`'s time on a large surface.
"""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import scipy

from irslab.arrays import ComplexArray, FloatArray
from irslab.estimation.angular.beams import Beams
from irslab.estimation.angular.estimator import Angular, beam_estimate
from irslab.estimation.angular.steering import SteeringGrid
from irslab.estimation.estimate import Estimate, normalised_gains
from irslab.estimation.ridge import ridge_by_evidence
from irslab.radio.hardware.surface import Surface
from irslab.radio.survey.readings import Survey

_MAX_STEPS = 20
# Many elements have many readings, with which the first steps settle all that a design depends on.
# So steps × elements is limited, down to a few steps.
_MAX_ELEMENT_STEPS, _FEWEST_STEPS = 3000, 3
_SETTLED_RAD = 0.01
# The beams need only a rough fit in each step, because the next step resumes from them.
_BEAM_TOLERANCE = 0.2


@dataclass(frozen=True)
class Calibration:
    """The fitted phase offsets and beams.

    Attributes:
        offsets: The phase in radians that each element adds, shape (elements,).
        fits: The beams of each location, fitted to its normalised gains.
    """

    offsets: FloatArray
    fits: list[Beams]

    @property
    def misfit(self) -> float:
        """The squared error over all readings."""
        return float(sum(beams.residual @ beams.residual for beams in self.fits))

    @property
    def note(self) -> str:
        """The size of the offsets, in words."""
        return f"{np.degrees(np.sqrt(np.mean(self.offsets**2))):.0f}° rms"

    def estimates(self, survey: Survey) -> list[Estimate]:
        """Return the estimates for the fitted survey."""
        return [
            replace(beam_estimate(survey, beams, scale), note=self.note)
            for beams, scale in zip(self.fits, normalised_gains(survey)[1], strict=True)
        ]


def calibrate(
    survey: Survey, offsets: FloatArray, oversampling: int, usual: FloatArray | float = 0.0
) -> Calibration:
    """Alternate each location's beams with a Gauss-Newton step on the offsets.

    Args:
        survey: The readings.
        offsets: The phase in radians that each element is first taken to add, shape (elements,).
        oversampling: As in `Angular`.
        usual: The centre of the offsets' prior, from which they are counted.
    """
    angular = Angular(oversampling, _BEAM_TOLERANCE)
    readings, _ = normalised_gains(survey)
    reflections = survey.reflections
    element_phases = np.ones(reflections.shape[1], complex)
    starts: list[Beams | None] = [None] * len(readings)
    moved = np.inf
    steps = min(max(_MAX_ELEMENT_STEPS // len(offsets), _FEWEST_STEPS), _MAX_STEPS)
    for step in range(steps + 1):
        element_phases[: len(offsets)] = np.exp(1j * (offsets + usual))
        corrected = reflections * element_phases
        fits = list(map(angular.fitter(survey, corrected), readings, starts))
        if moved < _SETTLED_RAD or step == steps:
            break
        better = _next_offsets(corrected, readings, fits, offsets)
        moved = np.sqrt(np.mean((better - offsets) ** 2))
        offsets, starts = np.angle(np.exp(1j * better)), list(fits)
    return Calibration(
        offsets, [replace(fit, vectors=fit.vectors * element_phases.conj()) for fit in fits]
    )


def initial_offsets(estimates: list[Estimate], surface: Surface, oversampling: int) -> FloatArray:
    """Return the offsets that make the estimates' strongest direction a plane wave.

    A phase ramp across the surface only shifts every beam, so the closest ramp is taken out.
    """
    size = surface.elements
    total = reduce(np.add, (estimate.autocorrelation[:size, :size] for estimate in estimates))
    wave = _strongest_wave(total, surface)
    # A panel with a delay of its own has hardly a part in that, so each gets its own direction.
    for part in np.split(np.arange(size), surface.panels) if surface.panels > 1 else ():
        own = _strongest_wave(total[np.ix_(part, part)], surface)
        wave[part] = own * np.exp(1j * np.angle(np.vdot(own, wave[part])))
    grid = SteeringGrid(surface, oversampling)
    responses = grid.responses(wave)
    best = np.array([np.abs(responses).argmax()])
    return np.angle(responses[best] * grid.vectors(best)[0] * wave.conj())


def _strongest_wave(matrix: ComplexArray, surface: Surface) -> ComplexArray:
    size = len(matrix)
    vectors = scipy.linalg.eigh(matrix, subset_by_index=(max(size - 2, 0), size - 1))[1]
    # Re(a·aᴴ) holds the real and the imaginary part of a as two directions.
    return vectors[:, -1] + 1j * vectors[:, 0] if surface.alphabet.is_real else vectors[:, -1]


def _next_offsets(
    corrected: ComplexArray, readings: FloatArray, fits: list[Beams], offsets: FloatArray
) -> FloatArray:
    """Return the offsets' posterior mean in the model linearised about the present fit."""
    normal, slope = np.zeros((len(offsets), len(offsets))), np.zeros(len(offsets))
    energy, degrees_of_freedom = 0.0, 0
    usable = [
        (row, beams)
        for row, beams in zip(readings, fits, strict=True)
        if beams.weights.size and beams.degrees_of_freedom > 0
    ]
    if not usable:
        return offsets
    # Locations that fit badly count for less. Adding the median keeps one that happens to fit
    # almost exactly from outweighing all the others.
    variances = np.array(
        [beams.residual @ beams.residual / beams.degrees_of_freedom for _, beams in usable]
    )
    variances += np.median(variances) + 1e-20
    for (row, beams), variance in zip(usable, variances, strict=True):
        read = corrected[~np.isnan(row)]
        responses = read @ beams.vectors.conj().T
        weighted = (responses * beams.weights) @ beams.vectors
        jacobian = 2 * (weighted * read.conj()).imag[:, : len(offsets)]
        # The beams' weights are fitted again after each step. A change in the readings that they
        # could absorb says nothing about the offsets, so it is projected out.
        constant = np.ones((len(read), int(beams.constant > 0)))
        basis = scipy.linalg.qr(np.hstack([np.abs(responses) ** 2, constant]), mode="economic")[0]
        jacobian -= basis @ (basis.T @ jacobian)
        target = beams.residual + jacobian @ offsets
        normal += jacobian.T @ jacobian / variance
        slope += jacobian.T @ target / variance
        energy += target @ target / variance
        degrees_of_freedom += beams.degrees_of_freedom
    return ridge_by_evidence(normal, slope, energy, degrees_of_freedom)[0]
