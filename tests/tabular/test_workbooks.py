import zipfile
from pathlib import Path

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS

from irslab.errors import InputError
from irslab.logs.patterns.files import read_patterns
from irslab.logs.reader import read_log
from irslab.radio.hardware.surface import Surface
from irslab.tabular import limits, workbook
from irslab.tabular.opening import open_table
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
    "example": [
        ["How to fill this in"],
        ["Put one reading in each row."],
        ["bits", "RSRP", "record", "value"],
        ["111111", -50.5, "version", 1],
        ["Do not merge cells."],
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


def with_rows(path, rows, texts=()):
    """Save a workbook whose sheet is some XML, and declares no size."""
    with zipfile.ZipFile(save(path, Sheet=[])) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    space = f'xmlns="{SHEET_MAIN_NS}"'
    sheet = f"<worksheet {space}><sheetData>{rows}</sheetData></worksheet>"
    items = "".join(f"<si>{text}</si>" for text in texts)
    members["xl/worksheets/sheet1.xml"] = sheet
    members["xl/sharedStrings.xml"] = f"<sst {space}>{items}</sst>"
    part = f'<Override PartName="/xl/sharedStrings.xml" ContentType="{SHARED_STRINGS}"/></Types>'
    members["[Content_Types].xml"] = (
        members["[Content_Types].xml"].decode().replace("</Types>", part)
    )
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


def test_texts_that_cells_share_are_read_as_openpyxl_reads_them(tmp_path):
    texts = ["<t>room</t>", "<r><t>no</t></r><r><t>rth</t></r><rPh sb='0' eb='1'><t>x</t></rPh>"]
    rows = "".join(f'<row><c t="s"><v>{k}</v></c><c><v>{k}</v></c></row>' for k in (1, 0, 2, 1))
    path = with_rows(tmp_path / "t.xlsx", rows, [*texts, "<t>a &amp; b</t>"])
    expected = [row[0] for row in openpyxl.load_workbook(path).active.values]
    assert expected == ["north", "room", "a & b", "north"]
    with open_table(path, lambda name: False) as table:
        assert [cells[0] for _, cells in table.records()] == expected


def test_a_text_in_two_fonts_is_read_whole(tmp_path):
    label = CellRichText("north ", TextBlock(InlineFont(b=True), "hall"))
    path = save(tmp_path / "t.xlsx", Log=[["location", "bits", "RSRP"], [label, BITS[0], -70]])
    assert read_log(path, None, SURFACE).locations == ("north hall",)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("<row>" + "<c><v>1</v></c>" * (limits.MAX_COLUMNS + 1) + "</row>", "20,000 columns"),
        (f'<row r="{limits.MAX_ROWS + 2}"><c><v>1</v></c></row>', "5,000,000 rows"),
    ],
    ids=["columns", "rows"],
)
def test_a_sheet_past_a_limit_is_refused_before_a_cell_is_parsed(tmp_path, rows, cause):
    path = with_rows(tmp_path / "t.xlsx", f"<row><c><v>unparsable</v></c></row>{rows}")
    with pytest.raises(InputError, match=cause), open_table(path, bool):
        pass


def test_too_many_patterns_are_refused_before_the_last_is_parsed(tmp_path):
    rows = "<row><c><v>110111</v></c></row>" * 1_000_001 + "<row><unclosed></row>"
    with pytest.raises(InputError, match="1,000,000 patterns"):
        patterns(with_rows(tmp_path / "t.xlsx", rows))


@pytest.mark.parametrize("block_bytes", [200, 2**20])
def test_titles_and_formatted_empty_rows_do_not_count(tmp_path, monkeypatch, block_bytes):
    monkeypatch.setattr(workbook, "_BLOCK_BYTES", block_bytes)
    title = '<row r="2"><c t="inlineStr"><is><t>Bench</t></is></c></row><row r="7"/>'
    rows = "".join(f"<row><c><v>{k}</v></c><c><v>-70</v></c></row>" for k in range(50))
    path = with_rows(tmp_path / "t.xlsx", title + rows + '<row><c s="0"/></row>' * 30)
    with open_table(path, lambda name: False) as table:
        assert table.expected_rows == 50
