"""Heights for untagged buildings, from the tagged ones nearby."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy
import shapely

from irslab.site.maps.features import has_tag
from irslab.site.maps.heights import LEVEL_M
from irslab.site.maps.parts import TaggedBuilding

REACH_M = 200.0
FEWEST, MOST = 3, 7
# Buildings whose footprints differ by more than this factor are not alike.
_AREA_FACTOR = 4.0
_CANDIDATES = 60
_FAMILIES = {
    **dict.fromkeys(["terrace", "detached", "semidetached_house"], "house"),
    **dict.fromkeys(["residential", "dormitory"], "apartments"),
    **dict.fromkeys(["yes", "true", "1", "building"], ""),
}


def follow_neighbours(mapped: Sequence[TaggedBuilding]) -> list[TaggedBuilding]:
    """Give each outline with a guessed height the median of the nearest ones that are like it.

    Neighbours count only if their footprints are of a like size. Those of the building's own type
    are used if there are enough. Otherwise those without a type join them, and a building without
    a type takes them all. With too few even then, the table's height stays. So does that of a shed
    or a bungalow, whose type says more than its neighbours do.
    """
    outlines = [k for k, each in enumerate(mapped) if not has_tag(each.tags, "building:part")]
    known = [mapped[k] for k in outlines if mapped[k].building.height_source != "guessed"]
    guessed = [k for k in outlines if mapped[k].building.height_source == "guessed"]
    unknown = [k for k in guessed if mapped[k].building.height_m > LEVEL_M]
    result = list(mapped)
    if len(known) < FEWEST or not unknown:
        return result
    heights_m = np.array([each.building.height_m for each in known])
    areas = np.array([each.building.footprint.area for each in known])
    families = np.array([_family(each) for each in known])
    _, nearest = scipy.spatial.KDTree(_centres(known)).query(
        _centres([mapped[k] for k in unknown]), _CANDIDATES, distance_upper_bound=REACH_M
    )
    for index, near in zip(unknown, nearest, strict=True):
        building, family = mapped[index].building, _family(mapped[index])
        near = near[near < len(known)]
        near = near[np.abs(np.log(areas[near] / building.footprint.area)) <= np.log(_AREA_FACTOR)]
        same = families[near] == family
        alike = (
            near[same]
            if same.sum() >= FEWEST
            else near[same | (families[near] == "") | (not family)]
        )
        if len(alike) >= FEWEST:
            median_m = round(float(np.median(heights_m[alike[:MOST]])), 1)
            height_m = max(median_m, building.min_height_m + LEVEL_M)
            result[index] = replace(mapped[index], building=replace(building, height_m=height_m))
    return result


def _family(mapped: TaggedBuilding) -> str:
    kind = mapped.tags.get("building", "")
    return _FAMILIES.get(kind, kind)


def _centres(mapped: Sequence[TaggedBuilding]) -> np.ndarray:
    return shapely.get_coordinates(shapely.centroid([each.building.footprint for each in mapped]))
