import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from irslab.errors import InputError
from irslab.site.pose import Pose
from irslab.tracing.path_table import read_path_table, write_path_table
from irslab.tracing.paths import Interaction

SAMPLE = Path(__file__).parents[1] / "samples" / "path_table_v1.csv"
SAMPLE_2 = SAMPLE.with_name("path_table_v2.csv")


def assert_same(one, other):
    for name in ("carrier_hz", "bs", "irs", "bs_gain_included"):
        assert getattr(one, name) == getattr(other, name)
    assert np.array_equal(one.receivers_m, other.receivers_m)
    for link in ("incident", "reflected", "direct"):
        ours, theirs = getattr(one, link), getattr(other, link)
        assert (ours is None) == (theirs is None)
        if ours is not None:
            assert ours.kinds.tolist() == theirs.kinds.tolist()
            for name in ("target", "gain", "delay_s", "radius_m"):
                np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), rtol=1e-12)
            for name in ("departure", "arrival"):
                np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), atol=1e-12)


def test_the_version_one_sample_describes_a_line_of_sight_of_100_m():
    paths = read_path_table(SAMPLE)
    assert (paths.carrier_hz, paths.irs) == (3.5e9, Pose((0, 0, 10), 90))
    wavelength = 299_792_458 / 3.5e9
    friis = wavelength / (4 * np.pi * 100) * np.exp(-2j * np.pi * 100 / wavelength)
    np.testing.assert_allclose(paths.incident.gain, [friis], rtol=5e-3)
    np.testing.assert_allclose(paths.incident.radius_m, [[100, 100]], rtol=1e-5)
    np.testing.assert_allclose(paths.incident.arrival, [[0.6, 0.8, 0]], atol=1e-4)
    np.testing.assert_allclose(paths.incident.departure, [[-0.6, -0.8, 0]], atol=1e-4)
    assert (paths.reflected.target.tolist(), paths.direct.target.tolist()) == ([0, 1], [1])


def test_version_two_says_what_happened_to_each_path_and_version_one_does_not(tmp_path):
    paths = read_path_table(SAMPLE_2)
    assert paths.reflected.kinds.ravel().tolist() == [0, 0, Interaction.REFLECTION]
    assert paths.direct.kinds.tolist() == [[Interaction.TRANSMISSION] * 2]
    text = SAMPLE_2.read_text()
    (path := tmp_path / "paths.csv").write_text(text.replace("T T", "r-d").replace(",R\n", ",\n"))
    paths = read_path_table(path)
    assert paths.direct.kinds.tolist() == [[Interaction.REFLECTION, Interaction.DIFFRACTION]]
    assert paths.reflected.has(Interaction.UNKNOWN).tolist() == [False, False, True]
    path.write_text(text.replace("T T", "2"))
    with pytest.raises(InputError, match="row 13: via is '2'"):
        read_path_table(path)
    # In version 1 a column of that name was the user's own.
    path.write_text(text.replace("T T", "2").replace("version,2", "version,1"))
    assert read_path_table(path).direct.has(Interaction.UNKNOWN).all()


@pytest.mark.parametrize("sample", [SAMPLE, SAMPLE_2])
@pytest.mark.parametrize("direct", ["some", "blocked", "unknown"])
def test_a_path_set_round_trips(tmp_path, direct, sample):
    paths = read_path_table(sample)
    links = {"some": paths.direct, "blocked": paths.direct.rows(np.array([False])), "unknown": None}
    diffracted = replace(paths.incident, radius_m=np.array([[12.5, 87.5]]))
    paths = replace(paths, incident=diffracted, direct=links[direct], bs_gain_included=True)
    write_path_table(path := tmp_path / "paths.csv", paths)
    assert_same(read_path_table(path), paths)


