"""A user's own taps, checked and put into the form that `Channels` holds."""

from typing import Any

import numpy as np

from irslab.arguments import as_array, as_real_array
from irslab.arrays import ComplexArray, FloatArray, IntArray
from irslab.errors import SettingError
from irslab.radio.antennas.array import MAX_ANTENNAS, beams_from
from irslab.radio.channel.response import Response
from irslab.radio.channel.taps import Taps
from irslab.radio.hardware.surface import Surface, describe_size

_SHAPES = "(locations, taps, elements), or (locations, antennas, taps, elements)"
# Powers of such amplitudes, and their squares, stay well within what a float holds.
_AMPLITUDES = 1e-30, 1e6


def checked_taps(
    surface: Surface, taps: Any, direct_taps: Any, prefix: str = "", needs_a_path: bool = True
) -> ComplexArray:
    """Return H with any direct path as its last column, shape (locations, antennas, taps, n).

    `prefix` starts the arrays' names in a message.
    """
    name, count = f"{prefix}taps", surface.elements
    array = finite(name, taps)
    if array.ndim not in (3, 4) or not array.size:
        hint = " For one tap, add an axis of length 1." if array.ndim == 2 else ""
        raise SettingError(f"{name} has shape {array.shape}; give {_SHAPES}.{hint}")
    if array.shape[-1] not in (count, count + (direct_taps is None)):
        remedy = "Put the elements last" if count in array.shape else "Set irs.rows and irs.cols"
        raise SettingError(
            f"{name} has shape {array.shape}, but the {describe_size(surface)} surface has {count} "
            f"elements. {remedy}; the shape is {_SHAPES}."
        )
    if direct_taps is not None:
        direct = finite(f"{prefix}direct_taps", direct_taps)
        if direct.shape != array.shape[:-1]:
            raise SettingError(
                f"{prefix}direct_taps has shape {direct.shape}, but {name} of shape {array.shape} "
                f"need {array.shape[:-1]}. Give both the same delays, with zeros for no path."
            )
        array = np.concatenate([array, direct[..., None]], axis=-1)
    array = array if array.ndim == 4 else array[:, None]
    if array.shape[1] > MAX_ANTENNAS:
        raise SettingError(
            f"{name} has {array.shape[1]:,} antennas, over {MAX_ANTENNAS:,}. Give {_SHAPES}."
        )
    largest = np.abs(array).max()
    if needs_a_path and np.abs(array[..., :count]).max() < _AMPLITUDES[0]:
        raise SettingError(f"All of {name} are 0, or nearly. Give a path by way of the surface.")
    if largest > _AMPLITUDES[1]:
        raise SettingError(f"{name} reach {largest:g}. Give complex amplitude gains, up to 1e6.")
    return array


def checked_positions(positions_m: Any, locations: int) -> FloatArray:
    """Return a position for each location, which is NaN if none were given."""
    if positions_m is None:
        return np.full((locations, 3), np.nan)
    array = as_real_array("positions", positions_m).astype(float)
    if array.shape != (locations, 3):
        raise SettingError(
            f"The positions have shape {array.shape}, but the taps have {locations} locations. "
            f"Give east, north and height for each, with shape ({locations}, 3), or leave them out."
        )
    return array if np.isnan(array).all() else finite("positions", array).real


def in_beams(
    taps: ComplexArray,
    elements: int,
    beam: str,
    held: ComplexArray | None = None,
    index: IntArray | None = None,
) -> tuple[ComplexArray, tuple[Response, ...]]:
    """Return the BS's beams, and the responses under them.

    Args:
        taps: Shape (locations, nodes, antennas, taps, n).
        elements: The columns that are not a direct path.
        beam: As in `AntennaArray`.
        held: The beam that the BS holds; by default the one that sends the most by the surface.
        index: The number of each location's taps, if they do not count up from 0.
    """
    rows = (each[0, ..., :elements].reshape(taps.shape[2], -1) for each in taps)
    powers, vectors = np.linalg.eigh(sum(each @ each.conj().T for each in rows) + 0j)
    held = vectors[:, -1].conj() if held is None else held
    weights, lighting = held[None], 1
    if beam == "user":
        weights, lighting = beams_from(held, vectors * np.sqrt(powers.clip(0)))

    def part(dense: ComplexArray, numbers: IntArray, beams: ComplexArray) -> Taps:
        used = dense.any(axis=(0, 1, 3))
        values = np.tensordot(beams, dense[:, :, used], (1, 1)).swapaxes(0, 1)
        return Taps(numbers[used], np.ascontiguousarray(values))

    responses = []
    for location, dense in enumerate(taps):
        numbers = np.arange(dense.shape[2]) if index is None else index[location]
        direct = (
            part(dense[:1, ..., elements:], numbers, weights) if dense.shape[3] > elements else None
        )
        responses.append(
            Response.of(part(dense[..., :elements], numbers, weights[:lighting]), direct)
        )
    return weights, tuple(responses)


def finite(name: str, value: Any) -> ComplexArray:
    """Return complex numbers, or name the first that is not finite."""
    array = as_array(name, value)
    if not (is_finite := np.isfinite(array)).all():
        place = tuple(map(int, np.unravel_index(is_finite.argmin(), array.shape)))
        raise SettingError(
            f"{name} holds NaN or infinity, first at the index {place}, counted from 0. Give "
            "finite numbers; a tap without a path is 0."
        )
    return array.astype(complex, copy=False)
