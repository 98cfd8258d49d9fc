"""A receiver that moves, against image sources, the Doppler formula and the width of a beam."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from command import refusal, succeed
from worlds import ONE_CORE, C, db, line_of_sight

import irslab
from irslab import ChannelModel, Motion, PathSet, Pose, SettingError, SiteError, Surface
from irslab.site.mapped import MappedSite
from irslab.study.ageing import passes
from irslab.study.ageing.route import Route
from irslab.study.ageing.tracing import route_of, route_points
from irslab.tracing.paths import Paths

CARRIER_HZ = 28e9
BS, IRS = Pose((80, 0, 10), 270), Pose((0, 0, 10), 90)
ISOTROPIC = ChannelModel(bs_pattern="isotropic", element_pattern="isotropic", wavefront="plane")
# Each wall is the axis that it mirrors, and where it stands on it.
GROUND, NORTH_WALL, EAST_WALL = (2, 0.0), (1, 30.0), (0, 70.0)


def mirrored(source, walls, targets):
    """Return the path to each target by way of some walls in turn, from the source's images."""
    images = [np.array(source, dtype=float)]
    for axis, at in walls:
        images.append(images[-1] + 2 * (at - images[-1][axis]) * np.eye(3)[axis])
    points, bounces = targets, np.full((len(targets), 3, 3), np.nan)
    for k, (axis, at) in reversed(list(enumerate(walls))):
        back = images[k + 1] - points
        bounces[:, k] = points = points + back * ((at - points[:, axis]) / back[:, axis])[:, None]
    leaving, back = points - images[0], images[-1] - targets
    length = np.linalg.norm(back, axis=1)
    gain = C / CARRIER_HZ / (4 * np.pi * length) * np.exp(-2j * np.pi * CARRIER_HZ * length / C)
    ways = leaving / np.linalg.norm(leaving, axis=1)[:, None], back / length[:, None]
    paths = Paths.specular(np.arange(len(targets)), gain, length / C, *ways)
    return replace(paths, bounces_m=bounces, kinds=np.isfinite(bounces[..., 0]).astype(np.int8))


def world(targets, routes=((),), irs=IRS):
    def hop(source):
        return Paths.concatenate([mirrored(source.position_m, each, targets) for each in routes])

    incident = line_of_sight(BS.position_m, irs.position_m, CARRIER_HZ)
    return PathSet(CARRIER_HZ, BS, irs, targets, incident, hop(irs), hop(BS))


def arc(first_deg, last_deg, count, radius_m=40):
    turns = np.radians(np.linspace(first_deg, last_deg, count))
    return np.column_stack([radius_m * np.cos(turns), radius_m * np.sin(turns), np.full(count, 10)])


@pytest.fixture(autouse=True, scope="module")
def few_places():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(passes, "SCORED_PLACES", 41)
        patch.setattr("irslab.study.ageing.lifetime._STARTS", 8)
        yield


@pytest.mark.parametrize("seed", range(3))
def test_between_traced_points_the_channel_is_that_of_the_image_sources(seed):
    rng = np.random.default_rng(seed)
    start, way = rng.uniform([25, -25, 0.5], [45, -12, 1]), np.append(rng.normal(size=2), 0)
    way, along_m = way / np.linalg.norm(way), rng.uniform(0, 4, 12)
    routes = (), [GROUND], [NORTH_WALL], [NORTH_WALL, GROUND], [NORTH_WALL, EAST_WALL, GROUND]

    def two_surfaces(distances_m):
        targets = start + np.outer(distances_m, way)
        other = replace(world(targets, routes, Pose((0, -9, 6), 80)), direct=None)
        return replace(world(targets, routes), others=(other,))

    # The step is nearly 200 wavelengths.
    moved, true = Route(two_surfaces([0, 2, 4])).at(along_m), two_surfaces(along_m)
    model = ChannelModel(direct_path=True, wavefront="spherical", taps="sinc")
    got, wanted = (irslab.cascade(x, Surface(4, 4), model=model).taps() for x in (moved, true))
    for part in (slice(-1), -1):
        assert np.abs(got - wanted)[..., part].max() < 1e-6 * np.abs(wanted[..., part]).max()


