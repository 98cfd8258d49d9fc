"""MSI/Planet files: a header, then two cuts of attenuation whose angles run clockwise and down."""

import re
from pathlib import Path

import numpy as np

from irslab.arrays import FloatArray
from irslab.errors import InputError
from irslab.radio.antennas.patterns import Antenna
from irslab.radio.antennas.samples import horizontal_cut, two_cuts, vertical_cut
from irslab.text import check_limit, open_text, read_text, tidy

DIPOLE_DBI = 2.15
_MAX_LINES = 100_000
_MAX_BYTES = 2**24
_NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d{1,2})?"
_GAP = r"(?:\s*[;|]\s*|,\s+|\s+|,)"
_CUT = re.compile(r"(horizontal|vertical)[\s,;:|]*(\d{1,6})?[\s,;|]*")
_GAIN = re.compile(rf"gain\s*(?:[(\[]?(db[id]?)[)\]]?)?[\s,;:=|]*({_NUMBER})[\s,;|]*(\w*)[\s,;|]*")
_SAMPLE = re.compile(rf"({_NUMBER}){_GAP}({_NUMBER})[\s,;|]*")


def is_msi(path: Path) -> bool:
    """Tell whether a line near the start opens a cut."""
    with open_text(path) as file:
        return any(_CUT.fullmatch(_plain(line)) for line in file.read(20_000).splitlines())


def read_msi(path: Path, gain_dbi: float | None) -> Antenna:
    """Return the pattern. `gain_dbi` takes the place of the file's own peak gain."""
    lines = read_text(path, max_bytes=_MAX_BYTES).split("\n")
    check_limit(path, len(lines), _MAX_LINES, "lines for an MSI file", "Keep one pattern in it.")
    cuts: dict[str, list[list[float]]] = {}
    promised: dict[str, str | None] = {}
    samples = None
    for number, raw in enumerate(lines, 1):
        line = _plain(raw)
        if opening := _CUT.fullmatch(line):
            if opening[1] in cuts:
                raise InputError(f"{path}, line {number}: a second pattern starts. Keep only one.")
            samples, promised[opening[1]] = cuts.setdefault(opening[1], []), opening[2]
        elif re.match(r"gain(?![\w-])", line) and gain_dbi is None:
            gain_dbi = _peak_dbi(line, f"{path}, line {number}")
        elif samples is not None and re.match(r"[-+.\d]", line):
            samples.append(_sample(line, f"{path}, line {number}"))
    if gain_dbi is None:
        raise InputError(f"{path} has no GAIN line. Add one, or set antenna.gain_dbi.")
    horizontal, vertical = (
        _losses(path, name, cuts.get(name, []), promised.get(name))
        for name in ("horizontal", "vertical")
    )
    return two_cuts(
        path,
        gain_dbi,
        horizontal_cut(path, *horizontal),
        vertical_cut(path, -vertical[0], vertical[1]),
    )


def _plain(line: str) -> str:
    return tidy(line[:500]).lower().replace('"', "")


def _peak_dbi(line: str, where: str) -> float:
    found = _GAIN.fullmatch(line)
    unit = found and (found[3] or found[1] or "dbd")
    if not found or unit not in ("dbi", "dbd"):
        raise InputError(
            f"{where}: '{line[:40]}' is no gain in dBi or dBd. Correct it, or set antenna.gain_dbi."
        )
    return float(found[2].replace(",", ".")) + (DIPOLE_DBI if unit == "dbd" else 0)


def _sample(line: str, where: str) -> list[float]:
    # In 10,2,5 either comma could be the decimal one.
    found = _SAMPLE.fullmatch(line)
    if not found or re.fullmatch(r"[-+\d]+,[-+\d]+,\d+", line):
        raise InputError(f"{where}: '{line[:40]}' is not an angle and an attenuation.")
    return [float(number.replace(",", ".")) for number in found.groups()]


def _losses(
    path: Path, name: str, samples: list[list[float]], promised: str | None
) -> tuple[FloatArray, FloatArray]:
    """Return a cut's angles and attenuations. Some makers write the latter as negative gains."""
    # A last sample at 360° is often left out of the count.
    if not samples or (promised and len(samples) - int(promised) not in (0, 1)):
        raise InputError(
            f"{path} has {len(samples)} {name} samples{f' of {promised}' if promised else ''}. "
            "Check that it was copied completely."
        )
    angles_deg, losses_db = np.array(samples).T
    if losses_db.min() < -0.5 < 0.5 < losses_db.max():
        raise InputError(
            f"The {name} cut of {path} has values of both signs. MSI gives the attenuation under "
            "the peak; for gains in dBi, use a table."
        )
    return angles_deg, np.abs(losses_db)
