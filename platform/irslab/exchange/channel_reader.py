"""A user's channels from a file. docs/files.md lists its variables."""

import logging
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from irslab.arguments import FileName, Positive, as_array, check, checked
from irslab.arrays import ComplexArray, IntArray
from irslab.errors import InputError, SettingError
from irslab.exchange.arrays_file import read_arrays
from irslab.radio.antennas.array import Beam
from irslab.radio.channel import own_taps
from irslab.radio.channel.band import MAX_NODES, Band
from irslab.radio.channel.channels import Channels
from irslab.radio.channel.model import Radio
from irslab.radio.hardware.surface import Surface, describe_size
from irslab.study.deployment import OwnChannels
from irslab.text import quoted_listing

logger = logging.getLogger(__name__)

FORMAT_VERSION = 1
EVALUATION = "evaluation_"
# Their convolution is in the taps already.
_HOPS = {"incident_taps", "reflected_taps"}
_MAX_TAP_NUMBER = 1_000_000


@checked
def read_channels(
    path: FileName,
    surface: Surface | None = None,
    *,
    beam: Beam = "surface",
    carrier_hz: Positive | None = None,
    radio: Radio | None = None,
) -> OwnChannels:
    """Read cascaded taps from a .npz or .mat file, for `deploy` or a comparison.

    The arguments not listed are those of `Channels.from_taps`. The file's own carrier and
    bandwidth come first.

    Args:
        path: Its variable `taps` is enough. It may hold up to 2 GiB.
        surface: The surface that the taps are of; 8×8 by default.

    Returns:
        The pair `training` and `evaluation`. They are the same if the file has one set of taps.
    """
    arrays, radio = read_arrays(check("path", path, FileName)), radio or Radio()
    try:
        file = _ChannelFile(_by_plain_name(arrays), surface or Surface(), beam)
        file.check_header()
        carrier_hz = file.number("carrier_hz", carrier_hz)
        bandwidth_hz = file.number("bandwidth_hz", radio.bandwidth_hz)
        band = Band(carrier_hz, bandwidth_hz, radio.subcarriers) if carrier_hz else None
        training = evaluation = file.channels("", band)
        if f"{EVALUATION}taps" in file.left:
            evaluation = file.channels(EVALUATION, band)
    except SettingError as error:
        raise InputError(f"{path}: {error}") from None
    if unused := sorted(set(file.left) - _HOPS - {"beam"}):
        logger.warning(
            "%s has %s, which irslab does not read. docs/files.md names those that it does.",
            path,
            quoted_listing(unused),
        )
    return OwnChannels(training, evaluation)


def _by_plain_name(arrays: dict[str, Any]) -> dict[str, Any]:
    """Drop the names' case, the structure that they are in, and the unit of the positions."""
    plain: dict[str, Any] = {}
    for name, array in arrays.items():
        key = name.rpartition(".")[2].lower().replace("positions_m", "positions")
        if plain.setdefault(key, array) is not array:
            raise SettingError(f"It has two variables that are called {key}. Keep one.")
    if "taps" not in plain:
        found = quoted_listing(list(arrays)) if arrays else "no array"
        raise SettingError(f"It has {found}, but no variable called taps. Give that name.")
    return plain


