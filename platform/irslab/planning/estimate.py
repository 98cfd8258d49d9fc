"""A quick estimate of what one fixed pattern gives from each of thousands of mounts.

The surface takes in the BS's strongest path, with whatever else falls into that beam. It sends
out a mix of beams, one for each of a few points of the region, each of which stands for a patch.
"""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
import pandas as pd

from irslab.arrays import ComplexArray, FloatArray, IntArray
from irslab.design.objectives import EXPONENTS
from irslab.planning.equipment import Equipment
from irslab.radio.antennas.elements import cell_gain
from irslab.radio.channel.layout import size_wavelengths
from irslab.radio.hardware.faults import Hardware
from irslab.site.pose import Pose, facing_axes
from irslab.tracing.paths import Paths
from irslab.units import SPEED_OF_LIGHT_M_S, wrap_deg

_MOUNTS_AT_ONCE = 1024
_PATHS = 5
_MIXING_STEPS = 12
# A surface in its own coordinates: its front, right and up are x, y and z.
_OWN_AXES = Pose((0, 0, 0), 90)


@dataclass(frozen=True)
class Arrivals:
    """The few strongest paths of each mount, on the last axis, with zeros where there are none.

    Attributes:
        amplitude: Shape (..., paths).
        way: Unit vectors that point from the mount along the paths, shape (..., paths, 3).
        delay_s: Shape (..., paths).
    """

    amplitude: ComplexArray
    way: FloatArray
    delay_s: FloatArray

    @classmethod
    def none(cls, shape: tuple[int, ...]) -> Self:
        """Return slots without paths."""
        return cls(
            np.zeros((*shape, _PATHS), np.complex64),
            np.zeros((*shape, _PATHS, 3), np.float32),
            np.ones((*shape, _PATHS), np.float32),
        )

    @classmethod
    def at(cls, mounts: pd.DataFrame, paths: Paths) -> tuple[IntArray, Self]:
        """Return the targets whose front some paths reach, and the strongest paths of each.

        A path's target is a mount's row, or source × len(mounts) + row.
        """
        power = _facing_share(mounts, paths) * np.abs(paths.gain) ** 2
        order = np.lexsort((-power, paths.target))
        order = order[power[order] > 0]
        targets, first, slot = np.unique(
            paths.target[order], return_index=True, return_inverse=True
        )
        rank = np.arange(len(order)) - first[slot]
        found, kept = cls.none(targets.shape), rank < _PATHS
        strong = paths.rows(order[kept])
        found[slot[kept], rank[kept]] = cls(strong.gain, strong.arrival, strong.delay_s)
        return targets, found

    def __getitem__(self, index: Any) -> Self:
        return type(self)(*(getattr(self, each.name)[index] for each in fields(self)))

    def __setitem__(self, index: Any, other: Self) -> None:
        for each in fields(self):
            getattr(self, each.name)[index] = getattr(other, each.name)

    @property
    def strongest(self) -> FloatArray:
        """The power of the first path of each slot."""
        return np.abs(self.amplitude[..., 0]).astype(float) ** 2


def _facing_share(mounts: pd.DataFrame, paths: Paths) -> FloatArray:
    """Return the cosine at which each path meets its mount, if the bracket turns towards it."""
    mount, ways = paths.target % len(mounts), paths.arrival
    bearing_deg, most_deg = mounts[["bearing_deg", "most_turn_deg"]].to_numpy()[mount].T
    off_deg = np.abs(wrap_deg(np.degrees(np.arctan2(ways[:, 0], ways[:, 1])) - bearing_deg))
    level = np.hypot(ways[:, 0], ways[:, 1]) * np.cos(np.radians(np.maximum(off_deg - most_deg, 0)))
    # What comes from behind is of no use, unless the mount is on a pole and can turn to it.
    return np.where(off_deg < 90 + most_deg * (most_deg >= 180), np.maximum(level, 0.05), 0)


