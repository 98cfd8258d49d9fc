"""The six options in free space, against link budgets that are worked by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scipy
from sketch import box, collection, feature
from towns import town
from worlds import ONE_CORE, C, db

import irslab
from irslab.tracing.paths import Paths
from irslab.tracing.site_tracer import SiteTracer

WAVELENGTH_M = C / 3.5e9
# The barrier hides the region from the mast, and the pole sees both.
BARRIER = {"barrier": (90, -40, 95, 40, 90)}
MAST_M, POLE_M, REGION_M = np.array([0, 0, 20]), np.array([150, 120, 10]), np.array([150, 0, 1.5])
POLE = pd.DataFrame([["pole", *POLE_M]], columns=["name", "east_m", "north_m", "height_m"])
SEARCH = irslab.Search(threshold_dbm=-100, results=1, sizes=[], cell_m=25)
RAYS = irslab.ChannelModel(levels="rays")
SURFACE = irslab.Surface(16, 16)


@pytest.fixture(autouse=True)
def known_levels(sight_lines, monkeypatch):
    """Give every hop a sight line's doubt of 4 dB, which for pure rays is 5.5 dB."""
    monkeypatch.setattr("irslab.network.street.links._SD_DB", (4.0, 4.0))


def sectors(*changes):
    signal = {
        "carrier_mhz": 3500,
        "bandwidth_mhz": 100,
        "reference_dbm": 10,
        "antenna": "isotropic",
    }
    mast = dict(zip(("east_m", "north_m", "height_m"), MAST_M, strict=True))
    return pd.DataFrame(
        [{"sector": f"s{k}"} | mast | signal | x for k, x in enumerate(changes or [{}])]
    )


def place(folder, listed=None, boxes=BARRIER, surface=SURFACE, given=None, **settings):
    site = town(folder, boxes, region=REGION_M[:2], guessed_heights="table")
    options = {"mounts": POLE, "evaluation_points": 25, "model": RAYS, "runner": ONE_CORE}
    options |= {"sectors": sectors() if listed is None else listed} | (given or {})
    found = irslab.place(site, surface, replace(SEARCH, **settings), **options)
    return found, found.options.set_index("option")


def hop_db(first_m, second_m):
    return db((WAVELENGTH_M / (4 * np.pi * np.linalg.norm(first_m - second_m))) ** 2)


def steered_dbm(surface, loss_db):
    ways = [(each - POLE_M) / np.linalg.norm(each - POLE_M) for each in (MAST_M, REGION_M)]
    aperture = np.pi * surface.elements * np.linalg.norm(sum(ways)) / 2
    hops_db = hop_db(MAST_M, POLE_M) + hop_db(POLE_M, REGION_M)
    return 10 + hops_db + db(aperture**2 * 8 / np.pi**2) - loss_db


@pytest.mark.parametrize(
    ("surface", "loss_db"),
    [
        (SURFACE, 3),
        (replace(SURFACE, loss_db=0), 0),
        (replace(SURFACE, states_db=[-5] * 4, loss_db=3), 5),
    ],
)
def test_a_surface_loses_three_db_unless_it_says_otherwise(tmp_path, surface, loss_db, only):
    only("surface", "steered")
    _, options = place(tmp_path, surface=surface)
    assert options.median_after_dbm.steered == pytest.approx(
        steered_dbm(surface, loss_db), abs=0.15
    )
    assert options.median_after_dbm.surface < options.median_after_dbm.steered


def test_the_expected_area_is_the_chance_that_two_hops_errors_leave_enough(tmp_path):
    _, options = place(tmp_path, threshold_dbm=steered_dbm(SURFACE, 3) - 5)
    assert options.index.tolist() == [
        "nothing",
        "sector",
        "plate",
        "surface",
        "steered",
        "repeater",
    ]
    assert options.served_m2.nothing == options.served_m2.sector == 0
    chance = scipy.special.ndtr(5 / (5.5 * 2**0.5))
    assert options.served_m2.steered == pytest.approx(16**2 * chance, rel=0.04)
    assert (
        options.served_low_m2.steered < 0.1 * 16**2 < 0.99 * 16**2 < options.served_high_m2.steered
    )
    assert options.served_m2.plate < options.served_m2.steered > options.served_m2.surface


