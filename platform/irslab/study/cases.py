"""The cases where measuring matters. They are made from a deployment's paths, with no tracing."""

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from irslab.radio.channel.channels import Channels
from irslab.radio.hardware.presets import OPENSOURCERIS_HZ, opensourceris
from irslab.radio.hardware.surface import Surface
from irslab.study.deployment import Deployment
from irslab.study.testbed import Testbed
from irslab.tracing.paths import PathSet
from irslab.units import SPEED_OF_LIGHT_M_S, from_db

logger = logging.getLogger(__name__)

_TURN_DEG = 10.0
_WEAKER_DB = 15.0
_DIRECT_OVER_RANDOM_DB = 15.0


class Case(NamedTuple):
    """A harder variant of a deployment.

    Attributes:
        title: For a figure.
        phase_error_deg: Takes the place of the deployment's own.
        testbed: Makes it from a deployment and a seed, or returns None where it cannot be made.
        needs_paths: Whether a user's own channels are not enough to make it.
    """

    title: str
    phase_error_deg: float
    testbed: Callable[[Deployment, int], Testbed | None]
    needs_paths: bool = True


def _turned(deployment: Deployment, seed: int) -> Testbed | None:
    faults = deployment.imperfections
    paths = deployment.paths.turned(faults.bearing_error_deg - _TURN_DEG)
    faults = replace(faults, bearing_error_deg=_TURN_DEG)
    return _reached(replace(deployment, source=paths, imperfections=faults), seed, "turned")


def _no_sight_line(deployment: Deployment, seed: int) -> Testbed | None:
    def blocked(paths: PathSet) -> PathSet:
        way_m = np.subtract(paths.bs.position_m, paths.irs.position_m)
        straight = paths.incident.arrival @ way_m > np.cos(np.radians(0.5)) * np.linalg.norm(way_m)
        others = tuple(map(blocked, paths.others))
        return replace(paths, incident=paths.incident.rows(~straight), others=others)

    paths = deployment.paths.changed(blocked)
    return _reached(replace(deployment, source=paths), seed, "no_sight_line")


def _low_snr(deployment: Deployment, seed: int) -> Testbed:
    radio = replace(deployment.radio, transmit_dbm=deployment.radio.transmit_dbm - _WEAKER_DB)
    return replace(Testbed.of(deployment, seed), radio=radio)


def _unknown_floor(deployment: Deployment, seed: int) -> Testbed:
    return replace(Testbed.of(deployment, seed), knows_floor=False)


def _direct_path(deployment: Deployment, seed: int) -> Testbed:
    """Add a straight path from the BS to the strongest tap, where it interferes most."""
    paths = replace(deployment.paths, evaluation=deployment.paths.training)
    testbed = Testbed.of(replace(deployment, source=paths), seed)
    channels = {
        side: _with_direct_path(each.held(), paths.training[side])
        for side, each in testbed.training.items()
    }
    return replace(testbed, training=channels, evaluation=channels)


def _with_direct_path(channels: Channels, paths: PathSet) -> Channels:
    channels = channels.without_direct_path()
    powers = [np.sum(np.abs(each.matrix()) ** 2, axis=1) for each in channels.responses]
    amplitude = np.sqrt(from_db(_DIRECT_OVER_RANDOM_DB) * np.mean([each.sum() for each in powers]))
    delays_s = np.linalg.norm(paths.receivers_m - paths.bs.position_m, axis=1) / SPEED_OF_LIGHT_M_S
    gains = amplitude * np.exp(-2j * np.pi * paths.carrier_hz * delays_s)
    responses = []
    for taps, power, gain in zip(channels.responses, powers, gains, strict=True):
        direct = gain * (power == power.max(initial=0))
        responses.append(replace(taps, direct=direct[None]))
    return replace(channels, responses=tuple(responses), direct_path=True, interferers=())


def _one_location(deployment: Deployment, seed: int) -> Testbed | None:
    def middle(paths: PathSet) -> PathSet:
        off_centre_m = np.linalg.norm(paths.receivers_m - paths.receivers_m.mean(axis=0), axis=1)
        off_centre_m[np.setdiff1d(range(len(off_centre_m)), paths.reflected.target)] = np.inf
        return paths.at([int(off_centre_m.argmin())])

    single = {side: middle(paths) for side, paths in deployment.paths.training.items()}
    paths = replace(deployment.paths, training=single, evaluation=single)
    return _reached(replace(deployment, source=paths), seed, "one_location")


def scaled_board(carrier_hz: float) -> Surface:
    """Return OpenSourceRIS scaled to a carrier, so that it is as many wavelengths in size."""
    board = opensourceris()
    width_m, height_m = SPEED_OF_LIGHT_M_S / carrier_hz * board.cell_wavelengths(OPENSOURCERIS_HZ)
    return replace(board, cell_width_m=width_m, cell_height_m=height_m)


def _opensourceris(deployment: Deployment, seed: int) -> Testbed:
    paths = deployment.paths.largest
    board = scaled_board(paths.carrier_hz).on_mounts(len(paths.by_surface))
    return Testbed.of(replace(deployment, surface=board), seed)


def _reached(deployment: Deployment, seed: int, name: str) -> Testbed | None:
    groups = (*deployment.training.values(), *deployment.evaluation.values())
    if all(any(taps.elements.any() for taps in each.responses) for each in groups):
        return Testbed.of(deployment, seed)
    logger.warning("Leaving out the case %s: at this site no path would pass by the IRS.", name)
    return None


CASES = {
    "turned": Case(f"Mount turned by {_TURN_DEG:g}°", 0, _turned),
    "no_sight_line": Case("No sight line to the BS", 0, _no_sight_line),
    "low_snr": Case(f"{_WEAKER_DB:g} dB less power, 180°", 180, _low_snr, False),
    "unknown_floor": Case("Unknown noise floor, 45°", 45, _unknown_floor, False),
    "direct_path": Case("Strong direct path, 45°", 45, _direct_path),
    "one_location": Case("One location, 45°", 45, _one_location),
    "opensourceris": Case("OpenSourceRIS, 20°", 20, _opensourceris),
}


def case_testbed(name: str, deployment: Deployment, seed: int) -> Testbed | None:
    """Return a case's testbed, or warn that the deployment cannot have it."""
    if deployment.has_paths or not CASES[name].needs_paths:
        return CASES[name].testbed(deployment, seed)
    logger.warning("Leaving out the case %s: it is made from paths, not from channels.", name)
    return None


def case_title(case: str, phase_error_deg: object) -> str:
    """Return the name of a case, as its panel and its row of a table show it."""
    if case in CASES:
        return CASES[case].title
    return f"Phase errors of {phase_error_deg:g}°" if phase_error_deg else "No phase errors"
