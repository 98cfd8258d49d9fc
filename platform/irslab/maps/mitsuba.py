"""Users' Mitsuba scene files: recognised and checked here, and loaded by Sionna RT itself."""

import re
from pathlib import Path

from irslab.errors import InputError
from irslab.maps.safe_xml import scan_xml

MAX_SCENE_BYTES = 64 * 2**20
MAX_INCLUDE_DEPTH = 15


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


def check_scene_xml(path: Path) -> list[Path]:
    """Check a Mitsuba scene without loading it, and return the other files that it depends on."""
    scene = _Dependencies(path)
    scene.visit(path, ())
    if not scene.shapes:
        raise InputError(f"The scene {path} has no shapes. Export it again with its meshes.")
    return sorted(scene.files)


class _Dependencies:
    """Follows file names as Mitsuba does: with $defaults, along the scene's search path."""

    def __init__(self, scene: Path) -> None:
        self.folders = [scene.parent]
        self.defaults: dict[str, str] = {}
        self.files: set[Path] = set()
        self.visited: set[Path] = set()
        self.shapes = 0

    def visit(self, path: Path, parents: tuple[Path, ...]) -> None:
        if path.resolve() in parents or len(parents) > MAX_INCLUDE_DEPTH:
            raise InputError(
                f"{path} includes itself, or lies more than {MAX_INCLUDE_DEPTH} includes deep. "
                "Remove that <include>."
            )
        if path.resolve() in self.visited:
            return
        self.visited.add(path.resolve())

        def on_element(name: str, attributes: dict[str, str], depth: int) -> None:
            if depth == 0 and not parents and name != "scene":
                raise InputError(f"{path} starts with <{name}>. Give a Mitsuba <scene> file.")
            if name == "shape":
                self.shapes += 1
            elif name == "default":
                self.defaults.setdefault(attributes["name"], attributes["value"])
            elif name == "path":
                self.folders.insert(0, path.parent / attributes["value"])
            elif name == "include":
                self.visit(self.find(attributes["filename"], path), (*parents, path.resolve()))
            elif name == "string" and attributes.get("name") == "filename":
                self.find(attributes["value"], path)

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

    def find(self, name: str, named_in: Path) -> Path:
        for key in sorted(self.defaults, key=len, reverse=True):
            name = name.replace(f"${key}", self.defaults[key])
        for folder in [*self.folders, named_in.parent]:
            file = (folder / name).resolve()
            if file.is_file() and file.stat().st_size:
                self.files.add(file)
                return file
        raise InputError(
            f"The scene {named_in} needs {name}, which is missing or empty. "
            "Copy the scene together with its meshes, or correct that file name."
        )
