"""The design for tables of states and for shared or held controls."""

import tracemalloc
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from worlds import db, gaussian

from irslab import Design, Designer, SettingError, Surface
from irslab.design import rounding
from irslab.design.controls import free_controls
from irslab.design.methods.memory import method_bytes
from irslab.design.methods.upper_bound import UpperBound
from irslab.design.objectives import Worst
from irslab.design.own_designer import design_for_surface
from irslab.design.relaxation import Relaxation, certified_bound
from irslab.radio.channel.taps import autocorrelation
from irslab.radio.hardware.wiring import Wiring

TABLES = {
    "two lossy": ([-170.1, 9.3], [-5.11, -1.82]),
    "two close": ([10, 70], [0, 0]),
    "three": ([0, 100, 215], [-1, -6, 0]),
    "five in no order": ([200, 0, 290, 75, 130], [-3, 0, -1, -9, -2]),
    "attenuator": ([30, 30, 30], [0, -6, -20]),
    "a state twice": ([0, 140, 0], [0, -2, 0]),
}


def reflections_of(phases_deg, gains_db):
    return 10 ** (np.array(gains_db) / 20) * np.exp(1j * np.radians(phases_deg))


def objective_of(matrices, vectors, objective):
    """Return the objective for each row of reflections, adding the direct path's 1 if needed."""
    v = np.pad(vectors, ((0, 0), (0, matrices.shape[1] - vectors.shape[1])), constant_values=1)
    gains = np.einsum("tm,kmn,tn->kt", v.conj(), matrices, v).real
    return gains.min(axis=0) if objective == "fair" else gains.mean(axis=0)


def loadable(control_of, held_states, usable):
    choices = product(np.flatnonzero(usable), repeat=max(control_of) + 1)
    pairs = list(zip(control_of, held_states, strict=True))
    return np.array([[held if c < 0 else row[c] for c, held in pairs] for row in choices])


@pytest.mark.parametrize(("objective", "direct"), [("mean", False), ("mean", True), ("fair", True)])
@pytest.mark.parametrize("table", TABLES)
def test_the_design_for_a_table_matches_exhaustive_search(rng, table, objective, direct):
    surface = Surface(1, 5, states_deg=TABLES[table][0], states_db=TABLES[table][1])
    reflections = reflections_of(*TABLES[table])
    matrices = 1e-12 * autocorrelation(gaussian(rng, 3, 2, 5 + direct))
    every = np.array(list(product(reflections, repeat=5)))
    best = objective_of(matrices, every, objective).max()
    design = Designer(objective)(matrices, surface, rng, direct)
    (reached,) = objective_of(matrices, reflections[design.states][None], objective)
    assert (reached / best, design.value / best) == pytest.approx((1, 1))
    assert design.bound >= best


@pytest.mark.parametrize("solver", ["low_rank", "cvxpy"])
@pytest.mark.parametrize(
    ("layout", "control_of"),
    [
        ({"rows": 2, "cols": 4, "group_rows": 2}, [0, 1, 2, 3, 0, 1, 2, 3]),
        ({"rows": 4, "cols": 2, "group_cols": 2}, [0, 0, 1, 1, 2, 2, 3, 3]),
        (
            {"rows": 2, "cols": 4, "group_rows": 2, "group_cols": 2, "panels": 2},
            [0, 0, 1, 1, 0, 0, 1, 1, 2, 2, 3, 3, 2, 2, 3, 3],
        ),
    ],
    ids=["columns", "rows", "blocks on panels"],
)
def test_the_design_is_the_best_that_the_wiring_can_load(rng, layout, control_of, solver):
    surface = Surface(**layout)
    matrices = autocorrelation(gaussian(rng, 2, 2, len(control_of)))
    every = loadable(control_of, control_of, [True] * 4)
    best = objective_of(matrices, 1j**every, "mean").max()
    design = Designer(solver=solver)(matrices, surface, rng)
    assert design.states.tolist() in every.tolist()
    assert objective_of(matrices, 1j ** design.states[None], "mean") == pytest.approx([best])
    # The bound is that of four controls, not the far higher one of free elements.
    assert 0 <= db(design.bound / best) < 1


