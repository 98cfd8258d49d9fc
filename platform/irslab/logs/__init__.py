"""Users' power logs and pattern files, turned into a Survey."""
