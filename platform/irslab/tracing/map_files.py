"""Moved."""

from irslab.site.sources import find_map as find_map
from irslab.site.sources import map_digest as map_digest
