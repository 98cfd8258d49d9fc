"""Training patterns for a real surface, as many as the first of `budgets`."""

import math

import irslab
from irslab.cli.runs.job import Job
from irslab.errors import SettingError
from irslab.logs.limits import MAX_STATES
from irslab.radio.hardware.surface import Surface, describe_size
from irslab.results import Outcome
from irslab.seeds import generator


def run(job: Job) -> Outcome:
    """Write patterns.csv, and the string forms named in `strings`."""
    settings = job.settings
    surface, count = settings.irs.nominal(), settings.budgets[0]
    every = settings.plan.reference_every
    repeats = max(1, math.ceil((count - 1) / every)) if every else 0
    if (count + repeats) * surface.elements > MAX_STATES:
        raise SettingError(
            f"{count + repeats:,} patterns of {surface.elements:,} elements are over the limit of "
            f"{MAX_STATES:,} states. Lower budgets."
        )
    patterns = irslab.random_patterns(surface, count, generator(settings.seed, "patterns", 0))
    files = job.write_patterns("patterns", irslab.repeat_reference(patterns, every))
    notes = []
    if repeats:
        between = f"after every {every} of the others and " if repeats > 1 else ""
        notes.append(
            f"The first comes again, under a new id, {between}at the end, to show drift. Measure "
            "all rows from top to bottom, and keep that order in the log."
        )
    notes.append(
        "Log the power as location,pattern_id,rsrp_dbm, then run +experiment=design with the same "
        "irs.* settings."
    )
    answer = f"Wrote {count + repeats} patterns for {_describe(surface)}: {files}."
    return Outcome(answer, notes=notes)


def _describe(surface: Surface) -> str:
    alphabet = surface.alphabet
    words = [f"{describe_size(surface)} elements"]
    if alphabet.is_ideal:
        words.append(f"of {alphabet.binary_digits}-bit phase")
    else:
        words.append(f"with {alphabet.count} states")
    if not surface.wiring.is_free:
        words.append(f"in blocks of {surface.group_rows}×{surface.group_cols}")
    return " ".join(words)
