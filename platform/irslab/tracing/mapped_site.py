"""A site together with the buildings of the map that it stands on."""

import hashlib
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Self

from irslab.errors import InputError, SettingError
from irslab.files import file_digest
from irslab.maps.mitsuba import check_scene_xml, is_scene_xml
from irslab.maps.sources import fetched_map_path
from irslab.scene.site import Site

if TYPE_CHECKING:
    import pandas as pd

    from irslab.maps.buildings import BuildingMap

BUILDING_COLUMNS = ["id", "height_m", "min_height_m", "height_source"]
NO_MAP_NOTE = (
    "No map at hand. To add the buildings, give scene.map=FILE or run +experiment=fetch_map first."
)


@dataclass(frozen=True)
class MappedSite(Site):
    """A Site that keeps its buildings, so that the tracer and the figures read the map once."""

    @classmethod
    def of(cls, site: Site) -> Self:
        """Return `site` itself if it is mapped already. The map is read when it is first needed."""
        if isinstance(site, cls):
            return site
        return cls(**{field.name: getattr(site, field.name) for field in fields(Site)})

    @property
    def buildings(self) -> "pd.DataFrame":
        """The rows of buildings.csv. It has none for a Mitsuba scene, or if there is no map."""
        import pandas as pd

        found = self.building_map()
        buildings = found.buildings if found else ()
        rows = [[getattr(building, name) for name in BUILDING_COLUMNS] for building in buildings]
        return pd.DataFrame(rows, columns=BUILDING_COLUMNS)

    @property
    def report(self) -> str:
        """Sentences on where the heights came from, and on what was left out."""
        if found := self.building_map():
            return found.summary()
        return "A Mitsuba scene, which is traced as it is." if find_map(self) else NO_MAP_NOTE

    def building_map(self) -> "BuildingMap | None":
        """Return the buildings within the radius; None for a Mitsuba scene, or without a map."""
        from irslab.maps.reader import read_map

        path = find_map(self)
        if path is None:
            return None
        # A map that was edited since it was read must be read again.
        digest = map_digest(path)
        if is_scene_xml(path):
            return None
        if self.origin is None:
            raise SettingError(f"Set scene.lat and scene.lon to place the IRS on the map {path}.")
        if digest not in self._maps_by_digest:
            self._maps_by_digest[digest] = read_map(path, self.origin, self.radius_m)
        return self._maps_by_digest[digest]

    @cached_property
    def _maps_by_digest(self) -> "dict[str, BuildingMap]":
        return {}


def find_map(site: Site) -> Path | None:
    """Return the site's own map, else the one fetched for it, else None."""
    if site.map is None:
        if site.origin is None:
            raise SettingError("This scene has no place on Earth. Set scene.lat and scene.lon.")
        fetched = fetched_map_path(site.origin, site.radius_m)
        return fetched if fetched.is_file() else None
    if not site.map.is_file():
        raise InputError(
            f"The map {site.map} is not a file. Correct scene.map, or leave it out and download "
            "the buildings with +experiment=fetch_map."
        )
    return site.map


def map_digest(path: Path) -> str:
    """Return the hash of a map. A Mitsuba scene is checked, and its meshes are hashed too."""
    if not is_scene_xml(path):
        return file_digest(path)
    digests = [file_digest(file) for file in (path, *check_scene_xml(path))]
    return hashlib.sha256("".join(digests).encode()).hexdigest()
