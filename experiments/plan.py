"""Training patterns for a real surface, as many as the first of `budgets`."""

import irslab
from irslab.errors import SettingError
from irslab.logs.limits import MAX_STATES
from irslab.runs.job import Job
from irslab.seeds import generator


def run(job: Job) -> str:
    """Write patterns.csv, and the string forms named in `strings`."""
    settings = job.settings
    surface, count = settings.irs.nominal(), settings.budgets[0]
    if count * surface.elements > MAX_STATES:
        raise SettingError(
            f"{count:,} patterns of {surface.elements:,} elements are over the limit of "
            f"{MAX_STATES:,} states. Lower budgets."
        )
    patterns = irslab.random_patterns(surface, count, generator(settings.seed, "patterns", 0))
    files = job.write_patterns("patterns", patterns)
    return (
        f"Wrote {count} patterns for {surface.rows}×{surface.cols} elements of "
        f"{surface.alphabet.binary_digits}-bit phase: {files}.\nLog the power as "
        "location,pattern_id,rsrp_dbm, then run +experiment=design with the same irs.* settings."
    )
