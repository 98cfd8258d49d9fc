import os
import shutil
import site
import subprocess
import sys
import venv
from pathlib import Path

from command import ROOT, SHORT
from pages import Page


def test_the_wheel_holds_every_file_and_runs_from_any_folder(tmp_path):
    source, folder = tmp_path / "source", tmp_path / "elsewhere"
    packages = {
        "platform": "",
        "conf": "irslab/conf",
        "examples": "irslab/examples",
        "experiments": "irslab/experiments",
        "scenes": "irslab/scenes",
    }
    for name in packages:
        shutil.copytree(
            ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__", "*.egg-info")
        )
    files = [
        Path(packages[name]) / file.relative_to(source / name)
        for name in packages
        for file in (source / name).rglob("*.*")
    ]
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation"], cwd=source, check=True
    )

    venv.create(tmp_path / "venv")
    install = ["--python", tmp_path / "venv/bin/python", "install", "--no-deps", "--no-index"]
    install += ["--no-compile", "--ignore-installed"]
    subprocess.run([sys.executable, "-m", "pip", *install, *source.glob("dist/*.whl")], check=True)
    (installed,) = tmp_path.glob("venv/lib/*/site-packages")
    assert [file for file in files if not (installed / file).is_file()] == []
    # The dependencies are borrowed. Python does not follow this folder's own .pth files, so the
    # checkout's editable install stays out of sight.
    (installed / "dependencies.pth").write_text("\n".join(site.getsitepackages()))
    shutil.rmtree(source)
    folder.mkdir()
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    subprocess.run([tmp_path / "venv/bin/irslab", *SHORT], cwd=folder, env=env, check=True)
    assert len(list(folder.glob("outputs/runs/fig4/*/fig4.p[nd][gf]"))) == 2
    assert "readings" in Page(next(folder.glob("outputs/runs/fig4/*"))).text["answer"]

    (folder / "examples").mkdir()
    (folder / "examples/spectral.py").write_text("mine")
    subprocess.run([tmp_path / "venv/bin/irslab", "--examples"], cwd=folder, env=env, check=True)
    copied = {Path("irslab") / file.relative_to(folder) for file in folder.glob("examples/**/*.*")}
    assert copied == {f for f in files if "examples" in f.parts and f.name != "__init__.py"}
    assert (folder / "examples/spectral.py").read_text() == "mine"
