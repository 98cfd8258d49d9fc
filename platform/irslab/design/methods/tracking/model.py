"""What the tracker takes one location's readings to be made of, and the ways in which that changes.

With the controls' values z, which end in a constant 1, the root of a reading is

    e^gain · √(|Σₙ zₙ·cₙ·exp(j·tiltᵀpₙ) + direct|² + floor²),

where pₙ is 1, the control's row and its column. The free values c hold the elements' offsets, the
BS's hop and the multipath. A receiver that moves changes mostly the few other unknowns.

A channel is one real vector: the real and imaginary parts of c and of the direct path in turn, the
floor, the gain and the three tilts.
"""

from enum import IntEnum
from typing import TypeAlias

import numpy as np

from irslab.arrays import ComplexArray, FloatArray
from irslab.estimation.angular.steering import SteeringGrid
from irslab.radio.hardware.surface import Surface

FIELDS, FLOOR, GAIN, TILT = slice(-5), -5, -4, slice(-3, None)


# The decibels of a small share of a power.
DB_PER_SHARE = 10 / np.log(10)
# This share of the further beams lies where the ripple of the sizes points to.
_RIPPLE_SHARE = 0.8


# A variance for each `Change`, and one for all the further beams together.
Variances: TypeAlias = tuple[tuple[float, ...], float]


class Change(IntEnum):
    """The index of each kind of change in a vector of variances.

    Those of the floor, the direct path and the scatter are shares of the power ‖c‖². After them
    comes the variance of a further beam in each direction, which is how a single path changes.
    """

    FLOOR, GAIN, PHASE, RAMP, DIRECT, SCATTER = range(6)


def fields_of(channels: FloatArray) -> ComplexArray:
    """Return a view of c and, last, the direct path."""
    return channels[..., FIELDS].view(complex)


def surface_power(channel: FloatArray) -> float:
    """Return ‖c‖², the surface's mean share of a reading before the gain."""
    return float(np.sum(np.abs(fields_of(channel)[:-1]) ** 2))


