"""Sectors' powers, their masts, and the SINR and the chances that follow from their levels."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scipy
from worlds import db

import irslab
from irslab.network.sectors import Transmitter, masts_of, usual_subcarriers
from irslab.network.service import best_servers, where_to_drive
from irslab.network.tables.sectors import read_sectors

BS = Transmitter.of_the_scene(irslab.Pose((0, 0, 25)), irslab.Radio(), irslab.ChannelModel(), 3.5e9)


def listed(**columns):
    row = {"sector": "a", "east_m": 0, "north_m": 0, "height_m": 25} | columns
    return BS.listed(read_sectors(pd.DataFrame([row])).iloc[0], np.array([0, 0, 25.0]), 7.0)


def at(east_m, **changes):
    return replace(BS, pose=irslab.Pose((east_m, 0, 25)), **changes)


def served(sectors, levels_dbm, sd_db=8.0, threshold_dbm=-110, load=1.0):
    levels_dbm = np.array([levels_dbm], float)
    return best_servers(sectors, levels_dbm, 0 * levels_dbm + sd_db, threshold_dbm, load).iloc[0]


def test_the_power_is_shared_by_the_subcarriers():
    assert listed().reference_dbm == pytest.approx(30 - db(128))
    wide = listed(power_dbm=46, bandwidth_mhz=100)
    assert wide.reference_dbm == pytest.approx(46 - db(3276))
    assert wide.noise_dbm == pytest.approx(-174 + db(30e3) + 7, abs=0.1)
    assert listed(power_dbm=46, subcarriers=1200).reference_dbm == pytest.approx(15.2, abs=0.05)
    assert listed(reference_dbm=18, bandwidth_mhz=20).reference_dbm == 18


@pytest.mark.parametrize(
    ("megahertz", "carrier_hz", "count"), [(20, 1.8e9, 1200), (40, 3.5e9, 1272), (400, 28e9, 3168)]
)
def test_a_bandwidth_has_its_usual_subcarriers(megahertz, carrier_hz, count):
    assert usual_subcarriers(1e6 * megahertz, carrier_hz) == count


def test_a_sector_without_a_bearing_is_the_same_all_round():
    sector, turns = listed(gain_dbi=11, tilt_deg=5), np.radians(np.arange(0, 360, 45))
    down = np.radians(5)
    ways = np.column_stack([np.cos(turns), np.sin(turns), 0 * turns - np.tan(down)]) * np.cos(down)
    assert db(sector.antenna.amplitudes(ways, sector.pose) ** 2) == pytest.approx(11)


def test_sectors_share_a_mast_at_one_place_and_within_five_percent():
    sectors = [at(0), at(0.5, carrier_hz=3.65e9), at(0, carrier_hz=3.7e9), at(30), at(0)]
    masts = masts_of(sectors)
    assert [each.sectors for each in masts] == [[0, 1, 4], [2], [3]]
    assert [each.site for each in masts] == [0, 0, 3]


@pytest.mark.parametrize("load", [0, 0.3, 1])
def test_the_sinr_counts_the_same_carrier_at_its_load_and_the_noise(load):
    sectors = [at(0), at(100), at(200), at(300, carrier_hz=3.52e9)]
    best = served(sectors, [-100, -90, -105, -91], load=load)
    assert (best.sector, best.rsrp_dbm) == (1, -90)
    assert best.sinr_db == pytest.approx(-90 - db(load * (1e-10 + 10**-10.5) + 1e-12))


@pytest.mark.parametrize("level_dbm", [-125, -110, -104, -90])
def test_one_sectors_chance_is_the_normal_distributions(level_dbm):
    best = served([BS], [level_dbm])
    assert best.served_chance == pytest.approx(scipy.stats.norm.sf(-110, level_dbm, 8), abs=0.004)
    assert best.sinr_sd_db == pytest.approx(8, abs=0.05)


def test_a_second_mast_adds_more_to_the_chance_than_a_second_sector_of_the_first():
    together, apart = (served([at(0), at(east_m)], [-110, -110]) for east_m in (0, 300))
    assert apart.served_chance == pytest.approx(0.75, abs=0.04)
    assert together.served_chance == pytest.approx(0.75 - np.arcsin(0.7) / (2 * np.pi), abs=0.04)


def test_the_next_drive_goes_where_the_doubt_is_large_and_decides_service():
    places_m = np.column_stack([np.arange(5, 1000, 10), np.full(100, 50)])
    square = places_m[:, 0] // 100
    best = pd.DataFrame({"sd_db": np.where(square < 5, 4.5, 8), "served_chance": 1.0})
    best.loc[square == 7, "served_chance"] = 0.5
    assert list(where_to_drive(places_m, best, 4.5).east_m) == [750, 550, 950]
