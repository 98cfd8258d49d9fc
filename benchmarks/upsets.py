"""Benches in a real room, where something upsets the measurement. The tests use them too.

Each is the `Bench` of the same seed and properties with one upset. Its `power`, `loss_db` and
`gain_db` are those of the channel at the end of the log, without the receiver's faults.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from benchmarks.benches import Bench
from irslab.arrays import ComplexArray, FloatArray, IntArray


@dataclass(frozen=True)
class Upset(Bench):
    """A bench whose surface works, and whose log has the right ids."""

    @classmethod
    def draw(cls, seed: int, **fixed: Any) -> Self:
        drawn = cls._draw_upset(np.random.default_rng([seed, 5]))
        return super().draw(seed, **{"fault": "none"} | drawn | fixed)

    @staticmethod
    def _draw_upset(rng: np.random.Generator) -> dict[str, Any]:
        raise NotImplementedError

    @cached_property
    def calm(self) -> Bench:
        """The same bench without the upset."""
        return Bench(**{each.name: getattr(self, each.name) for each in fields(Bench)})


@dataclass(frozen=True)
class LateChange(Upset):
    """The channel changes once at every location.

    Attributes:
        at: The share of the readings that come before it.
        change: "direct turns", "direct blocked", "new path", or "moved" for a new channel.
    """

    at: float = 0.88
    change: str = "direct turns"

    @staticmethod
    def _draw_upset(rng: np.random.Generator) -> dict[str, Any]:
        changes = ["direct turns", "direct turns", "direct blocked", "new path", "moved"]
        change = changes[rng.integers(len(changes))]
        direct = {"direct_db": rng.choice([-5, 5, 10, 20])} if "direct" in change else {}
        return {"at": rng.uniform(0.8, 0.97), "change": change} | direct

    @cached_property
    def _fields(self) -> tuple[ComplexArray, ComplexArray]:
        rng, (through, direct) = np.random.default_rng([self.seed, 6]), self.calm._fields
        turn = np.exp(1j * np.radians(rng.uniform(60, 300, (self.locations, 1))))
        other = replace(self.calm, seed=self.seed + 10**9)._fields
        return {
            "direct turns": (through, direct * turn),
            "direct blocked": (through, direct * turn * rng.uniform(0.1, 0.5)),
            "new path": (through + rng.uniform(0.4, 1) * other[0], direct),
            "moved": other,
        }[self.change]

    def _received_db(
        self, controls: IntArray, errors_db: FloatArray, turns: IntArray, count: int
    ) -> FloatArray:
        reading = controls, errors_db, turns, count
        is_before = turns < min(round(self.at * count), count - 1)
        return np.where(is_before, self.calm._received_db(*reading), super()._received_db(*reading))


@dataclass(frozen=True)
class EarlierChange(LateChange):
    """The same, but with a fifth to nine tenths of the log still to come."""

    at: float = 0.5

    @staticmethod
    def _draw_upset(rng: np.random.Generator) -> dict[str, Any]:
        return LateChange._draw_upset(rng) | {"at": rng.uniform(0.1, 0.8)}


@dataclass(frozen=True)
class Spike(Upset):
    """One reading of the first location is too high."""

    at: float = 0.5
    spike_db: float = 20

    @staticmethod
    def _draw_upset(rng: np.random.Generator) -> dict[str, Any]:
        return {"at": rng.random(), "spike_db": rng.uniform(10, 25)}

    def _received_db(
        self, controls: IntArray, errors_db: FloatArray, turns: IntArray, count: int
    ) -> FloatArray:
        levels_db = super()._received_db(controls, errors_db, turns, count)
        levels_db[0, turns == int(self.at * count)] += self.spike_db
        return levels_db


@dataclass(frozen=True)
class GainSteps(Upset):
    """Each receiver's gain steps up or down by 2 or 3 dB, at times of its own."""

    steps: int = 3

    @staticmethod
    def _draw_upset(rng: np.random.Generator) -> dict[str, Any]:
        return {"steps": int(rng.integers(1, 5))}

    def _received_db(
        self, controls: IntArray, errors_db: FloatArray, turns: IntArray, count: int
    ) -> FloatArray:
        rng, shape = np.random.default_rng([self.seed, 6]), (self.steps, self.locations, 1)
        steps_db = rng.choice([-3, -2, 2, 3], shape) * (turns > count * rng.random(shape))
        return super()._received_db(controls, errors_db, turns, count) + steps_db.sum(axis=0)


