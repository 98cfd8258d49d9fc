import numpy as np
import pandas as pd
import pytest

import irslab

CLEAN = "name,lat,lon,height_m,bearing_deg\nLamp 007,48.201,16.4005,6.5,\nCafé,48.2,16.399,12,270\n"


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "poles.csv").write_bytes(text.encode(encoding))
    return irslab.read_mounts(tmp_path / "poles.csv")


def test_a_list_is_read_however_it_was_saved(tmp_path):
    clean = read(tmp_path, CLEAN)
    assert list(clean.name) == ["Lamp 007", "Café"]
    expected = [[48.201, 16.4005, 6.5, np.nan, np.nan], [48.2, 16.399, 12, 270, np.nan]]
    np.testing.assert_array_equal(clean.iloc[:, 1:], expected)
    european = (
        "Poles of the old town\r\n\r\nHeight (m);Owner;LONGITUDE;Latitude;Name;Azimuth (°)\r\n"
        "6,5 m;city;16,4005;48,201;Lamp 007;\r\n;;;;;\r\n12;city;16,399;48,2;Café;270\r\n"
    )
    for encoding in ("cp1252", "utf-16"):
        pd.testing.assert_frame_equal(read(tmp_path, european, encoding), clean)


def test_offsets_stand_in_where_there_is_no_latitude(tmp_path):
    mounts = read(tmp_path, "east_m,north_m,height_m,lat,lon\n-3.125,1200.5,4,,\n")
    assert mounts[["east_m", "north_m"]].to_numpy().tolist() == [[-3.125, 1200.5]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CLEAN.replace("height_m", "height_ft"), "'height_ft' but no 'height_m'"),
        (CLEAN.replace("bearing_deg", "bearing_rad"), "'bearing_rad' but no 'bearing_deg'"),
        (CLEAN.replace("6.5", "20 ft"), "row 2: height_m is '20 ft'"),
        (CLEAN.replace("6.5", "12°"), "row 2: height_m is '12°'"),
        (CLEAN.replace("16.399", ""), "row 3: lon is empty"),
        (CLEAN.replace("48.201", "482010"), "row 2: lat is '482010'"),
        (CLEAN.replace("lat,", "y,"), "not a list of mounts"),
        (CLEAN.replace("name", "latitude"), "'lat' twice"),
        ('east_m,north_m,height_m\n"1,200",5.5,4\n', "row 2: east_m is '1,200'"),
    ],
)
def test_a_faulty_list_is_refused_with_its_cause(tmp_path, text, words):
    with pytest.raises(irslab.InputError, match=words):
        read(tmp_path, text)


@pytest.mark.parametrize(
    "text",
    [
        "name,east_m,north_m,height_m\nTotal garage,1,2,4\nB,3,4,5\nTotal,4,6,9\n",
        "name,east_m,north_m,height_m\nTotal garage,1,2,4\nB,3,4,5\n\nTOTAL:,,,9\n,,,\n\n",
        "east_m,north_m,height_m,name\n1,2,4,Total garage\n3,4,5,B\n4,6,9,Total\n",
        "name,east_m,north_m,height_m\nTotal garage,1,2,4\nSubtotal,1,2,4\nB,3,4,5\nTotal,4,6,9\n",
    ],
)
def test_a_total_is_no_mount(tmp_path, text):
    assert list(read(tmp_path, text).name) == ["Total garage", "B"]
