from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from worlds import C, db, free_space, line_of_sight

from irslab import ChannelModel, Pose, Radio, Surface, cascade
from irslab.radio.antennas.elements import cell_gain
from irslab.radio.channel.hops import surface_hops
from irslab.site.pose import direction
from irslab.study.link_levels import link_levels
from irslab.tracing.insite import read_insite

PLAIN = ChannelModel(bs_pattern="isotropic")


def steered(channels):
    """The gain of a single tap with continuous phases."""
    return np.abs(channels.taps()[0, 0]).sum() ** 2


@given(st.integers(1, 12), st.integers(1, 12), st.floats(0.1, 0.5), st.floats(-80, 80))
def test_the_cascade_follows_the_flat_plate_formula(rows, cols, spacing, angle_deg):
    receiver = 300 * direction(angle_deg, 0.0)
    paths = free_space((400, 300, 0), receiver)
    area = rows * cols * (spacing * C / 1.4e9) ** 2
    plate = area**2 * 0.8 * np.cos(np.radians(angle_deg)) / (4 * np.pi * 500 * 300) ** 2
    channels = cascade(paths, Surface(rows, cols, 2, spacing), model=PLAIN)
    assert steered(channels) / plate == pytest.approx(1)


def test_a_surface_in_one_state_is_a_mirror():
    mirror = cascade(free_space((100, 40, 10), (50, -20, -5)), Surface(), model=PLAIN)
    assert mirror.gains(np.ones(64))[0] / steered(mirror) == pytest.approx(1)


def test_element_zero_is_at_the_top_left_seen_from_the_front():
    # Left, for someone who looks west at the surface, is south.
    paths = free_space(bs=(1, -0.3, 0.3))
    incident, _ = surface_hops(paths, Surface(2, 2), replace(PLAIN, wavefront="spherical"))
    (field,) = incident.amplitudes
    assert np.abs(field).argmax() == 0
    assert np.abs(field).argmin() == 3


def test_nothing_is_reflected_to_behind_the_surface():
    assert not cascade(free_space(receiver=(-60, 5, 0)), Surface()).gains(np.ones(64)).any()


def test_the_element_radiates_what_it_collects(rng):
    ways = rng.standard_normal((200_000, 3))
    ways /= np.linalg.norm(ways, axis=1, keepdims=True)
    # π·cos θ has a directivity of 4, so a half-wave cell has an efficiency of π/4.
    assert np.mean(cell_gain(ways, Pose((0, 0, 0), 30), np.full(2, 0.5)) ** 2) == pytest.approx(
        np.pi / 4, rel=0.01
    )


def test_the_bs_element_has_8_dbi_and_a_65_degree_beam():
    ways = direction(np.array([-90, -57.5, -90, 90]), np.array([0, 0, 32.5, 0]))
    assert db(
        ChannelModel().bs_antenna.amplitudes(ways, Pose((0, 0, 0), 180)) ** 2
    ) == pytest.approx([8, 5, 5, -22])


def test_the_taps_are_the_convolution_of_the_hops_taps(clementi):
    surface, model = Surface(3, 2), ChannelModel()

    def dense(hop):
        index = np.rint((hop.delay_s - hop.delay_s.min()) * 20e6).astype(int)
        taps = np.zeros((index.max() + 1, 6), complex)
        np.add.at(taps, index, hop.amplitudes)
        return taps

    first, second = map(dense, surface_hops(clementi.at([4]), surface, model))
    expected = np.column_stack([np.convolve(first[:, n], second[:, n]) for n in range(6)])
    taps = cascade(clementi, surface).taps()[4]
    assert 1e9 * taps[: len(expected)] == pytest.approx(1e9 * expected)
    assert not taps[len(expected) :].any()


