"""Damage has the same outcome in the first row of data as in any other."""

import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from irslab.errors import InputError
from irslab.logs.patterns.files import read_patterns
from irslab.logs.reader import read_log
from irslab.radio.hardware.surface import Surface
from irslab.tracing.path_table import read_path_table

SURFACE = Surface(2, 4, 2)
STATES = np.random.default_rng(2).integers(4, size=(12, 8))
BITS = ["".join(f"{state:02b}" for state in row) for row in STATES]
LOG = [[("hall", "Room 2")[k % 2], bits, f"{-70.25 - k}"] for k, bits in enumerate(BITS)]
BOOK = [list(map(str, row)) for row in STATES]
PATHS = (Path(__file__).parents[1] / "samples" / "path_table_v1.csv").read_text().splitlines()


def log(path):
    found = read_log(path, None, SURFACE)
    return found.rows, sorted(found.locations), [n for n in found.notes if "Skipped" in n]


def book(path):
    return sorted(read_patterns(path, SURFACE).states.tolist())


def paths(path):
    return sorted(np.abs(read_path_table(path).reflected.gain))


# The reader, the header and the rows.
TABLES = {
    "log": (log, "location,bits,rsrp_dbm", LOG),
    "log of one place": (log, "bits,rsrp_dbm", [row[1:] for row in LOG]),
    "states": (book, ",".join(f"e{k}" for k in range(8)), BOOK),
    "strings": (book, "bits", [[bits] for bits in BITS]),
    "named strings": (book, "name,bits", [[f"beam {k}", bits] for k, bits in enumerate(BITS)]),
    "paths": (paths, PATHS[0], [line.split(",") for line in PATHS[:0:-1]]),
}
NEED_A_HEADER = ("log", "log of one place", "paths")
TITLES = [[], ["Bench B"], ["Survey of 3 May", ""], ["# 12 rows, 2 bits"], ["Operator: Ann"]]


@st.composite
def damaged(draw, cells):
    line, at = ",".join(cells), draw(st.integers(0, len(cells) - 1))
    cut = draw(st.integers(1, len(line) - 1))

    def with_cell(cell):
        return ",".join([*cells[:at], cell, *cells[at + 1 :]])

    spoilt = [with_cell(cell) for cell in (f'"{cells[at]}', f"x{cells[at][1:]}", "NaN", "#N/A")]
    extended = [f"{line},7", f"{line},oops", f"7,{line}", f"{line[:cut]}\0{line[cut:]}"]
    return draw(st.sampled_from([line[:cut], line[cut:], *spoilt, *extended]))


def outcome(read, path, lines, line=None):
    """Return the result or the message, with the number of one line made anonymous."""
    path.write_text("\n".join([*lines, ""]))
    try:
        result = str(read(path))
    except InputError as error:
        result = str(error)
    return re.sub(rf"(row|line|csv:) {line}\b", r"\1 N", result).split("\n  column")[0]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("rows") / "t.csv"


@pytest.mark.parametrize("kind", TABLES)
@settings(max_examples=50)
@given(data=st.data(), title=st.sampled_from(TITLES), headed=st.booleans())
def test_a_damaged_row_fares_the_same_first_as_later(path, kind, data, title, headed):
    read, header, (victim, *others) = TABLES[kind]
    # What a cut leaves of a name, above rows without a header, is a title.
    above = [*title, header] if headed or kind in (*NEED_A_HEADER, "named strings") else title
    line, rows = data.draw(damaged(victim)), [",".join(row) for row in others]
    first = outcome(read, path, [*above, line, *rows], len(above) + 1)
    later = outcome(read, path, [*above, *rows[:4], line, *rows[4:]], len(above) + 5)
    assert first == later


@pytest.mark.parametrize("kind", TABLES)
@pytest.mark.parametrize("title", TITLES[1:], ids=lambda title: title[0])
def test_titles_and_comments_are_no_rows(path, kind, title):
    read, header, cells = TABLES[kind]
    rows = [",".join(row) for row in cells]
    clean = outcome(read, path, [header, *rows])
    assert clean == str(read(path))
    assert outcome(read, path, [*title, header, "# checked", *rows]) == clean
    assert kind in NEED_A_HEADER or outcome(read, path, [*title, *rows]) == clean


def test_a_cut_first_pattern_does_not_shift_the_ids(path):
    path.write_text("\n".join(["Codebook", "3,0,1", *map(",".join, BOOK)]))
    with pytest.raises(InputError, match="row 2"):
        read_patterns(path, SURFACE)


def test_a_stray_quote_under_a_row_of_units_is_reported(path):
    path.write_text("\n".join(["location,bits,level", ",,dBm", '"hall,0', *map(",".join, LOG), ""]))
    assert "1 damaged line of t.csv: 3 " in log(path)[2][0]
