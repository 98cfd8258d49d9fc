"""Shapefiles, GeoPackages and GeoParquet give what the same GeoJSON does."""

import json
import shutil
import sqlite3
import zipfile
from contextlib import closing

import geopandas
import pytest
from sketch import FRAME, box, collection, feature

from irslab import InputError, LocalFrame, SettingError, SiteError
from irslab.site.options import MapOptions
from irslab.site.reader import read_map
from irslab.tracing.map_files import map_digest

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
        ({"height_field": "BLDG_HGT"}, [100, 50]),
        ({"height_field": "bldg_hgt", "height_unit": "ft"}, [30.48, 15.24]),
        ({"height_field": "Floors"}, [27, 12]),
    ]:
        found = read(path, **options)
        assert [each.height_m for each in found.buildings] == pytest.approx(heights_m)
        assert not found.hint
    with pytest.raises(SettingError, match="columns: BLDG_HGT, Floors"):
        read(path, height_field="HEIGHT")


@pytest.mark.parametrize(
    ("encoding", "name", "column"),
    [("cp932", "代表", "高さ"), ("cp950", "許功", "高度"), ("cp1252", "é", "Höhe")],
)
def test_geojson_in_a_code_page_is_read_with_its_column_names(tmp_path, encoding, name, column):
    # In the first two, the last byte of the name is a backslash.
    text = json.dumps(feature(box(0, 0, 9, 9), {"name": name, column: 40}), ensure_ascii=False)
    (tmp_path / "map").write_text(text, encoding)
    assert len(read(tmp_path / "map").buildings) == 1
    assert read(tmp_path / "map", height_field=column).buildings[0].height_m == 40


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b'{"type": "CityJSON", "version": "2.0", "CityObjects": {}, "vertices": []}', "CityJSON"),
        (b'<?xml version="1.0"?><core:CityModel xmlns:core="x"/>', "CityGML"),
        (b'<kml xmlns="x"><Placemark/></kml>', "KML"),
        (b"# Blender\nv 0 0 0\nv 1 0 0.5\n", "bare mesh"),
        (b"II*\0\x08\0\0\0", "scene.terrain"),
    ],
)
def test_a_format_that_is_not_read_is_refused_by_its_name(tmp_path, content, name):
    (tmp_path / "map.json").write_bytes(content)
    with pytest.raises(InputError, match=name):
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
