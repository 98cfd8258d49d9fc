"""Moved."""

from irslab.site.download import fetch_map as fetch_map
from irslab.site.overpass import OverpassServer as OverpassServer
