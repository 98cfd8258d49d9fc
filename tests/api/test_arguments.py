"""The public boundary: what is accepted, and that each mistake is refused with its cause."""

import inspect
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from command import ROOT
from hypothesis import given
from hypothesis import strategies as st
from worlds import ONE_CORE, channels_of, free_space, gaussian

import irslab
from irslab import Designer, Estimate, EstimateThenDesign, Pose, Radio, Surface, Survey

SURFACE = Surface(2, 2)
CHANNELS = channels_of(SURFACE, gaussian(np.random.default_rng(0), 2, 2, 4))
PATTERNS = irslab.random_patterns(SURFACE, 8, 0)
SURVEY = irslab.measure(CHANNELS, PATTERNS, 0)
POWER, MATRICES = SURVEY.power, CHANNELS.autocorrelations()
STATES = np.array([0, 1, 3, 2])
VECTOR = SURFACE.reflection(STATES)
SITE, PATHS = irslab.builtin_site(), free_space()
LOG, BOOK = (ROOT / "examples/field" / name for name in ("simulated_log.csv", "patterns.csv"))
NEURAL = irslab.Neural(max_epochs=2, final_epochs=0)


def probe():
    return irslab.Probe(SURFACE, 9, lambda patterns: irslab.measure(CHANNELS, patterns, 0))


def noisy_estimates(survey, rng):
    return [Estimate(MATRICES[0] + rng.random())]


ARRAY_LIKES = {
    "list": lambda array: array.tolist(),
    "tuple": lambda array: tuple(map(tuple, array)) if array.ndim > 1 else tuple(array),
    "pandas": lambda array: pd.DataFrame(array) if array.ndim == 2 else pd.Series(list(array)),
    "objects": lambda array: array.astype(object),
    "floats": lambda array: array * 1.0,
}
TAKES_AN_ARRAY = {
    "reflection": (SURFACE.reflection, STATES),
    "patterns": (lambda x: Survey(SURFACE, x, POWER).reflections, PATTERNS),
    "power": (lambda x: Survey(SURFACE, PATTERNS, x).gains, POWER),
    "measure": (lambda x: irslab.measure(CHANNELS, x, 1).power, PATTERNS),
    "probe": (lambda x: probe()(x).power, PATTERNS),
    "gains": (CHANNELS.gains, VECTOR),
    "spectrum": (lambda x: CHANNELS.frequency_response(4, x), VECTOR),
    "predict": (Estimate(MATRICES[0]).predict, VECTOR),
    "estimate": (lambda x: Estimate(x).predict(VECTOR), MATRICES[0]),
    "designer": (lambda x: Designer()(x, 2, 0).states, MATRICES),
    "pose": (lambda x: Pose(x).position_m, np.array([1, 2, 3])),
    "region": (lambda x: irslab.Region(x).grid(2), np.array([1, 2, 3])),
    "trace": (lambda x: irslab.trace(SITE, x).reflected.gain, SITE.region.grid(1)),
    "path set": (lambda x: replace(PATHS, receivers_m=x).at([0]).receivers_m, np.ones((1, 3))),
    "frame": (lambda x: SITE.origin.to_geographic(x, x), np.array([1, 20])),
}
TAKES_A_SEED = {
    "random_patterns": lambda rng: irslab.random_patterns(SURFACE, 5, rng),
    "measure": lambda rng: irslab.measure(CHANNELS, PATTERNS, rng).power,
    "designer": lambda rng: Designer(randomisations=1)(MATRICES, 3, rng).bound,
    "method": lambda rng: EstimateThenDesign(noisy_estimates)(SURVEY, rng).bound,
    "design": lambda rng: (
        EstimateThenDesign(NEURAL, Designer(randomisations=1))
        .design(SURVEY, [Estimate(matrix) for matrix in MATRICES], rng)
        .bound
    ),
    "faults": lambda rng: irslab.Imperfections(30).build(SURFACE, rng).reflection(STATES),
}


@pytest.mark.parametrize("name", TAKES_AN_ARRAY)
def test_any_array_like_gives_what_the_array_does(name):
    function, array = TAKES_AN_ARRAY[name]
    for kind, convert in ARRAY_LIKES.items():
        np.testing.assert_allclose(function(convert(array)), function(array), 1e-12, err_msg=kind)


@pytest.mark.parametrize("name", TAKES_A_SEED)
def test_a_seed_gives_what_its_generator_does(name):
    function = TAKES_A_SEED[name]
    np.testing.assert_array_equal(function(7), function(np.random.default_rng(7)))
    np.testing.assert_array_equal(function(7), function(np.int64(7)))
    assert not np.array_equal(function(7), function(8))


