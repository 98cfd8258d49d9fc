"""A Mitsuba scene's XML, recognised, checked and joined with the files that it includes."""

import re
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

from irslab.errors import InputError
from irslab.site.safe_xml import scan_xml

MAX_SCENE_BYTES = 64 * 2**20
MAX_INCLUDE_DEPTH = 15
_MAX_VALUE_CHARACTERS = 10_000


def is_scene_xml(path: Path) -> bool:
    """Tell from its first bytes whether a file is a Mitsuba scene."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            head = file.read(2**16).replace(b"\0", b"")
    except (OSError, ValueError):
        return False
    prolog_free = re.sub(rb"<!--.*?(?:-->|\Z)", b"", head, flags=re.DOTALL)
    root = re.search(rb"<([A-Za-z_][\w.:-]*)", prolog_free)
    starts_as_xml = head.lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"<")
    return starts_as_xml and root is not None and root[1] == b"scene"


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
        ancestors = [into]

        def on_element(name: str, attributes: dict[str, str], depth: int) -> None:
            if depth == 0 and not parents and name != "scene":
                raise InputError(f"{path} starts with <{name}>. Give a Mitsuba <scene> file.")
            del ancestors[depth + 1 :]
            values = {key: self.substituted(value) for key, value in attributes.items()}
            element = parent = ancestors[-1]
            if name == "scene":
                self.root.attrib = values | self.root.attrib
            elif name == "default":
                self.defaults.setdefault(values["name"], values["value"])
            elif name == "path":
                self.folders.insert(0, path.parent / values["value"])
            elif name == "include":
                self.visit(self.find(values["filename"], path), (*parents, path.resolve()), parent)
            else:
                # Textures and lights play no part in radio, so their files may be missing.
                if parent.tag == "shape" and values.get("name") == "filename":
                    values["value"] = str(self.find(values["value"], path))
                element = SubElement(parent, name, values)
            ancestors.append(element)

        try:
            if path.stat().st_size > MAX_SCENE_BYTES:
                raise InputError(
                    f"{path} is over the limit of {MAX_SCENE_BYTES >> 20} MiB for a scene's XML. "
                    "Merge its shapes into fewer meshes."
                )
            with path.open(encoding="utf-8-sig") as file:
                scan_xml(file, path, on_element)
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}. Check scene.map.") from error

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
