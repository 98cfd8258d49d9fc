"""Shapefiles, GeoPackages and GeoParquet give what the same GeoJSON does."""

import json
import shutil
import sqlite3
import zipfile
from contextlib import closing
from itertools import pairwise

import geopandas
import numpy as np
import pytest
import shapely
from sketch import FRAME, box, collection, degrees, feature

from irslab import InputError, LocalFrame, SettingError, SiteError
from irslab.site.maps.reader import read_map
from irslab.site.options import MapOptions
from irslab.site.sources import map_digest

pytestmark = pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laund")

OVERTURE = [
    feature(box(0, 0, 60, 20), {"id": "hall", "has_parts": True, "height": 40}),
    feature(box(0, 0, 20, 20), {"id": "tower", "building_id": "hall", "height": 40}),
    feature(box(20, 0, 60, 20), {"id": "wing", "building_id": "hall", "num_floors": 2}),
    feature(box(0, 50, 10, 60), {"id": "home", "subtype": "residential", "class": "house"}),
    feature(box(0, 80, 10, 90), {"id": "vault", "is_underground": True}),
    feature(box(9000, 0, 9010, 10), {"id": "far"}),
]
EXPECTED = {"tower": (40, 400), "wing": (6, 800), "home": (7, 100)}
CADASTRE = [
    feature(box(0, 0, 20, 20), {"OBJECTID": 1, "BLDG_HGT": 100, "GROUND_HGT": 600, "Floors": 9}),
    feature(box(0, 50, 20, 70), {"OBJECTID": 2, "BLDG_HGT": 50, "GROUND_HGT": 600, "Floors": 4}),
]


def table(features, crs="EPSG:32633"):
    return geopandas.GeoDataFrame.from_features(features, "OGC:CRS84").to_crs(crs)


def read(path, frame=FRAME, **options):
    return read_map(path, frame, 500, MapOptions(**options))


def shapes(found):
    return {each.id: (each.height_m, round(each.footprint.area, -1)) for each in found.buildings}


def zipped(folder, *patterns):
    with zipfile.ZipFile(folder / "download", "w", zipfile.ZIP_DEFLATED) as archive:
        for file in (file for pattern in patterns for file in folder.glob(pattern)):
            archive.write(file, f"city data/{file.name}")
            archive.writestr(f"__MACOSX/city data/._{file.name}", "a resource fork")
    return folder / "download"


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32633", "EPSG:31256", "EPSG:3857"])
def test_overtures_columns_read_alike_in_every_format_and_crs(tmp_path, crs):
    rows = table(OVERTURE, crs)
    (tmp_path / "a.geojson").write_text(collection(*OVERTURE))
    rows.to_file(tmp_path / "b.shp")
    for file in list(tmp_path.glob("b.*")):
        # pyogrio takes what stands before a "!" for an archive.
        file.rename(tmp_path / f"a!{file.name}")
    rows.to_file(tmp_path / "a.gpkg")
    rows.to_parquet(tmp_path / "a.parquet")
    rows.to_parquet(tmp_path / "indexed", write_covering_bbox=True)
    names = ["a.geojson", "a!b.shp", "a.gpkg", "a.parquet", "indexed"]
    for path in (*(tmp_path / name for name in names), zipped(tmp_path, "a!b.*")):
        assert shapes(read(path)) == EXPECTED, path
        assert read(path).source == "overture"


def test_the_buildings_and_their_parts_are_found_among_other_layers(tmp_path):
    rows, package = table(OVERTURE), tmp_path / "city.gpkg"
    table([feature(box(-90, -90, 90, 90), {"id": "park"})]).to_file(package, layer="parcels")
    rows[rows.building_id.isna()].to_file(package, layer="building")
    rows[rows.building_id.notna()].to_file(package, layer="building_part")
    assert shapes(read(package)) == shapes(read(zipped(tmp_path, "*.gpkg"))) == EXPECTED
    assert list(shapes(read(package, layer="Parcels"))) == ["park"]
    rows.to_file(package, layer="buildings_1990")
    with pytest.raises(SettingError, match=r"scene\.layer to one of parcels, building,"):
        read(package)


