"""The blend of rays and formula, on links that are made by hand."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from worlds import db

import irslab
from irslab.network.street.corridors import Corridors
from irslab.network.street.links import Links
from irslab.network.street.standards import free_space_loss_db, town_loss_db, wood_loss_db
from irslab.tracing.paths import Interaction, Paths


def corridor(distance_m, heights_m=(25, 1.5), **changes):
    ends_m = np.array([[[0, 0, heights_m[0]], [0, distance_m, heights_m[1]]]], float)
    plain = {"over_db": 0.0, "hill_db": 0.0, "wood_m": 0.0, "headroom": np.inf}
    plain |= {"is_surveyed": False, "is_indoors": False}
    columns = {name: np.array([value]) for name, value in (plain | changes).items()}
    return Corridors(ends_m, ends_m[..., 2], tops_m=np.full((1, 3, 3), np.nan), **columns)


def ray(way, loss_db=0.0, kind=Interaction.NONE, carrier_hz=3.5e9):
    """Return a path along a corridor that loses so much more than free space."""
    line_m = np.diff(way.ends_m[0], axis=0)
    length_m = np.linalg.norm(line_m, axis=1)
    gain = 10 ** (-(free_space_loss_db(length_m, carrier_hz) + loss_db) / 20) + 0j
    path = Paths.specular(
        np.zeros(1, int), gain, length_m / 3e8, line_m / length_m, -line_m / length_m
    )
    return replace(path, kinds=np.array([[kind]], np.int8))


def excess_db(way, paths=None, carrier_hz=3.5e9):
    links = Links.of(ray(way, carrier_hz=carrier_hz) if paths is None else paths, way, carrier_hz)
    return -(links.gain_db() + free_space_loss_db(links.distance_m, carrier_hz))[0]


@pytest.mark.parametrize("carrier_hz", [0.8e9, 3.5e9, 28e9])
@pytest.mark.parametrize("mast_m", [2.5, 10, 36])
def test_a_short_open_sight_line_stays_at_free_space(carrier_hz, mast_m):
    assert excess_db(corridor(30, (mast_m, 1.5)), carrier_hz=carrier_hz) == pytest.approx(
        0, abs=0.4
    )


def test_a_long_sight_line_loses_only_if_it_runs_down_through_the_clutter():
    assert excess_db(corridor(400, (25, 1.5))) > 12
    assert excess_db(corridor(400, (25, 16))) == pytest.approx(0, abs=1e-9)
    # Under the crowns, as on a route with a low mast.
    assert excess_db(corridor(300, (2.5, 1.5)), carrier_hz=28e9) == pytest.approx(0, abs=0.1)


def test_a_sight_line_that_barely_clears_a_guessed_roof_is_doubted():
    sure, close = (excess_db(corridor(200, (25, 16), headroom=x)) for x in (2.0, 1.1))
    assert sure == pytest.approx(0, abs=1e-9)
    assert close > 3


def test_a_link_without_rays_lies_between_its_edges_and_the_formula():
    way = corridor(600, over_db=50.0)
    formula_db = town_loss_db(600.5, 1.5, 3.5e9) - free_space_loss_db(600.5, 3.5e9)
    assert excess_db(way, Paths.empty(3)) == pytest.approx(0.3 * 50 + 0.7 * formula_db, abs=0.05)


def test_a_hill_counts_in_full():
    flat, hilly = (corridor(600, over_db=46.0, hill_db=hill_db) for hill_db in (0.0, 46.0))
    difference_db = excess_db(hilly, Paths.empty(3)) - excess_db(flat, Paths.empty(3))
    assert difference_db == pytest.approx(0.7 * 40, abs=0.05)


def test_a_wood_on_an_open_link_costs_its_standard_loss():
    assert excess_db(corridor(25, (5, 1.5), wood_m=20.0)) == pytest.approx(
        wood_loss_db(20, 3.5e9), abs=0.05
    )


def test_a_surveyed_scene_keeps_its_rays():
    way = corridor(500, over_db=60.0, is_surveyed=True)
    assert excess_db(way, ray(way, 9, Interaction.REFLECTION)) == pytest.approx(9, abs=1e-3)


def test_an_edge_that_was_traced_is_not_counted_twice():
    way = corridor(100, over_db=20.0, is_surveyed=True)
    for traced_db, expected_db in ((19, 19), (20, 20), (30, 20)):
        paths = ray(way, traced_db, Interaction.DIFFRACTION)
        assert excess_db(way, paths) == pytest.approx(expected_db, abs=1e-3)


@given(st.floats(5, 3000), st.floats(1, 40), st.floats(1, 40), st.floats(0, 80))
def test_a_link_is_reciprocal_and_never_over_free_space(distance_m, first_m, second_m, over_db):
    ways = [
        corridor(distance_m, x, over_db=over_db) for x in ((first_m, second_m), (second_m, first_m))
    ]
    there, back = (excess_db(way, Paths.empty(3)) for way in ways)
    assert there == pytest.approx(back, abs=1e-6)
    assert -1e-6 <= there < 150


def test_scaled_paths_keep_their_angles_and_delays_and_add_up_to_the_level():
    way, antenna, pose = corridor(300), irslab.Sector(), irslab.Pose((0, 0, 25), 50)
    echo = replace(ray(way, 6, Interaction.REFLECTION), departure=np.array([[1.0, 0, 0]]))
    traced = Paths.concatenate([ray(way), echo])
    links = Links.of(traced, way, 3.5e9)
    scaled = links.at_level(links.gain_db(antenna, pose), antenna, pose)
    for name in ("delay_s", "departure", "arrival"):
        assert np.array_equal(getattr(scaled, name), getattr(traced, name))
    sent = np.sum(np.abs(scaled.gain * antenna.amplitudes(scaled.departure, pose)) ** 2)
    assert db(sent) == pytest.approx(links.gain_db(antenna, pose)[0])
