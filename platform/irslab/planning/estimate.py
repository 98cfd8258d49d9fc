"""A quick estimate of what each device gains from each of thousands of mounts.

A mount takes in its strongest path, with whatever else falls into that beam, and sees a few sample
points, each of which stands for a patch. Beams are Gaussian, and are blurred by the patch and by
the installer's error. A surface mixes beams, a plate has one, and a steered surface has them all.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from irslab.arrays import FloatArray, IntArray, Records
from irslab.planning.draws import ERROR_DEG
from irslab.planning.equipment import Equipment
from irslab.planning.options.repeater import Amplifier
from irslab.planning.service import chance
from irslab.site.pose import Pose, facing_axes
from irslab.units import from_db, wrap_deg

WAY_COLUMNS = ["from_east", "from_north", "from_up"]
# A mount's beams are mixed from so many of its sights.
_BEAMS, _MIXING_STEPS = 24, 8
_MOUNTS_AT_ONCE = 2048
# An aperture in its own coordinates: its front, right and up are x, y and z.
_OWN_AXES = Pose((0, 0, 0), 90)
# The equivalent width, in sines, over which an error of the facing sweeps a reflected beam.
_SWEPT = np.sqrt(2 * np.pi) * 2 * np.radians(ERROR_DEG)
_SIDE_LOBES = 0.3


@dataclass(frozen=True)
class Sights(Records):
    """Pairs of a mount and a sample point that paths join, sorted by the mount.

    Attributes:
        mount: Its row in a table of fed mounts.
        way: A unit vector from there along the strongest path, shape (pairs, 3).
        distance_m: That path's length.
        beam: The hop's gain within a beam along it.
        gain: The hop's gain by all paths.
        worth_m2: What serving the point's patch would gain.
        patch_m2: The ground of that patch.
        lack: The power in mW that the mount's sector must add there.
    """

    mount: IntArray
    way: FloatArray
    distance_m: FloatArray
    beam: FloatArray
    gain: FloatArray
    worth_m2: FloatArray
    patch_m2: FloatArray
    lack: FloatArray

    def total(self, values: FloatArray, mounts: int) -> FloatArray:
        """Return the sum of some values for each mount."""
        return np.bincount(self.mount, values, mounts).astype(float)

    def mean_way(self, weights: FloatArray, mounts: int) -> FloatArray:
        """Return each mount's weighted mean of the ways, as a unit vector."""
        ways = np.column_stack([self.total(weights * each, mounts) for each in self.way.T])
        return ways / np.linalg.norm(ways, axis=1, keepdims=True).clip(1e-300)


def strongest_beams(
    equipment: Equipment, mounts: pd.DataFrame, link: IntArray, way: FloatArray, power: FloatArray
) -> tuple[IntArray, IntArray, FloatArray]:
    """Return the links that have paths, the best path of each, and each path's share in its beam.

    A path's link is a mount's row, or any multiple of the mounts' number more.
    """
    bearing_deg = mounts.bearing_deg.to_numpy(float)[link % len(mounts)]
    most_deg = mounts.most_turn_deg.to_numpy(float)[link % len(mounts)]
    off_deg = np.abs(wrap_deg(np.degrees(np.arctan2(way[:, 0], way[:, 1])) - bearing_deg))
    level = np.hypot(way[:, 0], way[:, 1]) * np.cos(np.radians((off_deg - most_deg).clip(0)))
    order = np.lexsort((-power * level.clip(1e-3), link))
    links, first = np.unique(link[order], return_index=True)
    offsets = way - way[order[first]][np.searchsorted(links, link)]
    width = np.hypot(equipment.wavelength_m / equipment.size_m.mean(), _SWEPT)
    return links, order[first], np.exp(-np.pi * np.vecdot(offsets, offsets) / width**2)


