"""The buildings near a site in a shapefile, a GeoPackage or a GeoParquet file."""

import json
import logging
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from irslab.errors import InputError, IrslabError, UnavailableError
from irslab.site.features import MAX_SPAN_M, Crop, Feature
from irslab.site.gis.layers import choose_layers
from irslab.site.gis.staging import staged
from irslab.site.options import MapOptions
from irslab.site.projections import box_about, is_in_feet, to_degrees
from irslab.site.properties import read_buildings
from irslab.tabular.limits import check_limit

logger = logging.getLogger(__name__)

# A GeoParquet file without a bbox column has to be read whole.
MAX_UNINDEXED_ROWS = 5_000_000


class _Layer(NamedTuple):
    """The rows near the site as a GeoDataFrame, and the bounds of all rows, in the file's CRS."""

    rows: Any
    bounds: Any
    transformer: Any


def read_gis(path: Path, crop: Crop, options: MapOptions) -> list[Feature]:
    """Return the buildings and parts near the site."""
    with staged(path, options.layer) as copies, warnings.catch_warnings():
        # GDAL remarks on what it repairs, such as the winding of rings.
        warnings.simplefilter("ignore")
        try:
            if copies[0].suffix == ".parquet":
                layers = [_parquet(copies[0], path, crop)]
            else:
                layers = [layer for copy in copies for layer in _ogr(copy, path, crop, options)]
        except IrslabError:
            raise
        except (RuntimeError, ValueError, OSError, KeyError, shapely.errors.ShapelyError) as error:
            cause = str(error).replace(str(copies[0]), path.name)[:160]
            raise InputError(f"{path} cannot be read ({cause}). Export it again.") from error
    if options.height_unit is None and any(e.rows.crs and is_in_feet(e.rows.crs) for e in layers):
        logger.warning(
            "The coordinates of %s are in feet. If its heights are too, set scene.height_unit=ft.",
            path,
        )
    return _features(layers, crop)


def _ogr(copy: Path, path: Path, crop: Crop, options: MapOptions) -> Iterator[_Layer]:
    import pyogrio

    names: Sequence[str | None] = [None]
    if copy.suffix == ".gpkg":
        kinds = dict(pyogrio.list_layers(copy))
        areas = [
            name
            for name, kind in kinds.items()
            if kind and not kind.removeprefix("Multi").startswith(("Point", "Line"))
        ]
        names = choose_layers(path, areas, options.layer)
    for name in names:
        info = pyogrio.read_info(copy, layer=name, force_total_bounds=True)
        transformer = _transformer(info["crs"], info["total_bounds"], path)
        box = box_about(crop.frame, crop.radius_m + MAX_SPAN_M, transformer)
        try:
            rows = pyogrio.read_dataframe(copy, layer=name, bbox=box, on_invalid="fix")
        except UnicodeError:
            # Only digits and English tag words are used, so a wrong code page does no harm.
            copy.with_suffix(".cpg").unlink(missing_ok=True)
            rows = pyogrio.read_dataframe(
                copy, encoding="ISO-8859-1", layer=name, bbox=box, on_invalid="fix"
            )
        yield _Layer(rows, info["total_bounds"], transformer)


def _parquet(copy: Path, path: Path, crop: Crop) -> _Layer:
    try:
        import pyarrow.parquet
    except ImportError as error:
        raise UnavailableError(
            f'{path} is GeoParquet, which needs pyarrow: pip install "irslab[gis]", or in a '
            'checkout pip install -e ".[gis]".'
        ) from error
    import geopandas

    metadata = pyarrow.parquet.read_metadata(copy)
    if b"geo" not in (metadata.metadata or {}):
        raise InputError(
            f"{path} is Parquet without GeoParquet's metadata. Export it as GeoParquet."
        )
    stated = json.loads(metadata.metadata[b"geo"])
    column = stated["columns"][stated["primary_column"]]
    crs = column.get("crs", "OGC:CRS84")
    bounds = column.get("bbox") if len(column.get("bbox", ())) == 4 else None
    transformer = _transformer(crs, bounds, path)
    box = box_about(crop.frame, crop.radius_m + MAX_SPAN_M, transformer)
    if "covering" in column and box:
        rows = geopandas.read_parquet(copy, bbox=box)
    else:
        check_limit(path, metadata.num_rows, MAX_UNINDEXED_ROWS, "rows without a bbox column")
        rows = geopandas.read_parquet(copy)
    bounds = rows.total_bounds if bounds is None else bounds
    return _Layer(rows.cx[box[0] : box[2], box[1] : box[3]] if box else rows, bounds, transformer)


def _transformer(crs: Any, bounds: Any, path: Path) -> Any:
    """Return the transformer to degrees. A file that states no CRS must be in degrees already."""
    undefined = not crs or "undefined" in str(crs).lower()[:60]
    if undefined and bounds is not None and (np.abs(bounds) > (360, 90, 360, 90)).any():
        raise InputError(
            f"{path} does not say which CRS it is in, and its coordinates are not degrees. Add "
            "a shapefile's .prj file, or assign the CRS in QGIS and export it again."
        )
    return to_degrees("OGC:CRS84" if undefined else crs, path)


def _features(layers: list[_Layer], crop: Crop) -> list[Feature]:
    properties: list[dict[str, Any]] = []
    geometries = []
    for rows, bounds, transformer in layers:
        if bounds is not None and np.isfinite(bounds).all():
            for corner in zip(*transformer.transform(bounds[0::2], bounds[1::2]), strict=True):
                if np.isfinite(corner).all():
                    crop.note_building(*corner)
        rows = rows[shapely.get_dimensions(rows.geometry.to_numpy()) == 2]
        rows = rows[~rows.geometry.is_empty]
        geometries += list(
            shapely.transform(rows.geometry.to_numpy(), transformer.transform, interleaved=False)
        )
        table = rows.drop(columns=rows.geometry.name)
        properties += table.to_dict("records") if len(table.columns) else [{}] * len(table)
    features = []
    for described in read_buildings(properties):
        corners = shapely.get_coordinates(geometries[described.row])
        if np.isfinite(corners).all():
            crop.note_building(*corners[0].tolist())
            features.append(described.feature(None, geometries[described.row]))
    return features
