"""The field that a wedge diffracts, in place of Sionna's. Importing this module imports Sionna.

This is the uniform theory of diffraction of Kouyoumjian and Pathak, with Luebbers' reflection
coefficients for faces that do not conduct perfectly. Four terms each make the field continuous at
one boundary: two at the shadows of the incident ray, and one at the reflection from each face.

Sionna RT 2.0.1 has the last two wrong. It gives the faces' slab formula the wavenumber for the
wavelength, and it takes a reflection's polarisation along the diffracted ray, not the mirrored one.

Both faces' angles are taken in the plane across the edge, which is an approximation for rays that
run along a concrete edge. With the true angles of incidence, the demo town's direct link at 3.5 GHz
would be 1.7 dB stronger.
"""

from typing import Any

import drjit as dr
import mitsuba as mi
from sionna.rt.utils import (
    cot,
    f_utd,
    implicit_basis_vector,
    itu_coefficients_single_layer_slab,
    jones_matrix_rotator,
    wedge_interior_angle,
)


def diffraction_matrix(
    material: Any, to_world: Any, incoming: Any, outgoing: Any, met: Any, eta: Any, wavenumber: Any
) -> Any:
    """Return a wedge's Jones matrix as a real 4×4 one, as `RadioMaterial._diffraction_matrix` does.

    Args:
        material: Gives the thickness of the faces.
        to_world: The rotation from the lit face's frame, in which the other vectors are given.
        incoming: The unit direction of the incident ray.
        outgoing: That of the diffracted ray.
        met: Sionna's record of the edge, the other face's normal and the lengths of both rays.
        eta: The complex relative permittivity.
        wavenumber: In radians a metre.
    """
    edge, lit, other = met.dn_du, mi.Vector3f(0, 0, 1), met.dn_dv
    exterior = dr.two_pi - wedge_interior_angle(lit, other)
    n, sine = exterior / dr.pi, dr.norm(dr.cross(incoming, edge))
    distance = met.dp_du.x * met.dp_du.y / (met.dp_du.x + met.dp_du.y) * sine**2
    scale = -dr.exp(mi.Complex2f(0, -dr.pi / 4)) / (2 * n * dr.sqrt(dr.two_pi * wavenumber) * sine)

    def angle_from_lit_face(ray: Any) -> Any:
        return dr.pi - dr.atan2(dr.dot(ray, lit), -dr.dot(ray, dr.cross(lit, edge)))

    def across(ray: Any) -> Any:
        return dr.normalize(dr.cross(ray, edge))

    def term(angle: Any) -> Any:
        to_boundary = dr.pi + angle - 2 * exterior * dr.round((dr.pi + angle) / (2 * exterior))
        transition = f_utd(2 * wavenumber * distance * dr.sin(to_boundary / 2) ** 2)
        return scale * cot(to_boundary / (2 * n)) * transition

    source, target = angle_from_lit_face(-incoming), angle_from_lit_face(outgoing)
    # Luebbers takes the incident ray's angle at one face and the diffracted ray's at the other. If
    # both are lit, the order is left to the geometry, and not to which face a random ray met.
    swap = (exterior - source < dr.pi) & (target < source)
    parts = [(-term(target - source) - term(source - target), mi.Matrix2f(1))]
    for normal, grazing, weight in (
        (lit, dr.select(swap, target, source), term(-source - target)),
        (other, exterior - dr.select(swap, source, target), term(source + target)),
    ):
        te, tm, _, _ = itu_coefficients_single_layer_slab(
            dr.abs(dr.sin(grazing)), eta, material.thickness, dr.two_pi / wavenumber
        )
        mirrored = incoming - 2 * dr.dot(incoming, normal) * normal
        # A ray along the normal has no plane of incidence, and then any plane will do.
        te_axis = dr.cross(incoming, normal)
        te_axis = dr.select(dr.norm(te_axis) > 1e-4, dr.normalize(te_axis), edge)
        into = jones_matrix_rotator(incoming, across(incoming), te_axis)
        back = jones_matrix_rotator(mirrored, te_axis, -across(mirrored))
        parts.append((weight * te, back @ mi.Matrix2f(1, 0, 0, 0) @ into))
        parts.append((weight * tm, back @ mi.Matrix2f(0, 0, 0, 1) @ into))

    before, after = (to_world.T @ implicit_basis_vector(to_world @ k) for k in (incoming, outgoing))
    into = jones_matrix_rotator(incoming, before, across(incoming))
    back = jones_matrix_rotator(outgoing, -across(outgoing), after)
    real = back @ sum((part * weight.real for weight, part in parts), mi.Matrix2f(0)) @ into
    imag = back @ sum((part * weight.imag for weight, part in parts), mi.Matrix2f(0)) @ into
    return mi.Matrix4f(
        [[*real[row], *-imag[row]] for row in (0, 1)] + [[*imag[row], *real[row]] for row in (0, 1)]
    )
