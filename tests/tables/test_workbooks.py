import zipfile
from pathlib import Path

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.xml.constants import SHEET_MAIN_NS

from irslab.errors import InputError
from irslab.logs.patterns.files import read_patterns
from irslab.logs.reader import read_log
from irslab.radio.hardware.surface import Surface
from irslab.tables import open_table
from irslab.tables import rows as limits
from irslab.tracing.path_table import read_path_table

SURFACE = Surface(2, 3, 1)
BITS = ["010101", "010111", "110111", "000110"]
PATHS = (Path(__file__).parents[1] / "samples" / "path_table_v1.csv").read_text().splitlines()
NOTES = {
    "sentences": [["Survey of the hall"], ["Each pattern was held for 2 s."], ["Ask Ann."]],
    "steps": [[1, "Switch the surface on"], [2, "Load a pattern"], [3, "Read the RSRP"]],
    "settings": [["Name", "Value"], ["Rows", 2], ["Columns", 3], ["Carrier", 3.5], ["By", "Ann"]],
    "glossary": [
        ["pattern", "bits", "RSRP", "record", "value"],
        ["its number", "its states", "the level", "the kind", "a fact"],
    ],
}


def levels(path):
    return read_log(path, None, SURFACE).survey.power.size


def patterns(path):
    return len(read_patterns(path, SURFACE).states)


def receivers(path):
    return len(read_path_table(path).receivers_m)


# The reader, the rows and what it finds in them.
TABLES = {
    "log": (levels, [["bits", "RSRP"], *([bits, -70 - k] for k, bits in enumerate(BITS))], 4),
    "wide log": (
        levels,
        [["bits", "hall", "desk"], *([bits, -70 - k, -80 + k] for k, bits in enumerate(BITS))],
        8,
    ),
    "bare strings": (patterns, [[bits] for bits in BITS], 4),
    "named strings": (patterns, [["name", "bits"], *zip("wxyz", BITS, strict=True)], 4),
    "states": (patterns, [list(map(int, bits)) for bits in BITS], 4),
    "paths": (receivers, [line.split(",") for line in PATHS], 2),
}


def save(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def with_rows(path, rows):
    """Save a workbook whose sheet is some XML, and declares no size."""
    with zipfile.ZipFile(save(path, Sheet=[])) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    space = f'xmlns="{SHEET_MAIN_NS}"'
    sheet = f"<worksheet {space}><sheetData>{rows}</sheetData></worksheet>"
    members["xl/worksheets/sheet1.xml"] = sheet
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize("notes", NOTES)
@pytest.mark.parametrize("kind", TABLES)
def test_a_sheet_of_notes_is_passed_over_whatever_its_name(tmp_path, kind, notes):
    read, rows, found = TABLES[kind]
    assert read(save(tmp_path / "t.xlsx", One=NOTES[notes], Two=rows)) == found


def test_notes_that_look_like_data_are_told_by_their_name(tmp_path):
    sheets = {"Read me": [[2024], [3.5]], "Codes": [[bits] for bits in BITS]}
    assert patterns(save(tmp_path / "t.xlsx", **sheets)) == 4
    with pytest.raises(InputError, match="'Old' and 'New'"):
        patterns(save(tmp_path / "t.xlsx", Old=sheets["Codes"], New=sheets["Codes"][1:]))


@pytest.mark.parametrize("kind", TABLES)
def test_a_read_me_that_shows_a_true_example_is_passed_over(tmp_path, kind):
    read, rows, found = TABLES[kind]
    sheets = {"READ ME first": [["Fill in the next sheet like this"], *rows[:3]], "Data": rows}
    assert read(save(tmp_path / "t.xlsx", **sheets)) == found


def test_a_text_in_two_fonts_is_read_whole(tmp_path):
    label = CellRichText("north ", TextBlock(InlineFont(b=True), "hall"))
    path = save(tmp_path / "t.xlsx", Log=[["location", "bits", "RSRP"], [label, BITS[0], -70]])
    assert read_log(path, None, SURFACE).locations == ("north hall",)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("<row>" + "<c><v>1</v></c>" * (limits.MAX_COLUMNS + 1) + "</row>", "20,000 columns"),
        (f'<row><c r="A{limits.MAX_ROWS + 2}"><v>1</v></c></row>', "5,000,000 rows"),
        ('<row r="1000000"><c r="XFD1000000"><v>1</v></c></row>', "cells in a sheet"),
    ],
    ids=["columns", "rows", "one far cell"],
)
def test_a_sheet_past_a_limit_is_refused(tmp_path, row, cause):
    with pytest.raises(InputError, match=cause):
        open_table(with_rows(tmp_path / "t.xlsx", row), bool)


def test_rows_keep_their_numbers_and_formatted_empty_rows_do_not_count(tmp_path):
    title = '<row r="2"><c t="inlineStr"><is><t>Bench</t></is></c></row><row r="7"/>'
    rows = "".join(f"<row><c><v>{k}</v></c><c><v>-70</v></c></row>" for k in range(50))
    empty = '<row r="1000000"><c r="XFD1000000" s="0"/></row>'
    file = open_table(with_rows(tmp_path / "t.xlsx", title + rows + empty), lambda name: False)
    assert (file.head[file.start], file.expected_rows) == ((8, ["0", "-70"]), 50)
