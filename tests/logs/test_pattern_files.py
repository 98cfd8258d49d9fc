from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from irslab.errors import InputError
from irslab.logs.patterns.coding import PatternCoding
from irslab.logs.patterns.files import read_patterns, write_patterns
from irslab.radio.hardware.surface import Surface

SAMPLE = Path(__file__).parents[1] / "samples" / "patterns_v1.csv"
SURFACE = Surface(2, 3, 2)
STATES = np.array([[0, 1, 2, 3, 0, 1], [3, 3, 0, 0, 2, 1], [0, 0, 0, 1, 2, 2]])


def test_version_one_is_what_is_written_and_reads_the_same_under_any_coding(tmp_path):
    write_patterns(path := tmp_path / "patterns.csv", STATES, SURFACE)
    assert path.read_text() == SAMPLE.read_text()
    file = read_patterns(SAMPLE, SURFACE, PatternCoding("lsb", "columns"))
    assert np.array_equal(file.states, STATES)
    assert file.ids == ("0", "1", "2")


@pytest.mark.parametrize("form", ["bits", "hex"])
@pytest.mark.parametrize("count", [1, 30])
@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 2, 2), (2, 2, 1), (3, 3, 3), (16, 16, 1)])
def test_our_files_round_trip_on_any_surface(tmp_path, form, count, shape):
    surface, coding, path = Surface(*shape), PatternCoding("lsb", "snake"), tmp_path / "p.csv"
    states = np.random.default_rng(0).integers(surface.levels, size=(count, surface.elements))
    write_patterns(path, states, surface, form, coding)
    assert np.array_equal(read_patterns(path, surface, coding).states, states)
    write_patterns(path, states, surface)
    assert np.array_equal(read_patterns(path, surface, coding).states, states)


def named(*names):
    return pd.DataFrame(STATES, columns=names)


SAVERS = {
    "numpy": lambda path: np.savetxt(path, STATES),
    "pandas": lambda path: pd.DataFrame(STATES).to_csv(path),
    "pandas without ids": lambda path: pd.DataFrame(STATES).to_csv(path, index=False),
    "no header": lambda path: pd.DataFrame(STATES).to_csv(path, header=False, sep=";"),
    "from one, backwards": lambda path: (
        named(*(f"El {k}" for k in range(1, 7))).iloc[:, ::-1].to_csv(path)
    ),
    "row and column": lambda path: named(*(f"r{r}c{c}" for r in "12" for c in "123")).to_csv(path),
    "any names": lambda path: named(*"ABCDEF").rename_axis("Config").to_csv(path, sep="\t"),
    "workbook": lambda path: named(*(f"e{k}" for k in range(6))).to_excel(path, engine="openpyxl"),
    "bits a line": lambda path: path.write_text("000110110001\n111100001001\n000000011010\n"),
    "hex a line": lambda path: path.write_text("# codebook\n1B1\nF09\n01A\n"),
    "lists a line": lambda path: path.write_text("".join(f"{row}\n" for row in STATES.tolist())),
    "text ids": lambda path: path.write_text("name,pattern\nleft,0x1B1\nmid,0xF09\nright,0x01A\n"),
}


@pytest.mark.parametrize("saver", SAVERS)
def test_users_own_files_give_the_same_patterns(tmp_path, saver):
    SAVERS[saver](path := tmp_path / "p.xlsx")
    assert np.array_equal(read_patterns(path, SURFACE).states, STATES)


def test_unnamed_columns_follow_the_element_order(tmp_path):
    np.savetxt(path := tmp_path / "p.txt", STATES[:, [0, 3, 1, 4, 2, 5]], fmt="%d")
    coding = PatternCoding(element_order="columns")
    assert np.array_equal(read_patterns(path, SURFACE, coding).states, STATES)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("3,0,0,4,0,0,0", "row 5: .*'4' in place 3"),
        ("3,0,0,1.5,0,0,0", "row 5: .*'1.5' in place 3"),
        ("3,0,0,0", "row 5 .*4 cells, not 7"),
        ("3,0,0,0,0,0,0,0", "row 5 .*8 cells, not 7"),
        ("1,0,0,0,0,0,0", "row 5 .*id '1'"),
    ],
)
def test_a_faulty_pattern_is_named_by_its_row(tmp_path, line, cause):
    (path := tmp_path / "p.csv").write_text(f"{SAMPLE.read_text()}{line}\n")
    with pytest.raises(InputError, match=cause):
        read_patterns(path, SURFACE)


@pytest.mark.parametrize("cols", [5, 7])
def test_patterns_of_another_surface_are_refused(cols):
    with pytest.raises(InputError, match=r"(?s)7 columns.*irs\.rows"):
        read_patterns(SAMPLE, Surface(1, cols, 2))


def test_too_many_patterns_are_refused(tmp_path):
    (path := tmp_path / "p.txt").write_text("1B1\n" * 1_000_001)
    with pytest.raises(InputError, match="1,000,000 patterns"):
        read_patterns(path, SURFACE)
