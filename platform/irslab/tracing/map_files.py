"""Finding a site's map, and hashing it with the files that belong to it."""

import hashlib
from pathlib import Path

from irslab.errors import InputError, SettingError
from irslab.files import file_digest
from irslab.site.gis.staging import sidecars
from irslab.site.mitsuba.files import is_scene_xml, read_scene_xml
from irslab.site.site import Site
from irslab.site.sources import fetched_map_path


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
    if is_scene_xml(path):
        others = read_scene_xml(path).files
    elif not (others := list(sidecars(path).values())):
        return file_digest(path)
    digests = [file_digest(file) for file in (path, *others)]
    return hashlib.sha256("".join(digests).encode()).hexdigest()