@given(st.integers(0, 9999), st.booleans(), st.booleans(), st.sampled_from(["mean", "fair"]))
def test_on_any_hardware_the_design_can_be_loaded_and_the_bound_holds(seed, ideal, direct, goal):
    rng = np.random.default_rng(seed)
    count = 4 if ideal else rng.integers(2, 7)
    table = rng.uniform(0, 360, count), rng.uniform(-15, 0, count)
    surface = Surface(1, 6) if ideal else Surface(1, 6, states_deg=table[0], states_db=table[1])
    reflections = 1j ** np.arange(4) if ideal else reflections_of(*table)
    controls = rng.integers(5)
    control_of = rng.permutation([*range(controls), *rng.integers(-1, controls, 6 - controls)])
    held, usable = rng.integers(count, size=6), rng.permutation(count) <= rng.integers(2 * count)
    # Estimates need not be semidefinite.
    matrices = autocorrelation(gaussian(rng, 2, 2, 6 + direct)) - seed % 3 * np.eye(6 + direct)
    wiring = Wiring(control_of, held, usable)
    design = Designer(goal)(matrices, surface, rng, direct, wiring=wiring)
    every = loadable(control_of, held, usable)
    values = objective_of(matrices, reflections[every], goal)
    assert design.value == pytest.approx(values[every.tolist().index(design.states.tolist())])
    assert design.value == pytest.approx(values.max(), abs=0.01 * np.ptp(values) + 1e-9)
    assert design.bound >= values.max() - 1e-12 * np.abs(values).max()


def test_the_bound_allows_for_a_weak_state_that_dodges_a_negative_gain():
    # With |v| = 1 the gain would be −3, but v = 0.1 reaches −0.03.
    relaxation = Relaxation(np.ones((1, 1)), np.ones(1))
    assert certified_bound(np.array([[[-3.0]]]), relaxation, 0.01) == pytest.approx(-0.03)


@pytest.mark.parametrize("count", [2, 3, 7, 40])
@pytest.mark.parametrize("direct", [0, 30])
def test_on_one_path_a_large_surface_reaches_the_optimum_of_a_phase_sweep(rng, count, direct):
    table = np.linspace(0, 300, count + 1)[:-1], rng.uniform(-5, 0, count)
    reflections, field = reflections_of(*table), gaussian(rng, 100)
    # The best total has some phase, and each element takes the state that adds most along it.
    turns = np.exp(2j * np.pi * np.arange(720) / 720)
    along = (turns[:, None, None] * field[:, None] * reflections).real
    best = np.abs(reflections[along.argmax(axis=2)] @ field + direct).max() ** 2
    surface = Surface(10, 10, states_deg=table[0], states_db=table[1])
    design = Designer()(autocorrelation(np.append(field, direct)[None, None]), surface, rng, True)
    assert db(abs(reflections[design.states] @ field + direct) ** 2 / best) > -0.01
    assert design.bound >= best


def test_designing_for_ideal_states_loses_gain_on_a_board_with_others(rng):
    table = [0, 40, 90, 200], [0, -8, -3, 0]
    field = np.exp(2j * np.pi * rng.random(64))
    matrices = autocorrelation(field[None, None])
    aware, unaware = (
        abs(reflections_of(*table)[Designer()(matrices, surface, rng).states] @ field) ** 2
        for surface in (Surface(states_deg=table[0], states_db=table[1]), Surface())
    )
    assert db(aware / unaware) > 1.5


@given(st.integers(0, 9999), st.integers(3, 9))
def test_the_relaxation_uses_the_smallest_circle_round_the_states(seed, count):
    rng = np.random.default_rng(seed)
    table = rng.uniform(0, rng.uniform(20, 360), count), rng.uniform(-9, 0, count)
    surface, points = Surface(1, 1, states_deg=table[0], states_db=table[1]), reflections_of(*table)
    controls = free_controls(surface.alphabet, surface.wiring, False)
    radius, centre = controls.basis.toarray()[0]
    assert centre + radius * controls.alphabet.reflections == pytest.approx(points[controls.states])
    # The smallest circle round all points is the largest of those round any three.
    radii = []
    for p, q, r in combinations(points, 3):
        a, b, c = sorted(map(abs, (p - q, q - r, r - p)))
        area = abs(((q - p).conjugate() * (r - p)).imag) / 2
        radii.append(c / 2 if c**2 >= a**2 + b**2 else a * b * c / (4 * area))
    assert abs(radius) == pytest.approx(max(radii))


