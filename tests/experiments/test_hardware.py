"""The command on surfaces with measured states, blocks, panels and a preset."""

import json
from itertools import product

import numpy as np
import pandas as pd
import pytest
from command import refusal, succeed
from hypothesis import given
from hypothesis import strategies as st

import irslab

BOARD = ["irs.rows=2", "irs.cols=3", "irs.group_rows=2", "irs.panels=2"]
BOARD += ["irs.states_deg=[0,100,215]", "irs.states_db=[-1,-4,0]"]
BOARD += ["irs.cell_width_m=0.1", "irs.cell_height_m=0.07"]
REFLECTIONS = 10 ** (np.array([-1, -4, 0]) / 20) * np.exp(1j * np.radians([0, 100, 215]))
EVERY = np.array(list(product(range(3), repeat=6)))[:, [0, 1, 2, 0, 1, 2, 3, 4, 5, 3, 4, 5]]
SMALL = ["trials=1", "budgets=60", "grids=1", "evaluation_points=5", "methods=[walra,acsm,ub]"]


def run(folder, experiment, *settings):
    arguments = [f"+experiment={experiment}", *settings, f"hydra.run.dir={experiment}"]
    return succeed(folder, *arguments, render=False)


def states_in(file):
    return pd.read_csv(file).to_numpy()[:, 1:]


def test_a_plan_with_a_reference_leads_to_the_best_pattern_that_the_board_can_load(tmp_path, rng):
    done = run(tmp_path, "plan", *BOARD, "budgets=91", "plan.reference_every=30")
    assert all(fact in done.stdout for fact in ("94 patterns", "2×2×3", "3 states", "2×1"))
    patterns = states_in(tmp_path / "plan/patterns.csv")
    assert set(map(tuple, patterns)) <= set(map(tuple, EVERY))
    assert (patterns[[31, 62, 93]] == patterns[0]).all()

    field = np.exp(2j * np.pi * rng.random(12))
    levels_db = 20 * np.log10(np.abs(REFLECTIONS[patterns] @ field + 2)) - 70
    pd.DataFrame({"pattern_id": range(94), "rsrp_dbm": levels_db}).to_csv(
        tmp_path / "log.csv", index=False
    )
    run(tmp_path, "design", *BOARD, "log=log.csv", "patterns=plan/patterns.csv", "method=walra")
    best = EVERY[np.abs(REFLECTIONS[EVERY] @ field + 2).argmax()]
    assert states_in(tmp_path / "design/phases.csv").tolist() == [best.tolist()]
    assert (
        "phases.png" in succeed(tmp_path, "+experiment=redraw", "run=design", render=False).stdout
    )


@given(st.integers(1, 30), st.integers(1, 40))
def test_the_reference_opens_and_closes_the_plan_and_is_never_long_away(count, every):
    order = irslab.repeat_reference(np.arange(count)[:, None], every)[:, 0]
    assert order[0] == order[-1] == 0
    assert order[order > 0].tolist() == list(range(1, count))
    *whole, last = np.diff(np.flatnonzero(order == 0)) - 1
    assert set(whole) <= {every}
    assert min(1, count - 1) <= last <= every


def test_ub_in_the_paper_is_the_best_pattern_on_the_evaluation_points(tmp_path):
    done = run(tmp_path, "paper", *BOARD, *SMALL, "methods=[auto,angular,walra,acsm,ub]")
    assert "measured ones are not used" in done.stderr
    surface = irslab.Surface(2, 3, panels=2, cell_width_m=0.1, cell_height_m=0.07)
    region = irslab.deploy(irslab.builtin_site(), surface, grids=1, evaluation_points=5)
    gains_db = 10 * np.log10(region.evaluation[1].gains(REFLECTIONS[EVERY]).mean(axis=0))
    results = pd.read_csv(tmp_path / "paper/results.csv", index_col="method")
    assert results.gain_db.ub == pytest.approx(gains_db.max(), abs=1e-6)
    for method, text in pd.read_csv(tmp_path / "paper/designs.csv")[["method", "states"]].values:
        row = EVERY.tolist().index(list(map(int, text.split())))
        assert results.gain_db[method] == pytest.approx(gains_db[row], abs=1e-6)


