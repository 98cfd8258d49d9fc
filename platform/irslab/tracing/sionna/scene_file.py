"""Buildings written as a Mitsuba scene, the form in which Sionna RT takes them."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from irslab.files import atomic_path, write_text
from irslab.site.buildings import Building
from irslab.site.meshes import Mesh, extrude, ground
from irslab.site.terrain.surface import Terrain
from irslab.tracing.tracer import GROUND_THICKNESS_M

# The ground along a wall is sampled, so it may dip a little lower in between.
_FOOTING_M = 1.0
_MATERIAL = """\
    <bsdf type="itu-radio-material" id="{name}">
        <string name="type" value="{itu_type}"/>
        <float name="thickness" value="{thickness_m}"/>
    </bsdf>
"""
_SHAPE = """\
    <shape type="ply" id="{name}">
        <string name="filename" value="{name}.ply"/>
        <boolean name="face_normals" value="true"/>
        <ref id="{material}" name="bsdf"/>
    </shape>
"""


def write_scene(
    buildings: Sequence[Building],
    folder: Path,
    ground_radius_m: float,
    terrain: Terrain | None = None,
) -> Path:
    """Write the buildings and the terrain, or a flat ground, into `folder`; return the XML file.

    The shapes are "buildings" (absent if there are none) and "ground". Their materials are "wall"
    and "soil": Mitsuba and Sionna both refuse a material that has the name of a shape.
    """
    soil = ground(ground_radius_m) if terrain is None else Mesh(terrain.vertices, terrain.faces)
    _write_ply(soil, folder / "ground.ply")
    body = _MATERIAL.format(
        name="soil", itu_type="medium_dry_ground", thickness_m=GROUND_THICKNESS_M
    )
    body += _SHAPE.format(name="ground", material="soil")
    if buildings:
        _write_ply(
            extrude(buildings, 0.0 if terrain is None else _FOOTING_M), folder / "buildings.ply"
        )
        body += _MATERIAL.format(name="wall", itu_type="concrete", thickness_m=0.3)
        body += _SHAPE.format(name="buildings", material="wall")
    scene = folder / "scene.xml"
    write_text(scene, f'<scene version="2.1.0">\n{body}</scene>\n')
    return scene


def _write_ply(mesh: Mesh, destination: Path) -> None:
    faces = np.empty(len(mesh.faces), dtype=[("count", "u1"), ("corners", "<i4", 3)])
    faces["count"], faces["corners"] = 3, mesh.faces
    header = (
        f"ply\nformat binary_little_endian 1.0\nelement vertex {len(mesh.vertices)}\n"
        "property float x\nproperty float y\nproperty float z\n"
        f"element face {len(faces)}\nproperty list uchar int vertex_indices\nend_header\n"
    )
    with atomic_path(destination) as scratch:
        scratch.write_bytes(
            header.encode() + mesh.vertices.astype("<f4").tobytes() + faces.tobytes()
        )
