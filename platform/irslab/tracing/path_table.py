"""The path table: one CSV file that any ray tracer can write. See docs/other-tracers.md."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from irslab.arguments import FileName, checked
from irslab.arrays import FloatArray, IntArray
from irslab.errors import InputError
from irslab.files import write_text
from irslab.site.pose import Pose, direction
from irslab.tables import Table, read_table
from irslab.text import label_key, name_key
from irslab.tracing.paths import Interaction, Paths, PathSet
from irslab.tracing.tracer import MAX_CARRIER_HZ, MIN_CARRIER_HZ
from irslab.units import SPEED_OF_LIGHT_M_S, from_db, to_db

# Version 2 adds the column `via`. Version 3, which numbers the surfaces, is written for several.
VERSION = 3

_POSITION = ("x_m", "y_m", "z_m")
_FACING = ("bearing_deg", "tilt_deg")
_PATH = (
    "gain_db",
    "phase_deg",
    "delay_ns",
    "departure_azimuth_deg",
    "departure_elevation_deg",
    "arrival_azimuth_deg",
    "arrival_elevation_deg",
)
_RADII = ("departure_radius_m", "arrival_radius_m")
_COLUMNS = ("record", "value", "receiver", *_POSITION, *_FACING, *_PATH, *_RADII, "via")
_HOPS = ("incident", "reflected")
_LINKS = (*_HOPS, "direct")
_FACTS = ("version", "carrier_ghz", "bs_gain_included", "direct_traced", "paths")
_RECORDS = (*_FACTS, "bs", "irs", "receiver", *_LINKS)
_LETTERS = {
    Interaction.REFLECTION: "R",
    Interaction.DIFFRACTION: "D",
    Interaction.SCATTERING: "S",
    Interaction.TRANSMISSION: "T",
}
_SIGHT_LINE = "LOS"
_MOST_INTERACTIONS = 50
_ANSWERS = dict.fromkeys(("yes", "true", "1"), True) | dict.fromkeys(("no", "false", "0"), False)
# Megahertz in place of gigahertz put a path 60 dB above free space; no antenna at a user does.
_MAX_ABOVE_FREE_SPACE_DB = 30.0


@checked
def write_path_table(path: FileName, paths: PathSet) -> None:
    """Write a path set. Interaction points, and paths that carry no power, are left out."""
    import pandas as pd

    surfaces = {str(k) * bool(paths.others): own for k, own in enumerate(paths.by_surface, 1)}
    hops = [(name, k, getattr(own, name)) for k, own in surfaces.items() for name in _HOPS]
    links = [
        (name, number, link.rows(link.gain != 0))
        for name, number, link in (*hops, ("direct", "", paths.direct))
        if link is not None
    ]
    answers = ("yes" if x else "no" for x in (paths.bs_gain_included, paths.direct is not None))
    total = sum(len(link) for *_, link in links)
    facts = [VERSION if paths.others else 2, paths.carrier_hz / 1e9, *answers, total]
    devices = [paths.bs, *(own.irs for own in surfaces.values())]
    poses = np.array([[*at.position_m, at.bearing_deg, at.tilt_deg] for at in devices])
    labels = np.arange(len(paths.receivers_m)).astype(str)
    parts = [
        {"record": _FACTS, "value": facts},
        {
            "record": ["bs", *["irs"] * len(surfaces)],
            "value": ["", *surfaces],
            **dict(zip(_POSITION + _FACING, poses.T, strict=True)),
        },
        {
            "record": "receiver",
            "receiver": labels,
            **dict(zip(_POSITION, paths.receivers_m.T, strict=True)),
        },
        *(_path_columns(name, link) | {"value": k} for name, k, link in links if link),
    ]
    table = pd.concat(map(pd.DataFrame, parts)).reindex(columns=_COLUMNS)
    write_text(Path(path), table.to_csv(index=False, lineterminator="\n"))


@checked
def read_path_table(path: FileName) -> PathSet:
    """Read a path table, as written or as a spreadsheet saved it again."""
    records = read_table(Path(path), _COLUMNS, required=("record", "value"))
    kinds = records.texts("record", name_key)
    of = {kind: records.where(kinds == name_key(kind)) for kind in _RECORDS}
    # A newer version may have other records, so its number is looked at first.
    (version,) = _single(of["version"], "version").numbers(["value"])[0]
    remedy = f"This irslab reads versions 1 to {VERSION}. Upgrade irslab for a later one."
    of["version"].require(np.isin([version], range(1, VERSION + 1)), "value", remedy)
    records.require(
        np.isin(kinds, [name_key(kind) for kind in _RECORDS]),
        "record",
        f"Use one of {', '.join(_RECORDS)}.",
    )
    receivers = _receiver_numbers(of["receiver"])
    direct = _paths(of["direct"], receivers, version)
    if len(of["paths"]):
        total = sum(len(of[link]) for link in _LINKS)
        stated = _single(of["paths"], "paths")
        remedy = f"The table has {total:,} paths: copy it again, or correct or delete this row."
        stated.require(stated.numbers(["value"])[:, 0] == total, "value", remedy)
    first, *others = (
        PathSet(
            incident=_paths(own["incident"], None, version),
            reflected=(reflected := _paths(own["reflected"], receivers, version)),
            carrier_hz=_carrier_hz(_single(of["carrier_ghz"], "carrier_ghz"), reflected),
            bs=_pose(_single(of["bs"], "bs")),
            irs=_pose(_single(own["irs"], "irs")),
            receivers_m=of["receiver"].numbers(_POSITION),
            bs_gain_included=_answer(of, "bs_gain_included"),
        )
        for own in _by_surface(of, version)
    )
    is_known = len(direct) or (len(of["direct_traced"]) and _answer(of, "direct_traced"))
    return replace(first, direct=direct if is_known else None, others=tuple(others))


def _by_surface(of: dict[str, Table], version: float) -> Iterator[dict[str, Table]]:
    """Yield each surface's `irs` record and hops. In version 3, `value` says whose they are."""
    count = max(len(of["irs"]), 1) if version >= 3 else 1
    numbers: dict[str, FloatArray] = {kind: np.ones(len(of[kind])) for kind in ("irs", *_HOPS)}
    for kind in numbers if version >= 3 else ():
        numbers[kind] = of[kind].numbers(["value"], default=1.0 if count == 1 else 0.0)[:, 0]
        remedy = f"Give the number of its surface, from 1 to {count}: one for each 'irs' record."
        of[kind].require(np.isin(numbers[kind], range(1, count + 1)), "value", remedy)
    for number in range(1, count + 1):
        own = {kind: of[kind].where(each == number) for kind, each in numbers.items()}
        for hop in (hop for hop in _HOPS if not len(own[hop])):
            whose = f" of surface {number}" * (count > 1)
            raise InputError(
                f"{own[hop].path} has no '{hop}' path{whose}. Both hops by way of the IRS need one."
            )
        yield own


