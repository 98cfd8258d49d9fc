"""Mitsuba scenes as people export them give the paths of the clean one."""

from dataclasses import replace

import numpy as np
import pytest
from meshes import block, sheet, write_mitsuba
from scipy.spatial.transform import Rotation
from worlds import QUICK, C, db

import irslab
from irslab import InputError, Pose, Region, SettingError, Site, SiteError, trace

pytestmark = pytest.mark.usefixtures("sionna")

BLOCK = block((20, 20, 0), (90, 30, 25))
TOWN = {"itu_medium_dry_ground": sheet(200), "itu_brick": BLOCK}
PLACES = {
    "bs": Pose((40, 90, 20), 180),
    "irs": Pose((0, 0, 10), 70),
    "region": Region((50, -5, 1.5), 6, 6),
}
ROOMS = {
    "itu_concrete": block((0, 0, 0), (10, 6, 3)),
    "itu_plasterboard": block((5, 0, 0), (5, 6, 3))[4:5],
}
INDOORS = {
    "bs": Pose((2, 1, 2), 90),
    "irs": Pose((9.8, 1, 2), 280),
    "region": Region((7, 4, 1.5), 2, 2),
}


def paths_of(scene, places=PLACES, tracer=QUICK, **options):
    site = Site(**places, map=scene, **options)
    return trace(site, site.region.grid(2), tracer=tracer, direct_path=True)


def assert_same_paths(found, clean):
    for link in ("incident", "reflected", "direct"):
        ours, theirs = getattr(found, link), getattr(clean, link)
        assert ours.target.tolist() == theirs.target.tolist()
        assert C * ours.delay_s == pytest.approx(C * theirs.delay_s, abs=1e-3)
        assert np.abs(ours.gain) == pytest.approx(np.abs(theirs.gain), rel=2e-3)


@pytest.fixture
def clean(tmp_path):
    paths = paths_of(write_mitsuba(tmp_path / "clean", TOWN))
    assert (len(paths.incident), len(paths.direct)) == (2, 0)
    return paths


def test_heights_count_from_the_ground_of_a_town_above_sea_level(tmp_path, clean):
    high = write_mitsuba(tmp_path / "high", TOWN, lambda points: points + np.array([0, 0, 240]))
    assert_same_paths(found := paths_of(high), clean)
    assert (found.irs.position_m[2], found.receivers_m[0, 2]) == (250, 241.5)
    assert paths_of(high, ground_z_m=243).irs.position_m[2] == 253


def test_a_y_up_export_is_named_and_then_turned(tmp_path, clean):
    lying = write_mitsuba(
        tmp_path / "lying", TOWN, lambda points: points[:, [0, 2, 1]] * [1, 1, -1]
    )
    with pytest.raises(InputError, match=r"Y up.* scene\.up_axis=y"):
        paths_of(lying)
    assert_same_paths(paths_of(lying, up_axis="y"), clean)


def test_copied_materials_work_and_unknown_ones_are_listed_and_mapped(tmp_path, clean):
    copies = {
        "itu_medium_dry_ground.012": sheet(200),
        "itu_brick": BLOCK[:3],
        "ITU_Brick.001": BLOCK[3:],
    }
    assert_same_paths(paths_of(write_mitsuba(tmp_path / "copies", copies)), clean)
    own = write_mitsuba(
        tmp_path / "own", {"lawn": sheet(200), "Red wall": BLOCK[:3], "Red wall.001": BLOCK[3:]}
    )
    with pytest.raises(InputError, match=r"lawn, red_wall\. .*scene\.materials="):
        paths_of(own)
    # ITU-R P.2040's brick at 1.4 GHz.
    brick = {"permittivity": 3.91, "conductivity_s_m": 0.0238 * 1.4**0.16}
    assert_same_paths(
        paths_of(own, materials={"lawn": "medium_dry_ground", "Red wall": brick}), clean
    )
    metal = paths_of(own, materials={"lawn": "medium_dry_ground", "red_wall": "metal"})
    assert np.abs(metal.reflected.gain).sum() > 1.1 * np.abs(clean.reflected.gain).sum()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"materials": {"itu_brik": "wood"}}, "does not use. It has itu_brick"),
        ({"materials": {"itu_brick": "cheese"}}, "no material"),
        (
            {"materials": {"itu_brick": {"permittivity": 0.5, "conductivity_s_m": 0}}},
            "permittivity is 0.5.* from 1",
        ),
        ({"up_axis": "x"}, "use y or z"),
        ({"terrain": "hills.tif"}, "scene.terrain is for a map of buildings"),
    ],
)
def test_an_impossible_option_is_refused(tmp_path, options, cause):
    with pytest.raises(SettingError, match=cause):
        paths_of(write_mitsuba(tmp_path, TOWN), **options)


