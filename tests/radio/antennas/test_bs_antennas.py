"""Sectors, MSI files and tables, against one lopsided and down-tilted antenna in closed form."""

import zipfile

import numpy as np
import pandas as pd
import pytest
from command import refusal, succeed
from worlds import db, free_space

import irslab
from irslab import ChannelModel, InputError, Pose, Sector, SettingError, read_antenna
from irslab.site.pose import direction

PEAK_DBI = 17.15
AZIMUTHS, ELEVATIONS = np.array([10, 0, 40, -40, 25, 10]), np.array([-6, 0, -6, -6, -10, 2])


def across_db(azimuth_deg):
    """The beam points 10° clockwise of the boresight."""
    return np.minimum(12 * (((azimuth_deg + 170) % 360 - 180) / 65) ** 2, 28)


def up_db(elevation_deg):
    """The beam points 6° down."""
    return np.minimum(12 * (((elevation_deg + 186) % 360 - 180) / 12) ** 2, 28)


def true_dbi(azimuth_deg, elevation_deg):
    return PEAK_DBI - np.minimum(across_db(azimuth_deg) + up_db(elevation_deg), 28)


def msi(gain="GAIN 15.0", sample="{} {:.3f}", sign=1):
    lines = ["NAME Flügel 65", "FREQUENCY 1400", gain, "TILT ELECTRICAL", "HORIZONTAL 360"]
    lines += [sample.format(angle, sign * across_db(angle)) for angle in range(360)]
    lines += ["VERTICAL 360", *(sample.format(a, sign * up_db(-a)) for a in range(360))]
    return "\n".join(lines) + "\n"


def grid(
    header="azimuth_deg,elevation_deg,gain_dbi", angles=lambda az, el: (az, el), peak=PEAK_DBI
):
    rows = [
        "{},{},{:.3f}".format(*angles(az, el), true_dbi(az, el) - PEAK_DBI + peak)
        for az in range(-180, 181, 5)
        for el in range(-90, 91, 2)
    ]
    return "\n".join([header, *rows])


def cuts():
    rows = [
        f"{a};{PEAK_DBI - across_db(a):.3f};{f'{PEAK_DBI - up_db(a):.3f}' if abs(a) <= 90 else ''}"
        for a in range(-180, 180)
    ]
    header = "Panel 65, as measured\n\nAngle (°);Horizontal gain (dBi);Vertical gain (dBi)"
    return "\n".join([header, *rows]).replace(".", ",")


def read(tmp_path, text, encoding="utf-8", **options):
    (tmp_path / "antenna").write_text(text, encoding=encoding)
    return read_antenna(tmp_path / "antenna", **options)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (msi(), "utf-8"),
        (msi("GAIN 15 dBd").replace("\n", "\r\n"), "cp1252"),
        (msi("Gain\t17.15 dBi", "{:.1f}\t{:.3f}").replace(".", ","), "utf-16"),
        (msi("GAIN (dBi) 17.15", "{},{:.3f}", sign=-1).lower(), "utf-8-sig"),
        (grid(), "utf-8"),
        (grid("Theta [deg],Phi [deg],Realized Gain [dBi]", lambda az, el: (90 - el, -az)), "utf-8"),
        (cuts(), "cp1252"),
    ],
    ids=["msi", "dBd", "commas", "negative", "grid", "theta", "cuts"],
)
def test_every_form_gives_the_same_antenna(tmp_path, text, encoding):
    gains = read(tmp_path, text, encoding).gain_towards(AZIMUTHS, ELEVATIONS)
    assert gains == pytest.approx(true_dbi(AZIMUTHS, ELEVATIONS), abs=0.01)


def test_msi_angles_run_clockwise_and_downward_on_the_map(tmp_path):
    antenna, faces_east = read(tmp_path, msi()), Pose((0, 0, 0), 90, tilt_deg=0)
    # A compass bearing of 100° is 10° south of east.
    assert db(antenna.amplitudes(direction(-10.0, -6.0), faces_east) ** 2) == pytest.approx(
        PEAK_DBI
    )
    tilted = antenna.amplitudes(direction(0.0, -10.0), Pose((0, 0, 0), 90, tilt_deg=4))
    assert db(tilted**2) == pytest.approx(true_dbi(0, -6), abs=0.01)


