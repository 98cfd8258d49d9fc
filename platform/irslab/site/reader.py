"""Moved."""

from irslab.site.maps.reader import read_map as read_map
