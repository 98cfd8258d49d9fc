"""The real PyVISA against meters that answer late, wrongly or not at all."""

import itertools
import math
import re
import shlex
import socket
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import pytest
import pyvisa
from hypothesis import given
from hypothesis import strategies as st
from instrument_mocks import MockAnalyser, MockBoard, MockMeter

import irslab
from irslab.field.instruments.interfaces import NoReadingError, NotAskedError
from irslab.field.instruments.line_server import serving
from irslab.field.instruments.scpi_language import check_decibels, level_db

STALE = "from before the pattern changed"
LINE_ENDS = [(b"\n",), (b"\r",), (b"\r\n",), (b"\n\r",), (b"\r", b"\n")]


@pytest.fixture(autouse=True)
def no_scanning(monkeypatch):
    for name in ("list_resources", "list_resources_info"):
        monkeypatch.setattr(pyvisa.ResourceManager, name, lambda *_: pytest.fail("It scanned."))


@contextmanager
def counting_meter(faults=None, mock_options=None, **options):
    """Yield a driver and its mock, whose levels are −50, −51 and so on."""
    with MockMeter(itertools.count(-50, -1).__next__, faults, **mock_options or {}) as mock:
        meter = irslab.ScpiMeter(mock.resource, **{"timeout_s": 0.25} | options)
        with closing(meter):
            yield meter, mock


def read_patiently(meter):
    for _ in range(20):
        try:
            return meter.read()
        except irslab.InstrumentError:
            pass
    pytest.fail("The meter never answered.")


@pytest.mark.parametrize(
    ("fault", "mock_options"),
    [
        ("late", {"late_s": 0.4}),
        ("late", {"late_s": 0.4, "keeps_output": True}),
        ("late", {"late_s": 0.4, "has_name": False}),
        ("late", {"late_s": 0.4, "has_name": False, "keeps_output": True}),
        ("drop", {"greeting": b"Welcome\r\n"}),
        ("hang up", {}),
        ('-230,"Data corrupt or stale"', {}),
    ],
)
def test_after_a_fault_each_reading_is_the_answer_to_its_own_query(fault, mock_options):
    with counting_meter({1: fault}, mock_options) as (meter, mock):
        assert meter.read() == -50
        with pytest.raises(irslab.InstrumentError):
            meter.read()
        for _ in range(2):
            assert read_patiently(meter) == -49 - mock.count


def test_a_meter_on_a_serial_line_works_too():
    replies = {"*IDN?": ["Mock,Meter"] * 9, "READ?": ["-50", "-51\n-51", "-52"]}
    with (
        serving(lambda line: replies[line].pop(0), print) as (port, _),
        closing(irslab.ScpiMeter(f"ASRL{port}::INSTR")) as meter,
    ):
        assert [meter.read() for _ in range(3)] == [-50, -51, -52]


@pytest.mark.parametrize("end", LINE_ENDS, ids=repr)
def test_any_line_end_works_on_a_socket(end):
    with counting_meter({1: "-51\r-51"}, setup="FREQ 1", timeout_s=5) as (meter, mock):
        mock.reply_end = end
        assert [meter.read() for _ in range(4)] == [-50, -51, -52, -53]


@pytest.mark.parametrize("end", LINE_ENDS, ids=repr)
def test_any_line_end_works_on_a_serial_line(tmp_path, end):
    levels = itertools.count(-50, -1)

    class SerialMeter(MockBoard):
        def _handle(self, line):
            self._say(str(next(levels)) if line == "READ?" else "Mock,Meter")

    with SerialMeter(tmp_path) as mock:
        mock.reply_end = end
        with closing(irslab.ScpiMeter(f"ASRL{mock.port}::INSTR")) as meter:
            assert [meter.read() for _ in range(4)] == [-50, -51, -52, -53]


def test_a_reply_without_an_end_is_shown_and_the_cable_is_not_blamed():
    with counting_meter() as (meter, mock):
        meter.read()
        mock.reply_end = (b"",)
        with pytest.raises(irslab.InstrumentError, match=r"-5\.1.*LF or CR") as refusal:
            meter.read()
    assert "cable" not in str(refusal.value)


def test_the_set_up_is_sent_in_order_and_again_after_a_fault():
    setup = ["FREQ 5.53 GHZ", "*OPC?", "UNIT:POW DBM"]
    with counting_meter({1: "hang up"}, setup=setup) as (meter, mock):
        assert [read_patiently(meter) for _ in range(2)] == [-50, -52]
    sent = [line for line in mock.lines if line in (*setup, "READ?")]
    assert sent == [*setup, "READ?", "READ?", *setup, "READ?"]


def test_a_set_up_command_that_the_meter_refuses_is_named_before_any_reading():
    with counting_meter(setup=["FREQ 1", "AVRAGE 4"]) as (meter, mock):
        with pytest.raises(irslab.SettingError, match=r"refused 'AVRAGE 4'.*Undefined header"):
            meter.read()
        assert mock.count == 0