def estimate_surfaces(
    equipment: Equipment, fed: pd.DataFrame, sights: Sights
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Return the estimates of a plate, a surface and a steered one.

    Each has a row for each fed mount, with the gained_m2, and the aim_deg and dip_deg that give it.
    The surface's also has the mean power_mw that its pattern gives the points in sight.
    """
    count, feed = len(fed), fed[WAY_COLUMNS].to_numpy(float)
    # Through one isotropic cell, over the lack.
    ratios = fed.beam_mw.to_numpy()[sights.mount] * sights.beam / sights.lack
    peak = equipment.beam_efficiency * equipment.surface.elements**2
    out = sights.mean_way(sights.worth_m2 * chance(peak * ratios), count)
    aim_deg, dip_deg = _nearest_facing(fed, (feed + out)[:, None])
    axes = facing_axes(aim_deg[:, 0], dip_deg[:, 0])
    ways = feed[sights.mount], sights.way
    own = np.stack([np.einsum("pyx,px->py", axes[sights.mount], each) for each in ways], axis=1)
    steered = peak * ratios * _cell_gains(equipment, own)
    promise = sights.worth_m2 * chance(steered)

    total_m2 = sights.total(promise, count)
    facing = {"aim_deg": aim_deg[:, 0], "dip_deg": dip_deg[:, 0]}
    plate, surface = np.zeros((count, 3)), np.zeros((count, 2))
    live = np.flatnonzero(total_m2)
    shares = np.cumsum(promise / total_m2[sights.mount].clip(1e-300))
    for start in range(0, len(live), _MOUNTS_AT_ONCE):
        some = live[start : start + _MOUNTS_AT_ONCE]
        # Sights are picked by their promise, and each pick stands for an equal part of that.
        quantiles = start + np.arange(len(some))[:, None] + (np.arange(_BEAMS) + 0.5) / _BEAMS
        picks = np.searchsorted(shares, quantiles)
        seen, scale = sights.rows(picks), total_m2[some, None] / _BEAMS / promise[picks]
        worth_m2, patch_m = scale * seen.worth_m2, np.sqrt(scale.clip(1) * seen.patch_m2)
        seen_as = np.stack([np.sqrt(1 - own[picks, 1, 1].clip(-1, 1) ** 2), seen.way[..., 2]], -1)
        blur = (patch_m / seen.distance_m)[..., None] ** 2 * seen_as**2 + _SWEPT**2
        mixed = _mixed(equipment, own[picks, 1, 1:], blur, steered[picks], worth_m2)
        mean_mw = np.average(mixed * seen.lack, axis=1, weights=worth_m2)
        surface[some] = np.column_stack([np.vecdot(worth_m2, chance(mixed)), mean_mw])
        plate[some] = _plate(equipment, fed.iloc[some], seen, blur, ratios[picks], worth_m2)
    return (
        pd.DataFrame(plate, fed.index, ["gained_m2", "aim_deg", "dip_deg"]),
        pd.DataFrame(surface, fed.index, ["gained_m2", "power_mw"]).assign(**facing),
        pd.DataFrame({"gained_m2": total_m2, **facing}, fed.index),
    )


def estimate_repeater(amplifier: Amplifier, fed: pd.DataFrame, sights: Sights) -> pd.DataFrame:
    """Return the same of a repeater, whose service antenna faces where most is to be won."""
    ratios = fed.sent_mw.to_numpy()[sights.mount] * sights.gain / sights.lack
    east, north, _ = sights.mean_way(sights.worth_m2 * chance(ratios), len(fed)).T
    aim_deg = np.where(np.hypot(east, north), np.degrees(np.arctan2(east, north)), fed.bearing_deg)
    off_deg = np.degrees(np.arctan2(*sights.way.T[:2])) - aim_deg[sights.mount]
    ratios = ratios * from_db(amplifier.service.gain_towards(off_deg, 0))
    gained_m2 = sights.total(sights.worth_m2 * chance(ratios), len(fed))
    return pd.DataFrame(
        {"gained_m2": gained_m2, "aim_deg": aim_deg % 360, "dip_deg": 0.0}, fed.index
    )


def _nearest_facing(mounts: pd.DataFrame, normals: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the bearings and tilts that the brackets allow, nearest to normals (mounts, n, 3)."""
    east, north, up = np.moveaxis(normals, -1, 0)
    names = ["bearing_deg", "tilt_deg", "most_turn_deg", "most_tilt_deg"]
    bearing, tilt, most_turn, most_tilt = mounts[names].to_numpy(float).T[..., None]
    turn = wrap_deg(np.degrees(np.arctan2(east, north)) - bearing).clip(-most_turn, most_turn)
    dip = (-np.degrees(np.arctan2(up, np.hypot(east, north))) - tilt).clip(-most_tilt, most_tilt)
    return (bearing + turn) % 360, tilt + dip


def _cell_gains(equipment: Equipment, own: FloatArray) -> FloatArray:
    """Return a cell's gain for ways in and out (pairs, 2, 3) in its own axes, wiring included."""
    surface, gains = equipment.surface, equipment.cell_gains(own, _OWN_AXES)
    cell = surface.cell_wavelengths(equipment.carrier_hz)
    # A wired block is a small mirror, which the installer's error sweeps about.
    group = np.array([surface.group_cols, surface.group_rows])
    cycles = (cell * own[..., 1:].sum(axis=1) + 0.5) % 1 - 0.5
    return gains * ((np.sinc(group * cycles) / np.sinc(cycles)) ** 2).prod(axis=1)


def _mixed(
    equipment: Equipment,
    sines: FloatArray,
    blur: FloatArray,
    steered: FloatArray,
    worth_m2: FloatArray,
) -> FloatArray:
    """Return the power over the lack, (mounts, sights), when it is best shared among the beams."""
    beam = equipment.wavelength_m / equipment.size_m
    widths = np.sqrt(beam**2 + blur).astype(np.float32)
    offsets = (sines[:, :, None] - sines[:, None]).astype(np.float32) / widths[:, None]
    peaks = steered * (beam / widths).prod(axis=-1)
    ratios = peaks[:, None] * np.exp(-np.pi * (offsets[..., 0] ** 2 + offsets[..., 1] ** 2))
    shares = np.full(steered.shape, 1 / steered.shape[1])[:, None]
    for _ in range(_MIXING_STEPS):
        slopes = worth_m2 / (1 + (shares @ ratios)[:, 0]) ** 2
        pulls = (ratios @ slopes[..., None]).swapaxes(1, 2)
        shares = shares * pulls / pulls.max(axis=2, keepdims=True)
        shares /= shares.sum(axis=2, keepdims=True)
    return (shares @ ratios)[:, 0]


def _plate(
    equipment: Equipment,
    fed: pd.DataFrame,
    seen: Sights,
    blur: FloatArray,
    ratios: FloatArray,
    worth_m2: FloatArray,
) -> FloatArray:
    """Return each mount's gain, bearing and tilt, with the plate aimed at its best sight."""
    feed = fed[WAY_COLUMNS].to_numpy(float)[:, None]
    size = equipment.size_m / equipment.wavelength_m
    aim_deg, dip_deg = _nearest_facing(fed, feed + seen.way)
    axes = facing_axes(aim_deg, dip_deg).astype(np.float32)
    into = np.vecdot(axes, feed[:, :, None])[:, :, None].astype(np.float32)
    out = (axes @ seen.way.swapaxes(1, 2)[:, None].astype(np.float32)).swapaxes(2, 3)
    # Close by, the beam is as wide as the plate itself.
    bends = 1 / fed.fed_m.to_numpy()[:, None] + 1 / seen.distance_m
    beam = np.hypot(1 / size, equipment.size_m * bends[..., None])
    widths = np.sqrt(beam**2 + blur)
    peaks = ratios * (4 * np.pi * size.prod()) ** 2 / (size * beam).prod(axis=-1)
    peaks = peaks[:, None] * into[..., 0].clip(0) * out[..., 0].clip(0)
    across, up = np.moveaxis((into + out)[..., 1:] / widths[:, None].astype(np.float32), -1, 0) ** 2
    lobes = _SIDE_LOBES / (1 + 2 * np.pi**2 * across) / (1 + 2 * np.pi**2 * up)
    sharpness = (beam / widths).prod(axis=-1)[:, None]
    hits = sharpness * np.maximum(np.exp(-np.pi * (across + up)), lobes)
    # A beam that is narrower than its blur serves only where it falls: ∫ chance = ln(1 + x).
    blurred = chance(hits * peaks)
    chances = sharpness * blurred + (1 - sharpness) * np.minimum(blurred, hits * np.log1p(peaks))
    found = np.stack([np.vecdot(chances, worth_m2[:, None]), aim_deg, dip_deg], axis=-1)
    return found[np.arange(len(found)), found[..., 0].argmax(axis=1)]
