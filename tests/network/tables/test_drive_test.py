from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from irslab.errors import InputError, SettingError
from irslab.network.tables.drive_test.columns import DriveTestColumns
from irslab.network.tables.drive_test.reader import read_drive_test

DUKE = Path(__file__).resolve().parents[4] / "shared/data/duke/drive_test.csv"
SECTORS = ["101", "North"]


@pytest.fixture
def read(tmp_path):
    def read(text, sectors=SECTORS, **columns):
        (tmp_path / "drive.csv").write_text(text)
        return read_drive_test(tmp_path / "drive.csv", sectors, DriveTestColumns(**columns))

    return read


def walk(rsrp, **columns):
    """Return a drive test with a step of 11 m between its readings."""
    lat = 48.2 + 1e-4 * np.arange(len(rsrp))
    return pd.DataFrame({"lat": lat, "lon": 16.4, "sector": "101", "rsrp": rsrp} | columns)


def levels(test):
    return list(zip(test.readings.sector, test.readings.rsrp_dbm, strict=True))


def counts(test):
    """Return how many rows each note says were left out."""
    return [int(note.split()[2]) for note in test.notes if note.startswith("Left out")]


def test_g_nettrack_loses_its_missing_marks_and_its_2g_and_3g(read):
    test = read(
        "Timestamp,Longitude,Latitude,CellID,NetworkMode,RSRP,NRxRSRP,ServingCell_Lat\n"
        "2019.11.28_07.00.00,16.4001,48.2,101,LTE,-91,-70,48.3\n"
        "2019.11.28_07.00.01,0,0,101,LTE,-92,-70,48.3\n"
        "2019.11.28_07.00.02,-,-,101,LTE,-92,-70,48.3\n"
        "2019.11.28_07.00.03,16.4002,48.2,101,HSPA+,-73,-,48.3\n"
        "2019.11.28_07.00.04,16.4003,48.2,5,LTE,-94,-,48.3\n"
        "2019.11.28_07.00.05,16.4004,48.2,101,LTE,-200,-,48.3\n"
        "2019.11.28_07.00.06,16.4005,48.2,101,LTE,2147483647,-,48.3\n"
        "2019.11.28_07.00.07,16.4006,48.2,101,LTE,-,-,48.3\n"
        "2019.11.28_07.00.08,16.4007,48.2,101.0,5G,-98,-,48.3\n"
    )
    assert test.readings.to_numpy().tolist() == [
        [48.2, 16.4001, "101", -91, "", False],
        [48.2, 16.4007, "101", -98, "", False],
    ]
    assert counts(test) == [2, 1, 1, 3]
    assert any("'101' differ in 'NetworkMode'" in note for note in test.notes)


def test_a_column_called_level_is_rsrp_only_beside_the_technology(read):
    text = "Longitude\tLatitude\tNetworkTech\tLevel\n16.4\t48.2\t4G\t-91\n16.5\t48.2\t2G\t-60\n"
    assert levels(read(text, [])) == [("BS", -91)]
    with pytest.raises(InputError, match=r"network\.columns\.rsrp=4"):
        read(text.replace("NetworkTech", "Remark"), [])


def test_a_phone_app_has_each_level_in_one_of_two_columns_and_neighbours_in_rows(read):
    text = (
        "Model;Latitude;Longitude;CellID;PCI;RSRP;SS_RSRP\n"
        "Pixel;48,201;16,4;9001;101;-91;not available\n"
        "Pixel;48,201;16,4;9001;101;-91;not available\n"
        "pixel ;48,201;16,4;-1;NORTH;-1;-102,5\n"
        "S23;48,201;16,4;9001;101;-91;-1\n"
        "S23;48,201;16,4;9001;101;-1;-1\n"
    )
    test = read(text)
    assert levels(test) == [("101", -91), ("North", -102.5), ("101", -91)]
    assert list(test.readings.device) == ["Pixel", "Pixel", "S23"]
    assert counts(test) == [1, 1]
    both = text.replace("-91;-1", "-91;-80")
    with pytest.raises(InputError, match=r"row 5 .*network\.columns\.rsrp"):
        read(both)
    assert levels(read(both, rsrp="ss rsrp")) == [("North", -102.5), ("101", -80)]


