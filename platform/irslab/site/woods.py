"""Woods and trees as upright prisms of foliage."""

from dataclasses import dataclass

from shapely import Polygon


@dataclass(frozen=True)
class Wood:
    """A wood, a row of trees or the crown of one tree.

    Attributes:
        footprint: In local metres; its holes are clearings.
        height_m: Of the crowns' top, above the ground.
        base_m: Of their underside; 0 in a wood, which has undergrowth.
    """

    footprint: Polygon
    height_m: float
    base_m: float = 0.0