def test_a_query_that_gets_several_lines_is_refused():
    with (
        counting_meter({0: "1\n-50"}) as (meter, _),
        pytest.raises(irslab.InstrumentError, match="several lines"),
    ):
        meter.read()


def test_a_reply_that_comes_twice_is_not_taken_for_the_next():
    with counting_meter({1: "-51\n-51"}) as (meter, _):
        assert [meter.read() for _ in range(4)] == [-50, -51, -52, -53]


def test_a_positive_level_without_a_unit_draws_a_warning(caplog):
    with counting_meter({0: "2.5"}) as (meter, _):
        assert meter.read() == 2.5
    assert "If it is linear power" in caplog.text


@pytest.mark.parametrize(
    ("replies", "most_taken"),
    [
        ("3.2E-09", 0),
        ("-1.1E-10 3.2E-09", 0),
        ("0 -0.0 0 3.2E-09", 3),
        ("-70 3.2E-09 4.1E-09", 2),
        ("0 0.02 0.3 0.004 0.05 0.011 0.07", 6),
    ],
)
def test_linear_power_is_refused_whatever_comes_first(replies, most_taken):
    with counting_meter(dict(enumerate(replies.split())), timeout_s=5) as (meter, _):
        for _ in range(most_taken):
            meter.read()
        with pytest.raises(irslab.SettingError, match=r"live\.unit=w"):
            meter.read()


@pytest.mark.parametrize(
    "replies",
    [
        "0 0.05 -0.3 0.0002 0.04 0.06 0.05 0.04 0.05 0.06",
        "-0.02 0.01 0.03 0.02 0.01 0.04 0.02",
        "0 0 1 0 0 1 0 0",
        "2.5 1.8 0.0004 3.1 0.7 2.2 0.05",
    ],
)
def test_levels_near_zero_decibels_are_taken(replies):
    levels_db = list(map(float, replies.split()))
    with counting_meter(dict(enumerate(replies.split())), timeout_s=5) as (meter, _):
        assert [meter.read() for _ in levels_db] == levels_db


@given(
    st.lists(st.floats(-1e-4, 0), max_size=10),
    st.lists(st.floats(-150, -10.1), min_size=6, max_size=6),
)
def test_six_powers_under_a_tenth_are_never_decibels(noise, exponents_db):
    with pytest.raises(irslab.SettingError, match=r"live\.unit"):
        check_decibels([*noise, *10 ** (np.array(exponents_db) / 10)])


def test_taking_the_first_of_several_values_is_said_once(caplog):
    with counting_meter(dict.fromkeys(range(2), "-41.5,-114.5")) as (meter, _):
        assert [meter.read(), meter.read()] == [-41.5, -41.5]
    assert caplog.text.count("live.value") == 1


def test_an_instrument_that_is_not_there_has_cost_no_reading():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        for resource in (f"TCPIP::127.0.0.1::{closed.getsockname()[1]}::SOCKET", "nonsense"):
            with pytest.raises(NotAskedError, match=r"Cannot reach .*live\.visa"):
                irslab.ScpiMeter(resource, timeout_s=0.25).read()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"resource": "TCPIP?*"}, "never searches"),
        ({"resource": "127.0.0.1:5025"}, "whole VISA resource"),
        ({"query": "READ"}, "a query has a"),
        ({"setup": "A\nB"}, "one line of ASCII"),
        ({"unit": "dBm"}, "db, w or mw"),
        ({"value": 0}, "live.value"),
    ],
)
def test_settings_that_cannot_work_are_refused(changes, cause):
    with pytest.raises(irslab.SettingError, match=cause):
        irslab.ScpiMeter(**{"resource": "x"} | changes)


@pytest.mark.parametrize(
    "query",
    [
        "FETC?",
        "calc:mark1:y?",
        "INIT;:CALC:MARK:Y?",
        "CALC:MEAS:MARK:Y?",
        "CALC:FORM MLOG;MEAS2:MARK:Y?",
        "CALC:DATA? FDATA",
        ":TRACe1:DATA? TRACE1",
        "SENS:DATA?",
        "*WAI;:CALC:MARK:Y?",
        "*OPC?;:INIT;:CALC:MARK:Y?",
        "INIT;*OPC;:CALC:MARK:Y?",
        "INIT;:CALC:MARK:Y?;*WAI",
        "INIT;:ABOR;*WAI;:CALC:MARK:Y?",
        "FETC?;:INIT;*WAI",
        "READ?;*OPC?",
        "INIT:CONT OFF;*WAI;:FETC?",
        "INIT:CONT ON;:INIT;*WAI;:CALC:MARK:Y?",
        "TRIG:SOUR IMM;*WAI;:CALC:MARK:Y?",
        "*TRG;:CALC:MARK:Y?",
    ],
)
def test_a_query_for_a_stored_result_draws_a_warning(caplog, query):
    irslab.ScpiMeter("x", query, setup="INIT:CONT OFF;:INIT;*WAI")
    assert STALE in caplog.text