def test_the_column_that_names_the_listed_sectors_is_taken_unless_two_do(read):
    text = "lat,lon,PCI,CellID,RSRP\n1,2,7,101,-90\n1,2,8,101,-99\n1,3,7,101,-91\n1,4,9,102,-92\n"
    assert levels(read(text, ["07", "8"])) == [("07", -90), ("8", -99), ("07", -91)]
    # The row with PCI 8 is a neighbour's, under the serving cell's id.
    assert levels(read(text, ["101"])) == [("101", -90), ("101", -91)]
    with pytest.raises(InputError, match=r"network\.columns\.sector"):
        read(text, ["7", "102"])
    assert levels(read(text, ["7", "102"], sector="CellID")) == [("102", -92)]
    with pytest.raises(InputError, match=r"other sectors.*'7'.*'102'.*'A' and 'B'"):
        read(text, ["A", "B"])


def test_the_columns_of_a_scanners_workbook_are_named_by_the_user(tmp_path):
    rsrp = "All-Serving Cell RSRP (dBm)[1]"
    names = ["Time", "All-Latitude", "All-Longitude", "PCI (pcell)", rsrp, rsrp]
    rows = [[1, 48.2, 16.4, 101, -80.5, -90.5], [2, 48.3, 16.4, 101, -81, None]]
    pd.DataFrame(rows, columns=names).to_excel(file := tmp_path / "tems.xlsx", index=False)
    with pytest.raises(InputError, match=r"(?s)lat=2.*lon=3.*rsrp=5 .* or 6 .*sector=4"):
        read_drive_test(file, SECTORS)
    named = {"lat": "all-latitude", "lon": 3, "sector": "PCI (pcell)"}
    with pytest.raises(InputError, match="2 columns"):
        read_drive_test(file, SECTORS, DriveTestColumns(**named, rsrp=rsrp))
    with pytest.raises(SettingError, match="twice"):
        read_drive_test(file, SECTORS, DriveTestColumns(**named, rsrp=3))
    test = read_drive_test(file, SECTORS, DriveTestColumns(**named, rsrp=6))
    assert levels(test) == [("101", -90.5)]
    with pytest.raises(SettingError, match=r"network\.columns\.rsrp"):
        DriveTestColumns(rsrp=[5, 6])


def test_without_a_list_all_readings_are_of_the_bs_unless_ids_differ():
    for data in (walk([-90, -91]), walk([-90, -91]).drop(columns="sector")):
        assert levels(read_drive_test(data, [])) == [("BS", -90), ("BS", -91)]
    with pytest.raises(InputError, match=r"network\.columns\.sector"):
        read_drive_test(data, SECTORS)
    with pytest.raises(InputError, match=r"network\.columns\.sector=4"):
        read_drive_test(data.assign(**{"PCI (pcell)": [1, 2]}), [])
    with pytest.raises(InputError, match=r"'1' and '2'.*network\.sectors"):
        read_drive_test(walk([-90, -91], sector=[1, 2]), [])


def test_an_old_fix_is_left_out_only_if_the_phone_had_moved_on():
    north_m = np.array([0, 0, 0, 10, 10, 10, 10, 100])
    data = walk(-90.0 - np.arange(8), lat=48.2 + north_m / 111_200, time=[0, 1, 2, 3, 3, 4, 5, 6])
    other_phone = data.assign(lon=16.5, device="b")
    test = read_drive_test(pd.concat([data, other_phone]).sort_index(kind="stable"), SECTORS)
    assert list(test.readings.rsrp_dbm[::2]) == [-90, -91, -92, -93, -94, -97]
    assert counts(test) == [4]
    assert len(read_drive_test(data.drop(columns="time"), SECTORS).readings) == 8


