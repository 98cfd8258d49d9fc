import gc
import importlib
import os
import re
import subprocess
import sys
from contextlib import nullcontext
from ctypes.util import find_library
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
from hypothesis import settings
from overpass import serving
from shared_work import fingerprint, remembering
from worlds import C

import irslab
from irslab.estimation.auto import models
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
SLOW_FIXTURES = ("paper", "paper_run", "serial", "surveyed", "sionna")
# Other tests that share a slow import, or the work that is remembered below.
GROUPS = {
    "tensorflow": r"neural|_network|tensorflow|runs\[(benchmarks|methods)",
    "sionna": r"munich|test_diffraction|test_sionna_solver|runs\[(levels|place|python|your-site)",
    "fits": r"field/test_|test_design_command|runs\[(field|logs)",
}
SLOW_FITS = [(models, name) for name in ("calibrate", "fit_fields", "fit_fields_of_beams")]
SLOW_FITS.append((irslab.Walra, "_solve"))
FITS = {each: remembering(getattr(*each)) for each in SLOW_FITS}
ANSWERS = {}

# For pytest's workers. glibc would return the memory of temporary arrays, and fetch it again.
os.environ.update(MALLOC_MMAP_THRESHOLD_=str(2**25), MALLOC_TRIM_THRESHOLD_=str(2**28))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keep the users of a slow fixture or import on one worker, and start with slow folders."""
    for item in items:
        names = [name for name in SLOW_FIXTURES if name in item.fixturenames]
        names += [name for name, pattern in GROUPS.items() if re.search(pattern, item.nodeid)]
        if names:
            item.add_marker(pytest.mark.xdist_group(names[0]))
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


@pytest.fixture(scope="session", autouse=True)
def one_search_for_visa():
    """PyVISA would start a compiler to look for a maker's library, for every meter anew."""
    with mock.patch("pyvisa.ctwrapper.highlevel.find_library", cache(find_library)):
        yield


@pytest.fixture(autouse=True)
def shared_fits(request, monkeypatch):
    """Fit the same readings once, for all the tests that judge them by another method or fault.

    That the fits repeat is tested in test_awkward_surveys.py, where nothing is shared.
    """
    if request.path.name != "test_awkward_surveys.py":
        for (owner, name), fit in FITS.items():
            monkeypatch.setattr(owner, name, fit)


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

    Equal jobs on a map are done once. The tests that take `llvm` alone start the real child.
    """

    class InThisProcess(SionnaProcess):
        def _run(self, scene, job, targets):
            run = partial(worker.do_job, {**job, "scene": str(scene), "folder": str(self.folder)})
            if not job["from_map"]:
                return run()
            files = {file.name: file.read_bytes() for file in sorted(scene.parent.iterdir())}
            with np.load(self.folder / "ends.npz") as ends:
                key, answer = fingerprint(job, files, dict(ends)), self.folder / "answer.npz"
            if key not in ANSWERS:
                run()
                ANSWERS[key] = answer.read_bytes()
            answer.write_bytes(ANSWERS[key])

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
def traced(sight_lines, monkeypatch):
    """Trace every link by its sight lines, and list the sources."""
    sources = []

    def link(tracing, link, *_):
        sources.append(link.source_m)
        return tracing.fan(np.array([link.source_m]), link.targets_m)

    monkeypatch.setattr(SiteTracer, "link", link)
    child = nullcontext(SimpleNamespace(notes=[]))
    monkeypatch.setattr("irslab.tracing.sionna.process.start_sionna", lambda _: child)
    return sources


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
