"""The experiments on the shipped Clementi paths, from the command line and at a small size."""

import json
from dataclasses import replace
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import scipy.io
from command import ROOT, succeed
from outputs_match import assert_figure_is, assert_table_is
from pages import Page
from worlds import ONE_CORE

import irslab
from irslab import Surface, cascade
from irslab.radio.channel.cascade import convolve_hops

SMALL = [
    "irs.rows=2",
    "irs.cols=4",
    "trials=2",
    "evaluation_points=12",
    "seed=5",
    "hydra.run.dir=.",
]
OPTIONS = {"trials": 2, "seed": 5, "runner": ONE_CORE}


def small_deployment(grids, **options):
    site = irslab.builtin_site()
    return irslab.deploy(site, Surface(2, 4), grids=grids, evaluation_points=12, **options)


@pytest.fixture(scope="module")
def paper_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    with mock.patch("irslab.study.deployment.convolve_hops", wraps=convolve_hops) as built:
        done = succeed(folder, "+experiment=paper", *SMALL, "grids=[2,3]", "budgets=[16,48]")
    assert "scene.map=FILE" in done.stdout
    assert done.stderr.count("shipped Clementi paths") == 1
    # Each grid and the evaluation points, once for all the figures.
    assert built.call_count == 3
    return folder


def test_the_paper_experiment_writes_what_python_returns(paper_run):
    deployment = small_deployment([2, 3])
    comparison = irslab.compare_methods(deployment, budgets=[16, 48], **OPTIONS)
    accuracy = irslab.walra_accuracy(deployment, [16, 48], **OPTIONS)
    for name, table in {
        "results": comparison.results,
        "designs": comparison.designs,
        "summary": comparison.summary,
        "convergence": accuracy.convergence,
        "errors": accuracy.errors,
        "errors_summary": accuracy.summary,
        "descents": accuracy.descents,
        "equal_iterations": accuracy.equal_iterations,
        "claims": irslab.check_claims(comparison, accuracy),
    }.items():
        assert_table_is(paper_run / f"{name}.csv", table)
    results = {"fig1": deployment, "fig2": deployment, "fig3": accuracy, "fig4": comparison}
    for name, result in results.items():
        assert_figure_is(paper_run / f"{name}.png", irslab.plot(result, name))


@pytest.mark.parametrize(("name", "file"), [("fig1", "fig1.png"), ("fig2", "site.json")])
def test_a_figure_alone_is_as_in_the_whole_paper(paper_run, tmp_path, name, file):
    succeed(tmp_path, f"+experiment={name}", *SMALL, "grids=2", render="png pdf")
    assert (tmp_path / file).read_bytes() == (paper_run / file).read_bytes()
    assert (tmp_path / f"{name}.pdf").is_file()


def test_the_efficiency_experiment_writes_what_python_returns(tmp_path):
    settings = ["methods=[angular,rms]", "budgets=[8,30]", "irs.phase_error_deg=40"]
    settings.append("efficiency.cases=[turned,one_location]")
    done = succeed(tmp_path, "+experiment=efficiency", *SMALL, *settings)
    efficiency = irslab.compare_efficiency(
        small_deployment(3),
        ["angular", "rms"],
        [8, 30],
        phase_errors_deg=[0, 40],
        cases=["turned", "one_location"],
        **OPTIONS,
    )
    assert done.stdout.startswith(efficiency.report)
    for name in ("results", "designs", "summary", "needed", "cases", "leads"):
        assert_table_is(tmp_path / f"{name}.csv", getattr(efficiency, name))
    assert_figure_is(tmp_path / "efficiency.png", irslab.plot(efficiency))


def test_a_users_own_method_meets_other_hardware_only_if_asked(tmp_path):
    own = ["--config-dir", str(ROOT / "examples"), "+experiment=efficiency", "methods=spectral"]
    done = succeed(tmp_path, *own, *SMALL, "budgets=8", render=False)
    assert set(pd.read_csv(tmp_path / "cases.csv").case) == {"as_deployed"}
    assert "efficiency.cases=all" in done.stderr


def test_the_settings_of_the_probing_methods_reach_them(tmp_path):
    settings = ["adaptive.rounds=2", "adaptive.stop_db=0.5", "acsm.stages=3", "greedy.lines=false"]
    methods = {
        "adaptive": irslab.Adaptive(rounds=2, stop_db=0.5),
        "acsm": irslab.AdaptiveConditionalMean(stages=3),
        "greedy": irslab.Greedy(lines=False),
    } | {name: name for name in ("geometry", "sweep", "gcsm")}
    settings += [f"methods=[{','.join(methods)}]", "budgets=20", "grids=3"]
    succeed(tmp_path, "+experiment=fig4", *SMALL, *settings, render=False)
    comparison = irslab.compare_methods(small_deployment(3), methods, 20, **OPTIONS)
    assert_table_is(tmp_path / "designs.csv", comparison.designs)
    assert "in 2 rounds" in comparison.designs.note[0]


