"""A module for each experiment.

Its `run` turns the settings into objects, calls the public API and writes the result. Its
`FIGURES` draw from those files, so that `redraw` needs nothing else.
"""
