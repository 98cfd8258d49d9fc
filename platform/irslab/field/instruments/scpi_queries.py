"""Whether a SCPI query answers with a measurement that it made itself.

It does if its line starts a measurement, waits for the end of that, and only then asks. READ? and
MEASure? do all three. Any other query may return what was measured under the pattern before.
"""

import re
from collections.abc import Iterator, Sequence

# These match commands as `_commands` spells them. The first letters of a node stand for its short
# form, its long form and any numeric suffix.
_MEASURES = re.compile(r":(READ|MEAS)\S*\?")
_INITIATES = re.compile(r":INIT\w*(:(?!CONT)\w+)*( |$)")
_TRIGGERS = re.compile(
    r"(\*TRG|:TRIG\w*(:SEQ\w*)?(:IMM\w*|:SING\w*)?|(:SENS\w*)?:SWE\w*:MODE (SING|GRO)\w*)$"
)
_WAITS = re.compile(r"\*WAI|\*OPC\?|:FETC\S*\?")
_SETS_CONTINUOUS = re.compile(r":INIT\w*:CONT[\w:]*( |$)")


def measures_afresh(query: str, setup: Sequence[str] = ()) -> bool:
    """Return whether the last answer to a line is of a measurement that the line began.

    Args:
        query: The line.
        setup: The lines before it. INITiate starts nothing if they leave continuous sweeps on.
    """
    is_continuous = False
    for line in (*setup, query):
        is_started = is_measured = is_fresh = False
        for command in _commands(line):
            if _SETS_CONTINUOUS.match(command):
                is_continuous = not command.endswith((" OFF", " 0"))
            elif _TRIGGERS.match(command) or (_INITIATES.match(command) and not is_continuous):
                is_started = True
            elif _MEASURES.match(command) or (is_started and _WAITS.match(command)):
                is_measured = True
            elif command.startswith(":ABOR"):
                is_started = False
            if "?" in command:
                is_fresh = is_measured and not command.startswith("*")
    return is_fresh


def _commands(line: str) -> Iterator[str]:
    """Yield a line's commands in capitals, each with its whole path.

    A header that begins with neither : nor * goes on from the branch of the one before it.
    """
    branch = ""
    for words in filter(None, map(str.split, line.upper().split(";"))):
        if not words[0].startswith((":", "*")):
            words[0] = f"{branch}:{words[0]}"
        if words[0].startswith(":"):
            branch = words[0].rpartition(":")[0]
        yield " ".join(words)
