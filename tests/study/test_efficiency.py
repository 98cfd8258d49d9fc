"""Our own methods on the shipped Clementi paths."""

from dataclasses import replace

import pandas as pd
import pytest
from worlds import ONE_CORE

from irslab import Radio, compare_efficiency
from irslab.study.statistics import readings_needed


def gaps(efficiency):
    return efficiency.results.pivot_table("gap_db", "phase_error_deg", "method")


def test_auto_comes_within_0_3_db_of_ub_from_30_readings(deployment):
    efficiency = compare_efficiency(
        deployment, ["auto", "walra"], 30, phase_errors_deg=0, seed=11, runner=ONE_CORE
    )
    assert gaps(efficiency).auto[0] < 0.3
    assert gaps(efficiency).walra[0] > 5
    needed = efficiency.needed.set_index("method").measurements
    assert needed.auto == 30
    assert pd.isna(needed.walra)


def test_on_uncalibrated_hardware_auto_keeps_up_with_the_better_of_its_rivals(deployment):
    methods, errors = ["auto", "angular", "walra"], [45, 180]
    gap = gaps(
        compare_efficiency(
            deployment, methods, 150, phase_errors_deg=errors, trials=3, seed=11, runner=ONE_CORE
        )
    )
    assert (gap.auto < gap[["angular", "walra"]].min(axis=1) + 0.3).all()
    assert gap.angular[180] > 5


def test_a_lucky_dip_does_not_count_as_arriving():
    curve = {"phase_error_deg": 0, "method": "a", "measurements": [8, 16, 32, 64]}
    summary = pd.DataFrame({**curve, "mean_db": [0.4, 0.9, 0.5, 0.1]})
    assert readings_needed(summary, 0.5).measurements.tolist() == [32]


@pytest.mark.parametrize(
    ("error_deg", "transmit_dbm", "budget", "within_db"),
    [(0, 30, 16, 0.5), (180, 30, 90, 1), (180, 15, 110, 1)],
)
def test_adaptive_needs_few_readings_with_one_set_of_defaults(
    deployment, error_deg, transmit_dbm, budget, within_db
):
    site = replace(deployment, radio=Radio(transmit_dbm=transmit_dbm))
    efficiency = compare_efficiency(
        site, "adaptive", budget, phase_errors_deg=error_deg, trials=2, seed=11, runner=ONE_CORE
    )
    assert gaps(efficiency).adaptive[error_deg] < within_db
