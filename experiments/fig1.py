"""Figure 1: a BS reaches a shadowed region through an IRS, and a receiver measures the power."""

from irslab.cli.runs.job import Job
from irslab.results import Outcome


def run(job: Job) -> Outcome:
    """The schematic needs no computation."""
    return Outcome(
        "A base station (BS) reaches a shadowed region by way of an intelligent reflecting surface "
        "(IRS), whose phases are chosen from the power that a receiver measures.",
        figures=["fig1"],
    )