@dataclass(frozen=True)
class _ChannelFile:
    """A file's variables. Each is taken out of `left` as it is read."""

    left: dict[str, Any]
    surface: Surface
    beam: str

    def number(self, name: str, default: Any) -> Any:
        if name not in self.left:
            return default
        array = as_array(name, self.left.pop(name))
        return check(name, array.item() if array.size == 1 else array, Positive)

    def check_header(self) -> None:
        if (version := self.number("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
            raise SettingError(f"Its format is version {version:g}. Update irslab to read it.")
        sizes = {name: getattr(self.surface, name) for name in ("rows", "cols", "panels")}
        stated = {name: self.number(name, size) for name, size in sizes.items()}
        if stated != sizes:
            wanted = " ".join(f"irs.{name}={size:g}" for name, size in stated.items())
            raise SettingError(
                f"Its taps are not those of a {describe_size(self.surface)} surface. Set {wanted}."
            )

    def channels(self, prefix: str, band: Band | None, is_own: bool = True) -> Channels:
        """Return the set of channels whose variables start with `prefix`."""
        elements = self.surface.elements
        taps = self._taps(prefix, is_own)
        nodes = self._at_nodes(prefix, taps, band)
        positions = own_taps.checked_positions(self.left.pop(f"{prefix}positions", None), len(taps))
        held, index = self._held(taps.shape[1]), self._tap_numbers(prefix, taps)
        beams, responses = own_taps.in_beams(nodes, elements, self.beam, held, index)
        own_band = band and replace(band, nodes=nodes.shape[1])
        own = Channels(
            self.surface, positions, responses, taps.shape[3] > elements, own_band, beams
        )
        others: list[Channels] = []
        while is_own and f"{prefix}sector{len(others) + 1}_taps" in self.left:
            name = f"{prefix}sector{len(others) + 1}_"
            others.append(other := self.channels(name, band, is_own=False).held())
            if (len(other.responses), other.columns) != (len(taps), own.columns):
                raise SettingError(
                    f"{name}taps must have the locations of {prefix}taps, and a direct path just "
                    "if those have one."
                )
        return replace(own, interferers=tuple(others))

    def _taps(self, prefix: str, is_own: bool) -> ComplexArray:
        taps, direct = self.left.pop(f"{prefix}taps"), self.left.pop(f"{prefix}direct_taps", None)
        # MATLAB drops a last axis of length 1.
        if direct is not None and (*np.shape(direct), 1) == np.shape(taps)[:-1]:
            direct = direct[..., None]
        return own_taps.checked_taps(self.surface, taps, direct, prefix, needs_a_path=is_own)

    def _at_nodes(self, prefix: str, taps: ComplexArray, band: Band | None) -> ComplexArray:
        """Return the taps at each node of the band, shape (locations, nodes, antennas, taps, n)."""
        name, elements = f"{prefix}band_taps", self.surface.elements
        if name not in self.left:
            return taps[:, None]
        others = own_taps.finite(name, self.left.pop(name))
        others = others[:, :, None] if others.ndim == 4 else others
        count = others.shape[1] if others.ndim == 5 else 0
        if others.shape != (len(taps), count, *taps.shape[1:3], elements) or not (
            band and count % 2 == 0 and count < MAX_NODES
        ):
            raise SettingError(
                f"{name} does not fit {prefix}taps, or there is no carrier_hz. Keep it as irslab "
                "wrote it, or leave it out."
            )
        nodes = np.repeat(taps[:, None], 1 + count, axis=1)
        nodes[:, 1:, ..., :elements] = others
        return nodes

    def _held(self, antennas: int) -> ComplexArray | None:
        if antennas == 1 or "beam" not in self.left:
            return None
        weights = own_taps.finite("beam", self.left["beam"]).ravel()
        if len(weights) != antennas or not weights.any():
            raise SettingError(f"beam needs a weight for each of the taps' {antennas} antennas.")
        return weights / np.linalg.norm(weights)

    def _tap_numbers(self, prefix: str, taps: ComplexArray) -> IntArray | None:
        if (name := f"{prefix}tap_numbers") not in self.left:
            return None
        numbers = own_taps.finite(name, self.left.pop(name)).real
        is_whole = (numbers == np.rint(numbers).clip(0, _MAX_TAP_NUMBER)).all()
        if (
            numbers.shape != (len(taps), taps.shape[2])
            or not is_whole
            or (np.diff(numbers) < 1).any()
        ):
            raise SettingError(
                f"{name} must hold rising whole numbers from 0 to {_MAX_TAP_NUMBER:,}, with shape "
                f"({len(taps)}, {taps.shape[2]}): one for each of a location's taps."
            )
        return numbers.astype(int)
