"""Admits an uploaded file only if its content is of a format that holds all its own data.

GDAL picks a driver by content, whatever the suffix, and many of its formats can name other files
or web addresses. So each suffix is tied to one format, and what that format can name is refused.
"""

import json
import os
import re
import sqlite3
import warnings
from collections.abc import Callable
from contextlib import closing
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import quote

from data_pipeline.errors import InputError
from data_pipeline.text import read_bytes, read_text

ROADS, RASTER, GIS, TABLE, WEATHER = "roads", "raster", "GIS", "table", "weather"
SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
ADMITTED = (
    "CSV, xlsx, GeoJSON, GeoPackage, Shapefile, GeoTIFF, EPW, OpenStreetMap, GraphML, "
    "a study file, or a zip of those"
)
_HEADER_BYTES = 65_536
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_GDAL_DOCUMENT = re.compile(r"<(OGR|VRT|GDAL)|gdal_streamed_alg", re.IGNORECASE)
_PROJ_FILE = re.compile(
    r"\+\s*\w*(grids|file)\s*=|\+\s*init\s*=(?!epsg:\d)|PARAMETERFILE|PROJ4_GRIDS", re.IGNORECASE
)
_CRS_NAME = re.compile(r"(urn:ogc:def:crs:)?(EPSG|ESRI|OGC):[\d.]*:?(\d+|CRS84)", re.IGNORECASE)
_OWN_DATA = re.compile(
    r'CREATE (TABLE|(UNIQUE )?INDEX|TRIGGER|VIRTUAL TABLE ("[^"]*"|\w+) USING rtree\s*\()',
    re.IGNORECASE,
)
_GEOMETRIES = {"Point", "LineString", "Polygon", "MultiPoint", "MultiLineString", "MultiPolygon"}


def format_of(name: str) -> str:
    """Return the class of format that a file's suffix promises."""
    suffix = Path(name).suffix.lower()
    if suffix not in _FORMATS:
        raise InputError(f"{name} is of a kind that the page does not take. Use {ADMITTED}.")
    return _FORMATS[suffix][0]


def admit(path: Path) -> None:
    """Refuse a file that is not what its suffix says, or that points elsewhere.

    GeoJSON is written again with its features alone.
    """
    format_of(path.name)
    _FORMATS[path.suffix.lower()][1](path)


def _is_not(path: Path, what: str) -> InputError:
    return InputError(f"{path.name} is not {what}, whatever its name says. Export it again.")


def _points_elsewhere(path: Path) -> InputError:
    return InputError(
        f"{path.name} can refer to other files or addresses, which a file from the page may not. "
        "Export its data as a plain GeoTIFF or GeoPackage."
    )


def _check_projection(path: Path, text: str) -> None:
    if _PROJ_FILE.search(text):
        raise _points_elsewhere(path)


def _text(path: Path) -> None:
    if _GDAL_DOCUMENT.search(read_bytes(path, _HEADER_BYTES).decode("latin-1")):
        raise _points_elsewhere(path)


def _epw(path: Path) -> None:
    start = read_bytes(path, _HEADER_BYTES).removeprefix(b"\xef\xbb\xbf")
    if not start.upper().startswith(b"LOCATION") or b"<" in start[:4096]:
        raise _is_not(path, "an EPW weather file")
    _text(path)


def _workbook(path: Path) -> None:
    if read_bytes(path, 4) != b"PK\x03\x04":
        raise _is_not(path, "an Excel workbook without a password")


def _graphml(path: Path) -> None:
    from xml.etree import ElementTree

    try:
        for _, element in ElementTree.iterparse(path):
            _check_projection(path, element.text or "")
            element.clear()
    except ElementTree.ParseError:
        raise _is_not(path, "GraphML") from None


def _osm(path: Path) -> None:
    if ".graphml" in path.name.lower():
        raise InputError(f"Unpack {path.name}, and drop in the .graphml file.")
    _text(path)


