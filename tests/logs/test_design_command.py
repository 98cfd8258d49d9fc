"""The settings of a log reach the reader, and the design comes back in the log's numbers."""

import numpy as np
import pandas as pd
import pytest
from bench_files import save
from command import refusal, succeed

DESIGN = ["+experiment=design", "method=walra", "irs.rows=2", "irs.cols=2", "irs.bits=1"]
FIELDS = np.array([1.0, -0.8, -0.6, 0.9])


def save_bench(path, numbers):
    """All 16 patterns. The best is 0, 1, 1, 0 at 5.2 GHz, and its opposite at 5.6 GHz."""
    rows = [
        (ghz, *np.take(numbers, states), round(20 * np.log10(6 + sign * total) - 70, 3))
        for ghz, sign in ((5.2, 1), (5.6, -1))
        for states in np.ndindex(2, 2, 2, 2)
        for total in [FIELDS @ (1 - 2 * np.array(states))]
    ]
    save(path, "freq_ghz,e0,e1,e2,e3,rsrp", rows)


@pytest.mark.parametrize(
    ("numbers", "settings", "best"),
    [
        ([1, 2], ["log=logs", "survey.frequency_hz=5.2e9"], [1, 2, 2, 1]),
        (
            [1, -1],
            ["log=[logs/a.csv,logs/b.csv]", "survey.frequency_hz=5.6e9", "coding.states=[1,-1]"],
            [-1, 1, 1, -1],
        ),
    ],
)
def test_the_best_pattern_is_written_in_the_logs_own_numbers(tmp_path, numbers, settings, best):
    for name in "ab":
        save_bench(tmp_path / f"logs/{name}.csv", numbers)
    arguments = [*DESIGN, *settings, "hydra.run.dir=run"]
    succeed(tmp_path, *arguments, render=False)
    assert pd.read_csv(tmp_path / "run/phases.csv").to_numpy()[0, 1:].tolist() == best
    assert sorted(pd.read_csv(tmp_path / "run/locations.csv").location) == ["a", "b"]
    (file := tmp_path / "logs/b.csv").write_text(file.read_text().replace(",-5", ",-6"))
    assert "b.csv" in refusal(tmp_path, *arguments)


def test_a_missing_file_of_a_list_is_named(tmp_path):
    save_bench(tmp_path / "a.csv", [0, 1])
    assert "b.csv" in refusal(tmp_path, *DESIGN, "log=[a.csv,b.csv]")
