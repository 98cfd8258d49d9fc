import numpy as np
import pandas as pd
import pytest

from irslab.errors import InputError
from irslab.network.tables.points import read_points


def test_a_drive_test_serves_as_points_in_its_order_and_with_its_repeats(tmp_path):
    (tmp_path / "p.csv").write_text(
        "PCI;Longitude;Latitude;Altitude;RSRP\n1;16,4;48,201;170;-90\n1;16,4;48,201;170;-90\n"
        "2;16,3;48,1;171;-\n"
    )
    points = read_points(tmp_path / "p.csv")
    assert list(points) == ["lat", "lon", "east_m", "north_m", "height_m"]
    assert points[["lat", "lon"]].to_numpy().tolist() == [[48.201, 16.4]] * 2 + [[48.1, 16.3]]
    assert points.iloc[:, 2:].isna().all(axis=None)


@pytest.mark.parametrize("pair", [["lat", "lon"], ["east_m", "north_m"]])
def test_points_that_were_read_are_read_back_unchanged(pair):
    given = pd.DataFrame(np.random.default_rng(1).uniform(-90, 90, (3, 2)), columns=pair)
    points = read_points(given.assign(height_m=[1.5, np.nan, 30]))
    np.testing.assert_array_equal(points[pair], given)
    np.testing.assert_array_equal(points.height_m, [1.5, np.nan, 30])
    pd.testing.assert_frame_equal(read_points(points), points, check_exact=True)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"lat": [1.3, 103.8], "lon": [103.8, 1.3]}, "row 1 .*'103.8'.*swapped"),
        ({"lat": [1.3, np.nan], "lon": [103.8, np.nan]}, "row 1 .*lat is empty"),
        ({"lat": [1.3], "lon": [103.8], "height_m": [-2]}, "height_m is '-2'"),
        ({"lat": [1.3], "lon": [103.8], "Height (ft)": [5]}, "no 'height_m'"),
        ({"x": [1.3], "y": [103.8]}, "not a list of points"),
    ],
)
def test_faulty_points_are_refused(columns, words):
    with pytest.raises(InputError, match=f"^points.*{words}"):
        read_points(pd.DataFrame(columns))
