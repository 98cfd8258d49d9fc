"""Resampling of diffuse paths to a number that can be stored, keeping their total power."""

from dataclasses import replace

import numpy as np

from irslab.arrays import BoolArray
from irslab.tracing.paths import Paths

MAX_DIFFUSE_PATHS = 400


def thin_diffuse(paths: Paths, diffuse: BoolArray) -> Paths:
    """Resample one target's diffuse paths in proportion to their power.

    They are random samples of a rough surface, tens of thousands to a receiver. Taking them at
    equal steps of cumulative power, in order of delay, keeps the total power and its delay profile.
    """
    index = np.flatnonzero(diffuse)
    if len(index) <= MAX_DIFFUSE_PATHS:
        return paths
    cumulative = np.cumsum(np.abs(paths.gain[index]) ** 2)
    step = cumulative[-1] / MAX_DIFFUSE_PATHS
    picks = np.searchsorted(cumulative, (np.arange(MAX_DIFFUSE_PATHS) + 0.5) * step)
    kept, counts = np.unique(index[picks], return_counts=True)
    gain = paths.gain.copy()
    gain[kept] *= np.sqrt(counts * step) / np.abs(gain[kept])
    keep = ~diffuse
    keep[kept] = True
    return replace(paths, gain=gain).rows(keep)