def test_the_coverage_experiment_writes_what_python_returns(tmp_path):
    faults = ["irs.dead_fraction=0.2", "irs.min_amplitude=0.5", "irs.phase_error_deg=10"]
    succeed(tmp_path, "+experiment=coverage", *SMALL, "methods=rms", *faults, "radio.symbols=1")
    deployment = small_deployment(
        3,
        imperfections=irslab.Imperfections(10, 0.2, 0.5),
        radio=irslab.Radio(symbols=1),
        model=irslab.ChannelModel(direct_path=True, levels="street"),
    )
    comparison = irslab.compare_methods(deployment, ["rms", "ub"], 100, **OPTIONS)
    coverage = irslab.map_coverage(comparison)
    assert_table_is(tmp_path / "results.csv", comparison.results)
    assert_table_is(tmp_path / "coverage.csv", coverage.points)
    assert_table_is(tmp_path / "summary.csv", coverage.summary)
    assert_figure_is(tmp_path / "coverage.png", irslab.plot(coverage))


@pytest.mark.parametrize("is_known", [True, False])
def test_coverage_runs_on_paths_whose_direct_link_is_blocked_or_unknown(
    tmp_path, clementi, is_known
):
    paths = replace(clementi, direct=clementi.reflected.rows(np.arange(0)) if is_known else None)
    irslab.write_path_table(tmp_path / "paths.csv", paths)
    settings = ["scene.paths=paths.csv", "grids=1", "methods=rms", "hydra.run.dir=run"]
    succeed(tmp_path, "+experiment=coverage", *settings)
    rates = pd.read_csv(tmp_path / "run/summary.csv", index_col="method").mean_efficiency_bps_hz
    assert rates.get("none") == (0 if is_known else None)
    page = (tmp_path / "run/report.html").read_text("utf-8")
    assert ("no path was found" in page, "IRS alone" in page) == (is_known, not is_known)


@pytest.mark.parametrize("direct_path", [False, True])
def test_figures_3_and_4_say_whether_they_count_the_direct_link(direct_path):
    deployment = small_deployment(1, model=irslab.ChannelModel(direct_path=direct_path))
    gains = irslab.plot(irslab.compare_methods(deployment, "rms", 8, **OPTIONS))
    errors = irslab.plot(irslab.walra_accuracy(deployment, 8, convergence_budget=8, **OPTIONS))
    for words in (gains.axes[0].get_ylabel(), errors.get_suptitle()):
        assert ("IRS alone" in words) != direct_path


def test_figures_are_redrawn_from_the_tables_alone(paper_run, tmp_path):
    for file in paper_run.iterdir():
        if file.suffix in (".csv", ".json"):
            (tmp_path / file.name).write_bytes(file.read_bytes())
    succeed(tmp_path, "+experiment=redraw", "run=.", render="png pdf")
    for name in ("fig1.png", "fig2.png", "fig3.png", "fig4.png", "manifest.json", "report.html"):
        assert (tmp_path / name).read_bytes() == (paper_run / name).read_bytes()
    held = (pd.read_csv(tmp_path / "claims.csv").holds == "yes").sum()
    assert f"paper, {held} hold on this site" in Page(tmp_path).text["answer"]
    assert b"/FontFile2" in (tmp_path / "fig4.pdf").read_bytes()


def test_the_manifest_records_settings_versions_inputs_and_times(paper_run):
    manifest = json.loads((paper_run / "manifest.json").read_text())
    assert manifest["settings"]["walra"]["penalty"] == 10
    assert manifest["versions"]["numpy"] == np.__version__
    assert len(manifest["inputs"]["map"]) == 64
    assert {"paths", "channels", "designs", "estimates", "figures"} <= set(
        manifest["stage_seconds"]
    )


def test_exported_channels_are_the_librarys_and_their_paths_can_be_read_back(tmp_path, clementi):
    succeed(tmp_path, "+experiment=channels", "irs.rows=2", "hydra.run.dir=.")
    taps = cascade(clementi, Surface(2, 8)).taps()
    for stored in (np.load(tmp_path / "channels.npz"), scipy.io.loadmat(tmp_path / "channels.mat")):
        assert 1e9 * stored["taps"] == pytest.approx(1e9 * taps)
        assert stored["positions"] == pytest.approx(clementi.receivers_m)
    succeed(
        tmp_path,
        "+experiment=channels",
        "irs.rows=2",
        "scene.paths=paths.csv",
        "grids=2",
        "hydra.run.dir=b",
    )
    again = np.load(tmp_path / "b/channels.npz")
    for position, found in zip(again["positions"], again["taps"], strict=True):
        expected = taps[np.abs(clementi.receivers_m - position).sum(axis=1).argmin(), : len(found)]
        assert np.linalg.norm(found - expected) < 1e-4 * np.linalg.norm(expected)
