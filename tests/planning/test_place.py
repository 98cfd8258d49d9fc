"""Whole searches, in towns where the answer is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from towns import BEHIND_A_BARRIER, town
from worlds import ONE_CORE, db

import irslab
from irslab.planning import offers
from irslab.tracing.site_tracer import SiteTracer

TRACER = irslab.Tracer(bs_rays=60_000, irs_rays=20_000)
SEARCH = irslab.Search(exclude=["barrier", "mirror"], results=2, sizes=[], cell_m=20, spacing_m=5)
LARGE = irslab.Surface(12, 12, loss_db=3)
RAYS = irslab.ChannelModel(levels="rays")


def place(site, surface=LARGE, mounts=None, model=None, **settings):
    options = {"evaluation_points": 30, "model": model, "tracer": TRACER, "runner": ONE_CORE}
    return irslab.place(site, surface, replace(SEARCH, **settings), mounts=mounts, **options)


def held_gains(found, options):
    """Yield the studies' gain with the pattern that was found, as an installer may mount it."""
    site, reflection = found.site(), LARGE.reflection(found.pattern)
    for up_m in np.linspace(-0.8, 0.8, 5):
        irs = replace(site.irs, position_m=np.add(site.irs.position_m, [0, 0, up_m]))
        paths = irslab.trace(site.moved(irs=irs), site.region.grid(4), tracer=options["tracer"])
        for turn_deg in [(2.8, 0), (-2.8, 0), (0, 2.8), (0, -2.8)]:
            turned = replace(paths, irs=paths.irs.turned(*turn_deg))
            yield irslab.cascade(turned, LARGE, model=options["model"]).gains(reflection).mean()


def test_a_mount_fed_by_a_reflection_is_found_and_delivers_what_was_predicted(
    sionna, tmp_path, only
):
    only("plate", "surface")
    # An IRS that is left over inside a building does not matter.
    site = town(tmp_path, BEHIND_A_BARRIER)
    site = replace(site, irs=irslab.Pose((15, 0, 5)))
    found = place(site, model=RAYS, sizes=[6, 24], threshold_db=-108)
    best, second = (row for row in found.table.itertuples())
    assert found.helps
    assert (best.mount, best.bs_interactions, best.region_interactions) == ("building school", 1, 0)
    assert best.north_m == pytest.approx(0.5, abs=0.02)
    assert 5 < best.bearing_deg <= 15.05
    assert np.hypot(best.east_m - second.east_m, best.north_m - second.north_m) >= 20
    assert best.gained_m2 > second.gained_m2
    assert not found.table.rests_on_guesses.any()
    # The wall is lit up to its east end, which is nearest the region.
    assert 65 < best.east_m < 70 - 0.6
    assert not best.at_an_edge

    options = {"evaluation_points": 30, "model": RAYS, "tracer": TRACER}
    deployment = irslab.deploy(found.site(), LARGE, grids=9, **options)
    budget = irslab.link_budget(deployment)
    # The studies add the echoes' fields, which at other heights come out as their powers do.
    assert best.gain_db == pytest.approx(db(np.mean([*held_gains(found, options)])), abs=0.7)
    assert best.steered_gain_db == pytest.approx(budget.steered_gain_db, abs=0.5)
    assert best.direct_db == pytest.approx(budget.direct_diffracted_db, abs=0.05)

    sizes = found.sizes[found.sizes["rank"] == 1].set_index("cols")
    assert sizes.gain_db[12] == best.gain_db
    assert 6 < sizes.gain_db[12] - sizes.gain_db[6] < 12.5
    assert sizes.served_share[6] < 0.9 <= sizes.served_share[12]
    assert "is 12×12" in " ".join(found.outcome.notes)
    assert (found.cells.after_db >= found.cells.before_db).all()
    for name in ("place", "options", "walls", "sizes"):
        assert irslab.plot(found, name).axes


def test_place_site_coverage_and_predict_have_the_same_street_levels(sionna, tmp_path):
    site = town(tmp_path, {"barrier": (140, -25, 145, 25, 60)}, bs=(0, 0, 25, 90), region=(170, 0))
    pole = pd.DataFrame({"east_m": [170], "north_m": 130, "height_m": 8})
    found = place(site, mounts=pole, exclude=[], threshold_dbm=-100, cell_m=30)
    assert found.search.threshold_db == pytest.approx(-100 - 30 + db(128), abs=0.01)
    assert "-100 dBm" in found.report
    (best,) = found.table.itertuples()
    options = {"grids": 9, "evaluation_points": 30, "tracer": TRACER}
    deployment = irslab.deploy(found.site(), LARGE, **options)
    budget = irslab.link_budget(deployment)
    assert best.steered_gain_db == pytest.approx(budget.steered_gain_db, abs=0.3)
    assert best.direct_diffracted_db == pytest.approx(budget.direct_diffracted_db, abs=0.1)
    assert budget.steered_gain_db - 5 < best.gain_db < budget.steered_gain_db + 2
    # Both hops run down through the clutter for over 100 m.
    rays = irslab.link_budget(replace(deployment, model=RAYS))
    assert budget.steered_gain_db < rays.steered_gain_db - 10

    cells = found.cells[["east_m", "north_m"]]
    grid = pd.DataFrame(site.region.grid(9)[:, :2], columns=list(cells))
    levels = irslab.predict(site, None, pd.concat([grid, cells]), tracer=TRACER).levels
    direct_db = db(np.mean(10 ** (levels.gain_db[:81] / 10)))
    assert direct_db == pytest.approx(budget.direct_diffracted_db, abs=0.3)
    assert np.median(np.abs(levels.gain_db[81:].to_numpy() - found.cells.before_db)) < 0.05


