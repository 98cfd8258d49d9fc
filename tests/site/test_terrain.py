"""Elevation files, against the slopes that they were made from."""

import gzip
import zipfile

import numpy as np
import pytest
import rasterio
import shapely
from relief import write_geotiff, write_tile
from sketch import FRAME, HOUSE, Sketch, box, read

from irslab import InputError, LocalFrame, SettingError, SiteError
from irslab.site.ground import check_known
from irslab.site.meshes import extrude
from irslab.site.options import MapOptions
from irslab.site.terrain.rasters import read_posts
from irslab.site.terrain.reader import read_terrain
from irslab.site.terrain.surface import describe_terrain

POINTS = np.array([[0.0, 0], [210, 35], [-130, 250], [15, -280]])


def slope(east, north):
    return 700 + 0.3 * east - 0.1 * north


def terrain(files, frame=FRAME, **options):
    return read_terrain(MapOptions(terrain=files, **options), frame, 450)


def assert_is_the_slope(found, tolerance_m):
    levels = found.origin_elevation_m + found.level_m(POINTS)
    assert levels == pytest.approx(slope(*POINTS.T), abs=tolerance_m)
    assert found.level_m(POINTS)[0] == 0


@pytest.mark.parametrize(
    ("frame", "corner", "name", "side"),
    [
        (FRAME, (48, 16), "N48E016.hgt", 1201),
        (LocalFrame(-33.9, -70.6), (-34, -71), "s34w071.SRTMGL1.hgt", 3601),
    ],
)
def test_a_tile_lies_where_its_name_says_however_it_is_packed(tmp_path, frame, corner, name, side):
    plain = write_tile(tmp_path / name, slope, frame, corner, side)
    with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
        archive.write(plain, f"tiles/{name}")
    (tmp_path / f"{name}.gz").write_bytes(gzip.compress(plain.read_bytes(), 1))
    for file in (plain, tmp_path / "download.zip", tmp_path / f"{name}.gz", tmp_path):
        # A tile holds whole metres.
        assert_is_the_slope(terrain(file, frame), 0.5)


@pytest.mark.parametrize(
    ("stored", "profile"),
    [
        (slope, {"crs": "EPSG:32633"}),
        (slope, {"crs": "EPSG:4326", "step": 0.0003}),
        (slope, {"crs": "EPSG:31256", "tiled": True}),
        (
            lambda *at: np.rint(100 * (slope(*at) - 500)),
            {"dtype": "int32", "scales": 0.01, "offsets": 500},
        ),
        (lambda *at: slope(*at) / 0.3048, {"units": "ft"}),
        (
            lambda east, north: np.where(
                np.hypot(east - 210, north - 35) < 30, -1, slope(east, north)
            ),
            {"nodata": -1},
        ),
        (lambda east, north: np.where(np.hypot(east, north) < 30, -9999, slope(east, north)), {}),
    ],
    ids=["utm", "degrees", "tiled", "scaled", "feet", "nodata", "undeclared"],
)
def test_a_geotiff_gives_the_slope_in_any_crs_scale_and_unit(tmp_path, stored, profile):
    found = terrain(write_geotiff(tmp_path / "dem.tif", stored, **profile))
    assert_is_the_slope(found, 0.02)


def test_a_fine_geotiff_is_thinned_to_about_400_posts_a_side(tmp_path):
    file = write_geotiff(tmp_path / "dem.tif", slope, step=1.0, side=1001)
    east, north, heights = read_posts(file, FRAME, 450, None).points_m.T
    assert 300**2 < len(heights) < 410**2
    np.testing.assert_allclose(heights, slope(east, north), atol=0.02)


def pitted(mark, unit_m=1):
    return lambda east, north: np.where(
        np.hypot(east, north) < 30, mark, slope(east, north) / unit_m
    )


