import pytest
from sketch import FRAME, box, collection, feature

from irslab.site.maps.reader import read_map
from irslab.site.options import MapOptions


def street(kind, levels, side_m=12, north_m=30):
    tags = [{"building": kind, "building:levels": count} for count in levels]
    return [
        feature(box(40 * k, north_m, 40 * k + side_m, north_m + side_m), each)
        for k, each in enumerate(tags)
    ]


@pytest.mark.parametrize(
    ("kind", "neighbours", "height_m"),
    [
        ("residential", street("residential", [2, 2, 2, 30]), 6),
        ("yes", street("office", [5, 6, 7]), 18),
        ("apartments", street("yes", [4, 4, 4]), 12),
        ("house", street("yes", [9, 9, 9, 9]) + street("terrace", [3, 3, 3], north_m=90), 9),
        # Too few, too far, of another type, or of another size: the table stands.
        ("residential", street("residential", [2, 2]), 36),
        ("residential", street("residential", [2, 2, 2], north_m=250), 36),
        ("house", street("apartments", [20, 20, 20]), 7),
        ("yes", street("yes", [20, 20, 20], side_m=35), 12),
    ],
)
def test_an_untagged_building_follows_the_tagged_ones_that_are_like_it(
    tmp_path, kind, neighbours, height_m
):
    (tmp_path / "map").write_text(
        collection(feature(box(0, 0, 12, 12), {"building": kind}), *neighbours)
    )
    # The radius leaves the neighbours out of the scene, but not out of the guess.
    (guessed,) = read_map(tmp_path / "map", FRAME, 10).buildings
    assert (guessed.height_m, guessed.height_source) == (height_m, "guessed")
    (by_table,) = read_map(
        tmp_path / "map", FRAME, 10, MapOptions(guessed_heights="table")
    ).buildings
    assert by_table.height_m == {"yes": 12, "house": 7}.get(kind, 36)
