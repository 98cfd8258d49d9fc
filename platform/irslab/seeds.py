"""Random generators that depend only on the seed and the task."""

import hashlib
from typing import Annotated, Any, TypeAlias

import numpy as np
from annotated_types import Interval

from irslab.arguments import brief, check
from irslab.errors import SettingError

MAX_SEED = 2**64 - 1

Seed = Annotated[int, Interval(ge=0, le=MAX_SEED)]
RandomSource: TypeAlias = np.random.Generator | int


def generator(seed: int, *task: str | int) -> np.random.Generator:
    """Return the generator for one task, such as `generator(seed, "noise", trial)`.

    It depends on nothing else, so a number does not change with the worker count, the order of
    the work or what else is in the run.
    """
    words = [int.from_bytes(hashlib.sha256(str(part).encode()).digest()[:4]) for part in task]
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=words))


def as_generator(rng: Any) -> np.random.Generator:
    """Return a caller's generator as it is, or `np.random.default_rng(rng)` for a seed."""
    # NumPy's older RandomState passes too: it has most of the same methods.
    if hasattr(rng, "standard_normal"):
        return rng
    if isinstance(rng, np.random.SeedSequence | np.random.BitGenerator):
        return np.random.default_rng(rng)
    try:
        return np.random.default_rng(check("rng", rng, Annotated[int, Interval(ge=0)]))
    except SettingError:
        raise SettingError(
            f"rng is {brief(rng)}; give a NumPy generator, or a whole number from 0 up as its seed."
        ) from None
