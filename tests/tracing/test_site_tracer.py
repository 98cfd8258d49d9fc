import math
import subprocess
import sys
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from command import COMMAND, FEW_RAYS, ROOT, refusal, succeed
from worlds import QUICK, C, db, free_space

from irslab import Pose, Region, Surface, Tracer, builtin_site, cascade, trace
from irslab.errors import InputError, SiteError
from irslab.site.mapped import MappedSite
from irslab.tracing.checks import check_paths
from irslab.tracing.paths import Interaction
from irslab.tracing.sionna import process
from irslab.tracing.site_tracer import SiteTracer, site_links
from irslab.tracing.trace_file import read_trace

DEMO = ["+experiment=channels", "scene=demo", *FEW_RAYS]


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("IRSLAB_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def bends(paths):
    """Return which paths meet an edge, where a new wavefront starts."""
    marked = paths.has(Interaction.DIFFRACTION)
    assert marked.tolist() == (paths.radius_m[:, 1] < 0.999 * C * paths.delay_s).tolist()
    return marked


def test_the_shipped_paths_have_the_reference_line_of_sight_and_a_direct_link_round_edges():
    site = builtin_site()
    paths = trace(site, site.region.scatter(500), direct_path=True)
    distance = np.linalg.norm([70.78, 227.34, 10])
    assert db(abs(paths.incident.gain[0]) ** 2) == pytest.approx(
        -32.45 - 2 * db(1.4 * distance), abs=0.01
    )
    assert len(set(paths.direct.target)) == 500
    assert bends(paths.direct).all()
    for side in range(1, 11):
        paths = trace(site, site.region.grid(side), direct_path=True)
        assert len(set(paths.reflected.target)) == len(set(paths.direct.target)) == side**2


@pytest.mark.parametrize(
    "change",
    [{"carrier_hz": 3.5e9}, {"tracer": Tracer(max_depth=2)}, {"receivers_m": [[95, 1, 1.5]]},
     {"site": replace(builtin_site(), bs=Pose((70, 227, 25)))}],
)  # fmt: skip
def test_the_shipped_paths_are_only_ever_a_cache_hit(change):
    site = builtin_site()
    with pytest.raises(InputError, match="there is no map"):
        trace(**{"site": site, "receivers_m": site.region.grid(3), **change})


def test_tracing_the_clementi_map_again_gives_the_shipped_channels(shared_data, sionna):
    site = builtin_site()
    points = np.vstack([site.region.grid(3), site.region.scatter(11)])
    shipped = trace(site, points)
    *links, _ = site_links(site, [points], Tracer())
    mapped = replace(site, map=shared_data / "clementi/buildings.geojson")
    with SiteTracer(mapped, 1.4e9, Tracer()) as tracing:
        incident, reflected = tracing.traces(links, shipped=False)
    assert (
        incident.key["map_sha256"]
        == read_trace(ROOT / "scenes/clementi/incident.npz").key["map_sha256"]
    )
    again = replace(shipped, incident=incident.paths, reflected=reflected.paths)
    assert again.reflected.target.tolist() == shipped.reflected.target.tolist()
    old, new = (cascade(paths, Surface()).taps() for paths in (shipped, again))
    assert np.linalg.norm(new - old) < 0.01 * np.linalg.norm(old)


@pytest.mark.parametrize("name", ["demo", "munich"])
def test_the_other_scenes_trace_live_with_the_direct_link_blocked(sionna, name):
    site = builtin_site(name)
    paths = trace(site, site.region.grid(3), tracer=Tracer(bs_rays=200_000), direct_path=True)
    assert len(paths.direct) > 0
    assert bends(paths.direct).all()
    assert np.bincount(paths.reflected.target, minlength=9).min() >= 3


def test_many_receivers_get_the_direct_link_that_a_few_do(sionna):
    site, tracer = builtin_site("demo"), replace(QUICK, bs_rays=200_000)
    few, many = (
        trace(site, site.region.scatter(count), tracer=tracer, direct_path=True).direct
        for count in (5, 40)
    )
    solved, fanned = (np.bincount(each.target, np.abs(each.gain) ** 2) for each in (few, many))
    assert np.count_nonzero(fanned) == 40
    assert db(fanned[:5].sum() / solved.sum()) == pytest.approx(0, abs=0.5)


def test_variants_of_a_site_share_one_sionna_and_each_set_gets_its_own_direct_link(
    sionna, monkeypatch
):
    starts = mock.Mock(wraps=process.start_sionna)
    monkeypatch.setattr(process, "start_sionna", starts)
    site = MappedSite.of(builtin_site("demo"))
    raised = site.moved(irs=Pose((0, 0, 15), 90))
    with SiteTracer(site, 1.4e9, QUICK) as tracing:
        sets = tracing.path_sets([site.region.grid(1), site.region.grid(2)]).path_sets
        sets.append(tracing.on(raised).paths(site.region.grid(1)))
    assert starts.call_count == 1
    for paths in sets:
        bs_m, irs_m = paths.bs.position_m, paths.irs.position_m
        assert C * paths.incident.delay_s.min() == pytest.approx(math.dist(bs_m, irs_m), rel=1e-5)
        assert set(paths.direct.target) == set(range(len(paths.receivers_m)))
        for row, delay_s in enumerate(paths.direct.delay_s):
            legs_m = np.diff(paths.direct.polyline(row, bs_m, paths.receivers_m), axis=0)
            assert np.linalg.norm(legs_m, axis=1).sum() == pytest.approx(C * delay_s, abs=0.01)


def test_paths_that_an_earlier_revision_cached_are_traced_again(sionna, cache, monkeypatch):
    site = builtin_site("demo")
    with monkeypatch.context() as earlier:
        earlier.setattr("irslab.tracing.cache.TRACER_REVISION", 2)
        trace(site, site.region.grid(1), tracer=QUICK)
    trace(site, site.region.grid(1), tracer=QUICK)
    revisions = [read_trace(entry).key["revision"] for entry in cache.glob("traces/*.npz")]
    assert sorted(revision > 2 for revision in revisions) == [False, False, True, True]


def test_receivers_inside_buildings_are_dropped_and_counted(llvm, caplog):
    # A position may be an array, which has to reach the child process too.
    site = replace(builtin_site("demo"), irs=Pose(np.array([0, 0, 12]), 90))
    paths = trace(site, [[60, -5, 1.5], [60, 30, 1.5], [55, 0, 1.5]], tracer=QUICK)
    assert paths.receivers_m[:, 0].tolist() == [60, 55]
    assert set(paths.reflected.target) == {0, 1}
    assert "Dropped 1 of 3 receivers" in caplog.text


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("demo", {"irs": Pose((-5, 0, 12), 90)}, "IRS is inside building 101"),
        ("demo", {"irs": Pose((0, 0, 12), 270)}, "faces away from all paths"),
        ("demo", {"region": Region((60, 33, 1.5), 5, 5)}, "region lies inside building"),
        ("demo", {"bs": Pose((-50, 55, 1))}, "No path joins the BS to the IRS"),
        ("demo", {"region": Region((-50, 55, 1.5), 5, 5)}, "No path joins the IRS to the region"),
        ("munich", {"irs": Pose((-273, -157, 10), 44)}, "IRS is inside a building"),
    ],
)
def test_a_site_that_cannot_work_is_refused_with_the_cause(sionna, name, change, cause):
    site = replace(builtin_site(name), **change)
    with pytest.raises(SiteError, match=cause):
        trace(site, site.region.grid(2), tracer=QUICK)


