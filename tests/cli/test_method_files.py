"""Users' own methods, each a YAML file beside a module."""

import sys

import pandas as pd
import pytest
from command import SHORT, refusal, succeed
from omegaconf import OmegaConf

import irslab
from irslab.cli.catalogue import group_files
from irslab.cli.method_files import load_methods
from irslab.cli.settings.schema import Settings
from irslab.design.methods.catalogue import BUILT_IN, MethodSettings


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


def test_a_name_means_the_same_method_to_the_command_and_to_python():
    designer = irslab.Designer("fair", randomisations=7)
    config = OmegaConf.structured(Settings(design=designer))
    OmegaConf.set_readonly(config, False)
    assert list(group_files("method")) == list(BUILT_IN)
    methods, _ = load_methods(list(BUILT_IN), config, [], skip_unavailable=True)
    assert len(methods) >= len(BUILT_IN) - 1
    assert methods == {name: BUILT_IN[name].build(MethodSettings(designer)) for name in methods}


@pytest.mark.parametrize(
    ("method", "estimator"),
    [
        ("irslab.EstimateThenDesign", "irslab.Walra"),
        # What a user gets by copying one of irslab's own files.
        (
            "irslab.design.methods.estimate_then_design.EstimateThenDesign",
            "irslab.estimation.walra.Walra",
        ),
    ],
)
def test_a_file_may_compose_irslabs_own_classes(tmp_path, monkeypatch, method, estimator):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "method").mkdir()
    (tmp_path / "method/mine.yaml").write_text(
        f"_target_: {method}\nestimator: {{_target_: {estimator}, rank: 2}}\ndesigner: ${{design}}"
    )
    methods, _ = load_methods(
        ["mine"], OmegaConf.create({"design": irslab.Designer("fair")}), [tmp_path], False
    )
    assert methods["mine"] == irslab.EstimateThenDesign(irslab.Walra(2), irslab.Designer("fair"))
