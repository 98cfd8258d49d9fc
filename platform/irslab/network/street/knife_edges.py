"""Diffraction over a row of roofs or hills, by the knife edges of ITU-R P.526.

The edge with the largest Fresnel parameter ν is the main one. On each side of it, the largest ν
on the way to its top is a secondary edge (Deygout). Each secondary edge adds its own loss, less the
standard's correction T_c for how near it stands to the main one (Section 4.3).
"""

from typing import NamedTuple

import numpy as np

from irslab.arrays import FloatArray, IntArray

# Under this ν an edge costs nothing.
_CLEAR = -0.78
# Walls that stand back to back are one edge.
_SAME_EDGE_M = 0.1


class Profiles(NamedTuple):
    """Side views of links. The source is at the distance 0 and the height 0.

    Attributes:
        ends_m: Each target's distance and height, shape (links, 2).
        link: The link of each edge.
        edges_m: Each edge's distance and height, shape (edges, 2).
    """

    ends_m: FloatArray
    link: IntArray
    edges_m: FloatArray


def knife_edge_loss_db(nu: FloatArray) -> FloatArray:
    """Return J(ν), the loss behind one edge (equation 31)."""
    loss_db = 6.9 + 20 * np.arcsinh(np.maximum(nu, _CLEAR) - 0.1) / np.log(10)
    return np.where(nu > _CLEAR, loss_db, 0)


def over_edges(profiles: Profiles, wavelength_m: float) -> tuple[FloatArray, FloatArray]:
    """Return each link's loss over free space in dB, and the tops that its path bends at.

    The tops are distances and heights, shape (links, 3, 2), and NaN where there is no bend.
    """
    ends_m, link, edges_m = profiles
    links, origin_m = len(ends_m), np.zeros_like(ends_m)

    def largest(among: IntArray, start_m: FloatArray, end_m: FloatArray) -> tuple[FloatArray, ...]:
        """Return each link's largest ν between two of its points, and the top that has it."""
        own = link[among]
        nu = _fresnel(edges_m[among], start_m[own], end_m[own], wavelength_m)
        most, tops_m = np.full(links, -np.inf), np.full((links, 2), np.nan)
        np.maximum.at(most, own, nu)
        tops_m[own[nu == most[own]]] = edges_m[among[nu == most[own]]]
        return most, tops_m

    main, main_m = largest(np.arange(len(link)), origin_m, ends_m)
    loss_db, tops_m = knife_edge_loss_db(main), np.full((links, 3, 2), np.nan)
    tops_m[main >= 0, 1] = main_m[main >= 0]
    past_m = edges_m[:, 0] - tops_m[link, 1, 0]
    for side, start_m, end_m in ((-1, origin_m, main_m), (1, main_m, ends_m)):
        nu, top_m = largest(np.flatnonzero(side * past_m > _SAME_EDGE_M), start_m, end_m)
        has = np.flatnonzero(nu > _CLEAR)
        alone = _fresnel(top_m[has], origin_m[has], ends_m[has], wavelength_m)
        first_m, second_m = np.sort([main_m[has, 0], top_m[has, 0]], axis=0)
        spacing_db = _spacing_correction_db(main[has], alone, first_m, second_m, ends_m[has, 0])
        loss_db[has] += np.maximum(knife_edge_loss_db(nu[has]) - spacing_db, 0)
        tops_m[nu > 0, 1 + side] = top_m[nu > 0]
    return loss_db, tops_m


def _fresnel(
    top_m: FloatArray, start_m: FloatArray, end_m: FloatArray, wavelength_m: float
) -> FloatArray:
    """Return ν from the detour Δ over a top: ±2·√(Δ/λ).

    For small angles that is the standard's h·√(2/λ·(1/d₁ + 1/d₂)). Unlike that, it stays finite
    at the foot of a wall.
    """
    before, after = (top_m - start_m).T, (end_m - top_m).T
    detour_m = np.hypot(*before) + np.hypot(*after) - np.hypot(*(before + after))
    is_above = before[1] * after[0] >= before[0] * after[1]
    return np.where(is_above, 2, -2) * np.sqrt(detour_m.clip(0) / wavelength_m)


def _spacing_correction_db(
    main: FloatArray,
    secondary: FloatArray,
    first_m: FloatArray,
    second_m: FloatArray,
    length_m: FloatArray,
) -> FloatArray:
    """Return T_c from two edges' own ν on the whole path, and their distances from its start."""
    alpha = np.arctan(np.sqrt((second_m - first_m) * length_m / (first_m * (length_m - second_m))))
    likeness = (secondary.clip(0) / np.maximum(main, 1e-9)).clip(max=1) ** (2 * main)
    return (12 - 20 * np.log10(2 / (1 - alpha / np.pi))) * likeness
