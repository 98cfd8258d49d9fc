import pytest
from sketch import HOUSE, Sketch, box, read

OUTER, INNER, ISLAND = box(-20, -20, 20, 20), box(-10, -10, 10, 10), box(-2, -2, 2, 2)


def areas(folder, sketch):
    found = read(folder, sketch.xml())
    assert found == read(folder, sketch.pbf(folder))
    return pytest.approx({b.id: b.footprint.area for b in found.buildings}, abs=1)


@pytest.mark.parametrize(
    "roles", [("outer", "inner", "outer"), ("", "", ""), ("inner", "outer", "inner")]
)
def test_a_courtyard_is_open_and_its_island_solid_whatever_the_roles(tmp_path, roles):
    sketch = Sketch().way(1, OUTER).way(2, INNER).way(3, ISLAND)
    sketch.relation(9, dict(enumerate(roles, start=1)), HOUSE)
    assert areas(tmp_path, sketch) == {"9": 1600 - 400 + 16}


def test_rings_may_be_split_into_ways_that_run_either_way(tmp_path):
    sketch = Sketch().way(1, OUTER[:2]).way(2, OUTER[:0:-1]).way(3, INNER[2:]).way(4, INNER[:3])
    sketch.relation(9, {3: "inner", 2: "outer", 4: "inner", 1: "outer"}, HOUSE)
    assert areas(tmp_path, sketch) == {"9": 1200}


@pytest.mark.parametrize("relation_tags", [HOUSE, {}])
def test_a_tagged_outer_way_does_not_fill_the_courtyard(tmp_path, relation_tags):
    sketch = Sketch().way(1, OUTER, HOUSE).way(2, INNER)
    sketch.relation(9, {1: "outer", 2: "inner"}, relation_tags)
    assert areas(tmp_path, sketch) == {"9": 1200}


def test_a_courtyard_may_be_a_building_of_its_own(tmp_path):
    sketch = (
        Sketch().way(1, OUTER).way(2, INNER, HOUSE).relation(9, {1: "outer", 2: "inner"}, HOUSE)
    )
    assert areas(tmp_path, sketch) == {"2": 400, "9": 1200}


def test_a_self_crossing_ring_keeps_both_lobes(tmp_path):
    bow_tie = [(0, 0), (20, 20), (20, 0), (0, 20), (0, 0)]
    sketch = Sketch().way(1, bow_tie, HOUSE).way(2, [(x + 50, y) for x, y in bow_tie])
    assert areas(tmp_path, sketch.relation(9, {2: "outer"}, HOUSE)) == {"1": 200, "9": 200}


def test_two_courtyards_that_share_a_wall_are_both_open(tmp_path):
    sketch = Sketch().way(1, OUTER).way(2, box(-9, 0, 0, 10)).way(3, box(0, 0, 9, 10))
    sketch.relation(9, {1: "outer", 2: "inner", 3: "inner"}, HOUSE)
    assert areas(tmp_path, sketch) == {"9": 1600 - 180}


def test_cut_outlines_are_counted_and_a_lone_courtyard_is_no_building(tmp_path):
    sketch = Sketch().way(1, OUTER).way(2, INNER).relation(9, {1: "outer", 2: "inner"}, HOUSE)
    sketch.way(3, box(50, 0, 60, 10), HOUSE).way(4, box(70, 0, 80, 10)[:4], HOUSE)
    sketch.way(5, box(90, 0, 100, 10), HOUSE).way(6, [], HOUSE)
    sketch.without_node(OUTER[2]).without_node((50, 0))
    assert areas(tmp_path, sketch) == {"5": 100}
    assert read(tmp_path, sketch.xml()).left_out == (("with a cut or broken outline", 3),)


def test_a_relation_keeps_the_rings_that_the_extract_has(tmp_path):
    sketch = Sketch().way(1, OUTER).relation(9, {1: "outer", 2: "outer"}, HOUSE)
    assert areas(tmp_path, sketch) == {"9": 1600}
    assert "1 courtyards or wings" in read(tmp_path, sketch.xml()).summary()


def test_a_cut_courtyard_is_counted_and_does_not_cost_the_building(tmp_path):
    sketch = Sketch().way(1, OUTER).way(2, INNER[:3]).way(3, INNER[2:]).without_node(INNER[3])
    sketch.relation(9, {1: "outer", 2: "inner", 3: "inner"}, HOUSE)
    assert areas(tmp_path, sketch) == {"9": 1600}
    assert "1 courtyards or wings" in read(tmp_path, sketch.xml()).summary()


def test_a_building_relation_only_groups_its_members(tmp_path):
    sketch = Sketch().way(1, OUTER, HOUSE).way(2, INNER, {"building:part": "yes", "height": "30"})
    sketch.relation(9, {1: "outline", 2: "part"}, {"type": "building"})
    assert areas(tmp_path, sketch) == {"1": 1200, "2": 400}