def test_the_front_to_back_ratio_counts_once(tmp_path):
    text = msi().replace(" 28.000", " 45.000", 1)
    assert read(tmp_path, text).gain_towards(180, -6) == pytest.approx(PEAK_DBI - 28)


def test_gains_that_count_from_the_peak_need_the_peak(tmp_path):
    with pytest.raises(InputError, match=r"antenna\.gain_dbi"):
        read(tmp_path, grid(peak=0))
    assert read(tmp_path, grid(peak=0), gain_dbi=12).gain_towards(10, -6) == pytest.approx(12)


@pytest.mark.parametrize("side_by_side", [True, False])
def test_the_stated_gain_is_that_of_a_peak_that_lies_off_both_cuts(tmp_path, side_by_side):
    turn, rise = np.arange(-180, 180), np.arange(-90, 91)
    if side_by_side:
        rows = [f"{a},{true_dbi(a, 0)},{true_dbi(0, a) if a in rise else ''}" for a in turn]
        rows.insert(0, "angle_deg,horizontal_dbi,vertical_dbi")
    else:
        directions = [*((a, 0) for a in turn), *((0, e) for e in rise if e)]
        rows = [f"{a},{e},{true_dbi(a, e)}" for a, e in directions]
        rows.insert(0, "azimuth_deg,elevation_deg,gain_dbi")
    antenna = read(tmp_path, "\n".join(rows), gain_dbi=12)
    assert antenna.gain_towards(turn[:, None], rise).max() == pytest.approx(12)
    expected = true_dbi(AZIMUTHS, ELEVATIONS) - PEAK_DBI + 12
    assert antenna.gain_towards(AZIMUTHS, ELEVATIONS) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (msi()[:-2000], "vertical samples of 360"),
        (msi(gain=""), "no GAIN line"),
        (msi("GAIN 15 dB"), "line 3"),
        (msi().replace("\n7 ", "\n7 x"), "line 13"),
        (msi() + msi(), "second pattern"),
        (grid().replace("\n0,0,", "\n0,2,"), "pairs"),
        (grid("azimuth_deg,elevation_deg,gain_dbd"), "'gain_dbd' but no 'gain_dbi'"),
        (grid(angles=lambda az, el: (az / 57.3, el)), "whole turn, in degrees"),
        (grid(angles=lambda az, el: (az, el + 90)), "elevation_deg is '92'"),
        (grid() + "\n" + grid(peak=3).partition("\n")[2], "one frequency"),
        (grid(peak=28), "look like attenuations"),
        ("azimuth_deg,gain_dbi\n0,5\n90,\n180,-3\n270,1", "row 3"),
    ],
    ids=lambda value: value[:20],
)
def test_a_faulty_file_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


def test_a_sector_is_three_db_down_at_half_its_beam_widths():
    gains = Sector(17, 60, 8, 25).gain_towards([0, 30, -30, 0, 180], [0, 0, 0, -4, 0])
    assert gains == pytest.approx([17, 14, 14, 14, -8])
    assert Sector(5, 360, 30).gain_towards([0, 180, 90], [0, 0, 15]) == pytest.approx([5, 5, 2])
    with pytest.raises(SettingError, match=r"antenna\.vertical_deg"):
        Sector(17, 60, 0)


def test_the_antenna_scales_both_links_by_its_gain_along_each():
    # The BS faces south; the IRS lies 45° clockwise of that, and the receiver straight ahead.
    paths = free_space(bs=(50, 50, 0), receiver=(50, -30, 0))
    plain, own = (
        irslab.link_budget(irslab.deploy(paths, grids=[], model=ChannelModel(bs_pattern=pattern)))
        for pattern in ("isotropic", Sector(15, 90, 10))
    )
    assert own.steered_gain_db - plain.steered_gain_db == pytest.approx(12)
    assert own.direct_gain_db - plain.direct_gain_db == pytest.approx(15)


