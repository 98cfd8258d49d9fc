"""`predict` on an invented town of blocks: its cost beside Sionna's radio map, and its growth."""

import json
import os
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import shapely

import irslab
from benchmarks.measuring import Usage, in_fresh_process, run_irslab

FRAME = irslab.LocalFrame(0.5, -30)
BLOCK_M, STREET_M, MAST_M, CARRIER_MHZ = 62.5, 16.0, 30.0, 3500.0
# At crossings, in blocks from the centre.
MASTS = [(0, 4), (-4, -3), (4, -3), (0, 0), (-5, 3), (5, 3)]


def write_town(folder: Path, side_m: float) -> list[str]:
    """Write a square town of four houses to a block, and return the settings of its scene."""
    rng, house_m = np.random.default_rng(0), (BLOCK_M - STREET_M) / 2
    starts_m = np.arange(-side_m / 2, side_m / 2, BLOCK_M)[:, None] + STREET_M / 2 + [0, house_m]
    features = []
    for west, south in np.reshape(np.meshgrid(starts_m, starts_m), (2, -1)).T:
        box = shapely.box(west, south, west + house_m, south + house_m)
        lat, lon = FRAME.to_geographic(*shapely.get_coordinates(box).T)
        outline = {"type": "Polygon", "coordinates": [np.column_stack([lon, lat]).tolist()]}
        tags = {"building": "yes", "height": round(rng.uniform(9, 25), 1)}
        features.append({"type": "Feature", "properties": tags, "geometry": outline})
    path = folder / f"town_{side_m:.0f}.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    place = f"scene.lat={FRAME.lat} scene.lon={FRAME.lon} scene.radius_m={0.8 * side_m}"
    return ["scene=custom", f"scene.map={path}", *place.split()]


def sector_table(masts: int, each: int = 3) -> pd.DataFrame:
    """Return so many sectors on each of the first masts."""
    rows = [
        (f"{mast}-{k}", BLOCK_M * east, BLOCK_M * north, MAST_M, 120 * k, 6, CARRIER_MHZ, 15)
        for mast, (east, north) in enumerate(MASTS[:masts])
        for k in range(each)
    ]
    columns = "sector east_m north_m height_m bearing_deg tilt_deg carrier_mhz reference_dbm"
    return pd.DataFrame(rows, columns=columns.split())


def _predict(
    folder: Path, scene: list[str], sectors: pd.DataFrame, *more: str
) -> tuple[Usage, Path]:
    """Run the command with no cached trace, and return its folder too."""
    run = Path(tempfile.mkdtemp(dir=folder))
    sectors.to_csv(folder / "sectors.csv", index=False)
    with patch.dict(os.environ, IRSLAB_CACHE=tempfile.mkdtemp(dir=folder)):
        given = f"network.sectors={folder / 'sectors.csv'}", *scene, *more
        return run_irslab("+experiment=predict", *given, folder=run), run


def _seconds(run: Path) -> dict[str, float]:
    return json.loads((run / "manifest.json").read_text())["stage_seconds"]


def _radio_map(map_file: Path, samples: int) -> tuple[float, float]:
    """Return the time from Sionna's import to its map of nine sectors, and the share reached."""
    from irslab.site.maps.reader import read_map
    from irslab.tracing.sionna.scene_file import write_scene

    town = read_map(map_file, FRAME, 800)
    scene_file = write_scene(town.buildings, Path(tempfile.mkdtemp(dir=map_file.parent)), 1200)
    start = time.perf_counter()
    import sionna.rt as rt

    scene = rt.load_scene(str(scene_file))
    scene.frequency = 1e6 * CARRIER_MHZ
    scene.tx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="tr38901", polarization="V")
    for row in sector_table(3).itertuples():
        facing = np.radians([90 - row.bearing_deg, row.tilt_deg, 0]).tolist()
        scene.add(rt.Transmitter(row.sector, [row.east_m, row.north_m, MAST_M], facing))
    plane = {
        "center": [0, 0, 1.5],
        "orientation": [0, 0, 0],
        "size": [1e3, 1e3],
        "cell_size": [5, 5],
    }
    rays = {"samples_per_tx": samples, "max_depth": 3, "refraction": False}
    found = rt.RadioMapSolver()(scene, **plane, **rays, diffraction=True, edge_diffraction=True)
    gains, centres_m = found.path_gain.numpy(), found.cell_centers.numpy().reshape(-1, 3)
    seconds = time.perf_counter() - start
    return seconds, float(np.mean(gains.reshape(9, -1)[:, ~town.holds(centres_m)] > 0))


def predict_speed() -> None:
    """1 km² at 5 m on two cores: sectors, masts and area, and Sionna's radio map of the same."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        town, larger = write_town(folder, 1000), write_town(folder, 1500)
        # The first run compiles Sionna's kernels.
        _predict(folder, town, sector_table(1, 1))
        for name, scene, sectors in (
            ("1 sector", town, sector_table(1, 1)),
            ("3 sectors on 1 mast", town, sector_table(1)),
            ("9 sectors on 3 masts", town, sector_table(3)),
            ("18 sectors on 6 masts", town, sector_table(6)),
            ("9 sectors, 2.25 km²", larger, sector_table(3)),
        ):
            usage, run = _predict(folder, scene, sectors)
            print(
                f"{name:28}{usage.seconds:6.1f} s, of which the levels "
                f"{_seconds(run)['levels']:5.1f} s; all processes {usage.total_mib:5.0f} MiB",
                flush=True,
            )
        map_file = folder / "town_1000.geojson"
        in_fresh_process(_radio_map, map_file, 10**6)
        for samples in (10**6, 2 * 10**6, 10**7):
            seconds, reached = in_fresh_process(_radio_map, map_file, samples)
            name = f"Sionna, {samples:.0e} rays each"
            print(f"{name:28}{seconds:6.1f} s; a level in {reached:.0%} of the cells", flush=True)


def calibration_speed() -> None:
    """200,000 readings of nine sectors, all over the streets of 1 km², on two cores."""
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        town, sectors = write_town(folder, 1000), sector_table(3)
        levels = pd.read_csv(_predict(folder, town, sectors)[1] / "levels.csv")
        heard = levels[levels.rsrp_dbm > -130].sample(200_000, replace=True, random_state=rng)
        heard[["lat", "lon"]] += rng.normal(0, 3 / 111e3, (len(heard), 2))
        heard["rsrp_dbm"] = (heard.rsrp_dbm + rng.normal(0, 5, len(heard))).clip(-140, -30).round()
        heard[["lat", "lon", "sector", "rsrp_dbm"]].to_csv(folder / "drive.csv", index=False)
        usage, run = _predict(folder, town, sectors, f"network.drive_test={folder / 'drive.csv'}")
        seconds, spots = _seconds(run), len(pd.read_csv(run / "readings.csv"))
    print(
        f"{spots:,} spots: tracing to them {seconds['paths']:.0f} s, fitting and testing "
        f"{seconds['calibration']:.0f} s, the whole command {usage.seconds:.0f} s; all processes "
        f"{usage.total_mib:.0f} MiB"
    )
