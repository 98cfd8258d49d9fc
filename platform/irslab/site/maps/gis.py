"""Shapefiles, GeoPackages and GeoParquet files.

GDAL picks a driver by a file's content, its name and the files beside it, and some drivers fetch
from servers. So it gets only a file whose signature has been checked, alone in a scratch folder.
"""

import json
import logging
import re
import sqlite3
import warnings
from contextlib import closing
from pathlib import Path, PurePosixPath
from typing import Any
from zipfile import ZipFile

import numpy as np
import shapely

from irslab.errors import SettingError, UnavailableError
from irslab.site.crs import DEGREES, box_about, parsed, to_degrees
from irslab.site.maps.columns import WOOD_COLUMNS, add_woods, features_of
from irslab.site.maps.extract import NOT_A_MAP, Extract, Feature
from irslab.site.opening import MAX_BYTES, FileError, link_or_copy, unpack
from irslab.site.sources import SIDECARS, sidecars
from irslab.text import first_bytes

logger = logging.getLogger(__name__)

# A GeoParquet file without a bbox column has to be read whole.
MAX_UNINDEXED_ROWS = 5_000_000
_SIGNATURES = {
    ".shp": b"\0\0'\n",
    ".gpkg": b"SQLite format 3\0",
    ".parquet": b"PAR1",
    ".zip": b"PK\3\4",
}
_BUILDINGS = re.compile(r"building|bldg|b[aâ]timent|geb(ä|ae)ude|edifici|pand", re.IGNORECASE)
# The last three are the names that GDAL gives to the layers of an OSM file.
_WOODS = re.compile(
    r"wood|forest|(?<!s)tree|natur|land[\W_]?(use|cover)|vegetation|^(points|lines|multipolygons)$",
    re.IGNORECASE,
)
# Shapely knows no polyhedral surface, TIN or triangle, of which a multipatch is made. In WKB each
# differs from a multipolygon or a polygon only by the number of its type.
_WKB_TYPES = {1015: 1006, 1016: 1006, 1017: 1003}


def suffix_of(file: Path) -> str | None:
    """Return the usual suffix of the GIS format that a file has, if it has one."""
    head = first_bytes(file, 16, MAX_BYTES)
    return next((suffix for suffix, start in _SIGNATURES.items() if head.startswith(start)), None)


def features_in(file: Path, extract: Extract, layer: str | None, scratch: Path) -> list[Feature]:
    """Return the chosen layers' rows near the site, and add the other layers' woods."""
    copies: list[Path]
    others: dict[str, Path] = {}
    if (suffix := suffix_of(file)) == ".zip":
        copies, others = _unzip(file, layer, scratch)
    else:
        copies = [scratch / f"map{suffix}"]
        for ending, source in {copies[0].suffix: file, **sidecars(file)}.items():
            link_or_copy(source, scratch / f"map{ending}")
    if not copies or any(suffix_of(copy) != copy.suffix for copy in copies):
        raise FileError(*NOT_A_MAP)
    # GDAL remarks on what it repairs, such as the winding of rings.
    with warnings.catch_warnings(action="ignore"):
        if suffix == ".parquet":
            features = _parquet(copies[0], extract)
        else:
            features = []
            for copy in copies:
                names, rest = _layers(copy, layer)
                features += [each for name in names for each in _ogr(copy, name, extract)]
                for name in rest:
                    _add_layer_of_woods(copy, name, name, extract)
        for title, copy in others.items():
            _add_layer_of_woods(copy, None, title, extract)
    return features


def _unzip(file: Path, layer: str | None, scratch: Path) -> tuple[list[Path], dict[str, Path]]:
    """Unpack a zip's files of buildings, and by name its other shapefiles that may hold woods."""
    with ZipFile(file) as archive:
        members = {PurePosixPath(n): n for n in archive.namelist() if "/._" not in f"/{n}"}
        kinds = {
            str(m.with_suffix("")): m.suffix.lower()
            for m in members
            if m.suffix.lower() in (".shp", ".gpkg")
        }

        def unpacked(name: str) -> Path:
            copy = scratch / f"{list(kinds).index(name)}{kinds[name]}"
            for member, stored in members.items():
                suffix = member.suffix.lower()
                if str(member.with_suffix("")) == name and suffix in (kinds[name], *SIDECARS):
                    with archive.open(stored) as stream:
                        unpack(stream, file, copy.with_suffix(suffix))
            return copy

        # A zip's only GeoPackage has layers of its own, and scene.layer names one of those.
        no_choice = list(kinds.values()) in ([], [".gpkg"])
        chosen = list(kinds) if no_choice else _choose(list(kinds), layer)
        rest = [name for name in kinds if name not in chosen and kinds[name] == ".shp"]
        wooded = [name for name in rest if _WOODS.search(PurePosixPath(name).name)]
        return list(map(unpacked, chosen)), {name: unpacked(name) for name in wooded}


def _layers(copy: Path, layer: str | None) -> tuple[list[Any], list[str]]:
    """Return the names of a file's layers of buildings, and of its other layers of shapes."""
    import pyogrio

    if copy.suffix != ".gpkg":
        return [None], []
    _check_tables(copy)
    kinds = {name: kind for name, kind in pyogrio.list_layers(copy) if kind}
    areas = [name for name, kind in kinds.items() if not re.search("Point|Line", kind)]
    chosen = _choose(areas or list(filter(_WOODS.search, kinds)), layer)
    return chosen, [name for name in kinds if name not in chosen]