def test_the_network_takes_a_seed_too():
    pytest.importorskip("tensorflow", reason="needs TensorFlow, from the extra 'neural'")
    first, second = (NEURAL(SURVEY, rng)[0] for rng in (7, np.random.default_rng(7)))
    np.testing.assert_array_equal(first.autocorrelation, second.autocorrelation)


def test_none_and_masked_entries_are_missing_readings_and_integers_are_powers():
    nullable = pd.DataFrame([[1, None]], dtype="Float64")
    for power in ([[1, None]], np.ma.masked_equal([[1, -999]], -999), nullable):
        np.testing.assert_array_equal(Survey(SURFACE, PATTERNS[:2], power).power, [[1, np.nan]])
    assert Survey(SURFACE, PATTERNS[:2], [[1, 2]]).power.dtype == float


def test_numpy_scalars_and_whole_floats_become_plain_numbers():
    assert repr(Surface(np.int64(8), 8.0, np.uint8(2), np.float32(0.5))) == repr(Surface())
    assert repr(irslab.Tracer(bs_rays=2e6, diffraction=np.False_)) == repr(irslab.Tracer())


def test_numbers_and_flags_given_as_text_mean_what_they_say():
    assert Radio("20e6") == Radio(20e6)
    assert irslab.ChannelModel("false").direct_path is False


def test_a_mask_or_a_negative_index_picks_the_receivers_own_paths(clementi):
    last = clementi.at([8]).reflected.gain
    for index in ([-1], np.arange(9) == 8):
        np.testing.assert_array_equal(clementi.at(index).reflected.gain, last)


@given(st.integers(1, 8), st.lists(st.integers(-3, 260), min_size=4, max_size=4))
def test_states_are_accepted_exactly_when_the_surface_has_them_all(bits, states):
    surface = Surface(2, 2, bits)
    if all(0 <= state < 2**bits for state in states):
        expected = np.exp(2j * np.pi * np.array(states) / 2**bits)
        assert surface.reflection(states) == pytest.approx(expected)
    else:
        with pytest.raises(irslab.SettingError, match=f"integers from 0 to {2**bits - 1}"):
            surface.reflection(states)


