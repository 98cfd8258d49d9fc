"""How good the guessed heights are: a tenth of a map's known heights is hidden at a time.

Usage: python -m benchmarks.guesses MAP LAT LON
"""

import sys
from pathlib import Path

import numpy as np

from irslab.site.frame import LocalFrame
from irslab.site.maps.extract import has_tag
from irslab.site.maps.prisms import build_prisms
from irslab.site.maps.reader import read_extract

RADIUS_M = 2000.0
FOLDS = 10


def main(path: Path, frame: LocalFrame) -> None:
    features = read_extract(path, frame, RADIUS_M).features
    outlines = [each for each in features if not has_tag(each.tags, "building:part")]
    known = {
        each.id: each.height_m
        for each in build_prisms(outlines, frame, RADIUS_M, "table").buildings
        if each.height_source != "guessed"
    }
    folds = np.array_split(np.random.default_rng(0).permutation(list(known)), FOLDS)
    for way in ("table", "neighbours"):
        ratios = []
        for hidden in map(set, folds):
            untagged = [
                each._replace(tags={"building": each.tags.get("building", "yes")})
                if each.id in hidden
                else each
                for each in outlines
            ]
            guessed = build_prisms(untagged, frame, RADIUS_M, way).buildings
            ratios += [each.height_m / known[each.id] for each in guessed if each.id in hidden]
        factors = np.exp(np.abs(np.log(ratios)))
        print(
            f"{way:10}  {len(factors):,} buildings: off by a median factor of "
            f"{np.median(factors):.2f}; {np.mean(factors <= 2 + 1e-9):.0%} within a factor of 2"
        )


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), LocalFrame(*map(float, sys.argv[2:])))