def _geotiff(path: Path) -> None:
    import rasterio
    from rasterio.errors import RasterioError

    if not read_bytes(path, 4).startswith(_TIFF):
        _text(path)
        raise _is_not(path, "a GeoTIFF")
    try:
        with warnings.catch_warnings(action="ignore"), rasterio.open(path, driver="GTiff") as file:
            # These two kinds of metadata hold the names of other datasets.
            if file.tags(ns="OVERVIEWS") or file.tags(ns="GEOLOCATION"):
                raise _points_elsewhere(path)
            _check_projection(path, file.crs.to_wkt() if file.crs else "")
    except RasterioError:
        raise _is_not(path, "a whole GeoTIFF") from None


def sqlite_address(path: PurePath) -> str:
    """Return the address that opens a database unchanged. SQLite refuses one that has a host.

    >>> from pathlib import PureWindowsPath
    >>> sqlite_address(PureWindowsPath("//server/share/a b.gpkg"))
    'file:////server/share/a%20b.gpkg?immutable=1'
    """
    text = path.as_posix()
    rooted = text if text.startswith("/") else f"/{text}"
    return f"file://{quote(os.fsencode(rooted), safe='/:')}?immutable=1"


def _geopackage(path: Path) -> None:
    if read_bytes(path, 16) != b"SQLite format 3\0":
        raise _is_not(path, "a GeoPackage")
    try:
        with closing(sqlite3.connect(sqlite_address(path.resolve()), uri=True)) as file:
            # Views and virtual tables run code when they are read, which can open other files.
            for (statement,) in file.execute("SELECT sql FROM sqlite_master WHERE sql NOT NULL"):
                if not _OWN_DATA.match(str(statement)):
                    raise _points_elsewhere(path)
            for row in file.execute("SELECT * FROM gpkg_spatial_ref_sys"):
                _check_projection(path, " ".join(map(str, row)))
    except sqlite3.Error:
        raise _is_not(path, "a GeoPackage") from None


def _shapefile(path: Path) -> None:
    if read_bytes(path, 4) != b"\0\0\x27\x0a":
        raise _is_not(path, "a Shapefile")
    for part in path.parent.iterdir():
        if part.suffix.lower() == ".prj":
            _check_projection(part, read_bytes(part).decode("latin-1"))


def _geojson(path: Path) -> None:
    try:
        given = json.loads(read_text(path)[0])
        features = given["features"] if given["type"] == "FeatureCollection" else [given]
        plain = {"type": "FeatureCollection", "features": list(map(_feature, features))}
        if given.get("crs"):
            name = given["crs"]["properties"].get("name", "")
            if given["crs"]["type"] != "name" or not _CRS_NAME.fullmatch(name):
                raise _points_elsewhere(path)
            plain["crs"] = {"type": "name", "properties": {"name": name}}  # type: ignore[assignment]
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise _is_not(path, "GeoJSON") from None
    text = json.dumps(plain)
    if _GDAL_DOCUMENT.search(text):
        raise _points_elsewhere(path)
    path.write_text(text, encoding="utf-8")


def _feature(given: dict[str, Any]) -> dict[str, Any]:
    if given["type"] != "Feature":
        return {"type": "Feature", "properties": {}, "geometry": _geometry(given)}
    own_id = {"id": given["id"]} if "id" in given else {}
    properties, shape = dict(given.get("properties") or {}), _geometry(given.get("geometry"))
    return {"type": "Feature", **own_id, "properties": properties, "geometry": shape}


def _geometry(given: dict[str, Any] | None) -> dict[str, Any] | None:
    if given is None:
        return None
    if given["type"] in _GEOMETRIES:
        return {"type": given["type"], "coordinates": list(given["coordinates"])}
    return {"type": "GeometryCollection", "geometries": list(map(_geometry, given["geometries"]))}


_FORMATS: dict[str, tuple[str, Callable[[Path], None]]] = {
    **dict.fromkeys((".csv", ".tsv", ".txt"), (TABLE, _text)),
    **dict.fromkeys((".xlsx", ".xlsm"), (TABLE, _workbook)),
    **dict.fromkeys((".geojson", ".json"), (GIS, _geojson)),
    **dict.fromkeys((".tif", ".tiff"), (RASTER, _geotiff)),
    **dict.fromkeys((".pbf", ".osm", ".gz", ".bz2"), (ROADS, _osm)),
    ".graphml": (ROADS, _graphml),
    ".gpkg": (GIS, _geopackage),
    ".shp": (GIS, _shapefile),
    ".epw": (WEATHER, _epw),
}
