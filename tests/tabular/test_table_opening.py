import gzip
import zipfile

import openpyxl
import pytest

from irslab.errors import InputError
from irslab.tabular import limits
from irslab.tabular.opening import open_table
from irslab.tabular.text import open_text


def read(path, **options):
    with open_table(path, lambda name: name in ("place", "level"), **options) as table:
        rows = table.read([range(len(table.names))], len(table.names))
    (block,) = rows.blocks
    return table, rows, [[block.texts[code] for code in row] for row in block.codes]


@pytest.mark.parametrize(
    ("encoding", "label"),
    [
        *[(name, "Büro") for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")],
        ("cp1252", "Büro"),
        ("cp1251", "Большая переговорная комната"),
    ],
)
def test_labels_survive_their_encoding(tmp_path, encoding, label):
    (path := tmp_path / "t.csv").write_text(f"place,level\n{label},1\n{label},2\n", encoding)
    table, _, cells = read(path)
    assert cells == [[label, "1"], [label, "2"]]
    assert any("guess" in note for note in table.notes) == encoding.startswith("cp")


def test_a_stated_code_page_is_not_guessed(tmp_path):
    (path := tmp_path / "t.csv").write_text("place,level\nŁódź,1\n", "cp1250")
    table, _, cells = read(path, encoding="cp1250")
    assert (cells, table.notes) == ([["Łódź", "1"]], ())


def test_an_unclosed_quote_costs_one_line_but_a_cell_may_span_lines(tmp_path):
    (path := tmp_path / "t.csv").write_text('place,level\n"a",1\n"b\n"c",3\n"d\ne",4\nf,5\n')
    _, rows, cells = read(path)
    assert cells == [["a", "1"], ["c", "3"], ["d\ne", "4"], ["f", "5"]]
    assert (list(rows.damaged), rows.lines.tolist()) == ([3], [2, 4, 5, 7])


def test_an_appended_table_may_reorder_its_columns_but_not_change_them(tmp_path):
    (path := tmp_path / "t.csv").write_text("place,n,level\na,0,1\nb,0,2\nlevel,place,n\n3,c,0\n")
    assert read(path)[2] == [["a", "0", "1"], ["b", "0", "2"], ["c", "0", "3"]]
    path.write_text("place,n,level\na,0,1\nb,0,2\nplace,n,noise\nc,0,3\n")
    with pytest.raises(InputError, match="row 4 starts a second table"):
        read(path)


def test_the_one_suitable_sheet_is_read_and_two_need_a_choice(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "t.xlsx"
    book.active.append(["Measured on a Tuesday"])
    for name, level in (("Mon", 1.5), ("Tue", 2.0)):
        sheet = book.create_sheet(name)
        sheet.append(["place", "level"])
        sheet.append(["a", level])
        book.save(path)
        if name == "Mon":
            assert read(path)[2] == [["a", "1.5"]]
    with pytest.raises(InputError, match="'Mon' and 'Tue'"):
        read(path)
    assert read(path, sheet="tue")[2] == read(path, sheet=3)[2] == [["a", "2"]]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"place,level\n", "no rows"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600), r"legacy \.xls"),
        (gzip.compress(b"place,level\n"), "gzip"),
        (b"PK\x03\x04 and no more", "damaged workbook"),
        (bytes(range(256)) * 4, "not text"),
        (b'{"place": "a", "level": 1}\n', "JSON"),
        (b"\n" * (limits.MAX_ROWS + 2), "5,000,000 rows"),
        (b"1" * 2 * limits.MAX_LINE_BYTES, "bytes in a line"),
        ((b"1," * limits.MAX_COLUMNS + b"1\n") * 2, "20,000 columns"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_table_or_too_large_is_refused_with_its_cause(tmp_path, content, cause):
    (path := tmp_path / "t.csv").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read(path)


def test_a_zip_bomb_is_refused_unopened(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "t.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(2**24))
    with pytest.raises(InputError, match="bytes unpacked"):
        read(path)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", ""])
def test_a_line_may_have_one_mebibyte_and_no_more(tmp_path, ending):
    line = "a," + "b" * (limits.MAX_LINE_BYTES - 2)
    (path := tmp_path / "t.csv").write_text(f"place,level\n{line}{ending}", newline="")
    assert open_text(path).encoding == "utf-8"
    path.write_text(f"place,level\n{line}b{ending}", newline="")
    with pytest.raises(InputError, match="1,048,576 bytes in a line"):
        read(path)