def test_a_shapefile_is_read_with_its_other_files_or_refused_for_lack_of_one(tmp_path):
    path = tmp_path / "town.shp"
    table([feature(box(0, 0, 9, 9), {"height": 9, "name": "Grüne Straße"})]).to_file(
        path, encoding="cp1252"
    )
    before = map_digest(path)
    path.with_suffix(".cpg").write_text("UTF-8")
    assert map_digest(path) != before
    assert read(path).buildings[0].height_m == 9
    with pytest.raises(SiteError, match="off the map"):
        read(path, LocalFrame(47, 15))
    for suffix, cause in ((".prj", "which CRS"), (".dbf", r"lacks its \.dbf")):
        path.with_suffix(suffix).unlink()
        with pytest.raises(InputError, match=cause):
            read(path)


@pytest.mark.parametrize("name", ["a.gpkg", "a.parquet", "download"])
def test_a_file_that_was_cut_short_is_refused(tmp_path, name):
    table(OVERTURE).to_file(tmp_path / "a.gpkg")
    table(OVERTURE).to_parquet(tmp_path / "a.parquet")
    zipped(tmp_path, "*.gpkg")
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:2000])
    with pytest.raises(InputError, match=r"cut short|cannot be read"):
        read(tmp_path / name)


@pytest.mark.parametrize("name", ["a.geojson", "a.shp"])
def test_a_likely_height_column_is_named_and_then_read_in_its_unit(tmp_path, caplog, name):
    table(CADASTRE).to_file(path := tmp_path / name)
    assert [each.height_m for each in read(path).buildings] == [12, 12]
    assert "BLDG_HGT (or Floors) may hold heights" in caplog.text
    assert "scene.height_field=BLDG_HGT" in read(path).summary()
    for options, heights_m in [
        ({"height_field": "BLDG_HGT", "height_unit": "m"}, [100, 50]),
        ({"height_field": "bldg_hgt", "height_unit": "ft"}, [30.48, 15.24]),
        ({"height_field": "Floors"}, [27, 12]),
    ]:
        found = read(path, **options)
        assert [each.height_m for each in found.buildings] == pytest.approx(heights_m)
        assert not found.hint
    with pytest.raises(SettingError, match="columns: BLDG_HGT, Floors"):
        read(path, height_field="HEIGHT")


def test_geojson_in_a_code_page_is_read_or_its_encoding_is_blamed(tmp_path):
    def written(encoding, **columns):
        text = json.dumps(feature(box(0, 0, 9, 9), columns), ensure_ascii=False)
        (tmp_path / "map").write_text(text, encoding)
        return tmp_path / "map"

    assert read(written("cp1252", Höhe=40), height_field="Höhe").buildings[0].height_m == 40
    assert read(written("cp932", name="東京", height=40)).buildings[0].height_m == 40
    # The last byte of this name is a backslash.
    with pytest.raises(InputError, match=r"Shift-JIS.* not UTF-8"):
        read(written("cp932", name="代表", height=40))


@pytest.mark.parametrize("name", ["a.geojson", "a.gpkg", "a.parquet"])
def test_heights_in_a_crs_of_feet_are_in_doubt_until_their_unit_is_given(tmp_path, caplog, name):
    crs = "+proj=utm +zone=33 +datum=WGS84 +units=us-ft"
    rows = table([feature(box(0, 0, 9, 9), {"height": 100})], crs)
    path = tmp_path / name
    if name == "a.geojson":
        path.write_text(collection(*rows.iterfeatures(), crs=crs))
    else:
        rows.to_parquet(path) if name == "a.parquet" else rows.to_file(path)
    assert "scene.height_unit=ft" in read(path).summary()
    assert "scene.height_unit=ft" in caplog.text
    found = read(path, height_unit="ft")
    assert (found.buildings[0].height_m, found.hint) == (pytest.approx(30.48), "")


