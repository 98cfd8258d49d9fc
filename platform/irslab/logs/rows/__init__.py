"""Each row's location, pattern and level, and the rows that are damaged."""
