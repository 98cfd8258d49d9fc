"""The level of a link in the street, from its traced paths and its corridor.

Rays exaggerate the contrast between sight and shadow, because a map lacks most trees, vehicles and
true heights. A formula knows no shadows at all. So the level is a mean of the two, in decibels:

    level = trust · (rays and the path over the roofs − woods) + (1 − trust) · formula

Trust is 1 on a short, open sight line and in a surveyed scene. It falls as the link gets room to
meet what is not mapped. The model sees two ends and their heights, so it serves a sector's link to
the street and both hops of a surface alike. docs/model.md says where each number comes from.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np

from irslab.arrays import FloatArray, IntArray
from irslab.network.street.corridors import Corridors
from irslab.network.street.over_roofs import with_path_over_the_roofs
from irslab.network.street.standards import free_space_loss_db, town_loss_db, wood_loss_db
from irslab.radio.antennas.patterns import Antenna
from irslab.site.pose import Pose, direction
from irslab.tracing.paths import Interaction, Paths
from irslab.units import SPEED_OF_LIGHT_M_S, from_db, to_db

# Unmapped crowns, signs and vans reach from above people's heads to the top of a tree.
CLUTTER_M = (3.0, 15.0)
# A rough wall or ground scatters S² of the power that it would reflect.
_ROUGHNESS = 0.4
# The rays' weight in the shadow of a link that clutter leaves alone.
_SHADOW_TRUST = 0.5
# The four numbers that were fitted to measurements: the rays' weight amid clutter, the distance
# through clutter at which half of the links are open, the least loss of one that clutter blocks,
# and the spread in azimuth of the power that goes round it.
_LEAST_TRUST = 0.3
_OPEN_M = 110.0
_BLOCKED_DB = 20.0
_SPREAD_DEG = 15.0
# Of a reading: TR 38.901's shadow fading in sight, and out of sight (7.8 dB, rounded).
_SD_DB = (4.0, 8.0)
# A hill that only grazes the line costs this, and the formula has that much in it already.
_GRAZING_DB = 6.0

_TURNS_DEG = np.arange(-60.0, 61.0, 10.0)
_TURN_WEIGHTS = np.exp(-np.sqrt(2) * np.abs(_TURNS_DEG) / _SPREAD_DEG)


@dataclass(frozen=True)
class Links:
    """Links from one source, between isotropic antennas. Gains are in dB, a row for each link.

    Attributes:
        paths: The traced ones and those over the roofs, before any blending.
        carrier_hz: The frequency that they hold at.
        places_m: The target's east, north and height above the ground, shape (links, 3).
        distance_m: From the source.
        heading: The unit vector in which power leaves for the target, shape (links, 3).
        formula_db: What the formula gives.
        trust: The weight of the paths.
        openness: From 0 to 1: how surely the link meets nothing that the map lacks.
        wood_db: The loss in mapped woods.
        sd_db: The standard deviation of a reading about the level.
    """

    paths: Paths
    carrier_hz: float
    places_m: FloatArray
    distance_m: FloatArray
    heading: FloatArray
    formula_db: FloatArray
    trust: FloatArray
    openness: FloatArray
    wood_db: FloatArray
    sd_db: FloatArray

    @classmethod
    def of(cls, paths: Paths, corridors: Corridors, carrier_hz: float) -> Self:
        """Return the links of some traced paths, whose targets are the rows of `corridors`."""
        source_m, target_m = corridors.ends_m.swapaxes(0, 1)
        distance_m = np.linalg.norm(target_m - source_m, axis=1).clip(0.1)
        level_m = np.hypot(*(target_m - source_m).T[:2])
        is_exact = corridors.is_surveyed | corridors.is_indoors
        in_sight = paths.rows((paths.kinds == 0).all(axis=1)).power(len(level_m)) > 0

        # Clutter can block a link if it starts under the higher end and reaches over the lower.
        low_m, high_m = np.sort(corridors.heights_m, axis=1).T
        fresnel_m = np.sqrt(SPEED_OF_LIGHT_M_S / carrier_hz * distance_m) / 2
        exposure = (1 - amid_clutter(high_m + fresnel_m)) * amid_clutter(low_m)
        openness = 1 / (1 + (exposure * level_m / _OPEN_M) ** 4)
        # A sight line is sure only if it would clear guessed roofs of twice their height.
        openness *= np.where(in_sight, (corridors.headroom - 1).clip(0, 1) ** 2, 1)
        openness[is_exact] = 1
        open_trust = np.where(in_sight | is_exact, 1, _SHADOW_TRUST)

        least_db = free_space_loss_db(distance_m, carrier_hz) + exposure * _BLOCKED_DB
        loss_db = np.maximum(town_loss_db(distance_m, low_m, carrier_hz), least_db)
        paths = with_path_over_the_roofs(_roughened(paths, corridors), corridors, carrier_hz)
        return cls(
            paths=paths,
            carrier_hz=carrier_hz,
            places_m=np.column_stack([target_m[:, :2], corridors.heights_m[:, 1]]),
            distance_m=distance_m,
            heading=_heading(corridors),
            formula_db=-loss_db - (corridors.hill_db - _GRAZING_DB).clip(0),
            trust=_LEAST_TRUST + (open_trust - _LEAST_TRUST) * openness,
            openness=openness,
            wood_db=wood_loss_db(corridors.wood_m, carrier_hz),
            sd_db=np.interp(openness * in_sight * (corridors.wood_m < 1), [0, 1], _SD_DB[::-1]),
        )

    def __len__(self) -> int:
        return len(self.trust)

    def rows(self, index: IntArray) -> Self:
        """Return some of the links, which may repeat."""
        arrays = (getattr(self, field.name)[index] for field in fields(self)[2:])
        return type(self)(self.paths.to_targets(index), self.carrier_hz, *arrays)

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        """Return the links of all the parts, one after another."""
        starts = np.cumsum([0, *map(len, parts)])
        paths = [replace(x.paths, target=x.paths.target + starts[k]) for k, x in enumerate(parts)]
        arrays = (np.concatenate([getattr(x, f.name) for x in parts]) for f in fields(cls)[2:])
        return cls(Paths.concatenate(paths), parts[0].carrier_hz, *arrays)

    def of_rays_alone(self, paths: Paths) -> Self:
        """Return the links with these traced paths, which are wholly trusted."""
        ones = np.ones(len(self))
        return replace(self, paths=paths, trust=ones, openness=ones, wood_db=0 * ones)

    def of_the_textbook(self) -> Self:
        """Return the links as TR 38.901 has them out of sight: it knows nothing of the map."""
        count, zeros = len(self), np.zeros(len(self))
        loss_db = town_loss_db(self.distance_m, self.places_m[:, 2], self.carrier_hz)
        gain = np.sqrt(from_db(-loss_db)).astype(complex)
        straight = Paths.specular(np.arange(count), gain, zeros, self.heading, -self.heading)
        return replace(self.of_rays_alone(straight), formula_db=-loss_db)

    @cached_property
    def rays_db(self) -> FloatArray:
        """What the paths give through the woods. Only a link with an end indoors can have none."""
        return to_db(self._power) - self.wood_db

    def gain_db(self, antenna: Antenna | None = None, pose: Pose | None = None) -> FloatArray:
        """Return each link's level, with an antenna at the source unless that is None."""
        level_db = self.trust * self.rays_db + (1 - self.trust) * self.formula_db
        return level_db + self.antenna_db(antenna, pose)

    def antenna_db(self, antenna: Antenna | None, pose: Pose | None) -> FloatArray:
        """Return what an antenna adds: along the paths of an open link, else about its heading."""
        if antenna is None or pose is None:
            return np.zeros(len(self))
        gains = antenna.amplitudes(self._about_heading, pose) ** 2
        spread = np.average(gains, axis=0, weights=_TURN_WEIGHTS)
        along = self.openness * self.trust
        return along * self._along_paths_db(antenna, pose) + (1 - along) * to_db(spread)

    def at_level(
        self, level_db: FloatArray, antenna: Antenna | None = None, pose: Pose | None = None
    ) -> Paths:
        """Return the paths, scaled so that with an antenna each link's add up to a level.

        They keep their angles, delays and phases, and do not hold the antenna.
        """
        traced_db = to_db(self._power) + self._along_paths_db(antenna, pose)
        scale = np.sqrt(from_db(level_db[self.paths.target] - traced_db[self.paths.target]))
        return replace(self.paths, gain=self.paths.gain * scale)

    @cached_property
    def _power(self) -> FloatArray:
        return self.paths.power(len(self))

    @cached_property
    def _about_heading(self) -> FloatArray:
        east, north, up = self.heading.T
        azimuth_deg, elevation_deg = np.degrees([np.arctan2(north, east), np.arcsin(up)])
        return direction(*np.broadcast_arrays(azimuth_deg + _TURNS_DEG[:, None], elevation_deg))

    def _along_paths_db(self, antenna: Antenna | None, pose: Pose | None) -> FloatArray:
        if antenna is None or pose is None or not self.paths:
            return np.zeros(len(self))
        gain = self.paths.gain * antenna.amplitudes(self.paths.departure, pose)
        sent = np.bincount(self.paths.target, np.abs(gain) ** 2, len(self))
        return to_db(np.divide(sent, self._power, out=np.ones(len(self)), where=self._power > 0))


def amid_clutter(height_m: FloatArray) -> FloatArray:
    """Return the share of the clutter that reaches over a height: 1 in the street, 0 over trees."""
    return np.interp(height_m, CLUTTER_M, [1, 0])


def _roughened(paths: Paths, corridors: Corridors) -> Paths:
    bounces = (paths.kinds == Interaction.REFLECTION).sum(axis=1)
    bounces *= ~corridors.is_surveyed[paths.target]
    return replace(paths, gain=paths.gain * (1 - _ROUGHNESS**2) ** (bounces / 2))


def _heading(corridors: Corridors) -> FloatArray:
    """Return the way to each target, raised to the roofs between but not above the horizon."""
    source_m, target_m = corridors.ends_m.swapaxes(0, 1)
    ways_m = np.concatenate([target_m[:, None], corridors.tops_m], axis=1) - source_m[:, None]
    east_m, north_m, up_m = ways_m.T
    rises_deg = np.degrees(np.arctan2(up_m, np.hypot(east_m, north_m)))
    elevation_deg = np.fmax(rises_deg[0], np.fmax.reduce(rises_deg[1:]).clip(max=0))
    return direction(np.degrees(np.arctan2(north_m[0], east_m[0])), elevation_deg)
