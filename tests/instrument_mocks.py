"""A board on a pseudo-terminal and a SCPI meter on loopback, written from their protocols.

They share no code with irslab's simulated bench. Each numbers the commands that matter from 0, and
`faults` maps such a number to what goes wrong with it.
"""

import gc
import os
import re
import select
import socket
import threading
import time
import tty
from contextlib import suppress
from pathlib import Path

import numpy as np

START_UP = b"\nOpen Source RIS\nFirmware version: 1.0\n\n#READY!\n"


class _Mock:
    # What ends a reply. With several parts there is a pause between them.
    reply_end = (b"\n",)

    def __init__(self, faults, late_s):
        self.faults, self.late_s, self.lines, self.count = dict(faults or {}), late_s, [], 0
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self):
        # In a long test process a collection can outlast the short time-outs.
        gc.disable()
        self._thread.start()
        return self

    def __exit__(self, *error):
        self._stop.set()
        self._thread.join()
        gc.enable()

    def _next_fault(self):
        self.count += 1
        return self.faults.get(self.count - 1)

    def _write_line(self, descriptor, text):
        os.write(descriptor, text.encode() + self.reply_end[0])
        for part in self.reply_end[1:]:
            time.sleep(0.02)
            os.write(descriptor, part)

    def _lines_from(self, descriptor, end=b"\n"):
        received = b""
        while not self._stop.is_set():
            if select.select([descriptor], [], [], 0.005)[0]:
                if not (data := os.read(descriptor, 4096)):
                    return
                *lines, received = (received + data).split(end)
                for line in lines:
                    self.lines.append(line.decode())
                    yield line.decode()


class MockBoard(_Mock):
    """OpenSourceRIS, whose faults are "drop", "garble", "mute", "slow", "late", "error", "unplug".

    With `command`, a regular expression for a bit string, it is a plain board that says only OK.
    Its port is a link, so that it can come back under the same name.
    """

    def __init__(self, folder, faults=None, late_s=0.3, command=None, end=b"\n", boot_s=0):
        super().__init__(faults, late_s)
        self.port, self._command, self._end, self._boot_s = (
            str(folder / "tty"),
            command,
            end,
            boot_s,
        )
        self.states, self.is_plugged = np.zeros(256, int), threading.Event()
        self.reply_end = (end,)
        self.plug_in()

    def plug_in(self):
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        Path(self.port).symlink_to(os.ttyname(self._theirs))
        self.is_plugged.set()

    def restart(self):
        self.states = np.zeros_like(self.states)
        os.write(self._ours, START_UP)

    def _serve(self):
        while not self._stop.is_set():
            if self.is_plugged.wait(0.005):
                for line in self._lines_from(self._ours, self._end):
                    if self._handle(line) == "unplug":
                        break
                self.is_plugged.clear()
                Path(self.port).unlink()
                os.close(self._ours)
                os.close(self._theirs)

    def _handle(self, line):
        if self._boot_s:
            time.sleep(self._boot_s)
            self._boot_s = 0
            return self.restart()
        if line == "?Pattern" and not self._command:
            return self._say(f"#0X{int(''.join(map(str, self.states)), 2):064X}")
        if not (found := re.fullmatch(self._command or "!0x([0-9A-Fa-f]{64})", line)):
            return None
        fault = self._next_fault()
        if fault in ("drop", "error", "unplug"):
            return self._say("#ERROR") if fault == "error" else fault
        time.sleep({"late": self.late_s, "slow": self.late_s / 4}.get(fault, 0))
        states = np.array(list(found[1] if self._command else f"{int(found[1], 16):0256b}"), int)
        states[:4] ^= fault == "garble"
        self.states = states
        return fault == "mute" or self._say("OK" if self._command else "#OK")

    def _say(self, text):
        self._write_line(self._ours, text)


