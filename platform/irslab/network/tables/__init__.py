"""Users' tables of sectors, points and drive tests, from files or DataFrames."""