@pytest.mark.parametrize("max_dbm", [40, 5])
def test_a_repeater_has_its_link_budget_and_keeps_under_its_limit(tmp_path, max_dbm, only):
    only("repeater")
    repeater = irslab.Repeater(gain_db=60, max_dbm=max_dbm, donor_dbi=12, service_dbi=9)
    found, options = place(tmp_path, repeater=repeater, threshold_dbm=-95)
    heard_dbm = 10 + hop_db(MAST_M, POLE_M) + 12
    gain_db = min(60, max_dbm - heard_dbm - db(3276))
    assert (gain_db < 60) == (max_dbm == 5)
    row = options.loc["repeater"]
    assert row.amplifier_db == pytest.approx(gain_db, abs=0.2)
    wanted_dbm = heard_dbm + gain_db + 9 + hop_db(POLE_M, REGION_M)
    assert row.median_after_dbm == pytest.approx(wanted_dbm, abs=0.3)
    assert (row.donor_bearing_deg, row.bearing_deg) == pytest.approx((231.3, 180), abs=1)
    tests = found.test_points.query("option == 'repeater'")
    assert tests.rsrp_dbm.to_numpy() == pytest.approx(wanted_dbm, abs=1.5)
    # At its limit, it sends the same whatever it hears, so only the second hop is in doubt.
    width_db = 2 * 1.645 * 5.5 * (1 if max_dbm == 5 else 2**0.5)
    assert (tests.high_dbm - tests.low_dbm).mean() == pytest.approx(width_db, rel=0.12)


def test_a_repeaters_own_noise_caps_the_sinr(tmp_path, only):
    only("repeater")
    # So strong a repeater drowns the receiver's noise, and the SINR is that at its input.
    loud = irslab.Repeater(gain_db=110, max_dbm=70, noise_figure_db=10, donor_dbi=12)
    snr_db = -30 + hop_db(MAST_M, POLE_M) + 12 - (-174 + db(1e8 / 3276) + 10)
    _, options = place(
        tmp_path, sectors({"reference_dbm": -30}), repeater=loud, least_sinr_db=snr_db + 4
    )
    chance = scipy.special.ndtr(-4 / 5.5)
    assert options.served_m2.repeater == pytest.approx(16**2 * chance, rel=0.15)


def test_every_device_passes_on_the_other_sectors_too(tmp_path):
    strong = {"reference_dbm": 40, "gain_dbi": 20}
    quiet = irslab.Repeater(gain_db=20, max_dbm=70)
    terms = {"least_sinr_db": 5, "repeater": quiet, "surface": irslab.Surface(8, 8)}
    _, alone = place(tmp_path, sectors(strong, strong | {"carrier_mhz": 3620}), **terms)
    _, both = place(tmp_path, sectors(strong, strong), **terms)
    assert (alone.served_m2[2:] > 0.95 * 16**2).all()
    # Two equal sectors differ by the 30% of their variance that is their own.
    chance = 2 * scipy.special.ndtr(-5 / (5.5 * 0.6**0.5))
    for option in ("plate", "surface", "steered"):
        assert both.served_m2[option] == pytest.approx(16**2 * chance, rel=0.2)
    assert both.served_m2.repeater < 0.5 * 16**2


