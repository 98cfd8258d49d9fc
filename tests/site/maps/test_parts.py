import numpy as np
import pytest
from sketch import Sketch, box, read

PLOT, CENTRE = box(0, 0, 40, 40), box(10, 10, 30, 30)
WEST, EAST = box(0, 0, 20, 40), box(20, 0, 40, 40)


def erected(folder, outline, *parts):
    sketch = Sketch().way(1, PLOT, {"building": "yes", **outline})
    for number, (points, tags) in enumerate(parts, start=2):
        sketch.way(number, points, {"building:part": "yes", **tags})
    return read(folder, sketch.xml())


def solid_levels(found, east, north):
    """Return the whole metres of height that are solid above a point."""
    heights = np.arange(100) + 0.5
    inside = found.containing(np.array([[east, north, z] for z in heights]))
    return [metre for metre, building in enumerate(inside) if building]


def test_parts_that_fill_the_outline_replace_it_despite_a_crack(tmp_path):
    found = erected(
        tmp_path, {"height": 30}, (WEST, {"height": 30}), (box(20.2, 0, 40, 40), {"height": 9})
    )
    assert [(b.id, b.height_m) for b in found.buildings] == [("2", 30), ("3", 9)]
    assert found.left_out == (("replaced by their parts", 1),)


@pytest.mark.parametrize(
    ("outline", "tower", "podium_m"),
    [
        ({"height": 15}, {"min_height": 15}, 15),
        ({"height": 80}, {"min_height": 15}, 15),
        ({}, {"min_height": 15}, 15),
        ({"height": 15}, {}, 15),
        ({"building:levels": 4}, {"min_height": 16}, 12),
        ({"height": 80}, {}, 12),
    ],
)
def test_a_tower_stands_on_its_podium_though_only_the_tower_is_a_part(
    tmp_path, outline, tower, podium_m
):
    found = erected(tmp_path, outline, (CENTRE, {"height": 80, **tower}))
    assert solid_levels(found, 20, 20) == list(range(80))
    assert solid_levels(found, 5, 5) == list(range(podium_m))


def test_upper_storeys_that_cover_the_whole_outline_do_not_float(tmp_path):
    upper = (PLOT, {"building:min_level": 2, "building:levels": 6})
    assert solid_levels(erected(tmp_path, {"building:levels": 2}, upper), 5, 5) == list(range(18))
    assert solid_levels(erected(tmp_path, {"building": "bridge"}, upper), 5, 5) == [*range(6, 18)]


def test_a_gateway_stays_open(tmp_path):
    found = erected(tmp_path, {"height": 20}, (box(18, 0, 22, 40), {"min_height": 4, "height": 20}))
    assert solid_levels(found, 20, 20) == list(range(4, 20))
    assert solid_levels(found, 5, 5) == list(range(20))


def test_an_overhang_stays_where_it_was_mapped(tmp_path):
    found = erected(tmp_path, {}, (WEST, {"height": 30}), (EAST, {"min_height": 20, "height": 30}))
    assert solid_levels(found, 30, 20) == list(range(20, 30))


def test_a_low_wing_is_cut_out_of_a_taller_outline(tmp_path):
    found = erected(tmp_path, {"height": 50}, (WEST, {"height": 5}))
    assert (len(solid_levels(found, 10, 20)), len(solid_levels(found, 30, 20))) == (5, 50)


def test_a_part_without_a_height_takes_its_buildings(tmp_path):
    found = erected(tmp_path, {"building:levels": 7}, (WEST, {}), (EAST, {"height": 5}))
    assert (found.buildings[0].height_m, found.buildings[0].height_source) == (21, "levels")


def test_a_cellar_or_a_neighbours_part_leaves_the_outline_whole(tmp_path):
    found = erected(
        tmp_path, {"height": 20}, (PLOT, {"level": -1}), (box(39, 0, 60, 40), {"height": 5})
    )
    assert found.buildings[0].footprint.area == pytest.approx(1600, abs=1)