@pytest.mark.parametrize("width", [0.0, 0.5])
def test_the_ascent_takes_the_steps_of_one_that_tries_every_move(rng, monkeypatch, width):
    monkeypatch.setattr(rounding, "_BATCH_ENTRIES", 40)
    alphabet = Surface(states_deg=[0, 100, 215], states_db=[-1, -6, 0]).alphabet
    matrices, starts = autocorrelation(gaussian(rng, 4, 2, 9)) / 9, rng.integers(3, size=(5, 9))

    def score(states):
        v = alphabet.reflections[states]
        gains = (v.conj() @ matrices @ v).real
        return -np.logaddexp.reduce(-gains / width) if width else gains.min()

    climbed = rounding.ascend(matrices, starts, alphabet, Worst(width), movable=8)
    for states, end in zip(starts, climbed, strict=True):
        for _ in range(30):
            moves = product(range(8), range(3))
            states = max((np.where(np.arange(9) == n, k, states) for n, k in moves), key=score)
        assert end.tolist() == states.tolist()


def test_an_ascent_that_is_cut_short_still_takes_its_best_start_to_the_top(rng, monkeypatch):
    monkeypatch.setattr(rounding, "_MOVES_BETWEEN_CUTS", 2000)
    alphabet, field = Surface(bits=4).alphabet, np.exp(2j * np.pi * rng.random(40))
    starts = rng.integers(16, size=(8, 40))
    ends = rounding.ascend(autocorrelation(field[None, None]) / 40, starts, alphabet, Worst())
    losses_db = -db(np.abs(alphabet.reflections[ends] @ field) ** 2 / 40**2)
    assert losses_db.min() < 0.1
    assert losses_db.max() > 3


@pytest.mark.parametrize(
    ("designer", "locations", "side"),
    [(Designer(randomisations=100_000), 1, 6), (Designer("fair", randomisations=30_000), 150, 2)],
)
def test_many_draws_stay_within_the_memory_that_was_checked(rng, designer, locations, side):
    surface = Surface(side, side, states_deg=[0, 100, 215])
    matrices = autocorrelation(gaussian(rng, locations, 2, side**2))
    tracemalloc.start()
    designer(matrices, surface, rng)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < method_bytes(UpperBound(designer), surface, 0, 0, locations) < 100 * 2**20


def by_bits(matrices, bits, rng, direct_path=False):
    """A user's designer, which knows only ideal states."""
    every = np.array(list(product(range(2**bits), repeat=len(matrices[0]) - direct_path)))
    values = objective_of(np.array(matrices), np.exp(2j * np.pi * every / 2**bits), "mean")
    return Design(every[values.argmax()])


def test_a_users_designer_serves_blocks_with_two_measured_states(rng):
    table = TABLES["two lossy"]
    surface = Surface(2, 4, group_rows=2, states_deg=table[0], states_db=table[1])
    matrices = autocorrelation(gaussian(rng, 1, 2, 9))
    every = loadable([0, 1, 2, 3] * 2, [0] * 8, [True] * 2)
    best = every[objective_of(matrices, reflections_of(*table)[every], "mean").argmax()]
    assert design_for_surface(by_bits, matrices, surface, rng, True).states.tolist() == list(best)


def test_a_users_designer_that_cannot_serve_the_hardware_is_refused(rng):
    with pytest.raises(SettingError, match="cannot describe these 3 measured states"):
        design_for_surface(by_bits, [np.eye(4)], Surface(2, 2, states_deg=[0, 90, 200]), rng, False)
    with pytest.raises(SettingError, match="must return 2 whole states"):
        design_for_surface(
            lambda *_: Design([0] * 4), [np.eye(4)], Surface(2, 2, group_rows=2), rng, False
        )


def test_another_surfaces_wiring_is_refused(rng):
    with pytest.raises(SettingError, match=r"6 elements .*4 states"):
        Designer()([np.eye(4)], Surface(2, 2), rng, wiring=Surface(2, 3).wiring)
