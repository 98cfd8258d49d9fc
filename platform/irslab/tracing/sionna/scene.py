"""A Sionna scene made ready for one carrier. Importing this module imports Sionna."""

from pathlib import Path
from typing import Any

import numpy as np
import sionna.rt as rt
from sionna.rt.radio_materials.itu import ITU_MATERIALS_PROPERTIES

from irslab.arrays import BoolArray, FloatArray
from irslab.site.mitsuba.rewriting import GROUND_SUFFIX
from irslab.tracing.tracer import GROUND_THICKNESS_M, Tracer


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
    # Sionna finds an edge that diffracts only where faces share vertices; exporters split them.
    scene = rt.load_scene(str(path), remove_duplicate_vertices=not from_map)
    if not from_map:
        for item in scene.objects.values():
            item.mi_mesh.build_directed_edges()
    notes = set()
    for name, material in scene.radio_materials.items():
        if tracer.scattering:
            material.scattering_coefficient = tracer.scattering
        if tracer.transmission and name.endswith(GROUND_SUFFIX):
            material.thickness = GROUND_THICKNESS_M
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


def triangles(scene: Any) -> tuple[FloatArray, BoolArray]:
    """Return the corners of the scene's triangles (n, 3, 3), and which of them are the ground's."""
    parts, is_ground = [], []
    for item in scene.objects.values():
        vertices = np.array(item.mi_mesh.vertex_positions_buffer()).reshape(-1, 3)
        parts.append(vertices[np.array(item.mi_mesh.faces_buffer())].reshape(-1, 3, 3))
        is_ground.append(np.full(len(parts[-1]), item.radio_material.name.endswith(GROUND_SUFFIX)))
    return np.concatenate(parts), np.concatenate(is_ground)