def _path_columns(name: str, link: Paths) -> dict[str, object]:
    angles_deg = *_angles_deg(link.departure), *_angles_deg(link.arrival)
    levels = to_db(np.abs(link.gain) ** 2), np.angle(link.gain, deg=True), link.delay_s * 1e9
    return {
        "record": name,
        "receiver": "" if name == "incident" else link.target.astype(str),
        **dict(zip(_PATH + _RADII, (*levels, *angles_deg, *link.radius_m.T), strict=True)),
        "via": list(map(_spelt, link.kinds.tolist())),
    }


def _spelt(kinds: list[Interaction]) -> str:
    if Interaction.UNKNOWN in kinds:
        return ""
    return " ".join(_LETTERS[kind] for kind in kinds if kind) or _SIGHT_LINE


def _angles_deg(vectors: FloatArray) -> FloatArray:
    x, y, z = vectors.astype(float).T
    return np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])


def _single(records: Table, kind: str) -> Table:
    if not len(records):
        raise InputError(
            f"{records.path} has no '{kind}' record. Add it as docs/other-tracers.md shows."
        )
    records.require(np.arange(len(records)) == 0, "record", "Keep only one such row.")
    return records


def _carrier_hz(record: Table, reflected: Paths) -> float:
    """Return the carrier, or refuse one that is in another unit than GHz."""
    carrier_ghz = record.numbers(["value"], unit="GHz").item()
    carrier_hz = round(carrier_ghz * 1e9, 3)
    # 868 could be GHz or MHz, and the gains tell which.
    above_free_space = (np.abs(reflected.gain) * 4 * np.pi * carrier_hz * reflected.delay_s) ** 2
    too_strong = carrier_ghz > 300 and above_free_space.max() > from_db(_MAX_ABOVE_FREE_SPACE_DB)
    is_sound = MIN_CARRIER_HZ <= carrier_hz <= MAX_CARRIER_HZ and not too_strong
    remedy = "Give the carrier in GHz, not in MHz or Hz: write 3.5 for 3500 MHz."
    record.require(np.array([is_sound]), "value", remedy)
    return carrier_hz


