"""Benches whose receiver moves, with a known truth. The tests use them too.

They share no code with the product. Time counts readings, from the end of the first search.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

import irslab
from benchmarks.benches import BOARDS, TABLES
from irslab.arrays import ComplexArray, FloatArray, IntArray

_TONES, _FLOOR = 8, 0.02


@dataclass(frozen=True)
class Moving:
    """A surface with phase offsets, a few paths and a direct path to each receiver.

    Attributes:
        direct_db: The direct path over the surface's mean power under random patterns.
        jumps: The times at which the receivers are suddenly elsewhere.
        jump: What happens then. "shift" turns all paths together by 1.2 to 3 beamwidths. "move"
            also draws the direct path's phase, and changes its size and the level. "far" also
            draws each path's phase. "new" draws new paths. "block" takes 25 dB off, or ends that.
        speed: The steady change, in periods of the motion for each reading.
        motion: What changes steadily. In a period, "turn" moves all paths by a beamwidth along a
            circle. "walk" also turns each path's phase, and the direct path's, by up to a cycle.
            "fade" renews the field at each element apart from the others.
        drift_db: The amplitude of a slow swing of the meter's gain.
    """

    seed: int
    shape: tuple[int, int] = (8, 8)
    table: str = "2 bits"
    block: int = 1
    locations: int = 1
    paths: int = 3
    wideband: bool = False
    phase_error_deg: float = 180
    direct_db: float = 5
    jitter_db: float = 0.2
    jumps: tuple[int, ...] = ()
    jump: str = "shift"
    speed: float = 0
    motion: str = "turn"
    drift_db: float = 0

    @cached_property
    def surface(self) -> irslab.Surface:
        """What the user declares."""
        degrees, gains_db = (TABLES | BOARDS)[self.table]
        blocks = {"group_rows": self.block, "group_cols": self.block}
        return irslab.Surface(*self.shape, states_deg=degrees, states_db=gains_db, **blocks)

    def power(self, states: IntArray, time: int) -> FloatArray:
        """Return the true power at each location."""
        through, direct = self._fields(time)
        return np.mean(np.abs(through @ self._states[states] + direct) ** 2, axis=1) + _FLOOR

    def reading(self, states: IntArray, time: int, rng: np.random.Generator) -> FloatArray:
        """Return what the meters show, as linear power."""
        drift_db = self.drift_db * np.sin(max(time, 0) / 80)
        error_db = drift_db + self.jitter_db * rng.normal(size=self.locations)
        return self.power(states, time) * 10 ** (error_db / 10 - 7)

    def best_power(self, time: int) -> float:
        """Return the mean power of the best pattern. With one tone and location it is exact."""
        through, direct = self._fields(time)
        rows, cols = (size // self.block for size in self.shape)
        through = through.reshape(-1, rows, self.block, cols, self.block).sum(axis=(2, 4))
        through, direct = through.reshape(-1, rows * cols), direct.reshape(-1)
        # The best pattern has each control reach farthest in one direction, so try them all.
        aims = np.exp(2j * np.pi * np.arange(96) / 96)[:, None] * np.ones(len(direct))
        if len(direct) > 1:
            aims = np.random.default_rng(0).normal(size=(96, 2 * len(direct))).view(complex)
        for _ in range(2 if len(direct) == 1 else 15):
            reach = ((aims.conj() @ through)[..., None] * self._states).real
            aims = self._states[reach.argmax(axis=2)] @ through.T + direct
        return float(np.mean(np.abs(aims) ** 2, axis=1).max() + _FLOOR)

    @cached_property
    def _states(self) -> ComplexArray:
        degrees, gains_db = np.array((TABLES | BOARDS)[self.table])
        return 10 ** (gains_db / 20) * np.exp(1j * np.radians(degrees))

    @cached_property
    def _places(self) -> list[tuple[FloatArray, ComplexArray, ComplexArray]]:
        """Before and after each jump: the paths' phase steps and gains, and the direct path."""
        rng, shape = np.random.default_rng([self.seed, 1]), (self.locations, self.paths)

        def phasors(*size: int) -> ComplexArray:
            return np.exp(2j * np.pi * rng.random(size))

        def draw_steps() -> FloatArray:
            return np.pi * (
                rng.uniform(-1, 1, (self.paths, 2)) + rng.uniform(-0.15, 0.15, (*shape, 2))
            )

        sizes = 1 / np.arange(1, self.paths + 1)
        steps, gains = draw_steps(), phasors(*shape) * sizes / np.linalg.norm(sizes)
        direct = usual = 10 ** (self.direct_db / 20) * phasors(self.locations)
        places = [(steps, gains, direct)]
        for count in range(len(self.jumps)):
            way = rng.uniform(1.2, 3) * phasors(1).view(float)
            if self.jump == "block":
                level = 10 ** (25 / 20 * (1 if count % 2 else -1))
                gains, direct = level * gains, level * direct
            else:
                steps = draw_steps() if self.jump == "new" else steps + way * self._beamwidths
            if self.jump in ("move", "far", "new"):
                level, size = 10 ** (rng.uniform(-3, 3, 2) / 20)
                gains = level * gains / np.linalg.norm(gains[0])
                direct = level * size * usual * phasors(self.locations)
            if self.jump in ("far", "new"):
                gains = gains * phasors(*shape)
            places.append((steps, gains, direct))
        return places

    @property
    def _beamwidths(self) -> FloatArray:
        return 2 * np.pi / np.array(self.shape)

    @cached_property
    def _constants(self) -> tuple[ComplexArray, FloatArray, FloatArray, FloatArray, FloatArray]:
        """The offsets, the places, and the delays, Doppler shifts and fading of the paths."""
        rng, places = np.random.default_rng([self.seed, 2]), np.indices(self.shape).reshape(2, -1)
        count, paths = places.shape[1], (self.locations, self.paths + 1)
        offsets = np.exp(1j * np.radians(self.phase_error_deg) * rng.normal(size=count))
        centred = places - places.mean(axis=1, keepdims=True)
        delays, dopplers = 4 * rng.random(paths), np.cos(2 * np.pi * rng.random(paths))
        return offsets / np.sqrt(count), centred, delays, dopplers, rng.normal(size=(4, count))

    def _fields(self, time: int) -> tuple[ComplexArray, ComplexArray]:
        """Return the field by each element (locations, tones, elements), and the direct one."""
        steps, gains, direct = self._places[np.searchsorted(self.jumps, time, "right")]
        offsets, places, delays, dopplers, fading = self._constants
        periods = self.speed * max(time, 0)
        tones = np.arange(_TONES if self.wideband else 1)[:, None] / _TONES
        cycles = delays[:, None] * tones + (self.motion == "walk") * periods * dopplers[:, None]
        turned = np.column_stack([gains, direct])[:, None] * np.exp(2j * np.pi * cycles)
        if self.motion == "fade":
            offsets = offsets * np.exp(1j * np.pi * periods * fading[0])
        else:
            # A circle with a radius of two beamwidths.
            arc = 2 * np.exp(1j * self.seed) * (np.exp(0.5j * periods) - 1)
            steps = steps + np.array([arc.real, arc.imag]) * self._beamwidths
        return turned[..., :-1] @ np.exp(1j * steps @ places) * offsets, turned[..., -1]
