"""A user's own taps, and the files that carry them."""

import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scipy.io
from command import ROOT, succeed
from rays import PLAIN, random_paths
from worlds import ONE_CORE, db, gaussian

import irslab
from irslab import AntennaArray, Channels, InputError, Radio, SettingError, Surface

SMALL = Surface(2, 3)
TAPS = 1e-6 * gaussian(np.random.default_rng(0), 4, 3, 6)
PATTERNS = irslab.random_patterns(SMALL, 5, 0)


@pytest.mark.parametrize("direct", [False, True])
def test_channels_take_their_own_taps(direct):
    paths = random_paths(np.random.default_rng(0), bandwidth_hz=20e6)
    made = irslab.cascade(paths, SMALL, model=replace(PLAIN, direct_path=direct))
    again = Channels.from_taps(SMALL, made.taps())
    assert np.array_equal(again.gains_of(PATTERNS), made.gains_of(PATTERNS))


def test_gains_are_the_norm_of_the_taps_times_the_reflection():
    direct = TAPS[..., 0] * 2j
    fields = np.einsum("kln,pn->kpl", TAPS, SMALL.reflection(PATTERNS)) + direct[:, None]
    gains = Channels.from_taps(SMALL, TAPS, direct_taps=direct).gains_of(PATTERNS)
    assert gains == pytest.approx(np.sum(np.abs(fields) ** 2, axis=2), rel=1e-9, abs=0)


def test_sixteen_antennas_of_ones_own_add_twelve_db():
    steering = np.exp(1.3j * np.arange(16))[:, None, None]
    many, one = (Channels.from_taps(SMALL, each) for each in (TAPS[:, None] * steering, TAPS))
    assert db(many.gains_of(PATTERNS) / one.gains_of(PATTERNS)) == pytest.approx(db(16))


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ((TAPS[0],), r"\(3, 6\)"),
        ((TAPS[..., :4],), "6 elements"),
        ((TAPS.swapaxes(1, 2),), "elements last"),
        ((np.where(np.arange(6) == 2, np.nan, TAPS),), r"NaN.*\(0, 0, 2\)"),
        ((0 * TAPS,), "are 0"),
        (("taps.mat",), "numbers"),
        ((TAPS, np.zeros((3, 3))), r"\(4, 3\)"),
        ((TAPS, None, TAPS[:, :2, 0]), "direct_taps"),
    ],
)
def test_wrong_taps_are_refused_by_name(arguments, named):
    with pytest.raises(SettingError, match=named):
        Channels.from_taps(SMALL, *arguments)


def test_one_set_of_locations_is_scored_where_measured_and_says_so():
    here, there = (Channels.from_taps(SMALL, each) for each in (TAPS, TAPS[::-1] * 10))
    one, two = (
        irslab.compare_methods(each, ["ub", "geometry"], 9, trials=1, runner=ONE_CORE)
        for each in (here, (here, there))
    )
    assert "where they measured" in one.report
    assert "where they measured" not in two.report
    assert list(two.results.gain_db - one.results.gain_db) == pytest.approx([20])
    with pytest.raises(SettingError, match=r"scene\.channels"):
        irslab.link_budget(one.deployment)


def test_taps_without_their_path_loss_are_warned_of(caplog):
    irslab.deploy(Channels.from_taps(SMALL, TAPS))
    assert not caplog.text
    irslab.deploy(Channels.from_taps(SMALL, np.ones((1, 1, 6))))
    assert f"{db(6 / Radio().noise_gain):.0f} dB" in caplog.text


def test_efficiency_and_coverage_take_channels_without_positions(caplog):
    channels = Channels.from_taps(SMALL, TAPS, direct_taps=TAPS[..., 0])
    found = irslab.compare_efficiency(
        channels,
        "rms",
        9,
        phase_errors_deg=0,
        trials=1,
        cases=["turned", "low_snr"],
        runner=ONE_CORE,
    )
    assert set(found.cases.case) > {"low_snr"}
    assert "turned" in caplog.text
    coverage = irslab.map_coverage(irslab.compare_methods(channels, "ub", 9, runner=ONE_CORE))
    bare = coverage.points.query("method == 'none'").gain_db
    assert list(bare) == pytest.approx(db(np.sum(np.abs(TAPS[..., 0]) ** 2, axis=1)))
    assert len(irslab.plot(coverage).axes) == 2