@pytest.mark.parametrize(
    ("stored", "profile", "beside"),
    [
        (pitted(0), {}, "<NoDataValue>0.00000000000000E+00</NoDataValue>"),
        (pitted(-99.9, 0.3048), {}, "<NoDataValue>-99.9</NoDataValue><UnitType>ft</UnitType>"),
        (pitted(-9999, 0.01), {}, "<Scale>0.01</Scale>"),
        (pitted(-999, 0.3048), {"units": "ft"}, ""),
        (pitted(-888, 0.3048), {"units": "ft"}, ""),
        (pitted(9999, 0.3048), {"units": "ft"}, ""),
        (pitted(-99), {}, ""),
        (pitted(0), {}, ""),
    ],
)
def test_voids_count_however_they_are_marked(tmp_path, stored, profile, beside):
    file = write_geotiff(tmp_path / "dem.tif", stored, **profile)
    band = f'<PAMDataset><PAMRasterBand band="1">{beside}</PAMRasterBand></PAMDataset>'
    (tmp_path / "dem.tif.aux.xml").write_text(band)
    assert_is_the_slope(found := terrain(file), 0.02)
    assert "Void posts within the radius: 9," in describe_terrain(found, FRAME, 300)


@pytest.mark.parametrize(("lon", "turn"), [(-74.0, 360), (-179.999, 360), (179.999, -360)])
def test_a_geotiffs_longitudes_may_count_beyond_180(tmp_path, lon, turn):
    frame = LocalFrame(40.7, lon)
    file = write_geotiff(tmp_path / "dem.tif", slope, frame, "EPSG:4326", 0.0003)
    with rasterio.open(file, "r+") as raster:
        west, *others = raster.transform.to_gdal()
        raster.transform = rasterio.Affine.from_gdal(west + turn, *others)
    assert_is_the_slope(terrain(file, frame), 0.02)


def test_a_folders_files_must_agree_and_a_list_says_which_wins(tmp_path):
    def wooded(east, north):
        return slope(east, north) + 18 * (np.hypot(east - 100, north) < 30)

    bare = write_geotiff(tmp_path / "b.tif", slope, side=41)
    write_geotiff(tmp_path / "coarse.tif", slope, crs="EPSG:32633", step=45, side=31)
    assert_is_the_slope(terrain(tmp_path), 0.02)
    trees = write_geotiff(tmp_path / "a.tif", wooded, side=41)
    with pytest.raises(SettingError, match=r"a\.tif and .*b\.tif differ by up to 18 m"):
        terrain(tmp_path)
    assert terrain([bare, trees]).level_m(np.array([[100.0, 0]])) == pytest.approx([30])


def test_heights_without_a_unit_in_a_crs_of_feet_are_not_guessed(tmp_path):
    frame = LocalFrame(40.75, -73.98)
    file = write_geotiff(
        tmp_path / "dem.tif", lambda *at: slope(*at) / 0.3048, frame, "EPSG:2263", 60
    )
    with pytest.raises(SettingError, match=r"scene\.terrain_unit"):
        terrain(file, frame)
    assert_is_the_slope(terrain(file, frame, terrain_unit="ft"), 0.02)


def test_a_site_across_two_tiles_finds_the_second_or_names_it(tmp_path):
    frame = LocalFrame(48.2, 16.9995)
    west = write_tile(tmp_path / "N48E016.hgt", slope, frame)
    alone = terrain(west, frame)
    assert "N48E017" in describe_terrain(alone, frame, 300)
    check_known(alone, frame, "IRS", POINTS[:1])
    with pytest.raises(SiteError, match=r"BS lies beyond the edge.* N48E017"):
        check_known(alone, frame, "BS", POINTS[1:2])
    east = write_tile(tmp_path / "N48E017.hgt", slope, frame, (48, 17))
    for files in (west, [east, west], tmp_path):
        assert_is_the_slope(both := terrain(files, frame), 0.5)
        assert "miss" not in describe_terrain(both, frame, 300)
        assert len(np.unique(both.vertices[:, :2].round(), axis=0)) == len(both.vertices)


