"""Paths to many targets at once, against Sionna's own solver."""

from dataclasses import replace

import numpy as np
import pytest
from towns import BEHIND_A_BARRIER, town
from worlds import QUICK, db

from irslab.tracing.site_tracer import SiteTracer
from irslab.tracing.tracer import Link

SOURCES_M = np.array([[0, 0, 15.0], [50, 20, 6]])


@pytest.mark.parametrize("transmission", [False, True])
def test_the_paths_are_those_of_the_path_solver(sionna, tmp_path, transmission):
    site = town(tmp_path, BEHIND_A_BARRIER)
    targets_m = replace(site.region, centre_m=(40, 20, 1.5), width_m=25).scatter(400)
    with SiteTracer(site, 1.4e9, replace(QUICK, transmission=transmission), 1) as tracer:
        fan = tracer.fan(SOURCES_M, targets_m, 100_000, 99)
        solved = tracer.link(Link("", tuple(SOURCES_M[1]), targets_m[:10], 100_000))
    pairs = list(zip(fan.by_target(800)[400:], solved.by_target(10), strict=False))
    assert len(solved) > 50
    for ours, theirs in pairs:
        ours, theirs = (each.rows(np.abs(each.gain) > 2e-6) for each in (ours, theirs))
        ours, theirs = (each.rows(np.argsort(each.delay_s)) for each in (ours, theirs))
        np.testing.assert_allclose(ours.gain, theirs.gain, rtol=0.02)
        for name in ("departure", "arrival", "radius_m", "bounces_m"):
            np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), atol=0.01)


def test_a_shadow_has_the_diffracted_power_of_the_path_solver(sionna, tmp_path):
    site = town(tmp_path, {"barrier": BEHIND_A_BARRIER["barrier"]})
    targets_m = site.region.scatter(200)
    with SiteTracer(site, 1.4e9, QUICK, 1) as tracer:
        assert not tracer.fan(SOURCES_M[:1], targets_m, 100_000, 99)
        fan = tracer.fan(SOURCES_M[:1], targets_m, 100_000, 99, diffraction=True)
        solved = tracer.link(Link("", tuple(SOURCES_M[0]), targets_m[:4], 100_000, True))
    ours, theirs = (np.bincount(each.target, np.abs(each.gain) ** 2)[:4] for each in (fan, solved))
    np.testing.assert_allclose(db(ours), db(theirs), atol=0.1)