class Model:
    """The model for a surface that has a control for each element.

    Attributes:
        positions: The vectors pₙ, and zeros for the direct path, shape (3, controls + 1). Rows and
            columns count from the middle, so that a tilt of 1 turns the phases by 1 rad RMS.
        spans: The deviation of the row and of the column, which is their unit there.
    """

    def __init__(self, surface: Surface) -> None:
        self.surface, self._beams = surface, SteeringGrid(surface, 2)
        places = np.indices(self._beams.layout).reshape(2, -1)
        self.spans = np.maximum(places.std(axis=1), 0.5)
        centred = (places - places.mean(axis=1, keepdims=True)) / self.spans[:, None]
        self.positions = np.pad(np.vstack([np.ones(surface.elements), centred]), ((0, 0), (0, 1)))
        steps = places[:, :, None] - places[:, None]
        self._steps = np.ravel_multi_index(tuple(steps), self._beams.shape, mode="wrap")

    def variances(self, channel: FloatArray, kinds: tuple[float, ...], beams: float) -> FloatArray:
        """Return a vector of variances from one for each `Change`, and one for all beams.

        Further paths ripple the sizes of c, whatever the offsets are. That shows where they lie.
        """
        sizes = np.abs(fields_of(channel)[:-1])
        ripple = np.abs(self._beams.responses(sizes - sizes.mean())) ** 4 + 1e-30
        shares = _RIPPLE_SHARE * ripple / ripple.sum() + (1 - _RIPPLE_SHARE) / len(ripple)
        return np.append(kinds, beams * shares)

    def taps(self, channels: FloatArray) -> ComplexArray:
        """Return the field that each control gives, and last the direct path's."""
        return fields_of(channels) * self._turns(channels)

    def floors(self, channels: FloatArray) -> FloatArray:
        """Return the power that no pattern changes."""
        return (channels[..., FLOOR] ** 2 + 1e-9) * np.exp(2 * channels[..., GAIN])

    def read(self, channels: FloatArray, values: ComplexArray) -> tuple[FloatArray, FloatArray]:
        """Return the amplitudes under values (patterns, controls + 1), and their gradients."""
        turned, fields = values * self._turns(channels), fields_of(channels)
        sums, gain = (turned * fields).sum(axis=-1), np.exp(channels[..., GAIN])
        amplitudes = np.sqrt(np.abs(sums) ** 2 + self.floors(channels))
        pulls = turned * (sums.conj() / amplitudes)[:, None]
        by_floor = channels[..., FLOOR] * gain**2 / amplitudes
        by_tilt = -(pulls * fields).imag @ self.positions.T
        slopes = np.column_stack([pulls.conj().view(float), by_floor, amplitudes, by_tilt])
        return amplitudes, slopes

    def covariance(self, channel: FloatArray, variances: FloatArray) -> FloatArray:
        """Return the covariance of a change of a channel."""
        floor, gain, phase, ramp, direct, scatter = variances[: len(Change)]
        offsets, power = self._offsets(channel), surface_power(channel)
        by_step = np.fft.fft2(variances[len(Change) :].reshape(self._beams.shape)).ravel()
        by_step[0] += scatter
        among = by_step[self._steps] * np.outer(offsets, offsets.conj() / 2)
        others = [direct * power / 2] * 2 + [floor * power, gain, phase, ramp, ramp]
        result = np.diag(np.append(np.zeros(2 * len(offsets)), others))
        result[:-7:2, :-7], result[1:-7:2, :-7] = (
            part.view(float) for part in (among.conj(), 1j * among.conj())
        )
        return result

    def felt(self, channel: FloatArray, slopes: FloatArray, weights: FloatArray) -> FloatArray:
        """Return Σ weights ⊙ K for each variance, where K is the readings' covariance if it is 1.

        Args:
            channel: The channel that changes.
            slopes: The readings' gradients, shape (readings, unknowns).
            weights: Symmetric matrices, shape (count, readings, readings).
        """
        power, by_offset = surface_power(channel), fields_of(slopes)[:, :-1].conj()
        by_beam = self._beams.responses((by_offset * self._offsets(channel)).astype(np.complex64))
        parts = by_beam.view(np.float32)
        beams = (weights.astype(np.float32) @ parts * parts).sum(axis=1)
        beams = (beams[:, ::2] + beams[:, 1::2]) / 2
        rest = (weights @ slopes[:, -7:] * slopes[:, -7:]).sum(axis=1).T
        kinds = [power * rest[2], rest[3], rest[4], rest[5] + rest[6], power * rest[:2].mean(0)]
        return np.column_stack([*kinds, beams.mean(axis=1), beams])

    def unseen(self, channel: FloatArray) -> FloatArray:
        """Return an orthonormal basis of the changes that no reading shows, shape (unknowns, 5)."""
        ways = np.zeros((5, len(channel)))
        turns = np.vstack([self.positions, np.ones(self.positions.shape[1])])
        fields_of(ways)[:4] = 1j * turns * fields_of(channel)
        ways[:3, TILT] = -np.eye(3)
        ways[4, :GAIN], ways[4, GAIN] = channel[:GAIN], -1
        return np.linalg.qr(ways.T)[0]

    def harm(self, channel: FloatArray, errors: FloatArray) -> FloatArray:
        """Return the share of the power that each small error (count, unknowns) would cost."""
        fields = fields_of(channel)
        sizes = np.abs(fields) + 0.1 * np.abs(fields[:-1]).mean()
        phases = (fields_of(errors) * fields.conj()).imag / sizes**2
        phases += errors[:, TILT] @ self.positions
        shares = sizes / sizes.sum()
        return phases**2 @ shares - (phases @ shares) ** 2

    def _turns(self, channels: FloatArray) -> ComplexArray:
        return np.exp(channels[..., GAIN, None] + 1j * (channels[..., TILT] @ self.positions))

    def _offsets(self, channel: FloatArray) -> ComplexArray:
        """Return what a single path gives: the phases of c, with its mean power."""
        fields = fields_of(channel)[:-1]
        return np.exp(1j * np.angle(fields)) * np.sqrt(surface_power(channel) / len(fields))