MISTAKES = [
    # Decibels where linear power belongs, and other wrong units.
    (lambda: Survey(SURFACE, PATTERNS, 10 * np.log10(POWER) - 90), "linear, not in dB"),
    (lambda: Survey(SURFACE, PATTERNS, POWER, -120), "noise_floor is -120.*not in dB"),
    (lambda: Survey(SURFACE, PATTERNS, POWER, None, False, -10), "transmit_power_w.*not in dB"),
    (lambda: Survey(SURFACE, PATTERNS, POWER, transmit_power_w=0), "transmit_power_w.*positive"),
    (lambda: Survey(SURFACE, PATTERNS, POWER + 0j), "power is complex"),
    (lambda: irslab.trace(SITE, SITE.region.grid(1), 1.4), "carrier_hz is 1.4;.*hertz"),
    (lambda: irslab.deploy(PATHS, grids=[], carrier_hz=3.5e9), "hold at 1.4e.09 Hz only"),
    (lambda: Survey(SURFACE, PATTERNS, 1e-9 * POWER, 7), "noise_floor is 7, far above"),
    (lambda: irslab.design_from_log(replace(SURVEY, noise_floor=POWER.max())), "not below"),
    # Numbers that are not finite.
    (lambda: Survey(SURFACE, PATTERNS, POWER * np.nan), "at least one finite reading"),
    (lambda: Survey(SURFACE, PATTERNS, POWER * np.inf), "must be finite"),
    (lambda: Survey(SURFACE, PATTERNS, POWER, np.nan), "noise_floor is nan"),
    (lambda: Designer()(MATRICES * np.nan, 2, 0), "NaN"),
    (lambda: CHANNELS.gains(VECTOR * np.nan), "NaN"),
    (lambda: irslab.trace(SITE, [[1, 2, np.nan]]), "NaN"),
    (lambda: Pose((0, 0, 1), np.inf), "bearing_deg is inf"),
    # Shapes.
    (lambda: Survey(SURFACE, PATTERNS, POWER.T), r"shape \(8, 2\).*\(locations, 8\)"),
    (lambda: Survey(SURFACE, PATTERNS, POWER[0]), "a row for each location"),
    (lambda: Survey(SURFACE, PATTERNS.T, POWER), r"shape \(4, 8\).*has 4 states"),
    (lambda: Survey(SURFACE, [[0, 1, 2, 3], [0]], POWER), "differ in length"),
    (lambda: irslab.measure(CHANNELS, STATES, 0), r"shape \(patterns, 4\)"),
    (lambda: SURFACE.reflection([0, 1, 2]), "has 4 states"),
    (lambda: CHANNELS.gains(SURFACE.reflection(STATES, True)), "direct path adds"),
    (lambda: CHANNELS.frequency_response(8, [VECTOR, VECTOR]), "one vector"),
    (lambda: Estimate(MATRICES), "one location's square matrix"),
    (lambda: Estimate(MATRICES[0]).predict([1j]), "has 4 entries"),
    (lambda: Designer()(MATRICES[0], 2, 0), r"shape \[\(4,\)\]"),
    (lambda: Designer()([np.eye(2), np.eye(3)], 2, 0), "one size"),
    (lambda: Designer()(MATRICES, SURFACE, 0, True), "4 elements and direct_path is True"),
    (lambda: EstimateThenDesign(NEURAL).design(SURVEY, [Estimate(np.eye(3))], 0), "needs 4"),
    (lambda: Pose((1, 2)), "three finite numbers"),
    (lambda: irslab.trace(SITE, [1, 2, 3]), r"shape \(receivers, 3\)"),
    (lambda: SURVEY.of_patterns([8]), "indices below 8"),
    (lambda: PATHS.at([1]), "indices below 1"),
    (lambda: SITE.origin.to_local([1, 2], [1, 2, 3]), "one of each"),
    # States that the surface lacks.
    (lambda: SURFACE.reflection([1, 2, 3, 4]), "the state 4"),
    (lambda: SURFACE.reflection([-1, 1, 1, -1]), "the state -1"),
    (lambda: irslab.measure(CHANNELS, [[0, 90, 180, 270]], 0), "state 90.*not its phase"),
    (lambda: Survey(SURFACE, PATTERNS * np.pi / 2, POWER), r"state \d\.\d+"),
    (lambda: irslab.measure(CHANNELS, [VECTOR], 0), "complex, as reflection coefficients are"),
    (lambda: probe()([0, 0, 0, 7]), "the state 7"),
    (lambda: irslab.write_patterns("x.csv", [0, 0, 0, 4], SURFACE), "the state 4"),
    # States where reflections belong.
    (lambda: CHANNELS.gains(STATES), "look like states.*surface.reflection"),
    (lambda: CHANNELS.gains(STATES * np.pi / 2), "or phases"),
    (lambda: CHANNELS.gains([0, 1, 1, 0]), "look like states"),
    (lambda: CHANNELS.gains(PATTERNS * 1.0), "look like states"),
    (lambda: CHANNELS.frequency_response(8, STATES), "look like states"),
    (lambda: Estimate(MATRICES[0]).predict(PATTERNS), "look like states"),
    # The wrong kind of thing.
    (lambda: Surface(8, 8, 1.5), "irs.bits is 1.5; give a whole number"),
    (lambda: Radio("20 MHz"), "radio.bandwidth_hz is '20 MHz'; give a number"),
    (lambda: irslab.ChannelModel("auto"), "direct_path is 'auto'; give True or False"),
    (lambda: Survey(SURFACE, PATTERNS, POWER, True), "noise_floor is True"),
    (lambda: Survey(SURFACE, PATTERNS, [["-71 dBm"] * 8]), "numbers, but it has '-71 dBm'"),
    (lambda: irslab.random_patterns(SURFACE, 5, -1), "rng is -1"),
    (lambda: irslab.random_patterns(SURFACE, 5, None), "rng is None"),
    (lambda: irslab.cascade(SITE, SURFACE), "irslab.trace"),
    (lambda: irslab.measure(PATHS, PATTERNS, 0), "irslab.cascade"),
    (lambda: irslab.measure(CHANNELS, PATTERNS, 0, None, irslab.Imperfections()), r"\.build"),
    (lambda: irslab.Walra()(irslab.read_log(LOG, BOOK, Surface())), r"log's \.survey"),
    (lambda: Designer()(irslab.Walra()(SURVEY), 2, 0), "not estimates"),
    (lambda: EstimateThenDesign(irslab.Auto), r"such as irslab.Auto\(\)"),
    (lambda: EstimateThenDesign(Designer(), irslab.Auto()), "estimator first"),
    (lambda: irslab.compare_methods(SITE), "irslab.deploy"),
    (lambda: irslab.compare_methods(irslab.deploy(PATHS, grids=[])), "no grid"),
    (lambda: irslab.design_from_log(LOG), "irslab.read_log"),
    (lambda: irslab.design_from_log(SURVEY, "wallra"), "Did you mean walra"),
    (lambda: irslab.design_from_log(SURVEY, lambda survey: STATES), r"method\(survey, rng\)"),
    (lambda: irslab.design_from_log(SURVEY, lambda s, _: irslab.Walra()(s)), "EstimateThenDesign"),
    (lambda: irslab.design_from_log(SURVEY, lambda *_: (STATES, 1.0)), "must return 4 whole"),
    (
        lambda: irslab.design_from_log(SURVEY, EstimateThenDesign(noisy_estimates)),
        "1 estimates for 2",
    ),
    (lambda: irslab.design_from_log(SURVEY, [20, 30]), "methods is 20"),
    (lambda: EstimateThenDesign(noisy_estimates, lambda *_: STATES)(SURVEY, 0), "irslab.Design"),
    (lambda: replace(CHANNELS, surface=Surface()), "not those of a surface of 64"),
    (lambda: irslab.random_patterns(SURFACE, 10**10, 0), "count is 10000000000"),
    (lambda: irslab.write_patterns(ROOT, STATES, SURFACE), "it is a folder"),
    (lambda: irslab.write_path_table(LOG / "paths.csv", PATHS), "Choose another place"),
    (lambda: SITE.origin.to_local(103.7, 1.3), "latitude before the longitude"),
]


