"""Boards that take a pattern and meters that give a reading. See docs/instruments.md."""
