from importlib.resources import files

import numpy as np
import pytest
import shapely
from sketch import FRAME, HOUSE, Sketch, box, quarter, read

from irslab.errors import SiteError
from irslab.site.footprints import project
from irslab.site.frame import LocalFrame
from irslab.site.reader import read_map

TOWN = files("irslab.scenes") / "demo" / "town.osm"


@pytest.mark.parametrize(
    "place", [(-16.8, 180), (-16.8, -179.9999), (0, 0), (-89.99, 40), (78, 15)]
)
def test_a_town_has_the_same_shape_anywhere_on_earth(tmp_path, place):
    frame = LocalFrame(*place)
    here, there = read(tmp_path, quarter().xml()), read(tmp_path, quarter(frame).xml(), frame)
    assert here.summary() == there.summary()
    for a, b in zip(here.buildings, there.buildings, strict=True):
        assert a.footprint.hausdorff_distance(b.footprint) < 0.05


def test_buildings_that_reach_into_the_radius_are_kept_whole(tmp_path):
    sketch = Sketch().way(1, box(90, 0, 900, 10)[::-1], HOUSE).way(2, box(80, 80, 90, 90), HOUSE)
    sketch.way(3, box(120, 20, 130, 30), {"building": "roof"})
    found = read(tmp_path, sketch.xml(), radius_m=100)
    assert [(b.id, round(b.footprint.bounds[2])) for b in found.buildings] == [("1", 900)]
    assert found.left_out == ()


def test_a_stray_node_does_not_put_a_wall_across_the_country(tmp_path):
    sketch = Sketch().way(1, [(0, 0), (9, 0), (9e4, 9e4), (0, 0)], HOUSE)
    found = read(tmp_path, sketch.way(2, box(20, 0, 30, 10), HOUSE).xml())
    assert found.left_out == (("over 3 km long", 1),)


def test_a_site_off_the_map_is_told_where_the_map_is(tmp_path):
    for content in (quarter().xml(), quarter().pbf(tmp_path)):
        with pytest.raises(SiteError, match=r"off the map.*latitude 48\.19.*longitude 16\.39"):
            read(tmp_path, content, LocalFrame(48.3, 16.4))
        with pytest.raises(SiteError, match=r"swapped.*scene.lat=48.2 scene.lon=16.4"):
            read(tmp_path, content, LocalFrame(FRAME.lon, FRAME.lat))


def test_open_ground_between_two_villages_is_on_the_map(tmp_path, caplog):
    sketch = (
        Sketch().way(1, box(-900, -900, -890, -890), HOUSE).way(2, box(890, 890, 900, 900), HOUSE)
    )
    assert read(tmp_path, sketch.xml()).buildings == ()
    assert "no buildings within 500 m" in caplog.text


def assert_footprints_match_osmnx(path, frame, lost_by_osmnx=()):
    import osmnx

    table = osmnx.features_from_xml(path, tags={"building": True, "building:part": True})
    numbers = [str(number) for _, number in table.index]
    reference = dict(zip(numbers, project(list(table.geometry), frame), strict=True))
    found = read_map(path, frame, 800)
    parts = [
        reference[n] for n, p in zip(numbers, table["building:part"], strict=True) if p == "yes"
    ]
    parts = shapely.union_all(parts).buffer(0.5)
    common = [building for building in found.buildings if building.id not in lost_by_osmnx]
    assert len(common) == len(found.buildings) - len(lost_by_osmnx)
    for building in common:
        difference = building.footprint.symmetric_difference(reference[building.id])
        assert (difference - parts).area < 0.002 * building.footprint.length
    left_out = sum(count for reason, count in found.left_out if "courtyards" not in reason)
    assert len(common) + left_out == sum(table.geom_type != "Point")


def test_the_demo_town_is_read_as_osmnx_reads_it():
    assert_footprints_match_osmnx(TOWN, LocalFrame(0.5, -30))


def test_neukolln_is_read_as_osmnx_reads_it(shared_data):
    path = shared_data / "neukolln" / "neukolln.osm"
    # The extract lacks the inner way of this relation, so osmnx drops the whole building.
    assert_footprints_match_osmnx(path, LocalFrame(52.4735, 13.4403), lost_by_osmnx={"8100093"})


def test_helsinki_has_the_courtyards_that_osmium_finds(shared_data):
    import osmium

    path, frame = shared_data / "helsinki" / "helsinki.osm.pbf", LocalFrame(60.17, 24.9445)
    factory = osmium.geom.WKBFactory()
    areas = osmium.FileProcessor(path).with_areas().with_filter(osmium.filter.KeyFilter("building"))
    reference = {
        str(area.orig_id()): shapely.from_wkb(factory.create_multipolygon(area))
        for area in areas
        if area.is_area() and not area.from_way() and area.num_rings()[1]
    }
    found = {building.id: building for building in read_map(path, frame, 1500).buildings}
    assert len(reference.keys() & found.keys()) > 50
    for number in reference.keys() & found.keys():
        (outline,) = project([reference[number]], frame)
        assert outline.buffer(0.01).contains(found[number].footprint)


def test_the_clementi_irs_hangs_a_metre_off_its_wall(shared_data):
    path = shared_data / "clementi" / "buildings.geojson"
    found = read_map(path, LocalFrame(1.3217278, 103.7653256), 800)
    outside, inside = found.containing(np.array([[-0.9, 0, 15], [-1.1, 0, 15]]))
    assert (outside, inside.id, found.count("tagged")) == (None, "173551009", 0)
