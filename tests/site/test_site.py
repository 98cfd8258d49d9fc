from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from irslab import Pose, Region, builtin_site
from irslab.errors import SiteError
from irslab.site.buildings import Building, BuildingMap
from irslab.site.checks import check_layout, check_outdoors


def test_a_grid_samples_the_centres_of_its_cells():
    points = Region((100, 0, 1.5), 30, 60).grid(3)
    assert points[:4] == pytest.approx(
        np.array([[90, -20, 1.5], [100, -20, 1.5], [110, -20, 1.5], [90, 0, 1.5]])
    )


def test_a_region_turns_clockwise():
    north_side = Region((0, 0, 0), 2, 20, rotation_deg=90).corners()[2:]
    assert north_side[:, 0] == pytest.approx([10, 10])


@given(st.floats(1, 100), st.floats(1, 100), st.floats(-360, 360))
def test_evaluation_points_fill_the_region_evenly(width, depth, turn):
    region = Region((5, -7, 1.5), width, depth, turn)
    points = region.scatter(500)
    assert shapely.Polygon(region.corners()).contains(shapely.multipoints(points))
    assert points.mean(axis=0) == pytest.approx([5, -7, 1.5], abs=0.01 * max(width, depth))


def test_seen_from_the_front_an_east_facing_surface_has_north_on_its_right():
    assert Pose((0, 0, 0), 90).axes == pytest.approx(np.eye(3))
    assert Pose((0, 0, 0), 0, tilt_deg=90).axes[0] == pytest.approx([0, 0, -1])


def test_the_way_out_of_a_building_is_not_into_its_neighbour():
    terrace = BuildingMap(
        (
            Building("1", shapely.box(-9, -4, 1, 20), 45),
            Building("2", shapely.box(1, -4, 9, 20), 45),
        )
    )
    with pytest.raises(
        SiteError, match=r"IRS is inside building 1, which is 45 m .* 5\.\d m south"
    ):
        check_outdoors(builtin_site(), terrace)


def test_a_device_above_a_roof_is_outdoors_and_one_below_it_is_not():
    site = builtin_site()
    low, high = (BuildingMap((Building("7", shapely.box(60, 220, 80, 240), h),)) for h in (20, 30))
    check_outdoors(site, low)
    with pytest.raises(SiteError, match="BS is inside building 7"):
        check_outdoors(site, high)


@pytest.mark.parametrize(
    ("position", "cause"),
    [((0, 900, 25), "radius_m"), ((9, 9, -1), "ground"), ((0, 0, 15), "same")],
)
def test_an_impossible_layout_is_refused(position, cause):
    with pytest.raises(SiteError, match=cause):
        check_layout(replace(builtin_site(), bs=Pose(position)))
