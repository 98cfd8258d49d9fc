"""The `scene.*` settings that say how a map is read. A `Site` and the settings share them."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from irslab.arguments import as_list, as_path, check_choice, check_fields
from irslab.site.materials import as_materials

_CHOICES = {
    "terrain_unit": (None, "m", "ft"),
    "height_unit": (None, "m", "ft", "levels"),
    "guessed_heights": ("neighbours", "table"),
    "up_axis": (None, "y", "z"),
}
BUILDING_OPTIONS = ("height_field", "height_unit", "layer", "guessed_heights")
MESH_OPTIONS = ("up_axis", "ground_z_m", "materials")


@dataclass(frozen=True, kw_only=True)
class MapOptions:
    """How the map becomes a scene.

    Attributes:
        terrain: An SRTM .hgt tile or a GeoTIFF, a list of them, or their folder; None is flat.
        terrain_unit: "m" or "ft"; by default what the file states, else metres.
        height_field: The map's property or column that holds the buildings' heights.
        height_unit: "m", "ft" or "levels"; by default what that column's name says, else metres.
        layer: The layer of a GeoPackage, or the shapefile in a zip, that holds the buildings.
        guessed_heights: How missing heights are guessed: "neighbours" follows the tagged buildings
            nearby, and "table" only the building's type. It is "table" only for `scene=clementi`,
            and only while that is not moved.
        up_axis: "y" turns a Mitsuba scene upright, and "z" takes it as it is.
        ground_z_m: The level in a Mitsuba scene from which heights count; by default the ground
            under each device.
        materials: For names in a Mitsuba scene, an ITU-R P.2040 material, or a dict of
            permittivity and conductivity_s_m, or of itu; either may have a thickness_m.
    """

    terrain: Any = field(default=None, hash=False)
    terrain_unit: str | None = None
    height_field: str | None = None
    height_unit: str | None = None
    layer: str | None = None
    guessed_heights: str = "neighbours"
    up_axis: str | None = None
    ground_z_m: float | None = None
    materials: Any = field(default=None, hash=False)

    def __post_init__(self) -> None:
        check_fields(self, "scene.")
        for name, allowed in _CHOICES.items():
            check_choice(f"scene.{name}", getattr(self, name), allowed)
        self.terrain_files()
        as_materials(self.materials)

    def terrain_files(self) -> list[Path]:
        """Return the files and folders that `terrain` names."""
        names = [] if self.terrain is None else as_list("scene.terrain", self.terrain)
        return [as_path("scene.terrain", name) for name in names]

    def map_options(self) -> dict[str, Any]:
        """Return these settings by name."""
        return {name: getattr(self, name) for name in MapOptions.__dataclass_fields__}

    def given(self, names: tuple[str, ...]) -> dict[str, Any]:
        """Return those of some options that are set."""
        return {name: value for name in names if (value := getattr(self, name)) is not None}
