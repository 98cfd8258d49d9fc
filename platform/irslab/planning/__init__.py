"""Where to mount a surface: candidate mounts, coverage holes, and the search."""
