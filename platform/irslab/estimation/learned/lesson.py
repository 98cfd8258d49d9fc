"""From a run's estimates to what it has learned, merged with what it started from.

A location's strongest field is the factors times a phase ramp, but for an error: its multipath.
Two such measurements with the error variances a and b are turned onto one ramp, and averaged with
the weights that leave the least variance. From another direction their errors are independent.
From the same one, their mismatch d shows how much they share: a covariance of (a + b − d) / 2. So
the same place, measured twice, lessens no doubt but that of its noise.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from irslab.arrays import ComplexArray, FloatArray
from irslab.estimation.estimate import Estimate
from irslab.estimation.learned.factors import MOST_DIRECTIONS, Layout, Learned
from irslab.radio.survey.readings import Survey
from irslab.units import from_db

# Variances of a phase, in square radians. Readings near the best pattern hardly show amplitudes, so
# a place is taken to have at least the first from its multipath. Past the second, a run's estimate
# is not worth keeping.
_USUAL_MULTIPATH, _MOST_ERROR = 0.27, 0.6
# With two states, those readings also hardly show on which side of the beam's phase a factor lies.
_TWO_STATES = 0.7
_LEAST_VARIANCE, _MOST_VARIANCE = 0.01, 2.0
# Two measurements are of different things if their mismatch is over this many times their
# variances. A large variance is that of a few paths, and is unsure itself: it adds to the factor.
_MOST_MISMATCH, _MORE_FOR_A_VARIANCE = 0.4, 4.0
_AMISS = "of another surface, or from before the BS moved."
# Only the strongest locations are used, and none with under this share of the strongest's power.
_MOST_LOCATIONS, _LEAST_SHARE = 16, 0.05
_OVERSAMPLING = 8
# With fewer readings for each control, an estimate partly repeats what it started from.
_ENOUGH_PER_CONTROL, _LEAN = 2, 1.3


class Lesson(NamedTuple):
    """What a run has learned.

    Attributes:
        learned: None if its readings leave the surface too open.
        note: Whether they bear out what the run started from; empty if it started from nothing.
        is_borne_out: False if it started from something that they contradict or do not confirm.
    """

    learned: Learned | None
    note: str = ""
    is_borne_out: bool = True


def lesson_of(
    survey: Survey,
    estimates: Sequence[Estimate],
    loss_db: float,
    layout: Layout,
    earlier: Learned | None,
) -> Lesson:
    """Return what some estimates teach.

    Args:
        survey: The readings, of the surface itself or of one with an element for each control.
        estimates: Those of its locations.
        loss_db: How far under the best their design is expected to be; infinite if they predict
            nothing.
        layout: That of the real surface.
        earlier: What the estimates started from.
    """
    own, error = _of_one_run(survey, estimates, loss_db, layout)
    if earlier is None:
        return Lesson(own)
    share = min(np.isfinite(survey.power).sum() / (_ENOUGH_PER_CONTROL * len(earlier.factors)), 1)
    # Where the readings leave an estimate open, it leans towards its start, right or wrong.
    lean = _LEAN * error
    if own and (both := merged(earlier, own, share, lean)):
        before, after = round(earlier.doubt_deg), round(both.doubt_deg)
        change = f"stays at {before}°" if before == after else f"goes from {before}° to {after}°"
        return Lesson(both, f"The readings bear out the learned file, whose doubt {change}.")
    if own and earlier.variance + own.variance < _mismatch_by_chance(earlier, own, lean):
        note = f"The readings contradict the learned file, so it was set aside: it is {_AMISS}"
    else:
        note = f"The readings do not bear out the learned file: they are too few, or it is {_AMISS}"
    return Lesson(own, note, False)


def merged(old: Learned, new: Learned, share: float = 1.0, lean: float = 0.0) -> Learned | None:
    """Return what two measurements say together, or None if they cannot be of the same factors.

    `share` is how much of the new one is evidence of its own, and `lean` how far it would agree
    with the old one in any case.
    """
    twins = [new]
    if old.layout.levels == 2:
        twins.append(replace(new, factors=new.factors.conj(), directions=-new.directions))
    mismatch, new = min((_turned_onto(old, each) for each in twins), key=lambda pair: pair[0])
    total = old.variance + new.variance
    allowed = total * (_MOST_MISMATCH + _MORE_FOR_A_VARIANCE * max(old.variance, new.variance))
    if mismatch > min(allowed, _mismatch_by_chance(old, new, lean)):
        return None
    # A larger mismatch than the doubts allow shows that they were too small.
    a, b = np.array([old.variance, new.variance]) * max(mismatch / total, 1)
    seen = _overlaps(old.layout, new.directions, old.directions).max(axis=1)
    covariance = min(seen.mean() * (a + b - mismatch) / 2, a, b)
    weight = share * (a - covariance) / (a + b - 2 * covariance + 1e-9)
    variance = a - 2 * weight * (a - covariance) + weight**2 * (a + b - 2 * covariance)
    return Learned(
        old.layout,
        (1 - weight) * old.factors + weight * new.factors,
        _as_doubt_deg(variance),
        np.concatenate([old.directions, new.directions[seen < 0.95]])[:MOST_DIRECTIONS],
    )


def _of_one_run(
    survey: Survey, estimates: Sequence[Estimate], loss_db: float, layout: Layout
) -> tuple[Learned | None, float]:
    """Return what a run shows alone, and the part of its variance that its readings leave."""
    size = survey.surface.elements
    powers = np.array([np.trace(each.autocorrelation[:size, :size]).real for each in estimates])
    strongest = np.argsort(-powers, kind="stable")[:_MOST_LOCATIONS]
    used = [estimates[k] for k in strongest if powers[k] > max(_LEAST_SHARE * powers.max(), 0)]
    if not used or not np.isfinite(loss_db):
        return None, np.inf
    fields = np.array([_strongest_field(survey, each) for each in used])
    # What bypasses the surface hides part of the loss that its phase errors cause.
    bypass = sum(each.floor + each.autocorrelation[size:, size:].real.sum() for each in used)
    through = np.sum(np.abs(fields).sum(axis=1) ** 2)
    if not through:
        return None, np.inf
    error = np.log(from_db(loss_db)) * (1 + np.sqrt(max(bypass, 0) / through))
    if error > _MOST_ERROR:
        return None, error
    together, *others = (_of_one_place(layout, each) for each in fields if each.any())
    for other in others:
        together = merged(together, other) or together
    return replace(together, doubt_deg=_as_doubt_deg(together.variance + error)), error


def _strongest_field(survey: Survey, estimate: Estimate) -> ComplexArray:
    """Return the h, with an entry for each control, whose |hᵀv|² is most of a location's power."""
    surface = survey.surface
    wiring, matrix = surface.wiring, estimate.autocorrelation
    members = np.argsort(wiring.control_of, kind="stable").reshape(wiring.controls, -1)
    matrix = matrix[members].sum(axis=1)[:, members].sum(axis=2)
    # Two states show only Re R, which holds h's real and imaginary part as two directions.
    parts = np.array([1j, 1])[-min(1 + (surface.levels == 2), len(matrix)) :]
    values, vectors = scipy.linalg.eigh(
        matrix.real if surface.levels == 2 else matrix,
        subset_by_index=(len(matrix) - len(parts), len(matrix) - 1),
    )
    return vectors.conj() @ (parts * np.sqrt(np.maximum(values, 0)))


