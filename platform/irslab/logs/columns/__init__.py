"""Which column of a log holds the location, the pattern and the reading."""
