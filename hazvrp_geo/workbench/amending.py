"""Applies a draft's changes to an order, and writes orders and closures as GeoJSON."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import shapely

from data_pipeline.orders import BOUNDARY
from hazvrp_geo.results.shapes import merged
from hazvrp_geo.study.groups.order import ALL
from hazvrp_geo.workbench.draft import ADD, REMOVE, Change, geojson_of, shape_of

Feature = dict[str, Any]
ENTRY_COLUMNS = ("rule", "name", "from_street", "to_street", "way_ids")
_IN_PART = ", in part"


def feature(properties: dict[str, Any], shape: Any) -> Feature:
    """Return a GeoJSON feature."""
    return {"type": "Feature", "properties": properties, "geometry": geojson_of(shape)}


def write_features(path: Path, features: Sequence[Feature]) -> None:
    """Write a GeoJSON file."""
    text = json.dumps({"type": "FeatureCollection", "features": list(features)})
    path.write_text(text, encoding="utf-8")


def sections_of(order: Sequence[Feature]) -> list[Feature]:
    """Return an order without its boundary."""
    return [each for each in order if each["properties"]["rule"] != BOUNDARY]


def binds_in(order: Sequence[Feature]) -> str:
    """Return the trips that an order binds, as its boundary says."""
    return next(filter(None, (each["properties"].get("binds") for each in order)), ALL)


def amended(order: Sequence[Feature], changes: Sequence[Change]) -> list[Feature]:
    """Return an order after some changes, in turn."""
    sections = sections_of(order)
    for change in changes:
        shape = shape_of(change.shape)
        if change.action == ADD:
            entry = {column: change.entry.get(column, "") for column in ENTRY_COLUMNS}
            sections.append(feature(entry, shape))
        elif change.action == REMOVE:
            sections = [rest for each in sections for rest in _without(each, shape)]
    return sections + [each for each in order if each["properties"]["rule"] == BOUNDARY]


def _without(section: Feature, lines: Any) -> list[Feature]:
    """Return what is left of a section. Both follow the mapped nodes, so they overlap exactly."""
    shape = shape_of(section["geometry"])
    if not shapely.intersection(shape, lines).length:
        return [section]
    rest = shapely.difference(shape, lines)
    if not rest.length:
        return []
    name = section["properties"]["name"].removesuffix(_IN_PART) + _IN_PART
    return [feature(section["properties"] | {"name": name}, merged(rest))]
