"""`predict` from a map alone."""

import numpy as np
import pandas as pd
import pytest
import rasterio
import rasterio.warp
from meshes import block, sheet, write_mitsuba
from sketch import FRAME
from towns import town
from worlds import ONE_CORE, QUICK, db

import irslab
from irslab.network.street.standards import entry_loss_db, free_space_loss_db

ROWS = {f"row {k}": (40 + 50 * k, -300, 60 + 50 * k, 300, 20) for k in range(4)}
HOUSE = {"house": (101, -9, 119, 9, 12)}


def sectors(*rows):
    plain = {"east_m": 0, "north_m": 0, "height_m": 15, "carrier_mhz": 3500, "reference_dbm": 15}
    return pd.DataFrame([{"sector": f"s{k}", **plain, **row} for k, row in enumerate(rows or [{}])])


def points(*places):
    return pd.DataFrame(places, columns=["east_m", "north_m", "height_m"][: len(places[0])])


def predict(site, *tables, **options):
    return irslab.predict(site, *tables, tracer=QUICK, runner=ONE_CORE, **options)


def test_every_point_has_a_level_that_falls_behind_the_roofs_and_past_the_map(tmp_path, sionna):
    places = points((-25, 0), (85, 0), (235, 0), (600, 0), (3000, 0))
    found = predict(town(tmp_path, ROWS), sectors({"antenna": "isotropic"}), places).levels
    excess_db = -found.gain_db - free_space_loss_db(np.hypot(places.east_m, 13.5), 3.5e9)
    # The ground's echo adds a little to the sight line.
    assert -1 < excess_db[0] < 0.3
    assert all(excess_db[1:].between(20, 55))
    assert found.gain_db.is_monotonic_decreasing
    assert list(found.rsrp_dbm - found.gain_db) == pytest.approx([15] * 5, abs=0.002)
    assert found.sd_db[0] < 4.5 < 7.5 < found.sd_db[1]


def test_a_mitsuba_scene_keeps_its_rays(tmp_path, sionna):
    shapes = {"itu_concrete": block((40, -30, 0), (60, 30, 25)), "itu_wet_ground": sheet(400)}
    site = irslab.read_site(write_mitsuba(tmp_path / "scene", shapes))
    given = sectors({"bearing_deg": 200, "height_m": 30}), points((-300, -100), (20, 10), (0, -200))
    street = predict(site, *given).levels.gain_db
    rays = predict(site, *given, model=irslab.ChannelModel(levels="rays")).levels.gain_db
    assert list(street) == pytest.approx(list(rays), abs=0.01)


def test_sectors_of_a_mast_share_a_trace_but_not_their_antennas_or_carriers(tmp_path, no_rays):
    rows = [{"bearing_deg": 270}, {"bearing_deg": 90}, {"bearing_deg": 270, "carrier_mhz": 3640}]
    found = predict(town(tmp_path, HOUSE), sectors(*rows, {"north_m": 50}), points((-200, 0)))
    assert no_rays == [(0, 0, 15), (0, 50, 15)]
    front, back, higher, _ = found.levels.gain_db
    assert front - back == pytest.approx(29, abs=1.5)
    assert front - higher == pytest.approx(2 * db(3640 / 3500), abs=0.002)
    assert list(found.sectors.mast) == [0, 0, 0, 1]


def test_a_point_indoors_has_its_walls_level_less_the_entry_loss(tmp_path, no_rays):
    turns = np.arange(8) * np.pi / 4
    # The first steps of 2 m that leave the house, straight and through its corners.
    reach_m = np.tile([10, 14], 4)
    walls = zip(110 + reach_m * np.sin(turns), 0.5 + reach_m * np.cos(turns), strict=True)
    found = predict(town(tmp_path, HOUSE), sectors(), points((110, 0.5), *walls))
    inside_db, outside_db = found.levels.gain_db[0], found.levels.gain_db[1:]
    entry_db = entry_loss_db(0.5, 7, 3.5e9)
    assert inside_db == pytest.approx(db(np.mean(10 ** (outside_db / 10))) - entry_db, abs=0.3)
    assert list(found.points.indoors) == [True] + [False] * 8
    assert found.levels.sd_db[0] > found.levels.sd_db[1:].max() + 2


