"""Users' YAML files, read as they were meant or refused by file, line and key."""
