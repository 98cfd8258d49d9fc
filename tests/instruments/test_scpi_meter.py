"""The real PyVISA against meters that answer late, wrongly or not at all."""

import itertools
import math
import socket
from contextlib import closing, contextmanager

import pytest
import pyvisa
from hypothesis import given
from hypothesis import strategies as st
from instrument_mocks import MockMeter

import irslab
from irslab.instruments.interfaces import NoReadingError, NotAskedError
from irslab.instruments.line_server import serving
from irslab.instruments.scpi_replies import level_db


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
    ("query", "is_stale"),
    [
        ("FETC?", True),
        ("calc:mark1:y?", True),
        ("INIT;*WAI;:CALC:MARK:Y?", False),
        ("READ?", False),
    ],
)
def test_a_query_for_a_stored_result_draws_a_warning(caplog, query, is_stale):
    irslab.ScpiMeter("x", query)
    assert ("from before the pattern changed" in caplog.text) == is_stale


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
    assert level_db(reply, unit, position, True) == pytest.approx(expected_db)


@pytest.mark.parametrize("unit", ["db", "w"])
@pytest.mark.parametrize("reply", ["9.91E37", "+9.90000E+37", "-9.9E37", "NAN", "-INF", "-999"])
def test_scpis_codes_are_not_readings(reply, unit):
    with pytest.raises(NoReadingError) as refusal:
        level_db(reply, unit, None, True)
    assert ("add attenuation" in str(refusal.value)) == reply.startswith("+")


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        ('-113,"Undefined header"', "not a reading"),
        ("", "not a reading"),
        ("-45.2-46.1", "not a reading"),
        (",".join(["-80"] * 401), "a trace of 401"),
        ("3.2E-09", "live.unit=w"),
        ("5.53E9,-45", "live.value"),
    ],
)
def test_a_reply_that_only_starts_like_a_level_is_not_misread(reply, cause):
    with pytest.raises(irslab.IrslabError, match=cause):
        level_db(reply, "db", None, True)


@given(st.text("0123456789+-.eE,; naifdbmw", max_size=12), st.sampled_from(["db", "w"]))
def test_any_reply_gives_a_plausible_level_or_a_message(reply, unit):
    try:
        assert abs(level_db(reply, unit, None, False)) < 200
    except irslab.InstrumentError as error:
        assert ascii(reply) in str(error)