@pytest.mark.parametrize(
    ("column", "floors"), [("height", "levels"), ("TOP", "Stories"), ("TOP", "NO_FLOOR")]
)
def test_heights_that_make_floors_ten_metres_tall_are_refused_as_feet(tmp_path, column, floors):
    def written(*pairs):
        rows = [{column: height, floors: count} for height, count in pairs]
        plots = [feature(box(20 * k, 0, 20 * k + 9, 9), row) for k, row in enumerate(rows)]
        (tmp_path / "map").write_text(collection(*plots))
        return tmp_path / "map"

    field = {} if column == "height" else {"height_field": column}
    feet = written((20, 2), (30, 3), (11, 1))
    with pytest.raises(SettingError, match=r"10 m a floor.* scene\.height_unit"):
        read(feet, **field)
    for unit, metres in (("ft", 20 * 0.3048), ("m", 20)):
        assert read(feet, **field, height_unit=unit).buildings[0].height_m == pytest.approx(metres)
    halls_and_an_office = written((11, 1), (12, 1), (10, 1), (14, 4))
    assert read(halls_and_an_office, **field).count("tagged") == 4


def solid(west, south, east, north, low, high):
    ring = degrees(box(west, south, east, north))
    faces = [[[*corner, z] for corner in ring] for z in (low, high)]
    faces += [[[*a, low], [*b, low], [*b, high], [*a, high], [*a, low]] for a, b in pairwise(ring)]
    return {"type": "MultiPolygon", "coordinates": [[face] for face in faces]}


@pytest.mark.parametrize("name", ["a.geojson", "a.gpkg", "a.shp", "multipatch.shp"])
def test_solids_are_as_high_as_their_z_says_and_a_draped_outline_is_not(tmp_path, name):
    ring = degrees(box(0, 90, 60, 99))
    draped = [[*corner, z] for corner, z in zip(ring, (500, 520, 520, 500, 500), strict=True)]
    geometries = {
        "podium": solid(0, 0, 40, 40, 510, 519),
        "tower": solid(10, 10, 30, 30, 519, 560),
        "uphill": solid(50, 0, 60, 10, 519, 524),
        "draped": {"type": "Polygon", "coordinates": [draped]},
    }
    features = [feature([], {"id": key}, geometry=each) for key, each in geometries.items()]
    options = {"SHPT": "MULTIPATCH"} if name.startswith("multipatch") else {}
    # This CRS has another datum, in which the walls are not quite upright.
    table(features, "EPSG:31256").to_file(tmp_path / name, **options)
    found = {
        b.id: (b.min_height_m, b.height_m, b.footprint.area)
        for b in read(tmp_path / name).buildings
    }
    expected = {
        "podium": (0, 9, 1600),
        "tower": (9, 50, 400),
        "uphill": (0, 5, 100),
        "draped": (0, 12, 540),
    }
    assert found == {key: pytest.approx(each, rel=0.002) for key, each in expected.items()}


