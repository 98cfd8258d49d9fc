"""From a power log to phases and a verdict on them, through the Python API alone."""

from pathlib import Path

import irslab

# This log is simulated, by field/simulate.py. Put your own files and surface here.
folder = Path(__file__).parent / "field"
surface = irslab.Surface(rows=8, cols=8, bits=2)
log = irslab.read_log(folder / "simulated_log.csv", folder / "patterns.csv", surface)

result = irslab.design_from_log(log)
print(result)
if result.verdict != "do not trust":
    irslab.write_patterns("phases.csv", result.states, surface)
    irslab.plot(result).savefig("phases.png")
