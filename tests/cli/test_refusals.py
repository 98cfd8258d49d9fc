import os
import subprocess
import sys
import tomllib

import pytest
from command import COMMAND, ROOT, SHORT, refusal, succeed
from hydra.core.override_parser.overrides_parser import OverridesParser
from hypothesis import given
from hypothesis import strategies as st
from omegaconf import OmegaConf

import irslab
from irslab.cli.catalogue import group_files
from irslab.cli.command_line import for_hydra
from irslab.design.methods.catalogue import BUILT_IN


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("irs.bits=0", "irs.bits is 0"),
        ("irs.bits=two", "could not be converted"),
        ("irs.bit=2", "Did you mean irs.bits?"),
        ("ir.bits=2", "no setting 'ir.bits'. Did you mean irs.bits?"),
        ("irs.bits=1,2", "-m to sweep"),
        ("seed=${nope}", "Cannot set seed"),
        ("scene.bs.lat=103 scene.bs.lon=1", "set scene.bs.lat=1.0 scene.bs.lon=103.0"),
        ("+irs.bitz=2", "no setting 'irs.bitz'"),
        ("methods=[walra,wallra]", "Did you mean walra?"),
        ("budgets=[]", "budgets is empty"),
        ("budgets=[1", "Cannot read"),
        ("radio.noise_dbm=nan", "finite"),
        ("scene=paris", "Choose from clementi"),
        ("scene.map=no such map.osm", "no such map.osm is not a file"),
        ("scene.lat=103.77 scene.lon=1.32", "swapped"),
    ],
)
def test_an_impossible_setting_is_refused_before_any_work(tmp_path, setting, cause):
    settings = setting.split() if setting.count("=") > 1 else [setting]
    message = refusal(tmp_path, "+experiment=fig4", *settings)
    assert cause in message
    assert len(message.splitlines()) == 1
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_a_job_too_big_for_memory_is_refused_with_the_estimate(tmp_path):
    message = refusal(tmp_path, *SHORT, "irs.rows=100", "irs.cols=100", "memory_gib=8")
    assert "GiB of memory, and 8.0 GiB is available" in message
    assert not list(tmp_path.rglob("checkpoints"))


def test_without_tensorflow_neural_says_how_to_install_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "tensorflow", None)
    assert "[neural]" in refusal(tmp_path, *SHORT, "methods=[neural,rms]")
    tolerant = succeed(tmp_path, *SHORT, "methods=[neural,rms]", "skip_unavailable=true")
    assert "Leaving out neural" in tolerant.stderr


def test_flags_that_hydra_cannot_combine_are_refused(tmp_path):
    assert "Only one of --run" in refusal(tmp_path, "--run", "-m", *SHORT)


def test_output_that_nobody_reads_is_no_error(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*COMMAND, "+experiment=plan", "irs.rows=2", "irs.cols=2"]
    done = subprocess.run(command, cwd=tmp_path, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert done.returncode == 0, done.stderr


def test_the_version_is_that_of_the_project(tmp_path):
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert irslab.__version__ == version
    assert succeed(tmp_path, "--version", new_process=True).stdout == f"irslab {version}\n"


def test_help_gives_a_line_for_each_experiment_scene_and_method(tmp_path):
    lines = {
        line.split()[0]: line for line in succeed(tmp_path, "--help").stdout.splitlines() if line
    }
    for group in ("experiment", "scene"):
        assert all(len(lines[name].split()) > 3 for name in group_files(group))
    methods = succeed(tmp_path, "--methods").stdout.splitlines()
    assert [line.split()[0] for line in methods] == list(BUILT_IN)


@given(st.text("ab (),=$:{}\\'\"é", min_size=1).filter(lambda text: text[0] not in "'\""))
def test_a_file_name_reaches_the_settings_as_it_was_typed(name):
    (override,) = OverridesParser.create().parse_overrides(for_hydra([f"log={name}"]))
    assert OmegaConf.create({"log": override.value()}).log == name


@pytest.mark.parametrize("name", ["~/a.tif", "742215 (1800).msi", "Gebäude", "1.10"])
@pytest.mark.parametrize(
    "setting", ["antenna.file", "scene.terrain", "scene.layer", "scene.height_field"]
)
def test_the_names_of_a_sites_files_and_columns_need_no_second_quotes(setting, name):
    (override,) = OverridesParser.create().parse_overrides(for_hydra([f"{setting}={name}"]))
    assert override.value() == name
