from dataclasses import replace

import pytest
import yaml
from command import ROOT
from sketch import FRAME, HOUSE, Sketch, box

import irslab
from irslab import LocalFrame, read_site
from irslab.cli.settings.scene import DeviceSettings, RegionSettings, SceneSettings


def test_coordinates_and_offsets_give_the_same_site_and_devices_aim_themselves():
    frame = LocalFrame(60.17, 24.94)
    offsets = SceneSettings(
        lat=frame.lat,
        lon=frame.lon,
        bs=DeviceSettings(north_m=200),
        region=RegionSettings(east_m=50),
    )
    by_degrees = replace(
        offsets,
        bs=DeviceSettings(*frame.to_geographic(0, 200)),
        region=RegionSettings(*frame.to_geographic(50, 0)),
    )
    for site in (offsets.site(), by_degrees.site()):
        assert site.bs.position_m[:2] == pytest.approx((0, 200), abs=1e-6)
        assert site.region.centre_m[:2] == pytest.approx((50, 0), abs=1e-6)
        assert (site.bs.bearing_deg, site.irs.bearing_deg) == pytest.approx((180, 45))


def test_a_builtin_site_that_is_moved_keeps_only_what_is_given():
    home, away = irslab.builtin_site(), {"origin": FRAME, "map": ROOT / "scenes/demo/town.osm"}
    bs = replace(home.bs, position_m=(-100, 0, 25))
    moved = replace(home, bs=bs, **away)
    assert moved == replace(SceneSettings(lat=0, lon=0).site(), bs=moved.bs, irs=moved.irs, **away)
    assert (moved.bs.bearing_deg, moved.bs_aims_itself) == (90, True)
    assert replace(home, **away).irs == SceneSettings(lat=0, lon=0).site().irs

    given = {"bs": replace(bs, bearing_deg=180.0), "guessed_heights": "table"}
    kept = replace(home, **given, **away)
    assert (kept.bs.bearing_deg, kept.bs_aims_itself, kept.guessed_heights) == (180, False, "table")
    stays = replace(home, map=away["map"])
    assert (stays.bs, stays.irs, stays.guessed_heights) == (home.bs, home.irs, "table")


def test_read_site_takes_the_keys_of_a_scenes_file():
    site = read_site(**yaml.safe_load((ROOT / "conf/scene/demo.yaml").read_text("utf-8")))
    assert irslab.Site(site.bs, site.irs, site.region, site.origin, site.map) == (
        irslab.builtin_site("demo")
    )
    assert site.buildings.set_index("id").loc["101"].tolist() == [20, 0, "tagged"]
    assert "Buildings and parts: 25." in site.report


def test_a_map_is_read_once_and_again_when_it_or_the_site_changes(tmp_path, caplog):
    (path := tmp_path / "town.osm").write_text(
        Sketch().way(1, box(50, 0, 60, 9), {"building": "house"}).xml()
    )
    site = read_site(path, FRAME.lat, FRAME.lon)
    irslab.plot(site)
    assert site.buildings.height_m.tolist() == [7]
    assert caplog.text.count("Every height in") == 1
    path.write_text(Sketch().way(1, box(50, 0, 60, 9), {**HOUSE, "height": "11"}).xml())
    assert site.buildings.height_m.tolist() == [11]
    moved = replace(site, origin=LocalFrame(*FRAME.to_geographic(55, 5)))
    assert moved.building_map().containing([0, 0, 1]) != [None]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"irs": {"height": 12}}, "no setting 'scene.irs.height'. Did you mean height_m?"),
        ({"bs": {"east_m": "far"}}, "scene.bs.east_m is 'far'; give a number"),
        ({"bs": (1, 2, 3)}, "give a dict of lat, lon, east_m"),
        ({"region": {"lat": 0.5}}, "both scene.region.lat and scene.region.lon"),
        ({"lat": -30, "lon": 0.5}, "swapped"),
        ({"lat": None, "lon": None}, "Set scene.lat and scene.lon"),
        ({"map": "no such town.osm"}, "is not a file"),
    ],
)
def test_a_mistake_in_a_site_is_named(arguments, cause):
    with pytest.raises(irslab.IrslabError, match=cause):
        read_site(**{"map": "irslab:demo/town.osm", "lat": 0.5, "lon": -30, **arguments})
