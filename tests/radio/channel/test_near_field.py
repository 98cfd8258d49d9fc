"""The default wavefront, against a sum over the elements with each one's own two distances."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from worlds import C, db, free_space

import irslab
from irslab import ChannelModel, Surface, cascade

WAVELENGTH = C / 1.4e9
ISOTROPIC = {"bs_pattern": "isotropic", "element_pattern": "isotropic"}


def exact_fields(surface, bs, receiver):
    """Return each element's field by Friis on both hops. The surface faces east."""
    rows, cols = (np.arange(n) - (n - 1) / 2 for n in (surface.rows, surface.cols))
    elements = WAVELENGTH / 2 * np.array([(0, col, -row) for row in rows for col in cols])
    before, after = (np.linalg.norm(elements - end, axis=1) for end in (bs, receiver))
    phases = np.exp(-2j * np.pi * (before + after) / WAVELENGTH)
    return (WAVELENGTH / (4 * np.pi)) ** 2 * phases / (before * after)


@pytest.mark.parametrize(("bs_m", "receiver_m"), [(1, 1), (3, 1), (2, 3), (200, 2)])
def test_a_plate_a_few_metres_away_reflects_the_exact_sum(bs_m, receiver_m):
    surface, plate = Surface(16, 16), np.ones(256)
    bs, receiver = bs_m * np.array([0.8, 0.6, 0]), receiver_m * np.array([0.8, -0.6, 0])
    exact = abs(exact_fields(surface, bs, receiver).sum()) ** 2
    default, plane = (
        cascade(free_space(bs, receiver), surface, model=ChannelModel(**ISOTROPIC, **choice))
        for choice in ({}, {"wavefront": "plane"})
    )
    assert db(default.gains(plate)[0] / exact) == pytest.approx(0, abs=1e-6)
    assert db(plane.gains(plate)[0] / exact) > 3


@settings(deadline=None, derandomize=True, max_examples=60)
@given(st.integers(1, 24), st.integers(1, 24), st.floats(0, 3), st.floats(0, 3))
def test_a_focused_beam_loses_nothing_to_the_wavefront_at_any_distance(rows, cols, first, second):
    surface = Surface(rows, cols)
    bs, receiver = 10**first * np.array([0.8, 0.6, 0]), 10**second * np.array([1, -0.1, -0.2])
    fields = exact_fields(surface, bs, receiver)
    channels = cascade(free_space(bs, receiver), surface, model=ChannelModel(**ISOTROPIC))
    gain = channels.gains(np.exp(-1j * np.angle(fields)))[0]
    assert db(gain / np.abs(fields).sum() ** 2) == pytest.approx(0, abs=0.1)


def test_a_link_budget_and_geometry_follow_the_curved_wave_unasked():
    surface, bs, receiver = Surface(16, 16, 6), (2.0, 1.0, 0.0), (1.5, -1.0, 0.3)
    paths = free_space(bs, receiver).at([0, 0])
    deployment = irslab.deploy(paths, surface, grids=1, model=ChannelModel(**ISOTROPIC))
    focused_db = db(np.abs(exact_fields(surface, bs, receiver)).sum() ** 2)
    assert irslab.link_budget(deployment).steered_gain_db == pytest.approx(focused_db, abs=0.01)
    comparison = irslab.compare_methods(
        deployment, "geometry", 1, trials=1, runner=irslab.Runner(1)
    )
    assert comparison.results.gain_db[0] == pytest.approx(focused_db, abs=0.05)


def test_the_papers_site_is_far_enough_for_plane_waves(clementi):
    default, plane = (
        cascade(clementi, Surface(), model=model).taps()
        for model in (ChannelModel(), ChannelModel(wavefront="plane"))
    )
    np.testing.assert_array_equal(default, plane)
