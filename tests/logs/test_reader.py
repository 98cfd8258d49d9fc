import csv
import io
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from bench_files import printed_columns, said
from hypothesis import given, settings
from hypothesis import strategies as st

from irslab.errors import InputError, SettingError
from irslab.logs.format import LogFormat
from irslab.logs.patterns.files import write_patterns
from irslab.logs.reader import read_log
from irslab.radio.hardware.surface import Surface

SURFACE = Surface(2, 4, 2)
RNG = np.random.default_rng(5)
STATES = RNG.integers(4, size=(40, 8))
BITS = ["".join(f"{state:02b}" for state in row) for row in STATES]
PLACES = ("Büro", "hall")
LEVELS = RNG.normal(-75, 5, size=(2, 40)).round(2)
ROWS = [(place, k, float(LEVELS[p, k])) for p, place in enumerate(PLACES) for k in range(40)]
HEADER = "location,pattern_id,rsrp_dbm"


def lines(header, form, rows=ROWS):
    """Spell each row with p (place), k (id), v (level), b (bits), s (list) and n (row number)."""
    body = [
        form.format(
            p=p,
            k=k,
            v=v,
            b=BITS[k],
            s=STATES[k].tolist(),
            h=int(BITS[k], 2),
            n=n,
            w=LEVELS[1, k],
            x=PLACES.index(p) * 1.5,
            q=n * 7 % 13,
            i=PLACES.index(p) + 1,
        )
        for n, (p, k, v) in enumerate(rows)
    ]
    return [header, *body] if header else body


CLEAN = lines(HEADER, "{p},{k},{v:.2f}")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("logs")
    write_patterns(folder / "patterns.csv", STATES, SURFACE)

    def read(content, inline=False, noise_floor_db=None, **options):
        data = content if isinstance(content, bytes) else "\n".join([*content, ""]).encode()
        (folder / "log.csv").write_bytes(data)
        patterns = None if inline else folder / "patterns.csv"
        return read_log(
            folder / "log.csv",
            patterns,
            SURFACE,
            log_format=LogFormat(**options),
            noise_floor_db=noise_floor_db,
        )

    return read


def assert_same(log, other):
    assert log.survey.power.tobytes() == other.survey.power.tobytes()
    assert np.array_equal(log.survey.patterns, other.survey.patterns)


def test_each_reading_lands_at_its_location_and_pattern(read):
    log = read(CLEAN)
    ids = [int(label) for label in log.pattern_ids]
    places = [PLACES.index(label) for label in log.locations]
    levels = 10 * np.log10(log.survey.power) + log.reference_db
    np.testing.assert_allclose(levels, LEVELS[places][:, ids], atol=1e-7, rtol=0)
    assert np.array_equal(log.survey.patterns, STATES[ids])
    assert (log.rows, log.repeat_jitter_db, len(log.notes)) == (80, None, 1)
    assert all(name in said(log) for name in HEADER.split(","))


def test_repeats_are_averaged_in_linear_power(read):
    log = read(["pattern,rsrp", "0,-70", "1,-70", "0,-80"], noise_floor_db=-90)
    assert dict(zip(log.pattern_ids, log.survey.power[0], strict=True)) == pytest.approx(
        {"0": 0.55, "1": 1}
    )
    assert log.repeat_jitter_db == pytest.approx(10 / np.sqrt(2))
    assert log.survey.noise_floor == pytest.approx(0.01)


def test_single_readings_keep_the_order_of_the_file(read):
    rows = [ROWS[k] for k in np.random.default_rng(0).integers(80, size=200)]
    log = read(lines(HEADER, "{p},{k},{v}", rows))
    single = log.readings
    assert [log.locations[k] for k in single.location] == [place for place, _, _ in rows]
    assert [int(log.pattern_ids[k]) for k in single.pattern] == [k for _, k, _ in rows]
    levels = 10 * np.log10(single.power) + log.reference_db
    np.testing.assert_allclose(levels, [level for _, _, level in rows], atol=1e-7, rtol=0)
    assert single.time_s is None


def test_a_noise_floor_above_every_reading_is_refused(read):
    with pytest.raises(SettingError, match="noise floor"):
        read(CLEAN, noise_floor_db=0)


READINGS = st.lists(
    st.tuples(
        st.sampled_from(PLACES),
        st.integers(0, 39),
        st.integers(-9000, -6000).map(lambda n: n / 100),
    ),
    min_size=1,
    max_size=30,
)


