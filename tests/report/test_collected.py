"""A sweep's figure shows the score against what was swept."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from command import succeed
from pages import copy_sample

from irslab.cli.runs.manifest import read_manifest, write_manifest
from irslab.cli.runs.migration import open_stored
from irslab.report.figures import draw
from irslab.report.sweep import sweep_outcome
from irslab.study.comparison import comparison_outcome

POWER = "radio.transmit_dbm"


def swept(settings, methods=("rms", "ub"), budgets=(20,), grids=(9,), trials=3, score="gain_db"):
    """Return the outcome of a sweep whose scores are random, and its rows."""
    rows, jobs = [], []
    for job, values in enumerate(product(*settings.values())):
        given = dict(zip(settings, values, strict=True))
        typed = " ".join(f"{name}={value}" for name, value in given.items())
        jobs.append({"job": str(job), "arguments": typed, "status": "finished", "reason": ""})
        own = {
            "method": [given["methods"]] if "methods" in given else methods,
            "measurements": [given["budgets"]] if "budgets" in given else budgets,
            "locations": [given["grids"] ** 2] if "grids" in given else grids,
            "trial": range(trials),
        }
        rows += [
            {"job": str(job), **given, **dict(zip(own, each, strict=True))}
            for each in product(*own.values())
        ]
    table = pd.DataFrame(rows)
    for column in ("gain_db", score):
        table[column] = np.random.default_rng(len(column)).normal(size=len(table))
    return sweep_outcome(table, pd.DataFrame(jobs), [False]), table


def figure_of(*arguments, **options):
    return draw(swept(*arguments, **options)[0], "collect")


def legend(figure):
    return [text.get_text() for each in figure.legends for text in each.texts]


@pytest.mark.parametrize("score", ["gain_db", "rate_bps_hz"])
def test_each_method_has_a_curve_against_the_setting_with_seeds_pooled_in_its_band(score):
    outcome, rows = swept({POWER: [30, 0, 10], "seed": [1, 2, 3, 4]}, score=score)
    figure = draw(outcome, "collect")
    (axes,) = figure.axes
    assert axes.get_xlabel() == f"{POWER} (dBm)"
    assert axes.get_ylabel() == outcome.facts["axis"]
    assert legend(figure) == ["RMS", "UB", "80% of trials"]
    for method, line, band in zip(("rms", "ub"), axes.lines, axes.collections, strict=True):
        own = rows[rows.method == method]
        scores = np.array([own[score][own[POWER] == level] for level in (0, 10, 30)])
        assert line.get_xydata() == pytest.approx(np.c_[[0, 10, 30], scores.mean(axis=1)])
        corners = np.unique(band.get_paths()[0].vertices, axis=0)[:, 1].reshape(3, 2)
        assert corners == pytest.approx(np.quantile(scores, [0.1, 0.9], axis=1).T)


def test_the_ranking_pools_the_seeds_and_does_not_pick_a_lucky_one():
    _, rows = swept({POWER: [0, 10], "seed": [1, 2]}, methods=["rms"], trials=1)
    jobs = swept({POWER: [0, 10], "seed": [1, 2]})[0].tables["jobs.csv"]
    answer = sweep_outcome(rows.assign(gain_db=[9, -9, 1, 3]), jobs, []).answer
    assert f"Jobs 2 and 3 ({POWER}=10)" in answer
    assert "2.00 dB" in answer


@pytest.mark.parametrize(
    ("settings", "options", "label", "panels", "curves"),
    [
        ({POWER: [0, 10]}, {"budgets": [20, 40, 80], "grids": [1, 9]}, POWER, 3, 4),
        ({"irs.bits": [1, 2], "irs.rows": [2, 4, 8]}, {"budgets": [20, 40]}, "irs.rows", 4, 2),
        ({"design.solver": ["a", "b", "c"], "irs.bits": [1, 2]}, {}, "irs.bits", 3, 2),
        ({"irs.bits": [1, 2], "irs.rows": [2, 4, 8]}, {"methods": ["rms"]}, "irs.rows", 1, 2),
        ({"budgets": [20, 40, 80], "grids": [1, 3]}, {}, "$T_p$", 1, 4),
        ({"grids": [1, 2, 3]}, {}, "$K$", 1, 2),
        ({"methods": ["rms", "csm", "ub"], POWER: [0, 10]}, {}, POWER, 1, 3),
        ({"methods": ["rms", "csm"]}, {}, "Method", 1, 1),
        ({"seed": [1, 2]}, {"budgets": [20, 40]}, "$T_p$", 1, 2),
    ],
)
def test_every_mean_is_drawn_once_and_none_hides_another(settings, options, label, panels, curves):
    outcome, rows = swept(settings, **options)
    shown = [axes for axes in draw(outcome, "collect").axes if axes.get_visible()]
    assert any(label in axes.get_xlabel() for axes in shown)
    assert [len(axes.lines) for axes in shown] == [curves] * panels
    lines = [line for axes in shown for line in axes.lines]
    assert all((np.diff(line.get_xdata()) > 0).all() for line in lines)
    apart = list(rows.columns.difference(["job", "seed", "trial", "gain_db"]))
    drawn = np.concatenate([line.get_ydata() for line in lines])
    assert sorted(drawn) == pytest.approx(sorted(rows.groupby(apart).gain_db.mean()))


@pytest.mark.parametrize(
    ("name", "values", "scale"),
    [
        ("radio.bandwidth_hz", [1e5, 1e6, 1e7], "log"),
        ("walra.penalty", [0, 0.001, 0.01, 0.1], "symlog"),
        ("irs.rows", [1, 11, 21, 31], "linear"),
        (POWER, [1, 10, 40], "linear"),
    ],
)
def test_values_that_span_decades_get_a_log_axis(name, values, scale):
    assert figure_of({name: values}).axes[0].get_xscale() == scale


def test_words_and_lists_are_shown_as_they_were_typed():
    values = ["[0,180]", r"$\no$", "3"]
    figure = figure_of({"options.a": values, "options.$b$": ["_c", "$^$"]}, methods=["_mine"])
    figure.draw_without_rendering()
    texts = [each.get_text() for each in figure.axes[0].get_xticklabels()] + legend(figure)
    typed = [*values, "options.$b$=_c", "options.$b$=$^$"]
    assert [text.replace(r"\$", "$") for text in texts[:-1]] == typed


def test_a_setting_that_changes_along_with_the_axis_is_named():
    outcome, rows = swept({"irs.rows": [4, 8], "irs.cols": [4, 8]})
    squares = rows[rows["irs.rows"] == rows["irs.cols"]]
    (axes,) = draw(sweep_outcome(squares, outcome.tables["jobs.csv"], []), "collect").axes
    assert all(name in axes.get_xlabel() for name in ("irs.rows", "irs.cols"))


def test_swept_methods_are_not_pooled_where_the_rows_have_other_names_as_in_ageing():
    outcome, rows = swept({"methods": ["rms", "csm"]})
    outcome = sweep_outcome(rows.assign(method="regional"), outcome.tables["jobs.csv"], [])
    (line,) = draw(outcome, "collect").axes[0].lines
    assert line.get_ydata() == pytest.approx(rows.groupby("job").gain_db.mean().to_numpy())


@pytest.mark.parametrize(("grids", "entries"), [([9], 0), ([9, 81], 2)])
def test_figure_4_names_its_grids_only_if_it_has_several(grids, entries):
    rows = swept({"seed": [0]}, grids=grids)[1]
    figure = draw(comparison_outcome(rows, False, 0.5), "fig4")
    assert sum("$K$" in text for text in legend(figure)) == entries


@pytest.mark.parametrize(
    ("sample", "file", "score", "curve"),
    [
        ("place_v2", "options.csv", "gained_m2", "option"),
        ("predict_v2", "best.csv", "served_chance", None),
        ("site_v1", "link_budget.csv", "steered_gain_db", None),
        ("design_v1", "locations.csv", "held_out_error_db", None),
    ],
)
def test_the_other_experiments_are_collected_and_drawn(tmp_path, sample, file, score, curve):
    for factor in (1, 2):
        job = copy_sample(sample, tmp_path / f"sweep/{factor}")
        manifest, table = read_manifest(job), pd.read_csv(job / file)
        write_manifest(job, manifest | {"overrides": [f"scene.bs.height_m={10 * factor}"]})
        table.assign(**{score: table[score] / factor}).to_csv(job / file, index=False)
    succeed(tmp_path, "+experiment=collect", "sweep=sweep", "hydra.run.dir=.", render=False)
    (axes,) = draw(open_stored(tmp_path, read_manifest(tmp_path))[1], "collect").axes
    means = table.groupby(curve, sort=False)[score].mean() if curve else [table[score].mean()]
    assert axes.get_xlabel() == "scene.bs.height_m (m)"
    drawn = np.array([line.get_xydata() for line in axes.lines])
    assert drawn == pytest.approx(np.array([[[10, mean], [20, mean / 2]] for mean in means]))