@pytest.mark.parametrize("angle_deg", [0, 60, 90, 155])
def test_the_phase_turns_at_the_doppler_frequency(angle_deg):
    speed_m_s, angle = 15, np.radians(angle_deg)
    heading, middle = np.array([-np.cos(angle), np.sin(angle), 0]), np.array([500, 0, 10])
    route = Route(world(middle + np.outer([-0.1, 0, 0.1], heading)))
    times_s = np.linspace(0, 0.2 / speed_m_s, 200)
    taps = irslab.cascade(route.at(speed_m_s * times_s), Surface(1, 2), model=ISOTROPIC).taps()
    turns = np.unwrap(np.angle(taps[:, 0].sum(axis=1))) / (2 * np.pi)
    doppler_hz = pytest.approx(CARRIER_HZ * speed_m_s * np.cos(angle) / C, abs=0.01)
    assert np.polyfit(times_s, turns, 1)[0] == doppler_hz
    assert speed_m_s * route.doppler_hz(np.array([0.1])) == doppler_hz


def compared(paths, surface, motion, **options):
    radio = irslab.Radio(transmit_dbm=130)
    deployment = irslab.deploy(paths, surface, grids=2, radio=radio, model=ISOTROPIC)
    options = {"regional": "angular", "repeated": "sweep", "budget": 40, "trials": 1} | options
    return irslab.compare_ageing(deployment, motion, runner=ONE_CORE, **options)


@pytest.mark.parametrize(("cols", "angle_deg"), [(16, 0), (24, 45)])
def test_a_pattern_lasts_for_half_the_width_of_its_beam(cols, angle_deg):
    paths = world(arc(angle_deg - 4, angle_deg + 4, 57))
    ageing = compared(paths, Surface(1, cols, bits=5), Motion(speeds_m_s=100))
    width = 0.886 / (cols * 0.5 * np.cos(np.radians(angle_deg)))
    assert ageing.lasts_m(3) == pytest.approx(40 * width / 2, rel=0.02)
    # sin(x)/x is down by 1 dB at x = 0.822, and by 3 dB at 1.389.
    assert ageing.lasts_m(1) == pytest.approx(40 * width / 2 * 0.822 / 1.389, rel=0.03)


def test_following_pays_at_a_walk_but_not_in_a_car():
    paths = world(arc(0, 24, 168))
    motion = Motion(speeds_m_s=[60, 1], reading_s=0.1, readings=10, interval_s=2)
    ageing = compared(paths, Surface(1, 8), motion, trials=2)
    gains_db = ageing.summary.set_index(["speed_m_s", "method"]).mean_db
    walk, car = (gains_db[speed] - gains_db[speed, "ub"] for speed in (1, 60))
    assert -1 < walk.tracker < 0 and walk.regional < -1.5
    # It probes for half of the time.
    assert db(0.4) < walk.repeated < db(0.85)
    assert car.regional == walk.regional > max(car.tracker, car.repeated)
    assert ageing.wins_from_m_s == 60 and "from 60 m/s" in ageing.outcome.answer
    assert len(irslab.plot(ageing).axes) == 3


def test_a_repeated_design_reads_each_pattern_on_its_way_and_pays_for_it():
    paths, seen = world(arc(0, 1, 5) * np.linspace(1, 3, 5)[:, None] ** [1, 0, 0]), []

    def dark(probe, rng):
        seen.extend(probe(np.zeros((2, 2), int)).power[0])
        probe(np.tile([0, 2], (3, 1)))
        return np.array([0, 2 * (len(seen) == 4)])

    dark.adaptive = True
    motion = Motion(speeds_m_s=80 / 41, reading_s=1, readings=5, interval_s=10)
    ageing = compared(paths, Surface(1, 2), motion, repeated=dark)
    slots = np.add.outer([5, 15, 25, 35], [0, 1]).ravel()
    distances_m = 40 + 80 / 41 * (slots + 0.5)
    power_w = 1e10 * (2 * (C / CARRIER_HZ / (4 * np.pi)) ** 2 / 80 / distances_m) ** 2
    assert seen == pytest.approx(power_w, rel=0.01, abs=0)
    gains = ageing.rows.pivot(index="distance_m", columns="method", values="gain")
    # The second design is dark too, and is dropped after the one reading that shows it.
    dark_slots = [slot % 10 >= 7 or slot == 20 for slot in range(41)]
    assert list(gains.repeated < 0.01 * gains.ub) == dark_slots


