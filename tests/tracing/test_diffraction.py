"""Paths round a right-angled edge, against the uniform theory of diffraction in closed form."""

import numpy as np
import pytest
import shapely
from scipy.special import modfresnelm
from worlds import C, db

from irslab import Tracer
from irslab.site.buildings import Building
from irslab.tracing.sionna.scene_file import write_scene
from irslab.tracing.tracer import Link

pytestmark = pytest.mark.usefixtures("llvm")

BLOCK = Building("1", shapely.box(0, -300, 300, 0), 600)
# A point of the edge, and the directions along the lit face, out of that face and along the edge.
EDGES = {
    "upright": ((0, 0, 300), (1, 0, 0), (0, 1, 0), (0, 0, 1)),
    "level": ((150, 0, 600), (0, 0, -1), (0, 1, 0), (1, 0, 0)),
}
EXTERIOR, SOURCE, BEFORE_M, AFTER_M = 1.5 * np.pi, np.radians(50), 40.0, 25.0
TARGETS = np.radians([20, 100, 145, 200, 235, 250, 262])


def ends(edge, slope, angles, source_angle=SOURCE):
    """Return the source and the targets whose rays meet the edge at its point."""
    point, face, normal, along = np.array(EDGES[edge], float)

    def ray(angle, rise):
        return np.cos(angle) * face + np.sin(angle) * normal + rise * along

    targets = [point + AFTER_M * ray(angle, -slope) for angle in angles]
    return point + BEFORE_M * ray(source_angle, slope), np.array(targets)


def paths_of(route, folder, material, carrier_hz, source, targets):
    from irslab.tracing.sionna.fan import trace_fan
    from irslab.tracing.sionna.scene import open_scene
    from irslab.tracing.sionna.solver import trace_link

    tracer = Tracer(max_depth=2, diffraction=True, wall_material=material, wall_thickness_m=3)
    scene, _ = open_scene(write_scene([BLOCK], folder, 500), carrier_hz, tracer, True)
    if route == "fan":
        paths = trace_fan(scene, source[None], targets, 200_000, tracer, 99)
    else:
        paths = trace_link(scene, Link("", tuple(source), targets, 100_000), carrier_hz, tracer)
    return paths.by_target(len(targets))


def edge_gain(paths, edge):
    at_the_edge = np.linalg.norm(paths.bounces_m[:, 0] - EDGES[edge][0], axis=1) < 0.02
    (gain,) = paths.gain[at_the_edge & np.isnan(paths.bounces_m[:, 1, 0])]
    return abs(gain)


def reflections(material, carrier_hz, grazing):
    """Return Fresnel's coefficients for a field along the edge and for one across it."""
    if material == "metal":
        return np.array([-1, 1])
    permittivity = 5.24 - 17.98j * 0.0462 * (carrier_hz / 1e9) ** (0.7822 - 1)
    root = np.sqrt(permittivity - np.cos(grazing) ** 2)
    sines = abs(np.sin(grazing)) * np.array([1, permittivity])
    return (sines - root) / (sines + root)


def closed_form(edge, material, carrier_hz, source, target, angle, incident=SOURCE):
    """Return the gain between vertical antennas: Kouyoumjian and Pathak's, with Luebbers' faces."""
    point, _, _, along = np.array(EDGES[edge], float)
    before, after = np.linalg.norm(point - source), np.linalg.norm(target - point)
    rays = (point - source) / before, (target - point) / after
    k, n = 2 * np.pi * carrier_hz / C, EXTERIOR / np.pi
    sine = np.linalg.norm(np.cross(rays[0], along))

    def term(beta, sign):
        turns = np.round((beta + sign * np.pi) / (2 * np.pi * n))
        x = 2 * k * before * after / (before + after) * sine**2
        x *= np.cos(np.pi * n * turns - beta / 2) ** 2
        transition = 2j * np.sqrt(x) * np.exp(1j * x) * modfresnelm(np.sqrt(x))[0]
        return transition / np.tan((np.pi + sign * beta) / (2 * n))

    def soft_and_hard(ray):
        vertical, across = np.cross(np.cross(ray, (0, 0, 1)), ray), np.cross(along, ray) / sine
        return np.array([np.cross(ray, across), across]) @ vertical / np.linalg.norm(vertical)

    coefficients = (
        term(angle - incident, 1)
        + term(angle - incident, -1)
        + reflections(material, carrier_hz, incident) * term(angle + incident, -1)
        + reflections(material, carrier_hz, EXTERIOR - angle) * term(angle + incident, 1)
    ) / (2 * n * np.sqrt(2 * np.pi * k) * sine)
    field = np.sum(soft_and_hard(rays[0]) * coefficients * soft_and_hard(rays[1]))
    return abs(field) / (2 * k * np.sqrt(before * after * (before + after)))


@pytest.mark.parametrize("edge", EDGES)
@pytest.mark.parametrize(
    ("route", "material", "slope", "carrier_hz"),
    [
        ("solver", "concrete", 0, 1.4e9),
        ("solver", "concrete", 0, 28e9),
        ("solver", "metal", 0, 1.4e9),
        ("solver", "metal", 0.7, 1.4e9),
        ("solver", "metal", -0.4, 28e9),
        ("fan", "concrete", 0, 1.4e9),
        ("fan", "metal", 0.7, 28e9),
    ],
)
def test_a_diffracted_path_has_the_gain_of_the_closed_form(
    tmp_path, edge, route, material, slope, carrier_hz
):
    source, targets = ends(edge, slope, TARGETS)
    found = paths_of(route, tmp_path, material, carrier_hz, source, targets)
    ratios = [
        edge_gain(paths, edge) / closed_form(edge, material, carrier_hz, source, target, angle)
        for paths, target, angle in zip(found, targets, TARGETS, strict=True)
    ]
    assert 2 * db(ratios) == pytest.approx(0, abs=0.3)


@pytest.mark.parametrize("route", ["solver", "fan"])
def test_a_corner_that_is_lit_on_both_faces_diffracts_as_its_mirror_image_does(tmp_path, route):
    incident, angles = np.radians(108), np.radians([150, 184, 235])
    source, targets = ends("upright", 0, angles, incident)
    expected = [
        closed_form("upright", "concrete", 1.4e9, source, target, angle, incident)
        for target, angle in zip(targets, angles, strict=True)
    ]
    for mirrored in ((source, targets), ends("upright", 0, EXTERIOR - angles, EXTERIOR - incident)):
        found = paths_of(route, tmp_path, "concrete", 1.4e9, *mirrored)
        gains = np.array([edge_gain(paths, "upright") for paths in found])
        assert 2 * db(gains / expected) == pytest.approx(0, abs=0.3)


@pytest.mark.parametrize("edge", EDGES)
@pytest.mark.parametrize(("material", "slope"), [("concrete", 0), ("metal", 0.7)])
def test_the_field_does_not_jump_where_the_reflection_or_the_sight_line_ends(
    tmp_path, edge, material, slope
):
    angles = np.pi + np.add.outer([-SOURCE, SOURCE], [-1e-4, 1e-4]).ravel()
    found = paths_of("solver", tmp_path, material, 1.4e9, *ends(edge, slope, angles))
    # Only the paths that meet or graze the edge count. They are equally long at both sides.
    length_m = (BEFORE_M + AFTER_M) * np.hypot(1, slope)
    near = [paths.gain[np.abs(C * paths.delay_s - length_m) < 0.01] for paths in found]
    assert [len(gains) for gains in near] == [2, 1, 2, 1]
    for lit, dark in (near[:2], near[2:]):
        assert abs(lit.sum() - dark.sum()) < 0.015 * abs(lit).max()
