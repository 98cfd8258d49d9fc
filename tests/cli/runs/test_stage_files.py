from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import irslab
from irslab.cli.runs.stage_files import load_stage, save_stage


@dataclass(frozen=True)
class Found:
    pose: irslab.Pose
    amplitudes: np.ndarray
    mounts: pd.DataFrame
    gain: float


def stage() -> list[Found]:
    mounts = pd.DataFrame({"z_m": [1 / 3, -np.inf], "name": ["007", "Töölö"]}, [7, 2])
    amplitudes = np.array([[1j / 3, np.nan]], np.complex64)
    return [
        Found(irslab.Pose((1, 2, 3.1), 75), amplitudes, mounts.assign(lit=True), np.float32(0.1)),
        Found(irslab.Pose((0, 0, 0)), np.empty((0, 3)), mounts[["z_m"]][:0], np.inf),
    ]


def test_a_stage_comes_back_bit_for_bit(tmp_path):
    save_stage(tmp_path / "a.npz", stage())
    for loaded, given in zip(load_stage(tmp_path / "a.npz", stage), stage(), strict=True):
        assert (loaded.pose, loaded.gain) == (given.pose, given.gain)
        np.testing.assert_array_equal(loaded.amplitudes, given.amplitudes, strict=True)
        pd.testing.assert_frame_equal(loaded.mounts, given.mounts, check_exact=True)


@pytest.mark.parametrize("kept", [0, 3, 200, -30])
def test_a_missing_or_cut_file_counts_as_not_saved(tmp_path, kept):
    path = tmp_path / "a.npz"
    assert load_stage(path, stage) is None
    save_stage(path, stage())
    path.write_bytes(path.read_bytes()[:kept])
    assert load_stage(path, stage) is None
