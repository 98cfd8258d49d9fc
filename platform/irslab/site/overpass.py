"""Moved."""

from irslab.site.maps.download import OverpassServer as OverpassServer