def test_the_command_applies_a_file_or_a_sector_to_the_shipped_paths(tmp_path):
    def steered_db(name, *settings):
        succeed(tmp_path, *site, f"hydra.run.dir={name}", *settings, render=False)
        return pd.read_csv(tmp_path / name / "link_budget.csv").steered_gain_db[0]

    site = ["+experiment=site", "grids=2"]
    (tmp_path / "omni.csv").write_text("azimuth,gain\n0,4\n90,4\n180,4\n270,4\n")
    isotropic = steered_db("a", "channel.bs_pattern=isotropic")
    assert steered_db("b", "antenna.file=omni.csv") == pytest.approx(isotropic + 4, abs=1e-3)
    sector = ["antenna.gain_dbi=11", "antenna.horizontal_deg=65", "antenna.vertical_deg=65"]
    assert steered_db("c", *sector) == pytest.approx(steered_db("d") + 3, abs=1e-3)
    assert "antenna.vertical_deg" in refusal(tmp_path, *site, *sector[:2])
    assert "antenna.file" in refusal(tmp_path, *site, "channel.bs_pattern=omni.csv")
    (tmp_path / "omni.csv").write_text("azimuth,gain\n0,5\n90,5\n180,5\n270,5\n")
    assert "antenna differed" in refusal(
        tmp_path, *site, "antenna.file=omni.csv", "hydra.run.dir=b"
    )


def plane_cuts(turn_deg, tilt_deg):
    """Return a beam's loss, and its cuts along the horizon and straight ahead."""

    def loss_db(az, el):
        across, up = (az - turn_deg + 180) % 360 - 180, (el + tilt_deg + 180) % 360 - 180
        return np.minimum(12 * (across / 70) ** 2 + 12 * (up / 20) ** 2, 35)

    angles = np.arange(-180, 180)
    return loss_db, angles, loss_db(angles, 0), loss_db(0, angles)


def plane_msi(angles, across, up):
    lines = ["GAIN 16 dBi", "HORIZONTAL", *map("{} {:.3f}".format, angles % 360, across)]
    return [*lines, "VERTICAL", *map("{} {:.3f}".format, -angles % 360, up)]


def plane_table(angles, across, up):
    return [
        "angle,horizontal,vertical",
        *map("{},{:.3f},{:.3f}".format, angles, 16 - across, 16 - up),
    ]


def plane_samples(angles, across, up):
    lines = ["azimuth,elevation,gain", *map("{},0,{:.3f}".format, angles, 16 - across)]
    return lines + [
        f"0,{a},{16 - loss:.3f}" for a, loss in zip(angles, up, strict=True) if abs(a) < 90
    ]


@pytest.mark.parametrize("form", [plane_msi, plane_table, plane_samples])
@pytest.mark.parametrize(("turn_deg", "tilt_deg"), [(0, 12), (25, 8), (-20, 0), (15, -4)])
def test_cuts_that_miss_the_peak_give_the_beam_that_they_were_cut_from(
    tmp_path, form, turn_deg, tilt_deg
):
    loss_db, *samples = plane_cuts(turn_deg, tilt_deg)
    antenna = read(tmp_path, "\n".join(form(*samples)))
    azimuths, elevations = np.array([[0, 0], [turn_deg, -tilt_deg], [40, -10], [180, 0]]).T
    expected = 16 - loss_db(azimuths, elevations)
    assert antenna.gain_towards(azimuths, elevations) == pytest.approx(expected, abs=0.01)


def test_an_archive_of_patterns_is_called_one(tmp_path):
    with zipfile.ZipFile(tmp_path / "patterns.zip", "w") as archive:
        archive.writestr("panel/tilt6.msi", msi())
    with pytest.raises(InputError, match=r"archive.*[Uu]npack"):
        read_antenna(tmp_path / "patterns.zip")
