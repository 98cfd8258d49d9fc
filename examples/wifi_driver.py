"""A Wi-Fi card on Linux as the meter: live.driver=examples/wifi_driver.py."""

import re
import subprocess

import irslab


class WifiCard:
    def __init__(self, interface: str) -> None:
        self.interface = interface

    def read(self) -> float:
        """Return the level of the last frames in dBm, or NaN while there is no link."""
        try:
            text = subprocess.check_output(
                ["iw", "dev", self.interface, "link"], text=True, timeout=5
            )
        except subprocess.SubprocessError as error:
            raise irslab.InstrumentError(f"iw failed: {error}") from error
        found = re.search(r"signal: (-?\d+) dBm", text)
        return float(found[1]) if found else float("nan")


def make_meters() -> dict[str, WifiCard]:
    return {"desk": WifiCard("wlan0")}
