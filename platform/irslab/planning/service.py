"""What counts as served: the best server's RSRP and, if the user asks for one, its SINR."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from irslab.arrays import BoolArray, FloatArray, IntArray
from irslab.network.sectors import Transmitter, masts_of
from irslab.network.service import band_overlaps
from irslab.units import from_db, to_db

# Where a sector fails a point, it typically still gives this share of what is needed.
_LEFT_SHARE = 0.4
_SURE_DEVIATIONS = 4.0


@dataclass(frozen=True, eq=False)
class Service:
    """The terms of service. Powers are those of one resource element in mW, shape (sectors, ...).

    Attributes:
        threshold: The least RSRP.
        least_sinr: As a ratio; 0 if none is asked for.
        noise: A receiver's, on each sector's signal.
        overlaps: How much of each sector's power (columns) falls into another's resource element.
        load: The share of those elements on which the others send.
        sites: The mast of each sector.
    """

    threshold: float
    least_sinr: float
    noise: FloatArray
    overlaps: FloatArray
    load: float
    sites: IntArray

    @classmethod
    def of(
        cls,
        sectors: Sequence[Transmitter],
        threshold_dbm: float,
        least_sinr_db: float | None,
        load: float,
    ) -> Self:
        """Return the terms on which some sectors serve."""
        sites = np.zeros(len(sectors), int)
        for mast in masts_of(sectors):
            sites[mast.sectors] = mast.site
        least_sinr = 0.0 if least_sinr_db is None else float(from_db(least_sinr_db))
        noise = from_db([each.noise_dbm for each in sectors]).astype(np.float32)
        overlaps = band_overlaps(sectors).astype(np.float32)
        return cls(float(from_db(threshold_dbm)), least_sinr, noise, overlaps, load, sites)

    def floor(self, power: FloatArray) -> FloatArray:
        """Return the noise and the interference that each sector's signal meets."""
        against = np.tensordot(self.load * self.overlaps, power, 1)
        return against + self.noise.reshape(-1, *[1] * (power.ndim - 1))

    def serves(self, power: FloatArray, more_noise: FloatArray | float = 0.0) -> BoolArray:
        """Return where the best server is good enough."""
        best = power.max(axis=0)
        if not self.least_sinr:
            return best >= self.threshold
        is_clear = power >= self.least_sinr * (self.floor(power) + more_noise)
        return (best >= self.threshold) & ((power == best) & is_clear).any(axis=0)

    def sinr_db(self, power: FloatArray) -> FloatArray:
        """Return the best server's SINR."""
        ratios = power / self.floor(power)
        return to_db(np.take_along_axis(ratios, power.argmax(axis=0)[None], axis=0)[0])

    def needed(self, power: FloatArray) -> FloatArray:
        """Return the power with which each sector would serve."""
        if not self.least_sinr:
            return np.full(power.shape, self.threshold)
        return np.maximum(self.threshold, self.least_sinr * self.floor(power))

    def lack(self, power: FloatArray) -> FloatArray:
        """Return about what must be added to each sector's power, in the draws where it fails."""
        needed = self.needed(power)
        return needed - np.minimum(power, _LEFT_SHARE * needed)

    def risk(self, power: FloatArray, sd_db: FloatArray) -> FloatArray:
        """Return about the chance that no mast serves, in closed form. It steers the search."""
        margins = (to_db(power / self.needed(power)) / sd_db).clip(max=_SURE_DEVIATIONS)
        best = [margins[self.sites == site].max(axis=0) for site in np.unique(self.sites)]
        return scipy.special.ndtr(-np.array(best, float)).prod(axis=0).clip(1e-12)


def chance(ratio: FloatArray) -> FloatArray:
    """Return about the chance that an added power, over the `lack`, is enough.

    In decibels this is a logistic curve, close to a Gaussian of 7 dB: the doubt of two hops.
    """
    return ratio / (1 + ratio)
