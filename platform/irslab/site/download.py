"""Moved."""

from time import sleep as sleep

from irslab.site.maps.download import fetch_map as fetch_map
