"""A module for each experiment.

Its `run` turns the settings into objects, calls the public API and writes the result. Its
`FIGURES` draw from those files and its `PAGE` describes them for report.html, so that `redraw`
needs nothing else.
"""
