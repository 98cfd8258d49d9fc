"""A GIS file placed alone in a scratch folder, under a plain name, once its signature is checked.

GDAL picks a driver by a file's content, its name and the files beside it, and some drivers fetch
from servers. In that folder it has nothing else to find.
"""

import re
import shutil
import sqlite3
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from irslab.errors import InputError
from irslab.site.formats import refuse_archive
from irslab.site.gis.layers import choose_layers
from irslab.tabular.limits import MAX_PACKING_RATIO, check_limit

MAX_BYTES = 2**32
_SIGNATURES = {
    ".shp": b"\x00\x00\x27\x0a",
    ".gpkg": b"SQLite format 3\x00",
    ".parquet": b"PAR1",
    ".zip": b"PK\x03\x04",
}
_SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
_CUT = "Cut it to the site with ogr2ogr -spat, or with QGIS."


def gis_suffix(path: Path) -> str | None:
    """Return the usual suffix of the GIS format that a file has, if it has one."""
    with path.open("rb") as file:
        head = file.read(16)
    return next((suffix for suffix, start in _SIGNATURES.items() if head.startswith(start)), None)


def sidecars(path: Path) -> dict[str, Path]:
    """Return, by their suffixes, the files that belong to a shapefile; none for another format."""
    if gis_suffix(path) != ".shp":
        return {}
    beside = (file for file in sorted(path.parent.iterdir()) if file.stem == path.stem)
    return {file.suffix.lower(): file for file in beside if file.suffix.lower() in _SIDECARS}


@contextmanager
def staged(path: Path, layer: str | None) -> Iterator[list[Path]]:
    """Yield the copies to read: one, or those shapefiles of a zip that hold buildings."""
    check_limit(path, path.stat().st_size, MAX_BYTES, "bytes", _CUT)
    with TemporaryDirectory(prefix="irslab-") as scratch:
        suffix, stem = gis_suffix(path), Path(scratch) / "map"
        if suffix == ".zip":
            copies = _unzipped(path, layer, Path(scratch))
        else:
            for ending, file in {str(suffix): path, **sidecars(path)}.items():
                _link(file, stem.with_suffix(ending))
            copies = [stem.with_suffix(str(suffix))]
        for copy in copies:
            _check(copy, path)
        yield copies


def _link(file: Path, link: Path) -> None:
    try:
        link.symlink_to(file.resolve())
    except OSError:
        shutil.copyfile(file, link)


def _unzipped(path: Path, layer: str | None, folder: Path) -> list[Path]:
    try:
        with zipfile.ZipFile(path) as archive:
            members = {
                PurePosixPath(each.filename): each
                for each in archive.infolist()
                if not PurePosixPath(each.filename).name.startswith("._")
            }
            mains = {
                str(m.with_suffix("")): m for m in members if m.suffix.lower() in (".shp", ".gpkg")
            }
            if not mains:
                raise refuse_archive(path, archive.namelist())
            # A zip's only GeoPackage has layers of its own, and scene.layer names one of those.
            nested = [main.suffix.lower() for main in mains.values()] == [".gpkg"]
            chosen = choose_layers(path, list(mains), None if nested else layer)
            return [
                _unpack(archive, members, mains[name], folder / str(number), path)
                for number, name in enumerate(chosen)
            ]
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(
            f"{path} is corrupt, cut short or locked ({error}). Download it again, or unzip it."
        ) from error


def _unpack(
    archive: zipfile.ZipFile,
    members: dict[PurePosixPath, zipfile.ZipInfo],
    main: PurePosixPath,
    stem: Path,
    path: Path,
) -> Path:
    """Unpack one member and its sidecars under a new stem, and return the member's copy."""
    for member, entry in members.items():
        ending = member.suffix.lower()
        if member == main or (ending in _SIDECARS and member.with_suffix(main.suffix) == main):
            most = min(max(2**25, 5 * MAX_PACKING_RATIO * entry.compress_size), MAX_BYTES)
            check_limit(path, entry.file_size, most, "unpacked bytes", _CUT)
            with archive.open(entry) as packed, stem.with_suffix(ending).open("wb") as file:
                shutil.copyfileobj(packed, file)
    return stem.with_suffix(main.suffix.lower())


def _check(copy: Path, path: Path) -> None:
    if gis_suffix(copy) != copy.suffix:
        raise InputError(
            f"The {copy.suffix} file in {path} is not what its name says. Export it again."
        )
    if copy.suffix == ".shp":
        if lacking := [end for end in (".shx", ".dbf") if not copy.with_suffix(end).exists()]:
            raise InputError(
                f"The shapefile {path} lacks its {' and '.join(lacking)} file. Keep the .shp, "
                ".shx, .dbf and .prj files together."
            )
    elif copy.suffix == ".gpkg":
        _check_tables(copy, path)


def _check_tables(copy: Path, path: Path) -> None:
    """Refuse a database that is no GeoPackage, or whose views or virtual tables read elsewhere."""
    try:
        with closing(sqlite3.connect(f"{copy.as_uri()}?mode=ro&immutable=1", uri=True)) as database:
            schema = database.execute("SELECT type, name, sql FROM sqlite_master").fetchall()
    except sqlite3.Error as error:
        raise InputError(f"{path} is corrupt or cut short ({error}). Export it again.") from error
    if "gpkg_contents" not in (str(name).lower() for _, name, _ in schema):
        raise InputError(f"{path} is an SQLite database but no GeoPackage. Export it as one.")
    for kind, name, sql in schema:
        text = str(sql).lower()
        virtual = re.match(r"create\s+virtual", text) and not re.search(
            r"using\s+(rtree|fts\d)\(", text
        )
        if virtual or (
            kind != "trigger" and re.search(r"ogr_(geocode|datasource)|virtualogr|gdal_get", text)
        ):
            raise InputError(
                f"{path} has the {kind} {str(name)[:60]}, which may read other files or servers. "
                "Export the buildings alone."
            )
