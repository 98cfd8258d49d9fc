"""Hydra's flags may stand anywhere among the settings."""

import yaml
from command import succeed
from hydra._internal.utils import get_args
from hypothesis import given
from hypothesis import strategies as st

from irslab.cli.command_line import for_hydra

FLAGS = [("--config-dir", "log=a b"), ("-m",), ("-c", "all"), ("--package=scene",), ("--info",)]
SETTINGS = [("seed=1",), ("seed=2",), ("+experiment=site",), ("~irs",)]


@given(st.permutations(FLAGS + SETTINGS))
def test_any_order_means_the_same_and_the_settings_keep_theirs(parts):
    parsed = get_args(for_hydra([word for part in parts for word in part]))
    assert parsed.overrides == [part[0] for part in parts if part in SETTINGS]
    flags = parsed.config_dir, parsed.multirun, parsed.cfg, parsed.package, parsed.info
    assert flags == ("log=a b", True, "all", "scene", "all")


def test_the_command_takes_flags_between_its_settings(tmp_path):
    (tmp_path / "x/scene").mkdir(parents=True)
    (tmp_path / "x/scene/placed.yaml").write_text("radius_m: 123\n")
    words = ["+experiment=site", "--config-dir", "x", "scene=placed", "--cfg", "job", "seed=7"]
    printed = yaml.safe_load(succeed(tmp_path, *words, new_process=True).stdout)
    assert (printed["scene"]["radius_m"], printed["seed"]) == (123, 7)
