"""Finding the ground, and the way up, in bare triangles."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from meshes import block, sheet, triangles_of

from irslab.site.mesh_scene import MeshScene

HOUSE = block((10, 10, 0), (30, 30, 12))
SHED = block((-60, -40, 0), (-50, -30, 3))
ROOM = block((0, 0, 0), (10, 6, 3))
# In the open, over the house, and on the diagonal that the ground's two triangles share.
PLACES = np.array([[-20.0, 30], [20, 15], [0, 0]])


def scene(ground, *others, named=False):
    triangles = triangles_of(ground, *others)
    return MeshScene(triangles, named & (np.arange(len(triangles)) < 2 * len(ground)))


@pytest.mark.parametrize("level_m", [0, 240.5, -30])
@pytest.mark.parametrize(
    ("parts", "named"),
    [
        ([sheet(100), HOUSE], False),
        ([sheet(100)[:, ::-1], HOUSE], False),
        ([block((-100, -100, -1), (100, 100, 0)), HOUSE], False),
        ([block((-100, -100, -40), (100, 100, 0)), HOUSE], True),
        ([sheet(100), block((10, 10, -5), (30, 30, 12)), sheet(500, -20)], True),
        ([HOUSE[1:], SHED[1:]], False),
        ([HOUSE[1:]], False),
    ],
    ids=["sheet", "flipped", "slab", "solid", "sunken", "no ground", "one roof"],
)
def test_the_ground_is_what_the_buildings_stand_on(parts, named, level_m):
    raised = [part + np.array([0, 0, level_m]) for part in parts]
    assert scene(*raised, named=named).level_m(PLACES).tolist() == [level_m] * 3


def test_a_rooms_ground_is_its_floor_and_not_its_furniture_or_ceiling():
    room = scene(ROOM, block((1, 1, 0), (3, 2, 0.8)))
    assert room.level_m(np.array([[2, 1.5], [8, 4]])).tolist() == [0, 0]
    assert room.is_roofed(np.array([[8, 4, 1.5], [8, 4, 3.5], [12, 4, 1]])).tolist() == [1, 0, 0]
    assert np.linalg.norm(np.diff(room.section(2), axis=1), axis=2).sum() == pytest.approx(32)


@given(st.floats(-0.5, 0.5), st.floats(-0.5, 0.5))
def test_the_level_follows_a_slope_and_goes_on_past_its_edge(east, north):
    hill = sheet(100)
    hill[..., 2] = hill[..., :2] @ [east, north]
    found, beyond = scene(hill, named=True), np.array([[300.0, 0]])
    assert found.level_m(PLACES) == pytest.approx(PLACES @ [east, north], abs=1e-3)
    assert found.level_m(beyond)[0] == pytest.approx(100 * east, abs=2.2)
    assert found.is_off_the_ground(beyond)
    assert not found.is_off_the_ground(PLACES)


@pytest.mark.parametrize(
    ("parts", "named"),
    [
        ([sheet(100), HOUSE], True),
        ([sheet(100, 240), HOUSE + 240], False),
        ([HOUSE, SHED], False),
        ([ROOM], False),
    ],
)
def test_a_place_is_recognised_on_its_side_and_not_upright(parts, named):
    assert not scene(*parts, named=named).looks_y_up()
    assert scene(*(part[..., [0, 2, 1]] * [1, 1, -1] for part in parts), named=named).looks_y_up()


@pytest.mark.parametrize(
    "corners",
    [
        ((0, 0, 0), (30, 2, 3)),
        ((-20, -5, 0), (20, 5, 60)),
        ((-9, 0, -9), (9, 0.3, 9)),
        ((0, 0, 0), (40, 4, 6)),
    ],
)
def test_a_corridor_a_tower_a_wall_and_a_hall_are_not_on_their_side(corners):
    assert not scene(block(*corners)).looks_y_up()
