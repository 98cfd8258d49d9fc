"""Logs that come as a folder or a list of files."""

import pytest
from bench_files import BITS, COUNT, LEVELS, STATES, SURFACE, assert_places, said, save, save_place

from irslab.errors import InputError, SettingError
from irslab.logs import limits
from irslab.logs.patterns.files import write_patterns
from irslab.logs.reader import read_log


def test_each_file_of_a_folder_is_a_place_in_natural_order(tmp_path):
    for place, name in enumerate(["spot2.csv", "spot10.txt"]):
        save(tmp_path / name, "pattern_id,rsrp_dbm", enumerate(LEVELS[place]))
    write_patterns(tmp_path / "book.csv", STATES, SURFACE)
    for name in ("README.txt", "photo.jpg", "~$spot2.xlsx", ".DS_Store"):
        (tmp_path / name).write_text("not a log")
    log = read_log(tmp_path, tmp_path / "book.csv", SURFACE)
    assert_places(log, ["spot2", "spot10"])
    assert "'photo.jpg'" in said(log)


def test_a_list_keeps_its_order_and_gives_the_survey_of_one_joined_file(tmp_path):
    files = [save_place(tmp_path / name / "log.csv", k) for k, name in enumerate(["z", "a"])]
    log = read_log(files, None, SURFACE)
    assert_places(log, ["z/log", "a/log"])
    rows = [(p, BITS[k], LEVELS[p, k]) for p in range(2) for k in range(COUNT)]
    joined = read_log(save(tmp_path / "all.csv", "location,bits,rsrp", rows), None, SURFACE)
    assert log.survey.power.tobytes() == joined.survey.power.tobytes()


def test_files_may_differ_in_their_form(tmp_path):
    save_place(tmp_path / "a.csv")
    rows = [(level, *states) for level, states in zip(LEVELS[1], STATES, strict=True)]
    save(tmp_path / "b.csv", "RSSI,e0,e1,e2,e3,e4,e5", rows)
    assert_places(read_log(tmp_path, None, SURFACE), ["a", "b"])


def test_a_damaged_line_is_reported_with_its_file(tmp_path):
    save_place(tmp_path / "a.csv")
    file = save_place(tmp_path / "b.csv", 1)
    file.write_text(file.read_text() + f"{BITS[0]},oops\n")
    assert f"of b.csv: {COUNT + 2}" in said(read_log(tmp_path, None, SURFACE))


def test_a_file_for_each_pattern_is_refused_with_what_to_make_of_them(tmp_path):
    for k in range(3):
        save(tmp_path / f"{k}.csv", "Freq(Hz),S21(DB)", [(3.4e9, -50.5), (3.5e9, -51.5)])
    with pytest.raises(InputError, match=r"file for each pattern.*pattern_id"):
        read_log(tmp_path, None, SURFACE)


def test_files_that_number_the_states_differently_are_refused(tmp_path):
    for first in (0, 1):
        rows = [(*states, level) for states, level in zip(STATES + first, LEVELS[0], strict=True)]
        save(tmp_path / f"{first}.csv", "e0,e1,e2,e3,e4,e5,rsrp", rows)
    with pytest.raises(InputError, match=r"coding\.first_state"):
        read_log(tmp_path, None, SURFACE)


def test_no_files_or_one_file_twice_are_refused(tmp_path):
    with pytest.raises(InputError, match="holds no log"):
        read_log(tmp_path, None, SURFACE)
    with pytest.raises(SettingError, match="empty list"):
        read_log([], None, SURFACE)
    with pytest.raises(SettingError, match="twice"):
        read_log([save_place(tmp_path / "a.csv")] * 2, None, SURFACE)


@pytest.mark.parametrize(("limit", "most"), [("MAX_READINGS", 2 * COUNT), ("MAX_LOCATIONS", 2)])
def test_the_limits_hold_for_all_files_together(tmp_path, monkeypatch, limit, most):
    monkeypatch.setattr(limits, limit, most)
    files = [save_place(tmp_path / f"{place}.csv", place) for place in range(3)]
    read_log(files[:2], None, SURFACE)
    with pytest.raises(InputError, match=f"limit of {most} "):
        read_log(files, None, SURFACE)
