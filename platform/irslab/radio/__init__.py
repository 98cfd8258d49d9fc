"""The surface, the antennas, the channel that they make of paths, and readings of its power."""
