"""The harder cases of an efficiency study, and its intervals."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scipy
from worlds import ONE_CORE, db, free_space

import irslab
from irslab.study import sizes
from irslab.study.cases import CASES
from irslab.study.efficiency import Efficiency, efficiency_outcome
from irslab.study.testbed import Testbed as Plain


@pytest.fixture(scope="module")
def small():
    return irslab.deploy(irslab.builtin_site(), irslab.Surface(4, 4), grids=3, evaluation_points=20)


def case(name, deployment):
    return CASES[name].testbed(deployment, 0)


def gain_db(channels):
    """Return a random pattern's mean gain."""
    return db(np.trace(channels.mean_autocorrelation()).real)


def test_the_settings_know_every_case():
    assert list(sizes.CASES) == list(CASES)
    with pytest.raises(irslab.SettingError, match=r"efficiency\.cases.*'tuned'.*turned"):
        sizes.EfficiencySettings(cases=["tuned"])


@pytest.mark.parametrize("own_error_deg", [0, -4])
def test_the_turned_case_is_a_bearing_error_that_geometry_is_not_told_of(small, own_error_deg):
    def deployed(error_deg):
        faults = irslab.Imperfections(bearing_error_deg=error_deg)
        return irslab.deploy(
            small.site, small.surface, grids=3, evaluation_points=20, imperfections=faults
        )

    turned = case("turned", deployed(own_error_deg))
    np.testing.assert_allclose(turned.evaluation[3].taps(), deployed(10).evaluation[3].taps())
    np.testing.assert_allclose(turned.positions[3][0].bs_m, Plain.of(small, 0).positions[3][0].bs_m)


def test_without_the_sight_line_only_the_weaker_paths_from_the_bs_are_left(small):
    # The sight line has −82.9 dB, and the next two paths about −96 and −97.8 dB.
    lost_db = gain_db(small.training[3]) - gain_db(case("no_sight_line", small).training[3])
    assert lost_db == pytest.approx(11.5, abs=1.5)


def test_a_case_that_would_leave_no_path_is_left_out_with_a_warning(caplog):
    deployment = irslab.deploy(free_space().at([0, 0]), grids=1)
    efficiency = irslab.compare_efficiency(
        deployment, "rms", 4, trials=1, cases=["no_sight_line", "low_snr"], runner=ONE_CORE
    )
    assert set(efficiency.cases.case) == {"as_deployed", "low_snr"}
    assert "Leaving out the case no_sight_line" in caplog.text


def test_the_noisy_cases_change_the_power_or_hide_the_floor(small):
    plain, weak, blind = (
        each.survey(each.training[3], each.hardware(small.surface), 4, 0)
        for each in (Plain.of(small, 0), case("low_snr", small), case("unknown_floor", small))
    )
    assert db(plain.transmit_power_w / weak.transmit_power_w) == pytest.approx(15)
    assert blind.noise_floor is None
    np.testing.assert_array_equal(blind.power, plain.power)


def test_the_direct_path_is_15_db_over_a_random_pattern_and_interferes(small):
    matrices = case("direct_path", small).evaluation[3].autocorrelations()
    direct = matrices[:, -1, -1].real
    np.testing.assert_allclose(db(direct) - gain_db(small.training[3]), 15)
    beats = (np.abs(matrices[:, :-1, -1]) ** 2).sum(axis=1)
    assert (beats / direct > 0.3 * np.trace(matrices[:, :-1, :-1], 0, 1, 2).real).all()


def test_one_location_is_the_middle_one_and_is_scored_there(small):
    testbed = case("one_location", small)
    for channels in (testbed.training[3], testbed.evaluation[3]):
        np.testing.assert_array_equal(channels.positions_m, small.training[3].positions_m[[4]])


def test_the_board_keeps_its_states_and_its_size_in_wavelengths(small):
    board, real = case("opensourceris", small).training[3].surface, irslab.opensourceris()
    np.testing.assert_allclose(board.cell_wavelengths(1.4e9), real.cell_wavelengths(5.53e9))
    assert replace(board, cell_width_m=0.02, cell_height_m=0.013) == real


def test_cases_leave_the_tables_of_the_deployment_as_they_were(small):
    without, with_all = (
        irslab.compare_efficiency(
            small, ["rms", "geometry"], [4, 8], trials=2, cases=cases, runner=ONE_CORE
        )
        for cases in ([], "all")
    )
    for name in ("results", "designs", "summary", "needed"):
        pd.testing.assert_frame_equal(getattr(without, name), getattr(with_all, name))
    assert list(with_all.cases.case.unique()) == ["as_deployed", *CASES]
    assert with_all.cases.query("method == 'ub'").gap_db.eq(0).all()
    assert len([axes for axes in irslab.plot(with_all).axes if axes.get_visible()]) == 10


def test_leads_are_paired_by_trial_and_only_rivals_that_measure_are_reported(rng):
    shared = 3 * rng.random(8)
    gaps = {"adaptive": shared + 0.5, "geometry": 0 * shared, "rms": shared + 0.4}
    gaps["greedy"] = shared + 0.1 * rng.standard_normal(8)
    rows = pd.concat(
        pd.DataFrame({"method": name, "trial": range(8), "gap_db": gap}).sample(8, random_state=rng)
        for name, gap in gaps.items()
    ).assign(case="as_deployed", phase_error_deg=0.0, measurements=16, locations=9, gain_db=0)
    rows["readings"] = 16 * (rows.method != "geometry")
    efficiency = Efficiency(0.5, rows.reset_index(drop=True))
    greedy = efficiency.leads.set_index("method").loc["greedy"]
    paired = scipy.stats.ttest_rel(gaps["adaptive"], gaps["greedy"]).confidence_interval()
    alone = scipy.stats.ttest_1samp(gaps["greedy"], 0).confidence_interval()
    assert (greedy.lead_low_db, greedy.lead_high_db) == pytest.approx(tuple(paired))
    assert (greedy.low_db, greedy.high_db) == pytest.approx(tuple(alone))
    assert greedy.worst_db == gaps["greedy"].max()
    (ahead,) = efficiency_outcome(efficiency.cases, False, 0.5).exhibits[-1].rows
    assert "greedy" in ahead
    assert efficiency.needed.set_index("method").measurements.geometry == 0
