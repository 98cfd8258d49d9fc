"""Our use of Sionna, against closed forms and against Sionna's own arrays."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from worlds import C, db, gaussian

from irslab import ChannelModel, PathSet, Pose, Surface, Tracer, builtin_site, cascade
from irslab.radio.channel.hops import surface_hops
from irslab.site.buildings import Building
from irslab.site.maps.reader import read_map
from irslab.tracing.paths import Interaction, Paths
from irslab.tracing.sionna.scene_file import write_scene
from irslab.tracing.tracer import Link

pytestmark = pytest.mark.usefixtures("llvm")

CARRIER_HZ = 1.4e9
WAVELENGTH = C / CARRIER_HZ
ISOTROPIC = ChannelModel(bs_pattern="isotropic", element_pattern="isotropic")
WALL = Building("1", shapely.box(-20, 12, 60, 14), 30)


@pytest.fixture
def world(tmp_path):
    from irslab.tracing.sionna.scene import open_scene
    from irslab.tracing.sionna.solver import trace_link

    def make(buildings=(), tracer=None, carrier_hz=CARRIER_HZ):
        tracer = tracer or Tracer()
        scene, notes = open_scene(write_scene(buildings, tmp_path, 500), carrier_hz, tracer, True)

        def trace(source, targets, rays=50_000):
            link = Link("", source, np.atleast_2d(targets).astype(float), rays)
            return trace_link(scene, link, carrier_hz, tracer)

        trace.scene, trace.notes = scene, notes
        return trace

    return make


def path_set(trace, bs, irs, receiver):
    incident, reflected = trace(bs, irs.position_m), trace(irs.position_m, receiver)
    return PathSet(CARRIER_HZ, Pose(bs), irs, np.array([receiver]), incident, reflected)


def test_free_space_gives_friis_on_each_hop_and_the_flat_plate_in_cascade(world):
    paths = path_set(
        world(tracer=Tracer(max_depth=0)), (80, 60, 10), Pose((0, 0, 10), 90), (30, -40, 10)
    )
    for hop, distance in ((paths.incident, 100), (paths.reflected, 50)):
        friis = WAVELENGTH / (4 * np.pi * distance) * np.exp(-2j * np.pi * distance / WAVELENGTH)
        assert hop.gain / friis == pytest.approx([1], abs=2e-3)
    taps = cascade(paths, Surface(), model=ChannelModel(bs_pattern="isotropic")).taps()
    plate = (16 * WAVELENGTH**2) ** 2 * 0.8 * 0.6 / (4 * np.pi * 100 * 50) ** 2
    assert db(np.abs(taps).sum() ** 2 / plate) == pytest.approx(0, abs=0.001)


@pytest.mark.parametrize("irs_transmits", [False, True])
def test_element_phases_match_sionnas_own_array(world, irs_transmits):
    import sionna.rt as rt

    trace, irs, far = world([WALL]), Pose((0, 0, 10), 70), (50, -15, 3)
    paths, surface = path_set(trace, far, irs, far), Surface(3, 4)
    array = rt.PlanarArray(num_rows=3, num_cols=4, pattern="iso", polarization="V")
    setattr(trace.scene, "tx_array" if irs_transmits else "rx_array", array)
    own, other = (rt.Transmitter, rt.Receiver) if irs_transmits else (rt.Receiver, rt.Transmitter)
    trace.scene.add(own("irs", position=[0, 0, 10], orientation=[float(np.radians(20)), 0, 0]))
    trace.scene.add(other("far", position=list(far)))
    found = rt.PathSolver()(trace.scene, samples_per_src=50_000, refraction=False)
    gains, delays = found.cir(normalize_delays=False, out_type="numpy")
    # Sionna counts its antennas column by column.
    theirs = gains.reshape(4, 3, -1).transpose(2, 1, 0).reshape(-1, 12)[np.argsort(delays.ravel())]
    hop = list(surface_hops(paths, surface, ISOTROPIC))[irs_transmits]
    assert len(theirs) >= 3
    assert hop.amplitudes / theirs == pytest.approx(1, abs=3e-3)


def test_spherical_wavefronts_match_tracing_each_element(world):
    # High enough that no ground bounce is near Brewster's angle, where its sign flips.
    trace, irs, near, surface = world([WALL]), Pose((0, 0, 8), 90), (7, 3, 3), Surface(4, 16)
    paths = path_set(trace, near, irs, near)
    elements = np.add(irs.position_m, WAVELENGTH * surface.offsets_wavelengths() @ irs.axes[1:])
    each = np.array([hop.gain for hop in trace(near, elements).by_target(64)]).T
    assert len(each) == 4
    models = (ISOTROPIC, replace(ISOTROPIC, wavefront="plane"))
    spherical, plane = (
        next(surface_hops(paths, surface, model)).amplitudes / each for model in models
    )
    assert spherical[0] == pytest.approx(1, abs=1e-3)
    # A reflection's coefficient changes a little across the surface; the model keeps the centre's.
    assert np.abs(np.angle(spherical)).max() < 0.03
    assert np.abs(np.angle(plane)).max() > 1


def test_the_bs_pattern_is_sionnas_tr38901(world, rng):
    import mitsuba as mi
    from sionna.rt.antenna_pattern import v_tr38901_pattern

    theta, phi = rng.uniform(0, np.pi, 200), rng.uniform(-np.pi, np.pi, 200)
    ways = np.column_stack(
        [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
    )
    theirs = np.array(v_tr38901_pattern(mi.Float(theta), mi.Float(phi)).real)
    assert ChannelModel().bs_antenna.amplitudes(ways, Pose((0, 0, 0), 90)) == pytest.approx(
        theirs, rel=1e-4
    )


def test_batched_tracing_equals_one_receiver_at_a_time(world, monkeypatch):
    site = builtin_site("demo")
    trace = world(read_map(site.map, site.origin, 800).buildings)
    ends = site.irs.position_m, site.region.scatter(23)
    batched = trace(*ends)
    monkeypatch.setattr("irslab.tracing.sionna.solver.BATCH", 1)
    single = trace(*ends)
    assert len(single) > 200
    assert batched.target.tolist() == single.target.tolist()
    assert batched.gain / single.gain == pytest.approx(1, abs=1e-2)


def test_diffraction_reaches_behind_a_wall_at_the_knife_edge_level(world):
    screen = [Building("1", shapely.box(-0.05, -400, 0.05, 400), 104)]
    ends = (-50, 0, 100), (50, 0, 100)
    assert not world(screen, Tracer(max_depth=1))(*ends)
    # A block with two top edges needs two diffractions, so the ray is taken round one corner.
    block = [Building("1", shapely.Polygon([(0, 4), (-3, -300), (3, -300)]), 400)]
    paths = world(block, Tracer(max_depth=1, diffraction=True, wall_material="metal"))(
        *ends, rays=300_000
    )
    fresnel = 4 * np.sqrt(2 / WAVELENGTH * (1 / 50 + 1 / 50))
    loss_db = 6.9 + 20 * np.log10(np.hypot(fresnel - 0.1, 1) + fresnel - 0.1)
    assert db(abs(paths.gain[0] * 4 * np.pi * 100 / WAVELENGTH) ** 2) == pytest.approx(
        -loss_db, abs=1.5
    )
    assert paths.radius_m[0] == pytest.approx(np.hypot(50, 4), abs=0.01)
    assert paths.kinds[0].tolist() == [Interaction.DIFFRACTION]


def test_a_level_edge_that_is_lit_on_both_faces_diffracts_once(world):
    trace = world([WALL], Tracer(max_depth=1, diffraction=True))
    paths = trace((20, -20, 45), (20, -5, 2), rays=200_000)
    at_the_eaves = np.linalg.norm(paths.bounces_m[:, 0] - (20, 12, 30), axis=1) < 0.1
    assert at_the_eaves.sum() == 1


def test_scattering_moves_power_from_the_specular_path_into_many_diffuse_ones(world):
    ends = (0, 0, 10), (30, 0, 10)
    smooth = world(tracer=Tracer(max_depth=1))(*ends)
    rough = world(tracer=Tracer(max_depth=1, scattering=0.6))(*ends)
    specular = np.isclose(rough.radius_m[:, 0], C * rough.delay_s)
    assert np.abs(rough.gain[specular] / smooth.gain) ** 2 == pytest.approx(
        [1, 1 - 0.6**2], rel=1e-3
    )
    assert 100 < (~specular).sum() <= 400
    assert rough.has(Interaction.SCATTERING).tolist() == (~specular).tolist()
    assert smooth.kinds.tolist() == [[Interaction.NONE], [Interaction.REFLECTION]]


def test_a_path_through_a_building_has_two_transmissions_and_its_true_delay(world):
    paths = world([WALL], Tracer(max_depth=2, transmission=True))((20, 0, 10), (20, 30, 10))
    assert paths.kinds[0].tolist() == [Interaction.TRANSMISSION] * 2
    assert paths.delay_s[0] * C == pytest.approx(30, abs=1e-3)


def test_thinning_keeps_specular_paths_and_the_diffuse_power_and_mean_delay(rng):
    from irslab.tracing.sionna.solver import thin_diffuse

    delays, ways = np.sort(rng.uniform(1e-7, 1e-6, 20_000)), np.zeros((20_000, 3))
    gains = gaussian(rng, 20_000) * 1e-7 / delays
    paths = Paths.specular(np.zeros(20_000, int), gains, delays, ways, ways)
    paths.kinds[5:] = Interaction.SCATTERING
    thinned = thin_diffuse(paths)
    before, after = (np.abs(each.gain) ** 2 for each in (paths, thinned))
    assert len(thinned) <= 405
    assert thinned.gain[:5].tolist() == paths.gain[:5].tolist()
    assert after.sum() == pytest.approx(before.sum())
    assert (after @ thinned.delay_s) / (before @ delays) == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize(
    ("carrier_ghz", "defined_ghz", "substitutes"), [(0.9, 1, 1), (3.5, 3.5, 0), (28, 10, 1)]
)
def test_the_ground_reflects_as_fresnel_says_at_any_carrier(
    world, carrier_ghz, defined_ghz, substitutes
):
    trace = world(carrier_hz=carrier_ghz * 1e9)
    direct, bounce = trace((0, 0, 20), (30, 0, 20)).gain
    permittivity = 15 * defined_ghz**-0.1 - 17.98j * 0.035 * defined_ghz**0.63
    root = np.sqrt(permittivity - 0.6**2)
    fresnel = abs((permittivity * 0.8 - root) / (permittivity * 0.8 + root))
    assert abs(bounce / direct) * 50 / 30 == pytest.approx(fresnel, rel=0.02)
    assert len(trace.notes) == substitutes
