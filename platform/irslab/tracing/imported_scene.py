"""A user's Mitsuba scene, made ready for Sionna RT, and its triangles, which are cached."""

import hashlib
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from irslab.errors import InputError
from irslab.files import atomic_path, cache_folder, write_text
from irslab.site.ground import Ground
from irslab.site.mapped import MappedSite
from irslab.site.mesh_scene import MeshScene
from irslab.site.mitsuba.rewriting import scene_text
from irslab.site.options import MapOptions
from irslab.site.sources import map_digest
from irslab.tracing.sionna import process


def ground_of(site: MappedSite) -> Ground:
    """Return what knows the level of a site's ground. A Mitsuba scene's takes Sionna to read."""
    if site.is_mesh() and (path := site.map):
        digest = map_digest(path)
        return site.keep(digest, lambda: _mesh_scene(path, digest, site))
    return site.terrain_model()


def write_imported_scene(text: str, folder: Path) -> Path:
    """Write that XML into a scratch folder, and return its file. The meshes stay where they are."""
    write_text(folder / "scene.xml", text)
    return folder / "scene.xml"


def _mesh_scene(path: Path, digest: str, options: MapOptions) -> MeshScene:
    """Return the triangles of a scene whose files have this hash, unless it lies on its side."""
    text = scene_text(path, options)
    key = hashlib.sha256((digest + text).encode()).hexdigest()
    triangles, is_ground = _triangles(path, text, cache_folder() / "meshes" / f"{key[:32]}.npz")
    scene = MeshScene(triangles.astype(float), is_ground, options.ground_z_m)
    if options.up_axis is None and scene.looks_y_up():
        raise InputError(
            f"The scene {path} seems to be Y up, as Blender exports by default, so it would be "
            "traced on its side. Set scene.up_axis=y to turn it, or scene.up_axis=z if it is right."
        )
    return scene


def _triangles(path: Path, text: str, entry: Path) -> tuple[np.ndarray, np.ndarray]:
    damage = OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile
    with suppress(*damage), entry.open("rb") as stream, np.load(stream, allow_pickle=False) as file:
        return file["triangles"], file["is_ground"]
    with process.start_sionna() as sionna:
        triangles, is_ground = sionna.triangles(write_imported_scene(text, sionna.folder), path)
    with atomic_path(entry) as scratch:
        np.savez(scratch, triangles=triangles, is_ground=is_ground)
    return triangles, is_ground
