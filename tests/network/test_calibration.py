"""`predict` with drive tests whose faults are planted, and with a measured one."""

import numpy as np
import pandas as pd
import pytest
from benchmarks import measured_levels
from sketch import FRAME
from towns import town
from worlds import ONE_CORE

import irslab
from irslab.network.calibration.ridge import Posterior, feature, joined, tents
from irslab.network.correction import Street
from irslab.network.sectors import sector_of
from irslab.radio.channel.hops import from_bs
from irslab.tracing.paths import Paths

BOXES = {"east": (80, -30, 110, 30, 18), "north": (-40, 120, 40, 140, 12)}
LISTED = pd.DataFrame({"sector": ["a", "b", "c"], "bearing_deg": [0.0, 120, 240]}).assign(
    east_m=0, north_m=0, height_m=25, tilt_deg=4.0, carrier_mhz=3500, reference_dbm=15.0
)
LISTED = LISTED.assign(gain_dbi=16, vertical_deg=12)
STREETS = pd.DataFrame(
    [
        (x, y)[::way]
        for way in (1, -1)
        for x in np.arange(-277.5, 280, 10)
        for y in (-192.5, -62.5, 72.5, 202.5)
    ],
    columns=["east_m", "north_m"],
)


@pytest.fixture
def site(tmp_path, no_rays):
    return town(tmp_path, BOXES, bs=(0, 0, 25, 0))


def predict(site, sectors=LISTED, points=STREETS, drive_test=None):
    return irslab.predict(site, sectors, points, drive_test, runner=ONE_CORE)


def drive(site, true=LISTED, points=STREETS, noise_db=3.0, shadow_db=0.0):
    levels, rng = predict(site, true, points).levels, np.random.default_rng(1)
    plan_m = points[["east_m", "north_m"]].to_numpy()[levels.point]
    waves = rng.normal(0, 1 / 30, (2, 50))
    levels["rsrp_dbm"] += shadow_db * np.cos(plan_m @ waves + rng.uniform(0, 7, 50)).sum(axis=1) / 5
    levels["rsrp_dbm"] += rng.normal(0, noise_db, len(levels))
    return levels[["lat", "lon", "sector", "rsrp_dbm"]].query("rsrp_dbm > -150")


def test_the_sparse_fit_is_a_gaussian_process(rng):
    x, y = rng.uniform(0, 6, (2, 60))
    terms = joined([feature(0, np.full(60, 4.0)), tents(np.zeros(60, int), 3.0, x, y)])
    dense = np.zeros((60, len(np.unique(terms.keys))))
    np.add.at(
        dense, (np.arange(60)[:, None], np.unique(terms.keys, return_inverse=True)[1]), terms.values
    )
    kernel, seen = dense @ dense.T, rng.normal(0, 5, 40)
    assert np.diag(kernel) == pytest.approx(25)
    weights = np.linalg.solve(kernel[:40, :40] + 4 * np.eye(40), kernel[:40, 40:])
    known, new = (type(terms)(*(each[rows] for each in terms)) for rows in (np.s_[:40], np.s_[40:]))
    mean, variance = Posterior.fit(known, seen, np.zeros(40, bool), 2.0, rng, 4000).at(new)
    assert mean == pytest.approx(seen @ weights)
    assert variance == pytest.approx(25 - np.diag(kernel[40:, :40] @ weights), rel=0.1)


def test_a_wrong_power_bearing_and_tilt_are_found_and_only_the_bearing_that_is_off_is_flagged(site):
    true = LISTED.assign(reference_dbm=[9, 15, 15], bearing_deg=[0, 170, 240], tilt_deg=[4, 4, 11])
    found = predict(site, drive_test=drive(site, true, shadow_db=4))
    fitted = found.sectors
    assert list(fitted.fitted_reference_dbm) == pytest.approx(list(true.reference_dbm), abs=2)
    turns_deg = (fitted.fitted_bearing_deg - true.bearing_deg + 180) % 360 - 180
    assert list(turns_deg) == pytest.approx([0, 0, 0], abs=8)
    assert list(fitted.fitted_tilt_deg) == pytest.approx(list(true.tilt_deg), abs=2.5)
    (flag,) = [each for each in found.outcome.warnings if "bearing" in each]
    assert "'b'" in flag
    ours, textbook, uncalibrated = found.validation.rms_db
    assert ours < textbook < uncalibrated
    assert 0.85 <= found.validation.interval_holds[0] <= 0.95


def test_crossed_feeders_are_found(site, one_fold):
    found = predict(site, drive_test=drive(site, LISTED.assign(bearing_deg=[120, 0, 240])))
    assert sum("bearing" in each for each in found.outcome.warnings) == 2


def test_one_sectors_readings_show_the_shadows_of_its_neighbour(site, one_fold):
    test = drive(site)
    east_m, north_m = FRAME.to_local(test.lat, test.lon)
    is_shaded = (np.abs(east_m - 152.5) < 30) & (np.abs(north_m - 72.5) < 5)
    test.loc[is_shaded, "rsrp_dbm"] -= 15
    place = pd.DataFrame({"east_m": [152.5, -152.5], "north_m": 72.5})
    before = predict(site, points=place).levels.query("sector == 'b'").rsrp_dbm
    found = predict(site, points=place, drive_test=test[~is_shaded | (test.sector != "b")])
    shaded_db, elsewhere_db = found.levels.query("sector == 'b'").rsrp_dbm - before
    assert shaded_db < -8
    assert abs(elsewhere_db) < 2.5


