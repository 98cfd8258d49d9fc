"""What a map says of a link, against geometry that is done by hand or by Shapely."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from relief import write_geotiff
from sketch import FRAME, box, collection, feature

import irslab
from irslab.network.street.corridors import Surroundings
from irslab.network.street.knife_edges import knife_edge_loss_db
from irslab.network.street.shipped import shipped_corridors
from irslab.site.mapped import MappedSite
from irslab.site.skyline import crossings, outline_edges

CARRIER_HZ = 2.998e9


def corridors(folder, features, source, *targets, factor=1.0, **options):
    (folder / "map.geojson").write_text(collection(*features))
    site = MappedSite.of(irslab.read_site(folder / "map.geojson", FRAME.lat, FRAME.lon, **options))
    surroundings = Surroundings.of(site.moved(guess_factor=factor))
    return surroundings.corridors(np.array(source, float), np.array(targets, float), CARRIER_HZ)


def house(sides, height=None):
    return feature(box(*sides), {"building": "yes"} | ({"height": height} if height else {}))


@given(st.integers(0, 2**32))
def test_the_crossings_are_those_that_shapely_finds(seed):
    rng = np.random.default_rng(seed)
    shapes = shapely.buffer(
        shapely.points(rng.uniform(-90, 90, (8, 2))), rng.uniform(3, 30, 8), quad_segs=2
    )
    edges_m, _ = outline_edges(shapes, np.ones(8))
    source_m, targets_m = rng.uniform(-50, 50, 3), rng.uniform(-120, 120, (30, 3))
    found = np.zeros((30, len(edges_m)), bool)
    for met in crossings(edges_m, source_m, targets_m):
        found[met.targets[met.line], met.edge] = True
    lines = shapely.linestrings([[source_m[:2], each[:2]] for each in targets_m])
    assert (found == shapely.crosses(lines[:, None], shapely.linestrings(edges_m[..., :2]))).all()


def test_a_thin_wall_is_one_knife_edge_whichever_way_the_link_runs(tmp_path):
    wall = [house((-0.3, -50, 0.3, 50), 18)]
    found = corridors(tmp_path, wall, (-200, 0, 10), (200, 0, 10), (-100, 0, 10))
    nu = 8 * np.sqrt(2 / 0.1 * (2 / 200))
    # Six wavelengths of thickness cost a little more than none.
    assert 0 < found.over_db[0] - knife_edge_loss_db(nu) < 2
    assert found.over_db[1] == 0
    assert np.nanmax(np.abs(found.tops_m[0] - [0, 0, 18])) < 0.35
    back = corridors(tmp_path, wall, (200, 0, 10), (-200, 0, 10))
    assert back.over_db[0] == pytest.approx(found.over_db[0], abs=0.05)


def test_a_ridge_is_a_knife_edge_and_heights_count_from_the_ground(tmp_path):
    terrain = write_geotiff(tmp_path / "ridge.tif", lambda x, y: np.maximum(30 - 1.5 * abs(x), 0))
    # The crest is at z = 0.
    far = [house((0, 500, 10, 510), 5)]
    found = corridors(tmp_path, far, (-400, 3, -20), (400, 3, -20), (0, 3, 2), terrain=terrain)
    nu = 20 * np.sqrt(2 / 0.1 * (2 / 400))
    assert (
        found.hill_db[0]
        == found.over_db[0]
        == pytest.approx(float(knife_edge_loss_db(nu)), abs=0.3)
    )
    assert found.heights_m == pytest.approx(np.array([[10, 10], [10, 2]]), abs=0.01)


def test_only_the_part_of_a_line_in_the_foliage_counts(tmp_path):
    wood = [feature(box(100, -50, 200, 50), {"natural": "wood", "height": 15})]
    level = corridors(
        tmp_path, wood, (0, 1, 2), (300, 1, 2), (130, 1, 2), (90, 1, 2), (150, 200, 2)
    )
    assert level.wood_m == pytest.approx([100, 30, 0, 0], abs=0.05)
    # This line comes down to the crowns halfway through the wood.
    sloping = corridors(tmp_path, wood, (0, 1, 30), (300, 1, 0))
    assert sloping.wood_m == pytest.approx(np.hypot(50, 5), abs=0.05)
    assert corridors(tmp_path, wood, (160, 1, 2), (300, 1, 2)).wood_m == pytest.approx(40, abs=0.05)


def test_a_line_passes_under_the_crown_of_a_tree(tmp_path):
    tree = {"type": "Point", "coordinates": [FRAME.lon, FRAME.lat]}
    features = [{"type": "Feature", "properties": {"natural": "tree"}, "geometry": tree}]
    depths_m = [
        corridors(tmp_path, features, (-50, 0.1, z), (50, 0.1, z)).wood_m[0] for z in (2, 6)
    ]
    assert depths_m == pytest.approx([0, 8], abs=0.7)


@pytest.mark.parametrize("factor", [0.5, 1.0, 2.0])
def test_headroom_is_over_guessed_roofs_as_they_were_guessed(tmp_path, factor):
    features = [house((40, -10, 60, 10)), house((40, 40, 60, 60), 10)]
    found = corridors(tmp_path, features, (0, 0, 30), (100, 0, 30), (100, 100, 30), factor=factor)
    site = MappedSite.of(irslab.read_site(tmp_path / "map.geojson", FRAME.lat, FRAME.lon))
    (guess_m,) = site.buildings.query("height_source == 'guessed'").height_m
    assert found.headroom == pytest.approx([30 / guess_m, np.inf])


def test_the_shipped_corridors_are_those_of_the_map(shared_data):
    site, carrier_hz = MappedSite.of(irslab.builtin_site()), 1.4e9
    mapped = replace(site, map=shared_data / "clementi/buildings.geojson")
    for source in (site.bs, site.irs):
        ends = np.array(source.position_m), site.region.grid(4), carrier_hz
        shipped, fresh = shipped_corridors(site, *ends), Surroundings.of(mapped).corridors(*ends)
        for name, value in vars(fresh).items():
            np.testing.assert_allclose(getattr(shipped, name), value, atol=1e-6)


def test_corridors_ship_only_for_the_shipped_ends_and_carrier():
    site = MappedSite.of(irslab.builtin_site())
    source_m, points_m = np.array(site.bs.position_m), site.region.grid(2)
    assert shipped_corridors(site, source_m, points_m, 1.4e9) is not None
    assert shipped_corridors(site, source_m, points_m + 1, 1.4e9) is None
    assert shipped_corridors(site, source_m, points_m, 3.5e9) is None