def estimate(
    equipment: Equipment,
    mounts: pd.DataFrame,
    feeds: Arrivals,
    serves: Arrivals,
    others: FloatArray,
    patch_m: float,
) -> pd.DataFrame:
    """Return each mount's best bearing_deg and tilt_deg, its mean gain, and its score.

    Args:
        equipment: The surface and the objective.
        mounts: A row for each.
        feeds: The paths from the BS, shape (mounts, paths).
        serves: Those from the region's points, shape (mounts, points, paths).
        others: The gain that each point has without this surface, shape (points,).
        patch_m: The side of the square that a point stands for.
    """
    bearing_deg, tilt_deg = _best_facing(mounts, feeds, serves)
    axes = facing_axes(bearing_deg, tilt_deg).astype(np.float32)
    gains, exponent = np.zeros(serves.amplitude.shape[:2]), EXPONENTS[equipment.designer.objective]
    for start in range(0, len(mounts), size := _MOUNTS_AT_ONCE * 16 // len(others)):
        some = slice(start, start + size)
        beams = _beam_gains(equipment, axes[some], feeds[some], serves[some], patch_m)
        gains[some] = _best_mix(beams, others + equipment.noise, exponent)
    found = {"bearing_deg": bearing_deg, "tilt_deg": tilt_deg, "gain": gains.mean(axis=1)}
    return pd.DataFrame(found | {"score": equipment.score((gains + others).T)}, mounts.index)


def _best_facing(
    mounts: pd.DataFrame, feeds: Arrivals, serves: Arrivals
) -> tuple[FloatArray, FloatArray]:
    """Return the facing nearest to halfway between the BS's path and the region's."""
    out = np.einsum("mk,mkx->mx", serves.strongest, serves.way[:, :, 0])
    east, north, up = (feeds.way[:, 0] + out / np.linalg.norm(out, axis=1, keepdims=True)).T
    names = ["bearing_deg", "tilt_deg", "most_turn_deg", "most_tilt_deg"]
    bearing, tilt, most_turn, most_tilt = mounts[names].to_numpy(float).T
    turn = wrap_deg(np.degrees(np.arctan2(east, north)) - bearing).clip(-most_turn, most_turn)
    nod = (-np.degrees(np.arctan2(up, np.hypot(east, north))) - tilt).clip(-most_tilt, most_tilt)
    return ((bearing + turn) % 360).round(1), (tilt + nod).round(1) + 0.0


def _beam_gains(
    equipment: Equipment, axes: FloatArray, feeds: Arrivals, serves: Arrivals, patch_m: float
) -> FloatArray:
    """Return the mean gain over each patch with a beam at each, shape (mounts, beams, patches)."""
    surface, carrier_hz = equipment.surface, equipment.carrier_hz
    size = size_wavelengths(surface, carrier_hz).astype(np.float32)
    fed, fed_sines = _on_the_surface(equipment, axes, feeds)
    sent, sines = _on_the_surface(equipment, axes, serves)
    aim = fed_sines[np.arange(len(fed)), np.abs(fed).argmax(axis=1)]
    taken = np.sinc(size * (fed_sines - aim[:, None])).prod(axis=-1)
    feed = np.einsum("mi,mij,mj->m", taken, _coherence(equipment, fed, feeds.delay_s), taken)

    # A wired block is a small mirror, and only the blocks steer.
    cell = surface.cell_wavelengths(carrier_hz)
    group, turned = np.array([surface.group_cols, surface.group_rows]), sines + aim[:, None, None]
    if group.max() > 1:
        cycles = (cell * turned + 0.5) % 1 - 0.5
        sent = sent * (np.sinc(group * cycles) / np.sinc(cycles)).prod(axis=-1)
    steering = (size**2 - (group * cell) ** 2 * (group > 1)).clip(0).astype(np.float32)
    # A Gaussian beam, averaged over the angle that a level patch takes up.
    seen = np.stack([np.sqrt(1 - sines[..., 0].clip(-1, 1) ** 2), serves.way[..., 2]], axis=-1)
    widening = (
        1 + steering * (patch_m * seen / (SPEED_OF_LIGHT_M_S * serves.delay_s[..., None])) ** 2
    )
    beams = np.take_along_axis(sines, np.abs(sent).argmax(axis=2)[..., None, None], axis=2)
    offsets = sines[:, None] - beams[:, :, None]
    exponents = np.einsum("mbkjx,mkjx->mbkj", offsets**2, steering / widening)
    shares = np.exp(-np.pi / 2 * exponents) / widening.prod(axis=-1)[:, None] ** 0.25
    shares = shares.swapaxes(1, 2).astype(float)
    served = np.vecdot(shares @ _coherence(equipment, sent, serves.delay_s), shares).swapaxes(1, 2)
    peak = surface.elements**2 * _rounding_efficiency(equipment.hardware)
    return peak * feed[:, None, None] * served.clip(0)


def _on_the_surface(
    equipment: Equipment, axes: FloatArray, arrivals: Arrivals
) -> tuple[ComplexArray, FloatArray]:
    """Return the amplitudes with a cell's pattern applied, and the sines to the right and up."""
    own = np.einsum("m...x,myx->m...y", arrivals.way, axes)
    amplitude = arrivals.amplitude.astype(complex)
    if equipment.model.element_pattern == "cosine":
        cell, live = equipment.surface.cell_wavelengths(equipment.carrier_hz), amplitude != 0
        amplitude[live] *= cell_gain(own[live].astype(float), _OWN_AXES, cell)
    return amplitude, own[..., 1:]


def _coherence(equipment: Equipment, amplitude: ComplexArray, delay_s: FloatArray) -> FloatArray:
    """Return the cross-powers (..., paths, paths) of paths, which only those in one tap have."""
    taps = np.rint((delay_s - delay_s.min(axis=-1, keepdims=True)) * equipment.radio.bandwidth_hz)
    crossed = (amplitude[..., :, None] * amplitude[..., None, :].conj()).real
    return crossed * (taps[..., :, None] == taps[..., None, :])


def _rounding_efficiency(hardware: Hardware) -> float:
    """Return the share of a beam's power that the surface's states keep."""
    wanted, alphabet = np.exp(2j * np.pi * (np.arange(360) + 0.5) / 360), hardware.alphabet
    reach = np.mean(alphabet.reflections[alphabet.nearest_states(wanted)] / wanted)
    return float(np.abs(reach * np.abs(hardware.element_gains).mean()) ** 2)


def _best_mix(beams: FloatArray, others: FloatArray, exponent: float) -> FloatArray:
    """Return the gains (mounts, patches) when the power is shared among the beams for the best."""
    if exponent == 1:
        return beams[np.arange(len(beams)), beams.sum(axis=2).argmax(axis=1)]
    weights = np.full(beams.shape[:2], 1 / beams.shape[1])
    for _ in range(_MIXING_STEPS):
        gains = np.einsum("mb,mbk->mk", weights, beams)
        totals = np.where(gains > 0, gains + others, np.inf)
        slopes = (totals.min(axis=1, keepdims=True).clip(max=1) / totals) ** (1 - exponent)
        pulls = np.einsum("mbk,mk->mb", beams, slopes) + 1e-300
        weights = weights * (pulls / pulls.max(axis=1, keepdims=True)) ** (1 / (1 - exponent))
        weights /= weights.sum(axis=1, keepdims=True)
    return np.einsum("mb,mbk->mk", weights, beams)
