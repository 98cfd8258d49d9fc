"""A network's levels fitted to the spots of a drive test, from the coarse to the fine.

First comes each sector's power and aim. One Gaussian process then takes what is left: the model's
few numbers, the antennas' true patterns, and the shadows. The masts' sectors share most of those.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from irslab.arrays import FloatArray
from irslab.network.calibration.aim import Aim, fit_aim
from irslab.network.calibration.ridge import Posterior, Terms, feature, joined, tents
from irslab.network.calibration.spots import Spots
from irslab.network.network import sector_gain_db
from irslab.network.sectors import Transmitter, masts_of
from irslab.network.street.links import Links, amid_clutter
from irslab.network.street.standards import free_space_loss_db
from irslab.seeds import generator
from irslab.units import wrap_deg

# Of one phone's level in one spot, about the level that the fit can know.
NOISE_DB = 4.5
# Neighbouring spots share some of that noise, so the fit counts each as this much less sure.
_FIT_NOISE_DB = 5.5
# The least doubt of a power, be it the whole network's or one sector's.
_POWER_DB = 4.0
# Sectors of one mast with bearings this near face the same way.
_SAME_DEG = 15.0


@dataclass(frozen=True, eq=False)
class Fit:
    """Sectors, and what some spots say of them.

    Attributes:
        sectors: As they were listed.
        aims: The corrections of those that were heard, by their place in the list.
        field: The errors that are left.
        doubt: Multiplies every standard deviation; held-out readings set it.
    """

    sectors: Sequence[Transmitter]
    aims: dict[int, Aim]
    field: Posterior | None = None
    doubt: float = 1.0

    @classmethod
    def of(cls, sectors: Sequence[Transmitter], spots: Spots, draws: int) -> Self:
        """Fit some spots. The variances are estimated from so many draws of the posterior."""
        rows, links = dict(list(spots.table.groupby("sector"))), spots.links
        fit = cls(sectors, {k: fit_aim(sectors[k], links[k], rows[k]) for k in rows})
        listed_dbm = [sectors[k].reference_dbm + fit._turned_db(k, links[k]) for k in rows]
        keys, values = zip(*(fit._terms(k, links[k]) for k in rows), strict=True)
        field = Posterior.fit(
            Terms(np.vstack(keys), np.vstack(values)),
            spots.table.rsrp_dbm.to_numpy() - np.concatenate(listed_dbm),
            spots.table.is_bound.to_numpy(),
            _FIT_NOISE_DB,
            generator(0, "posterior"),
            draws,
        )
        return replace(fit, field=field)

    def aim(self, sector: int) -> Aim:
        """Return a sector's corrections. One that was not heard is as far off as most are."""
        return self.aims.get(sector, Aim(self._usual_power_db))

    def aimed_db(self, sector: int, links: Links) -> FloatArray:
        """Return a sector's gain with its fitted power and aim, but no errors of the street."""
        return self.aim(sector).power_db + self._turned_db(sector, links)

    def gain_db(self, sector: int, links: Links) -> tuple[FloatArray, FloatArray]:
        """Return RSRP less the sector's listed reference power, and a reading's deviation."""
        assert self.field is not None
        error_db, variance = self.field.at(self._terms(sector, links))
        # What a phone met in the street says less and less of a point above it.
        low, power_db = amid_clutter(links.places_m[:, 2]), self.aim(sector).power_db
        sd_db = self.doubt * np.sqrt(variance + NOISE_DB**2)
        level_db = self._turned_db(sector, links) + power_db + low * (error_db - power_db)
        return level_db, low * sd_db + (1 - low) * links.sd_db

    def _turned_db(self, sector: int, links: Links) -> FloatArray:
        return sector_gain_db(self.sectors[sector].turned(*self.aim(sector)[1:]), links)

    def _terms(self, sector: int, links: Links) -> Terms:
        """Return the terms of the model's error on a sector's links, each with its prior in dB."""
        ones, aim = np.ones(len(links)), self.aim(sector)
        own, mast, facing = (np.full(len(links), each) for each in self._groups[sector])
        turned = self.sectors[sector].turned(*aim[1:])
        east_m, north_m, _ = links.places_m.T
        bearing_deg = np.degrees(np.arctan2(*links.heading.T[:2]))
        elevation_deg = np.degrees(np.arcsin(links.heading[:, 2]))
        off_deg = np.abs(wrap_deg(bearing_deg - turned.pose.bearing_deg)) * turned.is_aimed
        reach = np.log(links.distance_m / 150)
        ahead_dbi = turned.antenna.gain_towards(0, 0) if turned.antenna else 0
        pattern_db = links.antenna_db(turned.antenna, turned.pose) - ahead_dbi
        is_clear = links.rays_db + free_space_loss_db(links.distance_m, links.carrier_hz) > -4
        contrast_db = np.nan_to_num(links.rays_db - links.formula_db, neginf=0) * (links.trust < 1)
        # Lattices that are turned against each other do not line up in a map.
        across_m, along_m = (east_m + north_m) / np.sqrt(2), (east_m - north_m) / np.sqrt(2)
        return joined(
            [
                feature(0, ones * max(_POWER_DB, abs(self._usual_power_db))),
                feature(own, ones * max(_POWER_DB, abs(aim.power_db - self._usual_power_db))),
                # The model's numbers: the slope with distance, the rays' weight, the loss on open
                # lines, and how much of the antenna's pattern shows on a clear one.
                feature(0, 1.5 * reach),
                feature(0, 0.05 * contrast_db),
                feature(0, 2.5 * links.openness),
                feature(0, 0.2 * pattern_db * is_clear),
                # The true pattern of the mast's antennas, and what stands close in front of each.
                tents(mast, 3.0, elevation_deg / 10),
                tents(mast, 2.0, off_deg / 30 + 0.5, reach / 0.45 + 0.5),
                tents(facing, 4.0, bearing_deg / 30, turn=12),
                # Shadows, which are mostly the mast's and partly a sector's own.
                tents(mast, 4.0, east_m / 18, north_m / 18),
                tents(mast, 2.0, across_m / 55, along_m / 55),
                tents(facing, 2.5, east_m / 40 + 0.7, north_m / 40 + 0.7),
                tents(own, 2.0, east_m / 18 + 0.5, north_m / 18 + 0.5),
                tents(own, 2.5, east_m / 90 + 0.5, north_m / 90 + 0.5),
            ]
        )

    @cached_property
    def _usual_power_db(self) -> float:
        return float(np.median([each.power_db for each in self.aims.values()]))

    @cached_property
    def _groups(self) -> dict[int, tuple[int, int, int]]:
        """For each sector: itself, its mast's site, and the first one there that faces its way."""
        site = {sector: mast.site for mast in masts_of(self.sectors) for sector in mast.sectors}
        bearings_deg, groups = [each.pose.bearing_deg for each in self.sectors], {}
        for k, own_deg in enumerate(bearings_deg):
            beside = (other for other in range(site[k], k + 1) if site[other] == site[k])
            alike = (x for x in beside if abs(wrap_deg(bearings_deg[x] - own_deg)) <= _SAME_DEG)
            groups[k] = k, site[k], next(alike)
        return groups
