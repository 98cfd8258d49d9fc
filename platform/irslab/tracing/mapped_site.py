"""Moved."""

from irslab.site.ground import above as above
from irslab.site.ground import placed as placed
from irslab.site.mapped import BUILDING_COLUMNS as BUILDING_COLUMNS
from irslab.site.mapped import GROUND_MARGIN as GROUND_MARGIN
from irslab.site.mapped import NO_MAP_NOTE as NO_MAP_NOTE
from irslab.site.mapped import MappedSite as MappedSite
