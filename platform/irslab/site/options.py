"""The `scene.*` settings that say how a map is read. A `Site` and the settings share them."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from irslab.arguments import Checked, check, list_of, one_of
from irslab.site.materials import as_materials

BUILDING_OPTIONS = ("height_field", "height_unit", "layer", "guessed_heights")
MESH_OPTIONS = ("up_axis", "ground_z_m", "materials")
_Files = Annotated[list[Path], list_of(Path)]


@dataclass(frozen=True, kw_only=True)
class MapOptions(Checked, prefix="scene."):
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
    terrain_unit: Annotated[str, one_of("m", "ft")] | None = None
    height_field: str | None = None
    height_unit: Annotated[str, one_of("m", "ft", "levels")] | None = None
    layer: str | None = None
    guessed_heights: Annotated[str, one_of("neighbours", "table")] = "neighbours"
    up_axis: Annotated[str, one_of("y", "z")] | None = None
    ground_z_m: float | None = None
    materials: Any = field(default=None, hash=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.terrain_files()
        as_materials(self.materials)

    def terrain_files(self) -> list[Path]:
        """Return the files and folders that `terrain` names."""
        return check("scene.terrain", self.terrain, _Files | None) or []

    def map_options(self) -> dict[str, Any]:
        """Return these settings by name."""
        return {name: getattr(self, name) for name in MapOptions.__dataclass_fields__}

    def given(self, names: tuple[str, ...]) -> dict[str, Any]:
        """Return those of some options that are set."""
        return {name: value for name in names if (value := getattr(self, name)) is not None}
