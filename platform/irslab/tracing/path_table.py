"""The path table: one CSV file that any ray tracer can write. See docs/other-tracers.md."""

import csv
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from irslab.arguments import as_instance, as_path
from irslab.arrays import FloatArray, IntArray
from irslab.errors import InputError
from irslab.files import atomic_path
from irslab.site.pose import Pose, direction
from irslab.tabular.cells import label_key, name_key
from irslab.tabular.records import Records, read_records
from irslab.tracing.paths import Paths, PathSet
from irslab.tracing.tracer import MAX_CARRIER_HZ, MIN_CARRIER_HZ, carrier_unit_hint
from irslab.units import SPEED_OF_LIGHT_M_S, from_db, to_db

VERSION = 1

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
_COLUMNS = ("record", "value", "receiver", *_POSITION, *_FACING, *_PATH, *_RADII)
_LINKS = ("incident", "reflected", "direct")
_FACTS = ("version", "carrier_ghz", "bs_gain_included", "direct_traced", "paths")
_KINDS = (*_FACTS, "bs", "irs", "receiver", *_LINKS)
_ANSWERS = dict.fromkeys(("yes", "true", "1"), True) | dict.fromkeys(("no", "false", "0"), False)
# Megahertz in place of gigahertz put a path 60 dB above free space; no antenna at a user does.
_MAX_ABOVE_FREE_SPACE_DB = 30.0


def write_path_table(path: str | Path, paths: PathSet) -> None:
    """Write a path set. Interaction points, and paths that carry no power, are left out."""
    destination, paths = as_path("path", path), as_instance("paths", paths, PathSet)
    with (
        atomic_path(destination) as scratch,
        scratch.open("w", encoding="utf-8", newline="") as file,
    ):
        writer = csv.DictWriter(file, _COLUMNS, lineterminator="\n")
        writer.writeheader()
        writer.writerows(_rows(paths))


def read_path_table(path: str | Path) -> PathSet:
    """Read a path table, as written or as a spreadsheet saved it again."""
    records = read_records(as_path("path", path), _COLUMNS, required=("record", "value"))
    kinds = records.keys("record", name_key)
    of = {kind: records.where(kinds == name_key(kind)) for kind in _KINDS}
    # A newer version may have other records, so its number is looked at first.
    if len(of["version"]):
        _check_version(of["version"])
    records.require(
        np.isin(kinds, [name_key(kind) for kind in _KINDS]),
        "record",
        f"Use one of {', '.join(_KINDS)}.",
    )
    _single(of["version"], "version")
    receivers = _receiver_numbers(of["receiver"])
    links = {link: _paths(of[link], None if link == "incident" else receivers) for link in _LINKS}
    if len(of["paths"]):
        total = sum(map(len, links.values()))
        stated = _single(of["paths"], "paths")
        remedy = f"The table has {total:,} paths: copy it again, or correct or delete this row."
        stated.require(stated.numbers(["value"])[:, 0] == total, "value", remedy)
    for link in ("incident", "reflected"):
        if not len(links[link]):
            raise InputError(f"{path} has no '{link}' path. Both hops by way of the IRS need one.")
    direct = len(links["direct"]) or (len(of["direct_traced"]) and _answer(of, "direct_traced"))
    return PathSet(
        carrier_hz=_carrier_hz(_single(of["carrier_ghz"], "carrier_ghz"), links["reflected"]),
        bs=_pose(_single(of["bs"], "bs")),
        irs=_pose(_single(of["irs"], "irs")),
        receivers_m=of["receiver"].numbers(_POSITION),
        incident=links["incident"],
        reflected=links["reflected"],
        direct=links["direct"] if direct else None,
        bs_gain_included=_answer(of, "bs_gain_included"),
    )