@pytest.mark.parametrize(
    "query",
    [
        "READ?",
        ":read2:chp?",
        "MEASure1:SCALar:POWer:AC? -50,3,(@1)",
        "INIT;:FETC?",
        "*TRG;FETCh1:POW?",
        "INIT;*WAI;:CALC:MARK:Y?",
        "abort; :initiate2:immediate; *opc?; :calculate2:measure:marker:y?",
        "INIT:CONT 0;IMM;*WAI;:CALC:MARK:MAX;Y?",
        "INIT:REST;*WAI;:TRAC? TRACE1",
        "TRIG:SEQ:SING;*OPC?;:CALC:DATA:FDAT?",
        "SENS1:SWE:MODE SINGLE;*WAI;:CALC:DATA? FDATA",
        "READ:SAN?;:CALC:MARK:Y?",
    ],
)
def test_a_query_that_measures_afresh_draws_none(caplog, query):
    irslab.ScpiMeter("x", query)
    assert not caplog.text


@contextmanager
def analyser(**settings):
    """Yield a function that reads a given level with the manual's settings, or with others."""
    manual = (Path(__file__).parents[3] / "docs/instruments.md").read_text()
    (example,) = re.findall(r"```console\n('live\.setup=[^`]*MARK[^`]*)```", manual)
    words = shlex.split(example.replace("\\\n", ""))
    documented = dict(word.removeprefix("live.").split("=") for word in words)
    present_db = [-60.0]

    def read(true_db):
        present_db[0] = true_db
        return meter.read()

    with (
        MockAnalyser(lambda: present_db[0]) as mock,
        closing(irslab.ScpiMeter(mock.resource, **documented | settings)) as meter,
    ):
        yield read


def test_the_manuals_example_reads_each_pattern_on_an_analyser_after_a_preset(caplog):
    with analyser() as read:
        assert [read(level) for level in (-50, -41, -57)] == [-50, -41, -57]
    assert not caplog.text


def test_a_marker_that_is_off_is_named():
    with (
        analyser(setup="INIT:CONT OFF;:CALC:MARK:X 5.53 GHZ") as read,
        pytest.raises(NoReadingError, match="marker"),
    ):
        read(-50)


@pytest.mark.parametrize("sweeps", ["", ";:INIT:CONT ON", ";:INIT:CONT OFF"])
@pytest.mark.parametrize("start", ["", "INIT;", "*WAI;:INIT;", "INIT;*WAI;", "INIT;*OPC?;"])
def test_the_warning_comes_just_when_the_analysers_readings_are_stale(caplog, sweeps, start):
    setup = f"FREQ:CENT 5.53 GHZ;:CALC:MARK:STAT ON{sweeps}"
    with analyser(setup=setup, query=f"{start}:CALC:MARK:Y?") as read:
        is_stale = [read(-50), read(-41)] != [-50, -41]
    assert caplog.text.count(STALE) == is_stale


@pytest.mark.parametrize(
    ("reply", "unit", "position", "expected_db"),
    [
        ("-4.52500000E+01", "db", None, -45.25),
        ("-45.25 dBm", "w", None, -45.25),
        ("+1.0E-06", "w", None, -30),
        ("1e-6", "mw", None, -60),
        ("2 mW", "db", None, 10 * math.log10(2)),
        ("5.53E9, -45.25", "db", 2, -45.25),
        ("-0.05", "db", None, -0.05),
        ("1;-45.25", "db", None, -45.25),
    ],
)
def test_a_reply_gives_its_level(reply, unit, position, expected_db):
    assert level_db(reply, unit, position) == pytest.approx(expected_db)


@pytest.mark.parametrize("unit", ["db", "w"])
@pytest.mark.parametrize("reply", ["9.91E37", "+9.90000E+37", "-9.9E37", "NAN", "-INF", "-999"])
def test_scpis_codes_are_not_readings(reply, unit):
    with pytest.raises(NoReadingError) as refusal:
        level_db(reply, unit, None)
    assert ("add attenuation" in str(refusal.value)) == reply.startswith("+")


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        ('-113,"Undefined header"', "not a reading"),
        ("", "not a reading"),
        ("-45.2-46.1", "not a reading"),
        (",".join(["-80"] * 401), "a trace of 401"),
        ("5.53E9,-45", "live.value"),
    ],
)
def test_a_reply_that_only_starts_like_a_level_is_not_misread(reply, cause):
    with pytest.raises(irslab.IrslabError, match=cause):
        level_db(reply, "db", None)


@given(st.text("0123456789+-.eE,; naifdbmw", max_size=12), st.sampled_from(["db", "w"]))
def test_any_reply_gives_a_plausible_level_or_a_message(reply, unit):
    try:
        assert abs(level_db(reply, unit, None)) < 200
    except irslab.InstrumentError as error:
        assert ascii(reply) in str(error)
