import gzip
import zipfile

import openpyxl
import pytest

from irslab.errors import InputError
from irslab.tables import Table, open_table, read_table
from irslab.tables import rows as limits


def read(path, **options):
    file = open_table(path, lambda name: name in ("place", "level"), **options)
    table = Table.read(file, file.columns, len(file.names))
    return file, table, table.cells[table.codes].tolist()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_only_a_code_page_is_called_a_guess(tmp_path, encoding):
    (path := tmp_path / "t.csv").write_text("place,level\nBüro,1\n", encoding)
    file, _, cells = read(path)
    assert cells == [["Büro", "1"]]
    assert any("guess" in note for note in file.notes) == (encoding == "cp1252")
    assert read(path, encoding=encoding)[0].notes == ()


@pytest.mark.parametrize(
    "text",
    [
        "name,lat,height_m\na,48.125,6\nb,-3.5,7.5\n",
        "Poles, May\n\nNAME;Height (m);Lat\na;6;48,125\n;;\nb;7,5 m;−3,5\n",
        "sep=|\nname|lat|height\n||m\na|48.125|6\nname|lat|height\nb|-3.5|7.5",
        "name,lat,height_m,note\na,48.125,6\n,,6,Subtotal\nb,-3.5,7.5\nTOTAL:,,13.5\n\n",
    ],
)
def test_known_columns_are_read_however_the_file_was_saved(tmp_path, text):
    (path := tmp_path / "t.csv").write_text(text, "utf-8")
    table = read_table(path, ["name", "lat", "height_m"])
    assert table.texts("name").tolist() == ["a", "b"]
    assert table.numbers(["lat", "height_m"]).tolist() == [[48.125, 6], [-3.5, 7.5]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("lat,height_m\n1,2\n3,x\n", "row 3: height_m is 'x'"),
        ("lat,height_m\n1,2\n3,4 ft\n", "row 3: height_m is '4 ft'"),
        ("lat;height_m\n1;2,500\n", "row 2: height_m is '2,500'"),
        ("lat,height_m\n1,2,3\n3,4\n", "row 2 is damaged"),
        ("lat,height_ft\n1,2\n", "'height_ft' but no 'height_m'"),
        ("lat,height_m,Lat\n1,2,3\n", "'lat' twice"),
        ("1.5,2\n3,4\n", r"(?s)'lat'.*1\.5"),
    ],
)
def test_a_fault_is_named_with_its_row_or_column(tmp_path, text, cause):
    (path := tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_table(path, names := ["lat", "height_m"], names).numbers(names)


def test_an_unclosed_quote_costs_one_line_but_a_cell_may_span_lines(tmp_path):
    (path := tmp_path / "t.csv").write_text('place,level\n"a",1\n"b\n"c",3\n"d\ne",4\nf,5\n')
    _, rows, cells = read(path)
    assert cells == [["a", "1"], ["c", "3"], ["d\ne", "4"], ["f", "5"]]
    assert (list(rows.damaged), rows.lines.tolist()) == ([3], [2, 4, 5, 7])


def test_an_appended_table_must_have_the_same_columns(tmp_path):
    (path := tmp_path / "t.csv").write_text("place,n,level\na,0,1\nb,0,2\nPlace,N,Level\nc,0,3\n")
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
        (gzip.compress(b"place,level\n"), "compressed"),
        (b"PK\x03\x04 and no more", "damaged workbook"),
        ("place,level\n".encode("utf-16-be"), "UTF-16"),
        (bytes(range(256)) * 4, "not text"),
        (b'{"place": "a", "level": 1}\n', "JSON"),
        (b"\n" * (limits.MAX_ROWS + 2), "5,000,000 rows"),
        (b"1" * 2 * limits.MAX_LINE_LENGTH, "characters in a line"),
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
    line = "a," + "b" * (limits.MAX_LINE_LENGTH - 2)
    (path := tmp_path / "t.csv").write_text(f"place,level\n{line}{ending}", newline="")
    assert len(read(path)[2]) == 1
    path.write_text(f"place,level\n{line}b{ending}", newline="")
    with pytest.raises(InputError, match="1,048,576 characters in a line"):
        read(path)