def test_a_repeater_serves_over_a_roof_that_no_ray_passes(tmp_path):
    hidden = BARRIER | {"row": (120, 50, 200, 60, 9)}
    found, options = place(tmp_path, boxes=hidden, given={"model": None}, threshold_dbm=-112)
    # At its limit, it is a small sector on the pole.
    antenna = {"antenna": "", "bearing_deg": options.bearing_deg.repeater}
    antenna |= {"tilt_deg": options.tilt_deg.repeater, "reference_dbm": 24 - db(3276)}
    sector = sectors(POLE.iloc[0, 1:].to_dict() | antenna)
    points = found.test_points.query("option == 'repeater'")
    wanted = irslab.predict(town(tmp_path, hidden), sector, points[["lat", "lon"]]).best
    both_dbm = db(10 ** (wanted.rsrp_dbm / 10) + 10 ** (points.before_dbm.to_numpy() / 10))
    assert points.rsrp_dbm.to_numpy() == pytest.approx(both_dbm, abs=1)
    assert options.gained_m2.repeater > 0.2 * 16**2
    assert options.bearing_deg.repeater == pytest.approx(180, abs=30)
    assert options.mount[["plate", "surface", "steered", "repeater"]].tolist() == [
        "",
        "",
        "",
        "pole",
    ]


def test_an_echo_counts_by_its_power_whatever_its_phase(tmp_path, monkeypatch):
    sight_lines, levels_dbm = SiteTracer.fan, []
    for echo in (0, 1, -1):

        def fan(*arguments, echo=echo, **options):
            paths = sight_lines(*arguments, **options)
            return Paths.concatenate(
                [paths, replace(paths, gain=echo * paths.gain)][: 1 + abs(echo)]
            )

        monkeypatch.setattr(SiteTracer, "fan", fan)
        levels_dbm.append(place(tmp_path)[1].median_after_dbm[2:].to_numpy())
    np.testing.assert_allclose(levels_dbm[1], levels_dbm[2], atol=0.01)
    # Each of the two hops has twice the power, where fields in phase would give four times.
    np.testing.assert_allclose((levels_dbm[1] - levels_dbm[0])[[0, 2]], 6.02, atol=0.3)


def test_a_plate_is_as_good_where_it_can_make_the_angle_and_useless_where_it_cannot(tmp_path):
    terms = {
        "surface": irslab.Surface(8, 8),
        "repeater": irslab.Repeater(gain_db=0),
        "threshold_dbm": -115,
    }
    found, options = place(tmp_path, **terms)
    assert found.recommended == "plate"
    assert options.bearing_deg.plate == pytest.approx((231.3 + 180) / 2, abs=2)
    assert "as good" in found.outcome.answer
    assert found.outcome.answer.count(". ") == 1
    _, fixed = place(tmp_path, given={"mounts": POLE.assign(bearing_deg=235)}, turn_deg=0, **terms)
    assert fixed.served_m2.plate < 0.25 * fixed.served_m2.surface


def test_one_pattern_follows_the_shape_of_the_area_and_its_weights(tmp_path, only):
    only("surface")
    west, east = box(120, -15, 135, 15), box(180, -15, 195, 15)

    def levels_dbm(*weights):
        areas = [feature(x, {"weight": k}) for x, k in zip((west, east), weights, strict=True)]
        (file := tmp_path / "areas.geojson").write_text(collection(*areas))
        found, _ = place(
            tmp_path, surface=irslab.Surface(32, 32), given={"areas": file}, cell_m=5, radius_m=25
        )
        cells = found.cells[found.cells.north_m.abs() < 15]
        assert found.area_m2 == pytest.approx(450 * sum(weights))
        parts = [cells.east_m.between(*each) for each in ((120, 135), (150, 165), (180, 195))]
        return [cells.surface_dbm[each].median() for each in parts]

    first, between, second = levels_dbm(1, 1)
    assert min(first, second) > between + 3
    heavy, _, light = levels_dbm(10, 1)
    assert heavy > first + 1 and light < second - 3


