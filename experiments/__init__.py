"""A module for each experiment.

Its `run(job)` turns the settings into objects, calls the public API and returns an `Outcome`. The
command saves that in the run folder, prints it, and makes the figures and report.html from it.
"""
