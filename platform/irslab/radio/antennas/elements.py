"""The pattern of one cell of the surface."""

import numpy as np

from irslab.arrays import FloatArray
from irslab.site.pose import Pose

# Grating lobes are counted one by one up to this order. Those beyond hold under 3% of the power.
_ORDERS = 8


def cell_gain(directions: FloatArray, pose: Pose, cell_wavelengths: FloatArray) -> FloatArray:
    """Return a cell's amplitude gain towards unit vectors (paths, 3); nothing from behind.

    In power it is that of the cell's aperture, 4πA·cos θ/λ², times the share of it that this
    direction keeps. The share is 1 up to half-wave spacing.

    Args:
        directions: They point away from the surface.
        pose: The surface's facing.
        cell_wavelengths: The cell's width and height.
    """
    power = 4 * np.pi * cell_wavelengths.prod() * np.maximum(directions @ pose.axes[0], 0)
    if cell_wavelengths.max() > 0.5:
        power = power * _lobe_share(directions @ pose.axes[1:].T, cell_wavelengths)
    return np.sqrt(power)


def _lobe_share(sines: FloatArray, cell_wavelengths: FloatArray) -> FloatArray:
    """Return the share of a beam's power that goes its own way, and not into its grating lobes.

    Phases that steer to the direction sines u also steer to every u + m/d that is a real
    direction. Those share the power as a uniformly lit cell radiates it, by sinc²(d·u)·cos θ. The
    shares add up to 1, so no pattern reflects more than the surface intercepts.
    """

    def radiated(cycles: FloatArray) -> tuple[FloatArray, FloatArray]:
        cosine = np.sqrt(np.maximum(1 - np.sum((cycles / cell_wavelengths) ** 2, axis=-1), 0))
        aperture = np.prod(np.sinc(cycles) ** 2, axis=-1)
        return aperture * cosine, aperture

    cycles = sines * cell_wavelengths
    highest = min(int(cell_wavelengths.max()) + 1, _ORDERS)
    orders = np.arange(-highest, highest + 1)
    central, total, counted = cycles - np.rint(cycles), 0.0, 0.0
    for across in orders:
        lobes = central[:, None] + np.column_stack([np.full(len(orders), across), orders])
        power, aperture = radiated(lobes)
        total, counted = total + power.sum(axis=1), counted + aperture.sum(axis=1)
    if cell_wavelengths.max() > highest:
        # sinc² sums to 1 over all orders, which bounds the lobes that were not counted.
        total += 1 - counted
    return radiated(cycles)[0] / np.maximum(total, 1e-300)