@pytest.mark.parametrize(
    ("rsrp", "floors"),
    [
        ([-120, -139, -140], [-140]),
        ([-139, -140, -141, -150], []),
        ([-139, -140, -141, -156], [-156]),
        ([*range(-145, -135)] * 6, []),
        ([-139, -150, -156] + [-140] * 6, [-156] + [-140] * 6),
    ],
)
def test_the_floor_is_where_a_phones_readings_stop_or_pile_up(rsrp, floors):
    scanner = walk([-150, -140], device="scanner")
    readings = read_drive_test(pd.concat([walk(rsrp), scanner]), SECTORS).readings
    assert list(readings.rsrp_dbm[readings.at_floor]) == floors


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (walk([1e-12, 3e-11]), "row 0 .*watts"),
        (walk(["2 mW", "3 mW"]), "watts"),
        (walk([-90, -80]).rename(columns={"rsrp": "RSRP (dBW)"}), "dBW.*dBm"),
        (walk([1e-9, 1e-8]).rename(columns={"rsrp": "rsrp_mw"}), "watts"),
        (walk([45, 50, 38]), "'45'.*ASU"),
        (walk([45, 50]).rename(columns={"rsrp": "RSRP (ASU)"}), "ASU − 140"),
        (walk([-11, -9, -14]), "'-11'.*dBm"),
        (walk(["-", -200]), "no usable reading.* 2 rows"),
        (walk([-90, -91], lat=[103.8, 103.9]), "swapped"),
        (walk([-90, -91], lon=["78.9 W", "78.8 W"]), "'78.9 W'"),
    ],
)
def test_what_is_not_dbm_or_degrees_is_refused(data, words):
    with pytest.raises(InputError, match=f"^drive_test.*{words}"):
        read_drive_test(data, SECTORS)


@pytest.mark.parametrize(
    "order", ["lat,lon,sector,rsrp,device", "rsrp,lat,lon,sector,speed", "sector,rsrp,lat,lon"]
)
def test_a_line_cut_anywhere_costs_at_most_itself_and_is_never_misread(read, order):
    data = walk([-95, -101, -112], lat=48.2125, lon=16.4375, device="Pixel", speed=12)
    text = data[order.split(",")].to_csv(index=False, lineterminator="\n")
    whole = read(text, ["101", "10"]).readings
    assert len(read(text[:-1], ["101", "10"]).readings) == len(whole) == 3
    for end in range(text.rindex("\n", 0, -1) + 3, len(text)):
        test = read(text[:end], ["101", "10"])
        pd.testing.assert_frame_equal(test.readings, whole[: 3 - sum(counts(test))])


def test_a_total_is_no_reading_and_many_damaged_rows_are_refused(read):
    text = "sector,lat,lon,rsrp\n101,48.2,16.4,-90\n101,48.3,16.4,-91\n"
    assert counts(read(text + "Total,96.5,32.8,-181\n")) == [1]
    with pytest.raises(InputError, match="row 4 is damaged"):
        read(text + "101,48,2,16,4,-90\n" * 2)


@given(
    st.lists(
        st.tuples(
            st.sampled_from([48.2, 48.2 + 1 / 3, 0]),
            st.sampled_from([101, "north", 5]),
            st.sampled_from([-90.1, -140, -150, -156, -1]),
            st.sampled_from(["a", "A", None]),
        ),
        max_size=30,
    )
)
def test_every_row_is_kept_or_counted_and_readings_are_read_back_unchanged(rows):
    data = pd.DataFrame([(1, 101, -80, "b"), *rows], columns=["lat", "pci", "rsrp", "device"])
    test = read_drive_test(data.assign(lon=data.lat, time=data.index), SECTORS)
    assert len(test.readings) + sum(counts(test)) == len(data)
    for source, notes in ((test, test.notes), (test.readings, ())):
        again = read_drive_test(source, SECTORS)
        pd.testing.assert_frame_equal(again.readings, test.readings, check_exact=True)
        assert again.notes == notes


@pytest.mark.skipif(not DUKE.exists(), reason="The Duke drive test is not in ../shared.")
def test_a_real_drive_test_is_its_distinct_rows():
    expected = pd.read_csv(DUKE).drop_duplicates()
    readings = read_drive_test(DUKE, [*"ABCD"]).readings
    np.testing.assert_array_equal(
        readings.iloc[:, :5], expected[["latitude", "longitude", "PCI", "rsrp", "device"]]
    )
    np.testing.assert_array_equal(readings.at_floor, expected.rsrp == -140)