def test_a_narrow_void_is_filled_and_named_and_a_wide_one_is_refused(tmp_path, caplog):
    def with_void(radius_m):
        return lambda e, n: np.where(np.hypot(e - 210, n - 35) < radius_m, -32768, slope(e, n))

    narrow = terrain(write_tile(tmp_path / "N48E016.hgt", with_void(100)))
    assert_is_the_slope(narrow, 0.5)
    assert "Void posts" in describe_terrain(narrow, FRAME, 300)
    check_known(narrow, FRAME, "BS", POINTS[1:2])
    assert "BS stands in a void" in caplog.text
    wide = write_tile(tmp_path / "N48E016.hgt", with_void(330))
    with pytest.raises(SiteError, match="BS stands in a void"):
        check_known(terrain(wide), FRAME, "BS", POINTS[1:2])
    assert_is_the_slope(terrain([wide, write_geotiff(tmp_path / "fill.tif", slope)]), 0.5)


def test_a_file_that_cannot_serve_is_refused_with_the_cause(tmp_path):
    tile = write_tile(tmp_path / "N47E016.hgt", slope)
    with pytest.raises(SiteError, match=r"misses the site.* N48E016"):
        terrain(tile)
    with pytest.raises(SiteError, match="misses the site"):
        terrain(write_geotiff(tmp_path / "far.tif", slope, LocalFrame(47, 16)))
    with pytest.raises(InputError, match="its name"):
        terrain(tile.rename(tmp_path / "hills.hgt"))
    (tmp_path / "N48E016.hgt").write_bytes(bytes(100_000))
    with pytest.raises(InputError, match="whole SRTM"):
        terrain(tmp_path / "N48E016.hgt")
    with pytest.raises(InputError, match="like a picture"):
        terrain(write_geotiff(tmp_path / "photo.tif", slope, count=3))
    (tmp_path / "cut.tif").write_bytes((tmp_path / "far.tif").read_bytes()[:100])
    with pytest.raises(InputError, match="cannot be read"):
        terrain(tmp_path / "cut.tif")


def test_no_elevation_file_reaches_a_server(tmp_path, server):
    url = f"/vsicurl/{server.url}/dem.tif"
    vrt = (
        '<VRTDataset rasterXSize="101" rasterYSize="101"><VRTRasterBand dataType="Byte" band="1">'
        f"<SimpleSource><SourceFilename>{url}</SourceFilename></SimpleSource></VRTRasterBand>"
        "</VRTDataset>"
    )
    for name in ("fake.tif", "dem.tif.ovr", "dem.tif.msk"):
        (tmp_path / name).write_text(vrt)
    assert_is_the_slope(terrain(write_geotiff(tmp_path / "dem.tif", slope)), 0.02)
    for file in (tmp_path / "fake.tif", url, server.url):
        with pytest.raises(InputError):
            terrain(file)
    assert not server.requests


def test_buildings_stand_on_a_slope_without_a_gap_and_their_parts_stay_together(tmp_path):
    sketch = Sketch().way(1, box(0, 0, 20, 10), HOUSE).way(2, box(100, 0, 160, 10), HOUSE)
    sketch.way(3, box(0, 50, 40, 70), {"building": "yes", "height": "20"})
    sketch.way(4, box(30, 55, 38, 65), {"building:part": "yes", "min_height": "20", "height": "50"})
    ground = terrain(write_geotiff(tmp_path / "dem.tif", slope))
    house, long, podium, tower = read(tmp_path, sketch.xml()).standing_on(ground).buildings
    # The height counts from the lowest corner, unless the hill would then bury the roof.
    assert house.top_m == pytest.approx(-1 + 10, abs=0.01)
    assert long.top_m == pytest.approx(0.3 * 160 + 3, abs=0.01)
    assert tower.bottom_m == podium.top_m == pytest.approx(-7 + 20, abs=0.01)
    for building in (house, long, podium):
        outline = shapely.get_coordinates(shapely.segmentize(building.footprint, 0.1))
        assert extrude([building], 1.0).vertices[:, 2].min() < ground.level_m(outline).min()
