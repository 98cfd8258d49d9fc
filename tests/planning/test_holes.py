import numpy as np
import shapely
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from irslab.planning.holes import Cells, find_holes


@given(arrays(int, (6, 5), elements=st.integers(0, 2)))
def test_holes_are_the_weak_cells_joined_by_their_sides_and_parted_by_buildings(kinds):
    east, north = np.nonzero(kinds)
    weak, points_m = (
        kinds[east, north] == 1,
        np.column_stack([5 * east - 7.5, 5 * north + 2.5, 0 * east]),
    )
    hole, holes = find_holes(Cells(5.0, points_m, np.where(weak, 1e-13, 1e-9), weak), 1e-12)
    assert ((hole > 0) == weak).all()
    squares = shapely.buffer(shapely.points(points_m[weak, :2]), 2.5, cap_style="square")
    parts = shapely.get_parts(shapely.union_all(squares))
    assert list(holes.area_m2) == sorted(shapely.area(parts), reverse=True)
    for row in holes.itertuples():
        assert (shapely.contains_xy(row.outline, *points_m.T[:2]) == (hole == row.hole)).all()
