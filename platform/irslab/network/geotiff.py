"""A prediction's grid as a GeoTIFF."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from irslab.errors import SettingError
from irslab.files import atomic_path
from irslab.site.frame import LocalFrame

FORMAT_VERSION = 1
BANDS = ("rsrp_dbm", "sector", "sinr_db", "served_chance", "sd_db", "sinr_sd_db", "best_chance")


def write_geotiff(
    path: str | Path,
    best: pd.DataFrame,
    points: pd.DataFrame,
    sectors: Iterable[str],
    cell_m: float | None,
    origin: LocalFrame | None,
) -> None:
    """Write the cells in the site's own projection, so that none is resampled.

    The band `sector` counts the sectors from 1, and its tags give their names. A scene that has no
    place on Earth gives a file without a projection.
    """
    import rasterio

    if cell_m is None:
        raise SettingError("Only a grid makes a GeoTIFF. Predict again without giving points.")
    numbers = {name: number for number, name in enumerate(sectors, 1)}
    west_m, north_m = points.east_m.min(), points.north_m.max()
    column = np.rint((points.east_m - west_m) / cell_m).astype(int)
    row = np.rint((north_m - points.north_m) / cell_m).astype(int)
    bands = np.full((len(BANDS), row.max() + 1, column.max() + 1), np.nan, np.float32)
    bands[:, row, column] = best.assign(sector=best.sector.map(numbers))[list(BANDS)].to_numpy().T
    layout = {
        "driver": "GTiff",
        **dict(zip(("count", "height", "width"), bands.shape, strict=True)),
        "dtype": bands.dtype,
        "nodata": np.nan,
        "compress": "deflate",
        "crs": origin and f"+proj=aeqd +lat_0={origin.lat} +lon_0={origin.lon} +datum=WGS84",
        "transform": rasterio.Affine(
            cell_m, 0, west_m - cell_m / 2, 0, -cell_m, north_m + cell_m / 2
        ),
    }
    # GDAL writes to memory, since it would take some names of files for addresses.
    with rasterio.MemoryFile() as memory:
        with memory.open(**layout) as raster:
            raster.write(np.where(np.isfinite(bands), bands, np.nan))
            raster.descriptions = BANDS
            raster.update_tags(format_version=FORMAT_VERSION)
            raster.update_tags(1 + BANDS.index("sector"), **{str(k): x for x, k in numbers.items()})
        with atomic_path(Path(path)) as scratch:
            scratch.write_bytes(memory.read())
