"""Open the layers of a GIS file through GDAL, and bring their shapes into WGS84."""

import io
import json
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from pyproj import CRS

from data_pipeline.archives import files_in_zip
from data_pipeline.cache import file_parts
from data_pipeline.coordinates import (
    CRS_REMEDY,
    WGS84,
    in_degree_range,
    parse_crs,
    to_lon_lat,
)
from data_pipeline.errors import InputError
from data_pipeline.grid import METRES_PER_DEGREE, Bounds, transformer
from data_pipeline.limits import DRAWN_FEATURES, InputLimit
from data_pipeline.native_paths import gdal_source
from data_pipeline.tables.numbers import format_number
from data_pipeline.text import read_bytes, read_text

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_JSON_SUFFIXES = (".geojson", ".json")
_GIS_SUFFIXES = (*_JSON_SUFFIXES, ".gpkg", ".shp", ".zip", ".fgb", ".kml", ".kmz", ".gml", ".gdb")
KML_SUFFIXES = (".kml", ".kmz")
_ZIPPED_SUFFIXES = (".shp", ".gpkg", ".geojson", ".fgb", ".kml", ".gml")
# GDAL gives every placemark these, which say how to draw it.
_KML_STYLE = ("tessellate", "extrude", "visibility", "altitudeMode", "drawOrder", "icon")
_SIDECAR_SUFFIXES = (".dbf", ".shx", ".prj")
# A line that is straight on one map bends on another, by centimetres over this length.
_STRAIGHT_M = 1000.0


def is_gis_file(path: Path) -> bool:
    """Tell a GIS file from a plain table."""
    return path.suffix.lower() in _GIS_SUFFIXES + _SIDECAR_SUFFIXES


def field_names(path: Path) -> list[str]:
    """Return the columns of a file's first layer, without reading its features."""
    import pyogrio

    layer = layer_names(path)[0]
    try:
        with warnings.catch_warnings(action="ignore"), _opened(path) as opened:
            data, _, _ = _reading_options(path, opened, layer, None, None)
            return list(map(str, pyogrio.read_info(data, layer=layer)["fields"]))
    except (RuntimeError, ValueError) as error:
        raise _unreadable(path, error) from error


@contextmanager
def _opened(path: Path) -> Iterator[Path | str]:
    """Yield the name by which GDAL finds a file's layers, which may lie in a zipped folder."""
    inside = files_in_zip(path, _ZIPPED_SUFFIXES) if path.suffix.lower() == ".zip" else []
    # GDAL reads the Shapefiles of one folder as the layers of one file.
    sources = {
        name.rpartition("/")[0] if name.lower().endswith(".shp") else name for name in inside
    }
    if len(sources) > 1:
        raise InputError(
            f"{path} holds several GIS files: {', '.join(inside)}. Unpack it, and give the one "
            "to use."
        )
    if sources:
        yield f"/vsizip/{path.absolute().as_posix()}/{sources.pop()}".rstrip("/")
        return
    with gdal_source(path) as source:
        yield source


def layer_names(path: Path) -> list[str | None]:
    """Return the layers that hold geometry; None stands for a file's only layer."""
    import pyogrio

    if path.suffix.lower() in _SIDECAR_SUFFIXES:
        raise InputError(f"{path} is one part of a Shapefile. Give the .shp file instead.")
    if not path.is_dir():
        read_bytes(path, 1)
    if path.suffix.lower() in _JSON_SUFFIXES:
        return [None]
    try:
        with warnings.catch_warnings(action="ignore"), _opened(path) as source:
            names = [name for name, geometry in pyogrio.list_layers(source) if geometry]
    except InputError:
        raise
    except (RuntimeError, ValueError) as error:
        raise _unreadable(path, error) from error
    if not names:
        raise InputError(f"{path} has no layer with geometry. Export the features again.")
    return names


def read_layer(
    path: Path,
    layer: str | None,
    *,
    crs: str | None,
    encoding: str | None = None,
    near: Bounds | None = None,
    limit: InputLimit = DRAWN_FEATURES,
) -> "GeoDataFrame":
    """Return one layer in WGS84."""
    import geopandas
    import pyogrio

    try:
        with warnings.catch_warnings(action="ignore"), _opened(path) as opened:
            data, options, key_column = _reading_options(path, opened, layer, encoding, near)
            if not isinstance(data, io.BytesIO):  # GeoJSON is in memory already.
                limit.check(path, _feature_count(data, options, limit.most))
            frame = pyogrio.read_dataframe(
                data, force_2d=True, on_invalid="fix", fid_as_index=True, **options
            )
    except InputError:
        raise
    except (RuntimeError, ValueError, LookupError, shapely.errors.ShapelyError) as error:
        raise _unreadable(path, error) from error
    limit.check(path, len(frame))
    if path.suffix.lower() in KML_SUFFIXES:
        frame = frame.drop(columns=list(_KML_STYLE), errors="ignore")
        # A placemark's own id is mostly empty, and then its name is what tells it apart.
        if "id" in frame and not frame["id"].fillna("").astype(bool).all():
            frame = frame.drop(columns="id")
    if key_column and key_column not in frame:
        frame[key_column] = frame.index
    if not isinstance(frame, geopandas.GeoDataFrame):
        raise InputError(f"{path} has no geometry. Export the features again.")

    if "bbox" not in options:  # Otherwise only the file's own numbers can find a feature again.
        frame.index = range(1, len(frame) + 1)
    shapes = np.asarray(frame.geometry.array, dtype=object)
    source = frame.crs
    if source is not None and (
        not (source.is_projected or source.is_geographic) or "undefined" in source.name.lower()
    ):
        source = None
    # GeoJSON claims degrees even when it was saved in metres.
    if crs and source == WGS84 and not in_degree_range(*shapely.get_coordinates(shapes).T):
        source = None
    if source is None and not crs:
        raise InputError(
            f"{path} does not say what its coordinates mean (a Shapefile needs its .prj file). "
            f"Export it again with a coordinate system, or {CRS_REMEDY}."
        )
    place = f"{path}, layer {layer!r}" if layer and layer != path.stem else str(path)
    shapes = in_wgs84(
        shapes, source or parse_crs(crs or ""), lambda i: f"{place}, feature {frame.index[i]}"
    )
    return geopandas.GeoDataFrame(frame.drop(columns="geometry"), geometry=shapes, crs=WGS84)


