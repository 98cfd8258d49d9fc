import numpy as np
import pytest
import shapely
from hypothesis import assume, given
from hypothesis import strategies as st

from irslab.site.buildings import Building, repair_footprint
from irslab.site.meshes import extrude

corner = st.tuples(st.integers(-9, 9), st.integers(-9, 9))
scribble = st.lists(corner, min_size=3, max_size=9).map(shapely.Polygon).map(repair_footprint)


@given(scribble, scribble, st.sampled_from([0.0, 4.0]))
def test_a_mesh_encloses_the_prism_with_its_normals_outwards(shape, courtyard, base):
    footprint = repair_footprint(shape.difference(courtyard))
    assume(not footprint.is_empty)
    mesh = extrude([Building("1", shapely.reverse(footprint), 10.0, base)])
    a, b, c = mesh.vertices[mesh.faces].swapaxes(0, 1)
    normals = np.cross(b - a, c - a) / 2
    # By the divergence theorem each coordinate gives the volume; a floor at z = 0 adds nothing.
    volumes = (normals * (a + b + c) / 3).sum(axis=0)
    assert volumes == pytest.approx([footprint.area * (10 - base)] * 3, abs=1e-6)
    area = footprint.length * (10 - base) + footprint.area * (2 if base else 1)
    assert np.linalg.norm(normals, axis=1).sum() == pytest.approx(area)


def test_neighbouring_faces_share_their_corners():
    mesh = extrude([Building("1", shapely.box(0, 0, 4, 5), 10.0)])
    assert (len(mesh.vertices), len(mesh.faces)) == (8, 10)
