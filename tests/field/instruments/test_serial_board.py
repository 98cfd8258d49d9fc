"""The real pyserial against boards that drop, garble, answer late and go away."""

import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from instrument_mocks import MockBoard

import irslab
from irslab.field.instruments.serial_board import fill

SMALL = irslab.Surface(2, 3, 1)
FIRST, SECOND = np.random.default_rng(0).integers(2, size=(2, 256))
PLAIN = {"command": "SET ([01]+)"}


def opensourceris(mock):
    return irslab.SerialBoard.opensourceris(mock.port, timeout_s=0.15)


def plain(mock, **options):
    return irslab.SerialBoard(mock.port, SMALL, "SET {bits}", **{"timeout_s": 0.15} | options)


def load_patiently(board, states):
    """Return the tries that a pattern took."""
    for tries in range(1, 20):
        try:
            board.load(states)
            return tries
        except irslab.InstrumentError:
            pass
    pytest.fail("The pattern was never confirmed.")


def test_the_top_left_cell_is_the_highest_bit_and_rows_follow(tmp_path):
    grid = np.zeros((16, 16), int)
    grid[0, 0] = grid[1, 15] = 1
    with MockBoard(tmp_path) as mock:
        load_patiently(opensourceris(mock), grid.ravel())
    assert mock.lines[:2] == ["!0x80000001" + "0" * 56, "?Pattern"]


@pytest.mark.parametrize("fault", ["drop", "garble", "error"])
def test_a_pattern_that_did_not_arrive_whole_is_not_confirmed(tmp_path, fault):
    with MockBoard(tmp_path, {0: fault}) as mock:
        board = opensourceris(mock)
        with pytest.raises(irslab.InstrumentError, match="does not confirm the pattern"):
            board.load(FIRST)
        load_patiently(board, FIRST)
        assert np.array_equal(mock.states, FIRST)


def test_reading_the_pattern_back_makes_up_for_a_lost_ok(tmp_path):
    with MockBoard(tmp_path, {0: "mute"}) as mock:
        opensourceris(mock).load(FIRST)
        assert (mock.count, mock.states.tolist()) == (1, FIRST.tolist())


def test_a_late_ok_never_confirms_the_next_pattern(tmp_path):
    # The OK for the first pattern's second try comes just when the next pattern has been lost.
    with MockBoard(tmp_path, {0: "late", 1: "slow", 2: "drop"}, late_s=0.45, **PLAIN) as mock:
        board = plain(mock, timeout_s=0.3)
        assert load_patiently(board, FIRST[:6]) > 1
        load_patiently(board, 1 - FIRST[:6])
        assert np.array_equal(mock.states, 1 - FIRST[:6])


def test_a_board_that_restarts_when_its_port_opens_is_waited_for(tmp_path):
    with MockBoard(tmp_path, boot_s=0.5) as mock:
        board = opensourceris(mock)
        assert load_patiently(board, FIRST) > 1
        assert np.array_equal(mock.states, FIRST)
        assert board.holds(FIRST)
        mock.restart()
        assert not board.holds(FIRST)


def test_a_pulled_cable_is_named_and_the_port_is_opened_again(tmp_path):
    with MockBoard(tmp_path, {1: "unplug"}) as mock:
        board = opensourceris(mock)
        load_patiently(board, FIRST)
        for _ in range(2):
            with pytest.raises(irslab.InstrumentError, match="Check its cable"):
                board.load(SECOND)
        mock.plug_in()
        load_patiently(board, SECOND)
        assert np.array_equal(mock.states, SECOND)


@pytest.mark.parametrize(("name", "end"), [("crlf", b"\r\n"), ("cr", b"\r")])
def test_other_line_ends_and_loose_replies_work(tmp_path, name, end):
    with MockBoard(tmp_path, end=end, **PLAIN) as mock:
        load_patiently(plain(mock, line_end=name, reply="o*"), FIRST[:6])
        assert np.array_equal(mock.states, FIRST[:6])


@pytest.mark.parametrize("end", [(b"\r",), (b"\r\n",), (b"\r", b"\n")], ids=repr)
def test_the_boards_own_line_end_needs_no_setting(tmp_path, end):
    with MockBoard(tmp_path) as mock:
        mock.reply_end = end
        board = irslab.SerialBoard.opensourceris(mock.port, timeout_s=5)
        for states in (FIRST, SECOND):
            board.load(states)
            assert np.array_equal(mock.states, states)


def test_silence_and_a_wrong_answer_have_their_own_messages(tmp_path):
    with MockBoard(tmp_path, **PLAIN) as mock:
        with pytest.raises(irslab.InstrumentError, match="its last line was 'OK'"):
            (board := plain(mock, reply="DONE", timeout_s=0.5)).load(FIRST[:6])
        board.close()
        with pytest.raises(irslab.InstrumentError, match=r"does not answer.*live\.line_end"):
            plain(mock, line_end="crlf").load(FIRST[:6])


def test_a_port_that_is_missing_or_busy_is_not_worth_a_retry(tmp_path):
    with MockBoard(tmp_path) as mock:
        load_patiently(holder := opensourceris(mock), FIRST)
        for port, cause in ((mock.port, "Another program"), (f"{mock.port}9", "no such port")):
            with pytest.raises(irslab.UnavailableError, match=cause) as refusal:
                irslab.SerialBoard.opensourceris(port).load(FIRST)
            assert not isinstance(refusal.value, irslab.InstrumentError)
        holder.close()


@given(st.lists(st.integers(0, 3), min_size=6, max_size=6))
def test_a_template_spells_the_pattern_in_the_users_coding(states):
    coding = irslab.PatternCoding(element_order="snake", first_state=1)
    listed = [*states[:3], *states[:2:-1]]
    bits = "".join(f"{state:02b}" for state in listed)
    line = fill(
        '{"a": [{list}], "b": "{bits} {hex}"}', np.array(states), irslab.Surface(2, 3), coding
    )
    numbers = ",".join(str(state + 1) for state in listed)
    assert line == f'{{"a": [{numbers}], "b": "{bits} {int(bits, 2):03X}"}}'


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"command": "SET"}, "Mark the pattern's place"),
        ({"command": "SET {pattern}"}, "Mark the pattern's place"),
        ({"command": "SET {hex}\nGO"}, "one line of ASCII"),
        ({"readback": "GET"}, "both live.readback and"),
        ({"readback": "GET", "readback_reply": "OK"}, "live.readback_reply is 'OK'"),
        ({"line_end": "nl"}, "lf, crlf or cr"),
        ({"timeout_s": 0}, "live.board_timeout_s"),
    ],
)
def test_a_protocol_that_cannot_work_is_refused(changes, cause):
    with pytest.raises(irslab.SettingError, match=cause):
        irslab.SerialBoard(**{"port": "x", "surface": SMALL, "command": "S{hex}"} | changes)


def test_opensourceris_takes_no_other_surface_or_order():
    with pytest.raises(irslab.SettingError, match="row by row"):
        irslab.SerialBoard.opensourceris("x", coding=irslab.PatternCoding(element_order="snake"))
    with pytest.raises(irslab.SettingError, match="256 elements with two states"):
        irslab.SerialBoard.opensourceris("x", SMALL)


def test_without_the_extra_the_message_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "serial", None)
    with pytest.raises(irslab.UnavailableError, match=r'pip install "\.\[live\]"'):
        irslab.SerialBoard.opensourceris("x")
