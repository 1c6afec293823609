"""QGIS styles for a result's layers, which QGIS finds in a GeoPackage's table `layer_styles`."""

from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import pandas as pd
import shapely
from geopandas import GeoDataFrame

from hazvrp_geo.study.registry import SHOWN
from maps.cases import ORDER_CASES
from maps.palette import risk_classes
from maps.payload import RISK_KM

STYLES_TABLE = "layer_styles"
_SIMPLE = {"line": "SimpleLine", "fill": "SimpleFill", "marker": "SimpleMarker"}
_KINDS = {0: "marker", 1: "line", 2: "fill"}
_GREY, _INK = "#8d99a5", "#17212b"
# A layer's colour, and its width or size in mm.
_LOOKS = {
    "barriers": (_INK, 1.2),
    "sites": ("#1d6b48", 1.8),
    "stops": ("#ffffff", 2.8),
    "critical_roads": ("#35c9d6", 2.0),
    "exposing_roads": ("#5b2a86", 1.2),
    "most_exposed_places": ("#5b2a86", 0.4),
    "protected": ("#2e8b3d", 0.3),
    "order": ("#0072b2", 1.2),
}
_CASE_COLOURS = {name: texts["colour"] for name, texts in ORDER_CASES.items()}


def layer_styles(layers: Mapping[str, GeoDataFrame], recommended: str | None) -> pd.DataFrame:
    """Return the rows of the table: one default style for each layer that has features."""
    rows, has_traffic = [], bool({"routes", "order"} & layers.keys())
    for name, layer in layers.items():
        if len(layer):
            root = Element("qgis", version="3.22.0", styleCategories="Symbology")
            root.append(_renderer(name, layer, recommended, is_backdrop=has_traffic))
            rows.append(
                {
                    "f_table_catalog": "",
                    "f_table_schema": "",
                    "f_table_name": name,
                    "f_geometry_column": "geom",
                    "styleName": name,
                    "styleQML": tostring(root, encoding="unicode"),
                    "styleSLD": "",
                    "useAsDefault": True,
                    "description": "hazvrp-geo",
                    "owner": "",
                    "ui": "",
                    "update_time": "2000-01-01T00:00:00Z",
                }
            )
    return pd.DataFrame(rows)


def _renderer(
    name: str, layer: GeoDataFrame, recommended: str | None, *, is_backdrop: bool
) -> Element:
    if name == "road_use" and recommended:
        return _by_risk(layer, passes=f"passes_{recommended}")
    if name == "roads" and not is_backdrop:
        return _by_risk(layer, passes=None)
    if name == "routes":
        colours = {x: SHOWN[x].colour for x in layer["strategy"].unique()}
        return _by_category("strategy", colours, shown=recommended)
    if "case" in layer:
        return _by_category("case", _CASE_COLOURS, shown=None)
    colour, size_mm = _LOOKS.get(name, (_GREY, 0.2))
    renderer = Element("renderer-v2", type="singleSymbol")
    kind = _KINDS[int(shapely.get_dimensions(layer.geometry.iloc[0]))]
    SubElement(renderer, "symbols").append(_symbol(0, kind, colour, size_mm))
    return renderer


def _by_risk(layer: GeoDataFrame, passes: str | None) -> Element:
    """Colour roads as the page does. With `passes`, draw those driven, as wide as their use."""
    risk = RISK_KM * layer["risk_per_km"].to_numpy()
    breaks, colours = risk_classes(risk, layer["length_km"].to_numpy())
    value = f'{RISK_KM} * "risk_per_km"'
    value = f'if("{passes}" > 0, {value}, NULL)' if passes else value
    renderer = Element("renderer-v2", type="graduatedSymbol", attr=value)
    ranges, symbols = SubElement(renderer, "ranges"), SubElement(renderer, "symbols")
    edges = [0.0, *breaks, max(float(risk.max()), *breaks, 0.0) + 1]
    for number, colour in enumerate(colours):
        low, high = edges[number : number + 2]
        span = f"{low:g} to {high:g}" if number < len(breaks) else f"Over {low:g}"
        label = f"{span} people exposed per {RISK_KM:,} km"
        SubElement(
            ranges,
            "range",
            lower=str(low),
            upper=str(high),
            symbol=str(number),
            label=label,
            render="true",
        )
        width = f'0.3 + 0.7 * sqrt("{passes}")' if passes else None
        symbols.append(_symbol(number, "line", colour, 0.4, width_expression=width))
    return renderer


def _by_category(column: str, colours: Mapping[str, str], shown: str | None) -> Element:
    renderer = Element("renderer-v2", type="categorizedSymbol", attr=column)
    categories, symbols = SubElement(renderer, "categories"), SubElement(renderer, "symbols")
    for number, (value, colour) in enumerate(colours.items()):
        render = str(shown in (None, value)).lower()
        SubElement(
            categories, "category", value=value, label=value, symbol=str(number), render=render
        )
        symbols.append(_symbol(number, "line", colour, 0.7))
    return renderer


def _symbol(
    number: int, kind: str, colour: str, size_mm: float, *, width_expression: str | None = None
) -> Element:
    options: dict[str, Any] = {
        "line": {"line_color": _rgba(colour), "line_width": size_mm, "capstyle": "round"},
        "marker": {"color": _rgba(colour), "outline_color": _rgba(_INK), "size": size_mm},
        "fill": {"color": _rgba(colour, 50), "outline_color": _rgba(colour), "outline_width": 0.3},
    }[kind]
    symbol = Element("symbol", name=str(number), type=kind, alpha="1")
    layer = SubElement(symbol, "layer", {"class": _SIMPLE[kind], "enabled": "1"})
    layer.append(_options(options))
    if width_expression:
        # Type 3 is an expression.
        width = {"active": True, "expression": width_expression, "type": 3}
        defined = {"name": "", "properties": {"outlineWidth": width}, "type": "collection"}
        SubElement(layer, "data_defined_properties").append(_options(defined))
    return symbol


def _options(values: Mapping[str, Any]) -> Element:
    element = Element("Option", type="Map")
    for name, value in values.items():
        if isinstance(value, dict):
            child = _options(value)
        else:
            kind = {bool: "bool", int: "int"}.get(type(value), "QString")
            child = Element(
                "Option", type=kind, value=str(value).lower() if kind == "bool" else str(value)
            )
        child.set("name", name)
        element.append(child)
    return element


def _rgba(colour: str, alpha: int = 255) -> str:
    return ",".join(map(str, (*bytes.fromhex(colour[1:]), alpha)))
