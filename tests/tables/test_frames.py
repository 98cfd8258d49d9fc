import numpy as np
import pandas as pd
import pytest

from irslab.errors import InputError, SettingError
from irslab.tables import read_table
from irslab.tables.frame import as_source


def read(data, **options):
    return read_table(as_source("poles", data), ["name", "height_m"], **options)


def test_numbers_survive_to_the_last_bit_in_a_frame_and_in_a_file(tmp_path):
    data = pd.DataFrame({"name": "a", "Height (m)": np.random.default_rng(0).normal(size=500)})
    data.to_csv(tmp_path / "poles.csv", index=False)
    for source in (data, tmp_path / "poles.csv"):
        np.testing.assert_array_equal(read(source).numbers(["height_m"]), data[["Height (m)"]])


def test_an_index_and_every_kind_of_column_become_text():
    data = pd.DataFrame({"height_m": pd.array([3, None, 5], "Int64"), "name": ["#1", 2.0, None]})
    table = read(data.set_index("name"))
    assert list(table.texts("name")) == ["#1", "2", ""]
    np.testing.assert_array_equal(table.numbers(["height_m"], np.nan)[:, 0], [3, np.nan, 5])


def test_a_fault_is_named_by_the_argument_and_the_place_of_its_row():
    data = pd.DataFrame({"height_m": [1, 2, "tall"]}, index=[7, 8, 9])
    with pytest.raises(InputError, match=r"^poles, row 2 .*'tall'"):
        read(data).numbers(["height_m"])


def test_what_is_no_table_or_too_long_is_refused():
    with pytest.raises(SettingError, match="poles"):
        read([1, 2])
    with pytest.raises(InputError, match="poles has no rows"):
        read(pd.DataFrame({"name": []}))
    assert len(read(pd.DataFrame({"name": [*"abc"]}), max_rows=3)) == 3
    with pytest.raises(InputError, match="limit of 2 rows"):
        read(pd.DataFrame({"name": [*"abc"]}), max_rows=2)
