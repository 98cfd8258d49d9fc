"""Users' own methods, each a YAML file beside a module."""

import sys

import pandas as pd
import pytest
from command import SHORT, refusal, succeed
from omegaconf import OmegaConf

import irslab
from irslab.cli.method_files import build_methods
from irslab.design.methods.catalogue import (
    BUILT_IN,
    AcsmSettings,
    AdaptiveSettings,
    GreedySettings,
    MethodSettings,
)


def test_a_users_adaptive_method_is_held_to_its_budget_and_edits_are_noticed(tmp_path):
    (tmp_path / "method").mkdir()
    (tmp_path / "method/$mine$.yaml").write_text(
        "_target_: mine.ask\nextra: ${oc.select:options.extra,0}"
    )
    (tmp_path / "mine.py").write_text(
        "def ask(probe, rng, extra):\n"
        "    return probe(rng.integers(4, size=(probe.budget + extra, 64))).patterns[0]\n"
        "ask.adaptive = True\n"
    )
    arguments = ["--config-dir", tmp_path, *SHORT, "methods=['$mine$']"]
    assert "over its budget" in refusal(tmp_path, *arguments, "+options.extra=1")
    succeed(tmp_path, *arguments, "workers=2", "hydra.run.dir=run", render=False)
    assert set(pd.read_csv(tmp_path / "run/results.csv").method) == {"$mine$"}
    (tmp_path / "mine.py").write_text((tmp_path / "mine.py").read_text().replace("[0]", "[-1]"))
    assert "method $mine$ differed" in refusal(tmp_path, *arguments, "hydra.run.dir=run")


def build(names, settings, *folders):
    config = OmegaConf.create({"design": settings.design, "skip_unavailable": True})
    return build_methods(names, settings, config, folders)[0]


def test_each_method_gets_the_objective_and_its_own_group_of_settings():
    designer, walra = irslab.Designer("fair"), irslab.Walra(rank=2)
    groups = {"adaptive": AdaptiveSettings(4, 0.3), "acsm": AcsmSettings(3)}
    settings = MethodSettings(designer, walra, greedy=GreedySettings(False), **groups)
    methods = build(list(BUILT_IN), settings)
    assert methods["walra"] == irslab.EstimateThenDesign(walra, designer)
    assert methods["adaptive"] == irslab.Adaptive(designer, rounds=4, stop_db=0.3)
    assert methods["acsm"] == irslab.AdaptiveConditionalMean("fair", stages=3)
    assert methods["greedy"] == irslab.Greedy("fair", lines=False)
    assert [name for name, each in methods.items() if "fair" not in repr(each)] == ["mvcsm"]


@pytest.fixture
def from_file(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "method").mkdir()

    def built(text):
        (tmp_path / "method/mine.yaml").write_text(text)
        return build(["mine"], MethodSettings(irslab.Designer("fair")), tmp_path)["mine"]

    return built


def test_a_file_may_compose_irslabs_own_classes(from_file):
    method = from_file(
        "_target_: irslab.EstimateThenDesign\n"
        "estimator: {_target_: irslab.Walra, rank: 2}\n"
        "designer: ${design}"
    )
    assert method == irslab.EstimateThenDesign(irslab.Walra(2), irslab.Designer("fair"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("stages: 3", "needs a line such as '_target_"),
        ("_target_: no_such_module.method", "no_such_module"),
        ("_target_: irslab.Greedy\nlnes: true", "'lnes'"),
        ("_target_: irslab.repeat_reference\nevry: 2", "'evry'"),
        ("_target_: irslab.measure", "'rng'"),
        ("_target_: irslab.AdaptiveConditionalMean\nstages: 1", "stages is 1"),
    ],
)
def test_a_file_that_gives_no_method_is_refused_with_its_name_and_the_cause(from_file, text, cause):
    with pytest.raises(irslab.SettingError, match=rf"(?s)mine\.yaml.*{cause}"):
        from_file(text)
