"""The docs' examples run, their links lead somewhere, and their tables match the code."""

import re
import shlex
import shutil
import subprocess
import sys

import pandas as pd
import pytest
import yaml
from command import FEW_RAYS, ROOT, refusal, succeed
from omegaconf import OmegaConf
from overpass import answer
from sketch import HOUSE, Sketch, box
from worlds import db

import irslab
from irslab.cli.runs.manifest import flatten

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
SMALL = ["trials=1", "budgets=24", "grids=2", "evaluation_points=12", "irs.cols=2"]
SMALL += ["neural.max_epochs=5", "neural.final_epochs=0", "site.check_heights=false"]
SMALL_SEARCH = ["evaluation_points=12", "place.results=1", "place.sizes=[]", "place.refine=false"]
SMALL_SEARCH += ["place.cell_m=20", "place.spacing_m=10"]
SIMULATIONS = ("fig4", "paper", "coverage", "efficiency", "site")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    return [words for line in lines if (words := shlex.split(line, comments=True))]


def shrunk(arguments, server):
    """Return the arguments for a small run that needs no cluster and no network."""
    given = dict(word.partition("=")[::2] for word in arguments)
    small = SMALL if given.get("+experiment") in SIMULATIONS else []
    if given.get("+experiment") == "place":
        small = [*SMALL_SEARCH, f"place.radius_m={50 if given['scene'] == 'demo' else 120}"]
    if given.get("+experiment") == "predict":
        small = ["predict.cell_m=25"]
    if "scene.channels" in given:
        small = ["trials=1", "budgets=24"]
    swept = {name for name, value in given.items() if "," in value and value[0] != "["}
    extra = [word for word in small if word.partition("=")[0] not in swept]
    if given.get("scene", "clementi") != "clementi":
        extra += FEW_RAYS
    if given.get("+experiment") == "design":
        # The example script runs auto on the same log.
        extra.append("method=angular")
    if given.get("+experiment") == "efficiency":
        extra += ["efficiency.cases=turned", "efficiency.phase_errors_deg=0"]
    if given.get("+experiment") == "fetch_map":
        extra.append(f"fetch.url={server.url}")
    if given.get("+experiment") == "live":
        extra += ["budgets=20", "live.settle_s=0", "method=rms", "live.require_effect=false"]
    replaced = tuple(word.partition("=")[0] + "=" for word in extra)
    kept = [word for word in arguments if not word.startswith(replaced)]
    # Each launcher runs its jobs in cli/test_sweeps.py. Here they run in this process.
    if given.get("hydra/launcher") == "joblib":
        extra.append("hydra.launcher.n_jobs=1")
    elif "hydra/launcher" in given:
        kept = [word for word in kept if not word.startswith(("hydra/launcher", "hydra.launcher"))]
    return kept + extra


@pytest.mark.parametrize("page", [p for p in PAGES if commands(p)], ids=lambda page: page.stem)
def test_every_command_runs(page, tmp_path, server, request, one_fold):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    street = yaml.safe_load((ROOT / "examples/scene/my_street.yaml").read_text())
    sketch = Sketch(irslab.LocalFrame(street["lat"], street["lon"]))
    server.script = [answer(sketch.way(1, box(19, -10, 40, 12), HOUSE).json().encode())]
    env = {"IRSLAB_CACHE": str(tmp_path / "cache")}
    guides = [words for other in PAGES[1:] if other != page for words in commands(other)]
    for program, *arguments in commands(page):
        if page.name == "README.md" and [program, *arguments] in guides:
            continue
        if any(word.startswith("scene=") for word in arguments):
            request.getfixturevalue("sionna")
        if "+experiment=place" in arguments:
            # The notebook and tests/planning search with all the rays.
            request.getfixturevalue("sight_lines")
        if program == "irslab":
            succeed(tmp_path, *shrunk(arguments, server), env=env, render=False)
        elif program == "make":
            subprocess.run(["make", "--dry-run", *arguments], cwd=ROOT, check=True)
        elif arguments[:1] == ["-m"] and arguments[1].startswith("irslab."):
            subprocess.run([sys.executable, *arguments], cwd=tmp_path, check=True)
        elif arguments[:1] == ["run.py"]:
            succeed(tmp_path, *shrunk(arguments[1:], server), env=env, render=False)
        else:
            # Installing is what `make test` and test_wheel.py do.
            assert {"venv", "pip", ".venv/bin/activate"} & {program, *arguments}


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.stem)
@pytest.mark.filterwarnings("error")
def test_every_python_example_runs(page, tmp_path, monkeypatch):
    monkeypatch.setattr("irslab.runner.usable_cores", lambda: 1)
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks(page, "python")), {"__name__": "__main__"})


