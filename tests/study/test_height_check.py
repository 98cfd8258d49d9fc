from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from command import FEW_RAYS, succeed
from outputs_match import assert_table_is
from sketch import FRAME, box, collection, feature
from worlds import QUICK

import irslab

GUESSED = {"building": "yes"}
# The BS is at (71, 227, 25), the IRS at (0, 0, 15) and the region about (95, 0).
SCREEN = box(55, 60, 250, 80)
BYSTANDER = feature(box(-200, -200, -180, -180), GUESSED, id=3)


def deploy(folder, *features, levels="rays", **places):
    (folder / "map").write_text(collection(*features))
    site = irslab.read_site(folder / "map", FRAME.lat, FRAME.lon, **places)
    model = irslab.ChannelModel(levels=levels)
    return irslab.deploy(site, grids=3, evaluation_points=0, model=model, tracer=QUICK)


def test_the_building_whose_guess_blocks_the_direct_link_is_named(tmp_path, sionna):
    check = irslab.check_heights(deploy(tmp_path, feature(SCREEN, GUESSED, id=7), BYSTANDER))
    assert check.table.helps.tolist() == [False, False, True]
    assert check.matters
    (row,) = check.buildings.itertuples()
    assert (row.id, row.if_heights, row.link) == ("7", "higher", "from the BS to the region")
    assert FRAME.to_local(row.lat, row.lon) == pytest.approx((152.5, 70), abs=0.1)

    place = ["scene=custom", "scene.map=map", f"scene.lat={FRAME.lat}", f"scene.lon={FRAME.lon}"]
    site = ["+experiment=site", "grids=3", "channel.levels=rays", *place, *FEW_RAYS]
    printed = succeed(tmp_path, *site, "hydra.run.dir=a", render=False).stdout
    assert all(line in printed for line in check.report.splitlines())
    assert_table_is(tmp_path / "a/heights.csv", check.table)
    assert pd.read_csv(tmp_path / "a/check_heights.csv").id.tolist() == [7]
    skipped = succeed(tmp_path, *site, "site.check_heights=false", render=False)
    assert "guessed heights" not in skipped.stdout


def test_a_guess_that_could_block_the_surface_is_named_and_an_idle_one_is_not(tmp_path, sionna):
    screen = feature(SCREEN, {"height": 60}, id=1)
    idle = irslab.check_heights(deploy(tmp_path, screen, BYSTANDER))
    assert (idle.matters, len(idle.table), len(idle.buildings)) == (False, 3, 0)
    assert idle.outcome.notes and not idle.outcome.warnings
    risky = irslab.check_heights(
        deploy(tmp_path, screen, feature(box(-40, 30, 30, 40), GUESSED, id=9))
    )
    assert risky.table.steered_gain_db.iloc[-1] == -np.inf
    assert risky.buildings[["id", "link"]].to_numpy().tolist() == [["9", "from the BS to the IRS"]]


def test_at_street_levels_a_blocked_hop_is_weak_and_its_building_is_named(tmp_path, sionna):
    features = feature(SCREEN, {"height": 60}, id=1), feature(box(-40, 30, 30, 40), GUESSED, id=9)
    deployment = replace(deploy(tmp_path, *features, levels=None), surface=irslab.Surface(32, 32))
    check = irslab.check_heights(deployment)
    guessed_db, _, higher_db = check.table.steered_gain_db
    assert guessed_db == pytest.approx(irslab.link_budget(deployment).steered_gain_db)
    assert -np.inf < higher_db < guessed_db - 10
    assert check.buildings.id.tolist() == ["9"]


@pytest.mark.parametrize(("east_m", "matters"), [(-1, True), (-4, False)])
def test_a_surface_on_a_guessed_wall_needs_that_wall(tmp_path, sionna, east_m, matters):
    # Flats are guessed at 36 m, and the surface is 20 m up: on their wall, or on a mast beside it.
    flats = feature(box(-20, -10, east_m, 0), {"building": "apartments"}, id=4)
    screen = feature(SCREEN, {"height": 60}, id=1)
    check = irslab.check_heights(deploy(tmp_path, screen, flats, irs={"height_m": 20}))
    assert check.table.changes_answer.tolist() == [False, matters, False]
    assert check.buildings.id.tolist() == ["4"] * matters
    assert ("too low" in " ".join(check.report.split())) == matters


def test_a_site_that_a_guess_blocks_is_refused_with_that_building(tmp_path, sionna):
    with pytest.raises(irslab.SiteError, match=r"No path joins the BS.* check 5 \(36 m\)"):
        deploy(tmp_path, feature(box(-40, 30, 30, 40), {"building": "apartments"}, id=5), BYSTANDER)


def test_without_a_map_nothing_is_claimed(deployment):
    check = irslab.check_heights(deployment)
    assert not check.matters and check.table.empty
    assert "not tested" in check.report
