"""The rate objective, the scoring of each objective, and what the certified gap leaves out."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from worlds import ONE_CORE, channels_of, db, gaussian

import irslab
from irslab import Angular, Auto, Designer, EstimateThenDesign, Radio, Surface, Walra
from irslab.design.methods.blind import RandomMax
from irslab.design.methods.upper_bound import Truth, UpperBound

TWO_STATES = Surface(2, 4, states_deg=[10, 150], states_db=[-1, -4])


@pytest.mark.parametrize("surface", [Surface(2, 3), TWO_STATES])
@pytest.mark.parametrize("noise", [1e-3, 1.0, 100.0])
def test_the_rate_design_has_the_highest_mean_rate_at_any_snr(rng, surface, noise):
    taps = gaussian(rng, 4, 2, surface.elements) * np.array([3, 1, 0.3, 0.1])[:, None, None]
    channels, hardware = channels_of(surface, taps), irslab.Imperfections().build(surface, rng)
    every = np.array(list(product(range(surface.levels), repeat=surface.elements)))
    best = np.log2(1 + channels.gains(surface.reflection(every)) / noise).mean(axis=0).max()
    design = UpperBound(Designer("rate"))(Truth(channels, hardware, noise), rng)
    gains = channels.gains(surface.reflection(design.states))
    assert np.log2(1 + gains / noise).mean() == pytest.approx(best)
    assert design.bound >= design.value == pytest.approx(noise * 2**best)
    assert design.floor == pytest.approx(noise)


@pytest.mark.parametrize("floor_is_known", [True, False])
def test_for_the_rate_a_method_serves_the_weak_locations_only_above_the_noise(rng, floor_is_known):
    # Two weak locations want one pattern, and a strong one wants another.
    surface = Surface(4, 4)
    strong, weak = np.exp(2j * np.pi * rng.random((2, 1, 16)))
    channels = channels_of(surface, 1e-6 * np.array([30 * strong, weak, weak]))
    patterns, served = irslab.random_patterns(surface, 200, rng), []
    for noise_dbm in (-130, -70):
        survey = irslab.measure(channels, patterns, rng, Radio(noise_dbm=noise_dbm, symbols=10**9))
        survey = survey if floor_is_known else replace(survey, noise_floor=None)
        states = EstimateThenDesign(Walra(), Designer("rate"))(survey, rng).states
        served.append(channels.gains(surface.reflection(states))[1] / 256e-12)
    assert served[0] > 0.5
    assert served[1] < 0.25


def test_rms_picks_by_the_rate_too(rng):
    survey = irslab.Survey(Surface(1, 1), np.arange(3)[:, None], [[100, 50, 6], [1, 4, 6.0]])
    picks = [RandomMax(name)(survey, rng).states[0] for name in ("mean", "rate", "fair")]
    assert picks == [0, 1, 2]


@pytest.fixture(scope="module")
def region():
    return irslab.deploy(irslab.builtin_site(), Surface(4, 4), grids=2, evaluation_points=30)


@pytest.mark.parametrize(
    ("objective", "score"), [("fair", "worst_gain_db"), ("rate", "rate_bps_hz")]
)
def test_each_objective_is_scored_by_itself(region, objective, score):
    options = {"trials": 2, "designer": Designer(objective), "runner": ONE_CORE}
    comparison = irslab.compare_methods(region, ["angular", "ub"], 200, **options)
    means = comparison.results.groupby("method")[score].mean()
    assert means.ub >= means.angular
    assert comparison.summary[f"mean_{score}"].tolist() == pytest.approx(means.tolist())
    assert float(comparison.outcome.exhibits[0].rows[-1][-1]) == pytest.approx(means.ub, abs=0.05)
    drawn = [line.get_ydata()[0] for line in irslab.plot(comparison).axes[0].lines]
    assert drawn == pytest.approx(means.tolist())
    states = np.array(comparison.designs.states[0].split(), int)
    gains = region.evaluation[2].gains(region.surface.reflection(states))
    true = db(gains.min()) if objective == "fair" else np.log2(1 + gains / 128e-15).mean()
    assert comparison.results[score][0] == pytest.approx(true)

    efficiency = irslab.compare_efficiency(region, "angular", 200, phase_errors_deg=0, **options)
    scores = (
        comparison.results[score] if objective == "fair" else db(2 ** comparison.results[score] - 1)
    )
    assert efficiency.results.gap_db.tolist() == pytest.approx((scores.iloc[-1] - scores).tolist())


@pytest.mark.parametrize(
    ("estimator", "direct", "objective"),
    [(Walra(), False, objective) for objective in ("mean", "fair", "rate")]
    + [(Angular(), True, objective) for objective in ("mean", "fair", "rate")]
    + [(Auto(), True, "mean")],
)
def test_a_fitted_floor_does_not_shrink_the_certified_gap(deployment, estimator, direct, objective):
    # The floor is as strong as the steered link, and the readings are clean all the same.
    radio = Radio(transmit_dbm=13, symbols=10**6)
    patterns = irslab.random_patterns(deployment.surface, 300, 0)
    survey = irslab.measure(deployment.training[3], patterns, 1, radio)
    known = replace(survey, power=survey.power[3:5], direct_path=direct)
    method = EstimateThenDesign(estimator, Designer(objective))
    gaps_db = [method(each, 2).gap_db for each in (known, replace(known, noise_floor=None))]
    assert gaps_db[1] == pytest.approx(gaps_db[0], abs=0.15)


@pytest.mark.parametrize("estimator", [Walra(), Walra(rank=2), Angular(), Auto()])
def test_at_equal_snr_no_estimate_depends_on_the_unit_of_power(region, estimator):
    patterns = irslab.random_patterns(region.surface, 80, 0)
    survey = irslab.measure(region.training[2], patterns, 1)
    names = ("power", "noise_floor", "transmit_power_w")
    scaled = replace(survey, **{name: 2.0**-20 * getattr(survey, name) for name in names})
    first, second = (estimator(each, 2)[0].autocorrelation for each in (survey, scaled))
    assert np.linalg.norm(second - first) < 1e-9 * np.linalg.norm(first)
