"""Candidates: where they lie, which way they face, and which are left out."""

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from meshes import block, sheet, triangles_of
from relief import write_tile
from sketch import FRAME, collection, feature, quarter
from towns import town

import irslab
from irslab.planning.candidates import Candidates, positions_m
from irslab.planning.town import Town
from irslab.planning.walls import Walls, mesh_walls
from irslab.site.ground import above
from irslab.site.mesh_scene import MeshScene
from irslab.tracing.imported_scene import ground_of

HALL = {"hall": (30, 0, 60, 12, 20)}


def town_of(site):
    return Town.of(site, above(ground_of(site), np.array([site.bs.position_m])), False)


def walls_of(site, size_m=(1, 1), **settings):
    return Walls(
        town_of(site),
        irslab.Search(**settings),
        np.array(size_m),
        shapely.Point(0, 0),
    )


def test_mounts_stand_off_every_wall_face_outward_and_keep_the_surface_on_it(tmp_path):
    walls = walls_of(town(tmp_path, HALL), size_m=(4, 2))
    lattice = walls.lattice()
    assert len(lattice) == (10 + 4 + 10 + 4) * 6
    for mounts in (lattice, walls.about(lattice)):
        plan, bearing = positions_m(mounts)[:, :2], np.radians(mounts.bearing_deg.to_numpy())
        behind = plan - 0.5 * np.column_stack([np.sin(bearing), np.cos(bearing)])
        hall = shapely.box(30, 0, 60, 12)
        assert shapely.distance(shapely.points(behind), hall.boundary).max() < 0.03
        assert shapely.distance(shapely.points(plan), hall).min() > 0.47
        corners = shapely.multipoints(shapely.get_coordinates(hall))
        assert shapely.distance(shapely.points(behind), corners).min() > 1.97
        assert (mounts.height_m.min(), mounts.height_m.max()) == (4, 19)


def test_a_shared_wall_has_mounts_only_above_the_neighbour(tmp_path):
    mounts = walls_of(town(tmp_path, HALL | {"annex": (60, 0, 70, 12, 9)})).lattice()
    shared = mounts[np.isclose(mounts.east_m, 60.5, atol=0.1) & mounts.north_m.between(0, 12)]
    assert shared.height_m.min() > 9.45
    assert set(shared.building) == {"hall"}


def test_heights_count_from_the_ground_under_each_mount(tmp_path):
    tile = write_tile(tmp_path / "N48E016.hgt", lambda east, north: 500 + east / 5 + 0 * north)
    site = town(tmp_path, HALL, terrain=tile)
    mounts = walls_of(site, max_height_m=None).lattice()
    np.testing.assert_allclose(mounts.z_m - mounts.height_m, mounts.east_m / 5, atol=0.6)
    assert mounts.z_m.max() == pytest.approx(site.building_map().buildings[0].top_m - 0.5, abs=0.01)
    assert mounts.groupby(["east_m", "north_m"]).height_m.min().eq(4).all()


def test_the_range_the_radius_and_the_clearance_limit_the_mounts(tmp_path):
    site = town(tmp_path, HALL, bs=(25, 6, 10, 0))
    mounts = walls_of(site, min_height_m=6, max_height_m=11, radius_m=45).lattice()
    assert set(mounts.height_m) == {6, 8.5, 11}
    assert 42 < np.hypot(mounts.east_m, mounts.north_m).max() <= 45
    assert 10 <= np.linalg.norm(positions_m(mounts) - [25, 6, 10], axis=1).min() < 12
    assert walls_of(site, min_height_m=25).lattice().empty


def test_a_courtyard_has_mounts_and_a_building_is_excluded_with_its_parts(tmp_path):
    (tmp_path / "map.osm").write_text(quarter().xml())
    site = irslab.read_site(tmp_path / "map.osm", FRAME.lat, FRAME.lon)
    mounts = walls_of(site).lattice()
    assert (np.hypot(mounts.east_m, mounts.north_m) < 7).any()
    assert {"5", "6"} <= set(mounts.building)
    for name in (5, "way/6"):
        assert set(walls_of(site, exclude=name).lattice().building) == set(mounts.building) - {
            "5",
            "6",
        }
    with pytest.raises(irslab.SettingError, match=r"place\.exclude has 77"):
        walls_of(site, exclude=[5, 77]).lattice()


def test_the_triangles_of_a_meshs_wall_join_into_one_wall():
    triangles = triangles_of(block((0, 0, 0), (30, 12, 9)), sheet(50))
    walls = mesh_walls(MeshScene(triangles, np.arange(len(triangles)) >= 12), 3, np.ones(2))
    assert sorted(set(walls.top_m)) == [1.5, 4.5, 7.5]
    assert sorted(walls[walls.top_m == 4.5].length_m.round(2)) == [12] * 4 + [30] * 4


def test_a_meshs_wall_must_be_as_wide_and_as_high_as_the_surface():
    triangles = triangles_of(block((0, 0, 0), (30, 3, 9)), sheet(50))
    walls = mesh_walls(MeshScene(triangles, np.arange(len(triangles)) >= 12), 3, np.full(2, 4))
    assert (set(walls.top_m), set(walls.length_m.round(2))) == ({4.5}, {30})


