"""Patterns in files: as a column for each element, or as a controller's strings."""
