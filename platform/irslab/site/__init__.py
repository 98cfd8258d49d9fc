"""Where things stand: buildings, terrain and poses, with a reader for each format."""