@given(READINGS, st.floats(-40, 400), st.randoms(use_true_random=False), st.booleans())
def test_order_labels_spelling_and_a_db_offset_change_no_bit(read, rows, offset, random, inline):
    moved = [(PLACES[p == PLACES[0]], k, v + offset) for p, k, v in rows]
    random.shuffle(moved)
    other = read(lines(HEADER, "{p},{b},{v!r}" if inline else "{p},{k},{v!r}", moved), inline)
    assert_same(other, read(lines(HEADER, "{p},{k},{v}", rows)))


@settings(max_examples=40)
@given(
    rows=READINGS,
    separator=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    title=st.sampled_from(
        [[], [["RSRP survey, 3 May"], []], [["Power", "10 dBm"], ["Location", "lab"]]]
    ),
    names=st.sampled_from([HEADER.split(","), ["Position", " PATTERN ID", "RSRP (dBm)"]]),
    order=st.permutations(range(4)),
    mark=st.sampled_from(".,"),
    minus=st.sampled_from("-–"),
    unit=st.sampled_from(["", " dBm"]),
)
def test_any_way_of_saving_gives_the_same_survey(
    read, rows, separator, encoding, ending, quoting, title, names, order, mark, minus, unit
):
    table = [[*names, "Time"]]
    table += [
        [p, f"{k:03d}", str(v).replace(".", mark).replace("-", minus) + unit, "10:00:01"]
        for p, k, v in rows
    ]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=ending, quoting=quoting)
    writer.writerows(title + [[row[column] for column in order] for row in table])
    assert_same(read(text.getvalue().encode(encoding)), read(lines(HEADER, "{p},{k},{v}", rows)))


@settings(max_examples=100)
@given(
    st.integers(0, 300),
    st.integers(0, 300),
    st.text('01-.,;"\n\0\t #[e', max_size=12),
    st.binary(max_size=4),
    st.booleans(),
)
def test_a_mangled_log_is_read_or_refused_but_never_crashes(read, start, gap, text, noise, inline):
    data = "\n".join(lines(HEADER, "{p},{b},{v}" if inline else "{p},{k},{v}")[:12]).encode()
    with suppress(InputError):
        log = read(data[:start] + text.encode() + noise + data[start + gap :], inline)
        assert 0 < np.nanmax(log.survey.power) <= 1


