"""A deployment's channels, and their hops, as the variables of a file."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from irslab.arguments import FileName, check, checked
from irslab.arrays import ComplexArray, IntArray
from irslab.errors import SettingError
from irslab.exchange.arrays_file import MAX_BYTES, write_arrays
from irslab.exchange.channel_reader import EVALUATION, FORMAT_VERSION
from irslab.radio.channel.cascade import Link, convolve_hops
from irslab.radio.channel.channels import Channels
from irslab.radio.channel.response import Response
from irslab.radio.channel.taps import Taps, side_by_side
from irslab.runner import Runner
from irslab.study.deployment import Deployment, as_deployment

logger = logging.getLogger(__name__)

_MAX_EVALUATION_BYTES = 2**27


@checked
def write_channels(path: FileName, deployment: Deployment) -> None:
    """Write the taps of a deployment's first grid, their hops, and those of its evaluation points.

    The file's name ends in .npz or .mat. `read_channels` reads it back to the same results.
    """
    write_arrays(check("path", path, FileName), channel_arrays(deployment, Runner()))


def channel_arrays(deployment: Deployment, runner: Runner) -> dict[str, Any]:
    """Return the variables that docs/files.md lists."""
    grid, surface = as_deployment(deployment, trained=True).grids[0], deployment.surface
    training, hops = deployment.training[grid], {}
    if deployment.has_paths:
        paths = deployment.modelled(deployment.paths.training[grid])
        link = paths, surface, deployment.radio, deployment.model.with_array(beam="user")
        training, hops = convolve_hops(*link), _hops(Link.of(*link))
    if (size := _bytes(training, is_dense=True)) > MAX_BYTES // 2:
        raise SettingError(
            f"The taps would take {size / 2**30:,.1f} GiB, over the 1 GiB that are written. Use a "
            "smaller grid, fewer elements or antennas, or a narrower band."
        )
    # The writers make copies.
    runner.require_memory(4 * size)
    arrays: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        **{name: getattr(surface, name) for name in ("rows", "cols", "panels")},
        **_set_of(training, "", is_dense=True),
        **hops,
    }
    if band := training.band:
        arrays |= {"carrier_hz": band.carrier_hz, "bandwidth_hz": band.bandwidth_hz}
    if len(training.beams) > 1:
        arrays["beam"] = training.beams[0]
    evaluation = deployment.evaluation.get(grid)
    if evaluation is None or deployment.is_scored_where_measured:
        return arrays
    if (share := _MAX_EVALUATION_BYTES / _bytes(evaluation, is_dense=False)) < 1:
        logger.warning(
            "The evaluation points are left out, since their taps would take over 128 MiB. To "
            "have them, set evaluation_points=%d.",
            max(0.9 * share * len(evaluation.responses), 1),
        )
        return arrays
    return arrays | _set_of(evaluation, EVALUATION, is_dense=False)


def _set_of(channels: Channels, prefix: str, is_dense: bool) -> dict[str, Any]:
    """Return one set's variables. Unless it `is_dense`, it lists only the taps that hold a path."""
    responses, elements = channels.responses, channels.surface.elements
    if is_dense:
        taps = _stacked(responses, channels.beams, [each.index for each in responses])
    else:
        taps = _stacked(responses, channels.beams, [np.arange(len(x.index)) for x in responses])
    arrays = {"taps": taps[:, 0, ..., :elements]}
    if not np.isnan(channels.positions_m).all():
        arrays["positions"] = channels.positions_m
    if channels.direct_path:
        arrays["direct_taps"] = taps[:, 0, ..., elements]
    if taps.shape[1] > 1:
        arrays["band_taps"] = taps[:, 1:, ..., :elements]
    if not is_dense:
        arrays["tap_numbers"] = np.array([_padded(x.index, taps.shape[-2]) for x in responses])
    for number, each in enumerate(channels.interferers, 1):
        nowhere = replace(each, positions_m=np.full_like(each.positions_m, np.nan))
        arrays |= _set_of(nowhere, f"sector{number}_", is_dense)
    return {prefix + name: array for name, array in arrays.items()}


def _hops(link: Link) -> dict[str, ComplexArray]:
    """Return both hops at the carrier, timed so that their convolution is `taps`."""
    served = []
    for incident, reflected, direct in link.hop_taps():
        fed, hop = side_by_side(incident), side_by_side(reflected)
        starts = [a.index[:1] + b.index[:1] for a, b in zip(incident, reflected, strict=True)]
        first = min(np.concatenate([*starts, *(each.index[:1] for each in direct)]), default=0)
        index = hop.index + min(fed.index, default=0) - first
        served.append(Response.of(Taps(index[index >= 0], hop.values[:, :, index >= 0])))
    return {
        "incident_taps": _stacked(
            [Response.of(fed)], link.beams.weights, [fed.index - fed.index[:1]]
        )[0, 0],
        "reflected_taps": _stacked(served, np.ones((1, 1)), [x.index for x in served])[:, 0],
    }


def _stacked(
    responses: Sequence[Response], beams: ComplexArray, rows: list[IntArray]
) -> ComplexArray:
    """Return taps (locations, nodes, antennas, taps, n); under one beam, without its antennas."""
    (nodes, lighting, _, elements), columns = responses[0].elements.shape, responses[0].columns
    length = max(each.max(initial=0) for each in rows) + 1
    stack = np.zeros((len(responses), nodes, len(beams), length, columns), complex)
    for dense, each, row in zip(stack, responses, rows, strict=True):
        dense[:, :lighting, row[each.rows], :elements] = each.elements
        if each.direct is not None:
            dense[..., -1][:, :, row] = each.direct
        if len(beams) > 1:
            dense[:] = np.einsum("ba,qbtn->qatn", beams.conj(), dense, optimize=True)
    return stack if len(beams) > 1 else stack[:, :, 0]


def _padded(index: IntArray, length: int) -> IntArray:
    return np.append(index, index.max(initial=-1) + 1 + np.arange(length - len(index)))


def _bytes(channels: Channels, is_dense: bool) -> int:
    taps = channels.tap_counts if is_dense else [len(each.index) for each in channels.responses]
    nodes = len(channels.responses[0].elements)
    own = 16 * len(taps) * nodes * len(channels.beams) * max(*taps, 1) * channels.columns
    return int(own) + sum(_bytes(each, is_dense) for each in channels.interferers)
