"""A flat metal plate of the surface's size, by physical optics. Only its bracket can aim it."""

from functools import partial

import numpy as np
import scipy

from irslab.arrays import FloatArray
from irslab.planning.draws import ERROR_DEG, Draws
from irslab.planning.hops import Traced
from irslab.planning.options.mirror import Aperture, Pairs, reflected
from irslab.planning.planner import Planner
from irslab.planning.scoring import Relay
from irslab.planning.service import chance
from irslab.site.pose import Pose
from irslab.units import wrap_deg

_MOST_CELLS = 128
# The facings that are tried: so many steps to each side, of which the outer ones only smooth.
_STEPS, _OUTER_STEPS = 6, 2


def plate_gains(size_m: FloatArray, wavelength_m: float, pairs: Pairs, pose: Pose) -> FloatArray:
    """Return a plate's gain for each pair: (4πA/λ²)²·cos θ_in·cos θ_out in its beam, far away."""
    counts = np.ceil(2 * size_m / wavelength_m).clip(1, _MOST_CELLS)
    cell_m, own = size_m / counts, pairs.ways @ pose.axes.T
    across_m, up_m = (
        side * (np.arange(n) - (n - 1) / 2) for side, n in zip(cell_m, counts, strict=True)
    )
    rows, cols = Aperture(across_m, up_m, wavelength_m).factors(pairs, pose)
    # The sum samples each cell at its centre, and the sinc is the integral over the cell.
    within = np.sinc(cell_m / wavelength_m * own[..., 1:].sum(axis=1)).prod(axis=1)
    fields = 4 * np.pi * cell_m.prod() / wavelength_m**2 * within * rows.sum(1) * cols.sum(1)
    return np.abs(fields) ** 2 * own[..., 0].clip(0).prod(axis=1)


def plate_change(planner: Planner, traced: Traced, pose: Pose, draws: Draws) -> Relay:
    """Return what a plate adds."""
    gains = partial(plate_gains, planner.equipment.size_m, planner.equipment.wavelength_m)
    return reflected(planner, traced, pose, draws, gains)


def aim_plate(planner: Planner, traced: Traced, pose: Pose) -> Pose:
    """Return the facing near a first guess that gains most, given an installer's error."""
    equipment, need, mount = planner.equipment, traced.need, traced.mount
    pairs = Pairs.of(planner, traced.worlds[traced.best], pose)
    worth_m2 = need.worth_m2(planner.service)
    lack = planner.service.lack(need.power)[traced.sectors]
    beam_deg = np.degrees(equipment.wavelength_m / equipment.size_m.max())
    step_deg = float(np.clip(beam_deg / 6, 0.75 * ERROR_DEG, 4))
    steps_deg = step_deg * np.arange(-_STEPS, _STEPS + 1)
    # The beam turns twice as far as the plate, and what it cannot come near is left out.
    off_deg = np.degrees(np.abs(pairs.ways.sum(axis=1) @ pose.axes[1:].T).max(axis=1))
    near = (off_deg < 2 * (steps_deg[-1] + beam_deg)) & (worth_m2[pairs.point] > 0)
    if not near.any():
        return pose
    pairs = pairs.rows(near)

    def gained_m2(facing: Pose) -> float:
        gains = plate_gains(equipment.size_m, equipment.wavelength_m, pairs, facing)
        return float(worth_m2 @ chance((pairs.at_points(gains, len(need)) / lack).max(axis=0)))

    tried = [[gained_m2(pose.turned(turn, dip)) for dip in steps_deg] for turn in steps_deg]
    expected = scipy.ndimage.gaussian_filter(tried, ERROR_DEG / step_deg, mode="nearest")
    inner = np.abs(steps_deg) <= step_deg * (_STEPS - _OUTER_STEPS + 0.5)
    turns_deg = wrap_deg(pose.bearing_deg + steps_deg - mount.bearing_deg)
    turns = np.abs(turns_deg) <= mount.most_turn_deg + 0.1
    dips = np.abs(pose.tilt_deg + steps_deg - mount.tilt_deg) <= mount.most_tilt_deg + 0.1
    best = np.where(np.outer(turns & inner, dips & inner), expected, -1).argmax()
    return pose.turned(*steps_deg[list(divmod(best, len(steps_deg)))])