@pytest.mark.parametrize(
    ("upper", "whole", "top_m"),
    [
        ({"min_height": 12, "height": 9}, {"height": 21}, 21),
        ({"min_height": 12, "height": 30}, {"height": 42}, 42),
        ({"min_height": 12, "height": 30}, {}, 42),
        ({"min_floor": 4, "num_floors": 2}, {}, 18),
        ({"min_floor": 4, "height": 5, "level": -1}, {}, 17),
        # The sum would top the building, so this row counts from the ground, as OSM's do.
        ({"min_height": 12, "height": 30}, {"height": 30}, 30),
    ],
)
def test_an_overture_parts_height_counts_from_its_underside(tmp_path, upper, whole, top_m):
    (tmp_path / "map").write_text(
        collection(
            feature(box(0, 0, 20, 20), {"id": "b", "has_parts": True, **whole}),
            feature(box(0, 0, 20, 20), {"id": "base", "building_id": "b", "height": 12}),
            feature(box(0, 0, 10, 20), {"id": "upper", "building_id": "b", **upper}),
            feature(box(0, 50, 90, 60), {"id": "x", "type": "infrastructure", "class": "bridge"}),
        )
    )
    spans = {
        each.id: (each.min_height_m, each.height_m) for each in read(tmp_path / "map").buildings
    }
    assert spans == {"base": (0, 12), "upper": (12, top_m)}


@pytest.mark.parametrize("name", ["a.geojson", "a.gpkg"])
@pytest.mark.parametrize(("lon", "turn"), [(-74.0, 360), (180.0, 0)])
def test_longitudes_may_count_to_360_or_span_the_antimeridian(tmp_path, name, lon, turn):
    frame = LocalFrame(40.7, lon)
    rings = [np.add(degrees(box(x, 0, x + 9, 9), frame), (turn, 0)) for x in (-50, 50)]
    geopandas.GeoSeries(shapely.polygons(rings), crs="EPSG:4326").to_file(tmp_path / name)
    wests = [each.footprint.bounds[0] for each in read(tmp_path / name, frame).buildings]
    assert sorted(wests) == pytest.approx([-50, 50], abs=0.02)


@pytest.mark.parametrize(
    "content",
    [
        b'{"type": "CityJSON", "version": "2.0", "CityObjects": {}, "vertices": []}',
        b'{"features": [{"attributes": {}, "geometry": {"rings": [[[0, 0], [0, 1], [1, 1]]]}}]}',
        b'<?xml version="1.0"?><core:CityModel xmlns:core="x"/>',
        b"# Blender\nv 0 0 0\nv 1 0 0.5\n",
        b"II*\0\x08\0\0\0",
    ],
)
def test_a_format_that_is_not_read_is_refused_with_the_ways_to_convert_it(tmp_path, content):
    (tmp_path / "map.json").write_bytes(content)
    with pytest.raises(InputError, match=r"QGIS.*Blender.*scene\.terrain"):
        read(tmp_path / "map.json")


def test_no_map_reaches_a_server(tmp_path, server, monkeypatch):
    monkeypatch.setenv("PROJ_NETWORK", "ON")
    url = f"{server.url}/buildings.geojson"
    vrt = f'<OGRVRTDataSource><OGRVRTLayer name="a"><SrcDataSource>{url}</SrcDataSource>'
    table(OVERTURE).to_file(tmp_path / "real.shp")
    table(OVERTURE).to_file(tmp_path / "virtual.gpkg")
    for suffix in (".shx", ".dbf"):
        shutil.copy(tmp_path / f"real{suffix}", tmp_path / f"fake{suffix}")
    (tmp_path / "fake.shp").write_text(f"{vrt}</OGRVRTLayer></OGRVRTDataSource>")
    link = {"type": "link", "properties": {"href": url, "type": "proj4"}}
    (tmp_path / "linked.geojson").write_text(collection(*OVERTURE, crs=link))
    with closing(sqlite3.connect(tmp_path / "virtual.gpkg")) as database, database:
        database.execute("PRAGMA writable_schema=ON")
        sql = f"CREATE VIRTUAL TABLE remote USING VirtualOGR('{url}')"
        database.execute(
            "INSERT INTO sqlite_master VALUES ('table', 'remote', 'remote', 0, ?)", [sql]
        )
    files = ["fake.shp", zipped(tmp_path, "fake.*"), "linked.geojson", "virtual.gpkg"]
    for path in (*files, url, f"/vsicurl/{url}"):
        with pytest.raises(InputError):
            read(tmp_path / path)
    assert not server.requests
