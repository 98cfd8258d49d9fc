"""The search after a change: where has the remembered channel gone?

If all paths shift together, the channel is the old one times a phase ramp, so the old one serves as
the surface's calibration. Every ramp is weighed at once, with each of a few phases and sizes of the
direct path. The level and the size of the misfit are fitted for each.
"""

import numpy as np

from irslab.arrays import ComplexArray, FloatArray, IntArray
from irslab.design.methods.tracking.model import (
    FLOOR,
    GAIN,
    TILT,
    Model,
    fields_of,
    surface_power,
)
from irslab.estimation.angular.steering import SteeringGrid

_OVERSAMPLING, _PHASES = 3, 10
# The direct path's new size is its old one times these, plus these shares of ‖c‖; and their odds.
_DIRECT_FACTORS, _DIRECT_ADDED, _DIRECT_ODDS = (1, 0.4, 1.6), (0, 0, 0.7), (0.7, 0.15, 0.15)
# The ramp is drawn from one of these deviations, in radians RMS.
_REACHES = (0.4, 3.0, 100.0)
# An amplitude misses by this share of ‖c‖, and by this share of itself. That guess is as strong as
# so many readings.
_MISFIT, _RELATIVE_MISFIT, _GUESS_READINGS = 0.3, 0.08, 6
_USUAL_GAIN_STEP = 0.2
_SPIKE, _SCALE_READINGS = 3.5, 2.5
# Old readings fade, as the receiver may still be moving.
_MEMORY = 0.98
# Ramps this close, in radians RMS, are one answer.
_SAME_BEAM = 1.0


class Shifts:
    """The chance of each way in which a channel may have shifted, given the readings since.

    Attributes:
        likeliest: The number of the likeliest shift, once there is a reading.
        channel: The channel after it.
    """

    def __init__(self, model: Model, channel: FloatArray, jitter: float, doubt: float) -> None:
        self._model, self._old = model, channel
        self._grid = SteeringGrid(model.surface, _OVERSAMPLING)
        self._misfit, self._relative = np.sqrt(_MISFIT**2 + doubt / 2), _RELATIVE_MISFIT**2 + jitter
        size = np.sqrt(surface_power(channel))
        self._unit, self._floor = size * np.exp(channel[GAIN]), (channel[FLOOR] / size) ** 2
        self._taps = model.taps(channel) / self._unit
        direct = abs(self._taps[-1]) * np.array(_DIRECT_FACTORS) + _DIRECT_ADDED
        self._directs = direct * np.exp(1j * np.angle(self._taps[-1]))
        self._phases = 2 * np.pi * np.arange(_PHASES) / _PHASES
        turns = np.meshgrid(*map(np.fft.fftfreq, self._grid.shape), indexing="ij")
        self._ramps = -2 * np.pi * np.reshape(turns, (2, -1)).T * model.spans
        # The transform counts places from the corner, and a tilt from the middle.
        self._centring = np.exp(1j * self._ramps @ model.positions[1:, 0])
        near = np.exp(-np.sum(self._ramps**2, axis=1) / (2 * np.square(_REACHES)[:, None]))
        by_ramp = (near / near.sum(axis=1, keepdims=True)).sum(axis=0)
        by_phase = 1 + 3 * (self._phases == 0)
        self._prior = np.log(np.einsum("d,p,r->dpr", _DIRECT_ODDS, by_phase, by_ramp))
        self._sums, self._count = np.zeros((4, *self._prior.shape), np.float32), 0.0
        self._scales = np.ones_like(self._sums[0])

    def learn(self, values: ComplexArray, amplitude: float) -> None:
        """Take in one reading."""
        through = self._grid.responses(values * self._taps) * self._centring
        direct = np.outer(self._directs, np.exp(-1j * self._phases))[..., None]
        fields = through.astype(np.complex64) + direct.astype(np.complex64)
        power = fields.real**2 + fields.imag**2 + np.float32(self._floor)
        weights = 1 / (np.float32(self._misfit**2) + np.float32(self._relative) * power)
        read = np.float32(np.clip(amplitude / self._unit, 1e-6, 1e6))
        expected, penalty = np.sqrt(power), np.log(weights)
        if self._count > _SCALE_READINGS:
            # A reading far from a shift's level may be a spike, so it costs only a logarithm.
            wild = np.maximum(weights * (self._scales * read - expected) ** 2 / _SPIKE**2, 1)
            weights, penalty = weights / wild, penalty - 3 * np.log(wild)
        terms = [read**2 * weights, read * expected * weights, power * weights, penalty]
        self._sums, self._count = _MEMORY * self._sums + terms, _MEMORY * self._count + 1
        reads, both, powers, penalties = self._sums
        # The factor that brings the readings to each shift's own level.
        self._scales = scales = (both + np.sqrt(both**2 + 4 * reads * self._count)) / (2 * reads)
        misfits = np.maximum(scales**2 * reads - 2 * scales * both + powers, 0)
        self._gains = -np.log(scales)
        scores = self._prior + penalties / 2 - self._count * self._gains
        scores -= (self._count + _GUESS_READINGS) / 2 * np.log(_GUESS_READINGS + misfits)
        scores -= np.log1p((self._gains / _USUAL_GAIN_STEP) ** 2)
        chances = np.exp(scores - scores.max())
        self._chances = chances / chances.sum()
        self.likeliest = int(chances.argmax())
        self.channel = self._channels(np.array([self.likeliest]))[0]

    @property
    def certainty(self) -> float:
        """The chance that the ramp is about that of the likeliest shift."""
        spans = self._model.spans
        steps = (self._ramps - self._ramps[self.likeliest % len(self._ramps)]) / spans
        apart = np.linalg.norm(((steps + np.pi) % (2 * np.pi) - np.pi) * spans, axis=1)
        return float(self._chances.sum(axis=(0, 1)) @ (apart < _SAME_BEAM))

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Return channels that the readings allow, shape (count, unknowns)."""
        return self._channels(rng.choice(self._chances.size, count, p=self._chances.ravel()))

    def information(self, power: FloatArray) -> FloatArray:
        """Return how well each pattern tells drawn channels apart, from power (patterns, draws)."""
        amplitudes = np.sqrt(power) / (self._unit * np.exp(self._gains.flat[self.likeliest]))
        # On this scale the misfit is 1 at every level.
        slope = np.sqrt(self._relative)
        levels = (np.arcsinh(slope * amplitudes / self._misfit) / slope).astype(np.float32)
        alike = np.exp(-((levels[:, :, None] - levels[:, None]) ** 2) / 4)
        return -np.log(alike.mean(axis=2)).mean(axis=1)

    def _channels(self, shifts: IntArray) -> FloatArray:
        direct, phase, ramp = np.unravel_index(shifts, self._chances.shape)
        channels = np.tile(self._old, (len(shifts), 1))
        fields_of(channels)[:, -1] = self._directs[direct] * np.sqrt(surface_power(self._old))
        channels[:, TILT] += np.column_stack([self._phases[phase], self._ramps[ramp]])
        channels[:, GAIN] += self._gains.ravel()[shifts]
        return channels
