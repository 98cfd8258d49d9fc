"""A Sionna scene made ready for one carrier. Importing this module imports Sionna."""

from pathlib import Path
from typing import Any

import mitsuba as mi
import numpy as np
import sionna.rt as rt
from sionna.rt.radio_materials.itu import ITU_MATERIALS_PROPERTIES

from irslab.arrays import BoolArray, FloatArray
from irslab.tracing.tracer import Tracer


def open_scene(
    path: Path, carrier_hz: float, tracer: Tracer, from_map: bool
) -> tuple[Any, list[str]]:
    """Return the scene, with isotropic vertical antennas, and a note for each substitute material.

    Args:
        path: A Mitsuba scene file.
        carrier_hz: The frequency to trace at.
        tracer: Gives the scattering coefficient and, if `from_map`, the materials.
        from_map: The file was written from a map, with materials named wall and soil.
    """
    scene = rt.load_scene(str(path))
    notes = set()
    for name, material in scene.radio_materials.items():
        if tracer.scattering:
            material.scattering_coefficient = tracer.scattering
        if not isinstance(material, rt.ITURadioMaterial):
            continue
        kind = material.itu_type
        if from_map and name == "wall":
            kind, material.thickness = tracer.wall_material, tracer.wall_thickness_m
        elif from_map:
            kind = tracer.ground_material
        permittivity, conductivity, used_hz = itu_constants(kind, carrier_hz)
        material.frequency_update_callback = None
        material.relative_permittivity, material.conductivity = permittivity, conductivity
        if used_hz != carrier_hz:
            notes.add(
                f"ITU-R P.2040 does not define {kind} at {carrier_hz / 1e9:g} GHz; its complex "
                f"permittivity at {used_hz / 1e9:g} GHz stands in."
            )
    scene.frequency = carrier_hz
    antenna = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
    scene.tx_array = scene.rx_array = antenna
    return scene, sorted(notes)


def itu_constants(kind: str, carrier_hz: float) -> tuple[float, float, float]:
    """Return a material's permittivity, its conductivity in S/m, and the frequency they are from.

    Outside its range a material keeps the complex permittivity of the nearest frequency inside,
    so reflections do not jump at the edge. The ITU's power laws run away when extrapolated.
    """
    carrier_ghz = carrier_hz / 1e9
    models = {
        min(max(carrier_ghz, low), high): model
        for (low, high), model in ITU_MATERIALS_PROPERTIES[kind].items()
    }
    ghz = min(models, key=lambda inside: abs(np.log(inside / carrier_ghz)))
    a, b, c, d = models[ghz]
    return (
        a * ghz**b,
        c * ghz**d * carrier_ghz / ghz,
        carrier_hz if ghz == carrier_ghz else ghz * 1e9,
    )


def under_roof(scene: Any, points_m: FloatArray) -> BoolArray:
    """Return which points have some surface straight above them."""
    rays = mi.Ray3f(mi.Point3f(np.array(points_m.T, dtype=np.float32)), mi.Vector3f(0, 0, 1))
    return np.array(scene.mi_scene.ray_test(rays), dtype=bool)


def triangles(scene: Any) -> FloatArray:
    """Return the corners of every triangle in the scene, shape (triangles, 3, 3)."""
    meshes = [item.mi_mesh for item in scene.objects.values()]
    parts = [
        np.array(mesh.vertex_positions_buffer()).reshape(-1, 3)[np.array(mesh.faces_buffer())]
        for mesh in meshes
    ]
    return np.concatenate([np.empty((0, 3)), *parts]).reshape(-1, 3, 3)
