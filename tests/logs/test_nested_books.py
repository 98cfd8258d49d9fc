"""Pattern books in JSON and MATLAB files."""

import json

import numpy as np
import pytest
from bench_files import BITS, LEVELS, STATES, SURFACE, assert_places, save
from scipy.io import savemat

from irslab.errors import InputError
from irslab.logs import limits
from irslab.logs.format import LogFormat
from irslab.logs.patterns.files import read_patterns
from irslab.logs.reader import read_log

LISTS = STATES.tolist()
GRIDS = STATES.reshape(-1, 2, 3)
NAMES = [f"beam {k}" for k in range(len(STATES))]
JSON_BOOKS = {
    "lists": (LISTS, None),
    "grids": (GRIDS.tolist(), None),
    "strings": ({"version": 2, "codebook": BITS}, None),
    "degrees": ({"ris": {"rows": 2, "phases": (STATES * 90.0 - 360).tolist()}}, None),
    "from 1": ((STATES + 1).tolist(), None),
    "by id": (dict(zip(NAMES, LISTS, strict=True)), NAMES),
    "records": ([{"states": s, "id": n} for n, s in zip(NAMES, LISTS, strict=True)], NAMES),
    "by id, under a key": ({"bits": 2, "book": dict(zip(NAMES, BITS, strict=True))}, NAMES),
    "records by id": ({n: {"states": s} for n, s in zip(NAMES, LISTS, strict=True)}, NAMES),
    "ids beside": ({"ids": NAMES, "patterns": LISTS}, NAMES),
}


def json_book(folder, text, encoding="utf-8", **options):
    (folder / "book.json").write_text(text, encoding)
    return read_patterns(folder / "book.json", SURFACE, log_format=LogFormat(**options))


def matlab_book(folder, variables, **options):
    savemat(folder / "book.mat", variables, do_compression=True)
    return read_patterns(folder / "book.mat", SURFACE, log_format=LogFormat(**options))


@pytest.mark.parametrize("layout", JSON_BOOKS)
@pytest.mark.parametrize(("indent", "encoding"), [(None, "utf-8"), (2, "utf-16")])
def test_any_layout_of_json_gives_the_patterns_and_their_ids(tmp_path, layout, indent, encoding):
    content, ids = JSON_BOOKS[layout]
    book = json_book(tmp_path, json.dumps(content, indent=indent), encoding)
    assert book.states.tolist() == LISTS
    assert (list(book.ids) if book.has_ids else None) == ids


def test_json_may_have_a_record_on_each_line(tmp_path):
    text = "\n".join(map(json.dumps, JSON_BOOKS["records"][0]))
    assert json_book(tmp_path, text).states.tolist() == LISTS


def test_two_spellings_of_a_pattern_need_the_users_word(tmp_path):
    text = json.dumps([{"bits": b, "states": s} for b, s in zip(BITS, LISTS, strict=True)])
    with pytest.raises(InputError, match="patterns_sheet=bits"):
        json_book(tmp_path, text)
    assert json_book(tmp_path, text, patterns_sheet="bits").states.tolist() == LISTS


def test_two_lists_of_patterns_need_the_users_word(tmp_path):
    text = json.dumps({"train": LISTS, "test": LISTS[::-1]})
    with pytest.raises(InputError, match=r"(?s)train: 24.*test: 24.*patterns_sheet="):
        json_book(tmp_path, text)
    assert json_book(tmp_path, text, patterns_sheet="test").states.tolist() == LISTS[::-1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (json.dumps([LISTS[0][:4], *LISTS[1:]]), "entry 1: the pattern is not 6 numbers"),
        (json.dumps([*LISTS[:2], [7] * 6]), "entry 3: .*'7'"),
        (json.dumps([*LISTS[:2], [0, 1, None, 0, 0, 0]]), "entry 3"),
        (json.dumps([row[:5] for row in LISTS]), "irs.rows"),
        (json.dumps(LISTS)[:-20], "not valid JSON"),
        ("// my book\n" + json.dumps(LISTS), "not valid JSON"),
        (f'{{"a": {LISTS[0]}, "a": {LISTS[1]}}}', "'a' twice"),
        ("[" * 100_000, "levels of nesting"),
        (json.dumps([{"id": 0}, *({"id": k, "bits": "01" * 6} for k in range(1, 9))]), "entry 1"),
    ],
    ids=range(9),
)
def test_faulty_json_is_refused_with_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        json_book(tmp_path, text)


def cells(items):
    array = np.empty(len(items), dtype=object)
    array[:] = list(items)
    return array


@pytest.mark.parametrize(
    "variables",
    [
        {"P": STATES.astype(float), "fc": 5.2e9},
        {"P": np.moveaxis(GRIDS * 90, 0, -1)},
        {"ris": {"book": cells(GRIDS + 1), "name": "bench"}},
        {"W": np.exp(0.5j * np.pi * STATES.T)},
    ],
    ids=["rows", "pages in degrees", "cells from 1 in a structure", "columns of coefficients"],
)
def test_any_layout_of_matlab_gives_the_patterns(tmp_path, variables):
    assert matlab_book(tmp_path, variables).states.tolist() == LISTS


def test_a_variable_of_an_unknown_name_is_not_picked_by_its_size(tmp_path):
    variables = {"A": STATES, "levels": LEVELS}
    with pytest.raises(InputError, match=r"(?s)A: 24 × 6.*log_format\.patterns_sheet=A"):
        matlab_book(tmp_path, variables)
    assert matlab_book(tmp_path, variables, patterns_sheet="A").states.tolist() == LISTS
    known = {"codebook": STATES[::-1], **variables}
    assert matlab_book(tmp_path, known).states.tolist() == LISTS[::-1]


def test_complex_numbers_that_are_no_phases_are_refused(tmp_path):
    with pytest.raises(InputError, match="entry 1"):
        matlab_book(tmp_path, {"P": 2j + STATES})


def test_a_square_matrix_needs_the_users_word(tmp_path):
    with pytest.raises(InputError, match=r"log_format\.pattern_axis"):
        matlab_book(tmp_path, {"P": STATES[:6]})
    assert (
        matlab_book(tmp_path, {"P": STATES[:6].T}, pattern_axis="last").states.tolist() == LISTS[:6]
    )


def test_a_matlab_file_that_is_cut_too_new_or_too_large_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_MATLAB_BYTES", 100_000)
    with pytest.raises(InputError, match="bytes unpacked"):
        matlab_book(tmp_path, {"P": np.zeros((10_000, 6))})
    path = tmp_path / "book.mat"
    savemat(path, {"P": STATES})
    for data, cause in [(path.read_bytes()[:-50], "damaged"), (b"MATLAB 7.3 MAT-file", "'-v7'")]:
        path.write_bytes(data)
        with pytest.raises(InputError, match=cause):
            read_patterns(path, SURFACE)


def test_a_log_that_does_not_show_where_its_ids_start_is_not_guessed_at(tmp_path):
    (book := tmp_path / "book.json").write_text(json.dumps([*LISTS, LISTS[0]]))
    log = save(tmp_path / "log.csv", "pattern,rsrp", enumerate(LEVELS[0], 1))
    with pytest.raises(InputError, match="first_pattern_id"):
        read_log(log, book, SURFACE)
    assert_places(read_log(log, book, SURFACE, log_format=LogFormat(first_pattern_id=1)), ["all"])