def test_a_table_survives_a_spreadsheet(tmp_path):
    german = re.sub(r"(?m);+$", "", SAMPLE.read_text().replace(",", ";").replace(".", ","))
    (path := tmp_path / "paths.csv").write_text(f"My paths\n\n{german.upper()}", "utf-16")
    assert_same(read_path_table(path), read_path_table(SAMPLE))
    pd.read_csv(SAMPLE).iloc[:, ::-1].to_excel(path := tmp_path / "paths.xlsx")
    assert_same(read_path_table(path), read_path_table(SAMPLE))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("version,1,", "hologram\nversion,4,", "value is '4'.*Upgrade"),
        ("carrier_ghz,3.5", "carrier_ghz,3.5e9", "row 3.*in GHz"),
        ("carrier_ghz,3.5", "carrier_ghz,3500", "row 3.*'3500'.*in GHz, not in MHz"),
        ("carrier_ghz,3.5", "carrier_ghz,868", "row 3.*'868'.*in GHz, not in MHz"),
        ("carrier_ghz,3.5", "carrier_ghz,0.0035", "row 3.*in GHz"),
        ("carrier_ghz,3.5", "carrier_ghz,3500 MHz", "row 3.*in GHz"),
        ("version,1,", '"direct,,door\nversion,1,', "row 2 is damaged"),
        ("included,no", "included,maybe", "row 4.*yes or no"),
        ("irs,,", "bs,,", "row 6.*only one"),
        ("receiver,,bench", "receiver,,Door", "row 8.*label of its own"),
        ("reflected,,door", "reflected,,roof", "row 10.*'roof'"),
        ("333.564", "3.3e-7", "row 9.*nanoseconds"),
        ("333.564", "0.3 us", "row 9.*bare number"),
        ("333.564", '"333,564"', "row 9.*thousands"),
        ("180,15.82", "180,105.82", "row 10.*horizon"),
        (",79.7,4.35", "", "row 12.*is empty"),
        ("incident,", "# incident,", "no 'incident' path"),
        ("bs,,", "paths,5\nbs,,", "row 5.*has 4 paths"),
    ],
)
def test_a_fault_is_named_with_its_row_and_remedy(tmp_path, old, new, cause):
    (path := tmp_path / "paths.csv").write_text(SAMPLE.read_text().replace(old, new))
    with pytest.raises(InputError, match=cause):
        read_path_table(path)


@pytest.mark.parametrize(
    ("column", "name"),
    [
        *[("tilt_deg", name) for name in ("tilt", "Tilt (rad)", "titl_deg", "downtilt", "bs_tilt")],
        ("delay_ns", "delay_s"),
        ("x_m", "X"),
        ("receiver", "reciever"),
        ("record", "records"),
        ("gain_db", "path gain"),
    ],
)
def test_a_near_miss_of_a_column_is_named_beside_it(tmp_path, column, name):
    (path := tmp_path / "paths.csv").write_text(SAMPLE.read_text().replace(column, name, 1))
    with pytest.raises(InputError, match=re.escape(f"'{name}' but no '{column}'")):
        read_path_table(path)


@pytest.mark.parametrize("name", ["Tilt (°)", "tilt [degrees]", "TILT DEG"])
def test_degrees_and_gigahertz_may_be_spelt_out(tmp_path, name):
    table = pd.read_csv(SAMPLE, dtype=str).assign(tilt_deg="12°", tilt_error="1")
    table = table.replace({"3.5": "3.5 GHz"}).rename(columns={"tilt_deg": name})
    table.to_csv(path := tmp_path / "paths.csv", index=False)
    paths = read_path_table(path)
    assert (paths.bs.tilt_deg, paths.carrier_hz) == (12, 3.5e9)


def test_another_word_for_an_optional_column_is_not_ignored_in_silence(tmp_path, caplog):
    (path := tmp_path / "paths.csv").write_text(SAMPLE.read_text().replace("tilt_deg", "pitch"))
    read_path_table(path)
    assert re.search("ignoring 'pitch'.*tilt_deg", caplog.text)


def test_a_true_terahertz_carrier_is_read(tmp_path):
    table = pd.read_csv(SAMPLE).replace({"3.5": "350"})
    table.assign(gain_db=table.gain_db - 40).to_csv(path := tmp_path / "paths.csv", index=False)
    assert read_path_table(path).carrier_hz == 350e9