def test_the_slurm_example_has_settings_that_its_launcher_takes(tmp_path):
    (words,) = [each for each in commands(ROOT / "docs/sweeps.md") if "slurm" in " ".join(each)]
    # With no Slurm on the path, the launcher accepts the settings and only then gives up.
    assert "Slurm's commands" in refusal(tmp_path, *words[1:], env={"PATH": str(tmp_path)})


def run_example(name, folder):
    """Run a script with Hydra made impossible to import, and return what it printed."""
    script = "import runpy, sys; sys.modules['hydra'] = None; runpy.run_path(sys.argv[1])"
    command = [sys.executable, "-W", "error", "-c", script, ROOT / "examples" / name]
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def test_the_example_goes_from_a_map_to_figure_4(tmp_path, llvm):
    printed = run_example("map_to_figure4.py", tmp_path)
    assert "Link budget" in printed
    assert sorted(file.name for file in tmp_path.iterdir()) == ["fig4.png", "results.csv"]
    results = pd.read_csv(tmp_path / "results.csv")
    gain = results.query("measurements == 300").groupby("method").gain_db.mean()
    assert gain.walra > gain.ub - 1


def test_the_example_goes_from_a_log_to_a_verdict(tmp_path):
    assert run_example("log_to_verdict.py", tmp_path).startswith("You can trust this design.")
    assert sorted(file.name for file in tmp_path.iterdir()) == ["phases.csv", "phases.png"]
    # The log was simulated on these channels, with phase errors of 20° that cost about 0.5 dB.
    site, states = irslab.builtin_site(), pd.read_csv(tmp_path / "phases.csv").to_numpy()[0, 1:]
    channels = irslab.cascade(irslab.trace(site, site.region.grid(2)), irslab.Surface())
    best = irslab.Designer()(channels.autocorrelations(), channels.surface, 0).value
    assert db(best / channels.gains(channels.surface.reflection(states)).mean()) < 1.5


@pytest.mark.parametrize(
    ("page", "language", "file"),
    [
        ("own-method", "python", "spectral.py"),
        ("own-method", "yaml", "method/spectral.yaml"),
        ("instruments", "py", "wifi_driver.py"),
        ("your-site", "yaml", "scene/my_street.yaml"),
    ],
)
def test_a_quoted_file_is_quoted_truly(page, language, file):
    (quoted,) = blocks(ROOT / f"docs/{page}.md", language)
    assert (ROOT / "examples" / file).read_text("utf-8").endswith(quoted)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_settings_page_has_every_setting_with_its_default(tmp_path):
    printed = succeed(tmp_path, "+experiment=fig4", "--cfg", "job").stdout
    defaults = OmegaConf.to_container(OmegaConf.create(printed)) | {"method": "auto"}
    actual = {k: v for k, v in flatten(defaults).items() if not k.startswith("auto.walra.")}
    listed = {}
    text = (ROOT / "docs/settings.md").read_text("utf-8")
    for cells in re.findall(r"^\| (`[^|*]*`) \| (`[^|]*`) \|", text, re.M):
        names, values = (re.findall("`(.*?)`", cell) for cell in cells)
        pairs = [f"{name}={value}" for name, value in zip(names, values, strict=True)]
        listed |= flatten(OmegaConf.to_container(OmegaConf.from_dotlist(pairs)))
    assert listed == actual


def test_the_api_page_names_the_whole_api():
    text = (ROOT / "docs/api.md").read_text("utf-8")
    assert [name for name in irslab.__all__ if not re.search(rf"`{name}[`(]", text)] == []
