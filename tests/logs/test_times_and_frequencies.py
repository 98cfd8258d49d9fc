"""When each reading was taken, and at which frequency."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from bench_files import (
    BITS,
    COUNT,
    LEVELS,
    STATES,
    SURFACE,
    assert_places,
    assert_readings,
    said,
    save,
)

from irslab.errors import SettingError
from irslab.logs.format import LogFormat
from irslab.logs.reader import read_log

# Uneven steps that pass midnight and the end of a month.
SECONDS = np.arange(COUNT) ** 2 * 3
START = datetime(2026, 5, 31, 23, 50)


def timed(path, header, form, start=START, seconds=SECONDS):
    rows = []
    for k, s in enumerate(seconds.tolist()):
        t = start + timedelta(seconds=s)
        unix = 1_780_000_000 + s
        time = form.format(t=t, s=s, ms=1000 * s, unix=unix, days=46_000 + s / 86_400)
        rows.append((time, BITS[k], LEVELS[0, k]))
    return save(path, f"{header},bits,rsrp", rows)


@pytest.mark.parametrize(
    ("header", "form"),
    [
        *[("time_s", "{s}"), ("t (s)", "{s}"), ("elapsed (ms)", "{ms}"), ("time", "{ms} ms")],
        *[("timestamp", "{unix}"), ("timestamp", "{unix}000"), ("Time", "{days:.9f}")],
        ("timestamp", "{t:%Y-%m-%dT%H:%M:%S}.250+02:00"),
        ("timestamp", "{t:%Y%m%d_%H%M%S}"),
        ("time_s", '"{s:,.1f}"'),
        ("time", "{t:%H:%M:%S}"),
        ("time", "{t.hour}:{t:%M:%S}"),
        ("time", "{t:%d-%b-%Y %H:%M:%S}"),
        ("time", "{t:%d-%m-%Y %H:%M:%S}"),
        ("time", "{t.month}/{t.day}/{t.year} {t:%H:%M:%S}"),
        ("date,time", "{t:%Y%m%d},{t:%H:%M:%S}"),
        ("time", "{t:%m/%d/%Y %I:%M:%S %p}"),
        ("Datum,Uhrzeit", "{t:%d.%m.%Y},{t:%H:%M:%S}"),
        ("time", "{t:%d %b %Y %H:%M:%S} CEST"),
        ("time", '"{t:%H:%M:%S},5"'),
        ("time", "[{t:%Y-%m-%d_%H:%M:%S}:250]"),
    ],
)
def test_times_become_seconds_however_they_are_written(tmp_path, header, form):
    log = read_log(timed(tmp_path / "log.csv", header, form), None, SURFACE)
    assert_places(log, ["all"])
    np.testing.assert_allclose(log.readings.time_s, SECONDS, atol=1e-3)


@pytest.mark.parametrize("form", ["{s}", "{t}", "{t:%H:%M:%S}", "{t:%d/%m/%Y %H:%M:%S}"])
@pytest.mark.parametrize("bad", ["", "oops", "2026-05-3", "206-05-31 23:51:15"])
def test_one_bad_time_lies_between_its_neighbours_and_the_others_stay(tmp_path, form, bad):
    rows = timed(file := tmp_path / "log.csv", "time", form).read_text().splitlines()
    rows[6] = ",".join([bad, *rows[6].split(",")[1:]])
    file.write_text("\n".join([*rows, ""]))
    log = read_log(file, None, SURFACE)
    assert_places(log, ["all"])
    expected = np.where(np.arange(COUNT) == 5, (SECONDS[4] + SECONDS[6]) / 2, SECONDS)
    np.testing.assert_allclose(log.readings.time_s, expected)


def test_rows_out_of_time_keep_their_order_and_their_own_times(tmp_path):
    file = timed(tmp_path / "log.csv", "when", "{s}", seconds=SECONDS[::-1])
    log = read_log(file, None, SURFACE, log_format=LogFormat(time_column="when"))
    assert_places(log, ["all"])
    assert log.readings.time_s.tolist() == SECONDS[::-1].tolist()


def test_the_files_of_a_folder_share_one_clock(tmp_path):
    for name, hours in (("a", 2), ("b", 0)):
        timed(tmp_path / f"{name}.csv", "time", "{t}", START + timedelta(hours=hours))
    time_s = read_log(tmp_path, None, SURFACE).readings.time_s
    assert time_s.tolist() == [*(SECONDS + 7200), *SECONDS]


@pytest.mark.parametrize(
    ("form", "cause"),
    [
        ("{t:%d/%m/%Y %H:%M:%S}", "the day or the month"),
        ("noon", "not a time"),
        ("{t:%M:%S}.5", "not a time"),
        ("5", "all equal"),
    ],
)
def test_times_that_are_in_doubt_are_left_out_with_a_note(tmp_path, form, cause):
    file = timed(tmp_path / "log.csv", "time", form, datetime(2026, 3, 4, 23, 50))
    log = read_log(file, None, SURFACE)
    assert_places(log, ["all"])
    assert log.readings.time_s is None
    assert cause in said(log)


def swept(folder, header, cells, **options):
    rows = [(k, cell, BITS[k], LEVELS[f, k]) for f, cell in enumerate(cells) for k in range(COUNT)]
    file = save(folder / "log.csv", f"time_s,{header},bits,rsrp", rows)
    return read_log(file, None, SURFACE, **options)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("frequency_hz", ["5200000000", "5.6e9"]),
        ("Freq (MHz)", [5200, 5600]),
        ("fc", [5.2, 5.6]),
        ("carrier", ["5200 MHz", "5.6 GHz"]),
    ],
)
def test_each_frequency_is_kept_apart_and_one_can_be_picked(tmp_path, header, cells):
    log = swept(tmp_path, header, cells)
    assert_places(log, ["5.2 GHz", "5.6 GHz"])
    assert log.repeat_jitter_db is None
    assert "survey.frequency_hz" in said(log)
    picked = swept(tmp_path, header, cells, frequency_hz=5.6e9)
    assert_readings(picked, ["all"] * COUNT, STATES, LEVELS[1])
    assert picked.readings.time_s.tolist() == list(range(COUNT))


def test_a_frequency_that_the_log_lacks_is_refused_with_those_that_it_has(tmp_path):
    with pytest.raises(SettingError, match=r"5\.2 GHz and 5\.6 GHz.*in hertz"):
        swept(tmp_path, "freq_ghz", [5.2, 5.6], frequency_hz=5.2)


def test_frequencies_are_averaged_only_if_they_are_one_or_on_request(tmp_path):
    assert swept(tmp_path, "freq_hz", [5_200_000_000, 5_200_000_040]).locations == ("all",)
    together = LogFormat(frequency_column="none")
    assert swept(tmp_path, "freq", [5.2, 5.6], log_format=together).locations == ("all",)


def test_each_place_has_a_row_for_each_of_its_frequencies(tmp_path):
    cells = ["hall,868", "hall,915", "desk,915"]
    log = swept(tmp_path, "location,freq_mhz", cells)
    assert_places(log, ["hall, 868 MHz", "hall, 915 MHz", "desk, 915 MHz"])