def test_a_second_surface_serves_what_the_first_cannot_see(sight_lines, tmp_path, only):
    only("surface")
    # A screen parts the region, and each pole sees the BS and its own half.
    boxes = {"barrier": (40, -25, 45, 25, 60), "screen": (45, -0.5, 120, 0.5, 60)}
    site = town(tmp_path, boxes, bs=(0, 0, 15, 90), region=(70, 0))
    north_m = [50, 0, 56, -62]
    poles = pd.DataFrame({"name": list("axbc"), "east_m": 70, "north_m": north_m, "height_m": 6})
    found = place(site, mounts=poles, model=RAYS, count=3, threshold_db=-130, exclude=[])
    first, second = (row for row in found.table[found.table.chosen].itertuples())
    north, south = sorted((first, second), key=lambda row: row.mount)
    assert (north.mount in "ab", south.mount) == (True, "c")
    assert north.bearing_deg == pytest.approx(208, abs=5)
    assert 0.4 < first.served_share == second.served_before < 0.6
    assert second.served_share == 1
    assert (found.site().irs, *found.site().more_irs) == (found.site(1).irs, found.site(2).irs)
    assert (found.site(1).more_irs, found.site().regions) == ((), [site.region])
    assert "-130 dB" in found.why_no_more
    assert found.candidates.building.tolist() == list("abc")
    assert found.outcome.tables["left_out.csv"].mount.tolist() == ["x"]
    assert any("'x'" in each and "building screen" in each for each in found.outcome.warnings)


def test_each_mount_has_the_verdict_on_guessed_heights_that_its_own_site_gets(
    sionna, tmp_path, monkeypatch, only
):
    only("surface")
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
        helps = [row.added_if_lower_db >= 3, row.added_if_higher_db >= 3]
        assert check.table.helps[1:].tolist() == helps


def test_tracing_in_small_batches_gives_the_same_options(sight_lines, tmp_path, monkeypatch):
    site = town(tmp_path, {"barrier": (40, -25, 45, 25, 60)}, bs=(0, 0, 15, 90), region=(70, 0))
    poles = pd.DataFrame({"east_m": np.linspace(50, 90, 20), "north_m": 60, "height_m": 6})
    asked, fan = [], SiteTracer.fan

    def counting(tracing, sources_m, targets_m, *others, **options):
        asked.append(len(sources_m) * len(targets_m))
        return fan(tracing, sources_m, targets_m, *others, **options)

    monkeypatch.setattr(SiteTracer, "fan", counting)
    whole, largest, asked[:] = place(site, mounts=poles, threshold_db=-100), max(asked), []
    monkeypatch.setattr("irslab.planning.planner.PATHS_AT_ONCE", 100)
    monkeypatch.setattr("irslab.planning.scoring._LEVELS_AT_ONCE", 5000)
    split = place(site, mounts=poles, threshold_db=-100)
    assert max(asked) < largest / 5
    pd.testing.assert_frame_equal(split.options, whole.options, rtol=0.01)
    pd.testing.assert_frame_equal(split.candidates, whole.candidates, rtol=0.01)


def test_the_search_comes_within_three_per_cent_of_every_mount_scored(sight_lines, tmp_path, only):
    only("surface")
    boxes = {"barrier": (40, -25, 45, 25, 60), "hall": (50, 50, 150, 60, 13)}
    site, seen = town(tmp_path, boxes, bs=(0, 0, 15, 90), region=(70, 0)), {}

    class Watcher(irslab.Runner):
        def once(self, stage, task, function, *arguments):
            seen[stage] = arguments
            return function(*arguments)

    search = replace(
        SEARCH, exclude=["barrier"], refine=False, results=1, spacing_m=5, threshold_db=-88
    )
    found = irslab.place(site, LARGE, search, evaluation_points=30, model=RAYS, runner=Watcher())
    planner, need, fed, (_, estimates, *_), *_ = seen["shortlist"]
    every = fed.join(estimates[["aim_deg", "dip_deg"]])[estimates.gained_m2 > 0]
    scored = offers.score(planner, need, every.assign(option="surface"))
    assert len(scored) > 15
    assert scored[-5].gained_m2.mean() < 0.9 * scored[0].gained_m2.mean()
    assert found.table.gained_m2[0] >= 0.97 * scored[0].gained_m2.mean()


def test_a_hole_gets_a_mount_and_a_guessed_wall_is_doubted(sionna, tmp_path, only):
    only("surface")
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
    assert best.region_east_m > 30
    assert best.gain_db > max(-100, best.direct_diffracted_db + 6)
    assert found.site().region.centre_m == (best.region_east_m, best.region_north_m, 1.5)
    cells = found.cells
    lifted = (cells.before_db < -100) & (cells.after_db >= -100)
    assert best.gained_low_m2 == 0 < 100 * lifted.sum() < best.gained_high_m2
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
def test_when_no_mount_helps_it_says_why(sight_lines, tmp_path, boxes, region, settings, words):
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
    assert found.why_no_more in " ".join(found.outcome.notes)
    assert set(found.geojson) == {"options", "mounts", "regions", "holes"}
    for name in ("place", "options", "walls", "sizes"):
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
