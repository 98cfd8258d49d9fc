"""A Quectel 4G or 5G modem as the meter: live.driver=examples/modem_driver.py.

It follows section 3.2.2, AT+QENG, of Quectel's "RG50xQ&RM5xxQ Series Network Application Note". It
has met only a mock of that, and no physical modem. Copy it, and set the three values below.
"""

import logging
import math
import re
import time
from collections.abc import Iterator

import serial

import irslab

PORT = "/dev/ttyUSB2"
# No shorter than the time in which the modem renews its RSRP, or than the search needs for a step.
PERIOD_S = 1.0
# The cell that the surface reflects, as ("LTE" or "NR", ARFCN, PCI). None takes the first heard.
CELL = None

Cell = tuple[str, str, str]
# For each technology: its name here, and how many fields after it the ARFCN, the PCI and RSRP are.
_FIELDS = {"LTE": ("LTE", 6, 5, 11), "NR5G-SA": ("NR", 7, 5, 10), "NR5G-NSA": ("NR", 7, 3, 4)}

logger = logging.getLogger("irslab.modem")


class Modem:
    def __init__(
        self,
        port: str,
        period_s: float,
        cell: tuple[object, ...] | None = None,
        timeout_s: float = 2,
    ) -> None:
        self.cell = tuple(map(str, cell)) if cell else None
        self._period_s, self._timeout_s = period_s, timeout_s
        self._port = serial.Serial(
            None, 115200, timeout=0.02, write_timeout=timeout_s, exclusive=True
        )
        self._port.port = port
        self._start, self._is_in_step, self._others = time.monotonic(), False, set()

    def read(self) -> float:
        """Return the cell's next RSRP in dBm, or NaN while it is not known or does not serve."""
        try:
            if not self._port.is_open:
                self._port.open()
            if not self._is_in_step:
                # A modem answers in order, so any reply that is still due comes before this one.
                self._ask("AT", has_lines=False)
            # The run can undo the modem's filter only if the queries keep a steady beat.
            time.sleep((self._start - time.monotonic()) % self._period_s)
            self._is_in_step = False
            levels_dbm = dict(_levels_in(self._ask('AT+QENG="servingcell"', has_lines=True)))
            self._is_in_step = True
        except OSError:
            # A modem that restarts comes back as a new port of the same name.
            self.close()
            raise
        if self.cell is None and len(levels_dbm) > 1:
            names = " or ".join(map(str, levels_dbm))
            raise irslab.SettingError(
                f"Two cells serve the modem. Set CELL to {names} in its driver."
            )
        self.cell = self.cell or next(iter(levels_dbm), None)
        if self.cell not in levels_dbm and (others := set(levels_dbm) - self._others):
            logger.warning(
                "The modem is on %s, not on %s. Lock it to that cell.", min(others), self.cell
            )
            self._others |= others
        return levels_dbm.get(self.cell, math.nan)

    def close(self) -> None:
        self._is_in_step = False
        self._port.close()

    def _ask(self, command: str, has_lines: bool) -> list[str]:
        """Return the +QENG lines of a reply. Echoes and unsolicited lines are passed over."""
        self._port.read(self._port.in_waiting)
        self._port.write(f"{command}\r".encode())
        deadline, rest, lines = time.monotonic() + self._timeout_s, "", []
        while time.monotonic() < deadline:
            text = rest + self._port.read(self._port.in_waiting or 1).decode("latin-1")
            *whole, rest = re.split(r"[\r\n]", text)
            for line in map(str.strip, whole):
                if line.startswith("+QENG:"):
                    lines.append(line)
                elif line == "ERROR" or line.startswith("+CME ERROR"):
                    raise irslab.InstrumentError(f"The modem answered {command} with {line!a}.")
                elif line == "OK":
                    if bool(lines) == has_lines:
                        return lines
                    lines = []
        raise irslab.InstrumentError(
            f"The modem did not answer {command} on {self._port.port}. Check that this is its AT "
            "port, and that no other program, such as ModemManager, uses it."
        )


def _levels_in(lines: list[str]) -> Iterator[tuple[Cell, float]]:
    """Yield each LTE or NR cell that has a level. A modem that is searching has none."""
    for line in lines:
        fields = [each.strip(' "') for each in line.removeprefix("+QENG:").split(",")]
        if fields[0] == "servingcell":
            fields = fields[2:] if fields[1:2] != ["SEARCH"] else []
        name, *places = _FIELDS.get("".join(fields[:1]), ("", 0))
        if name and len(fields) > max(places):
            arfcn, pci, rsrp = (fields[each] for each in places)
            # A value that is not known is "-" or -32768.
            if re.fullmatch(r"-\d{2,3}", rsrp):
                yield (name, arfcn, pci), float(rsrp)


def make_meters() -> dict[str, Modem]:
    return {"modem": Modem(PORT, PERIOD_S, CELL)}
