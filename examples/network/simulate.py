"""Write the drive test beside this file: two phones in the demo town, simulated, not measured.

The levels are irslab's own with made-up faults, so they show the steps and not the accuracy.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import irslab

ROUTE_M = [(12, 150), (12, -65), (122, -65), (122, 54), (-10, 54), (-10, 20), (-85, 20), (-85, -25)]
# What the list of sectors has wrong.
TURNED_DEG, WEAKER_DB = [0, 50, 0], [4, 0, 0]
PHONES_DB = {"phone A": 1.5, "phone B": -1.5}
STEP_M, FIX_M, SHADOW_M = 3.0, 2.0, 25.0
SHADOW_DB, FADING_DB, FLOOR_DBM = 5.0, 3.0, -140


def main(folder: Path) -> None:
    rng, site = np.random.default_rng(0), irslab.builtin_site("demo")
    true = pd.read_csv(folder / "sectors.csv", comment="#")
    true["bearing_deg"] += TURNED_DEG
    true["power_dbm"] -= WEAKER_DB
    corners_m = np.r_[0, np.hypot(*np.diff(ROUTE_M, axis=0).T).cumsum()]
    along_m = np.arange(0, corners_m[-1], STEP_M)
    east_m, north_m = (np.interp(along_m, corners_m, each) for each in np.transpose(ROUTE_M))
    points = pd.DataFrame({"east_m": east_m, "north_m": north_m})
    levels = irslab.predict(site, true, points).levels

    # The sectors of a mast share their shadows.
    alike = np.exp(-np.abs(along_m - along_m[:, None]) / SHADOW_M)
    shadows_db = SHADOW_DB * rng.multivariate_normal(0 * along_m, alike, 2, method="cholesky")
    mast = levels.sector.eq("pole").astype(int)
    levels["rsrp_dbm"] += shadows_db[mast, levels.point]
    logs = []
    for phone, offset_db in PHONES_DB.items():
        fixes_m = [east_m, north_m] + FIX_M * rng.standard_normal((2, len(points)))
        lat, lon = np.round(site.origin.to_geographic(*fixes_m[:, levels.point]), 6)
        rsrp_dbm = levels.rsrp_dbm + offset_db + FADING_DB * rng.standard_normal(len(levels))
        rsrp_dbm = rsrp_dbm.clip(FLOOR_DBM).round().astype(int)
        logs.append(levels.assign(lat=lat, lon=lon, rsrp_dbm=rsrp_dbm, device=phone))
    table = pd.concat(logs)[["lat", "lon", "sector", "rsrp_dbm", "device"]]
    text = table.to_csv(index=False, lineterminator="\n")
    path = folder / "simulated_drive_test.csv"
    path.write_text(f"# Simulated by simulate.py, not measured.\n{text}")


if __name__ == "__main__":
    main(Path(__file__).parent)
