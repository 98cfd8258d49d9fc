"""Moved."""

from irslab.site.reader import read_map as read_map
