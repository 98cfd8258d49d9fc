"""A GPU that has CUDA but no OptiX, as under WSL 2, stood in for by a hook in the child process."""

import numpy as np
import pytest
from worlds import QUICK

from irslab import UnavailableError, builtin_site, trace

# Dr.Jit raises this when a scene is first loaded, unless the GPU is hidden from it.
NO_OPTIX = """
import os
if os.environ.get("CUDA_VISIBLE_DEVICES") != "":
    import mitsuba
    mitsuba.set_variant("llvm_ad_mono_polarized")
    import sionna.rt
    def load_scene(*arguments, **options):
        raise RuntimeError("Could not initialize OptiX!")
    sionna.rt.load_scene = load_scene
"""


@pytest.fixture
def hook(llvm, tmp_path, monkeypatch):
    monkeypatch.setenv("IRSLAB_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    return tmp_path / "sitecustomize.py"


def test_the_site_is_traced_on_the_cpu(hook, caplog):
    hook.write_text(NO_OPTIX)
    site = builtin_site("demo")
    with caplog.at_level("INFO", "irslab"):
        paths = trace(site, site.region.grid(1), tracer=QUICK)
    distance_m = np.linalg.norm(np.subtract(site.bs.position_m, site.irs.position_m))
    assert paths.incident.radius_m[0] == pytest.approx(distance_m, rel=1e-5)
    assert caplog.text.count("on the CPU") == 1


def test_without_llvm_either_the_scene_is_not_blamed(hook):
    hook.write_text(
        "import os, sys\nhidden = os.environ.get('CUDA_VISIBLE_DEVICES') == ''\n"
        "print('no libLLVM' if hidden else 'jit_optix_check(): API error', flush=True)\nos._exit(1)"
    )
    site = builtin_site("demo")
    with pytest.raises(UnavailableError, match=r"apt install llvm.*no libLLVM"):
        trace(site, site.region.grid(1), tracer=QUICK)
