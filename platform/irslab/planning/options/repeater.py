"""A repeater: it amplifies all that its donor antenna hears in the band, and its own noise.

gain = min(gain_db, max_dbm − all the power that comes in)
RSRP = RSRP at the mount + donor antenna + gain + service antenna + the hop to the point
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from irslab.arrays import FloatArray, IntArray
from irslab.network.sectors import THERMAL_DBM_HZ, Transmitter
from irslab.planning.draws import WORLDS, Draws
from irslab.planning.hops import Traced
from irslab.planning.planner import Planner
from irslab.planning.scoring import Relay, gained_m2
from irslab.planning.search import Repeater
from irslab.radio.antennas.patterns import Sector
from irslab.site.pose import Pose, bearing_deg
from irslab.units import from_db, to_db, wrap_deg

# On a wall, the service antenna turns this far from straight ahead.
_MOST_TURN_DEG = 80.0
_TURNS_DEG = np.array([0, -15, 15, -30, 30, -50, 50, -80, 80, -115, 115, -155, 155])
_DIPS_DEG = (0, 10, 25)


@dataclass(frozen=True)
class Amplifier:
    """A repeater's settings, with what follows from them."""

    settings: Repeater

    @cached_property
    def donor(self) -> Sector:
        """The antenna that faces the mast."""
        return _antenna(self.settings.donor_dbi)

    @cached_property
    def service(self) -> Sector:
        """The antenna that faces the street."""
        return _antenna(self.settings.service_dbi)

    def noise(self, sector: Transmitter) -> float:
        """Return its noise at its input, in mW in one of a sector's resource elements."""
        density = from_db(THERMAL_DBM_HZ + self.settings.noise_figure_db)
        return float(density * sector.bandwidth_hz / sector.subcarriers)

    def gain(self, heard: FloatArray, sectors: Sequence[Transmitter]) -> FloatArray:
        """Return its gain when it hears an RSRP in mW, (..., sectors), of sectors at full load."""
        total = heard @ [each.subcarriers for each in sectors]
        total = total + self.noise(sectors[0]) * sectors[0].subcarriers
        return np.minimum(from_db(self.settings.gain_db), from_db(self.settings.max_dbm) / total)


def donor_pose(traced: Traced) -> Pose:
    """Return the donor antenna's facing: along the strongest path of the strongest sector."""
    feed = traced.worlds[traced.best].feed
    east, north, up = feed.way[feed.power[:, 0].argmax()]
    return Pose((0, 0, 0), bearing_deg(east, north), -np.degrees(np.arcsin(up)))


def heard(planner: Planner, traced: Traced, draws: Draws) -> FloatArray:
    """Return each sector's RSRP behind the donor antenna, shape (installations, sectors)."""
    antenna, pose = Amplifier(planner.search.repeater).donor, donor_pose(traced)
    feeds = (traced.worlds[world].feed for world in draws.worlds)
    return np.array(
        [
            antenna.amplitudes(feed.way, pose.turned(*turn_deg)) ** 2 @ feed.power
            for feed, turn_deg in zip(feeds, draws.turns_deg, strict=True)
        ]
    )


def repeater_change(planner: Planner, traced: Traced, pose: Pose, draws: Draws) -> Relay:
    """Return what a repeater adds when its service antenna has a pose."""
    return _by_pose(planner, traced, draws)(pose)


def _by_pose(planner: Planner, traced: Traced, draws: Draws) -> Callable[[Pose], Relay]:
    """Return `repeater_change` as a function of the pose, which leaves its input alone."""
    amplifier, sectors = Amplifier(planner.search.repeater), _sectors(planner, traced.sectors)
    inputs, (errors, sd_db) = heard(planner, traced, draws), traced.errors(planner, draws)
    gains = amplifier.gain(inputs, sectors)
    # A stronger input than was planned meets the limit on the power, and a weaker one eases it.
    planned = inputs[draws.installation]
    backed_off = amplifier.gain(planned * errors.T, sectors) / gains[draws.installation]
    first, signal = traced.sectors[0], np.where(planned[:, 0], planned[:, 0], np.inf)
    in_band = planner.service.overlaps[:, first] + (np.arange(len(planner.sectors)) == first)
    noise = np.outer(in_band, amplifier.noise(sectors[0]) * backed_off / signal).astype(np.float32)
    drive = (errors * backed_off).astype(np.float32)

    def change(pose: Pose) -> Relay:
        hops_db = [
            traced.worlds[world].links.gain_db(amplifier.service, pose.turned(*turn_deg))
            for world, turn_deg in zip(draws.worlds, draws.turns_deg, strict=True)
        ]
        added = (gains[:, None] * inputs)[..., None] * from_db(hops_db)[:, None]
        return Relay(traced.sectors, added.astype(np.float32), drive, sd_db, noise)

    return change


def planned_gain_db(planner: Planner, traced: Traced) -> float:
    """Return the amplifier's gain if the levels are as predicted."""
    inputs = heard(planner, traced, planner.draws("aim", len(WORLDS), 2 * len(WORLDS)))[traced.best]
    gain = Amplifier(planner.search.repeater).gain(inputs, _sectors(planner, traced.sectors))
    return float(to_db(gain))


def aim_repeater(planner: Planner, traced: Traced, pose: Pose) -> Pose:
    """Return the best facing of the service antenna near a first guess, its harm counted."""
    draws, mount = planner.draws("aim", len(WORLDS), 8 * len(WORLDS)), traced.mount
    change = _by_pose(planner, traced, draws)

    def best_of(poses: list[Pose]) -> Pose:
        changes = [change(each) for each in poses]
        gains_m2, _ = gained_m2(planner.service, traced.need, draws, changes)
        lifts_m2 = [traced.need.lift_m2(planner.service, x.sectors, x.added).sum() for x in changes]
        return poses[np.lexsort((lifts_m2, gains_m2.mean(axis=1).round(1)))[-1]]

    most_deg = max(mount.most_turn_deg, _MOST_TURN_DEG)
    turns_deg = wrap_deg(pose.bearing_deg - mount.bearing_deg + _TURNS_DEG)
    bearings_deg = dict.fromkeys(mount.bearing_deg + turns_deg.clip(-most_deg, most_deg))
    pose = best_of([Pose(pose.position_m, each, _DIPS_DEG[1]) for each in bearings_deg])
    return best_of([pose, *(replace(pose, tilt_deg=dip) for dip in _DIPS_DEG[::2])])


def _sectors(planner: Planner, numbers: IntArray) -> list[Transmitter]:
    return [planner.sectors[number] for number in numbers]


def _antenna(gain_dbi: float) -> Sector:
    """Return a square beam of the width that gives a gain, as TR 38.901's 65° gives 8 dBi."""
    width_deg = Sector.horizontal_deg * 10 ** ((Sector.gain_dbi - gain_dbi) / 20)
    return Sector(gain_dbi, width_deg, width_deg)
