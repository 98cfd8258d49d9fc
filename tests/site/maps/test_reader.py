from importlib.resources import files

import numpy as np
import osmium
import pytest
import shapely
from sketch import FRAME, HOUSE, Sketch, box, quarter, read

from irslab.errors import SiteError
from irslab.site.frame import LocalFrame
from irslab.site.maps.reader import read_map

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


def test_open_roofs_and_what_is_gone_are_counted_and_small_buildings_are_low(tmp_path):
    kinds = ["yes", "yes", "yes", "garage", "hut", "carport", "canopy", "demolished", "proposed"]
    sketch = Sketch()
    for k, kind in enumerate(kinds):
        tags = {"building": kind} | ({"height": "20"} if kind == "yes" else {})
        sketch.way(k + 1, box(10 * k, 0, 10 * k + 6, 6), tags)
    found = read(tmp_path, sketch.way(99, box(0, 50, 80, 90), {"building": "garage"}).xml())
    # Tall neighbours do not raise a garage, but one as large as a block is a car park.
    assert [building.height_m for building in found.buildings] == [20, 20, 20, 3, 3, 12]
    assert found.left_out == (("demolished or not yet built", 2), ("roofs without walls", 2))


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


def assert_footprints_match_osmiums(path, frame, radius_m, lost_by_osmium=(), doubled=0):
    """Compare with osmium run over the whole file, which it can be on a sorted one."""
    factory, keys = osmium.geom.WKBFactory(), osmium.filter.KeyFilter("building", "building:part")
    reference = {}
    for area in osmium.FileProcessor(path).with_areas().with_filter(keys):
        if area.is_area():
            reference[str(area.orig_id())] = shapely.transform(
                shapely.from_wkb(factory.create_multipolygon(area)),
                lambda lon, lat: frame.to_local(lat, lon),
                interleaved=False,
            )
    found = read_map(path, frame, radius_m)
    common = [building for building in found.buildings if building.id not in lost_by_osmium]
    assert len(common) == len(found.buildings) - len(lost_by_osmium)
    for building in common:
        outline = reference[building.id]
        # A podium is what parts leave of an outline.
        has_parts = building.outline is not None
        assert (building.footprint - outline).area < 0.002 * outline.length
        assert has_parts or (outline - building.footprint).area < 0.002 * outline.length
    whole = [n for why, n in found.left_out if "courtyards" not in why and "broken" not in why]
    assert len(common) + sum(whole) == len(reference) - doubled


def test_the_demo_town_is_read_as_osmium_reads_it():
    assert_footprints_match_osmiums(TOWN, LocalFrame(0.5, -30), 800)


def test_real_extracts_are_read_as_osmium_reads_them(shared_data):
    helsinki = shared_data / "helsinki" / "helsinki.osm.pbf"
    # Two relations have the tags on their outer way too, and osmium gives each twice.
    assert_footprints_match_osmiums(helsinki, LocalFrame(60.17, 24.9445), 1500, doubled=2)
    # The extract lacks the inner way of this relation, so osmium drops the whole building.
    neukolln = shared_data / "neukolln" / "neukolln.osm"
    assert_footprints_match_osmiums(neukolln, LocalFrame(52.4735, 13.4403), 800, {"8100093"})


def test_the_clementi_irs_hangs_a_metre_off_its_wall(shared_data):
    path = shared_data / "clementi" / "buildings.geojson"
    found = read_map(path, LocalFrame(1.3217278, 103.7653256), 800)
    outside, inside = found.containing(np.array([[-0.9, 0, 15], [-1.1, 0, 15]]))
    assert (outside, inside.id, found.count("tagged")) == (None, "173551009", 0)
