import gc
import importlib
import os
import re
import subprocess
import sys
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from hypothesis import settings
from overpass import serving
from worlds import C

import irslab
from irslab.machine import one_thread
from irslab.network.street.corridors import Surroundings
from irslab.tracing.paths import Paths
from irslab.tracing.sionna import worker
from irslab.tracing.sionna.process import LLVM_HINT, SionnaProcess
from irslab.tracing.site_tracer import SiteTracer

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
SLOW_FOLDERS = ("tests", "cli", "experiments", "study", "tracing")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keep the users of a slow fixture or import on one worker, and start with slow folders."""
    for item in items:
        for name in {"paper", "paper_run", "serial"} & set(item.fixturenames):
            item.add_marker(pytest.mark.xdist_group(name))
        # Sionna compiles the kernels of a search once in each process.
        if re.search(r"test_fan|test_place|runs\[(placement|python|your-site)", item.nodeid):
            item.add_marker(pytest.mark.xdist_group("place"))
        if "munich" in item.nodeid:
            item.add_marker(pytest.mark.xdist_group("munich"))
        if re.search(r"neural|_network|tensorflow", item.nodeid):
            item.add_marker(pytest.mark.xdist_group("tensorflow"))
    items.sort(key=lambda item: item.path.parent.name not in SLOW_FOLDERS)


@pytest.fixture(scope="session")
def shared_data():
    if not SHARED_DATA.is_dir():
        pytest.skip("needs the third-party maps and paths in ../shared/data")
    return SHARED_DATA


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    os.environ["IRSLAB_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    with one_thread():
        yield


@pytest.fixture(scope="session", autouse=True)
def no_wait_for_the_disk():
    """Waiting for the disk guards only against a power cut."""
    with mock.patch("os.fsync", lambda descriptor: None):
        yield


@pytest.fixture(scope="module", autouse=True)
def quick_collections():
    """Keep the collector off what is imported by now, which it would walk before every trace."""
    worker._scene.cache_clear()
    gc.collect()
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def llvm():
    """Skip without LLVM, except in CI, where a skipped trace would hide a fault."""
    probe = "import mitsuba as mi; mi.set_variant('llvm_ad_mono_polarized'); print(mi.Float(1) + 1)"
    if subprocess.run([sys.executable, "-c", probe], capture_output=True).returncode:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(LLVM_HINT)
    # pytest already fills the cores, and Dr.Jit's idle threads spin. The import starts them.
    importlib.import_module("sionna.rt")
    importlib.import_module("drjit").set_thread_count(1)


@pytest.fixture
def sionna(llvm, tmp_path_factory, monkeypatch):
    """Do the child process's jobs in this one, which spares each trace the import of Sionna.

    The tests that take `llvm` alone start the real child.
    """

    class InThisProcess(SionnaProcess):
        def _run(self, scene, job, targets):
            worker.do_job({**job, "scene": str(scene), "folder": str(self.folder)})

    def start(threads=None):
        return nullcontext(InThisProcess(None, tmp_path_factory.mktemp("sionna")))

    monkeypatch.setattr(worker, "_tell_parent", lambda word: None)
    monkeypatch.setattr("irslab.tracing.sionna.process.start_sionna", start)


@pytest.fixture
def sight_lines(monkeypatch, tmp_path):
    """Trace only the clear sight lines, in free space and without Sionna."""

    def fan(tracing, sources_m, targets_m, *_, **__):
        parts, town = [Paths.empty(tracing.tracer.max_depth)], Surroundings.of(tracing.site)
        for number, source_m in enumerate(sources_m if len(targets_m) else ()):
            clear = np.flatnonzero(town.corridors(source_m, targets_m, 1e15).over_db < 6)
            lengths_m = np.linalg.norm(ways := targets_m[clear] - source_m, axis=1)
            delays_s, ways = lengths_m / C, ways / lengths_m[:, None]
            gains = np.exp(-2j * np.pi * tracing.carrier_hz * delays_s) / delays_s
            gains /= 4 * np.pi * tracing.carrier_hz
            paths = Paths.specular(number * len(targets_m) + clear, gains, delays_s, ways, -ways)
            shape = len(paths), tracing.tracer.max_depth
            bounces_m, kinds = np.full((*shape, 3), np.nan, np.float32), np.zeros(shape, np.int8)
            parts.append(replace(paths, bounces_m=bounces_m, kinds=kinds))
        return Paths.concatenate(parts)

    monkeypatch.setenv("IRSLAB_CACHE", str(tmp_path / "sight_lines"))
    monkeypatch.setattr(SiteTracer, "fan", fan)
    # In a town of a few boxes, a coarse grid tells as well what a sector gives up.
    monkeypatch.setattr("irslab.planning.scope._OUTER_CELLS", 300)


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.chdir(tmp_path)
    with serving() as mock:
        yield mock


@pytest.fixture(scope="session")
def clementi():
    """The shipped paths to the 3×3 grid."""
    site = irslab.builtin_site()
    return irslab.trace(site, site.region.grid(3))


@pytest.fixture(scope="session")
def deployment():
    """The paper's site, with the 3×3 grid and all evaluation points."""
    return irslab.deploy(irslab.builtin_site(), grids=3)


@pytest.fixture
def one_fold(monkeypatch):
    """Test a calibration on its first fold alone, as that of a very long drive test is."""
    monkeypatch.setattr("irslab.network.calibration.validation._ENOUGH_SPOTS", 1)


@pytest.fixture
def rng():
    return np.random.default_rng(0)
