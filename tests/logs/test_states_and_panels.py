"""The numbers that a bench writes for its states, and logs of several panels."""

from dataclasses import replace

import numpy as np
import pytest
from bench_files import BITS, LEVELS, STATES, SURFACE, assert_places, assert_readings, save

from irslab.errors import InputError
from irslab.logs.format import LogFormat
from irslab.logs.patterns.coding import PatternCoding
from irslab.logs.patterns.files import write_patterns
from irslab.logs.reader import read_log
from irslab.radio.hardware.surface import Surface

PANELS = replace(SURFACE, panels=2)
SECOND = np.random.default_rng(2).permutation(len(STATES))
BOTH = np.hstack([STATES, STATES[SECOND]])


def inline(folder, numbers, surface=SURFACE, patterns=STATES, **coding):
    rows = [(*row, v) for row, v in zip(np.array(numbers)[patterns], LEVELS[0], strict=True)]
    log = save(folder / "log.csv", "e0,e1,e2,e3,e4,e5,rsrp", rows)
    return read_log(log, None, surface, coding=PatternCoding(**coding))


@pytest.mark.parametrize(
    ("numbers", "coding", "written"),
    [
        ([1, 2, 3, 4], {}, "1,2,3,4"),
        ([0, 90, 180, 270], {}, "0,1,2,3"),
        (["360°", "90°", "-180°", "-90°"], {"states": "degrees"}, "0,90,180,270"),
        ([0, 1.571, 3.142, 4.712], {"states": [0, 1.57, 3.14, 4.71]}, "0,1.57,3.14,4.71"),
        ([0, 1, 3, 2], {"states": [0, 1, 3, 2]}, "0,1,3,2"),
    ],
)
def test_states_are_read_in_the_benchs_numbers_and_written_back(tmp_path, numbers, coding, written):
    log = inline(tmp_path, numbers, **coding)
    assert_places(log, ["all"])
    write_patterns(tmp_path / "out.csv", [0, 1, 2, 3, 0, 0], SURFACE, coding=log.coding)
    assert (tmp_path / "out.csv").read_text().splitlines()[1].startswith(f"0,{written},")


@pytest.mark.parametrize("numbers", [[-170, 9], [189.9, 9.3]])
def test_measured_phases_name_their_states(tmp_path, numbers):
    board = Surface(2, 3, 1, states_deg=(-170.1, 9.3))
    log = inline(tmp_path, numbers, board, STATES % 2)
    np.testing.assert_array_equal(log.survey.patterns[log.readings.pattern], STATES % 2)


@pytest.mark.parametrize("numbers", [[0, 1, 2, 4], [0, 90, 180, 300], [1, -1, 1, -1]])
def test_numbers_that_fit_no_numbering_name_the_setting(tmp_path, numbers):
    with pytest.raises(InputError, match=r"row \d+.*coding\.states"):
        inline(tmp_path, numbers)


def two_panels(folder, header, rows, surface=PANELS, **options):
    write_patterns(folder / "book.csv", STATES, SURFACE)
    log = save(folder / "log.csv", header, rows)
    return read_log(log, folder / "book.csv", surface, log_format=LogFormat(**options))


@pytest.mark.parametrize(
    ("header", "swap", "options"),
    [
        ("left panel,right panel", False, {}),
        ("pattern_2,pattern_1", True, {}),
        ("b,a", True, {"pattern_column": ["a", "b"]}),
    ],
)
def test_each_panel_takes_its_pattern_from_its_own_column(tmp_path, header, swap, options):
    rows = [(*((j, k) if swap else (k, j)), LEVELS[0, k]) for k, j in enumerate(SECOND)]
    log = two_panels(tmp_path, f"{header},rsrp", rows, **options)
    assert_readings(log, ["all"] * len(rows), BOTH, LEVELS[0])


def test_panels_may_be_spelt_out(tmp_path):
    rows = [(BITS[k], BITS[j], LEVELS[0, k]) for k, j in enumerate(SECOND)]
    log = read_log(save(tmp_path / "log.csv", "ris1,ris2,rsrp", rows), None, PANELS)
    assert_readings(log, ["all"] * len(rows), BOTH, LEVELS[0])


def test_too_few_unnamed_or_undeclared_panels_name_the_setting(tmp_path):
    with pytest.raises(InputError, match=r"columns\.pattern=\[a,b\]"):
        two_panels(tmp_path, "pattern,rsrp", enumerate(LEVELS[0]))
    rows = [(k, j, LEVELS[0, k]) for k, j in enumerate(SECOND)]
    with pytest.raises(InputError, match=r"irs\.panels=2"):
        two_panels(tmp_path, "pattern,second_panel,rsrp", rows, SURFACE)
    with pytest.raises(InputError, match=r"columns\.pattern=\[1,2\]"):
        two_panels(tmp_path, "a,b,rsrp", rows)
