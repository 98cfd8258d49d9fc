"""The example driver of a modem, against a mock on a pseudo-terminal."""

import os
import runpy
import select
import threading
import time
from contextlib import closing, contextmanager

import numpy as np
import pytest
from command import ROOT

import irslab

pytestmark = pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
DRIVER = runpy.run_path(ROOT / "examples/modem_driver.py")

# The fields are in the order of Quectel's note, and no two of a line are alike.
_LTE = '"LTE","FDD",001,02,1A2B3C4,{pci},1850,3,5,4,BEEF,{rsrp},-11,-60,14,9,-32768,31'
_SA = '"NR5G-SA","TDD",001,02,1A2B3C4D5,77,C0FFEE,640000,78,12,{rsrp},-13,20,1,-'
_NSA = '+QENG:"NR5G-NSA",001,02,{pci},{rsrp},25,-12,636000,78,8,1'
_STATE = '+QENG: "servingcell","CONNECT"'


def lte(rsrp, pci=42):
    return [f"{_STATE},{_LTE.format(rsrp=rsrp, pci=pci)}", "OK"]


def both(lte_rsrp, nr_rsrp, pci=55):
    anchor = f"+QENG: {_LTE.format(rsrp=lte_rsrp, pci=42)}"
    return [_STATE, anchor, _NSA.format(rsrp=nr_rsrp, pci=pci), "OK"]


@contextmanager
def modem(replies, period_s=0.001, cell=None, echo=True):
    """Yield the driver and the times of its queries. A number in a reply is a pause."""
    controller, terminal = os.openpty()
    stop, times, replies = threading.Event(), [], iter(replies)

    def serve():
        received = b""
        while not stop.is_set():
            if select.select([controller], [], [], 0.01)[0]:
                *commands, received = (received + os.read(controller, 999)).split(b"\r")
                for command in commands:
                    os.write(controller, (command + b"\r") * echo)
                    lines = ["OK" if command == b"AT" else "ERROR"]
                    if command == b'AT+QENG="servingcell"':
                        times.append(time.monotonic())
                        lines = next(replies)
                    for line in lines:
                        if isinstance(line, str):
                            os.write(controller, f"\r\n{line}\r\n".encode("latin-1"))
                        else:
                            time.sleep(line)

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        with closing(DRIVER["Modem"](os.ttyname(terminal), period_s, cell, 0.4)) as meter:
            yield meter, times
    finally:
        stop.set()
        thread.join()
        os.close(controller)
        os.close(terminal)


def levels(replies, **options):
    with modem(replies, **options) as (meter, _):
        return [meter.read() for _ in replies]


@pytest.mark.parametrize("echo", [True, False])
def test_the_level_is_found_among_echoes_and_unsolicited_lines(echo):
    noisy = ["RDY", '+CMTI: "ME",3', "\xff\x00", lte(-101)[0], '+QIND: "csq",20,99', "OK", "RING"]
    assert levels([lte(-95), noisy, lte(-140)], echo=echo) == [-95, -101, -140]
    assert levels([[f"{_STATE},{_SA.format(rsrp=-88)}", "OK"]], echo=echo) == [-88]


def test_no_service_and_unknown_values_are_no_level():
    searching = ['+QENG: "servingcell","SEARCH"', "OK"]
    third_generation = [f'{_STATE},"WCDMA",001,02,1F,2E,10700,5,1,-80,-40,0,1,2,3,0', "OK"]
    cut = [lte(-95)[0].partition(",-95")[0], "OK"]
    found = levels([searching, lte("-"), lte(-32768), third_generation, cut, lte(-90)])
    np.testing.assert_array_equal(found, [np.nan] * 5 + [-90])


def test_another_cells_level_is_no_reading(caplog):
    found = levels([lte(-95), lte(-70, pci=43), lte(-71, pci=43), both(-96, -60)])
    np.testing.assert_array_equal(found, [-95, np.nan, np.nan, -96])
    assert caplog.text.count("'43'") == 1


def test_of_two_serving_cells_the_user_chooses():
    with pytest.raises(irslab.SettingError, match=r"CELL.*'NR', '636000', '55'"):
        levels([both(-96, -80)])
    replies = [both(-96, -80), both(-97, -32768, pci=65535), lte(-98)]
    np.testing.assert_array_equal(levels(replies, cell=("NR", 636000, 55)), [-80, np.nan, np.nan])


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (["ERROR"], "ERROR"),
        (["+CME ERROR: 3"], "CME ERROR: 3"),
        ([], "did not answer"),
        ([0.5, *lte(-50)], "did not answer"),
    ],
)
def test_a_fault_is_worth_another_try_and_a_late_reply_does_not_answer_that(reply, cause):
    with modem([reply, lte(-95), lte(-96)]) as (meter, _):
        with pytest.raises(irslab.InstrumentError, match=cause):
            meter.read()
        assert [meter.read(), meter.read()] == [-95, -96]


def test_queries_keep_their_beat_however_long_the_caller_takes():
    with modem([lte(-95)] * 4, period_s=0.2) as (meter, times):
        for busy_s in (0, 0.1, 0.3, 0):
            meter.read()
            time.sleep(busy_s)
    beats = np.diff(times) / 0.2
    assert beats == pytest.approx(np.maximum(np.rint(beats), 1), abs=0.3)
    assert beats[2] > 1.7


def test_a_missing_port_is_a_fault_that_names_it(tmp_path):
    with pytest.raises(OSError, match="absent"):
        DRIVER["Modem"](str(tmp_path / "absent"), 0.001).read()
    assert isinstance(DRIVER["make_meters"]()["modem"], irslab.Meter)
