from itertools import product

import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st
from worlds import db, gaussian

from irslab import Designer, Surface, cascade
from irslab.design.relaxation import Relaxation, certified_bound
from irslab.radio.channel.taps import autocorrelation


def exhaustive(matrices, surface, direct, combine):
    states = np.array(list(product(range(surface.levels), repeat=surface.elements)))
    v = surface.reflection(states, direct)
    return combine(np.einsum("tm,kmn,tn->kt", v.conj(), matrices, v).real, axis=0).max()


@pytest.mark.parametrize("solver", ["low_rank", "cvxpy"])
@pytest.mark.parametrize("objective", ["mean", "fair", "rate"])
@pytest.mark.parametrize("direct", [False, True])
@pytest.mark.parametrize("surface", [Surface(2, 5, 1), Surface(2, 3, 2), Surface(1, 4, 3)])
def test_the_design_matches_exhaustive_search(rng, surface, direct, objective, solver):
    combine = {"mean": np.mean, "fair": np.min, "rate": scipy.stats.gmean}[objective]
    for _ in range(3):
        matrices = 1e-12 * autocorrelation(gaussian(rng, 3, 2, surface.elements + direct))
        design = Designer(objective, solver)(matrices, surface.bits, rng, direct)
        v = surface.reflection(design.states, direct)
        reached = combine((v.conj() @ matrices @ v).real)
        assert reached / exhaustive(matrices, surface, direct, combine) == pytest.approx(1)
        assert design.value / reached == pytest.approx(1)
        assert design.bound >= reached


@given(st.integers(0, 9999), st.integers(1, 3))
def test_the_bound_holds_for_indefinite_matrices_and_a_solver_that_did_nothing(seed, count):
    rng = np.random.default_rng(seed)
    matrices = gaussian(rng, count, 4, 4)
    matrices += matrices.conj().swapaxes(1, 2)
    nonsense = Relaxation(gaussian(rng, 4, 2), rng.dirichlet(np.ones(count)))
    assert certified_bound(matrices, nonsense) >= exhaustive(
        matrices, Surface(2, 2, 3), False, np.min
    )


def test_on_one_path_the_bound_is_exact_and_two_bits_lose_their_textbook_0_9_db(rng):
    h = np.exp(2j * np.pi * rng.random((1, 1, 400)))
    design = Designer()(autocorrelation(h), 2, rng)
    assert design.bound == pytest.approx(400**2, rel=1e-4)
    assert design.gap_db == pytest.approx(-db(np.sinc(1 / 4) ** 2), abs=0.15)


@pytest.mark.parametrize("objective", ["mean", "fair"])
@pytest.mark.parametrize("bits", [1, 2])
def test_the_low_rank_solver_finds_cvxpys_optimum(clementi, rng, bits, objective):
    matrices = cascade(clementi, Surface(4, 6)).autocorrelations()
    ours, reference = (Designer(objective, s)(matrices, bits, rng) for s in ("low_rank", "cvxpy"))
    assert db(ours.bound / reference.bound) == pytest.approx(0, abs=0.02)
    assert db(ours.value / reference.value) > -0.1


def test_the_fair_design_trades_mean_gain_for_the_worst_location(clementi, rng):
    channels = cascade(clementi, Surface())
    mean, fair = (
        channels.gains(
            Surface().reflection(Designer(name)(channels.autocorrelations(), 2, rng).states)
        )
        for name in ("mean", "fair")
    )
    bound = Designer("fair")(channels.autocorrelations(), 2, rng).bound
    # Two-bit phases alone lose 0.9 dB against the bound, which is for continuous ones.
    assert db(bound / fair.min()) < 1.1 < db(bound / mean.min())
    assert fair.mean() < mean.mean()


@pytest.mark.parametrize("objective", ["mean", "fair"])
@pytest.mark.parametrize("size", [1, 5])
def test_a_matrix_of_zeros_gives_some_design_and_no_gap(rng, size, objective):
    design = Designer(objective)(np.zeros((2, size, size)), 2, rng)
    assert design.states.shape == (size,)
    assert np.isnan(design.gap_db)
