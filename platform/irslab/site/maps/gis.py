"""Shapefiles, GeoPackages and GeoParquet files, as layers.

GDAL picks a driver by a file's content, its name and the files beside it, and some drivers fetch
from servers. So it gets only a file whose signature has been checked, alone in a scratch folder.
"""

import json
import re
import shutil
import sqlite3
import warnings
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path, PurePosixPath
from typing import Any
from zipfile import ZipFile

import numpy as np
import pyproj
import shapely

from irslab.errors import InputError, SettingError, UnavailableError
from irslab.site.crs import DEGREES, box_about
from irslab.site.maps.features import Crop, not_a_map
from irslab.site.maps.layers import Layer
from irslab.site.opening import MAX_BYTES, unpack
from irslab.site.sources import SIDECARS, sidecars
from irslab.text import check_limit, first_bytes

# A GeoParquet file without a bbox column has to be read whole.
MAX_UNINDEXED_ROWS = 5_000_000
_SIGNATURES = {".shp": b"\x00\x00\x27\x0a", ".gpkg": b"SQLite format 3\x00", ".parquet": b"PAR1"}
_BUILDINGS = re.compile(r"building|bldg|b[aâ]timent|geb(ä|ae)ude|edifici|pand", re.IGNORECASE)
# Shapely knows no polyhedral surface, TIN or triangle, of which a multipatch is made. In WKB each
# differs from a multipolygon or a polygon only by the number of its type.
_WKB_TYPES = {1015: 1006, 1016: 1006, 1017: 1003}


def suffix_of(file: Path) -> str | None:
    """Return the usual suffix of the GIS format that a file has, if it has one."""
    head = first_bytes(file, 16, MAX_BYTES)
    return next((suffix for suffix, start in _SIGNATURES.items() if head.startswith(start)), None)


def read_layers(
    file: Path, path: Path, crop: Crop, wanted: str | None, scratch: Path
) -> list[Layer]:
    """Return a file's or a zip's layers of buildings, cut to the site; `path` is for messages."""
    layers: list[Layer] = []
    copies = [_stage(file, scratch)] if suffix_of(file) else _unzip(file, path, wanted, scratch)
    with warnings.catch_warnings():
        # GDAL remarks on what it repairs, such as the winding of rings.
        warnings.simplefilter("ignore")
        for copy in copies:
            if suffix_of(copy) != copy.suffix:
                raise not_a_map(path)
            is_parquet = copy.suffix == ".parquet"
            layers += [_parquet(copy, path, crop)] if is_parquet else _ogr(copy, path, crop, wanted)
    return layers


def _stage(file: Path, scratch: Path) -> Path:
    """Place a file and a shapefile's other files in the scratch folder, under a plain name."""
    main = scratch / f"map{suffix_of(file)}"
    for suffix, source in {main.suffix: file, **sidecars(file)}.items():
        try:
            main.with_suffix(suffix).symlink_to(source.resolve())
        except OSError:
            shutil.copyfile(source, main.with_suffix(suffix))
    return main


def _unzip(file: Path, path: Path, layer: str | None, scratch: Path) -> list[Path]:
    """Unpack a zip's GeoPackage, or its shapefiles that hold buildings, as `_stage` places them."""
    copies: list[Path] = []
    with ZipFile(file) as archive:
        members = {PurePosixPath(n): n for n in archive.namelist() if "/._" not in f"/{n}"}
        mains = {
            str(m.with_suffix("")): m for m in members if m.suffix.lower() in (".shp", ".gpkg")
        }
        if not mains:
            raise not_a_map(path)
        # A zip's only GeoPackage has layers of its own, and scene.layer names one of those.
        nested = [main.suffix.lower() for main in mains.values()] == [".gpkg"]
        for name in _choose(path, list(mains), None if nested else layer):
            copies.append(copy := scratch / f"{len(copies)}{mains[name].suffix.lower()}")
            for member, stored in members.items():
                suffix = member.suffix.lower()
                if str(member.with_suffix("")) == name and suffix in (copy.suffix, *SIDECARS):
                    with archive.open(stored) as stream:
                        unpack(stream, path, copy.with_suffix(suffix))
    return copies


