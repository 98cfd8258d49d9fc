"""Whole searches, in towns where the answer is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from towns import BEHIND_A_BARRIER, town
from worlds import ONE_CORE, db

import irslab
from irslab.network.correction import Street
from irslab.planning.candidates import Candidates
from irslab.planning.equipment import Equipment
from irslab.planning.holes import pair_squares
from irslab.planning.planner import Planner
from irslab.planning.ranking import feed, screen
from irslab.planning.town import Town
from irslab.planning.zones import trace_zones
from irslab.tracing.site_tracer import SiteTracer

TRACER = irslab.Tracer(bs_rays=60_000, irs_rays=20_000)
SEARCH = irslab.Search(exclude=["barrier", "mirror"], results=2, sizes=[], cell_m=20, spacing_m=5)
LARGE = irslab.Surface(12, 12)
RAYS = irslab.ChannelModel(levels="rays")


def place(site, surface=LARGE, mounts=None, model=None, **settings):
    options = {"evaluation_points": 30, "model": model, "tracer": TRACER, "runner": ONE_CORE}
    return irslab.place(site, surface, replace(SEARCH, **settings), mounts=mounts, **options)


def test_a_mount_fed_by_a_reflection_is_found_and_delivers_what_was_predicted(sionna, tmp_path):
    # An IRS that is left over inside a building does not matter.
    site = town(tmp_path, BEHIND_A_BARRIER)
    site = replace(site, irs=irslab.Pose((15, 0, 5)))
    found = place(site, model=RAYS, sizes=[6, 24], threshold_db=-98)
    best, second = (row for row in found.table.itertuples())
    assert found.helps
    assert (best.mount, best.bs_interactions, best.region_interactions) == ("building school", 1, 0)
    assert best.north_m == pytest.approx(0.5, abs=0.02)
    assert 5 < best.bearing_deg <= 15.05
    assert np.hypot(best.east_m - second.east_m, best.north_m - second.north_m) >= 20
    assert best.score_db > second.score_db
    assert not found.table.rests_on_guesses.any()
    # The wall is lit up to its east end, which is nearest the region, from 41.4 m on.
    assert 42.4 < second.east_m < best.east_m
    assert not found.table.at_an_edge.any()

    options = {"evaluation_points": 30, "model": RAYS, "tracer": TRACER}
    deployment = irslab.deploy(found.site(), LARGE, grids=9, **options)
    ub = irslab.compare_methods(deployment, "ub", 1, trials=1, runner=ONE_CORE).results.gain_db[0]
    budget = irslab.link_budget(deployment)
    assert best.gain_db == pytest.approx(ub, abs=0.3)
    assert best.steered_gain_db == pytest.approx(budget.steered_gain_db, abs=0.5)
    assert best.direct_diffracted_db == pytest.approx(budget.direct_diffracted_db, abs=0.05)

    sizes = found.sizes[found.sizes["rank"] == 1].set_index("cols")
    assert sizes.gain_db[12] == best.gain_db
    assert 6 < sizes.gain_db[12] - sizes.gain_db[6] < 12.5
    assert sizes.served_share[6] < 0.9 <= sizes.served_share[12]
    assert "12×12" in found.report
    assert (found.cells.after_db >= found.cells.before_db).all()
    for name in ("place", "walls", "sizes"):
        assert irslab.plot(found, name).axes


def test_place_site_coverage_and_predict_have_the_same_street_levels(sionna, tmp_path):
    site = town(tmp_path, {"barrier": (140, -25, 145, 25, 60)}, bs=(0, 0, 25, 90), region=(170, 0))
    pole = pd.DataFrame({"east_m": [170], "north_m": 130, "height_m": 8})
    found = place(site, mounts=pole, exclude=[], threshold_dbm=-100, cell_m=30)
    assert found.search.threshold_db == pytest.approx(-100 - 30 + db(128), abs=0.01)
    assert "-100 dBm" in found.report
    (best,), model = found.table.itertuples(), irslab.ChannelModel(levels="street")
    options = {"grids": 9, "evaluation_points": 30, "tracer": TRACER}
    deployment = irslab.deploy(found.site(), LARGE, **options)
    budget = irslab.link_budget(deployment)
    assert best.steered_gain_db == pytest.approx(budget.steered_gain_db, abs=0.3)
    assert best.direct_diffracted_db == pytest.approx(budget.direct_diffracted_db, abs=0.1)
    # Both hops run down through the clutter for over 100 m.
    rays = irslab.link_budget(replace(deployment, model=RAYS))
    assert budget.steered_gain_db < rays.steered_gain_db - 10
    comparison = irslab.compare_methods(replace(deployment, model=model), "ub", 1, trials=1)
    assert best.gain_db == pytest.approx(comparison.results.gain_db[0], abs=0.3)

    cells = found.cells[["east_m", "north_m"]]
    grid = pd.DataFrame(site.region.grid(9)[:, :2], columns=list(cells))
    levels = irslab.predict(site, None, pd.concat([grid, cells]), tracer=TRACER).levels
    direct_db = db(np.mean(10 ** (levels.gain_db[:81] / 10)))
    assert direct_db == pytest.approx(budget.direct_diffracted_db, abs=0.3)
    assert np.median(np.abs(levels.gain_db[81:].to_numpy() - found.cells.before_db)) < 0.05


def test_a_second_surface_serves_what_the_first_cannot_see(sionna, tmp_path):
    # A screen parts the region, and each pole sees the BS and its own half.
    boxes = {"barrier": (40, -25, 45, 25, 60), "screen": (45, -0.5, 120, 0.5, 60)}
    site = town(tmp_path, boxes, bs=(0, 0, 15, 90), region=(70, 0))
    north_m = [50, 0, 56, -62]
    poles = pd.DataFrame({"name": list("axbc"), "east_m": 70, "north_m": north_m, "height_m": 6})
    found = place(site, mounts=poles, model=RAYS, count=3, threshold_db=-130, exclude=[])
    first, second = (row for row in found.table[found.table.chosen].itertuples())
    assert first.mount in "ab"
    assert second.mount == "c"
    assert first.bearing_deg == pytest.approx(208, abs=5)
    assert 0.4 < first.served_share == second.served_before < 0.6
    assert second.served_share == 1
    assert "-130 dB" in found.why_no_more
    assert found.candidates.building.tolist() == list("abc")
    assert found.outcome.tables["left_out.csv"].mount.tolist() == ["x"]
    assert any("'x'" in each and "building screen" in each for each in found.outcome.warnings)


def test_each_mount_has_the_verdict_on_guessed_heights_that_its_own_site_gets(
    sionna, tmp_path, monkeypatch
):
    # At twice its guessed 12 m, the shed hides the northern pole from the BS.
    boxes = {"barrier": (40, -25, 45, 25, 60), "shed": (20, 20, 38, 26, None)}
    site = town(tmp_path, boxes, bs=(0, 0, 15, 90), region=(70, 0), guessed_heights="table")
    poles = pd.DataFrame({"name": list("ns"), "east_m": 70, "north_m": [60, -60], "height_m": 15})
    found = place(site, mounts=poles, exclude=[])
    assert found.table.set_index("mount").rests_on_guesses.to_dict() == {"n": True, "s": False}
    monkeypatch.setenv("IRSLAB_CACHE", str(tmp_path / "empty"))
    for row in found.table.itertuples():
        mounted = found.site(row.rank)
        deployment = irslab.deploy(mounted, LARGE, grids=1, evaluation_points=0, tracer=TRACER)
        check = irslab.check_heights(deployment)
        assert check.matters == row.rests_on_guesses
        added_db = [row.added_if_lower_db, row.added_if_higher_db]
        assert check.table.added_db[1:].tolist() == pytest.approx(added_db, abs=0.01)


def test_tracing_in_small_batches_gives_the_same_gains(sionna, tmp_path, monkeypatch):
    site = town(tmp_path, {"barrier": (40, -25, 45, 25, 60)}, bs=(0, 0, 15, 90), region=(70, 0))
    poles = pd.DataFrame({"east_m": np.linspace(50, 90, 20), "north_m": 60, "height_m": 6})
    known, asked = Town.of(site, True, False, 4), []
    signal = 1.4e9, irslab.Radio(), irslab.ChannelModel(), irslab.Designer()
    equipment = Equipment(known.bs, LARGE, irslab.Imperfections(), 0, *signal)

    class Counting(SiteTracer):
        def fan(self, sources_m, targets_m, rays, keep, *others):
            asked.append(len(sources_m) * len(targets_m) * keep)
            return super().fan(sources_m, targets_m, rays, keep, *others)

    def search():
        fed = feed(planner, planner.candidates.mounts)
        squares = pd.DataFrame(zone.points_m[:2], columns=["east_m", "north_m", "z_m"])
        screened, pairs = screen(planner, fed, zone), pair_squares(planner, fed, squares)
        traced = planner.by_way_of([irslab.Pose((x, 60, 6), 208) for x in (50, 90)], zone.points_m)
        gains = [equipment.best_pattern(each, zone.before, zone.wanted)[1] for each in traced]
        return np.concatenate([screened.gain, pairs.groupby("mount").gain.max(), *gains])

    with Counting(site, 1.4e9, TRACER, 1) as tracing:
        candidates = Candidates.listed(known, SEARCH, poles)
        street = Street(known.site, 1.4e9, equipment.model)
        planner = Planner(known, equipment, SEARCH, candidates, 4, tracing, street)
        (zone,) = trace_zones(planner, [site.region])
        whole, asked[:] = search(), []
        monkeypatch.setattr("irslab.planning.planner.PATHS_AT_ONCE", 170)
        split = search()
    assert 0 < max(asked) <= 170
    assert len(whole) == 20 + 20 + 2 * 4
    np.testing.assert_allclose(db(split), db(whole), atol=0.05)


def test_a_hole_gets_a_mount_and_a_guessed_wall_is_doubted(sionna, tmp_path):
    # The hall's height is guessed at 12 m, and at half of that it would hold no mount.
    boxes = {"barrier": (20, -200, 30, 10, 90), "hall": (20, 40, 70, 50, None)}
    site = town(tmp_path, boxes, bs=(0, 0, 15, 45), guessed_heights="table")
    settings = {"radius_m": 90, "cell_m": 10, "min_height_m": 7, "threshold_db": -100}
    found = place(site, target="holes", exclude=["barrier"], results=1, refine=False, **settings)
    (best,) = found.table.itertuples()
    assert (best.mount, best.rests_on_guesses, best.added_if_lower_db) == ("building hall", True, 0)
    deployment = irslab.deploy(found.site(), LARGE, grids=1, evaluation_points=0, tracer=TRACER)
    check = irslab.check_heights(deployment)
    assert (check.matters, check.buildings.id.tolist()) == (True, ["hall"])
    assert check.table.added_db.tolist()[1:] == [best.added_if_lower_db, best.added_if_higher_db]
    assert best.region_east_m > 30
    assert best.gain_db > max(-100, best.direct_diffracted_db + 6)
    assert found.site().region.centre_m == (best.region_east_m, best.region_north_m, 1.5)
    cells = found.cells
    lifted = (cells.before_db < -100) & (cells.after_db >= -100)
    assert best.gained_m2 == 100 * lifted.sum() > 0
    # The shadow has a diffracted signal, and the open has that of free space and the ground.
    assert np.isfinite(cells.before_db[cells.hole > 0]).all()
    in_the_open = cells.query("east_m == 5 and north_m == 25").before_db.item()
    pattern_db = irslab.Sector().gain_towards(11.3 - 45, -27.9)
    assert in_the_open == pytest.approx(pattern_db + db((0.2141 / 4 / np.pi / 28.85) ** 2), abs=1)


@pytest.mark.parametrize(
    ("boxes", "region", "settings", "words"),
    [
        (BEHIND_A_BARRIER, (-40, 40), {}, "place.target=holes"),
        (BEHIND_A_BARRIER, (95, 18), {"min_height_m": 39}, "place.min_height_m"),
        (
            {"barrier": (10, -300, 20, 300, 90), "school": (30, -20, 70, 0, 20)},
            (95, 18),
            {},
            "place.radius_m",
        ),
        (
            {"barrier": (10, -8, 20, 6, 9), "hut": (0, 20, 5, 25, 6)},
            (95, 18),
            {"target": "holes", "radius_m": 50, "threshold_db": -130},
            "place.threshold_db",
        ),
    ],
)
def test_when_no_mount_helps_it_says_why(sionna, tmp_path, boxes, region, settings, words):
    found = place(
        town(tmp_path, boxes, region=region),
        irslab.Surface(2, 2),
        exclude=["barrier"],
        results=1,
        refine=False,
        **settings,
    )
    assert not found.helps
    assert not found.table.helps.any()
    assert words in found.why_no_more
    assert found.why_no_more in found.outcome.answer
    assert set(found.geojson) == {"mounts", "regions", "holes"}
    for name in ("place", "walls", "sizes"):
        assert irslab.plot(found, name).axes


def test_a_bs_or_a_region_that_cannot_work_is_refused_before_any_tracing(tmp_path):
    for changes, words in [
        ({"bs": (15, 0, 15)}, "BS is inside building barrier"),
        ({"region": (50, -10)}, "region lies inside a building"),
        ({"region": (900, 0)}, "region is 908 m from"),
    ]:
        with pytest.raises(irslab.SiteError, match=words):
            place(town(tmp_path, BEHIND_A_BARRIER, **changes))
    with pytest.raises(irslab.InputError, match="fetch_map"):
        place(irslab.builtin_site("clementi"))
