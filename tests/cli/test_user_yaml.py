"""YAML files as people type and save them."""

import json
from contextlib import suppress

import pytest
import yaml
from command import SHORT, refusal, succeed
from hypothesis import given, settings
from hypothesis import strategies as st
from omegaconf import OmegaConf

from irslab.cli.catalogue import group_files
from irslab.cli.user_yaml import MAX_BYTES, load_yaml
from irslab.errors import InputError

GLOBAL = "# @package _global_\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("yaml") / "mine.yaml"

    def read(content, group="scene"):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return OmegaConf.to_container(load_yaml(path, group))

    return read


def save(folder, name, text, encoding="utf-8"):
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_text(text, encoding)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        *[("045", 45), ("-010", -10), ("090", 90), ("007.5", 7.5)],
        *[("1e9", 1e9), ("-.5", -0.5), ("−98", -98), ("100_000", 100_000), ("0x1F", 31)],
        *[("45:30", "45:30"), ("1:30.5", "1:30.5"), ("2026-05-31", "2026-05-31"), ("=", "=")],
        *[("'045'", "045"), ("'50,1'", "50,1"), ("~", None), ("off", False)],
        *[("[0,179,5]", [0, 179, 5]), ("[010, 020]", [10, 20]), ("\t5\t# five", 5), ("\xa05", 5)],
    ],
)
def test_a_value_is_what_a_person_means_by_it(read, typed, meant):
    value = read(f"angle_deg: {typed}\n")["angle_deg"]
    assert (value, type(value)) == (meant, type(meant))


def test_names_of_files_and_columns_stay_as_typed(read):
    values = read(GLOBAL + "log: 2026.10\ncolumns: {pattern: No, power: 3, location: 007}")
    assert values == {"log": "2026.10", "columns": {"pattern": "No", "power": 3, "location": "007"}}


def test_commas_of_a_sweep_or_among_counts_are_no_decimal_marks(read):
    values = read(GLOBAL + "budgets: [16,32, 64]\nhydra:\n sweeper:\n  params:\n   seed: 1,2")
    assert values == {"budgets": [16, 32, 64], "hydra": {"sweeper": {"params": {"seed": "1,2"}}}}


def test_aliases_and_merges_repeat_values_and_a_key_of_its_own_wins(read):
    values = read("a: &a {x: 01, y: 2}\nb: {y: 3, <<: [*a, {x: 9, z: 4}]}\nc: *a\n")
    assert values == {"a": {"x": 1, "y": 2}, "b": {"x": 1, "y": 3, "z": 4}, "c": {"x": 1, "y": 2}}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_any_encoding_gives_the_same_values_and_package(read, encoding, end):
    text = f"{GLOBAL}# @author A. N. Other\n# 45° off\nlog: Büro.csv\npatterns: 1.10\n"
    assert read(text.replace("\n", end).encode(encoding)) == {"log": "Büro.csv", "patterns": "1.10"}


@pytest.mark.parametrize("group", ["scene", "experiment", "irs"])
def test_a_copy_of_one_of_our_files_means_what_the_original_does(group):
    for path in group_files(group).values():
        assert OmegaConf.to_yaml(load_yaml(path, group)) == OmegaConf.to_yaml(OmegaConf.load(path))


@given(
    st.recursive(
        st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text("ab :#é"),
        lambda inner: st.lists(inner) | st.dictionaries(st.text("xyz", min_size=1), inner),
        max_leaves=8,
    ),
    st.booleans(),
)
def test_what_a_program_wrote_reads_back(read, value, flow):
    assert read(yaml.safe_dump({"key": value}, default_flow_style=flow)) == {"key": value}


@settings(max_examples=300)
@given(st.lists(st.sampled_from([*"[]{},:-?'\"#\n\t 01a", ": ", "&a ", "*a", "<<: ", "${", "!"])))
def test_any_text_is_read_or_refused_but_never_crashes(read, pieces):
    for start in ("", "key: "):
        with suppress(InputError):
            read(start + "".join(pieces), group="")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("lat: -33,87", "scene.lat has '-33,87'. Write -33.87"),
        ("irs: {height_m: 10,5, tilt_deg: 2}", "10.5"),
        ("states_deg: [0, 179,5]", "179.5"),
        ("lon: 8", "duplicate key lon"),
        ("irs: {tilt_deg: 1, tilt_deg: 2}", "duplicate key tilt_deg"),
        ("\tlat: 5", "\\t"),
        ('map: "C:\\maps\\x.osm"', "single quotes"),
        ("irs: {height_m: 3\nbs: {}", "'}'"),
        ("--- {lat: 5}", "document"),
        ("map: !!python/object/apply:os.getcwd []", "tag"),
    ],
)
def test_a_slip_is_refused_with_its_file_line_and_remedy(read, text, cause):
    with pytest.raises(InputError, match=r"mine\.yaml, line 2: ") as refused:
        read(f"lon: 7\n{text}\n")
    assert cause in str(refused.value)


