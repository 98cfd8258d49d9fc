"""Maps of buildings traced on terrain, and through their walls."""

from dataclasses import replace

import numpy as np
import pytest
from relief import write_geotiff, write_tile
from sketch import FRAME, HOUSE, box, collection, feature
from worlds import QUICK, C, db

import irslab
from irslab import Pose, Region, Site, SiteError, trace
from irslab.tracing.paths import Interaction

pytestmark = pytest.mark.usefixtures("sionna")


@pytest.fixture
def site(tmp_path):
    """Open ground, with a house beside the region."""
    (tmp_path / "map").write_text(collection(feature(box(90, -30, 110, -15), HOUSE)))
    return Site(
        Pose((100, 200, 20), 200),
        Pose((0, 0, 10), 60),
        Region((100, 0, 1.5), 8, 8),
        FRAME,
        tmp_path / "map",
        300,
    )


def paths_of(site, tracer=QUICK):
    return trace(site, site.region.grid(2), tracer=tracer, direct_path=True)


def test_a_plateau_changes_nothing(tmp_path):
    flat = irslab.builtin_site("demo")
    high = replace(
        flat, terrain=write_tile(tmp_path / "N00W030.hgt", lambda *_: 1500, flat.origin, (0, -30))
    )
    write_tile(tmp_path / "N00W031.hgt", lambda *_: 1500, flat.origin, (0, -31))
    first, second = (
        irslab.deploy(site, grids=2, evaluation_points=0, tracer=QUICK) for site in (flat, high)
    )
    taps = first.training[2].taps()
    assert np.linalg.norm(second.training[2].taps() - taps) < 0.01 * np.linalg.norm(taps)
    assert second.training[2].positions_m.tolist() == first.training[2].positions_m.tolist()
    # The rays are random, and these few find every edge only on paths of one interaction.
    one_bounce = replace(QUICK, max_depth=1)
    level, raised = (
        irslab.link_budget(irslab.deploy(site, grids=2, evaluation_points=0, tracer=one_bounce))
        for site in (flat, high)
    )
    assert vars(raised) == pytest.approx(vars(level), abs=0.05)


def test_a_hill_blocks_a_link_and_its_crest_diffracts(tmp_path, site):
    def ridge(east, north):
        return 400 + np.maximum(30 - 0.75 * abs(north - 100), 0) * np.clip(east / 20 - 3, 0, 1)

    behind = replace(site, terrain=write_geotiff(tmp_path / "ridge.tif", ridge))
    options = {"model": irslab.ChannelModel(levels="rays"), "tracer": QUICK}
    open_, blocked = (
        irslab.link_budget(irslab.deploy(each, grids=[], evaluation_points=0, **options))
        for each in (site, behind)
    )
    assert open_.direct_gain_db > -80
    assert blocked.direct_gain_db == -np.inf
    # ITU-R P.526's knife edge, 19 m over the sight line. A lossy wedge is a few decibels off it.
    clearance = 19.25 * np.sqrt(2 / (C / 1.4e9) * (1 / 100 + 1 / 100))
    knife_edge_db = 6.9 + 20 * np.log10(np.hypot(clearance - 0.1, 1) + clearance - 0.1)
    assert blocked.direct_diffracted_db == pytest.approx(
        open_.direct_gain_db - knife_edge_db, abs=5
    )
    through = replace(QUICK, transmission=True)
    deployment = irslab.deploy(behind, grids=[], evaluation_points=0, tracer=through)
    assert deployment.paths.largest.direct.has(Interaction.DIFFRACTION).all()


def test_devices_stand_on_a_slope_that_mirrors_their_paths(tmp_path, site):
    normal = np.array([-0.1, -0.2, 1]) / np.linalg.norm([0.1, 0.2, 1])
    hillside = write_geotiff(
        tmp_path / "slope.tif", lambda east, north: 80 + 0.1 * east + 0.2 * north
    )
    paths = paths_of(replace(site, terrain=hillside))
    bs, irs = np.array(paths.bs.position_m), np.array(paths.irs.position_m)
    assert (bs[2], irs[2]) == (10 + 40 + 20, 10)
    assert paths.receivers_m @ normal / normal[2] == pytest.approx([1.5] * 4, abs=1e-3)
    image = bs - 2 * (bs @ normal) * normal
    lengths = [np.linalg.norm(source - irs) for source in (bs, image)]
    assert C * paths.incident.delay_s[:2] == pytest.approx(lengths, abs=0.01)
    # On this ground the house reaches from z = 3 to z = 13.
    with pytest.raises(SiteError, match="BS is inside building"):
        paths_of(replace(site, terrain=hillside, bs=Pose((91, -29, 9))))
    assert paths_of(replace(site, terrain=hillside, bs=Pose((109, -16, 9)))).incident


def test_receivers_in_a_maps_building_are_served_only_with_transmission(site, caplog):
    indoors = replace(site, region=Region((100, -22, 1.5), 6, 6))
    with pytest.raises(SiteError, match=r"region lies inside.* tracer\.transmission=true"):
        paths_of(indoors)
    with caplog.at_level("INFO"):
        paths = paths_of(indoors, replace(QUICK, transmission=True))
    assert "Indoors: 4 of 4 receivers" in caplog.text
    assert set(paths.reflected.target) == {0, 1, 2, 3}
    free_space_db = 2 * db(C / 1.4e9 / (4 * np.pi * 102))
    assert 8 < free_space_db - 2 * db(np.abs(paths.reflected.gain).max()) < 20


def test_a_site_that_is_all_in_one_building_is_a_hall(site):
    hall = replace(
        site,
        bs=Pose((92, -28, 3)),
        irs=Pose((109, -22, 3), 270),
        region=Region((98, -18, 1.5), 2, 2),
    )
    assert len(paths_of(hall).receivers_m) == 4
