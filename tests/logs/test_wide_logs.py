"""Logs with a column for each receiver."""

import numpy as np
import pytest
from bench_files import BITS, COUNT, LEVELS, STATES, SURFACE, assert_readings, said, save

from irslab.errors import InputError
from irslab.logs.format import LogFormat
from irslab.logs.reader import read_log


def wide(folder, names, columns, **options):
    file = save(folder / "log.csv", f"bits,{names}", zip(BITS, *columns, strict=True))
    return read_log(file, None, SURFACE, log_format=LogFormat(**options))


@pytest.mark.parametrize("receivers", ["hall,desk", "rx1,rx2", "RSRP hall,RSRP desk"])
@pytest.mark.parametrize("name", ["Average", "mean (dBm)", "Max RSRP", "Mittelwert", "avg_all"])
def test_a_summary_of_the_receivers_is_no_location(tmp_path, receivers, name):
    log = wide(tmp_path, f"{receivers},{name}", [*LEVELS[:2], LEVELS[:2].mean(axis=0).round(2)])
    assert_readings(log, receivers.split(",") * COUNT, STATES.repeat(2, axis=0), LEVELS[:2].T)
    assert f"not used: '{name}'" in said(log)


def test_a_mean_beside_other_numbers_is_not_passed_over_for_them(tmp_path):
    log = wide(tmp_path, "Mean RSRP,a,b", [LEVELS[0], range(COUNT), range(1, COUNT + 1)])
    assert_readings(log, ["all"] * COUNT, STATES, LEVELS[0])


def test_a_column_of_averages_is_read_if_it_is_alone_or_named(tmp_path):
    assert_readings(wide(tmp_path, "Average", LEVELS[:1]), ["all"] * COUNT, STATES, LEVELS[0])
    log = wide(tmp_path, "hall,desk,Max", LEVELS, power_columns=["hall", "desk", "Max"])
    assert sorted(log.locations) == ["Max", "desk", "hall"]


@pytest.mark.parametrize("row", [0, 9])
@pytest.mark.parametrize("cell", ["(70)", "-7O.5", "overload"])
def test_an_unreadable_cell_is_named_with_its_line_and_column(tmp_path, row, cell):
    columns = LEVELS[:2].astype(object)
    columns[1, row] = cell
    log = wide(tmp_path, "hall,desk", columns)
    assert f"line {row + 2}: its reading '{cell}' in 'desk'" in said(log)
    assert sorted(log.locations) == ["desk", "hall"]


@pytest.mark.parametrize("form", ["({:.0f})", "<-{:.0f}", "{:.0f}-"])
@pytest.mark.parametrize("names", ["hall,desk,door", "RSRP hall,RSRP desk,RSRP door"])
def test_a_receiver_whose_cells_are_all_unreadable_does_not_vanish(tmp_path, form, names):
    cells = [form.format(level) for level in np.abs(LEVELS[2])]
    with pytest.raises(InputError) as refused:
        wide(tmp_path, names, [*LEVELS[:2], cells])
    assert "row 2" in str(refused.value)
    assert f"'{cells[0]}'" in str(refused.value)