def test_an_area_that_cannot_count_whole_is_warned_of(tmp_path, only):
    only()
    shapes = {
        "yard": box(130, -20, 170, 20),
        "shed": box(91, 0, 94, 9),
        "far": box(780, 0, 900, 50),
    }
    (file := tmp_path / "areas.geojson").write_text(
        collection(*(feature(x, {"name": k}) for k, x in shapes.items()))
    )
    found, _ = place(tmp_path, given={"areas": file}, cell_m=10)
    empty, cut = found.outcome.warnings
    assert ("'shed'" in empty, "'far'" in cut, "scene.radius_m" in cut) == (True, True, True)
    assert found.area_m2 == 40 * 40 + 20 * 50


def test_a_sector_that_faces_away_is_turned_unless_that_loses_as_much_elsewhere(tmp_path):
    hut = {"hut": (0, 300, 5, 305, 3)}
    facing_west = {"antenna": "", "bearing_deg": 270, "tilt_deg": 0}
    terms = {"boxes": hut, "threshold_dbm": -80, "repeater": irslab.Repeater(gain_db=0)}
    # A second sector covers the west as well, so that turning the first gives up little.
    found, options = place(tmp_path, sectors(facing_west, facing_west), **terms)
    assert found.recommended == "sector"
    assert options.bearing_deg.sector == pytest.approx(90, abs=25)
    assert options.turn_deg.sector % 360 == pytest.approx((options.bearing_deg.sector - 270) % 360)
    assert options.gained_m2.sector > 0.5 * 16**2
    # Here the west is all of the town that it can reach, and a wall shuts in the east.
    yard = {
        "back": (165, -200, 170, 200, 90),
        "north": (5, 12, 170, 17, 90),
        "south": (5, -17, 170, -12, 90),
    }
    _, options = place(tmp_path, sectors(facing_west), **terms | {"boxes": yard})
    assert options.gained_m2.sector < 0.1 * 16**2


def test_the_holes_are_the_best_servers_and_doing_nothing_is_what_predict_expects(tmp_path, only):
    only("surface", "repeater")
    listed = sectors(
        *({"antenna": "", "bearing_deg": each, "reference_dbm": -15} for each in (0, 120, 240))
    )
    terms = {"target": "holes", "radius_m": 180, "cell_m": 15, "threshold_dbm": -105}
    found, options = place(tmp_path, listed, given={"model": None}, **terms)
    cells = found.cells
    best = irslab.predict(found.site(), listed, cells[["lat", "lon"]], threshold_dbm=-105).best
    np.testing.assert_allclose(
        cells[["rsrp_dbm", "sinr_db"]], best[["rsrp_dbm", "sinr_db"]], atol=0.01
    )
    assert set(cells.sector) == {"s0", "s1", "s2"}
    assert ((cells.hole > 0) == (best.rsrp_dbm < -105)).all()
    assert 0.1 < (cells.hole > 0).mean() < 0.9
    assert options.served_m2.nothing == pytest.approx(15**2 * best.served_chance.sum(), rel=0.01)
    assert options.median_before_dbm.nothing == pytest.approx(cells.rsrp_dbm.median(), abs=0.1)
    assert options.p5_after_dbm.repeater == pytest.approx(
        cells.repeater_dbm.quantile(0.05), abs=0.3
    )


def test_a_drive_test_corrects_the_street_and_what_a_device_gets(tmp_path, one_fold, rng, only):
    only("surface", "steered", "repeater")
    points = pd.DataFrame(rng.uniform(-200, 80, (300, 2)), columns=["east_m", "north_m"])
    weaker = irslab.predict(town(tmp_path, BARRIER), sectors({"reference_dbm": 0}), points).best
    drive_test, levels_dbm = weaker[["lat", "lon", "sector", "rsrp_dbm"]], []
    for test in (None, drive_test):
        quiet, given = irslab.Repeater(gain_db=60, max_dbm=60), {"model": None, "drive_test": test}
        found, options = place(tmp_path, given=given, repeater=quiet)
        levels_dbm.append(options.median_after_dbm[["steered", "repeater"]])
    np.testing.assert_allclose(levels_dbm[1] - levels_dbm[0], -10, atol=0.7)
    best = irslab.predict(found.site(), sectors(), found.cells[["lat", "lon"]], drive_test).best
    np.testing.assert_allclose(found.cells.rsrp_dbm, best.rsrp_dbm, atol=0.01)


