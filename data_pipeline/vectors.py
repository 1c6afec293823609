"""Read points, lines and polygons from GIS files, or from tables with coordinates."""

from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from data_pipeline.coordinates import (
    COORDINATE_COLUMNS,
    WGS84,
    parse_crs,
    table_lon_lat,
)
from data_pipeline.errors import InputError
from data_pipeline.gis_layers import (
    KML_SUFFIXES,
    field_names,
    in_wgs84,
    is_gis_file,
    layer_names,
    read_layer,
)
from data_pipeline.grid import Bounds
from data_pipeline.limits import DRAWN_FEATURES, TABLE_ROWS, InputLimit
from data_pipeline.tables import Table, read_table
from data_pipeline.tables.headings import Columns, is_heading
from data_pipeline.tables.ignored import ignored_columns
from data_pipeline.tables.numbers import as_cell
from data_pipeline.tables.sheets import Sheet
from data_pipeline.tables.table import find_sheet
from data_pipeline.text import without_folders

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_SPATIAL: Columns = {**COORDINATE_COLUMNS, "wkt": ("geometry", "geom", "the_geom", "wkt_geom")}


def read_vector(path: Path, *, crs: str | None = None) -> "GeoDataFrame":
    """Return the features of every layer, in WGS84 and with valid geometry.

    `crs` is for files that do not record their own. A table's columns come back as text.
    Any warnings are in `frame.attrs["warnings"]`, and a GIS file's layers in `attrs["layers"]`.
    """
    import geopandas
    import pandas

    path = Path(path)
    if is_gis_file(path):
        names = layer_names(path)
        layers = [read_layer(path, layer, crs=crs) for layer in names]
        DRAWN_FEATURES.check(path, sum(map(len, layers)))
        frame = pandas.concat([each for each in layers if len(each)] or layers, ignore_index=True)
        frame.attrs["warnings"], frame.attrs["layers"] = (), names
    else:
        table, geometry = read_features(path, {}, crs=crs, limit=DRAWN_FEATURES)
        frame = geopandas.GeoDataFrame(table.as_dict(), geometry=geometry, crs=WGS84)
        frame.attrs["warnings"] = without_folders(table.warnings, path)
    if frame.empty:
        raise InputError(f"{path} has no features. Check that the edits were saved.")
    return frame


def column_names(path: Path, columns: Columns) -> list[str]:
    """Return the headings of a table or a GIS file. `columns` help to find a table's header."""
    if is_gis_file(path):
        return field_names(path)
    return find_sheet(path, {**columns, **_SPATIAL}).header


def has_positions(table: Table) -> bool:
    """Say whether a table has a column of coordinates or of shapes."""
    return any(is_heading(heading, _SPATIAL) for heading in table.header)


def unread_columns(path: Path, frame: "GeoDataFrame", *, read: Collection[str]) -> tuple[str, ...]:
    """Return a warning that names the columns of `read_vector` which are not `read`."""
    unread = [name for name in frame if name not in read and not is_heading(name, _SPATIAL)]
    samples = {name: sample for name in unread if (sample := _first_cell_only(frame[name])[0])}
    return without_folders(ignored_columns(path, samples), path)


def read_features(
    path: Path,
    columns: Columns,
    *,
    crs: str | None = None,
    encoding: str | None = None,
    near: Bounds | None = None,
    summed: str | None = None,
    limit: InputLimit = TABLE_ROWS,
) -> tuple[Table, Any]:
    """Return the attributes of a table or a one-layer GIS file, and its WGS84 geometries.

    Features that lie outside `near`, in WGS84, may be left out, and so is a table's last row
    if it is the total of the column `summed`.
    """
    if not is_gis_file(path):
        table = read_table(path, {**columns, **_SPATIAL}, encoding=encoding, limit=limit)
        if summed:
            table.drop_total_row(summed, empty=_SPATIAL)
        has_pair = ("lat" in table and "lon" in table) or ("x" in table and "y" in table)
        if "wkt" in table and not has_pair:
            shapes = shapely.from_wkt(np.array(table.text("wkt"), object), on_invalid="ignore")
            return table, in_wgs84(shapes, parse_crs(crs) if crs else WGS84, table.where)
        return table, shapely.points(*table_lon_lat(table, crs=crs))

    layers = layer_names(path)
    if len(layers) > 1 and path.suffix.lower() not in KML_SUFFIXES:
        raise InputError(
            f"{path} has several layers: {', '.join(map(str, layers))}. "
            "Export the one to use as a file of its own."
        )
    frames = [
        read_layer(path, layer, crs=crs, encoding=encoding, near=near, limit=limit)
        for layer in layers
    ]
    frame = _joined_folders(frames)
    limit.check(path, len(frame))
    # Positions come from the geometry, so columns of coordinates only repeat it.
    repeats = [name for name in frame if is_heading(str(name), COORDINATE_COLUMNS)]
    frame = frame.drop(columns=[name for name in repeats if not is_heading(str(name), columns)])
    header = [str(name) for name in frame.columns.drop("geometry")]
    cells = [
        [as_cell(value) for value in frame[name].astype(object).where(frame[name].notna(), None)]
        if is_heading(name, columns)
        else _first_cell_only(frame[name])
        for name in header
    ]
    rows = [(number, row) for number, *row in zip(frame.index, *cells, strict=True)]
    sheet = Sheet(path=path, header=header, rows=rows, row_word="feature")
    return Table(sheet, columns), np.asarray(frame.geometry.array, dtype=object)


def _joined_folders(frames: "list[GeoDataFrame]") -> "GeoDataFrame":
    """Return the layers of a KML, which are its folders, as one."""
    import pandas

    if len(frames) == 1:
        return frames[0]
    frame = pandas.concat([folder for folder in frames if len(folder)] or frames)
    return frame.set_axis(range(1, len(frame) + 1))


def _first_cell_only(values: Any) -> list[str]:
    """Return a column that is not read, with one value to show that it holds something."""
    cells = [""] * len(values)
    if cells:
        cells[0] = next(filter(None, map(as_cell, values.dropna())), "")
    return cells
