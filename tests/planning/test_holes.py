import numpy as np
import pandas as pd
import shapely
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from irslab.planning.holes import hole_table, number_holes


@given(arrays(int, (6, 5), elements=st.integers(0, 2)))
def test_holes_are_the_weak_cells_joined_by_their_sides_and_parted_by_buildings(kinds):
    east, north = np.nonzero(kinds)
    weak, plan_m = kinds[east, north] == 1, np.column_stack([5 * east - 7.5, 5 * north + 2.5])
    hole = number_holes(plan_m, 5.0, weak)
    assert ((hole > 0) == weak).all()
    cells = pd.DataFrame(plan_m, columns=["east_m", "north_m"])
    holes = hole_table(cells.assign(hole=hole, side_m=5.0, before_db=-130.0))
    squares = shapely.buffer(shapely.points(plan_m[weak]), 2.5, cap_style="square")
    parts = shapely.get_parts(shapely.union_all(squares))
    assert list(holes.area_m2) == sorted(shapely.area(parts), reverse=True)
    for row in holes.itertuples():
        assert (shapely.contains_xy(row.outline, *plan_m.T) == (hole == row.hole)).all()
