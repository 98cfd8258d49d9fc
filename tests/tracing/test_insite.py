import numpy as np
import pytest

from irslab.errors import InputError, SettingError
from irslab.tracing.insite import insite_files, read_insite

PATH = "90 2e-08 -50 0 30 90 0\n"
FILES = {
    "AP_pos.txt": "BS (x y z)\n4 9 6\n",
    "RIS_pos.txt": "Surface (x y z)\n0 0 3\n",
    "UE_pos.txt": "Users (x y z)\n1 4 1.5\n2 4 1.5\n3 4 1.5\n",
    "Info_BR.txt": PATH,
    "Info_RM.txt": f"{PATH}{PATH}<ue>\n<ue>\n{PATH}",
}


def read(folder, **changes):
    for name, text in FILES.items():
        (folder / name).write_text(changes.get(name.removesuffix(".txt"), text), "utf-8")
    return read_insite(folder, carrier_hz=28e9, bearing_deg=0)


@pytest.fixture(scope="module")
def factory(shared_data):
    return read_insite(shared_data / "insite-factory", carrier_hz=60e9, bearing_deg=180)


def test_64_elements_on_the_strongest_paths_give_the_first_user_minus_126_4_db(factory):
    first_user = factory.reflected.gain[factory.reflected.target == 0]
    amplitude = 64 * np.abs(factory.incident.gain).max() * np.abs(first_user).max()
    assert 20 * np.log10(amplitude) == pytest.approx(-126.4, abs=0.05)


def test_the_first_path_of_each_link_runs_along_the_line_of_sight(factory):
    bs, irs = np.array(factory.bs.position_m), np.array(factory.irs.position_m)
    user = factory.receivers_m[0]
    for link, line in (
        (factory.incident, irs - bs),
        (factory.reflected, user - irs),
        (factory.direct, user - bs),
    ):
        length = np.linalg.norm(line)
        np.testing.assert_allclose(link.departure[0], line / length, atol=1e-3)
        np.testing.assert_allclose(link.arrival[0], -line / length, atol=1e-3)
        assert link.radius_m[0, 0] == pytest.approx(length, rel=1e-3)
    assert len(factory.receivers_m) == len(np.unique(factory.reflected.target)) == 280


def test_power_is_relative_to_one_watt_and_a_user_may_have_no_path(tmp_path):
    paths = read(tmp_path)
    np.testing.assert_allclose(paths.incident.gain, [1e-4j])
    assert paths.reflected.target.tolist() == [0, 0, 2]
    assert paths.direct is None
    assert paths.bs_gain_included
    assert [file.name for file in insite_files(tmp_path)] == list(FILES)


@pytest.mark.parametrize(
    "block", [f"<ue>\n{PATH}", f"{PATH}<UE>\n", "90;2,0E-08;−50;0;30;90;0\n<ue>\n"]
)
def test_the_marker_may_open_or_close_every_user(tmp_path, block):
    paths = read(tmp_path, Info_RM=3 * block)
    assert paths.reflected.target.tolist() == [0, 1, 2]
    np.testing.assert_allclose(paths.reflected.delay_s, 2e-8)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"Info_RM": f"{PATH}<ue>\n{PATH}"}, "2 receivers, but UE_pos.txt lists 3"),
        ({"Info_RM": f"{PATH}<ue>\n<ue>\n90 2e-08 -5"}, "Info_RM.txt, row 4 is not 7 numbers"),
        ({"Info_BR": PATH.replace("2e-08", "20")}, "row 1 has an impossible delay"),
        ({"Info_BR": "x90 2e-08 -50 0 30 90 0\n" + PATH}, "row 1 is not 7 numbers"),
        ({"UE_pos": "Users\nnan nan 1.5\n1 4 1.5\n"}, "row 2 is not 3 numbers"),
        ({"Info_BR": ""}, "holds no path"),
        ({"AP_pos": "1 2 3\n4 5 6\n"}, "2 positions"),
    ],
)
def test_a_faulty_export_is_refused_with_its_cause(tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, **changes)


def test_a_wrong_folder_names_what_it_lacks(tmp_path):
    with pytest.raises(InputError, match=r"lacks AP_pos\.txt.*scene\.paths"):
        insite_files(tmp_path)


@pytest.mark.parametrize("carrier", [28, 28e3, 28e12])
def test_a_carrier_in_another_unit_is_refused(tmp_path, carrier):
    with pytest.raises(SettingError, match=r"carrier_hz is 28.*in hertz"):
        read_insite(tmp_path, carrier_hz=carrier, bearing_deg=0)
