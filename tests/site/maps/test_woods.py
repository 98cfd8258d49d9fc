"""Woods, rows and trees, against areas worked out by hand."""

import json
import zipfile

import geopandas
import numpy as np
import osmium
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from sketch import FRAME, HOUSE, Sketch, box, collection, degrees, feature, park, read

from irslab.errors import SiteError
from irslab.site.frame import LocalFrame
from irslab.site.maps.reader import read_map
from irslab.site.options import MapOptions

WOOD, FOREST = {"natural": "wood"}, {"landuse": "forest"}
TREE, ROW = {"natural": "tree"}, {"natural": "tree_row"}
DISC_M2 = np.pi * 500**2


def octagon_m2(diameter_m):
    return diameter_m**2 / np.sqrt(2)


def shape(kind, points, properties):
    corners = degrees(points)
    geometry = {"type": kind, "coordinates": corners[0] if kind == "Point" else corners}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def areas(found):
    """Return the area under crowns of each height."""
    total = {}
    for wood in found.woods:
        total[wood.height_m] = total.get(wood.height_m, 0) + wood.footprint.area
    return pytest.approx(total, rel=3e-3)


def read_osm(folder, sketch):
    found = read(folder, sketch.xml(), sketch.frame)
    assert found == read(folder, sketch.pbf(folder), sketch.frame)
    return found


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("woods")


@pytest.mark.parametrize("frame", [FRAME, LocalFrame(-16.8, 180)])
def test_a_park_has_its_woods_rows_and_trees(folder, frame):
    found = read_osm(folder, park(frame))
    assert areas(found) == {
        15: 200 * 200 - 40 * 40 - 10 * 10 - 50 * 50 - octagon_m2(20),
        22: 100 * 50,
        30: octagon_m2(20),
        10: 100 * 8 + 2 * octagon_m2(8),
    }
    assert [building.id for building in found.buildings] == ["5"]
    assert f"{sum(wood.footprint.area for wood in found.woods):,.0f} m²" in found.summary()


@settings(max_examples=10)
@given(st.permutations(park().elements))
def test_neither_the_order_of_elements_nor_the_format_matters(folder, elements):
    shuffled = Sketch()
    shuffled.elements = elements
    expected = read(folder, park().xml())
    on_ways = park().pbf(folder, ",locations_on_ways=true")
    for content in (shuffled.xml(), shuffled.json(), shuffled.pbf(folder), on_ways):
        assert read(folder, content) == expected


PLACES = st.integers(-60, 50).map(lambda tens: 10 * tens)
SQUARES = st.tuples(PLACES, PLACES, st.integers(10, 600), st.sampled_from([0, 5, 15, 25]))


@settings(max_examples=25)
@given(st.lists(SQUARES, min_size=1, max_size=8))
def test_each_point_is_under_the_tallest_wood_there_unless_it_is_built_on(folder, squares):
    squares = [*squares, (0, 0, 10, 5), (20, 0, 10, 0)]
    rows = [
        feature(box(x, y, x + side, y + side), WOOD | {"height": height} if height else HOUSE)
        for x, y, side, height in squares
    ]
    woods = read(folder, collection(*rows)).woods
    assert woods == read(folder, collection(*rows[::-1])).woods
    assert all(each.footprint.is_valid and each.footprint.geom_type == "Polygon" for each in woods)
    east, north = np.meshgrid(*[np.arange(-600, 600, 13) + 0.5] * 2)
    tallest, is_open = 0 * east, np.hypot(east, north) < 500
    for x, y, side, height in squares:
        inside = (x < east) & (east < x + side) & (y < north) & (north < y + side)
        tallest, is_open = np.maximum(tallest, height * inside), is_open & (~inside | (height > 0))
    # Where two woods overlapped, their heights would add up.
    found = sum(w.height_m * shapely.contains_xy(w.footprint, east, north) for w in woods)
    assert (found == tallest * is_open)[np.abs(np.hypot(east, north) - 500) > 0.1].all()


@pytest.mark.parametrize(
    ("tags", "height_m", "crown_m"),
    [
        ({"height": "12,5 m", "diameter_crown": "20 ft"}, 12.5, 6.096),
        ({"est_height": "18"}, 18, 8),
        ({"height": "1500", "diameter_crown": "600"}, 10, 8),
        ({"height": "-3", "diameter_crown": "0"}, 10, 8),
        ({"height": "tall", "diameter_crown": "wide"}, 10, 8),
    ],
)
def test_a_tree_has_its_tagged_size_unless_that_is_absurd(folder, tags, height_m, crown_m):
    found = read_osm(folder, Sketch().node(1, (0, 0), TREE | tags))
    assert areas(found) == {height_m: octagon_m2(crown_m)}