FORMS = {
    "blanks": lines("location  pattern  RSRP (dBm)", "{p}  {k:4d}  {v} dBm"),
    "numpy": lines("# location pattern rsrp", "{i:.18e} {k:.18e} {v:.18e}"),
    "declared separator": ["sep=;", *lines("Ort;Muster;Pegel", "{p};{k}.0;{v}")],
    "appended": [*CLEAN[:30], "# restarted", "\ufeff" + HEADER, *CLEAN[30:], ",,"],
    "row of units": ["location,pattern,level", ",,dBm", *CLEAN[1:]],
    "phone app": lines(
        "Timestamp,Device,Point,Pattern,Tx Power,RSRP,RSRQ,SINR,PCI",
        "17{n:08d},pixel,{p},{k},23,{v},-1{q},{q},7",
    ),
    "remarks on some rows": [HEADER + ",note", CLEAN[1] + ",door open", *CLEAN[2:]],
    "coordinates": lines("x (m),y (m),pattern,rsrp", "{x},2.0,{k},{v}"),
    "coordinates, spelt two ways": [
        *lines("x,y,pattern,rsrp", "{x},2.0,{k},{v}", ROWS[:50]),
        *lines("", "{x:.2f},2,{k},{v}", ROWS[50:]),
    ],
    "a phone that moved": lines("phone,lat,lon,pattern,rsrp", "A,{x},103.7,{k},{v}"),
    "labels in any case": [*CLEAN[:60], *(" " + line.upper() for line in CLEAN[60:])],
    "labels with a hash": lines(HEADER, "#{i},{k},{v}"),
    "wide": lines("pattern,kitchen,hall", "{k},{v},{w}", ROWS[:40]),
    "wide under a title": [
        "RSRP log,test run,date 3 May",
        *lines("config,A,B", "{k},{v},{w}", ROWS[:40]),
    ],
    "wide, one quantity": lines(
        "time,pattern,RSRP 1,RSRP 2,SINR 1", "{n},{k},{v},{w},3", ROWS[:40]
    ),
    "wide, with a counter": lines("pattern,Floor 1,Channel 2,step", "{k},{v},{w},{n}", ROWS[:40]),
    "a total": [*CLEAN, "Total,780,-6000"],
    "wide, numbered": lines("pattern_id,1,2", "{k},{v},{w}", ROWS[:40]),
    "inline bits": lines("location,bits,rssi", "{p},{b},{v}"),
    "inline hex": lines("location,pattern,rssi", "{p},{h:04X},{v}"),
    "inline list": lines("location,states,rssi", '{p},"{s}",{v}'),
    "inline list, unquoted": lines("location,states,rssi", "{p},{s},{v}"),
    "inline columns": lines(
        "loc,e0,e1,e2,e3,e4,e5,e6,e7,rssi",
        "{p}," + "".join(f"{{s[{e}]}}," for e in range(8)) + "{v}",
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_survey_of_the_clean_log(read, form):
    log = read(FORMS[form], inline=form.startswith("inline"))
    assert_same(log, read(CLEAN))
    assert "Skipped" not in said(log)


UNNAMED = {
    "no header": lines("", "{p},{k},{v}"),
    "numbered places": lines("", "{i};{k};{v}"),
    "a title and times": ["Bench log", *lines("", "10:00:{q:02d},{p},{k},{v}")],
    "labels that are names": lines("", "room{i},{k},{v}"),
    "another language": lines("Tisch,Bild,Stärke", "{p},{k},{v}"),
    "inline bits": lines("", "{p},{b},{v}"),
}


@pytest.mark.parametrize("form", UNNAMED)
def test_unnamed_columns_are_refused_with_their_first_row_and_settings_that_work(read, form):
    with pytest.raises(InputError, match=f"{LEVELS[0, 0]}") as refused:
        read(UNNAMED[form], inline=form.startswith("inline"))
    log = read(UNNAMED[form], inline=form.startswith("inline"), **printed_columns(refused.value))
    assert_same(log, read(CLEAN))


def test_an_unnamed_sweep_is_neither_split_by_pattern_names_nor_averaged(read):
    rows = [
        f"layout {k},{hz + k % 3},{LEVELS[f, k]},{k}"
        for f, hz in enumerate((3_300_000_000, 3_400_000_000))
        for k in range(40)
    ]
    with pytest.raises(InputError) as refused:
        read(rows)
    log = read(rows, **printed_columns(refused.value))
    assert sorted(log.locations) == ["3.3 GHz", "3.4 GHz"]
    assert_same(log, read(CLEAN))
    with pytest.raises(InputError, match=r"columns\.frequency=2"):
        read(rows, pattern_column=4, power_columns=3, location_column="none")


def test_a_name_that_the_user_gives_finds_the_header(read):
    rows = ["Run 7,3 May,12:00", *lines("Tisch,Bild,Stärke (dBm)", "{p},{k},{v}")]
    log = read(rows, location_column="tisch", pattern_column="Bild", power_columns="Stärke")
    assert_same(log, read(CLEAN))


def test_a_counter_is_not_taken_for_a_receiver(read):
    rows = lines("pattern,kitchen,hall,tick", "{k},{v},{w},{n}", ROWS[:40])
    with pytest.raises(InputError, match=r"columns\.power"):
        read(rows)
    assert_same(read(rows, power_columns=[2, 3]), read(CLEAN))


def test_a_stated_encoding_decides(read):
    data = "\n".join(CLEAN).replace("Büro", "Кухня").encode("cp1251")
    assert sorted(read(data, encoding="cp1251").locations) == ["hall", "Кухня"]
    data = "\n".join(FORMS["inline bits"]).encode("utf-16-le")
    assert_same(read(data, inline=True, encoding="utf-16-le"), read(CLEAN))


def test_a_workbook_may_hold_both_the_log_and_the_patterns(read, tmp_path):
    with pd.ExcelWriter(path := tmp_path / "survey.xlsx") as book:
        pd.DataFrame({"pattern_id": range(40), "bits": BITS}).to_excel(book, sheet_name="Codebook")
        frame = pd.DataFrame(ROWS, columns=HEADER.split(","))
        frame.to_excel(book, sheet_name="Log", startrow=2, startcol=1, index=False)
    assert_same(read_log(path, path, SURFACE), read(CLEAN))


def test_bit_strings_that_a_workbook_holds_as_numbers_are_refused(tmp_path):
    frame = pd.DataFrame({"bits": [float("1" + b[1:]) for b in BITS], "rsrp": LEVELS[0]})
    frame.to_excel(path := tmp_path / "log.xlsx", index=False)
    with pytest.raises(InputError, match=r"row 2.*spreadsheet"):
        read_log(path, None, SURFACE)


@pytest.mark.parametrize(
    ("header", "form", "names"),
    [
        ("loc,pattern,Power,RSRP", "{p},{k},10,{v}", "'Power' and 'RSRP'"),
        ("loc,pattern,Power,Rx level", "{p},{k},{q},{v}", "'Power' and 'Rx level'"),
        ("loc,pattern,RSSI,RSRP", "{p},{k},{w},{v}", "'RSSI' and 'RSRP'"),
        ("loc,pattern,Power,Empfang", "{p},{k},10,{v}", "'Power' and 'Empfang'"),
        ("loc,pattern,Power,Rx", "{p},{k},10,{v}", "'Power' and 'Rx'"),
        ("n,pattern,RSRP min,RSRP max", "{p},{k},{w},{v}", "'RSRP min' and 'RSRP max'"),
    ],
)
def test_two_candidates_for_the_reading_need_the_users_word(read, header, form, names):
    with pytest.raises(InputError, match=f"(?s){names}.*columns.power="):
        read(lines(header, form))
    power = header.split(",")[-1].lower()
    assert_same(read(lines(header, form), power_columns=(power,), location_column=1), read(CLEAN))


@pytest.mark.parametrize(
    ("header", "form"),
    [("Tisch,pattern,rsrp", "{p},{k},{v}"), ("lat,lon,pattern,rsrp", "1.32{n:03d},103.7,{k},{v}")],
)
def test_places_are_neither_merged_nor_split_on_a_guess(read, header, form):
    with pytest.raises(InputError, match=r"columns\.location"):
        read(lines(header, form))
    assert len(read(lines(header, form), location_column="none").locations) == 1


@pytest.mark.parametrize("cell", ["", "NaN", "n/a", "-", "-inf", "2147483647", "-999", "0", "255"])
def test_a_placeholder_is_a_missing_reading(read, cell):
    log = read([*CLEAN[:5], *(f"Büro,{k},{cell}" for k in range(4, 24)), *CLEAN[25:]])
    assert_same(log, read(CLEAN[:5] + CLEAN[25:]))
    assert "Missing readings: 20 of 80" in said(log)


def test_zero_is_a_reading_where_others_are_near_it(read):
    rows = [(p, k, round(v) + (75 if p == "hall" and k < 30 else 30)) for p, k, v in ROWS]
    assert read(lines(HEADER, "{p},{k},{v}", rows)).rows == 80


@pytest.mark.parametrize(
    "line",
    [
        *("Bü", "Büro,9", "Büro,9,-7", "Büro,9,-7Büro,10,-71.25", "Büro,9,-70.1-71.25"),
        *("Büro,9,-7071.25", "Bühall,9,-71.25", "all,9,-71.25", "Büro,9,-7\0\0\0", '"Büro,9,-7'),
    ],
)
def test_a_cut_or_spliced_line_is_skipped_and_reported_by_number(read, line):
    log = read([*CLEAN[:10], line, *CLEAN[11:]])
    assert_same(log, read(CLEAN[:10] + CLEAN[11:]))
    assert "1 damaged line of log.csv: 11 " in said(log)


@pytest.mark.parametrize("lost", range(6))
def test_a_last_line_counts_only_if_its_number_is_whole(read, lost):
    data = "\n".join(CLEAN).encode()
    assert_same(read(data[: len(data) - lost]), read(CLEAN[:-1] if lost else CLEAN))


def test_a_line_spliced_inside_its_bit_string_is_named(read):
    rows = lines("bits,location,rsrp", "{b},{p},{v}")
    with pytest.raises(InputError, match=r"row 11: .*27 characters"):
        read([*rows[:10], rows[10][:11] + rows[11], *rows[12:]], inline=True)


def test_a_place_whose_levels_are_all_small_whole_numbers_is_not_taken_for_cut_lines(read):
    rows = [(p, k, k % 9 - 4 if p == "hall" else v) for p, k, v in ROWS]
    assert read(lines(HEADER, "{p},{k},{v}", [r for r in rows if r[2]])).rows == 76


def test_a_label_goes_by_its_commonest_spelling(read):
    assert sorted(read([HEADER, CLEAN[1].upper(), *CLEAN[2:]]).locations) == list(PLACES)


def test_a_pattern_file_is_passed_over_only_if_the_columns_name_says_so(read):
    assert_same(read(FORMS["inline bits"]), read(CLEAN))
    with pytest.raises(InputError, match=r"row 2.*leave patterns= out"):
        read(FORMS["inline hex"])


def test_many_damaged_lines_are_refused(read):
    with pytest.raises(InputError, match=r"row 2 is damaged.*20 of 80"):
        read([line[:6] if n % 4 == 1 else line for n, line in enumerate(CLEAN)])


@pytest.mark.parametrize(
    ("form", "cell", "cause"),
    [
        ("{k}", "40", "id '40' is not in"),
        ("{b}", BITS[0][1:], "wrong length"),
        ("{s}", "[0 1 2 3 4 0 0 0]", "'4' in place 5"),
    ],
)
def test_a_wrong_pattern_is_an_error_that_names_its_row(read, form, cell, cause):
    rows = lines(HEADER, "{p}," + form + ",{v}")
    with pytest.raises(InputError, match=f"row 8: .*{cause}"):
        read([*rows[:7], f"hall,{cell},-70", *rows[7:]], inline=form != "{k}")


def test_ids_without_their_file_ask_for_it(read):
    with pytest.raises(InputError, match="set patterns="):
        read(CLEAN, inline=True)


def test_patterns_without_ids_are_counted_as_the_log_shows_or_the_user_says(read, tmp_path):
    (patterns := tmp_path / "p.txt").write_text("\n".join(BITS))
    from_one = [HEADER, *(f"{p},{k + 1},{v}" for p, k, v in ROWS)]
    (log := tmp_path / "log.csv").write_text("\n".join([*from_one, ""]), "utf-8")
    assert_same(read_log(log, patterns, SURFACE), read(CLEAN))
    log.write_text("\n".join([*from_one[:20], ""]), "utf-8")
    with pytest.raises(InputError, match="first_pattern_id"):
        read_log(log, patterns, SURFACE)
    told = read_log(log, patterns, SURFACE, log_format=LogFormat(first_pattern_id=1))
    assert_same(told, read(CLEAN[:20]))


@pytest.mark.parametrize(("unit", "lower_edge_dbm"), [("lte", -81), ("nr", -97)])
def test_a_report_index_stands_for_the_middle_of_its_step(read, unit, lower_edge_dbm):
    log = read(["pattern,rsrp", "0,60", "1,50", "2,255"], unit=unit)
    assert (log.reference_db, log.rows) == (lower_edge_dbm + 0.5, 2)
    assert log.survey.power.min() == pytest.approx(0.1)
    with pytest.raises(InputError, match=r"row 2.*RSRP index"):
        read(CLEAN, unit=unit)


def test_indices_that_nobody_declared_are_uncalibrated_db_with_a_note(read):
    log = read(["pattern,rsrp", "0,60", "1,50"])
    assert log.reference_db == 60
    assert "log_format.unit" in said(log)


def test_linear_power_is_converted_when_its_unit_is_known_and_refused_when_not(read):
    rows = ["0,1e-9", "1,1e-10"]
    assert read(["pattern,Power (mW)", *rows]).reference_db == pytest.approx(-90)
    assert read(["pattern,power", *rows], unit="w").reference_db == pytest.approx(-60)
    assert read(["pattern,power", "0,2 µW", "1,-30 dBm"]).survey.power.min() == pytest.approx(0.5)
    with pytest.raises(InputError, match="linear"):
        read(["pattern,power", *rows])


def test_too_many_locations_are_refused(read):
    with pytest.raises(InputError, match="10,000 locations"):
        read([HEADER, *(f"P{n},0,-70" for n in range(10_001))])


@pytest.mark.parametrize(("index", "middle_dbm"), [(-17, -156.5), (-1, -140.5), (1, -139.5)])
def test_an_extended_lte_index_stands_for_the_step_that_starts_at_it(read, index, middle_dbm):
    log = read(["pattern,rsrp", f"0,{index}", "1,2"], unit="lte")
    assert log.reference_db + 10 * np.log10(log.survey.power[0, 0]) == pytest.approx(middle_dbm)


@pytest.mark.parametrize("remarks", [0, 1, 40])
@pytest.mark.parametrize("first", ["device,room", "device,location"])
def test_lines_that_leave_out_a_remark_count_in_the_choice_of_the_location(read, first, remarks):
    header, *body = lines(f"{first},pattern_id,rsrp_dbm,note", "phone,{p},{k},{v:.2f}")
    log = read([header, *(line + ",windy" * (n < remarks) for n, line in enumerate(body))])
    assert sorted(log.locations) == list(PLACES)
    assert_same(log, read(CLEAN))


@pytest.mark.parametrize("spelling", ["Phone", "phone ", "pho ne"])
def test_a_device_that_is_once_spelt_otherwise_is_no_second_location(read, spelling):
    header, first, *body = lines("device,room,pattern_id,rsrp_dbm", "phone,{p},{k},{v:.2f}")
    assert_same(read([header, first.replace("phone", spelling), *body]), read(CLEAN))
