"""Each kind of claim can hold, fail or stay undecided, on tables whose truth is known."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import scipy.stats

from irslab.study.accuracy import Accuracy
from irslab.study.claims.estimation import estimation_claims
from irslab.study.claims.gains import gain_claims
from irslab.study.claims.judging import Claim, judge_trials

BUDGETS, TRIALS = (100, 300, 1000), range(20)
UNDER_UB = {"walra": (5, 0.3, 0.2), "rms": (9, 8, 7), "csm": (12, 12, 12), "acsm": (8, 5, 3)}
UNDECIDED = "no difference found"


def trials(values):
    """A series of values (budgets, trials)."""
    names = ["measurements", "trial"]
    return pd.DataFrame(values, 100 * np.arange(1, len(values) + 1)).stack().rename_axis(names)


def judged(values, **options):
    return judge_trials(Claim("", ""), trials(values), 0, "{}", **options)


def test_the_interval_is_students(rng):
    values = rng.normal(1, 1, (1, 12))
    claim = judged(values)
    assert (claim.low, claim.high) == pytest.approx(
        scipy.stats.ttest_1samp(values[0], 0).confidence_interval()
    )


def test_pure_noise_decides_a_claim_one_time_in_twenty_however_many_budgets_there_are(rng):
    decided = [judged(rng.normal(size=(10, 8))) for _ in range(300)]
    assert 0.015 < np.mean([bool(each.holds_at or each.fails_at) for each in decided]) < 0.085


def test_the_range_over_which_a_claim_holds_is_given(rng):
    values = np.array([-1, 0, 1, 1, 1])[:, None] + np.linspace(-0.1, 0.1, 8)
    assert judged(values)[3:6] == ("no", "300 to 500", "100")
    assert judged(values[1:])[3:6] == (UNDECIDED, "200 to 400", "")
    assert judged(values[2:]).holds == "yes"
    assert judged(values[2:], under=True).holds == "no"
    assert judged(values[2:] / 100, least=0.1).holds == UNDECIDED
    assert judged(values[:, :1]).holds == "untested"


def verdicts(rng, change=lambda row: 0, sampling_loss_db=0.15):
    """Judge gains whose trials differ by far more than the paired differences do."""
    luck = rng.normal(0, 0.2, len(TRIALS))
    rows = pd.DataFrame(
        product([*UNDER_UB, "ub"], (9, 81), BUDGETS, TRIALS),
        columns=["method", "locations", "measurements", "trial"],
    )
    rows["gain_db"] = [
        luck[row.trial]
        - UNDER_UB.get(row.method, (0, 0, 0))[BUDGETS.index(row.measurements)]
        + change(row)
        for row in rows.itertuples()
    ]
    return {each.claim: each for each in gain_claims(rows, sampling_loss_db)}


def test_ties_are_no_lead_and_a_steady_small_lead_is_one(rng):
    name = "RMS is always higher with K = 81 than with K = 9"

    def finer(lead_db):
        return lambda row: lead_db(row.trial) * (row.method == "rms" and row.locations == 81)

    rare = verdicts(rng, finer(lambda trial: 0.3 * (trial % 4 == 0)))[name]
    assert rare.holds == UNDECIDED
    assert "45 of 60 pairs tie" in rare.measured
    assert verdicts(rng, finer(lambda trial: 0.15 + trial / 1000))[name].holds == "yes"
    assert verdicts(rng, finer(lambda trial: -0.15 - trial / 1000))[name].holds == "no"


def test_a_strong_benchmark_or_a_weak_walra_overturns_the_claims(rng):
    leads, close = "W-ALRA significantly outperforms all benchmarks", "With K = 9, W-ALRA closely"

    def holds(start, change):
        (found,) = (each for name, each in verdicts(rng, change).items() if name.startswith(start))
        return found.holds, found.holds_at

    def strong_acsm(row):
        return 2.5 * (row.method == "acsm" and row.measurements == 1000)

    for start in (leads, close, "No benchmark", "W-ALRA's gain rises"):
        assert holds(start, lambda row: 0)[0] == "yes"
    assert holds(leads, strong_acsm) == ("no", "100 to 300")
    assert holds("No benchmark", strong_acsm)[0] == "no"
    assert holds(close, lambda row: -1 * (row.method == "walra"))[0] == "no"


def test_sampling_explains_a_gap_only_if_there_is_one_and_the_true_r_leaves_it(rng):
    name = "The gap to UB at large T_p comes from sampling only K locations"
    assert verdicts(rng)[name].holds == "yes"
    assert verdicts(rng, sampling_loss_db=0.03)[name].holds == "no"
    no_gap = verdicts(rng, lambda row: 0.17 * (row.method == "walra"), 0.03)
    assert no_gap[name].holds == UNDECIDED


def test_the_claims_on_figure_3_follow_their_tables():
    error = {"full": (1, 0.9, 0.8), "known": (0.9, 0.4, 0.3), "progressive": (0.8, 0.3, 0.1)}
    errors = pd.DataFrame(
        product((1, 2), error, BUDGETS, TRIALS),
        columns=["bits", "rank_rule", "measurements", "trial"],
    )
    errors["error"] = [
        error[row.rank_rule][BUDGETS.index(row.measurements)] for row in errors.itertuples()
    ]
    equal = errors.query("rank_rule == 'known' and measurements == 1000")
    descents = pd.DataFrame(product((1, 2), ("irslab", "paper")), columns=["bits", "algorithm"])
    descents = descents.assign(
        steps=20, failed_steps=[3, 0, 0, 2], rises_of_mean=[0, 0, 0, 1], final=0.1
    )
    accuracy = Accuracy(pd.DataFrame(), errors, descents, equal.assign(error=0.07, iterations=300))
    claims = list(estimation_claims(accuracy))
    assert [each.holds for each in claims] == [
        *("no", "yes", "yes", "no", "yes", "no"),
        *("yes", "no", "yes", "no", "yes", "no"),
    ]
    assert claims[3].holds_at == "300 to 1000"
