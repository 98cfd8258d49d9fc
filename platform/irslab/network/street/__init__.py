"""Levels in the street: traced paths, corrected for what a map and its rays leave out."""
