# @package _global_
# Make a finished run's figures and report (run=FOLDER) again from its tables.
experiment: redraw