def test_a_tilted_scene_matches_its_level_copy(tmp_path, clean):
    turn = Rotation.from_rotvec([0.06, -0.08, 0])
    normal = turn.apply([0, 0, 1])

    def over_the_slope(points):
        """The turned points, each with its height over the turned ground."""
        moved = turn.apply(np.array(points, dtype=float))
        moved[..., 2] = moved @ normal / normal[2]
        return moved

    site = Site(
        *(
            replace(pose, position_m=over_the_slope(pose.position_m))
            for pose in (clean.bs, clean.irs)
        ),
        PLACES["region"],
        map=write_mitsuba(tmp_path / "tilted", TOWN, turn.apply),
    )
    tilted = trace(site, over_the_slope(clean.receivers_m), tracer=QUICK, direct_path=True)
    assert not tilted.direct
    for ours, level in ((tilted.incident, clean.incident), (tilted.reflected, clean.reflected)):
        assert C * ours.delay_s == pytest.approx(C * level.delay_s, abs=5e-3)
        assert ours.departure == pytest.approx(turn.apply(level.departure), abs=1e-3)
        # The antennas stay upright, so the polarisation is 6° off that of the level copy.
        assert np.abs(ours.gain) == pytest.approx(
            np.abs(level.gain), abs=0.015 * np.abs(level.gain).max()
        )


def test_edges_diffract_although_the_exporter_split_their_vertices(tmp_path):
    places = PLACES | {"bs": Pose((40, 90, 100), 180)}
    site = Site(**places, map=write_mitsuba(tmp_path, TOWN))
    budget = irslab.link_budget(
        irslab.deploy(
            replace(site, region=Region((50, 10, 1.5), 4, 4)),
            grids=[],
            evaluation_points=0,
            tracer=QUICK,
        )
    )
    assert budget.direct_gain_db == -np.inf
    assert -115 < budget.direct_diffracted_db < -90


def test_a_room_is_not_inside_a_building_and_its_wall_needs_transmission(tmp_path):
    scene = write_mitsuba(tmp_path, ROOMS)
    with pytest.raises(SiteError, match=r"No path passes the walls.* tracer\.transmission=true"):
        paths_of(scene, INDOORS)
    through = paths_of(scene, INDOORS, replace(QUICK, transmission=True))
    assert C * through.incident.delay_s[0] == pytest.approx(7.8, abs=1e-3)
    # A wall that is passed does not start a new wavefront.
    assert through.incident.radius_m[0] == pytest.approx([7.8, 7.8], abs=1e-3)
    # Receivers behind the wall are unserved, and so must not be dropped from the score.
    astride = INDOORS | {"bs": Pose((6, 1, 2), 90), "region": Region((5, 4, 1.5), 4, 2)}
    paths = paths_of(scene, astride)
    assert (len(paths.receivers_m), set(paths.reflected.target)) == (4, {1, 3})


@pytest.mark.parametrize("angle_deg", [0, 40])
@pytest.mark.parametrize(
    ("material", "thickness_m", "constants"),
    [("concrete", 0.2, (5.24, 0.0462, 0.7822)), ("glass", 0.01, (6.31, 0.0036, 1.3394))],
)
def test_the_loss_through_one_wall_is_that_of_itu_r_p2040(
    tmp_path, material, thickness_m, constants, angle_deg
):
    angle, wavelength = np.radians(angle_deg), C / 3.5e9
    way = np.array([np.cos(angle), np.sin(angle), 0])
    scene = write_mitsuba(tmp_path, {"wall": block((0, -50, -50), (0, 50, 50))[4:5]})
    materials = {"wall": {"itu": material, "thickness_m": thickness_m}}
    site = Site(
        Pose(-12 * way), Pose(8 * way, 270), Region((4, 3, 0)), map=scene, materials=materials
    )
    (gain,) = trace(site, [[4, 3, 0]], 3.5e9, replace(QUICK, transmission=True)).incident.gain
    # The slab's equation (44), for an electric field that is parallel to the wall.
    permittivity, factor, exponent = constants
    root = np.sqrt(permittivity - 17.98j * factor * 3.5**exponent / 3.5 - np.sin(angle) ** 2)
    reflection = (np.cos(angle) - root) / (np.cos(angle) + root)
    inside = np.exp(-2j * np.pi * thickness_m * root / wavelength)
    slab = (1 - reflection**2) * inside / (1 - reflection**2 * inside**2)
    assert 2 * db(abs(gain / slab) * 4 * np.pi * 20 / wavelength) == pytest.approx(0, abs=0.02)


def test_with_transmission_a_hill_of_a_thin_sheet_does_not_leak(tmp_path):
    hill = {
        "itu_very_dry_ground": np.concatenate([sheet(200), block((30, 20, 0), (90, 30, 25))[2:4]])
    }
    assert not paths_of(
        write_mitsuba(tmp_path, hill), tracer=replace(QUICK, transmission=True)
    ).direct
