"""Mitsuba scenes written as exporters write them: OBJ files whose faces share no vertices."""

import numpy as np

_BOX_FACES = [(0, 2, 3, 1), (4, 5, 7, 6), (0, 1, 5, 4), (2, 6, 7, 3), (0, 4, 6, 2), (1, 3, 7, 5)]


def block(low, high):
    """Return the quads of a box, with their normals outward; the floor comes first."""
    corners = np.array(
        [
            (x, y, z)
            for z in (low[2], high[2])
            for y in (low[1], high[1])
            for x in (low[0], high[0])
        ],
        float,
    )
    return corners[np.array(_BOX_FACES)]


def sheet(half_m, z_m=0.0):
    return block((-half_m, -half_m, z_m), (half_m, half_m, z_m))[1:2]


def triangles_of(*parts):
    return np.concatenate(parts)[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3, 3)


def write_mitsuba(folder, shapes, move=lambda points: points):
    """Write a scene of {material's name: quads}, each corner moved by `move`."""
    folder.mkdir(exist_ok=True)
    body = '<integrator type="path"/><default name="spp" value="4"/>'
    for number, (name, quads) in enumerate(shapes.items()):
        lines = [f"v {x} {y} {z}" for x, y, z in move(quads.reshape(-1, 3))]
        lines += [
            f"f {k} {k + 1} {k + 2}\nf {k} {k + 2} {k + 3}" for k in range(1, 4 * len(quads), 4)
        ]
        (folder / f"{number}.obj").write_text("\n".join(lines) + "\n")
        body += (
            f'<bsdf type="twosided" id="mat-{name}"><bsdf type="diffuse"/></bsdf>'
            f'<shape type="obj" id="mesh-{number}"><string name="filename" value="{number}.obj"/>'
            f'<boolean name="face_normals" value="true"/><ref id="mat-{name}" name="bsdf"/></shape>'
        )
    (folder / "scene.xml").write_text(f'<scene version="2.1.0">{body}</scene>')
    return folder / "scene.xml"
