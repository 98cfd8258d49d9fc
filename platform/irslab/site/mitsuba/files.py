"""A Mitsuba scene's XML, recognised, checked and joined with the files that it includes."""

import re
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

from irslab.errors import InputError
from irslab.site.opening import read_xml, reading, text_start
from irslab.text import check_limit, first_bytes

MAX_SCENE_BYTES = 64 * 2**20
MAX_INCLUDE_DEPTH = 15
_MAX_VALUE_CHARACTERS = 10_000


def is_scene_xml(path: Path) -> bool:
    """Tell from its first bytes whether a file is a Mitsuba scene."""
    try:
        # Most maps are told apart here, without the cost of decoding them.
        if b"<scene" not in first_bytes(path, 2**16).replace(b"\0", b""):
            return False
    except (InputError, ValueError):
        return False
    head = text_start(path)
    root = re.search(r"<([A-Za-z_][\w.:-]*)", re.sub(r"(?s)<!--.*?(?:-->|\Z)", "", head))
    return head.startswith("<") and root is not None and root[1] == "scene"


class SceneXml(NamedTuple):
    """A scene without includes, $defaults or relative file names, and the files that it needs."""

    root: Element
    files: list[Path]


def read_scene_xml(path: Path) -> SceneXml:
    """Read and check a Mitsuba scene without loading its meshes."""
    scene = _Joiner(path)
    scene.visit(path, (), scene.root)
    if scene.root.find("shape") is None:
        raise InputError(f"The scene {path} has no shapes. Export it again with its meshes.")
    return SceneXml(scene.root, sorted(scene.files))


class _Joiner:
    """Follows file names as Mitsuba does: with $defaults, along the scene's search path."""

    def __init__(self, scene: Path) -> None:
        self.root = Element("scene")
        self.folders = [scene.parent]
        self.defaults: dict[str, str] = {}
        self.files: set[Path] = set()
        self.visited: set[Path] = set()

    def visit(self, path: Path, parents: tuple[Path, ...], into: Element) -> None:
        if path.resolve() in parents or len(parents) > MAX_INCLUDE_DEPTH:
            raise InputError(
                f"{path} includes itself, or lies more than {MAX_INCLUDE_DEPTH} includes deep. "
                "Remove that <include>."
            )
        if path.resolve() in self.visited:
            return
        self.visited.add(path.resolve())
        with reading(path):
            remedy = "Merge its shapes into fewer meshes."
            check_limit(path, path.stat().st_size, MAX_SCENE_BYTES, "bytes", remedy)
            root = read_xml(path)
            if not parents and root.tag != "scene":
                raise InputError(f"{path} starts with <{root.tag}>. Give a Mitsuba <scene> file.")
            self.copy(root, into, path, parents)

    def copy(self, element: Element, into: Element, path: Path, parents: tuple[Path, ...]) -> None:
        values = {key: self.substituted(value) for key, value in element.attrib.items()}
        if element.tag == "scene":
            self.root.attrib = values | self.root.attrib
        elif element.tag == "default":
            self.defaults.setdefault(values["name"], values["value"])
        elif element.tag == "path":
            self.folders.insert(0, path.parent / values["value"])
        elif element.tag == "include":
            self.visit(self.find(values["filename"], path), (*parents, path.resolve()), into)
        else:
            # Textures and lights play no part in radio, so their files may be missing.
            if into.tag == "shape" and values.get("name") == "filename":
                values["value"] = str(self.find(values["value"], path))
            into = SubElement(into, element.tag, values)
        for child in element:
            self.copy(child, into, path, parents)

    def substituted(self, text: str) -> str:
        for key in sorted(self.defaults, key=len, reverse=True) if "$" in text else ():
            text = text.replace(f"${key}", self.defaults[key])
            if len(text) > _MAX_VALUE_CHARACTERS:
                raise ValueError("its $defaults expand without end")
        return text

    def find(self, name: str, named_in: Path) -> Path:
        for folder in [*self.folders, named_in.parent]:
            file = (folder / name.replace("\\", "/")).resolve()
            if file.is_file() and file.stat().st_size:
                self.files.add(file)
                return file
        raise InputError(
            f"The scene {named_in} needs {name}, which is missing or empty. "
            "Copy the scene together with its meshes, or correct that file name."
        )