@dataclass(frozen=True)
class Clipping(Upset):
    """The receivers read no higher than a level that the share `clipped` of the calm log passes."""

    clipped: float = 0.2

    @staticmethod
    def _draw_upset(rng: np.random.Generator) -> dict[str, Any]:
        return {"clipped": rng.uniform(0.05, 0.4)}

    def _received_db(
        self, controls: IntArray, errors_db: FloatArray, turns: IntArray, count: int
    ) -> FloatArray:
        ceiling_db = np.quantile(self.calm.measurement[1], 1 - self.clipped) + 70.3
        return np.minimum(super()._received_db(controls, errors_db, turns, count), ceiling_db)


@dataclass(frozen=True)
class Coupling(Upset):
    """What a control reflects depends on its neighbours' states.

    Attributes:
        form: "edges" radiate between unlike neighbours, a neighbour's field is "scattered" again,
            or the phase is "pulled" towards the neighbours'.
        strength: The size of that effect, for each neighbour, relative to the reflection.
    """

    form: str = "edges"
    strength: complex = 0.3

    @staticmethod
    def _draw_upset(rng: np.random.Generator) -> dict[str, Any]:
        form = ["edges", "scattered", "pulled"][rng.integers(3)]
        drawn = {"form": form, "strength": rng.uniform(0.05, 0.3) * np.exp(7j * rng.random())}
        if rng.random() < 1 / 3:
            # A board that is driven by columns, measured with a few of them on at a time.
            board = {"shape": (1, 16), "wiring": "single", "table": "1 bit", "family": "runs"}
            room = {"direct_db": 20, "patterns_per_control": 6, "jitter_db": 0.1, "step_db": 0.01}
            return drawn | board | room | {"form": "edges", "strength": 2 * drawn["strength"]}
        return drawn

    def _reflections(self, controls: IntArray) -> ComplexArray:
        grid = -1, self.panels, *np.floor_divide(self.shape, self.block)
        own = self._states[controls].reshape(grid)
        total = own.copy()
        for here, there in ((np.s_[1:], np.s_[:-1]), (np.s_[:-1], np.s_[1:])):
            for mine, theirs in (
                (np.s_[:, :, here], np.s_[:, :, there]),
                ((..., here), (..., there)),
            ):
                a, b = own[mine], own[theirs]
                if self.form == "pulled":
                    total[mine] *= np.exp(1j * abs(self.strength) * np.sin(np.angle(b / a)))
                else:
                    total[mine] += self.strength * (a != b if self.form == "edges" else a * b)
        return total.reshape(controls.shape)

    def _searched(self) -> IntArray:
        """Go on from the best searches that ignore the coupling, and from some poor ones."""
        found, levels = super()._searched(), len(self._states)
        best = found[np.argsort(-self._power(found).mean(axis=0))[:40:5]]
        controls = np.vstack([best, np.random.default_rng(0).integers(levels, size=best.shape)])
        for control in list(range(controls.shape[1])) * 5:
            options = controls.repeat(levels, axis=0)
            options[:, control] = np.tile(np.arange(levels), len(controls))
            power = self._power(options).mean(axis=0)
            controls[:, control] = power.reshape(-1, levels).argmax(axis=1)
        return controls


@dataclass(frozen=True)
class WrongStates(Upset):
    """The states are declared as ideal, but are in "Gray code", or span "half a turn"."""

    truth: str = "Gray code"

    @staticmethod
    def _draw_upset(rng: np.random.Generator) -> dict[str, Any]:
        table = ["2 bits", "2 bits", "3 bits"][rng.integers(3)]
        return {"table": table, "truth": ["Gray code", "half a turn"][rng.integers(2)]}

    @cached_property
    def _states(self) -> ComplexArray:
        state = np.arange(count := len(self.calm._states))
        if self.truth == "Gray code":
            return self.calm._states[np.argsort(state ^ state >> 1)]
        return np.exp(1j * np.pi * state / (count - 1))


UPSETS: dict[str, type[Upset]] = {
    "late change": LateChange,
    "earlier change": EarlierChange,
    "spike": Spike,
    "gain steps": GainSteps,
    "clipping": Clipping,
    "coupling": Coupling,
    "wrong states": WrongStates,
}
