import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from irslab.errors import InputError
from irslab.network.tables.sectors import read_sectors

CLEAN = pd.DataFrame(
    {"sector": ["007", "Süd"], "lat": [48.201, 48.2], "lon": [16.4, 16.399], "height_m": [24.5, 30]}
)


def test_a_planners_list_is_read_with_its_own_names(tmp_path, caplog):
    (tmp_path / "plan.csv").write_text(
        "Site plan 2025\n\nName;PCI;Latitude;Longitude;Easting;Antenna Height (m);Azimuth (°);"
        "Downtilt;Frequency (MHz);BW;Tx Power [dBm];RS power (dBm);Gain (dBi);H beamwidth;VBW\n"
        "Mill;007;48,201;16,4;604000;24,5;30;4;3640,5;100;46 dBm;;17;65;7\n"
        "Mill; Süd ;48,2;16,399;604000;30;;;1842;;;18,2;;;\n",
        "cp1252",
    )
    sectors = read_sectors(tmp_path / "plan.csv")
    pd.testing.assert_frame_equal(sectors[list(CLEAN)], CLEAN)
    nan = np.nan
    expected = [[30, 4, 3640.5, 100, nan, 46, nan, 17, 65, 7], [nan] * 10]
    expected[1][2], expected[1][6] = 1842, 18.2
    np.testing.assert_array_equal(sectors.loc[:, "bearing_deg":"vertical_deg"], expected)
    assert "Easting" in caplog.text
    assert "pci" in caplog.text


def test_an_antenna_is_looked_for_beside_the_table_and_then_in_the_working_folder(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plan").mkdir()
    for name in ("a.msi", "b.msi", "plan/a.msi"):
        (tmp_path / name).touch()
    rows = [f"{k},1,2,9,{name}" for k, name in enumerate(["a.msi", "b.msi", "Isotropic", "-"])]
    (tmp_path / "plan/s.csv").write_text("\n".join(["sector,east,north,height,antenna", *rows]))
    sectors = read_sectors("plan/s.csv")
    files = [str(tmp_path.resolve() / name) for name in ("plan/a.msi", "b.msi")]
    assert list(sectors.antenna) == [*files, "isotropic", ""]
    assert sectors.lat.isna().all()
    pd.testing.assert_frame_equal(read_sectors(sectors), sectors)


@given(
    st.sampled_from(["1,5", "#2", "NA", "1.10", "sector"]),
    st.floats(-90, 90),
    st.floats(0.1, 1000),
    st.none() | st.floats(100, 999),
)
def test_a_list_that_was_read_is_read_back_unchanged(name, lat, height_m, carrier_mhz):
    listed = CLEAN.assign(sector=["a", name], lat=lat, height_m=height_m, carrier_mhz=carrier_mhz)
    sectors = read_sectors(listed)
    assert (sectors.sector[1], sectors.lat[1], sectors.height_m[1]) == (name, lat, height_m)
    pd.testing.assert_frame_equal(read_sectors(sectors), sectors, check_exact=True)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"sector": ["north", "North "]}, "row 1 .*'North'.*row 0"),
        ({"sector": ["07", 7.0]}, "row 1 .*'7'.*row 0"),
        ({"sector": ["a", None]}, "row 1 .*sector is empty"),
        ({"lat": [48, 116.4]}, "row 1 .*swapped"),
        ({"height_m": [9, 0]}, "row 1 .*height_m is '0'"),
        ({"height_m": [9, 2450]}, "'2450'.*1,000"),
        ({"height_m": [9, "80 ft"]}, "'80 ft'"),
        ({"power_dbm": [46, 100]}, r"row 1 .*watts.*50\.0"),
        ({"power_dbm": [46, "40 W"]}, r"row 1 .*watts.*46\.0"),
        ({"reference_dbm": [15, "20mW"]}, r"watts.*13\.0"),
        ({"reference_dbm": [15, 60]}, "watts"),
        ({"power_dbm": [46, 46], "reference_dbm": [None, 15]}, "row 1 .*power_dbm"),
        ({"carrier_mhz": [3500, 28]}, "'28'.*GHz"),
        ({"carrier_mhz": [3500, 3.5e9]}, "'3500000000'.* Hz"),
        ({"carrier_mhz": [3500, 643334]}, "'643334'"),
        ({"bandwidth_mhz": [20, 20e6]}, "bandwidth_mhz is '20000000'"),
        ({"subcarriers": [1200, 3.276]}, "whole"),
        ({"antenna": ["", "K742215"]}, "row 1 .*'K742215'"),
        ({"antenna": ["", "x" * 300]}, "row 1 .*antenna"),
        ({"antenna": __file__, "vertical_deg": [None, 7]}, "row 1 .*vertical_deg"),
        ({"Power (W)": 40}, "'power_dbm'.*watts"),
        ({"power_mw": 40}, "'power_dbm'.*watts"),
        ({"Power": 40}, "'Power' but no 'power_dbm'"),
        ({"EIRP (dBm)": 60}, "'power_dbm'.*gain"),
        ({"Electrical tilt": 4}, "'tilt_deg'"),
        ({"Frequency (GHz)": 3.5}, "'carrier_mhz'"),
        ({"EARFCN": 1300}, "'carrier_mhz'"),
        ({"Bandwidth (kHz)": 200}, "'bandwidth_mhz'"),
        ({"Gain (dBd)": 15}, "'gain_dbi'"),
        ({"Beamwidth": 65}, "'horizontal_deg'"),
        ({"bering": 30}, "'bearing_deg'"),
    ],
)
def test_a_faulty_list_is_refused_with_its_cause(columns, words):
    with pytest.raises(InputError, match=f"^sectors.*{words}"):
        read_sectors(CLEAN.assign(**columns))


@pytest.mark.parametrize(
    ("listed", "words"),
    [
        (CLEAN[:0], "no rows"),
        (CLEAN[:1].assign(sector="Total"), "totals"),
        (CLEAN.drop(columns="sector"), "column sector"),
        (CLEAN.drop(columns="height_m"), "height_m"),
        (CLEAN.rename(columns={"height_m": "Height (ft)"}), "height_m"),
        (CLEAN.sample(10_001, replace=True, random_state=0), "10,000"),
    ],
)
def test_a_list_that_lacks_something_or_is_too_long_is_refused(listed, words):
    with pytest.raises(InputError, match=words):
        read_sectors(listed)


def test_a_second_tilt_is_not_passed_over_in_silence(caplog):
    sectors = read_sectors(CLEAN.assign(**{"Tilt": 2, "E-tilt": 4}))
    assert list(sectors.tilt_deg) == [2, 2]
    assert "E-tilt" in caplog.text
