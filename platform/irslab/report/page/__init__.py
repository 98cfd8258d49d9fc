"""report.html: a run's answer, warnings, figures and tables in one file that works offline.

A page is made from a run folder alone, so `redraw` gives the same page as the run did.
"""
