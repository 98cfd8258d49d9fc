"""Training patterns for a real surface, as many as the first of `budgets`."""

import math
from dataclasses import replace

import irslab
from irslab.cli.runs.job import Job
from irslab.errors import SettingError
from irslab.field.log_design import check_runs_on_logs
from irslab.logs.limits import MAX_STATES
from irslab.radio.hardware.surface import Surface, describe_size
from irslab.results import Outcome
from irslab.seeds import generator
from irslab.study.deployment import Deployment


def run(job: Job) -> Outcome:
    """Write patterns.csv, and the string forms named in `strings`; perhaps rehearse the walk."""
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
    patterns = irslab.repeat_reference(patterns, every)
    files = job.write_patterns("patterns", patterns)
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
    if not settings.plan.simulate:
        return Outcome(answer, notes=notes)
    check_runs_on_logs(settings.method, job.methods[settings.method])
    walk = irslab.simulated_walk(
        deploy_as_mounted(job),
        patterns,
        job.methods,
        designer=settings.design,
        auto=settings.auto,
        seed=settings.seed,
        runner=job.runner,
    )
    path = job.folder.path
    step = f"To design from it: +experiment=design log={path}/simulated_log.csv"
    return walk.outcome + Outcome(
        answer, notes=notes, next_steps=[f"{step} patterns={path}/patterns.csv"]
    )


def deploy_as_mounted(job: Job) -> Deployment:
    """Deploy on the first of `grids`, with the street's levels and the direct link."""
    settings = job.in_the_street().settings
    # Imported paths may lack that link. A rehearsal counts it if they have it.
    channel = replace(settings.channel, direct_path=not settings.scene.paths)
    return replace(job, settings=replace(settings, channel=channel)).deploy(settings.grids[:1])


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
