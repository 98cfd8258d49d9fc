"""Other sectors in a deployment, against Friis's formula."""

import numpy as np
import pandas as pd
import pytest
from sketch import FRAME
from towns import town
from worlds import ONE_CORE, C, db

import irslab

BS_M, NEIGHBOUR_M, IRS_M = (30, 40, 20), (200, -90, 30), (0, 0, 15)
MODEL = irslab.ChannelModel(
    True, bs_pattern="isotropic", element_pattern="isotropic", levels="rays"
)


def sectors(**neighbour):
    rows = [
        {"sector": "own", "at": BS_M, "power_dbm": 33, "carrier_mhz": 1400},
        {"sector": "neighbour", "at": NEIGHBOUR_M, "power_dbm": 39, "carrier_mhz": 1400}
        | neighbour,
        {"sector": "other band", "at": BS_M, "power_dbm": 60, "carrier_mhz": 2600},
    ]
    for row in rows:
        east_m, north_m, row["height_m"] = row.pop("at")
        row["lat"], row["lon"] = FRAME.to_geographic(east_m, north_m)
    return pd.DataFrame(rows)


def friis(from_m, to_m):
    return (C / 1.4e9 / (4 * np.pi * np.linalg.norm(np.subtract(from_m, to_m), axis=-1))) ** 2


@pytest.fixture
def alone(tmp_path, traced):
    site = town(tmp_path, {"shed": (-60, -70, -40, -50, 9)}, bs=BS_M)
    return irslab.deploy(site, irslab.Surface(1, 2), grids=2, evaluation_points=5, model=MODEL)


def test_a_neighbour_interferes_directly_and_by_way_of_the_surface(alone, tmp_path):
    deployment = irslab.among_sectors(alone, sectors(), irslab.Reception(load=0.5))
    assert deployment.radio.transmit_dbm == pytest.approx(33)
    region, share = deployment.evaluation[2], 0.5 * 10**0.6
    (neighbour,), at_m = region.interferers, region.positions_m
    reflected = share * friis(NEIGHBOUR_M, IRS_M) * friis(IRS_M, at_m)
    assert db(neighbour.gains([1.0, 0.0, 0.0]) / reflected) == pytest.approx(0, abs=0.01)

    comparison = irslab.compare_methods(deployment, "ub", 1, trials=1, runner=ONE_CORE)
    bare = irslab.map_coverage(comparison).points.query("method == 'none'")
    sinr = friis(BS_M, at_m) / (deployment.radio.noise_gain + share * friis(NEIGHBOUR_M, at_m))
    assert list(bare.sinr_db) == pytest.approx(db(sinr), abs=0.01)
    assert list(bare.efficiency_bps_hz) == pytest.approx(np.log2(1 + sinr), abs=0.01)

    irslab.write_channels(tmp_path / "all.npz", deployment)
    (again,) = irslab.read_channels(tmp_path / "all.npz", deployment.surface).evaluation.interferers
    assert np.array_equal(again.taps(), neighbour.taps())


def test_sectors_in_other_bands_do_not_interfere(alone):
    assert not irslab.among_sectors(alone, sectors(carrier_mhz=1500)).training[2].interferers