def _feature_count(data: Path | str, options: dict[str, Any], most: int) -> int:
    """Return a count that is above `most` only if more features than that would be read.

    The reader's own `max_features` cannot keep a limit: it fills that many rows of each column.
    """
    import pyogrio

    layer = options["layer"]
    count = pyogrio.read_info(data, layer=layer, force_feature_count=True)["features"]
    if count > most and "bbox" in options:
        ids, _ = pyogrio.read_bounds(data, layer=layer, bbox=options["bbox"], max_features=most + 1)
        return len(ids)
    return int(count)


def _reading_options(
    path: Path, opened: Path | str, layer: str | None, encoding: str | None, near: Bounds | None
) -> tuple[Path | str | io.BytesIO, dict[str, Any], str | None]:
    """Return what GDAL is to read and how, and the column that it hides as its row key."""
    import pyogrio

    if path.suffix.lower() in _JSON_SUFFIXES:
        text = _with_plain_properties(read_text(path, encoding=encoding)[0])
        return io.BytesIO(text.encode()), {"DATE_AS_STRING": "YES"}, None
    options: dict[str, Any] = {"layer": layer}
    info = pyogrio.read_info(opened, layer=layer)
    if path.suffix.lower() == ".shp" and (encoding := encoding or _undeclared_utf8(path)):
        options["encoding"] = encoding
    if near and info["crs"]:
        box = transformer(WGS84, info["crs"]).transform_bounds(*near)
        if np.isfinite(box).all() and box[0] < box[2]:
            options["bbox"] = box
    return opened, options, info["fid_column"] if info["fid_column"] != "fid" else None


def _with_plain_properties(text: str) -> str:
    """Rewrite GeoJSON so that ids survive as typed.

    In a column that mixes text and numbers, the reader would parse the text "1.10" as JSON.
    """
    document = json.loads(text)
    features = document.get("features") if isinstance(document, dict) else None
    rows = []
    for feature in features if isinstance(features, list) else ():
        if isinstance(feature, dict) and isinstance(row := feature.get("properties"), dict):
            rows.append(row)
    texts = {key for row in rows for key, value in row.items() if isinstance(value, str)}
    for row in rows:
        for key in texts.intersection(row):
            if isinstance(row[key], int | float):
                row[key] = format_number(row[key])
    return json.dumps(document)


def _undeclared_utf8(path: Path) -> str | None:
    """Spot a Shapefile in UTF-8 that has lost its .cpg file; it would be read as Latin-1."""
    parts = {part.suffix.lower(): part for part in file_parts(path)}
    if ".cpg" in parts or ".dbf" not in parts:
        return None
    table = read_bytes(parts[".dbf"])
    try:
        table[int.from_bytes(table[8:10], "little") :].decode()  # These bytes size the header.
    except UnicodeError:
        return None
    return "UTF-8"


def in_wgs84(shapes: Any, source: CRS, where: Callable[[int], str]) -> Any:
    """Return valid shapes in longitude and latitude. `where` names the one at an index."""
    for at in np.flatnonzero(shapely.is_missing(shapes) | shapely.is_empty(shapes)).tolist():
        raise InputError(f"{where(at)} has no readable geometry. Draw it, or delete it.")

    def convert(shapes: Any) -> Any:
        points, owner = shapely.get_coordinates(shapes, return_index=True)
        lon, lat = to_lon_lat(
            points[:, 0], points[:, 1], source, where=lambda at: where(int(owner[at]))
        )
        return shapely.set_coordinates(shapes.copy(), np.column_stack([lon, lat]))

    if not len(shapes):
        return shapes
    # Converting first checks the coordinates, so that metres are never cut up as degrees.
    converted = convert(shapes)
    step = _STRAIGHT_M if source.is_projected else _STRAIGHT_M / METRES_PER_DEGREE
    if (long := shapely.length(shapes) > step).any():
        shapes = shapes.copy()
        shapes[long] = shapely.segmentize(repaired(shapes[long]), step)
        converted = convert(shapes)
    return repaired(converted)


def repaired(shapes: Any) -> Any:
    """Make an array of geometries valid, in place, keeping all the land that they enclose."""
    broken = ~shapely.is_valid(shapes)
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure")
    return shapes


def _unreadable(path: Path, error: Exception) -> InputError:
    reason = str(error).split(";")[0].split(" Set SHAPE")[0].rstrip(".")
    return InputError(
        f"{path} cannot be read as a GIS file ({reason}). Export it again as GeoPackage or "
        "GeoJSON; a Shapefile needs its .shx, .dbf and .prj files beside it."
    )
