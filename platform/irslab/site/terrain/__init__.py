"""Elevation files, and the ground that they describe."""
