"""Figure 1: a BS reaches a shadowed region through an IRS, and a receiver measures the power."""

from irslab.cli.runs.job import Job
from irslab.report.page.paper import schematic_content
from irslab.report.schematic import draw_schematic


def run(job: Job) -> str:
    """The schematic needs no computation."""
    return ""


FIGURES = {"fig1": lambda folder: draw_schematic()}
PAGE = schematic_content