def test_a_stretch_that_no_path_reaches_is_named_and_not_scored():
    paths = world(arc(0, 10, 71))
    paths = replace(paths, reflected=paths.reflected.rows(np.r_[10:30, 50:71]))
    ageing = compared(paths, Surface(1, 4), Motion(speeds_m_s=2))
    assert any("reaches 3 m of the route" in each for each in ageing.outcome.warnings)
    assert (ageing.rows.gain > 0).all() and ageing.rows.distance_m.min() > 0.9
    # The beam is wider than the route.
    assert ageing.lifetime.loss_db.max() < 3 and np.isnan(ageing.lasts_m(3))


def test_a_route_is_the_same_in_metres_and_in_degrees():
    site = MappedSite.of(irslab.builtin_site("demo"))
    waypoints = np.array([[50, -10], [50, -10], [50, 2.05], [55, 2.05]])
    lat, lon = site.origin.to_geographic(*waypoints.T)
    points = route_points(site, Motion(waypoints.tolist()))
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    assert steps.sum() == pytest.approx(17.05) and 0 < steps.min() < steps.max() < 0.1 + 1e-9
    table = pd.DataFrame({"lat": lat, "lon": lon})
    assert route_points(site, Motion(table)) == pytest.approx(points, abs=1e-3)


@pytest.mark.parametrize(
    ("settings", "error", "words"),
    [
        ({"route": [[1, 2], [1, 2]]}, SettingError, "only one place"),
        ({"route": [1, 2]}, SettingError, "ageing.route must be"),
        ({"route": [[1, 2], [np.nan, 3]]}, SettingError, "ageing.route must be"),
        ({"route": [[0, 0], [900, 0]]}, SiteError, "Point 1 of ageing.route"),
        ({"step_m": 1e-9}, SettingError, "Raise ageing.step_m"),
        ({"interval_s": 1}, SettingError, "16 readings take 1.92 s"),
    ],
)
def test_a_route_that_cannot_be_driven_is_refused(settings, error, words):
    with pytest.raises(error, match=words):
        route_points(MappedSite.of(irslab.builtin_site("demo")), Motion(**settings))


def test_what_cannot_be_moved_or_repeated_is_refused():
    paths, surface = world(arc(0, 10, 9)), Surface(1, 2)
    with pytest.raises(SettingError, match="directions and delays"):
        irslab.compare_ageing(irslab.deploy(irslab.cascade(paths, surface)))
    with pytest.raises(SettingError, match="ub takes no readings"):
        compared(paths, surface, Motion(), repeated="ub")
    with pytest.raises(SettingError, match="receivers in order"):
        compared(paths, surface, Motion([[0, 0], [1, 1]]))
    with pytest.raises(SettingError, match="limit is 1,000,000"):
        compared(paths, surface, Motion(reading_s=1e-6))


def test_the_shipped_route_moves_from_each_traced_point_to_the_next():
    model = ChannelModel(direct_path=True)
    site, surface = irslab.builtin_site("clementi"), Surface(2, 2)
    deployment = irslab.deploy(site, surface, grids=1, evaluation_points=0, model=model)
    route, _ = route_of(deployment, Motion(), ONE_CORE)
    # Either side of halfway, the paths come from two separate traces.
    halfway_m = route.traced_m[:-1:3] + 0.05
    before, after = (route.at(halfway_m + each) for each in (-1e-6, 1e-6))
    for link in ("reflected", "direct"):
        hops = getattr(before, link), getattr(after, link)
        first, second = ([x.gain.sum() for x in hop.by_target(100)] for hop in hops)
        jumps_db = db(np.abs(np.subtract(first, second)) ** 2 / hops[0].power(100))
        assert np.median(jumps_db) < -40


def test_the_command_runs_on_the_shipped_paths_and_is_drawn_again(tmp_path):
    small = ["+experiment=ageing", "irs.rows=1", "irs.cols=4", "trials=1", "budgets=12"]
    small += ["ageing.speeds_m_s=20", "hydra.run.dir=run"]
    assert "methods=[auto,adaptive]" in refusal(tmp_path, *small[:-1], "methods=[rms,csm,auto]")
    done = succeed(tmp_path, *small, "methods=rms", render=False)
    results = pd.read_csv(tmp_path / "run/results.csv").set_index("method")
    assert list(results.index) == ["regional", "repeated", "tracker", "ub"]
    assert results.gain_db.idxmax() == "ub" and "places in the region" in done.stdout
    (tmp_path / "run/ageing.png").unlink()
    succeed(tmp_path, "+experiment=redraw", "run=run", render=False)
    assert (tmp_path / "run/ageing.png").exists()
