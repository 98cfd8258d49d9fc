"""A user's areas that matter, as a GIS saves them."""

import json

import geopandas
import pytest
from sketch import FRAME, box, collection, degrees, feature

import irslab
from irslab.site.maps.areas import read_areas

SQUARE, STREET = box(0, 0, 20, 20), box(50, 0, 60, 100)


def read(folder, text):
    (folder / "areas.geojson").write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_areas(folder / "areas.geojson", FRAME, 500)


def summary(areas):
    return [(round(each.outline.area, -1), each.weight) for each in areas]


@pytest.mark.parametrize(("key", "value"), [("weight", 2.5), ("Weight", "2.5"), (" WEIGHT", "2,5")])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_weight_is_read_however_it_is_spelt(tmp_path, key, value, encoding):
    text = collection(feature(SQUARE, {key: value}), feature(STREET, {key: 1}))
    assert summary(read(tmp_path, text.encode(encoding))) == [(400, 2.5), (1000, 1)]


@pytest.mark.parametrize("name", ["areas.gpkg", "areas.shp", "utm.geojson"])
def test_a_gis_file_in_any_projection_gives_the_same_areas(tmp_path, name):
    text = collection(feature(SQUARE, {"weight": 3}), feature(STREET, {"weight": 1}))
    layer = geopandas.GeoDataFrame.from_features(json.loads(text), crs=4326)
    layer.to_crs(32633).to_file(tmp_path / name)
    assert summary(read_areas(tmp_path / name, FRAME, 500)) == [(400, 3), (1000, 1)]


def test_a_bare_polygon_has_no_weight_and_a_point_beside_one_is_warned_of(tmp_path, caplog):
    assert summary(read(tmp_path, json.dumps(feature(SQUARE)["geometry"]))) == [(400, None)]
    point = {"type": "Feature", "geometry": {"type": "Point", "coordinates": degrees(SQUARE)[0]}}
    assert len(read(tmp_path, collection(feature(SQUARE, {}), point))) == 1
    assert "points" in caplog.text


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            collection(feature(SQUARE, {"weight": 2}), feature(STREET, {"name": "quay"})),
            "'quay' has no weight",
        ),
        (collection(feature(SQUARE, {"weight": "high"})), "'high'"),
        (collection(feature(SQUARE, {"weight": "1,500"})), "'1,500'"),
        (collection(feature(SQUARE, {"weight": -1})), "'-1'"),
        (collection(feature(SQUARE, {"weight": 0})), "weights are 0"),
        (collection(feature(box(5000, 0, 5020, 20))), "no polygon within 500 m"),
        (collection(), "no polygon"),
        (
            json.dumps({"type": "LineString", "coordinates": degrees(SQUARE[:3])}),
            "encloses no area",
        ),
        (collection(feature(SQUARE))[:-9], "cut short"),
        ("lat,lon\n48.2,16.4\n", "not GeoJSON"),
    ],
)
def test_what_cannot_be_areas_is_refused_with_the_cause(tmp_path, text, words):
    with pytest.raises(irslab.InputError, match=f"areas.geojson.*{words}"):
        read(tmp_path, text)