def test_a_forest_with_far_corners_may_hold_the_whole_site(folder, caplog):
    edge = box(-30e3, -20e3, 40e3, 25e3)
    assert areas(read_osm(folder, Sketch().way(1, edge, FOREST))) == {15: DISC_M2}
    assert areas(read(folder, collection(feature(edge, FOREST)))) == {15: DISC_M2}
    sketch = Sketch().way(5, box(-50, -50, 50, 50))
    for side in range(4):
        sketch.way(side + 1, edge[side : side + 2])
    sketch.relation(9, dict.fromkeys([1, 2, 3, 4], "outer") | {5: "inner"}, FOREST)
    found = read_osm(folder, sketch)
    assert (areas(found), found.buildings, found.cut_woods) == ({15: DISC_M2 - 100**2}, (), 0)
    assert "no buildings within 500 m" in caplog.text


@pytest.mark.parametrize("relation_tags", [WOOD, {}])
def test_a_tagged_outer_way_does_not_fill_the_clearing(folder, relation_tags):
    sketch = Sketch().way(1, box(0, 0, 90, 90), WOOD).way(2, box(30, 30, 60, 60))
    found = read_osm(folder, sketch.relation(9, {1: "outer", 2: "inner"}, relation_tags))
    assert areas(found) == {15: 90**2 - 30**2}


def test_rings_that_the_extract_cuts_are_left_out_and_counted(folder):
    sketch = Sketch().way(1, box(0, 0, 90, 90), WOOD).without_node((90, 90))
    sketch.way(2, box(100, 0, 190, 90)[:3]).way(3, box(130, 30, 160, 60))
    sketch.way(4, box(200, 0, 250, 50))
    sketch.relation(9, {2: "outer", 77: "outer", 3: "inner", 4: "outer"}, WOOD)
    sketch.way(5, [(x, -50) for x in range(0, 500, 100)], ROW).without_node((200, -50))
    sketch.way(6, box(900, 900, 990, 990)[:4], WOOD)
    found = read_osm(folder, sketch)
    assert areas(found) == {15: 50**2, 10: 2 * (100 * 8 + octagon_m2(8))}
    assert (found.cut_woods, found.left_out) == (2, ())
    assert "left out: 2" in found.summary()


def test_a_closed_row_is_a_ring_of_trees(folder):
    edge = box(0, 0, 100, 100)
    expected = {10: 4 * 100 * 8 - 4 * 4**2 + octagon_m2(8)}
    assert areas(read_osm(folder, Sketch().way(1, edge, ROW))) == expected
    assert areas(read(folder, collection(shape("LineString", edge, ROW)))) == expected


def test_woods_alone_cover_the_ground_between_them_and_no_more(folder):
    sketch = Sketch().way(1, box(-900, -900, -800, -800), WOOD).node(99, (900, 900), TREE)
    found = read_osm(folder, sketch)
    assert (found.buildings, found.woods) == ((), ())
    assert "Woods" not in found.summary()
    with pytest.raises(SiteError, match=r"off the map.*latitude 48\.19"):
        read(folder, sketch.xml(), LocalFrame(48.3, 16.4))


def test_a_forest_that_overhangs_the_export_does_not_hide_its_edge(folder, caplog):
    read(folder, Sketch().way(1, box(400, 0, 410, 9), HOUSE).way(2, box(-9, -9, 9, 9), WOOD).xml())
    assert "beyond the edge" in caplog.text


@pytest.mark.parametrize(
    "said",
    [
        WOOD | {"building": "no"},
        {"LANDUSE": "Forest"},
        {"tags": WOOD},
        {"other_tags": '"natural"=>"wood"'},
        {"fclass": "forest"},
        {"subtype": "forest", "class": "wood"},
    ],
)
def test_a_wood_is_no_building_even_with_a_height(folder, said):
    house = feature(box(100, 0, 110, 10), {"height": 9})
    found = read(folder, collection(house, feature(box(0, 0, 50, 50), said | {"height": 20})))
    assert ([each.height_m for each in found.buildings], areas(found)) == ([9], {20: 2500})


