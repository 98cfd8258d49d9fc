import numpy as np
import shapely

from irslab.site.buildings import Building, BuildingMap

BLOCK = Building("1", shapely.box(0, 0, 30, 30) - shapely.box(10, 10, 20, 20), 15.0)
BRIDGE = Building("2", shapely.box(30, 0, 40, 5), 12.0, 6.0, "levels")


def test_courtyards_and_the_air_above_and_below_are_outside():
    points = np.array([[5, 5, 1], [15, 15, 1], [5, 5, 16], [35, 2, 1], [35, 2, 8], [99, 0, 1]])
    assert BuildingMap((BLOCK, BRIDGE)).containing(points) == [
        BLOCK,
        None,
        None,
        None,
        BRIDGE,
        None,
    ]
    assert BuildingMap(()).containing(points) == [None] * 6
    assert BuildingMap((BLOCK,)).containing(np.empty((0, 3))) == []


def test_the_summary_accounts_for_heights_and_omissions():
    summary = BuildingMap((BLOCK, BRIDGE), 3, (("underground", 4),)).summary()
    assert "1 tagged, 1 from levels, 0 guessed; unreadable values: 3" in summary
    assert "4 underground" in summary