def _ogr(copy: Path, path: Path, crop: Crop, wanted: str | None) -> Iterator[Layer]:
    import pyogrio.raw

    names: Any = [None]
    if copy.suffix == ".gpkg":
        _check_tables(copy)
        kinds = dict(pyogrio.list_layers(copy))
        areas = [name for name, kind in kinds.items() if kind and not re.search("Point|Line", kind)]
        names = _choose(path, areas, wanted)
    elif lacking := [end for end in (".shx", ".dbf") if not copy.with_suffix(end).exists()]:
        raise InputError(
            f"The shapefile {path} lacks its {' and '.join(lacking)} file. Keep the .shp, .shx, "
            ".dbf and .prj files together."
        )
    for name in names:
        info = pyogrio.read_info(copy, layer=name, force_total_bounds=True)
        crs, box = _crs_and_box(info["crs"], info["total_bounds"], path, crop)
        try:
            meta, _, shapes, columns = pyogrio.raw.read(copy, name, bbox=box)
        except UnicodeError:
            # Only digits and English tag words are used, so a wrong code page does no harm.
            copy.with_suffix(".cpg").unlink(missing_ok=True)
            meta, _, shapes, columns = pyogrio.raw.read(copy, name, "ISO-8859-1", bbox=box)
        for old, new in _WKB_TYPES.items():
            marks = [b"\x01" + number.to_bytes(4, "little") for number in (old, new)]
            shapes = [shape and shape.replace(*marks) for shape in shapes]
        cells = list(zip(meta["fields"], columns, strict=True))
        rows = [{key: column[row] for key, column in cells} for row in range(len(shapes))]
        geometries = shapely.from_wkb(np.array(shapes, dtype=object), on_invalid="fix")
        yield Layer(crs, rows, list(geometries), info["total_bounds"])


def _parquet(copy: Path, path: Path, crop: Crop) -> Layer:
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
        raise not_a_map(path)
    stated = json.loads(metadata.metadata[b"geo"])
    column = stated["columns"][stated["primary_column"]]
    bounds = column["bbox"] if len(column.get("bbox", ())) == 4 else None
    crs, box = _crs_and_box(column.get("crs", DEGREES), bounds, path, crop)
    if "covering" in column and box:
        table = geopandas.read_parquet(copy, bbox=box)
    else:
        check_limit(path, metadata.num_rows, MAX_UNINDEXED_ROWS, "rows without a bbox column")
        table = geopandas.read_parquet(copy)
        bounds = table.total_bounds
        table = table.cx[box[0] : box[2], box[1] : box[3]] if box else table
    rows = table.assign(**{table.geometry.name: None}).to_dict("records")
    return Layer(crs, rows, list(table.geometry), bounds)


def _crs_and_box(stated: Any, bounds: Any, path: Path, crop: Crop) -> tuple[Any, Any]:
    """Return a layer's CRS, and the box to read. One that states no CRS must be in degrees."""
    if not stated or "undefined" in str(stated).lower()[:60]:
        if bounds is not None and (np.abs(bounds) > (360, 90, 360, 90)).any():
            raise InputError(
                f"{path} does not say which CRS it is in, and its coordinates are not degrees. Add "
                "a shapefile's .prj file, or assign the CRS in QGIS and export it again."
            )
        stated = DEGREES
    west, east = (0.0, 0.0) if bounds is None else np.nan_to_num(bounds[::2])
    box = box_about(crop.frame, crop.reach_m, stated, (west + east) / 2)
    # A map across the seam of its longitudes has neighbours at both of its ends.
    if (
        box
        and east - west > 359
        and pyproj.CRS(stated).is_geographic
        and not west < box[0] < box[2] < east
    ):
        box = west, box[1], east, box[3]
    return stated, box


def _choose(path: Path, names: list[str], wanted: str | None) -> list[str]:
    """Return the layer that is named, or the only one, or the buildings' and their parts'."""
    stems = {name: PurePosixPath(name).name.lower() for name in names}
    if wanted is not None:
        spelt = wanted.lower().removesuffix(".shp")
        chosen = [name for name, stem in stems.items() if spelt in (name.lower(), stem)]
        problem = f"has {len(chosen) or 'no'} layers of polygons called {wanted}"
    else:
        chosen = [
            name for name, stem in stems.items() if len(names) == 1 or _BUILDINGS.search(stem)
        ]
        problem = f"has {len(names) or 'no'} layers of polygons"
    parts = [name for name in chosen if "part" in stems[name]]
    if len(chosen) == 1 or (wanted is None and len(chosen) == 2 and len(parts) == 1):
        return chosen
    remedy = f"Set scene.layer to one of {', '.join(names[:30])}."
    raise SettingError(f"{path} {problem}. {remedy if names else 'Export the footprints.'}")


def _check_tables(copy: Path) -> None:
    """Refuse a database that is no GeoPackage, or whose views or virtual tables read elsewhere."""
    with closing(sqlite3.connect(f"{copy.as_uri()}?mode=ro&immutable=1", uri=True)) as database:
        schema = database.execute("SELECT type, name, lower(sql) FROM sqlite_master").fetchall()
    if "gpkg_contents" not in (str(name).lower() for _, name, _ in schema):
        raise ValueError("it is an SQLite database but no GeoPackage")
    for kind, name, sql in schema:
        virtual = re.match(r"(?s)create\s+virtual(?!.*using\s+(rtree|fts\d)\()", str(sql))
        fetching = re.search(r"ogr_(geocode|datasource)|virtualogr|gdal_get", str(sql))
        if virtual or (fetching and kind != "trigger"):
            raise ValueError(f"its {kind} {str(name)[:60]} may read other files or servers")