def doubling(form):
    return "k0: xx\n" + "".join(f"k{k + 1}: {form}\n".replace("N", str(k)) for k in range(18))


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("k0: &0 x\n" + "".join(f"k{k + 1}: &{k + 1} [*{k}, *{k}]\n" for k in range(18)), "keys"),
        (doubling("${.kN}${scene.kN}"), "keys"),
        (doubling("${oc.select:scene.kN,0}${.kN}"), "keys"),
        ("a: &a " + "x" * 2**16 + "\nb: [" + "*a, " * 20 + "]", "characters"),
        ("a: &a [*a]", "nesting"),
        ("a: &a {<<: *a}", "nesting"),
        ("a: ${.b}\nb: ${.a}", "nesting"),
        ("a: " + "[" * 5000, "nesting"),
        ("a: " + "${" * 5000, "nesting"),
        ("#" * MAX_BYTES + "\n", "bytes"),
    ],
    ids=range(10),
)
def test_a_file_that_would_grow_without_end_is_refused(read, text, limit):
    with pytest.raises(InputError, match=rf"mine\.yaml .*[\d,]+ (levels of )?{limit}"):
        read(text)


def test_the_command_runs_on_what_was_meant(tmp_path):
    text = f"{GLOBAL}# 45° off\nscene: {{lat: 50, lon: 010, irs: {{bearing_deg: 045}}}}\n"
    save(tmp_path, "scene/mine.yaml", text + "irs: {rows: 010, cols: 1}", "utf-16")
    arguments = ["--config-dir", ".", "scene=mine", "+experiment=plan", "hydra.run.dir=run"]
    succeed(tmp_path, *arguments, render=False)
    used = json.loads((tmp_path / "run/manifest.json").read_text("utf-8"))["settings"]
    assert (used["scene"]["lon"], used["scene"]["irs"]["bearing_deg"]) == (10, 45)
    assert used["irs"]["rows"] == 10


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("lat: 50,1", "decimal point"),
        ("irs: {heigth_m: 3}", "Did you mean scene.irs.height_m?"),
        ("irs: {bearing_deg: 45:30}", "scene.irs.bearing_deg: Value '45:30'"),
        ("5: 3", "no setting 'scene.5'"),
        ("irs: 5", "nested"),
        ("irs.height_m: 5", "scene.irs.height_m has a dot"),
        ("irs: {rows: 5}", "@package _global_"),
        ("map: ${", "map has a broken reference"),
        ("defaults: demo", "defaults"),
    ],
)
def test_the_command_names_the_file_of_a_wrong_key_or_value(tmp_path, text, cause):
    save(tmp_path, "scene/mine.yaml", f"lon: 7\n{text}\n")
    message = refusal(tmp_path, "--config-dir", ".", "scene=mine", "+experiment=site")
    assert "scene/mine" in message
    assert cause in message
    assert len(message.splitlines()) <= 2


def test_a_file_that_includes_itself_is_refused(tmp_path):
    save(tmp_path, "scene/mine.yaml", "defaults: [mine]")
    assert "includes itself" in refusal(tmp_path, "--config-dir", ".", "scene=mine", *SHORT)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [("rnak: 2", "rnak"), ("tolerance: 0,01", "Write 0.01")],
)
def test_a_methods_file_is_read_with_the_same_care(tmp_path, keys, cause):
    text = f"_target_: irslab.EstimateThenDesign\nestimator:\n  _target_: irslab.Walra\n  {keys}"
    save(tmp_path, "method/mine.yaml", text, "utf-16")
    message = refusal(tmp_path, "--config-dir", ".", *SHORT, "methods=[mine]")
    assert "mine.yaml" in message
    assert cause in message
