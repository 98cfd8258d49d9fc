import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from irslab.errors import SiteError
from irslab.site.frame import LocalFrame

offsets = st.floats(-3000, 3000)


def on_ellipsoid(lat, lon):
    lat, lon = np.radians([lat, lon])
    squared_eccentricity = 6.69437999014e-3
    radius = 6378137 / np.sqrt(1 - squared_eccentricity * np.sin(lat) ** 2)
    level = radius * np.cos(lat)
    up = radius * (1 - squared_eccentricity) * np.sin(lat)
    return np.array([level * np.cos(lon), level * np.sin(lon), up])


@given(st.floats(-89.99, 89.99), st.floats(-180, 180), offsets, offsets)
def test_local_metres_are_those_of_the_tangent_plane_anywhere(lat, lon, east, north):
    frame = LocalFrame(lat, lon)
    point = frame.to_geographic(east, north)
    phi, lam = np.radians([lat, lon])
    axes = [
        [-np.sin(lam), np.cos(lam), 0],
        [-np.sin(phi) * np.cos(lam), -np.sin(phi) * np.sin(lam), np.cos(phi)],
    ]
    chord = on_ellipsoid(*point) - on_ellipsoid(lat, lon)
    assert np.dot(axes, chord) == pytest.approx([east, north], abs=1e-3)
    assert frame.to_local(*point) == pytest.approx((east, north), abs=1e-6)


@pytest.mark.parametrize("shape", [(0,), (1,), (2, 3)])
def test_arrays_keep_their_shape_across_the_antimeridian(shape):
    frame = LocalFrame(0, 179.9995)
    east, north = frame.to_local(np.zeros(shape), np.full(shape, -179.9995))
    assert east.shape == north.shape == frame.to_geographic(east, north)[0].shape == shape
    np.testing.assert_allclose(east, 111.3195, atol=1e-3)


def test_an_impossible_latitude_is_taken_for_a_swap():
    with pytest.raises(SiteError, match=r"swapped: set scene.lat=1.3 scene.lon=103.7"):
        LocalFrame(103.7, 1.3)
