"""A passive surface gives back no more than it intercepts, however wide its cells are."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from irslab import Pose
from irslab.radio.antennas.elements import cell_gain
from irslab.site.pose import direction

EAST = Pose((0, 0, 0), 90)


def returned_share(cell, incoming, weights):
    """The power that leaves into the half-space, over what falls on the surface's aperture."""
    cell, (rows, cols) = np.array(cell), weights.shape
    sines = (np.arange(240) + 0.5) / 120 - 1
    across, up = (
        each[np.hypot(*np.meshgrid(sines, sines)) < 1] for each in np.meshgrid(sines, sines)
    )
    front = np.sqrt(1 - across**2 - up**2)
    outgoing = np.column_stack([front, across, up]) @ EAST.axes
    _, lit_across, lit_up = EAST.axes @ incoming
    by_col = np.exp(2j * np.pi * cell[0] * np.outer(across + lit_across, np.arange(cols)))
    by_row = np.exp(2j * np.pi * cell[1] * np.outer(up + lit_up, np.arange(rows)))
    field = np.sum((by_row @ weights) * by_col, axis=1) * cell_gain(outgoing, EAST, cell)
    # An antenna of gain g collects over g/4π square wavelengths, and dΩ = du·dv/cos θ.
    collected = cell_gain(incoming[None], EAST, cell)[0] ** 2 / (4 * np.pi)
    radiated = collected * np.sum(np.abs(field) ** 2 / front) / 120**2 / (4 * np.pi)
    return radiated / (weights.size * cell.prod() * (incoming @ EAST.axes[0]))


@pytest.mark.parametrize("spacing", [0.25, 0.5, 0.51, 0.7, 0.9, 1.5, 2.0, 3.3, 12.0])
def test_a_mirror_gives_back_nearly_all_that_it_intercepts_at_every_spacing(spacing):
    side = max(1, round(12 / spacing))
    share = returned_share((spacing, spacing), direction(0.0, 0.0), np.ones((side, side)))
    assert 0.9 < share <= 1.002


@settings(max_examples=25)
@given(
    st.tuples(st.floats(0.1, 4), st.floats(0.1, 4)),
    st.tuples(st.floats(-80, 80), st.floats(-80, 80)),
    st.tuples(st.floats(0, 1), st.floats(0, 1)),
    st.floats(0, 1),
)
def test_no_pattern_makes_energy(cell, lit_from_deg, ramps, disorder):
    cycles = np.tensordot(ramps, np.mgrid[:4, :5], 1) + disorder * np.random.default_rng(0).random(
        (4, 5)
    )
    assert returned_share(cell, direction(*lit_from_deg), np.exp(2j * np.pi * cycles)) <= 1.005


def test_the_pattern_is_the_apertures_without_a_grating_lobe_and_narrow_with_them():
    ways = direction(np.array([0.0, 20, 60]), np.zeros(3))
    aperture = 4 * np.pi * np.cos(np.radians([0, 20, 60]))
    for spacing in (0.5, 0.53):
        gain = cell_gain(ways, EAST, np.full(2, spacing)) ** 2
        assert gain == pytest.approx(aperture * spacing**2)
    wide = cell_gain(ways, EAST, np.full(2, 2.0)) ** 2 / (aperture * 4)
    # A lone aperture radiates sinc²·cos θ. In an array it also gets what the unreal lobes cannot.
    lone = np.sinc(2 * np.sin(np.radians([0, 20, 60]))) ** 2 * np.cos(np.radians([0, 20, 60]))
    assert (lone <= wide + 1e-12).all()
    assert wide[0] == pytest.approx(1)
    assert wide[1:].max() < 0.2
