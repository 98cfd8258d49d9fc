"""A site together with the buildings and the ground that it stands on."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, TypeVar

from irslab.errors import SettingError
from irslab.site.buildings import BuildingMap
from irslab.site.mitsuba.files import is_scene_xml
from irslab.site.mitsuba.rewriting import scene_text
from irslab.site.options import MESH_OPTIONS
from irslab.site.site import Site
from irslab.site.sources import find_map, map_digest
from irslab.site.terrain.surface import Terrain, describe_terrain

if TYPE_CHECKING:
    import pandas as pd

BUILDING_COLUMNS = ["id", "height_m", "min_height_m", "height_source"]
NO_MAP_NOTE = (
    "No map at hand. To add the buildings, give scene.map=FILE or run +experiment=fetch_map first."
)
# The ground reaches well past the buildings, so that no reflection falls off its edge.
GROUND_MARGIN = 1.5

_Kept = TypeVar("_Kept")


@dataclass(frozen=True)
class MappedSite(Site):
    """A Site that keeps what it has read, so that the tracer and the figures read it once."""

    # The guessed heights are multiplied by this, to test whether they matter.
    guess_factor: float = field(default=1.0, kw_only=True, repr=False)

    @classmethod
    def of(cls, site: Site) -> Self:
        """Return `site` itself if it is mapped already. The map is read when it is first needed."""
        if isinstance(site, cls):
            return site
        return cls(**{each.name: getattr(site, each.name) for each in fields(Site)})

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
        """Sentences on where the heights came from, on what was left out, and on the terrain."""
        if found := self.building_map():
            return f"{found.summary()} {self.terrain_note()}".strip()
        return "A Mitsuba scene, which lists no buildings." if find_map(self) else NO_MAP_NOTE

    def moved(self, **changes: Any) -> Self:
        """Return a changed site on the same map, which shares what this one has read."""
        other = replace(self, **changes)
        vars(other)["_kept"] = self._kept
        return other

    def building_map(self) -> BuildingMap | None:
        """Return the buildings within the radius; None for a Mitsuba scene, or without a map."""
        from irslab.site.maps.reader import read_map

        path = find_map(self)
        if path is None:
            return None
        if self.is_mesh():
            # This refuses a faulty scene without starting Sionna.
            scene_text(path, self)
            return None
        # A map that was edited since it was read must be read again.
        digest = map_digest(path)
        if (origin := self.origin) is None:
            raise SettingError(f"Set scene.lat and scene.lon to place the IRS on the map {path}.")
        found = flat = self.keep(digest, lambda: read_map(path, origin, self.radius_m, self))
        if terrain := self.terrain_model():
            found = self.keep((digest, terrain.digest), lambda: flat.standing_on(terrain))
        return found.with_guesses_scaled(self.guess_factor)

    def terrain_model(self) -> Terrain | None:
        """Return the ground that `terrain` describes; None without any."""
        if self.is_mesh() or not (files := self.terrain_files()):
            return None
        from irslab.site.terrain.reader import read_terrain

        if (origin := self.origin) is None:
            raise SettingError("Set scene.lat and scene.lon to place the IRS on scene.terrain.")
        changed = tuple(file.exists() and file.stat().st_mtime_ns for file in files)
        return self.keep(changed, lambda: read_terrain(self, origin, GROUND_MARGIN * self.radius_m))

    def terrain_note(self) -> str:
        """Return sentences on the terrain, if there is any."""
        terrain = self.terrain_model()
        return (
            describe_terrain(terrain, self.origin, self.radius_m) if terrain and self.origin else ""
        )

    def is_mesh(self) -> bool:
        """Tell whether the map is a Mitsuba scene, and refuse the options of the other kind."""
        is_mesh = self.map is not None and is_scene_xml(self.map)
        foreign = ("terrain", "terrain_unit", "height_field", "height_unit", "layer")
        if given := self.given(foreign if is_mesh else MESH_OPTIONS):
            kinds = "a map of buildings", "a Mitsuba scene"
            raise SettingError(
                f"scene.{next(iter(given))} is for {kinds[not is_mesh]}, but this site's is "
                f"{kinds[is_mesh]}. Set it to null."
            )
        return is_mesh

    def keep(self, key: object, read: Callable[[], _Kept]) -> _Kept:
        """Return what `read` gives, which is called only once for each key."""
        if key not in self._kept:
            self._kept[key] = read()
        return self._kept[key]

    @cached_property
    def _kept(self) -> dict[object, Any]:
        return {}
