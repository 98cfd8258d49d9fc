"""Paths exported from Wireless InSite as a folder of text files. See docs/other-tracers.md."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from irslab.arguments import FileName, check, checked
from irslab.arrays import FloatArray
from irslab.errors import InputError
from irslab.site.pose import Pose, direction
from irslab.tables import is_missing, parse_numbers
from irslab.text import read_text, tidy
from irslab.tracing.paths import Paths, PathSet
from irslab.tracing.tracer import CarrierHz
from irslab.units import from_db

_REQUIRED = ("AP_pos.txt", "RIS_pos.txt", "UE_pos.txt", "Info_BR.txt", "Info_RM.txt")
_DIRECT = "Info_BM.txt"
_TRANSMIT_DBM = 30.0
_NEXT_USER = re.compile(r"<\s*ue\s*>", re.IGNORECASE)
_PATH_FIELDS = "phase, delay, power and four angles"


def insite_files(folder: Path) -> list[Path]:
    """Return the files that `read_insite` reads; the direct paths come last if they exist."""
    try:
        present = {file.name.casefold(): file for file in sorted(folder.iterdir())}
    except OSError as error:
        raise InputError(
            f"{folder} cannot be opened as a folder: {error.strerror}. "
            "Set scene.paths to the folder of InSite files."
        ) from error
    if lacking := [name for name in _REQUIRED if name.casefold() not in present]:
        raise InputError(
            f"{folder} lacks {', '.join(lacking)}. Set scene.paths to the folder of InSite files."
        )
    return [present[key] for name in (*_REQUIRED, _DIRECT) if (key := name.casefold()) in present]


@checked
def read_insite(
    folder: FileName, *, carrier_hz: float, bearing_deg: float, tilt_deg: float = 0.0
) -> PathSet:
    """Read the paths of one BS, one surface and their users from Wireless InSite's files.

    Args:
        folder: Holds the files.
        carrier_hz: The frequency that was traced, which the files do not state.
        bearing_deg: Compass bearing of the surface's front: 0 is +y, 90 is +x.
        tilt_deg: Its downward tilt.
    """
    carrier_hz = check("scene.insite.carrier_hz", carrier_hz, CarrierHz)
    bs, irs, users, incident, reflected, *direct = insite_files(Path(folder))
    receivers_m = _positions(users)
    paths = PathSet(
        carrier_hz=carrier_hz,
        bs=Pose(_only_position(bs)),
        irs=Pose(_only_position(irs), bearing_deg, tilt_deg),
        receivers_m=receivers_m,
        incident=_link(incident, 1, irs),
        reflected=_link(reflected, len(receivers_m), users),
        direct=_link(direct[0], len(receivers_m), users) if direct else None,
        bs_gain_included=True,
    )
    for file, link in ((incident, paths.incident), (reflected, paths.reflected)):
        if not len(link):
            raise InputError(f"{file} holds no path. Both hops by way of the IRS need one.")
    return paths


def _data_lines(path: Path) -> Iterator[tuple[int, list[str]]]:
    """Yield the number and the words of each line after any titles, which hold few numbers."""
    started = False
    for number, raw in enumerate(read_text(path).split("\n"), 1):
        line = tidy(raw.replace('"', "").replace(";", " "))
        # Commas are decimal marks where something else separates the numbers.
        cells = list(filter(None, re.split(r",? " if " " in line else ",", line)))
        if not cells or line.startswith(("#", "%", "//")):
            continue
        numeric = sum(bool(re.match(r"[+-]?[.,]?\d", cell)) or is_missing(cell) for cell in cells)
        started = started or 2 * numeric > len(cells) or bool(_NEXT_USER.fullmatch("".join(cells)))
        if started:
            yield number, cells


def _numbers(path: Path, lines: list[tuple[int, list[str]]], width: int, what: str) -> FloatArray:
    """Return shape (lines, width), or refuse the first line that is not `width` numbers."""
    faulty = [number for number, cells in lines if len(cells) != width]
    if not faulty:
        parsed = parse_numbers([cell for _, cells in lines for cell in cells], thousands=False)
        sound = np.isfinite(parsed.values) & (parsed.units == "")
        faulty = [lines[index // width][0] for index in np.flatnonzero(~sound)[:1]]
    if faulty:
        raise InputError(
            f"{path}, row {faulty[0]} is not {width} numbers ({what}). Repair or delete it."
        )
    return parsed.values.reshape(-1, width)


def _positions(path: Path) -> FloatArray:
    positions = _numbers(path, list(_data_lines(path)), 3, "x, y and z")
    if not len(positions):
        raise InputError(f"{path} holds no position. Write x, y and z in metres on a line.")
    return positions


def _only_position(path: Path) -> tuple[float, float, float]:
    positions = _positions(path)
    if len(positions) > 1:
        raise InputError(f"{path} holds {len(positions)} positions. Export one BS and one surface.")
    x, y, z = positions[0].tolist()
    return x, y, z


def _link(path: Path, targets: int, positions: Path) -> Paths:
    lines: list[tuple[int, list[str]]] = []
    owners: list[int] = []
    separators = 0
    for number, cells in _data_lines(path):
        if _NEXT_USER.fullmatch("".join(cells)):
            separators += 1
        else:
            lines.append((number, cells))
            owners.append(separators)
    values = _numbers(path, lines, 7, _PATH_FIELDS)
    target = np.array(owners, dtype=int)
    # One marker too many is harmless if it opens the first block or closes the last, not both.
    if separators == targets and len(target) and (target[0] == 0) != (target[-1] == targets):
        target -= int(target[-1] == targets)
    elif separators != targets - 1:
        raise InputError(
            f"{path} has paths for {separators + 1} receivers, but {positions.name} lists "
            f"{targets}. Export both again, with a <ue> line between one user and the next."
        )
    phase_deg, delay_s, power_dbm = values.T[:3]
    sound = (delay_s >= 0) & (delay_s < 1) & (np.abs(values[:, [4, 6]]) <= 90).all(axis=1)
    if not sound.all():
        raise InputError(
            f"{path}, row {lines[int(np.argmin(sound))][0]} has an impossible delay or elevation. "
            "Give delays in seconds, and elevations up from the horizon: −90 to 90."
        )
    return Paths.specular(
        target=target,
        gain=np.sqrt(from_db(power_dbm - _TRANSMIT_DBM)) * np.exp(1j * np.radians(phase_deg)),
        delay_s=delay_s,
        departure=direction(values[:, 5], values[:, 6]),
        arrival=direction(values[:, 3], values[:, 4]),
    )