@pytest.mark.parametrize(
    ("suffix", "beam", "taps"), [(".npz", "user", "nearest"), (".mat", "surface", "sinc")]
)
def test_all_that_the_link_model_has_reads_back(tmp_path, suffix, beam, taps):
    board = replace(irslab.opensourceris(), rows=1, cols=12, panels=2)
    radio, array = Radio(bandwidth_hz=400e6, subcarriers=64), AntennaArray(2, 2, beam)
    model = irslab.ChannelModel(direct_path=True, taps=taps, bs_pattern=array)
    paths = random_paths(np.random.default_rng(4), receivers=7, mounts=2)
    deployment = irslab.deploy(paths, board, grids=2, radio=radio, model=model)
    irslab.write_channels(path := tmp_path / f"all{suffix}", deployment)
    read = irslab.read_channels(path, board, beam=beam, radio=Radio(subcarriers=64))
    patterns = irslab.random_patterns(board, 4, 0)
    for again, made in zip(read, (deployment.training[2], deployment.evaluation[2]), strict=True):
        assert again.gains_of(patterns) == pytest.approx(made.gains_of(patterns), rel=1e-9, abs=0)
        assert np.array_equal(again.positions_m, made.positions_m)

    stored = np.load(path) if suffix == ".npz" else scipy.io.loadmat(path)
    whole, incident, reflected = (stored[f"{x}taps"] for x in ("", "incident_", "reflected_"))
    for location, antenna, element in [(0, 0, 0), (3, 2, 23)]:
        both = np.convolve(incident[antenna, :, element], reflected[location, :, element])
        difference = np.polynomial.polynomial.polysub(both, whole[location, antenna, :, element])
        assert np.abs(difference).max() < 1e-9 * np.abs(both).max()


def test_the_exported_channels_give_the_results_of_the_traced_ones(tmp_path):
    link = "irs.rows=2", "irs.cols=3", "evaluation_points=20", "channel.direct_path=true"
    compare = "+experiment=fig4", "methods=[rms,acsm,ub]", "budgets=12", "trials=2", "workers=1"
    succeed(tmp_path, "+experiment=channels", *link, "hydra.run.dir=out")
    succeed(tmp_path, *compare, *link, "grids=3", "hydra.run.dir=traced")
    succeed(tmp_path, *compare, *link, "scene.channels=out/channels.npz", "hydra.run.dir=read")
    traced, read = (pd.read_csv(tmp_path / name / "results.csv") for name in ("traced", "read"))
    pd.testing.assert_frame_equal(traced, read)

    matlab = scipy.io.loadmat(tmp_path / "read/results.mat", simplify_cells=True)
    assert list(matlab["results"]["method"]) == list(read.method)
    assert matlab["results"]["gain_db"] == pytest.approx(read.gain_db)
    assert matlab["designs"]["states"].shape == (len(read), 6)


@pytest.mark.parametrize(
    "positions", [{}, {"positions": np.zeros((4, 3))}], ids=["no positions", "all at one place"]
)
def test_the_command_maps_the_coverage_of_a_file(tmp_path, positions):
    np.savez(tmp_path / "mine.npz", taps=TAPS, **positions)
    settings = "scene.channels=mine.npz", "irs.rows=2", "irs.cols=3", "methods=rms", "budgets=9"
    succeed(tmp_path, "+experiment=coverage", *settings, "workers=1", "hydra.run.dir=out")
    assert "where they measured" in (tmp_path / "out/report.html").read_text("utf-8")
    assert len(pd.read_csv(tmp_path / "out/coverage.csv").query("method == 'ub'")) == 4


def test_a_file_of_the_first_release_opens():
    own = irslab.read_channels(path := ROOT / "tests/samples/channels_v1.npz", SMALL)
    assert own.training is own.evaluation
    assert np.array_equal(own.training.taps()[..., :6], np.load(path)["taps"])


def test_a_structure_from_matlab_with_one_real_tap_reads_as_meant(tmp_path, caplog):
    taps = np.sign(TAPS[:, :1].real)
    saved = {"Taps": taps, "direct_taps": np.ones((4, 1)), "H_d": np.ones(3)}
    scipy.io.savemat(path := tmp_path / "mine.mat", {"ch": saved})
    read = irslab.read_channels(path, SMALL).training.taps()
    assert np.array_equal(read, np.dstack([taps, np.ones((4, 1))]))
    assert "h_d" in caplog.text


@pytest.mark.parametrize(
    ("arrays", "named"),
    [
        ({"H": TAPS}, "'H'.*taps"),
        ({"taps": TAPS, "rows": 3, "cols": 2}, r"irs\.rows=3 irs\.cols=2"),
        ({"taps": TAPS, "format_version": 9}, "version 9"),
        ({"taps": TAPS, "evaluation_taps": TAPS[..., :3]}, "evaluation_taps"),
        ({"taps": TAPS, "tap_numbers": np.zeros((4, 3))}, "tap_numbers"),
        ({"taps": TAPS, "band_taps": TAPS}, "band_taps"),
        ({"taps": TAPS, "sector1_taps": TAPS[:2]}, "sector1_taps"),
        ({"taps": np.array([print], object)}, "plain numbers"),
    ],
)
def test_a_wrong_file_is_refused_by_name(tmp_path, arrays, named):
    np.savez(path := tmp_path / "wrong.npz", **arrays)
    with pytest.raises(InputError, match=named):
        irslab.read_channels(path, SMALL)


def test_a_missing_cut_or_foreign_file_is_refused(tmp_path):
    np.savez(tmp_path / "whole.npz", taps=TAPS)
    (tmp_path / "cut.npz").write_bytes((tmp_path / "whole.npz").read_bytes()[:300])
    (tmp_path / "text.mat").write_text("1,2,3")
    with zipfile.ZipFile(tmp_path / "other.npz", "w") as archive:
        archive.writestr("taps", "1,2,3")
    for name in ("missing.npz", "cut.npz", "text.mat", "other.npz", "."):
        with pytest.raises(InputError):
            irslab.read_channels(tmp_path / name, SMALL)