def test_a_closed_courtyard_counts_only_on_request(tmp_path, only):
    only()
    sides = {"w": (40, -30, 50, 30), "e": (90, -30, 100, 30), "s": (50, -30, 90, -20)}
    closed = {name: (*each, 15) for name, each in (sides | {"n": (50, 20, 90, 30)}).items()}
    opened = closed | {"n": (54, 20, 90, 30, 15)}

    def yard_m2(boxes, **settings):
        found, _ = place(tmp_path, boxes=boxes, target="holes", radius_m=110, cell_m=10, **settings)
        return 100 * len(found.cells.query("50 < east_m < 90 and -20 < north_m < 20 and hole > 0"))

    assert [yard_m2(closed), yard_m2(closed, courtyards=True), yard_m2(opened)] == [0, 1600, 1600]


def test_a_guessed_roof_that_could_block_a_hop_takes_its_share_off_the_gain(tmp_path, only):
    only("steered")
    # At twice its guessed 12 m, the shed hides the pole from the mast.
    found = [
        place(tmp_path, boxes=BARRIER | {"shed": (70, 50, 80, 70, height)}, threshold_dbm=-140)[1]
        for height in (12, None)
    ]
    assert [each.served_m2.steered / 16**2 for each in found] == pytest.approx([1, 5 / 6], abs=0.01)
    assert [each.rests_on_guesses.steered for each in found] == [False, True]
    assert [each.served_low_m2.steered for each in found] == pytest.approx([16**2, 0], abs=1)


def test_a_mount_at_the_edge_of_a_shadow_loses_to_one_that_is_a_little_farther(tmp_path):
    # The barrier's shadow ends 66.67 m north of the region.
    poles = pd.DataFrame(
        {"name": ["edge", "clear"], "east_m": 150, "north_m": [66.9, 70], "height_m": 10}
    )
    found, options = place(tmp_path, given={"mounts": poles}, results=2, threshold_dbm=-112)
    assert found.table.set_index("mount").at_an_edge.to_dict() == {"clear": False, "edge": True}
    assert set(options.mount[2:]) == {"clear"}


def test_where_all_is_served_the_answer_is_to_do_nothing(tmp_path):
    found, options = place(
        tmp_path,
        boxes={"hut": (0, 300, 5, 305, 3)},
        target="holes",
        radius_m=200,
        threshold_dbm=-115,
    )
    assert (found.recommended, found.helps) == ("nothing", False)
    assert options.served_m2.nothing == pytest.approx(found.area_m2, rel=0.001)
    assert "place.threshold_dbm" in found.why_no_more
    assert "not advised" in irslab.plot(found).axes[1].get_title()


def test_a_map_that_covers_the_whole_town_leaves_no_rest(tmp_path):
    found, _ = place(tmp_path, target="holes", radius_m=400, cell_m=50)
    assert found.area_m2 == pytest.approx(np.pi * 400**2, rel=0.05)


def test_the_devices_are_built_for_the_nearest_band_and_the_others_only_serve(tmp_path):
    listed = sectors({}, {"carrier_mhz": 800, "bandwidth_mhz": 10})
    found, options = place(tmp_path, listed, given={"carrier_hz": 3e9})
    assert (found.carrier_hz, set(options.sector[2:])) == (3.5e9, {"s0"})
    with pytest.raises(irslab.SettingError, match=r"radio\.carrier_hz=8e\+08"):
        place(tmp_path, listed, surface=irslab.Surface(cell_width_m=0.1, cell_height_m=0.1))