def test_the_tables_keep_the_order_and_the_repeats_of_the_points(tmp_path, no_rays):
    lat, lon = FRAME.to_geographic(np.array([50.0, -80, 50]), np.array([0.0, 10, 0]))
    both = sectors({"bearing_deg": 90}, {"bearing_deg": 270})
    found = predict(town(tmp_path, HOUSE), both, pd.DataFrame({"lat": lat, "lon": lon}))
    assert list(found.levels) == ["point", "sector", "lat", "lon", "gain_db", "rsrp_dbm", "sd_db"]
    assert list(found.levels.point) == [0, 0, 1, 1, 2, 2]
    assert list(found.best.sector) == ["s0", "s1", "s0"]
    assert list(found.best.lon) == pytest.approx(lon, abs=1e-7)
    assert list(found.best.rsrp_dbm) == list(found.levels.groupby("point").rsrp_dbm.max())
    with pytest.raises(irslab.SettingError, match="grid"):
        found.write_geotiff(tmp_path / "levels.tif")


def test_a_large_area_is_written_without_an_exponent(tmp_path, no_rays):
    site = town(tmp_path, HOUSE | {"far": (4000, 4000, 4010, 4010, 9)}, radius_m=6000)
    found = predict(site, sectors(), cell_m=200)
    assert f"{round(4 * len(found.best), -1):,} ha" in found.report


def test_the_geotiff_has_each_cell_at_its_latitude_and_longitude(tmp_path, no_rays):
    both = sectors({"bearing_deg": 45}, {"bearing_deg": 225})
    found = predict(town(tmp_path, HOUSE), both, cell_m=20)
    found.write_geotiff(tmp_path / "levels.tif")
    best = found.best
    with rasterio.open(tmp_path / "levels.tif") as raster:
        places = rasterio.warp.transform("OGC:CRS84", raster.crs, best.lon, best.lat)
        cells = pd.DataFrame(raster.sample(zip(*places, strict=True)), columns=raster.descriptions)
        names, filled = raster.tags(2), np.isfinite(raster.read(1)).sum()
        assert raster.tags()["format_version"] == "1"
    assert filled == len(best) > 200
    assert [names[f"{k:.0f}"] for k in cells.sector] == list(best.sector)
    for name in ("rsrp_dbm", "sinr_db", "served_chance"):
        assert list(cells[name]) == pytest.approx(list(best[name]), abs=1e-3)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ({"east_m": 110, "height_m": 5}, "'s0' is inside building house"),
        ({"east_m": 5000}, "'s0' is off the map"),
        ({"lat": FRAME.lon, "lon": FRAME.lat, "east_m": None, "north_m": None}, "look swapped"),
    ],
)
def test_a_mast_that_cannot_be_there_is_refused(tmp_path, no_rays, row, words):
    with pytest.raises(irslab.SiteError, match=words):
        predict(town(tmp_path, HOUSE), sectors(row).dropna(axis="columns"))
    assert not no_rays


def test_too_much_is_refused_before_any_tracing(tmp_path, no_rays):
    site = town(tmp_path, HOUSE)
    with pytest.raises(irslab.SettingError, match=r"predict\.cell_m"):
        predict(site, sectors(), cell_m=0.2)
    with pytest.raises(irslab.SettingError, match="20,000,000"):
        predict(site, sectors(*[{}] * 6000))
    with pytest.raises(irslab.SiteError, match="Point 1"):
        predict(site, sectors(), points((0, 10), (30_000, 0)))
    assert not no_rays