def _answer(of: dict[str, Table], kind: str) -> bool:
    record = _single(of[kind], kind)
    answer = record.texts("value", label_key)
    record.require(np.isin(answer, list(_ANSWERS)), "value", "Write yes or no.")
    return _ANSWERS[answer[0]]


def _pose(record: Table) -> Pose:
    x, y, z, bearing = record.numbers([*_POSITION, "bearing_deg"])[0].tolist()
    return Pose((x, y, z), bearing, record.numbers(["tilt_deg"], default=0.0).item())


def _receiver_numbers(records: Table) -> dict[str, int]:
    if not len(records):
        _single(records, "receiver")
    keys = records.texts("receiver", label_key).tolist()
    numbers = {key: number for number, key in reversed(list(enumerate(keys)))}
    fresh = np.array([bool(key) and numbers[key] == number for number, key in enumerate(keys)])
    records.require(fresh, "receiver", "Give each receiver a label of its own.")
    return numbers


def _paths(records: Table, receivers: dict[str, int] | None, version: float) -> Paths:
    target: IntArray = np.zeros(len(records), dtype=int)
    if receivers is not None:
        keys = records.texts("receiver", label_key).tolist()
        target = np.array([receivers.get(key, -1) for key in keys], dtype=int)
        records.require(target >= 0, "receiver", "Add a 'receiver' record with that label.")
    values = records.numbers(_PATH)
    gain_db, phase_deg, delay_ns = values.T[:3]
    records.require(gain_db < 100, "gain_db", "Give the path's power gain in dB.")
    # A path under a millimetre long means that the delay was left in seconds.
    records.require(delay_ns > 1e-3, "delay_ns", "Give the absolute delay in nanoseconds.")
    for column in (4, 6):
        level = np.abs(values[:, column]) <= 90
        records.require(level, _PATH[column], "Measure elevation up from the horizon: −90 to 90.")
    delay_s = delay_ns / 1e9
    radius_m = records.numbers(_RADII, default=np.nan)
    for column, name in enumerate(_RADII):
        records.require(~(radius_m[:, column] <= 0), name, "Give a positive radius, or none.")
    kinds = _kinds(records, version)
    return Paths(
        target=target,
        gain=np.sqrt(from_db(gain_db)) * np.exp(1j * np.radians(phase_deg)),
        delay_s=delay_s,
        departure=direction(values[:, 3], values[:, 4]),
        arrival=direction(values[:, 5], values[:, 6]),
        radius_m=np.where(np.isnan(radius_m), SPEED_OF_LIGHT_M_S * delay_s[:, None], radius_m),
        bounces_m=np.full((*kinds.shape, 3), np.nan),
        kinds=kinds,
    )


def _kinds(records: Table, version: float) -> NDArray[np.int8]:
    """Return the interactions that the column `via` spells, shape (paths, depth)."""
    if version == 1 or "via" not in records.columns:
        return np.full((len(records), 1), Interaction.UNKNOWN, np.int8)
    letters = records.texts("via", lambda cell: name_key(cell).upper())
    form = re.compile(f"{_SIGHT_LINE}|[{''.join(_LETTERS.values())}]{{0,{_MOST_INTERACTIONS}}}")
    records.require(
        np.array([bool(form.fullmatch(each)) for each in letters], dtype=bool),
        "via",
        "Write LOS for a sight line, else a letter for each interaction: R for reflection, D for "
        "diffraction, S for scattering, T for transmission. Leave it empty if it is not known.",
    )
    kind_of = {letter: kind for kind, letter in _LETTERS.items()}
    routes = [
        [] if word == _SIGHT_LINE else [kind_of[each] for each in word] or [Interaction.UNKNOWN]
        for word in letters
    ]
    kinds = np.zeros((len(routes), max([1, *map(len, routes)])), np.int8)
    for row, route in zip(kinds, routes, strict=True):
        row[: len(route)] = route
    return kinds