@pytest.mark.parametrize(
    ("experiment", "output"),
    [("site", "link_budget.csv"), ("coverage", "coverage.csv"), ("efficiency", "results.csv")],
)
def test_the_other_studies_run_on_such_a_board(tmp_path, experiment, output):
    run(tmp_path, experiment, *BOARD, *SMALL, "efficiency.phase_errors_deg=30")
    table = pd.read_csv(tmp_path / experiment / output)
    assert np.isfinite(table.filter(regex="^(steered_)?gain_db").to_numpy()).all()


def test_exported_channels_have_a_column_for_each_element_of_each_panel(tmp_path):
    run(tmp_path, "channels", *BOARD, "grids=1")
    with np.load(tmp_path / "channels/channels.npz") as arrays:
        assert (arrays["taps"].shape[2], arrays["panels"]) == (12, 2)


@pytest.mark.parametrize(
    ("settings", "carrier_hz", "phases", "gains"),
    [
        ([], 5.53e9, [-170.1, 9.3], [-5.11, -1.82]),
        (["radio.carrier_hz=5.3e9"], 5.3e9, [-82, 27.4], [-2.37, -2.7]),
        (["radio.carrier_hz=5.3e9", "irs.states_db=[0,-1]"], 5.3e9, [-82, 27.4], [0, -1]),
    ],
)
def test_the_presets_states_follow_the_carrier_unless_given(
    tmp_path, settings, carrier_hz, phases, gains
):
    run(tmp_path, "plan", "irs=opensourceris", "budgets=3", "strings=hex", *settings)
    stored = json.loads((tmp_path / "plan/manifest.json").read_text())["settings"]
    assert stored["radio"]["carrier_hz"] == carrier_hz
    assert (stored["irs"]["states_deg"], stored["irs"]["states_db"]) == (phases, gains)
    # The board takes 64 hex digits, whose highest bit is the top left cell.
    text = pd.read_csv(tmp_path / "plan/patterns_hex.csv", dtype=str).hex[0]
    bits = "".join(map(str, states_in(tmp_path / "plan/patterns.csv")[0]))
    assert f"{int(text, 16):0256b}" == bits


def test_a_run_with_a_table_continues_only_with_that_table(tmp_path):
    run(tmp_path, "fig4", *BOARD, *SMALL)
    assert "3 of 3 tasks are already done" in run(tmp_path, "fig4", *BOARD, *SMALL).stderr
    other = [*BOARD, *SMALL, "irs.states_db=[-1,-4,-1]", "hydra.run.dir=fig4"]
    assert "other settings: irs.states_db" in refusal(tmp_path, "+experiment=fig4", *other)


def test_a_table_in_radians_is_warned_of(tmp_path):
    assert "radians" in run(tmp_path, "plan", "budgets=3", "irs.states_deg=[0,3.14]").stderr


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ("plan irs=opensourceris irs.bits=2", "OpenSourceRIS has two states"),
        ("plan irs.preset=opensourceris", "Choose a board with irs=opensourceris"),
        ("plan plan.reference_every=-1", "plan.reference_every is -1"),
        ("plan plan.reference_every=1 irs.rows=128 budgets=40000", "79,999 patterns"),
        ("fig4 design.randomisations=1000000000", "design.randomisations is 1000000000"),
        (f"fig4 radio.subcarriers={10**400}", "radio.subcarriers is 1000"),
        ("coverage radio.subcarriers=100000 memory_gib=1", "Lower radio.subcarriers"),
    ],
    ids=lambda text: text[:40],
)
def test_what_cannot_be_done_is_refused_in_one_line(tmp_path, settings, cause):
    message = refusal(tmp_path, *f"+experiment={settings}".split())
    assert cause in message
    assert len(message.splitlines()) == 1
    assert not list(tmp_path.rglob("checkpoints"))


def test_the_subcarriers_of_imported_paths_are_checked_for_all_their_receivers(tmp_path, clementi):
    irslab.write_path_table(tmp_path / "paths.csv", clementi)
    settings = ["scene.paths=paths.csv", "grids=1", "evaluation_points=1", "memory_gib=1"]
    message = refusal(tmp_path, "+experiment=coverage", *settings, "radio.subcarriers=2000000")
    assert "Lower radio.subcarriers" in message
    assert not list(tmp_path.rglob("checkpoints"))