def _of_one_place(layout: Layout, field: ComplexArray) -> Learned:
    """Multipath ripples the phases as much as it does the amplitudes, as in a Rician channel."""
    power = np.abs(field) ** 2 / np.mean(np.abs(field) ** 2)
    variance = max(-np.log(max(1 - power.var(), 0.1)) / 2, _USUAL_MULTIPATH)
    variance += _TWO_STATES * (layout.levels == 2)
    return Learned(layout, field / np.abs(field).max(), _as_doubt_deg(variance), np.zeros((1, 2)))


def _turned_onto(old: Learned, new: Learned) -> tuple[float, Learned]:
    """Return the variance of the phases' differences, and `new` on the ramp and phase of `old`."""
    grid = np.array(old.layout.grid)
    products = (new.factors * old.factors.conj()).reshape(grid)
    spectrum = scipy.fft.fft2(products, np.where(grid > 1, _OVERSAMPLING * grid, 1))
    peak = np.unravel_index(np.abs(spectrum).argmax(), spectrum.shape)
    step = np.divide(peak, spectrum.shape)
    ramp = 2 * np.pi * step @ np.indices(tuple(grid)).reshape(2, -1) + np.angle(spectrum[peak])
    agreement = (abs(spectrum[peak]) + 1e-12) / (np.abs(products).sum() + 1e-6)
    directions = (new.directions + step + 0.5) % 1 - 0.5
    turned = replace(new, factors=new.factors * np.exp(-1j * ramp), directions=directions)
    return float(-2 * np.log(agreement)), turned


def _mismatch_by_chance(old: Learned, new: Learned, lean: float) -> float:
    """Return a mismatch that unrelated factors get under once in a hundred, on their best ramp."""
    weights = np.abs(old.factors * new.factors) + 1e-9
    count = weights.sum() ** 2 / (weights @ weights)
    # The formula is for many controls, and would ask too much of a few.
    agreement = min(np.sqrt(np.log(500 * len(weights)) / count), 0.75)
    return float(-2 * np.log(agreement + lean * (1 - agreement)))


def _overlaps(layout: Layout, these: FloatArray, those: FloatArray) -> FloatArray:
    """Return the share of its power that a beam to each of these sends to each of those."""
    apart = 2 * np.pi * (these[:, None] - those)
    down, across = (scipy.special.diric(apart[..., k], n) for k, n in enumerate(layout.grid))
    return (down * across) ** 2


def _as_doubt_deg(variance: float) -> float:
    return float(np.degrees(np.sqrt(np.clip(variance, _LEAST_VARIANCE, _MOST_VARIANCE))))
