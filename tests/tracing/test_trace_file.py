"""The samples were written by the release that introduced each version. Never write them again."""

from pathlib import Path

import numpy as np
import pytest

from irslab import InputError
from irslab.tracing import trace_file
from irslab.tracing.paths import Interaction
from irslab.tracing.trace_file import read_trace, write_trace

SAMPLES = Path(__file__).parents[1] / "samples"


def test_version_1_knows_a_sight_line_but_not_the_kinds_of_interaction():
    paths = read_trace(SAMPLES / "trace_v1.npz").paths
    assert np.flatnonzero(~paths.has(Interaction.UNKNOWN)).tolist() == [paths.delay_s.argmin()]
    assert set(paths.kinds.ravel()) == {Interaction.NONE, Interaction.UNKNOWN}


def test_version_2_marks_the_edge_at_which_each_paths_wavefront_starts():
    trace = read_trace(SAMPLES / "trace_v2.npz")
    paths, source_m = trace.paths, np.divide(trace.key["source_um"], 1e6)
    assert paths.has(Interaction.REFLECTION).any()
    for row, kinds in enumerate(paths.kinds):
        legs_m = np.diff(paths.polyline(row, source_m, trace.targets_m), axis=0)
        (edge,) = np.flatnonzero(kinds == Interaction.DIFFRACTION)
        to_edge_m = np.linalg.norm(legs_m[: edge + 1], axis=1).sum()
        assert paths.radius_m[row, 0] == pytest.approx(to_edge_m, rel=0.01)


def test_a_later_version_is_refused(tmp_path, monkeypatch):
    trace = read_trace(SAMPLES / "trace_v2.npz")
    with monkeypatch.context() as later:
        later.setattr(trace_file, "FORMAT_VERSION", 99)
        write_trace(tmp_path / "trace.npz", trace)
    with pytest.raises(InputError, match=r"99.*upgrade"):
        read_trace(tmp_path / "trace.npz")