@pytest.mark.parametrize(("mistake", "cause"), MISTAKES, ids=[cause for _, cause in MISTAKES])
def test_a_mistake_is_refused_with_its_cause(mistake, cause):
    with pytest.raises(irslab.IrslabError, match=cause):
        mistake()


def test_a_bandwidth_in_megahertz_is_warned_of(caplog):
    irslab.cascade(PATHS, SURFACE, Radio(bandwidth_hz=20))
    assert "write 20e6" in caplog.text


def working_calls():
    """Return each public callable with arguments that work."""
    deployment = irslab.deploy(SITE, SURFACE, grids=1, evaluation_points=2)
    study = {"deployment": deployment, "budgets": 3, "trials": 1, "runner": ONE_CORE}
    comparison = irslab.compare_methods(**study, methods="rms")
    accuracy = irslab.walra_accuracy(**study, walra=irslab.Walra(iterations=1))
    fitted = {"survey": SURVEY, "rng": 0}
    learned = irslab.read_learned(learned_file := ROOT / "tests/samples/learned_v1.json")
    calls = {
        irslab.Channels: vars(CHANNELS),
        irslab.Design: {"states": STATES},
        Estimate: {"autocorrelation": MATRICES[0]},
        EstimateThenDesign: {"estimator": NEURAL},
        irslab.LocalFrame: {"lat": 1, "lon": 2},
        irslab.PathSet: vars(PATHS),
        Pose: {"position_m": (0, 0, 1)},
        irslab.Probe: {"surface": SURFACE, "budget": 1, "measure": print},
        irslab.Region: {"centre_m": (0, 0, 1)},
        irslab.Site: vars(SITE),
        Survey: vars(SURVEY),
        irslab.cascade: {"paths": PATHS, "surface": SURFACE},
        irslab.check_claims: {"comparison": comparison, "accuracy": accuracy},
        # This route's file is not there, so the call ends once its arguments have been checked.
        irslab.compare_ageing: {"deployment": deployment, "motion": irslab.Motion("walk.csv")},
        irslab.compare_efficiency: {**study, "methods": "rms", "phase_errors_deg": 0},
        irslab.compare_methods: {**study, "methods": "rms"},
        irslab.deploy: {"site": PATHS, "grids": []},
        irslab.design_from_log: {"log": SURVEY, "method": "angular"},
        # This board is not there, so the call ends once its arguments have been checked.
        irslab.design_live: {
            "board": irslab.SerialBoard("no port", SURFACE, "{hex}"),
            "meters": irslab.ScpiMeter("no_meter"),
            "surface": SURFACE,
            "log": "live.csv",
        },
        irslab.SerialBoard: {"port": "no port", "surface": SURFACE, "command": "{hex}"},
        irslab.ScpiMeter: {"resource": "no_meter"},
        irslab.link_budget: {"deployment": deployment},
        irslab.map_coverage: {"comparison": comparison},
        irslab.measure: {"channels": CHANNELS, "patterns": PATTERNS, "rng": 0},
        # This site has no map, so the call ends once its arguments have been checked.
        irslab.place: {"site": SITE},
        irslab.predict: {"site": SITE},
        irslab.read_mounts: {"path": "poles.csv"},
        irslab.write_scene: {"path": "scene/here.yaml", "site": SITE},
        irslab.plot: {"result": deployment},
        irslab.random_patterns: {"surface": SURFACE, "count": 1, "rng": 0},
        irslab.check_heights: {"deployment": deployment},
        irslab.among_sectors: {"deployment": deployment, "sectors": "sectors.csv"},
        irslab.read_channels: {"path": ROOT / "tests/samples/channels_v1.npz"},
        irslab.write_channels: {"path": "channels.npz", "deployment": deployment},
        irslab.read_antenna: {"path": "pattern.msi"},
        irslab.read_insite: {"folder": ".", "carrier_hz": 1e9, "bearing_deg": 0},
        irslab.read_log: {"log": LOG, "patterns": BOOK, "surface": Surface()},
        irslab.read_path_table: {"path": ROOT / "tests/samples/path_table_v1.csv"},
        irslab.read_learned: {"path": learned_file},
        irslab.write_learned: {"path": "learned.json", "learned": learned},
        irslab.Learned: vars(learned),
        irslab.read_site: {"lat": 1, "lon": 2},
        irslab.repeat_reference: {"patterns": PATTERNS, "every": 2},
        irslab.trace: {"site": SITE, "receivers_m": SITE.region.grid(1)},
        irslab.walra_accuracy: {**study, "walra": irslab.Walra(1, 1)},
        irslab.write_path_table: {"path": "paths.csv", "paths": PATHS},
        irslab.simulated_walk: {"deployment": deployment, "patterns": PATTERNS},
        irslab.write_patterns: {"path": "states.csv", "patterns": STATES, "surface": SURFACE},
    }
    public = [getattr(irslab, name) for name in irslab.__all__ if not name.endswith("Error")]
    # A download is tested on a mock server, in site/test_download.py.
    public.remove(irslab.fetch_map)
    # These only describe what a user's own class must have.
    public = [each for each in public if each not in (irslab.Board, irslab.Meter)]
    return [(each, calls.get(each, {})) for each in public] + [
        (SURFACE.reflection, {"states": STATES}),
        (CHANNELS.gains, {"reflections": VECTOR}),
        (CHANNELS.gains_of, {"states": STATES}),
        (irslab.Channels.from_taps, {"surface": SURFACE, "taps": CHANNELS.taps()}),
        (SURFACE.at, {"frequency_hz": 1e9}),
        (CHANNELS.frequency_response, {"subcarriers": 4, "reflection": VECTOR}),
        (Estimate(MATRICES[0]).predict, {"reflections": VECTOR}),
        (Designer(), {"matrices": MATRICES, "bits": 2, "rng": 0}),
        (irslab.Walra(1, 1), fitted),
        (irslab.Angular(), fitted),
        (lambda probe, rng: irslab.Adaptive()(probe, rng), {"probe": probe(), "rng": 0}),
        (irslab.Auto(), {**fitted, "survey": SURVEY.of_patterns([0])}),
        (EstimateThenDesign(irslab.Angular()), fitted),
        (EstimateThenDesign(NEURAL).design, {**fitted, "estimates": [Estimate(MATRICES[0])]}),
        (irslab.Imperfections().build, {"surface": SURFACE, "rng": 0}),
        (probe(), {"patterns": STATES}),
        (irslab.SerialBoard.opensourceris("no port").load, {"states": STATES}),
        (SURVEY.of_patterns, {"index": [0]}),
        (PATHS.at, {"receivers": [0]}),
        (SITE.region.grid, {"side": 1}),
        (SITE.region.scatter, {"count": 1}),
        (SITE.origin.to_local, {"lat": 1, "lon": 2}),
        (SITE.origin.to_geographic, {"east_m": 1, "north_m": 2}),
    ]


def test_no_wrong_argument_ends_in_another_librarys_error(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    junk = ["text", -1, 2.5, np.nan, [], [[1], [2, 3]], np.ones((2, 3)), {"a": 1}, Path, object()]
    escaped = []
    for function, arguments in working_calls():
        for name in inspect.signature(function).parameters:
            for value in junk:
                try:
                    function(**{**arguments, name: value})
                except irslab.IrslabError:
                    pass
                except Exception as error:
                    called = getattr(function, "__qualname__", type(function).__name__)
                    escaped.append(f"{called}({name}={value!r}): {error!r}")
    assert not escaped, "\n".join(escaped)
