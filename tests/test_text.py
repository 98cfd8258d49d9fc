import pytest
from hypothesis import given
from hypothesis import strategies as st

from irslab.errors import InputError
from irslab.text import decode, label_key, read_text, words

LABELS = st.sampled_from(["Büro", "Küche (°C)", "µW", "–7", "€ 5", "“x”", "é"])


@given(LABELS, st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]), st.data())
def test_one_accent_among_numbers_survives_its_encoding(label, encoding, data):
    numbers = data.draw(st.lists(st.floats(-100, 0), max_size=50))
    text = "".join(f"{number:.2f};,,\n" for number in numbers) + f"{label},1\n"
    assert decode(text.encode(encoding)) == text


def test_a_long_file_is_not_misjudged_by_a_sample_that_ends_inside_a_character(tmp_path):
    (path := tmp_path / "long.txt").write_text(text := "a" + "ü" * 4_200_000 + "\r\n", "utf-8")
    assert read_text(path) == text.replace("\r", "")


def test_a_stated_code_page_decides():
    assert decode("Łódź".encode("cp1250"), "cp1250") == "Łódź"


def test_a_file_that_is_missing_or_too_large_is_refused(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_text(path := tmp_path / "notes.txt")
    path.write_text("12345")
    with pytest.raises(InputError, match="4 bytes"):
        read_text(path, max_bytes=4)


def test_an_id_is_the_same_in_any_number_format_but_a_thousand_is_not_one():
    assert {label_key(text) for text in ("7", "007", " 7.0", "7,00", "7.000000e+00")} == {"7"}
    assert label_key("1,000") != label_key("1")
    assert label_key("1.10") != label_key("1.1")


def test_names_split_into_words_and_units():
    assert words("RxLevel2 [dBm]") == ["rx", "level", "2", "dbm"]
    assert words("power_µW") == words("POWER (µW)")
