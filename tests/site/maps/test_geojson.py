import json

import pyproj
import pytest
from sketch import HOUSE, box, collection, degrees, feature, read

from irslab.errors import InputError

PLOT = box(10, 20, 30, 50)
TAGS = {"building": "yes", "building:levels": "5"}
HSTORE = '"name"=>"\\"A\\"","building:levels"=>"5"'


@pytest.mark.parametrize(
    "entry",
    [
        feature(PLOT, {"@id": "way/123", **TAGS}, id="way/123"),
        feature(PLOT, {"type": "way", "id": 123, "tags": TAGS}),
        feature(
            PLOT, {"osm_id": None, "osm_way_id": "123", "building": "yes", "other_tags": HSTORE}
        ),
        feature(PLOT, TAGS, id="a246"),
        feature(PLOT, TAGS, id="w123"),
        feature(PLOT, {"height": None, "min_height": float("nan"), **TAGS}, id="('way', 123)"),
        feature(PLOT, {"OSM_ID": 123.0, "BUILDING": "Yes", "BUILDING_LEVELS": 5}, id=0),
        feature(PLOT, {"id": 123, "levels": 5, "height_m": 99}),
    ],
)
def test_each_exporters_dialect_gives_the_same_building(tmp_path, entry):
    found = read(tmp_path, collection(entry))
    (building,) = found.buildings
    assert (building.id, building.height_m, found.unreadable_values) == ("123", 15, 0)
    assert building.footprint.bounds == pytest.approx((10, 20, 30, 50), abs=0.01)


@pytest.mark.parametrize(
    ("kind", "coordinates"),
    [
        ("Polygon", [[[*corner, 170.0] for corner in degrees(PLOT)]]),
        ("Polygon", [degrees(PLOT)[:-1]]),
        ("Polygon", [degrees(PLOT)[::-1], []]),
        ("MultiPolygon", [[degrees(PLOT)], [degrees(box(10, 20, 20, 30))]]),
        ("LineString", degrees(PLOT)),
    ],
)
def test_loosely_written_geometry_gives_the_same_footprint(tmp_path, kind, coordinates):
    entry = feature(PLOT, geometry={"type": kind, "coordinates": coordinates})
    (building,) = read(tmp_path, collection(entry)).buildings
    assert building.footprint.area == pytest.approx(600, abs=1)


@pytest.mark.parametrize(
    "name", ["EPSG:3857", "urn:ogc:def:crs:EPSG::32633", "EPSG:3035", "EPSG:4326"]
)
def test_a_declared_crs_is_honoured(tmp_path, name):
    project = pyproj.Transformer.from_crs(4326, name, always_xy=True).transform
    ring = [project(*corner) for corner in degrees(PLOT)]
    entry = feature(PLOT, geometry={"type": "Polygon", "coordinates": [ring]})
    found = read(tmp_path, collection(entry, crs={"type": "name", "properties": {"name": name}}))
    assert found.buildings[0].footprint.bounds == pytest.approx((10, 20, 30, 50), abs=0.02)


def test_a_collection_of_geometries_gives_its_polygons(tmp_path):
    members = [{"type": "Point", "coordinates": degrees(PLOT)[0]}, feature(PLOT)["geometry"]]
    entry = feature(PLOT, geometry={"type": "GeometryCollection", "geometries": members})
    (building,) = read(tmp_path, collection(entry)).buildings
    assert building.footprint.area == pytest.approx(600, abs=1)


def test_other_things_on_the_map_are_not_buildings(tmp_path):
    others = [
        feature(box(0, 0, 90, 90), {"landuse": "grass"}),
        feature(box(0, 0, 80, 80), {"building": "no", "height": 5}),
        feature(box(0, 0, 70, 70), {"building": None, "name": "Campus"}),
        feature(box(0, 0, 60, 60), {"demolished:building": "yes", "height": 9}),
        feature(box(0, 0, 50, 50), {"proposed:building": "office", "building:levels": 9}),
        feature(box(0, 0, 40, 40), {"historic": "monument", "height": 9}),
        feature(box(0, 0, 30, 30), {"bridge": "viaduct", "height": 9}),
        feature(box(0, 0, 20, 20), {"tourism": "artwork", "height": 9}),
        feature(box(0, 0, 10, 10), {"bridge:support": "pier", "height": 9}),
        {"type": "Feature", "properties": {"building": "yes"}},
        feature(PLOT, geometry=None),
        feature(PLOT, geometry={"type": "Point", "coordinates": degrees(PLOT)[0]}),
    ]
    found = read(tmp_path, collection(*others, feature(PLOT, id=7), feature(PLOT, id=8)))
    assert [building.id for building in found.buildings] == ["7"]
    assert found.left_out == (("duplicated", 1),)


def test_a_cadastres_buildings_stay_whatever_they_are_used_for(tmp_path):
    uses = [{"historic": "Y", "bridge": "N"}, {"shop": "bakery"}, {"landuse": "park"}]
    rows = [feature(box(20 * k, 0, 20 * k + 9, 9), each, id=k) for k, each in enumerate(uses)]
    assert [building.id for building in read(tmp_path, collection(*rows)).buildings] == ["0", "1"]


def test_a_damaged_line_of_a_sequence_is_reported_by_its_number(tmp_path):
    line = json.dumps(feature(PLOT))
    with pytest.raises(InputError, match="line 2"):
        read(tmp_path, "\n".join([line, line.replace(":", "", 1), line]))


def test_bare_footprints_one_to_a_line_are_buildings(tmp_path, caplog):
    lines = [json.dumps(feature(points, None)) for points in (PLOT, box(0, 0, 5, 5))]
    assert len(read(tmp_path, "\x1e" + "\n\x1e".join(lines)).buildings) == 2
    assert "Every height" in caplog.text


@pytest.mark.parametrize(
    ("ring", "members", "cause"),
    [
        (box(6e5, 5e6, 600010, 5000010), {}, "declare its projection"),
        (box(1.3, 103.7, 1.31, 103.71), {}, "longitude first"),
        (box(float("nan"), 0, 1, 1), {}, "not lists of numbers"),
        (degrees(PLOT), {"crs": {"properties": {"name": "EPSG:1"}}}, "unknown"),
        ([1, 2, 3], {}, "not lists of numbers"),
    ],
)
def test_coordinates_that_cannot_be_placed_are_refused(tmp_path, ring, members, cause):
    entry = feature(PLOT, HOUSE, geometry={"type": "Polygon", "coordinates": [ring]})
    with pytest.raises(InputError, match=cause):
        read(tmp_path, collection(entry, **members))
