"""Writes an order, its signs and its flows as files for a clerk and a GIS."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import shapely
from geopandas import GeoDataFrame

from data_pipeline.orders import BOUNDARY
from data_pipeline.tables import write_table
from hazvrp_geo.results.order_layers import SECTION_COLUMNS, SIGN_COLUMNS, sign_rows
from hazvrp_geo.results.record import Record
from hazvrp_geo.study.groups.order import ALL

# As dicts, the flows of a year's delivery notes would take a gigabyte.
_FEATURES_AT_ONCE = 5_000
Feature = tuple[dict[str, Any], Any]


def write_order(result: Record, folder: Path) -> None:
    """Write `order.geojson`, `order.csv` and `flows.geojson`."""
    summary, layers = result.summary, result.layers
    features = list(zip(summary["sections"], layers["order"].geometry, strict=True))
    if "boundary" in layers:
        own = dict.fromkeys(SECTION_COLUMNS) | {"rule": BOUNDARY, "name": summary["boundary"]}
        # A result that an earlier release saved has no `binds`.
        own["binds"] = summary.get("binds", ALL)
        features.append((own, layers["boundary"].geometry.iloc[0]))
    _write_geojson(features, folder / "order.geojson")
    _write_geojson(_features(layers["flows"]), folder / "flows.geojson")

    rows = []
    for section in summary["sections"]:
        ways = " ".join(map(str, section["way_ids"]))
        cells = section | {"length_km": round(section["length_km"], 3), "way_ids": ways}
        rows.append([cells[name] for name in SECTION_COLUMNS])
    write_table(folder / "order.csv", SECTION_COLUMNS, rows)


def write_signs(summary: dict[str, Any], folder: Path) -> None:
    """Write `signs.csv`, for those who put the signs up."""
    signs = (list(sign.values()) for sign in sign_rows(summary["signs"]))
    write_table(folder / "signs.csv", SIGN_COLUMNS, signs)


def _features(layer: GeoDataFrame) -> Iterable[Feature]:
    for first in range(0, len(layer), _FEATURES_AT_ONCE):
        part = layer.iloc[first : first + _FEATURES_AT_ONCE]
        yield from zip(part.drop(columns="geometry").to_dict("records"), part.geometry, strict=True)


def _write_geojson(features: Iterable[Feature], path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write('{"type": "FeatureCollection", "features": [')
        for number, (properties, shape) in enumerate(features):
            file.write(",\n" if number else "\n")
            file.write(
                f'{{"type": "Feature", "properties": {json.dumps(properties, ensure_ascii=False)}, '
                f'"geometry": {shapely.to_geojson(shape)}}}'
            )
        file.write("\n]}\n")
