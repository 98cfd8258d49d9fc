"""The score of a change: the area that it brings into service, in each draw."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from irslab.arrays import FloatArray, IntArray
from irslab.planning.draws import Draws
from irslab.planning.need import Need
from irslab.planning.service import Service

_LEVELS_AT_ONCE = 2**21
_NEPERS = np.float32(np.log(10) / 10)
# The hops to all mounts take their errors from this one place, so that none is the luckier.
_FAR_AWAY_M = np.array([[4321.0, 1234.0]])
# Under this share of the threshold or of the noise, an added power changes nothing.
_NEGLIGIBLE = 1e-3


@dataclass(frozen=True)
class DrawnStreet:
    """Some of a need's points in every draw.

    Attributes:
        points: Their places in the need.
        power: RSRP in mW, shape (sectors, draws, points).
        luck: The error of the hop from a device, in deviations; shape (draws, points).
    """

    points: IntArray
    power: FloatArray
    luck: FloatArray


@dataclass(frozen=True, eq=False)
class Change(ABC):
    """What an option does to the levels.

    Attributes:
        sectors: Those whose levels it changes.
        added: The RSRP in mW that it adds in each installation, if the levels are right; shape
            (installations, sectors, points).
    """

    sectors: IntArray
    added: FloatArray

    @abstractmethod
    def applied(self, street: DrawnStreet, draws: Draws) -> tuple[FloatArray, FloatArray | float]:
        """Return the powers afterwards, and the noise that is added to each sector's."""

    def by_heights(self, draws: Draws) -> FloatArray:
        """Return the mean of `added` with the guessed heights as they are, lower and higher."""
        return np.array([self.added[draws.heights == k].mean(axis=0) for k in range(3)])


@dataclass(frozen=True, eq=False)
class Relay(Change):
    """A plate, a surface or a repeater: it passes on what it gets from every sector.

    Attributes:
        drive: The factor by which the errors of the first hop scale each sector's added power;
            shape (sectors, draws).
        sd_db: The doubt of the second hop, at each point.
        noise: Its own noise in every sector's resource element, over the first sector's `added`;
            shape (all sectors, draws), or None if it is passive.
    """

    drive: FloatArray
    sd_db: FloatArray
    noise: FloatArray | None = None

    def applied(self, street: DrawnStreet, draws: Draws) -> tuple[FloatArray, FloatArray | float]:
        added = self.added[..., street.points][draws.installation].swapaxes(0, 1)
        added *= np.exp(_NEPERS * self.sd_db[street.points].astype(np.float32) * street.luck)
        power = street.power.copy()
        power[self.sectors] += added * self.drive[..., None]
        return power, 0.0 if self.noise is None else self.noise[..., None] * added[0]


@dataclass(frozen=True, eq=False)
class Turn(Change):
    """A sector that is aimed anew. Its shadows stay, so its errors do.

    Attributes:
        factor: On its power, shape (installations, points).
    """

    factor: FloatArray

    def applied(self, street: DrawnStreet, draws: Draws) -> tuple[FloatArray, FloatArray | float]:
        power = street.power.copy()
        power[self.sectors] *= self.factor[:, street.points][draws.installation]
        return power, 0.0


def first_hop_errors(
    service: Service, draws: Draws, sectors: IntArray, sd_db: FloatArray
) -> FloatArray:
    """Return the factors (sectors, draws) on the powers at a mount, whose doubts are given."""
    waves = draws.waves(_FAR_AWAY_M)[:, 0]
    errors = np.array([draws.of_a_sector(service.sites[k], k) @ waves for k in sectors])
    return np.exp(_NEPERS * sd_db[:, None] * errors).astype(np.float32)


def streets(service: Service, need: Need, draws: Draws, points: IntArray) -> Iterator[DrawnStreet]:
    """Yield some of a need's points in every draw, a few at a time."""
    heights = draws.heights[draws.installation] % len(need.by_heights)
    parts = 1 + len(points) * len(service.sites) * draws.count // _LEVELS_AT_ONCE
    for some in np.array_split(points, parts):
        waves = draws.waves(need.points_m[some])
        errors = np.array([draws.of_a_sector(x, k) @ waves for k, x in enumerate(service.sites)])
        power = np.exp(_NEPERS * need.sd_db[:, None, some] * errors)
        power *= need.by_heights[..., some][heights].swapaxes(0, 1)
        yield DrawnStreet(some, power, draws.of_the_device @ waves)


def served_m2(service: Service, need: Need, draws: Draws) -> FloatArray:
    """Return the area that matters and is served, in each draw."""
    parts = streets(service, need, draws, np.flatnonzero(need.counted_m2))
    return np.sum([service.serves(x.power) @ need.counted_m2[x.points] for x in parts], axis=0)


def gained_m2(
    service: Service, need: Need, draws: Draws, changes: Sequence[Change]
) -> tuple[FloatArray, FloatArray]:
    """Return what each change gains in each draw, net of its loss elsewhere, and that loss.

    The loss is the expected one. What a change wins outside the area that matters only offsets it.
    """
    floor = service.noise.min() if service.least_sinr else np.inf
    most = np.max([np.abs(each.added).max(axis=(0, 1)) for each in changes], axis=0)
    is_changed = most > _NEGLIGIBLE * min(service.threshold, floor)
    points = np.flatnonzero(is_changed & (need.area_m2 > 0))
    areas_m2 = np.column_stack([need.counted_m2, need.elsewhere_m2])
    gains_m2 = np.zeros((len(changes), draws.count, 2))
    for street in streets(service, need, draws, points):
        before = service.serves(street.power).astype(np.int8)
        for gains, change in zip(gains_m2, changes, strict=True):
            after = service.serves(*change.applied(street, draws))
            gains += (after - before) @ areas_m2[street.points]
    lost_m2 = (-gains_m2[..., 1].mean(axis=1)).clip(0)
    return gains_m2[..., 0] - lost_m2[:, None], lost_m2