def test_copies_a_long_wait_and_a_phones_offset_change_little(site, one_fold):
    test = drive(site).assign(device="one")
    waiting = (
        test[:1]
        .sample(500, replace=True)
        .assign(rsrp_dbm=lambda x: x.rsrp_dbm + np.linspace(-1, 1, 500))
    )
    clean = predict(site, drive_test=test).levels.rsrp_dbm
    # The second phone reads high, and was only in the north.
    north = test[test.lat > FRAME.lat].assign(device="two", rsrp_dbm=lambda x: x.rsrp_dbm + 8)
    found = predict(site, drive_test=pd.concat([test, test[:300], waiting, north]))
    offsets_db = found.calibration.spots.offsets_db
    assert offsets_db["two"] - offsets_db["one"] == pytest.approx(8, abs=0.3)
    assert (found.levels.rsrp_dbm - clean).std() < 0.7


def test_readings_at_the_bottom_of_the_scale_do_not_lift_the_levels(site, one_fold):
    weak = LISTED.assign(reference_dbm=-26.0)
    test, true_dbm = drive(site, LISTED), predict(site, weak).levels.rsrp_dbm
    test["rsrp_dbm"] = (test.rsrp_dbm - 41).clip(-140).round()
    found = predict(site, drive_test=test).levels.rsrp_dbm
    assert 0.3 < np.mean(is_under := true_dbm < -143) < 0.7
    assert abs((found - true_dbm)[is_under].mean()) < 2.5


def test_a_poor_fix_inside_a_wall_counts_in_the_street(site):
    lat, lon = FRAME.to_geographic(np.array([83.0, 96]), np.array([2.0, 2]))
    inside = pd.DataFrame({"lat": lat, "lon": lon, "sector": "b", "rsrp_dbm": -70, "device": "x"})
    found = predict(site, drive_test=inside)
    assert len(found.readings) == 1
    assert found.readings.east_m[0] < 80
    assert "not tested" in " ".join(found.outcome.warnings)
    assert found.outcome.figures == ["rsrp", "service"]


def test_the_doubt_shrinks_where_one_drove_and_the_next_drive_goes_elsewhere(site, one_fold):
    found = predict(site, points=None, drive_test=drive(site, points=STREETS.query("east_m < 0")))
    cells = found.points.join(found.best.sd_db).query("north_m == 72.5")
    assert cells.query("east_m < -20").sd_db.mean() < cells.query("east_m > 50").sd_db.mean() - 1
    assert found.next_drive.east_m[0] > 0


def test_a_hop_to_a_wall_takes_the_fitted_power_but_not_the_streets_shadows(site, one_fold):
    test = drive(site, LISTED.assign(reference_dbm=9.0), noise_db=1)
    east_m, north_m = FRAME.to_local(test.lat, test.lon)
    test.loc[np.hypot(east_m - 10, north_m - 202.5) < 25, "rsrp_dbm"] -= 15
    calibration = predict(site, drive_test=test).calibration
    model = irslab.ChannelModel(bs_pattern=irslab.Sector(16, 65, 12))
    bs, low_m = irslab.Pose((0, 0, 25), 0, 4), np.array([[12.5, 202.5, 3.0]])

    def change_db(link):
        streets = [Street(site, 3.5e9, model, each) for each in (None, calibration)]
        paths = [getattr(street, link)(Paths.empty(3), bs, low_m) for street in streets]
        before, after = (from_bs(each, bs, model).power(1)[0] for each in paths)
        return 10 * np.log10(after / before)

    assert change_db("incident") == pytest.approx(-6, abs=1.5)
    assert change_db("direct") < -15
    with pytest.raises(irslab.SiteError, match=r"scene\.bs"):
        sector_of(calibration.fit.sectors, irslab.Pose((40, 0, 25)), 3.5e9)


def test_a_drive_test_of_another_town_or_of_other_sectors_is_refused(site):
    test = drive(site)
    with pytest.raises(irslab.SiteError, match="another town"):
        predict(site, drive_test=test.assign(lat=test.lat + 1))
    with pytest.raises(irslab.IrslabError, match="swapped"):
        predict(site, drive_test=test.assign(lat=test.lon, lon=test.lat))
    with pytest.raises(irslab.InputError, match="'a'"):
        predict(site, drive_test=test.assign(sector="z"))


@pytest.mark.parametrize(("share", "most_db"), [(0, 8.0), (0.3, 7.3)])
def test_a_measured_campus(shared_data, sionna, share, most_db):
    """One short drive is held to what plain kriging reaches; benchmarks/ has the mean of many."""
    site, rows, values = measured_levels.campus(shared_data / "duke")
    driven = measured_levels.some_squares(values, share, seed=100)
    test = rows[rows.square.isin(driven)] if share else None
    found = predict(site, shared_data / "duke/sectors.csv", values[["east_m", "north_m"]], test)
    own = found.levels.set_index(["point", "sector"]).loc[
        zip(values.index, values.sector, strict=True)
    ]
    errors_db = own.rsrp_dbm.to_numpy() - values.rsrp_dbm
    if not share:
        errors_db -= errors_db.groupby(values.sector).transform("mean")
    is_held = ~values.square.isin(driven)
    assert len(values) == pytest.approx(3670, abs=30)
    assert np.sqrt(np.mean(errors_db[is_held] ** 2)) <= most_db
    assert 0.85 <= np.mean((errors_db.abs() <= 1.645 * own.sd_db.to_numpy())[is_held]) <= 0.95