class MockMeter(_Mock):
    """A meter whose faults are "drop", "late", "hang up", or else the text to reply.

    Like a real one it does a thing at a time. With `keeps_output`, a late reply goes to the next
    client, as on a serial line. `served` has the levels that it did send in time.
    """

    def __init__(
        self, level_db, faults=None, late_s=0.3, keeps_output=False, has_name=True, greeting=b""
    ):
        super().__init__(faults, late_s)
        self._level_db, self._keeps_output, self._has_name = level_db, keeps_output, has_name
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.resource = f"TCPIP::127.0.0.1::{self._listener.getsockname()[1]}::SOCKET"
        self.served, self._errors, self._output, self._greeting = [], [], "", greeting

    def _serve(self):
        with self._listener:
            while not self._stop.is_set():
                if select.select([self._listener], [], [], 0.005)[0]:
                    with self._listener.accept()[0] as client, suppress(OSError):
                        client.sendall(self._greeting)
                        for line in self._lines_from(client.fileno()):
                            if reply := self._reply(line):
                                client.sendall(self._output.encode())
                                time.sleep(0.1 * bool(self._output))
                                self._write_line(client.fileno(), reply)
                                self._output = ""

    def _reply(self, line):
        if line == "*IDN?":
            return "Mock,Meter,0,1.0" * self._has_name
        if line == "SYST:ERR?":
            return self._errors.pop() if self._errors else '+0,"No error"'
        if line == "*OPC?":
            return "1"
        if line != "READ?":
            self._errors += ['-113,"Undefined header"'] * (not re.match(r"\*CLS|FREQ |UNIT", line))
            return None
        level_db, fault = round(float(self._level_db()), 3), self._next_fault()
        if fault == "hang up":
            raise ConnectionAbortedError
        if fault == "late":
            time.sleep(self.late_s)
            if self._keeps_output:
                self._output = f"{level_db:+.6E}\n"
                return None
        elif fault:
            return None if fault == "drop" else fault
        else:
            self.served.append(level_db)
        return f"{level_db:+.6E}"


class MockAnalyser(MockMeter):
    """A spectrum analyser after a preset: it sweeps on and on, and its marker is off.

    Only a sweep that INIT starts and that is waited for shows the present level, and only at the
    carrier. INIT is ignored among continuous sweeps. It knows the short forms of its commands.
    """

    CARRIER, NOISE_DB = "5.53 GHZ", -95.0

    def __init__(self, level_db):
        super().__init__(level_db)
        self._settings = {"INIT:CONT": "ON", "CALC:MARK:STAT": "OFF", "FREQ:CENT": "13.255 GHZ"}
        self._settings |= dict.fromkeys(["FREQ:SPAN", "CALC:MARK:X", "BAND", "UNIT:POW"])
        self._trace_db, self._is_sweeping = self.NOISE_DB, False

    def _reply(self, line):
        if line in ("*IDN?", "SYST:ERR?", "*CLS"):
            return super()._reply(line)
        branch, answers = "", []
        for command in line.split(";"):
            header, _, value = command.partition(" ")
            if not header.startswith("*"):
                header = header[1:] if header.startswith(":") else branch + header
                branch = "".join(header.rpartition(":")[:2])
            answers.append(self._execute(header, value))
        # Between two lines there is time for a sweep.
        self._is_sweeping |= self._settings["INIT:CONT"] == "ON"
        self._finish_sweep()
        return ";".join(filter(None, answers))

    def _execute(self, header, value):
        settings = self._settings
        is_continuous, has_marker = (settings[k] == "ON" for k in ("INIT:CONT", "CALC:MARK:STAT"))
        if header == "INIT:CONT?":
            return str(int(is_continuous))
        if header == "CALC:MARK:Y?":
            is_tuned = (settings["CALC:MARK:X"] or settings["FREQ:CENT"]) == self.CARRIER
            return f"{self._trace_db if is_tuned else self.NOISE_DB}" if has_marker else "9.91E37"
        if header == "INIT":
            self._is_sweeping = not is_continuous
        elif header in ("*WAI", "*OPC?"):
            self._finish_sweep()
        elif header not in settings:
            self._errors.append('-113,"Undefined header"')
        elif has_marker or header != "CALC:MARK:X":
            settings[header] = value
        return "1" if header == "*OPC?" else None

    def _finish_sweep(self):
        if self._is_sweeping:
            self._trace_db, self._is_sweeping = self._level_db(), False
