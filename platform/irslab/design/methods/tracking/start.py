"""The first belief about a location, from the readings of a search and an estimate of R."""

import numpy as np

from irslab.arrays import ComplexArray, FloatArray
from irslab.design.methods.tracking.belief import Belief, Reading
from irslab.design.methods.tracking.model import FLOOR, GAIN, Model, fields_of

# The variances by which the estimate may be off, for each `Change` and for all beams.
_DOUBT = (0.1, 0.01, 0, 0, 0.3, 0.5), 0
_FIRST_STEPS, _LATER_STEPS, _AT_ONCE = 12, 4, 256


def first_belief(
    model: Model,
    matrix: ComplexArray,
    floor: float,
    values: ComplexArray,
    power: FloatArray,
    jitter_db: float,
) -> Belief:
    """Fit the readings, starting from the strongest field that R has by way of the surface.

    Args:
        model: The surface's model.
        matrix: R for the values z, which is real if they are. Its scale does not matter.
        floor: The constant power beside R, on its scale.
        values: The vectors z of the patterns.
        power: Their readings, NaN where there is none.
        jitter_db: A guess at the deviation of a reading's error.
    """
    size, read = len(matrix) - 1, np.flatnonzero(power > 0)
    # An estimate without any power still needs a field to start from.
    matrix = matrix + (1e-6 * (np.abs(matrix).trace() + abs(floor)) or 1) * np.eye(size + 1)
    powers, vectors = (each[..., ::-1] for each in np.linalg.eigh(matrix[:size, :size]))
    fields = (matrix[:, :size] @ vectors[:, :2] / np.sqrt(np.abs(powers[:2]))).conj()
    # Real values cannot tell a field's two quadratures from two fields.
    taps = fields[:, 0] + 1j * fields[:, 1:].sum(axis=1) * np.isrealobj(matrix)
    through = np.sum(np.abs(taps[:size]) ** 2)
    floor = max(floor + matrix[-1, -1].real - abs(taps[-1]) ** 2, 0)
    channel = np.zeros(2 * size + 7)
    fields_of(channel)[:], channel[FLOOR] = taps / np.sqrt(through), np.sqrt(floor / through + 0.05)
    channel[GAIN] = np.log(np.sqrt(power[read]).sum() / model.read(channel, values[read])[0].sum())

    doubt = model.variances(channel, *_DOUBT)
    readings = [Reading(values[time], np.sqrt(power[time]), time) for time in read.tolist()]
    belief = Belief(model, channel, jitter_db).jumped(channel, doubt, doubt, readings[:_AT_ONCE])
    belief.fit(_FIRST_STEPS)
    for first in range(_AT_ONCE, len(readings), _AT_ONCE):
        belief.keep_latest(1)
        belief.readings += readings[first : first + _AT_ONCE]
        belief.fit(_LATER_STEPS)
    return belief
