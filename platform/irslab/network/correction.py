"""The step from traced rays to the levels of the street, for a BS and both hops of a surface."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from irslab.arrays import FloatArray
from irslab.network.calibration.validation import Calibration
from irslab.network.sectors import sector_of
from irslab.network.street.corridors import Surroundings
from irslab.network.street.links import Links
from irslab.network.street.shipped import shipped_corridors
from irslab.radio.channel.model import ChannelModel
from irslab.site.mapped import MappedSite
from irslab.site.pose import Pose
from irslab.tracing.paths import Paths, PathSet


@dataclass(frozen=True, eq=False)
class Street:
    """Corrects a site's paths. Each link gains its path over the roofs, and is scaled as a whole.

    Nothing is changed without a site, as for imported paths, or if the model asks for "rays".
    """

    site: MappedSite | None
    carrier_hz: float
    model: ChannelModel
    calibration: Calibration | None = None

    def corrected(self, paths: PathSet) -> PathSet:
        """Return a path set with all of its links corrected."""
        irs_m, receivers_m = np.array(paths.irs.position_m), paths.receivers_m
        direct = paths.direct
        return replace(
            paths,
            incident=self.incident(paths.incident, paths.bs, irs_m[None]),
            reflected=self.between(paths.reflected, irs_m, receivers_m),
            direct=None if direct is None else self.direct(direct, paths.bs, receivers_m),
            others=tuple(map(self.corrected, paths.others)),
        )

    def direct(self, paths: Paths, bs: Pose, targets_m: FloatArray) -> Paths:
        """Correct the BS's links to receivers, with all that a drive test found there."""
        return self._from_bs(paths, bs, targets_m, in_the_street=True)

    def incident(self, paths: Paths, bs: Pose, targets_m: FloatArray) -> Paths:
        """Correct the BS's links to mounts. Of a drive test, only its power and aim hold there."""
        return self._from_bs(paths, bs, targets_m, in_the_street=False)

    def between(self, paths: Paths, source_m: ArrayLike, targets_m: FloatArray) -> Paths:
        """Correct the links between a surface and receivers, traced from either end."""
        links = self._links(paths, source_m, targets_m)
        return links.at_level(links.gain_db()) if links else paths

    def direct_sd_db(self, paths: PathSet) -> float:
        """Return the usual deviation of a reading about a traced direct link's corrected level."""
        ends_m = paths.bs.position_m, paths.receivers_m
        if paths.direct is None or not (links := self._links(paths.direct, *ends_m)):
            return np.nan
        if self.calibration is None:
            return float(np.median(links.sd_db))
        sector = sector_of(self.calibration.fit.sectors, paths.bs, self.carrier_hz)
        return float(np.median(self.calibration.fit.gain_db(sector, links)[1]))

    def _from_bs(self, paths: Paths, bs: Pose, targets_m: FloatArray, in_the_street: bool) -> Paths:
        if not (links := self._links(paths, bs.position_m, targets_m)):
            return paths
        antenna = self.model.bs_antenna
        if self.calibration is None:
            return links.at_level(links.gain_db(antenna, bs), antenna, bs)
        fit = self.calibration.fit
        sector = sector_of(fit.sectors, bs, self.carrier_hz)
        level_db = fit.gain_db(sector, links)[0] if in_the_street else fit.aimed_db(sector, links)
        return links.at_level(level_db, antenna, bs)

    def _links(self, paths: Paths, source_m: ArrayLike, targets_m: FloatArray) -> Links | None:
        if self.site is None or self.model.levels == "rays" or not len(targets_m):
            return None
        ends = np.asarray(source_m, float), targets_m, self.carrier_hz
        shipped = shipped_corridors(self.site, *ends)
        corridors = shipped or Surroundings.of(self.site).corridors(*ends)
        return Links.of(paths, corridors, self.carrier_hz)