def _rows(paths: PathSet) -> Iterator[dict[str, object]]:
    links = {
        name: link.rows(np.abs(link.gain) > 0)
        for name, link in zip(_LINKS, (paths.incident, paths.reflected, paths.direct), strict=True)
        if link is not None
    }
    facts = (
        VERSION,
        paths.carrier_hz / 1e9,
        "yes" if paths.bs_gain_included else "no",
        "yes" if "direct" in links else "no",
        sum(map(len, links.values())),
    )
    for name, value in zip(_FACTS, facts, strict=True):
        yield {"record": name, "value": value}
    for name, pose in (("bs", paths.bs), ("irs", paths.irs)):
        values = map(float, (*pose.position_m, pose.bearing_deg, pose.tilt_deg))
        yield {"record": name, **dict(zip(_POSITION + _FACING, values, strict=True))}
    for number, position in enumerate(paths.receivers_m.tolist()):
        yield {
            "record": "receiver",
            "receiver": number,
            **dict(zip(_POSITION, position, strict=True)),
        }
    for name, link in links.items():
        gain = link.gain.astype(complex)
        table = np.column_stack(
            [
                to_db(np.abs(gain) ** 2),
                np.angle(gain, deg=True),
                link.delay_s.astype(float) * 1e9,
                *_angles_deg(link.departure),
                *_angles_deg(link.arrival),
                link.radius_m,
            ]
        )
        for target, row in zip(link.target.tolist(), table.tolist(), strict=True):
            cells = dict(zip(_PATH + _RADII, row, strict=True))
            yield {"record": name, "receiver": "" if name == "incident" else target, **cells}


def _angles_deg(vectors: FloatArray) -> FloatArray:
    x, y, z = vectors.astype(float).T
    return np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])


def _single(records: Records, kind: str) -> Records:
    if not len(records):
        raise InputError(
            f"{records.table.path} has no '{kind}' record. Add it as docs/other-tracers.md shows."
        )
    records.require(np.arange(len(records)) == 0, "record", "Keep only one such row.")
    return records


def _check_version(record: Records) -> None:
    version = record.numbers(["value"])[:, 0]
    if version[0] > VERSION:
        raise InputError(
            f"{record.table.path} is a path table of version {version[0]:g}, and this irslab "
            f"reads version {VERSION}. Upgrade irslab."
        )
    record.require(version == VERSION, "value", f"The version must be {VERSION}.")


def _carrier_hz(record: Records, reflected: Paths) -> float:
    """Return the carrier, or refuse one that is in another unit than GHz."""
    carrier_ghz = record.numbers(["value"], unit="GHz").item()
    carrier_hz, hint = round(carrier_ghz * 1e9, 3), carrier_unit_hint(carrier_ghz, "GHz")
    remedy = f"Give the carrier in GHz, from {MIN_CARRIER_HZ / 1e9:g} to {MAX_CARRIER_HZ / 1e9:g}."
    record.require(
        np.array([MIN_CARRIER_HZ <= carrier_hz <= MAX_CARRIER_HZ]), "value", remedy + hint
    )
    # 868 could be GHz or MHz, and the gains tell which.
    above_free_space = (np.abs(reflected.gain) * 4 * np.pi * carrier_hz * reflected.delay_s) ** 2
    if carrier_ghz > 300 and above_free_space.max() > from_db(_MAX_ABOVE_FREE_SPACE_DB):
        remedy = "The paths are far stronger than free space allows at so many GHz."
        record.require(np.array([False]), "value", remedy + hint)
    return carrier_hz


def _answer(of: dict[str, Records], kind: str) -> bool:
    record = _single(of[kind], kind)
    answer = record.keys("value", label_key)
    record.require(np.isin(answer, list(_ANSWERS)), "value", "Write yes or no.")
    return _ANSWERS[answer[0]]


def _pose(record: Records) -> Pose:
    x, y, z, bearing = record.numbers([*_POSITION, "bearing_deg"])[0].tolist()
    return Pose((x, y, z), bearing, record.numbers(["tilt_deg"], default=0.0).item())


def _receiver_numbers(records: Records) -> dict[str, int]:
    if not len(records):
        _single(records, "receiver")
    keys = records.keys("receiver", label_key).tolist()
    numbers = {key: number for number, key in reversed(list(enumerate(keys)))}
    fresh = np.array([bool(key) and numbers[key] == number for number, key in enumerate(keys)])
    records.require(fresh, "receiver", "Give each receiver a label of its own.")
    return numbers


def _paths(records: Records, receivers: dict[str, int] | None) -> Paths:
    target: IntArray = np.zeros(len(records), dtype=int)
    if receivers is not None:
        keys = records.keys("receiver", label_key).tolist()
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
    return Paths(
        target=target,
        gain=np.sqrt(from_db(gain_db)) * np.exp(1j * np.radians(phase_deg)),
        delay_s=delay_s,
        departure=direction(values[:, 3], values[:, 4]),
        arrival=direction(values[:, 5], values[:, 6]),
        radius_m=np.where(np.isnan(radius_m), SPEED_OF_LIGHT_M_S * delay_s[:, None], radius_m),
        bounces_m=np.empty((len(records), 0, 3)),
    )
