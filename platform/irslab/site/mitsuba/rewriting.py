"""A user's scene written as Sionna RT takes it: upright, with a radio material on each shape."""

import re
from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

from irslab.errors import InputError, SettingError
from irslab.site.materials import FORMS, Material, as_materials, itu_name, material_key
from irslab.site.mitsuba.files import read_scene_xml
from irslab.site.options import MapOptions

# Ends the name of a material that only the ground has.
GROUND_SUFFIX = "-ground"
_GROUND_WORDS = {"ground", "terrain", "landscape", "dem"}
# A quarter turn about x, which takes y to z and z to −y.
_Y_TO_Z = "1 0 0 0  0 0 -1 0  0 1 0 0  0 0 0 1"


def scene_text(path: Path, options: MapOptions) -> str:
    """Return the XML of a scene's shapes and materials; cameras and lights are left out.

    The materials in `options` go before what the scene itself says.
    """
    scene, materials = read_scene_xml(path).root, as_materials(options.materials)
    declared = {each.get("id"): each for each in scene.iter("bsdf") if each.get("id")}
    shapes = [deepcopy(shape) for shape in _meshes(scene, path)]
    bsdfs = [_take_bsdf(shape, declared) for shape in shapes]
    names = [material_key(bsdf.get("id") or bsdf.get("name", "")) for bsdf in bsdfs]
    radio = [_radio_bsdf(b, name, materials) for b, name in zip(bsdfs, names, strict=True)]
    _check_names(path, names, [each is not None for each in radio], materials)

    result = Element("scene", version=scene.get("version", "2.1.0"))
    ids: dict[tuple[bytes, bool], str] = {}
    for number, (shape, name, bsdf) in enumerate(zip(shapes, names, radio, strict=True)):
        assert bsdf is not None
        ground = _is_ground(shape, name, bsdf)
        if (look := (tostring(bsdf), ground)) not in ids:
            ids[look] = f"material-{len(ids)}{GROUND_SUFFIX * ground}"
            bsdf.set("id", ids[look])
            result.append(bsdf)
        shape.attrib = {"type": shape.get("type", ""), "id": f"shape-{number}"}
        SubElement(shape, "ref", id=ids[look], name="bsdf")
        if options.up_axis == "y":
            moved = shape.find("transform")
            moved = SubElement(shape, "transform", name="to_world") if moved is None else moved
            SubElement(moved, "matrix", value=_Y_TO_Z)
    result.extend(shapes)
    return tostring(result, encoding="unicode")


def _meshes(parent: Element, path: Path) -> list[Element]:
    shapes = []
    for shape in parent.findall("shape"):
        if shape.get("type") in ("instance", "shapegroup"):
            raise InputError(
                f"The scene {path} has instanced shapes, which Sionna RT cannot trace. Make the "
                "instances real, and export it again."
            )
        shapes += _meshes(shape, path) if shape.get("type") == "merge" else [shape]
    return shapes


def _take_bsdf(shape: Element, declared: Mapping[str | None, Element]) -> Element:
    """Remove a shape's material and light, and return the material; an empty one if it has none."""
    found = Element("bsdf")
    for child in list(shape):
        if child.tag in ("bsdf", "ref", "emitter"):
            shape.remove(child)
        if child.tag == "bsdf":
            found = child
        elif child.tag == "ref":
            found = declared.get(child.get("id"), found)
    return found


def _radio_bsdf(bsdf: Element, name: str, materials: Mapping[str, Material]) -> Element | None:
    """Return a material as a radio material without an id, or None if it is not known."""
    if name in materials:
        return _bsdf_of(materials[name])
    stated = {child.get("name"): child.get("value", "") for child in bsdf}
    kind, named = bsdf.get("type", ""), stated.get("type", "")
    is_itu = kind == "itu-radio-material" and itu_name(named) == named
    # Sionna lets the prefix itu_ overrule the type.
    if (kind == "radio-material" or is_itu) and not name.startswith("itu_"):
        own = deepcopy(bsdf)
        own.attrib, own.tail = {"type": kind}, None
        return own
    if not (itu := itu_name(stated.get("type", name))):
        return None
    return _bsdf_of(Material(itu), stated.get("thickness"))


def _bsdf_of(material: Material, thickness: str | None = None) -> Element:
    bsdf = Element("bsdf", type="itu-radio-material" if material.itu else "radio-material")
    if material.itu:
        SubElement(bsdf, "string", name="type", value=material.itu)
    else:
        SubElement(bsdf, "float", name="relative_permittivity", value=str(material.permittivity))
        SubElement(bsdf, "float", name="conductivity", value=str(material.conductivity_s_m))
    SubElement(bsdf, "float", name="thickness", value=thickness or str(material.thickness_m))
    return bsdf


def _is_ground(shape: Element, material: str, bsdf: Element) -> bool:
    """Tell from its names and its material whether a shape is the ground."""
    files = [Path(each.get("value", "")).stem for each in shape.findall("string[@name='filename']")]
    kinds = [each.get("value", "") for each in bsdf.findall("string[@name='type']")]
    names = " ".join([shape.get("id", ""), material, *files, *kinds]).lower()
    words = set(re.findall("[a-z]+", names))
    return bool(words & _GROUND_WORDS) and "floor" not in words


def _check_names(
    path: Path, names: list[str], known: list[bool], materials: Mapping[str, Material]
) -> None:
    if unused := set(materials) - set(names):
        raise SettingError(
            f"scene.materials names {min(unused)}, which {path} does not use. It has "
            f"{', '.join(sorted(set(names))[:20])}."
        )
    if unknown := sorted({name for name, fine in zip(names, known, strict=True) if not fine}):
        example = ",".join(f"{name}:concrete" for name in unknown)
        raise InputError(
            f"The scene {path} has materials that are not radio materials: {', '.join(unknown)}. "
            f"Say what each is with scene.materials, as in 'scene.materials={{{example}}}'. {FORMS}"
        )
