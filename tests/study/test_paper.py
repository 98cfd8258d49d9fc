"""Figure 3 and the paper's claims, on the shipped Clementi paths."""

from types import SimpleNamespace

import pytest
from worlds import ONE_CORE

import irslab


@pytest.fixture(scope="module")
def paper(deployment):
    middle = irslab.deploy(irslab.builtin_site(), grids=1, evaluation_points=0)
    return SimpleNamespace(
        comparison=irslab.compare_methods(deployment, budgets=800, trials=4, runner=ONE_CORE),
        accuracy=irslab.walra_accuracy(middle, 800, trials=1, runner=ONE_CORE),
    )


def test_figure_3_ranks_the_rules_and_its_objective_never_rises(paper):
    errors = paper.accuracy.errors
    assert list(errors) == ["bits", "rank_rule", "measurements", "trial", "error"]
    error = errors.query("bits == 2 and measurements == 800").set_index("rank_rule").error
    assert error.progressive < min(0.2, error.known)
    assert error.known < error.full
    convergence = paper.accuracy.convergence.pivot(index="iteration", columns="bits")
    assert convergence.shape == (21, 2)
    assert (convergence.iloc[0] == 1).all()
    assert (convergence.diff().iloc[1:] < 0).all(axis=None)


def test_claims_are_reported_as_held_failed_or_untested(paper):
    holds = irslab.check_claims(paper.comparison, paper.accuracy).set_index("claim").holds
    assert holds["The cascade has L = 112 taps"] == "no"
    assert holds["Buildings block the direct link"] == "no"
    assert holds["b = 2: the error with D = M is large"] == "untested"
    assert holds["With K = 9, W-ALRA closely approaches UB for T_p ≥ 300"] == "yes"
    assert holds["RMS is always higher with K = 81 than with K = 9"] == "untested"


def test_more_iterations_lower_the_error_with_the_known_rank(paper):
    accuracy = paper.accuracy
    longer = accuracy.equal_iterations.query("bits == 2")
    assert (longer.iterations > 40).all()
    assert (
        longer.error.mean()
        < accuracy.errors.query("bits == 2 and rank_rule == 'known'").error.mean()
    )
    assert set(accuracy.descents.algorithm) == {"irslab", "paper"}
