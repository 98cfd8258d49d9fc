"""ITU-R P.526's edges, against Fresnel's integrals and a wave that is stepped over the screens."""

import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st

from irslab.network.street.knife_edges import Profiles, knife_edge_loss_db, over_edges

WAVELENGTH_M = 0.1


def loss_db(end, *edges):
    edges_m = np.reshape(edges, (-1, 2)).astype(float)
    profiles = Profiles(np.array([end], float), np.zeros(len(edges), int), edges_m)
    return over_edges(profiles, WAVELENGTH_M)[0][0]


def fresnel_db(nu):
    """Equation 30."""
    sine, cosine = scipy.special.fresnel(nu)
    return -20 * np.log10(np.hypot(1 - cosine - sine, cosine - sine) / 2)


def stepped_db(length_m, *edges):
    """Carry a cylindrical wave from screen to screen by its angular spectrum."""
    z_m = np.linspace(-400, 400, 2**16, endpoint=False)
    k, window = 2 * np.pi / WAVELENGTH_M, np.exp(-((z_m / 250) ** 8))
    kz = 2 * np.pi * np.fft.fftfreq(len(z_m), z_m[1] - z_m[0])
    stops_m = [*(x for x, _ in edges), length_m]
    field = np.exp(-0.5j * k * z_m**2 / stops_m[0]) / np.sqrt(stops_m[0])
    for (_, height_m), step_m in zip(edges, np.diff(stops_m), strict=True):
        spectrum = np.fft.fft(field * window * (z_m > height_m))
        field = np.fft.ifft(spectrum * np.exp(0.5j * kz**2 * step_m / k - (kz / (0.3 * k)) ** 8))
    return -20 * np.log10(np.abs(field[len(z_m) // 2]) * np.sqrt(length_m))


def test_one_edge_follows_fresnels_integral():
    nu = np.linspace(-0.7, 12, 200)
    assert knife_edge_loss_db(nu) == pytest.approx(fresnel_db(nu), abs=0.15)


@pytest.mark.parametrize(("at_m", "height_m"), [(500, 0), (500, 8), (100, 3), (900, -1), (300, 25)])
def test_one_edge_has_the_standards_parameter(at_m, height_m):
    nu = height_m * np.sqrt(2 / WAVELENGTH_M * (1 / at_m + 1 / (1000 - at_m)))
    assert loss_db((1000, 0), (at_m, height_m)) == pytest.approx(fresnel_db(nu), abs=0.15)


def test_an_edge_outside_the_fresnel_zone_or_no_edge_costs_nothing():
    assert loss_db((1000, 0), (500, -5)) == 0 == loss_db((1000, 0))


def test_two_grazing_edges_at_equal_spacing_leave_a_third_of_the_field():
    assert loss_db((900, 0), (300, 0), (600, 0)) == pytest.approx(20 * np.log10(3), abs=0.1)


def test_two_edges_follow_the_standards_equations_for_one_that_is_predominant():
    a, b, c, h1, h2 = 300, 400, 500, 9, 7
    p = np.sqrt(2 / WAVELENGTH_M * (a + b + c) / ((b + c) * a)) * h1
    q = np.sqrt(2 / WAVELENGTH_M * (a + b + c) / ((a + b) * c)) * h2
    second = (h2 - h1 * c / (b + c)) * np.sqrt(2 / WAVELENGTH_M * (1 / b + 1 / c))
    alpha = np.arctan(np.sqrt(b * (a + b + c) / (a * c)))
    correction_db = (12 - 20 * np.log10(2 / (1 - alpha / np.pi))) * (q / p) ** (2 * p)
    expected_db = fresnel_db(p) + fresnel_db(second) - correction_db
    assert loss_db((a + b + c, 0), (a, h1), (a + b, h2)) == pytest.approx(expected_db, abs=0.25)


@pytest.mark.parametrize(
    ("edges", "within_db"),
    [
        ([(500, 8)], 0.2),
        ([(300, 6), (700, 5)], 3),
        ([(200, 10), (800, 12)], 3),
        ([(480, 8), (520, 8)], 3),
        # Deygout's method is known to overstate the loss of many edges.
        ([(250, 8), (500, 12), (750, 8)], 4),
    ],
)
def test_the_edges_are_near_the_wave(edges, within_db):
    assert loss_db((1000, 0), *edges) == pytest.approx(stepped_db(1000, *edges), abs=within_db)


def test_a_wall_that_two_houses_share_is_one_edge():
    assert loss_db((200, -10), (90, 8), (90, 8), (90.01, 8)) == pytest.approx(
        loss_db((200, -10), (90, 8)), abs=0.01
    )


@given(st.integers(0, 2**32))
def test_the_loss_is_the_same_both_ways_and_at_least_the_worst_edges(seed):
    rng = np.random.default_rng(seed)
    edges = np.column_stack([rng.uniform(1, 399, 6), rng.uniform(-15, 15, 6)])
    rise_m = rng.uniform(-20, 20)
    there, back = loss_db((400, rise_m), *edges), [400, 0] + [-1, 1] * edges - [0, rise_m]
    assert there == pytest.approx(loss_db((400, -rise_m), *back), abs=1e-6)
    assert there >= max(loss_db((400, rise_m), each) for each in edges) - 1e-9
