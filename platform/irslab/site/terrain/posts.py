"""The samples of an elevation file about a site, which each format's reader returns."""

from typing import NamedTuple, Self

import numpy as np

from irslab.arrays import FloatArray
from irslab.site.frame import LocalFrame

# A finer file is thinned to about this many posts a side, which bounds the mesh and the tracing.
MOST_POSTS = 400
# No land is lower or higher, so such a value marks a void that the file does not declare.
_LOWEST_M, _HIGHEST_M = -500.0, 9000.0


class Posts(NamedTuple):
    """Points of a raster, with NaN for the height of a void.

    Attributes:
        points_m: East and north of the site, and the height above the file's datum, shape (n, 3).
        spacing_m: The least and the greatest distance between neighbouring posts.
    """

    points_m: FloatArray
    spacing_m: tuple[float, float]

    @classmethod
    def of_grid(
        cls, frame: LocalFrame, lat: FloatArray, lon: FloatArray, heights_m: FloatArray
    ) -> Self | None:
        """Return the posts of a grid, or None if it has under two rows or columns."""
        if min(heights_m.shape) < 2:
            return None
        plan = np.stack(frame.to_local(lat, lon), axis=-1)
        steps_m = [float(np.linalg.norm(step - plan[0, 0])) for step in (plan[0, 1], plan[1, 0])]
        heights_m = np.where((heights_m > _LOWEST_M) & (heights_m < _HIGHEST_M), heights_m, np.nan)
        return cls(np.dstack([plan, heights_m]).reshape(-1, 3), (min(steps_m), max(steps_m)))


def window(first: float, last: float, size: int) -> range:
    """Return the posts of a row of `size` that reach past two fractional indices, thinned."""
    low, high = sorted((first, last))
    stride = max(1, int(np.ceil((high - low) / MOST_POSTS)))
    start, stop = (int(np.floor(low / stride)) - 1) * stride, int(np.ceil(high)) + 2 * stride
    return range(max(start, 0), min(stop, size), stride)
