"""Repairs of faults in Sionna RT 2.0.1's path solver. Importing this module imports Sionna.

They replace private parts of that version:

- Its diffracted fields are −24 to +19 dB off, and 3 dB either way at a corner that is lit on both
  faces. `wedge.py` takes their place.
- It finds no diffraction at an obtuse edge, and so no path over a hill's crest.
- It finds a level edge twice if both its faces are lit.
- It loses paths to collisions in a hash table that all the receivers of a call share.
"""

from typing import Any

import drjit as dr
import mitsuba as mi
import numpy as np
import scipy
import sionna.rt as rt
from sionna.rt.path_solvers.sb_candidate_generator import SBCandidateGenerator

from irslab.arrays import BoolArray
from irslab.tracing.paths import Interaction, Paths
from irslab.tracing.sionna.wedge import diffraction_matrix

# One hash table tells new paths from known ones, and a collision silently drops a path.
_HASH_SLOTS = 16_777_259
_SAME_PLACE_M = 0.005


class _Candidates(SBCandidateGenerator):  # type: ignore[misc]
    def _sample_diffraction_point(self, *arguments: Any) -> Any:
        """Lift each sampled point off its edge; the path itself is refined onto the edge later.

        Sionna tests the view from a point that it moves along the lit face's normal, to the
        receiver's side. On an obtuse wedge, such as a hill's crest, that is inside the wedge.
        """
        diffracts, probability, point, wedge = super()._sample_diffraction_point(*arguments)
        lift = 3 * mi.math.RayEpsilon * (1 + dr.max(dr.abs(point)))
        return diffracts, probability, point + lift * dr.normalize(wedge.n0 + wedge.nn), wedge


def path_solver() -> Any:
    """Return Sionna's solver, with a large hash table and true diffraction at any wedge."""
    rt.RadioMaterial._diffraction_matrix = diffraction_matrix
    SBCandidateGenerator.MIN_SPEC_COUNT_SIZE = _HASH_SLOTS
    solver = rt.PathSolver()
    solver._candidate_generator = _Candidates()
    return solver


def is_repeated(paths: Paths) -> BoolArray:
    """Return which paths repeat a diffracted one.

    Sionna finds a level edge once from each lit face, and the two copies would add up to 6 dB.
    """
    repeated = np.zeros(len(paths), dtype=bool)
    index = np.flatnonzero(paths.has(Interaction.DIFFRACTION))
    if len(index):
        index = index[np.argsort(-np.abs(paths.gain[index]), kind="stable")]
        places = np.nan_to_num(paths.bounces_m[index]).reshape(len(index), -1)
        routes = np.column_stack([paths.target[index], paths.kinds[index], places])
        pairs = scipy.spatial.KDTree(routes).query_pairs(
            _SAME_PLACE_M, p=np.inf, output_type="ndarray"
        )
        repeated[index[pairs[:, 1]]] = True
    return repeated
