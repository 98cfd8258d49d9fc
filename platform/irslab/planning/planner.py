"""What every stage of a search is given, and the traces that the stages have in common."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from irslab.arrays import FloatArray, IntArray, Records
from irslab.network.calibration.validation import Calibration
from irslab.network.network import Network, sector_gain_db
from irslab.network.sectors import Mast, Transmitter, share_a_band
from irslab.network.street.links import Links
from irslab.planning.candidates import Candidates
from irslab.planning.draws import HEIGHT_FACTORS, Draws
from irslab.planning.equipment import Equipment
from irslab.planning.scope import Scope
from irslab.planning.search import Search
from irslab.planning.service import Service
from irslab.planning.town import Town
from irslab.tracing.paths import Paths
from irslab.units import from_db

# The paths to keep for each pair of ends.
PATHS = 8
# In the open every pair has all its paths. No trace asks for more, and that bounds the memory.
PATHS_AT_ONCE = 600_000
_FEW_TARGETS = 5000
# A repeater can live on what comes over the roofs, so about this many mounts without a ray stay in.
_UNREACHED_MOUNTS = 2000


def batches(count: int, paths_each: int) -> list[IntArray]:
    """Split the numbers of `count` sources or targets into batches whose paths fit in one trace."""
    size = max(PATHS_AT_ONCE // max(paths_each, 1), 1)
    return np.array_split(np.arange(count), max(-(-count // size), 1))


@dataclass(frozen=True)
class Feeds(Records):
    """Paths from the masts to some mounts, a row for each.

    Attributes:
        mount: The one that it reaches.
        way: A unit vector from there, back along the path; shape (paths, 3).
        radius_m: Of its wavefront.
        power: The RSRP in mW that each sector sends along it, shape (paths, sectors).
        sd_db: The doubt of the link that it belongs to.
    """

    mount: IntArray
    way: FloatArray
    radius_m: FloatArray
    power: FloatArray
    sd_db: FloatArray


@dataclass(frozen=True, eq=False)
class Planner:
    """The question that a search answers, and its ray tracer.

    Attributes:
        town: The site.
        network: The sectors on it, and the tracer.
        calibration: What a drive test says of them.
        service: What counts as served.
        scope: Where that is asked.
        equipment: The surface, and its band.
        search: The settings, with their `threshold_db`.
        candidates: Where anything may be mounted.
    """

    town: Town
    network: Network
    calibration: Calibration | None
    service: Service
    scope: Scope
    equipment: Equipment
    search: Search
    candidates: Candidates

    @cached_property
    def sectors(self) -> list[Transmitter]:
        """As they really face, which a drive test may know better than the list."""
        if self.calibration is None:
            return self.network.sectors
        aim = self.calibration.fit.aim
        return [each.turned(*aim(k)[1:]) for k, each in enumerate(self.network.sectors)]

    @cached_property
    def donors(self) -> list[Mast]:
        """The masts in the band that the devices are built for."""
        band_hz = self.equipment.carrier_hz
        return [mast for mast in self.network.masts if share_a_band(mast.carrier_hz, band_hz)]

    @cached_property
    def by_heights(self) -> list[Network]:
        """The network with the guessed heights as they are and, if any, lower and higher."""
        tracing, buildings = self.network.tracing, self.town.buildings
        factors = HEIGHT_FACTORS[1:] if buildings and buildings.count("guessed") else ()
        sites = [tracing.site.moved(guess_factor=factor) for factor in factors]
        return [self.network, *(replace(self.network, tracing=tracing.on(each)) for each in sites)]

    def possible(self, heights: int, position_m: FloatArray) -> int:
        """Return an index into `by_heights`: 0 if these heights bury what is really there."""
        heights %= len(self.by_heights)
        surroundings = self.by_heights[heights].surroundings
        return 0 if heights and surroundings.is_indoors(position_m[None])[0] else heights

    def draws(self, task: str, installations: int, count: int) -> Draws:
        """Return the draws of a task."""
        return Draws(self.equipment.seed, task, installations, count, self.calibration is not None)

    def feeds(self, mast: Mast, mounts_m: FloatArray, heights: int = 0) -> Feeds:
        """Return the paths from a mast. Of a drive test, only its power and aim hold up there."""
        network = self.by_heights[self.possible(heights, mast.position_m)]
        # Few targets get large voxels, which fewer rays are enough to hit.
        rays = network.tracing.tracer.bs_rays // (1 if len(mounts_m) > _FEW_TARGETS else 4)
        traced = self.rays(network, mast.position_m[None], mounts_m, rays)
        reached = np.unique(traced.target)
        others = np.setdiff1d(np.arange(len(mounts_m)), reached)
        kept = np.r_[reached, others[:: 1 + len(others) // _UNREACHED_MOUNTS]]
        links = self.links(network, traced.to_targets(kept), mast.position_m, mounts_m[kept])
        paths, link = links.paths, links.paths.target
        power = np.zeros((len(paths), len(self.sectors)), np.float32)
        for number in mast.sectors:
            sector, sent = self.sectors[number], np.abs(paths.gain) ** 2
            if sector.antenna is not None:
                sent = sent * sector.antenna.amplitudes(paths.departure, sector.pose) ** 2
            more_db = self.calibration.fit.aim(number).power_db if self.calibration else 0
            level = from_db(sector.reference_dbm + more_db + sector_gain_db(sector, links))
            power[:, number] = level[link] * sent / np.bincount(link, sent)[link]
        return Feeds(kept[link], paths.arrival, paths.radius_m[:, 1], power, links.sd_db[link])

    def rays(
        self, network: Network, sources_m: FloatArray, targets_m: FloatArray, rays: int
    ) -> Paths:
        """Return the rays of each pair, as source × len(targets_m) + target."""
        tracing = network.tracing.on(network.tracing.site, self.equipment.carrier_hz)
        return tracing.fan(sources_m, targets_m, rays, PATHS)

    def links(
        self, network: Network, rays: Paths, source_m: FloatArray, targets_m: FloatArray
    ) -> Links:
        """Return the links of one source's rays, in the devices' band."""
        return network.links_of(rays, source_m, targets_m, self.equipment.carrier_hz)
