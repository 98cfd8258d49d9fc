"""What a release offered keeps working, and what it stored keeps opening.

The samples were written by the release that introduced each format. Never write them again.
"""

from dataclasses import make_dataclass

import numpy as np
import pytest
import scipy.io
from command import ROOT, succeed
from worlds import channels_of

import irslab
from irslab.tracing.trace_file import read_trace

SAMPLES = ROOT / "tests" / "samples"


def test_released_calls_work_with_positional_arguments(rng):
    surface, field = irslab.Surface(2, 3, 2, 0.5), 1j ** np.array([0, 1, 2, 3, 3, 1])
    patterns = irslab.random_patterns(surface, 100, rng)
    power = np.abs(surface.reflection(patterns, False) @ field)[None] ** 2 + 0.5
    survey = irslab.Survey(surface, patterns, power, 0.5, False, 1.0)
    matrices = [each.autocorrelation for each in irslab.Walra(1, 50, 10.0, 0.005)(survey, rng)]
    design = irslab.Designer()(matrices, 2, rng, False)
    assert design.states.tolist() == [0, 3, 2, 1, 1, 3]
    assert design.value == pytest.approx(36, rel=1e-3)


def test_what_gave_a_right_answer_before_the_checks_still_does(rng):
    surface = irslab.Surface(2, 2, 1)
    channels = channels_of(surface, np.array([[[1.0, 2, -3, 4]]]))
    assert channels.columns == 4
    assert channels.gains(np.array([1, 1, -1, 1])) == 100
    assert channels.gains(np.ones(4, int)) == 16
    assert channels.gains(np.eye(4)).tolist() == [[1, 4, 9, 16]]
    assert surface.reflection(np.array([[0, 1], [1, 1]])).tolist() == [[1, -1], [-1, -1]]
    assert irslab.measure(channels, np.eye(4, dtype=int), np.random.RandomState(0)).power.all()
    assert irslab.Tracer(scattering=False, diffraction=0) == irslab.Tracer()
    assert (irslab.Pose(np.array([1, 2, 3])).position_m * 2).tolist() == [2, 4, 6]
    assert make_dataclass("Mine", [("label", str, None)], bases=(irslab.Walra,), frozen=True)()
    log = [ROOT / "examples/field" / name for name in ("simulated_log.csv", "patterns.csv")]
    assert irslab.read_log(*log, irslab.Surface(), noise_floor_db=-np.inf).survey.noise_floor == 0
    # More bits than any surface has, as a stand-in for continuous phases.
    field = np.exp(2j * np.pi * rng.random(8))
    assert irslab.Designer()([np.outer(field, field.conj())], 10, rng).gap_db < 1e-3


def test_a_users_own_designer_is_still_given_the_number_of_bits(rng):
    class Mine(irslab.Designer):
        def __call__(self, matrices, bits, rng, direct_path=False):
            return irslab.Design(np.full(len(matrices[0]), 2**bits - 1))

    survey = irslab.Survey(irslab.Surface(1, 2, 3), [[0, 1], [2, 3]], [[1.0, 2.0]])
    assert irslab.EstimateThenDesign(irslab.Walra(), Mine())(survey, rng).states.tolist() == [7, 7]


def test_a_version_1_trace_opens_whole():
    trace = read_trace(SAMPLES / "trace_v1.npz")
    direct = np.argmin(trace.paths.delay_s)
    distance_m = np.linalg.norm([70.78, 227.34, 10])
    assert len(trace.paths) >= 4
    assert trace.paths.delay_s[direct] == pytest.approx(distance_m / 299_792_458, rel=1e-5)
    friis = 299_792_458 / trace.key["carrier_hz"] / (4 * np.pi * distance_m)
    assert abs(trace.paths.gain[direct]) == pytest.approx(friis, rel=1e-3)


def test_exported_channels_still_hold_what_version_1_did(tmp_path):
    settings = ["+experiment=channels", "grids=1", "irs.rows=2", "irs.cols=3", "hydra.run.dir=."]
    succeed(tmp_path, *settings)
    matlab = scipy.io.loadmat(tmp_path / "channels.mat")
    with np.load(SAMPLES / "channels_v1.npz") as stored, np.load(tmp_path / "channels.npz") as now:
        for name in stored:
            assert (now[name].ndim, now[name].dtype) == (stored[name].ndim, stored[name].dtype)
            np.testing.assert_array_equal(matlab[name].ravel(), now[name].ravel())