def test_a_foresters_house_is_a_building_and_other_points_are_nothing(folder):
    nowhere = {"type": "Feature", "properties": {}, "geometry": {"type": "Point"}}
    found = read(
        folder,
        collection(
            feature(box(0, 0, 9, 9), HOUSE | FOREST),
            *(shape("Point", [(50, 50)], tags) for tags in (HOUSE, WOOD)),
            *(
                nowhere | {"geometry": {"type": "Point", "coordinates": place}}
                for place in ([None, None], [5e5, 5e6])
            ),
        ),
    )
    assert (len(found.buildings), found.left_out, found.woods, found.cut_woods) == (1, (), (), 0)


def test_a_tree_with_a_damaged_position_is_counted(folder):
    tree = shape("Point", [(50, 50)], TREE)
    tree["geometry"]["coordinates"][0] = "n/a"
    found = read(folder, collection(feature(box(0, 0, 9, 9)), tree))
    assert (found.woods, found.cut_woods) == ((), 1)


LAYERS = {
    "buildings": [feature(box(0, 0, 10, 10), {"height": 9})],
    "landuse": [
        feature(box(-20e3, -20e3, 20e3, 20e3), FOREST | {"height": 20}),
        feature(box(0, 50, 10, 60), {"height": 5}),
    ],
    "trees": [shape("Point", [(50, 50)], TREE | {"height": 30, "diameter_crown": 20})],
    "tree_rows": [shape("LineString", [(0, -50), (100, -50)], ROW | {"height": 25})],
}
ROW_M2 = 100 * 8 + octagon_m2(8)


def write_layers(folder, name):
    for layer, rows in LAYERS.items():
        table = geopandas.GeoDataFrame.from_features(rows, "OGC:CRS84").to_crs("EPSG:32633")
        table.to_file(folder / name.format(layer), layer=layer)


def zipped(folder):
    with zipfile.ZipFile(folder / "map.zip", "w") as archive:
        for file in (file for layer in LAYERS for file in folder.glob(f"{layer}.*")):
            archive.write(file, file.name)
    return folder / "map.zip"


@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laund")
def test_woods_come_from_other_layers_and_buildings_do_not(tmp_path, caplog):
    write_layers(tmp_path, "map.gpkg")
    write_layers(tmp_path, "{}.shp")
    expected = {20: DISC_M2 - 100 - ROW_M2 - octagon_m2(20), 25: ROW_M2, 30: octagon_m2(20)}
    for path in (tmp_path / "map.gpkg", zipped(tmp_path)):
        found = read_map(path, FRAME, 500)
        assert ([each.height_m for each in found.buildings], areas(found)) == ([9], expected)
    assert not caplog.text
    assert areas(read_map(tmp_path / "trees.shp", FRAME, 500)) == {30: octagon_m2(20)}
    (tmp_path / "landuse.prj").unlink()
    assert areas(read_map(zipped(tmp_path), FRAME, 500)) == {25: ROW_M2, 30: octagon_m2(20)}
    assert "landuse" in caplog.text


def test_the_column_and_the_unit_of_heights_hold_for_woods_too(tmp_path):
    rows = [feature(box(0, 0, 9, 9), {"hgt": 30}), feature(box(0, 50, 50, 100), WOOD | {"hgt": 50})]
    (path := tmp_path / "map").write_text(json.dumps(rows))
    found = read_map(path, FRAME, 500, MapOptions(height_field="hgt", height_unit="ft"))
    assert areas(found) == {50 * 0.3048: 2500}


def test_a_real_campus_has_the_woods_that_osmium_finds(shared_data):
    path, frame = shared_data / "duke" / "campus.osm", LocalFrame(35.9991863, -78.9397859)
    wooded = osmium.filter.TagFilter(("natural", "wood"), ("landuse", "forest"))
    factory = osmium.geom.WKBFactory()
    reference = shapely.union_all(
        [
            shapely.from_wkb(factory.create_multipolygon(each))
            for each in osmium.FileProcessor(path).with_areas().with_filter(wooded)
            if each.is_area()
        ]
    )
    reference = shapely.transform(reference, lambda x, y: frame.to_local(y, x), interleaved=False)
    found = read_map(path, frame, 3000)
    reference -= shapely.union_all([each.footprint for each in found.buildings])
    assert reference.area > 3e5
    assert (reference ^ shapely.union_all([each.footprint for each in found.woods])).area < 1
