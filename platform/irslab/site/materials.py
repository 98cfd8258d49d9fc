"""Radio materials: the ITU's, and those that `scene.materials` gives to a scene's own names."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from annotated_types import Interval

from irslab.arguments import NonNegative, Positive, brief, check
from irslab.errors import SettingError

ITU_MATERIALS = (
    *("concrete", "brick", "plasterboard", "wood", "glass", "ceiling_board", "chipboard"),
    *("plywood", "marble", "floorboard", "metal"),
    *("very_dry_ground", "medium_dry_ground", "wet_ground"),
)
FORMS = (
    f"Each is one of {', '.join(ITU_MATERIALS)}, or of the form "
    "{permittivity: 5.2, conductivity_s_m: 0.1} or {itu: brick, thickness_m: 0.3}."
)


@dataclass(frozen=True)
class Material:
    """A slab of an ITU-R P.2040 material, or of given constants. The thickness is Sionna's."""

    itu: str | None = None
    permittivity: float | None = None
    conductivity_s_m: float | None = None
    thickness_m: float = 0.1


def material_key(name: str) -> str:
    """Return a material's name without an exporter's prefix, a copy's number or punctuation."""
    name = re.sub(r"^mat-|(\.\d{3,})+$", "", name.strip().lower())
    return re.sub(r"\W+", "_", name).strip("_") or "unnamed"


def itu_name(name: str) -> str | None:
    """Return the ITU material that a name such as mat-itu_brick.001 stands for, if any."""
    kind = re.sub(r"^itu_|_\d{3}$", "", material_key(name))
    return kind if kind in ITU_MATERIALS else None


def as_materials(given: Any) -> dict[str, Material]:
    """Return `scene.materials` under the keys of `material_key`."""
    if given is not None and not isinstance(given, Mapping):
        raise SettingError(
            f"scene.materials is {brief(given)}; give a mapping, such as {{wall: brick}}."
        )
    materials: dict[str, Material] = {}
    for name, value in (given or {}).items():
        material = _as_material(f"scene.materials.{name}", value)
        if materials.setdefault(material_key(str(name)), material) != material:
            raise SettingError(
                f"scene.materials gives two materials to {material_key(str(name))}. Copies such "
                "as wall.001 share their original's; rename one in the scene to tell them apart."
            )
    return materials


def _as_material(setting: str, value: Any) -> Material:
    given = dict(value) if isinstance(value, Mapping) else {"itu": value}
    thickness_m = given.pop("thickness_m", Material.thickness_m)
    thickness_m = check(f"{setting}.thickness_m", thickness_m, Positive)
    if set(given) == {"itu"} and (kind := itu_name(str(given["itu"]))):
        return Material(kind, thickness_m=thickness_m)
    if set(given) != {"permittivity", "conductivity_s_m"}:
        raise SettingError(f"{setting} is {brief(value)}, which is no material. {FORMS}")
    permittivity = check(
        f"{setting}.permittivity", given["permittivity"], Annotated[float, Interval(ge=1)]
    )
    conductivity_s_m = check(f"{setting}.conductivity_s_m", given["conductivity_s_m"], NonNegative)
    return Material(None, permittivity, conductivity_s_m, thickness_m)