def test_the_bearing_that_is_advised_serves_both_hops():
    paths = free_space(bs=(0, 50, 0), receiver=(-50, 0, 0))
    with pytest.raises(SiteError, match="bearing of 315°"):
        check_paths(paths)
    check_paths(replace(paths, irs=Pose((0, 0, 0), 315)))


def test_two_jobs_that_race_for_one_cache_entry_trace_it_once(tmp_path, llvm):
    jobs = [
        subprocess.Popen(
            [*COMMAND, *DEMO, f"hydra.run.dir={name}"],
            cwd=tmp_path,
            stderr=subprocess.PIPE,
            text=True,
        )
        for name in "ab"
    ]
    logs = [job.communicate()[1] for job in jobs]
    assert [job.returncode for job in jobs] == [0, 0]
    assert sum("with Sionna RT" in log for log in logs) == 1
    assert (tmp_path / "a/paths.csv").read_bytes() == (tmp_path / "b/paths.csv").read_bytes()


def test_a_damaged_entry_is_traced_again_and_a_hit_needs_no_sionna(tmp_path, cache, sionna):
    succeed(tmp_path, *DEMO, "hydra.run.dir=first")
    entries = sorted(cache.glob("traces/*.npz"), key=lambda entry: entry.stat().st_size)
    entries[0].write_bytes(b"")
    content = bytearray(entries[-1].read_bytes())
    content[len(content) // 2] ^= 0xFF
    entries[-1].write_bytes(content)
    assert succeed(tmp_path, *DEMO, "hydra.run.dir=again").stderr.count("is damaged") == 2
    env = {"DRJIT_LIBLLVM_PATH": "missing.so", "PYTHONPROFILEIMPORTTIME": "1"}
    imports = succeed(
        tmp_path, *DEMO, "hydra.run.dir=hit", env=env, new_process=True
    ).stderr.split()
    assert "numpy" in imports
    assert not {"sionna", "mitsuba", "tensorflow", "cvxpy", "osmnx"} & set(imports)
    first, again, hit = (
        np.load(tmp_path / f"{n}/channels.npz")["taps"] for n in ("first", "again", "hit")
    )
    assert np.linalg.norm(again - first) < 0.01 * np.linalg.norm(first)
    assert np.array_equal(again, hit)


def test_a_changed_map_is_traced_again(tmp_path, sionna):
    site = builtin_site("demo")
    # A mapped site keeps the buildings that it read, and must notice that they are stale.
    edited, points = MappedSite.of(replace(site, map=tmp_path / "town.osm")), site.region.grid(1)
    edited.map.write_text(site.map.read_text())
    assert bends(trace(edited, points, tracer=QUICK, direct_path=True).direct).all()
    edited.map.write_text(
        site.map.read_text().replace('k="building" v="apartments"', 'k="a" v="b"')
    )
    assert not bends(trace(edited, points, tracer=QUICK, direct_path=True).direct).all()


@pytest.mark.skipif(sys.platform != "linux", reason="the failure is provoked the Linux way")
def test_a_missing_or_aborting_llvm_gives_the_install_hint(tmp_path):
    hidden = {"DRJIT_LIBLLVM_PATH": "missing.so", "CUDA_VISIBLE_DEVICES": ""}
    assert "apt install llvm" in refusal(tmp_path, *DEMO, env=hidden)
    (tmp_path / "drjit.py").write_text("import os; os.abort()")
    assert "apt install llvm" in refusal(tmp_path, *DEMO, env={"PYTHONPATH": str(tmp_path)})


def test_a_receiver_that_is_listed_twice_has_its_paths_twice(clementi):
    points = clementi.receivers_m[[4, 0, 4]]
    twice = trace(builtin_site(), points).reflected.by_target(3)
    once = clementi.reflected.by_target(9)
    for found, index in zip(twice, (4, 0, 4), strict=True):
        assert len(found) > 5
        np.testing.assert_array_equal(found.gain, once[index].gain)