def test_a_wall_that_is_narrower_or_lower_than_the_surface_has_no_mount(tmp_path):
    site = town(tmp_path, {"tower": (30, 0, 33, 3, 20), "slab": (50, 0, 70, 3, 5)})
    assert set(walls_of(site, size_m=(2.9, 1.9)).lattice().building) == {"tower", "slab"}
    assert set(walls_of(site, size_m=(2.9, 2.1)).lattice().building) == {"tower"}
    wide = walls_of(site, size_m=(3.1, 1)).lattice()
    assert (set(wide.building), set(wide.bearing_deg.round() % 360)) == ({"slab"}, {0, 180})


@pytest.mark.parametrize(("radius_m", "fits"), [(20, True), (3, False)])
def test_a_surface_spans_the_short_walls_of_a_gentle_curve(tmp_path, radius_m, fits):
    outline = shapely.Point(40, 0).buffer(radius_m, quad_segs=24)
    (tmp_path / "round.geojson").write_text(collection(feature(outline.exterior.coords)))
    site = irslab.read_site(tmp_path / "round.geojson", FRAME.lat, FRAME.lon)
    assert walls_of(site, size_m=(3, 1)).lattice().empty != fits


def test_a_wide_surface_turns_only_until_its_corner_meets_the_wall(tmp_path):
    mounts = walls_of(town(tmp_path, HALL), size_m=(6, 3)).lattice()
    turn, tilt = np.radians(mounts[["most_turn_deg", "most_tilt_deg"]].iloc[0])
    assert 3 * np.sin(turn) + 1.5 * np.sin(tilt) == pytest.approx(0.5, abs=0.01)
    assert walls_of(town(tmp_path, HALL)).lattice().most_turn_deg.eq(15).all()


def test_too_many_candidates_are_refused(tmp_path):
    with pytest.raises(irslab.SettingError, match=r"place\.spacing_m"):
        walls_of(
            town(tmp_path, {"a": (9, 9, 200, 200, 900)}), spacing_m=0.1, max_height_m=None
        ).lattice()


def listed(folder, table):
    return Candidates.listed(town_of(town(folder, HALL)), irslab.Search(), table)


def test_a_listed_mount_is_taken_as_it_is(tmp_path):
    lat, lon = FRAME.to_geographic(np.array([40, 5]), np.array([6, -8]))
    table = pd.DataFrame({"name": ["roof", None], "lat": lat, "lon": lon, "height_m": [22, 2]})
    found = listed(tmp_path, table.assign(bearing_deg=[90, np.nan]))
    np.testing.assert_allclose(positions_m(found.mounts), [[40, 6, 22], [5, -8, 2]])
    assert found.mounts.building.tolist() == ["roof", "no. 2"]
    assert found.mounts.most_turn_deg.tolist() == [15, 180]
    assert found.left_out.empty


@pytest.mark.parametrize(
    ("place_m", "cause"),
    [
        ((40, 6, 2), "inside building hall, which is 20 m high"),
        ((900, 0, 5), "scene.radius_m"),
        ((5, 5, 0), "below the ground"),
        ((-30, 0, 15), "the BS"),
        ((5, 5, np.nan), "height_m"),
        ((np.nan, np.nan, 5), "lat and lon"),
    ],
)
def test_an_unusable_mount_is_left_out_by_name_unless_it_is_the_only_one(tmp_path, place_m, cause):
    east_m, north_m, height_m = np.transpose([place_m, (5, -8, 2)])
    lat, lon = FRAME.to_geographic(east_m, north_m)
    table = pd.DataFrame({"name": ["bad", "good"], "lat": lat, "lon": lon, "height_m": height_m})
    found = listed(tmp_path, table)
    assert (found.mounts.building.tolist(), found.left_out.mount.tolist()) == (["good"], ["bad"])
    np.testing.assert_allclose(positions_m(found.mounts), [[5, -8, 2]])
    assert cause in found.left_out.cause[0]
    with pytest.raises(irslab.SiteError, match=f"'bad' .*{cause}"):
        listed(tmp_path, table[:1])


@pytest.mark.parametrize("table", [pd.DataFrame(), "poles.csv", pd.DataFrame({"lat": [np.inf]})])
def test_what_is_no_list_of_mounts_is_refused(tmp_path, table):
    with pytest.raises(irslab.SettingError, match="mount"):
        listed(tmp_path, table)


@given(st.lists(st.tuples(*[st.integers(0, 40)] * 3), max_size=30), st.integers(1, 30))
def test_places_are_apart_and_every_mount_is_near_an_earlier_one_of_them(points, apart_m):
    mounts = pd.DataFrame(points, columns=["east_m", "north_m", "z_m"])
    plan = positions_m(mounts)[:, :2]
    rows = Candidates(mounts, mounts[:0], apart_m=apart_m).first_at_each_place(mounts, 99)
    for row in range(len(points)):
        near = [
            other for other in rows if other < row and np.hypot(*plan[other] - plan[row]) < apart_m
        ]
        assert (row in rows) != bool(near)