def _add_layer_of_woods(copy: Path, name: str | None, title: str, extract: Extract) -> None:
    """Add the woods of a layer that the user did not choose, so that its faults only warn."""
    import pyogrio

    try:
        if suffix_of(copy) != copy.suffix:
            raise FileError("it is no shapefile")
        if WOOD_COLUMNS & set(map(str.lower, pyogrio.read_info(copy, layer=name)["fields"])):
            # Its columns, its unit and its extent say nothing of the buildings'.
            aside = Extract(extract.frame, extract.radius_m)
            add_woods(_ogr(copy, name, aside), extract)
    except (FileError, ValueError, RuntimeError) as error:
        logger.warning("No woods are read from the layer %s: %s.", title, error.args[0])


def _ogr(copy: Path, name: str | None, extract: Extract) -> list[Feature]:
    import pyogrio.raw

    lacking = [end for end in (".shx", ".dbf") if not copy.with_suffix(end).exists()]
    if copy.suffix == ".shp" and lacking:
        raise FileError(f"it lacks its {lacking[0]} file", "Keep a shapefile's files together.")
    info = pyogrio.read_info(copy, layer=name, force_total_bounds=True)
    crs, box = _crs_and_box(info["crs"], info["total_bounds"], extract)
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
    outlines = shapely.from_wkb(np.array(shapes, dtype=object), on_invalid="fix")
    return features_of(rows, outlines, crs, extract)


def _parquet(copy: Path, extract: Extract) -> list[Feature]:
    try:
        import pyarrow.parquet
    except ImportError as error:
        raise UnavailableError(
            'The map is GeoParquet, which needs pyarrow: pip install "irslab[gis]", or in a '
            'checkout pip install -e ".[gis]".'
        ) from error
    import geopandas

    metadata = pyarrow.parquet.read_metadata(copy)
    if b"geo" not in (metadata.metadata or {}):
        raise FileError(*NOT_A_MAP)
    stated = json.loads(metadata.metadata[b"geo"])
    column = stated["columns"][stated["primary_column"]]
    bounds = column["bbox"] if len(column.get("bbox", ())) == 4 else None
    crs = column.get("crs", DEGREES)
    crs, box = _crs_and_box(json.dumps(crs) if isinstance(crs, dict) else crs, bounds, extract)
    if "covering" in column and box:
        table = geopandas.read_parquet(copy, bbox=box)
    elif metadata.num_rows > MAX_UNINDEXED_ROWS:
        too_many = f"it has over {MAX_UNINDEXED_ROWS:,} rows and no bbox column"
        raise FileError(too_many, "Cut it to the site.")
    else:
        table = geopandas.read_parquet(copy)
        crs, box = _crs_and_box(crs, table.total_bounds, extract)
        table = table.cx[box[0] : box[2], box[1] : box[3]] if box else table
    rows = table.assign(**{table.geometry.name: None}).to_dict("records")
    return features_of(rows, list(table.geometry), crs, extract)


def _crs_and_box(crs: Any, bounds: Any, extract: Extract) -> tuple[Any, Any]:
    """Return a layer's CRS and the box to read, and tell the extract how far the layer goes."""
    bounds = np.full(4, np.nan) if bounds is None else np.array(bounds)
    if not crs or "undefined" in str(crs).lower()[:60]:
        if (np.abs(bounds) > (360, 90, 360, 90)).any():
            raise FileError(
                "it does not say which CRS it is in, and its coordinates are not degrees",
                "Add a shapefile's .prj file, or assign the CRS in QGIS and export it again.",
            )
        crs = DEGREES
    for corner in np.transpose(to_degrees(crs).transform(bounds[0::2], bounds[1::2])):
        if np.isfinite(corner).all():
            extract.keeps(*corner)
    west, east = np.nan_to_num(bounds[::2])
    box = box_about(extract.frame, extract.reach_m, crs, (west + east) / 2)
    # A map across the seam of its longitudes has neighbours at both of its ends.
    has_seam = east - west > 359 and parsed(crs).is_geographic
    if box and has_seam and not west < box[0] < box[2] < east:
        box = west, box[1], east, box[3]
    return crs, box


def _choose(names: list[str], wanted: str | None) -> list[str]:
    """Return the layer that is named, or the only one, or the buildings' and their parts'."""
    stems = {name: PurePosixPath(name).name.lower() for name in names}
    if wanted is None:
        chosen = [name for name in names if len(names) == 1 or _BUILDINGS.search(stems[name])]
    else:
        spelt = wanted.lower().removesuffix(".shp")
        chosen = [name for name in names if spelt in (name.lower(), stems[name])]
    parts = [name for name in chosen if "part" in stems[name]]
    if len(chosen) == 1 or (wanted is None and len(chosen) == 2 and len(parts) == 1):
        return chosen
    if not names:
        raise ValueError("it has no layer of polygons")
    raise SettingError(
        f"The map has no one layer for {wanted or 'buildings'}. Set scene.layer to one of "
        f"{', '.join(names[:30])}."
    )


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
