"""Reading and writing the file of what was learned of a surface."""

from pathlib import Path

from irslab.arguments import FileName, checked
from irslab.estimation.learned import Learned
from irslab.files import write_text
from irslab.text import read_text

_MAX_BYTES = 2**22


@checked
def read_learned(path: FileName) -> Learned:
    """Read the learned.json of an earlier run, for `Adaptive` or `Auto` to start from.

    Args:
        path: The file, of at most 4 MiB.
    """
    return Learned.from_json(read_text(Path(path), max_bytes=_MAX_BYTES), str(path))


@checked
def write_learned(path: FileName, learned: Learned) -> None:
    """Write a result's `learned` as the file that `read_learned` and the setting `learned` take."""
    write_text(Path(path), learned.to_json())
