"""The largest survey that is read from files."""

from pathlib import Path

from irslab.radio.hardware.surface import Surface
from irslab.text import check_limit

MAX_PATTERNS = 1_000_000
MAX_STATES = 2**26
MAX_LOCATIONS = 10_000
MAX_READINGS = 20_000_000
MAX_FILES = 1_000
MAX_JSON_BYTES = 2**26
MAX_JSON_LISTS = 4_000_000
MAX_NESTING = 32
MAX_MATLAB_BYTES = 2**28
MAX_MATLAB_VARIABLES = 1_000


def check_patterns(path: Path, patterns: int, surface: Surface) -> None:
    """Refuse too many patterns, before any is decoded."""
    check_limit(path, patterns, MAX_PATTERNS, "patterns")
    check_limit(path, patterns * surface.elements, MAX_STATES, "patterns × elements")


def check_locations(path: Path, locations: int, patterns: int) -> None:
    """Refuse too many locations, before the matrix of readings is made."""
    remedy = "Check columns.location, or split the log."
    check_limit(path, locations, MAX_LOCATIONS, "locations", remedy)
    check_limit(path, locations * patterns, MAX_READINGS, "locations × patterns", remedy)
