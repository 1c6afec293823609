"""Reads a town's boundary from polygons, or from the lines that enclose it."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from data_pipeline.errors import InputError
from data_pipeline.gis_layers import is_gis_file, layer_names, read_layer
from data_pipeline.messages import Message, joined
from data_pipeline.names import feature_name
from data_pipeline.orders import BOUNDARY, boundary_features
from data_pipeline.tables.headings import heading_key
from data_pipeline.vectors import read_vector

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

# Drawn lines overshoot a little. If more of them encloses nothing, the ring has a gap.
_MOST_LOOSE_SHARE = 0.05
# About 10 cm.
_ON_THE_RING_DEGREES = 1e-6
_MOST_NAMED = 5


def read_boundary(path: Path, *, crs: str | None) -> tuple[Any, list[Message]]:
    """Return the area of a file as one WGS84 shape, with warnings of what was merged or left out.

    Of an order's file or a result's GeoPackage, only the boundary counts.
    """
    layers = [str(name) for name in layer_names(path)] if is_gis_file(path) else []
    named = [name for name in layers if heading_key(name) == BOUNDARY]
    warnings, listed = [], ", ".join(layers)
    if len(layers) > 1 and named:
        features = read_layer(path, named[0], crs=crs).reset_index(drop=True)
        text = "{file} has several layers. The boundary was read from {layer} alone."
        warnings.append(Message("boundary_layer", text, file=path.name, layer=named[0]))
    else:
        features = read_vector(path, crs=crs)
        if len(layers) > 1:
            text = (
                "{file} has several layers, and all were read as the boundary: {layers}. "
                "To use only one, export it as a file of its own."
            )
            warnings.append(Message("several_boundary_layers", text, file=path.name, layers=listed))
    marked = boundary_features(features)
    area, more = area_of(marked if len(marked) else features, path)
    return area, warnings + more


def area_of(features: "GeoDataFrame", path: Path) -> tuple[Any, list[Message]]:
    """Return the polygons of some features, or else what their lines enclose, and any warnings.

    The features' index counts from 0 in their file.
    """
    if features.empty:
        raise InputError(f"{path} has no boundary. Check that the edits were saved.")
    members, member_row = shapely.get_parts(features.geometry.to_numpy(), return_index=True)
    parts, member = shapely.get_parts(members, return_index=True)
    row, dimensions = member_row[member], shapely.get_dimensions(parts)
    if dimensions.max() == 0:
        where = f"{path}, feature {features.index[0] + 1}"
        raise InputError(f"{where} is a Point. Draw the boundary as a polygon.")
    used, warnings = dimensions == dimensions.max(), []
    area = shapely.union_all(parts[used])
    if dimensions.max() == 1:
        area = _enclosed(area, path)
        is_ring = shapely.is_closed(parts)
        areas = np.unique(row[used & is_ring])
        if len(areas) < 2 and shapely.get_num_geometries(area) > 1:
            areas = np.unique(row[used])
    else:
        areas = np.unique(row[used])
    if len(areas) > 1:
        text = (
            "{file} holds several areas, which were merged into one boundary: {features}. "
            "If the order is for one of them, export that as a file of its own."
        )
        names = _named(features, areas)
        warnings.append(Message("several_areas", text, file=path.name, features=names))
    if len(left_out := np.setdiff1d(row, row[used])):
        text = "{file}: the boundary leaves out what is no area, namely {features}."
        names = _named(features, left_out)
        warnings.append(Message("not_an_area", text, file=path.name, features=names))
    return area, warnings


def _enclosed(lines: Any, path: Path) -> Any:
    """Return the area that some lines enclose. A ring inside another is a hole."""
    area = shapely.build_area(lines)
    loose = shapely.line_merge(lines.difference(area.buffer(_ON_THE_RING_DEGREES)))
    if area.is_empty or loose.length > _MOST_LOOSE_SHARE * lines.length:
        longest = max(shapely.get_parts(loose), key=shapely.length)
        lon, lat = longest.coords[0]
        raise InputError(
            f"{path} has lines that do not close into a ring: one ends at lat {lat:.5f}, lon "
            f"{lon:.5f}. Close the gap, or draw the boundary as a polygon."
        )
    return area


def _named(features: "GeoDataFrame", rows: Any) -> str:
    """List the first few of some features, by their names or else by their numbers."""
    headings = [name for name in features.columns if heading_key(str(name)) == "name"]
    labels = []
    for row in rows[:_MOST_NAMED]:
        name = features[headings[0]].iloc[row] if headings else None
        is_named = isinstance(name, str) and name
        labels.append(name if is_named else feature_name(features.index[row] + 1))
    return joined([*labels, "…"] if len(rows) > _MOST_NAMED else labels)