@pytest.mark.parametrize("kind", ["nearest", "sinc"])
def test_the_power_over_the_subcarriers_is_v_h_r_v(clementi, rng, kind):
    channels = cascade(clementi, Surface(), model=ChannelModel(taps=kind))
    v = np.exp(2j * np.pi * rng.random(64))
    quadratic = (v.conj() @ channels.autocorrelations() @ v).real
    power = np.sum(np.abs(channels.frequency_response(256, v)) ** 2, axis=1)
    assert power / quadratic == pytest.approx(np.ones(9))
    assert channels.gains(v) / quadratic == pytest.approx(np.ones(9))
    assert (
        v.conj() @ channels.mean_autocorrelation() @ v
    ).real / quadratic.mean() == pytest.approx(1)


def test_sinc_taps_give_the_true_two_ray_spectrum_where_nearest_taps_do_not():
    echo_s = 2.45 / 20e6
    paths = free_space()
    paths = replace(
        paths, reflected=line_of_sight((0, 0, 0), (60, -30, 0), 1.4e9, (0, echo_s), (1, 0.5))
    )
    offsets_hz = np.fft.fftfreq(128, 1 / 20e6)
    truth = np.abs(1 + 0.5 * np.exp(-2j * np.pi * (1.4e9 + offsets_hz) * echo_s))
    inner, errors = np.abs(offsets_hz) < 8e6, {}
    for kind in ("sinc", "nearest"):
        model = replace(PLAIN, taps=kind)
        scale = np.sqrt(steered(cascade(free_space(), Surface(1, 1), model=PLAIN)) / 128)
        spectrum = cascade(paths, Surface(1, 1), model=model).frequency_response(128, np.ones(1))
        errors[kind] = np.abs(np.abs(spectrum[0]) / scale - truth)[inner].max()
    assert errors["sinc"] < 0.03
    assert errors["nearest"] > 0.3


def test_the_direct_path_is_one_more_column_at_its_own_earlier_delay():
    bs, receiver = np.array([100, 40, 0]), np.array([60, -30, 0])
    taps = cascade(free_space(), Surface(2, 2), model=replace(PLAIN, direct_path=True)).taps()[0]
    direct_m = np.linalg.norm(bs - receiver)
    lag = round((np.linalg.norm(bs) + np.linalg.norm(receiver) - direct_m) / C * 20e6)
    assert np.flatnonzero(taps[:, 0]).tolist() == [lag] == [6]
    assert np.flatnonzero(taps[:, 4]).tolist() == [0]
    assert abs(taps[0, 4]) == pytest.approx(C / 1.4e9 / (4 * np.pi * direct_m))


def test_the_model_warns_only_outside_its_range(clementi, caplog):
    cascade(clementi, Surface())
    cascade(clementi, Surface(40, 40))
    assert not caplog.text
    cascade(clementi, Surface(), Radio(bandwidth_hz=100e6))
    assert "128 subcarriers" in caplog.text
    cascade(clementi, Surface(40, 40), model=ChannelModel(wavefront="plane"))
    assert "near field" in caplog.text


def test_steering_a_single_path_gains_n_over_a_random_pattern():
    budget = link_levels(free_space(), Surface(4, 6), Radio(), PLAIN)
    assert budget.steered_gain / budget.random_gain == pytest.approx(24)
    assert budget.direct_gain * (4 * np.pi * np.hypot(40, 70) * 1.4e9 / C) ** 2 == pytest.approx(1)


def test_the_factorys_first_user_gets_its_known_gain(shared_data):
    paths = read_insite(shared_data / "insite-factory", carrier_hz=60e9, bearing_deg=180)
    paths = paths.at(np.array([0]))
    incident, reflected = (
        hop.rows(np.abs(hop.gain).argmax(keepdims=True))
        for hop in (paths.incident, paths.reflected)
    )
    paths = replace(paths, incident=incident, reflected=reflected)
    channels = cascade(paths, Surface(), model=ChannelModel(element_pattern="isotropic"))
    assert db(steered(channels)) == pytest.approx(-126.4, abs=0.05)
