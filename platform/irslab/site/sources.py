"""Where the maps are that a user does not give by their path: shipped ones and fetched ones."""

import hashlib
from importlib import metadata, resources
from pathlib import Path

from irslab.errors import InputError, SettingError
from irslab.files import cache_folder, file_digest
from irslab.site.frame import LocalFrame
from irslab.site.mitsuba.files import is_scene_xml, read_scene_xml
from irslab.site.site import Site

SIDECARS = (".shx", ".dbf", ".prj", ".cpg")


def map_path(name: str) -> Path:
    """Return the file that `scene.map` names: a path, "sionna:NAME" or "irslab:FOLDER/FILE"."""
    if name.startswith("sionna:"):
        return _sionna_scene(name.removeprefix("sionna:"))
    if name.startswith("irslab:"):
        return Path(str(resources.files("irslab.scenes"))) / name.removeprefix("irslab:")
    return Path(name).expanduser()


def map_name(path: Path) -> str | Path:
    """Return what `scene.map` calls a shipped map, and for any other its path."""
    if path.is_relative_to(shipped := map_path("irslab:")):
        return f"irslab:{path.relative_to(shipped).as_posix()}"
    return f"sionna:{path.stem}" if path.parent.parent == _sionna_scenes() else path


def fetched_map_path(origin: LocalFrame, radius_m: float) -> Path:
    """Return where the downloaded buildings of a site are stored, unless the user names a file."""
    return cache_folder() / "maps" / f"{origin.lat:.7f}_{origin.lon:.7f}_{radius_m:g}m.geojson"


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
    """Return the hash of a map, with a Mitsuba scene's meshes or a shapefile's other files."""
    others = read_scene_xml(path).files if is_scene_xml(path) else list(sidecars(path).values())
    if not others and not is_scene_xml(path):
        return file_digest(path)
    digests = [file_digest(file) for file in (path, *others)]
    return hashlib.sha256("".join(digests).encode()).hexdigest()


def sidecars(path: Path) -> dict[str, Path]:
    """Return, by their suffixes, the files that belong to a shapefile; none for another format."""
    if path.suffix.lower() != ".shp":
        return {}
    beside = (file for file in sorted(path.parent.iterdir()) if file.stem == path.stem)
    return {file.suffix.lower(): file for file in beside if file.suffix.lower() in SIDECARS}


def _sionna_scene(name: str) -> Path:
    """Return the file of a scene that ships with Sionna RT, without importing Sionna."""
    scenes = _sionna_scenes()
    known = sorted(path.stem for path in scenes.glob("*/*.xml"))
    if name not in known:
        raise SettingError(f"Sionna has no scene '{name}'. It has {', '.join(known)}.")
    return scenes / name / f"{name}.xml"


def _sionna_scenes() -> Path:
    return Path(str(metadata.distribution("sionna-rt").locate_file("sionna/rt/scenes")))
