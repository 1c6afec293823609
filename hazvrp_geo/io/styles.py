"""QGIS styles for a result's layers, which QGIS finds in a GeoPackage's table `layer_styles`."""

from collections.abc import Mapping
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

import pandas as pd
import shapely
from geopandas import GeoDataFrame

from hazvrp_geo.study.registry import SHOWN
from maps.cases import ORDER_CASES
from maps.order_wording import RULES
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
    "signs": ("#ffd23f", 2.4),
    "gateways": ("#ffffff", 4.5),
    "boundary": (_INK, 0.5),
    "order_routes": ("#0a6b49", 0.3),
}
# Options of a layer's symbol that differ from the usual ones.
_OPTIONS: dict[str, dict[str, Any]] = {
    "gateways": {"name": "diamond", "outline_width": 0.6},
    "boundary": {"style": "no", "outline_style": "dash", "outline_width": 0.5},
}
# The field that is written beside each feature of a layer.
_LABELS = {"gateways": "id", "order": "number", "order_routes": "number"}
_RULE_COLOURS = {"designated": "#35c08a", "no_through": "#e8392c", "exempt": "#c79bea"}
# Today's flows are the wider, so that they show beside those under the order.
_FLOW_LOOKS = {"today": ("#e0761a", 1.0), "order": ("#1c2f5e", 0.5), "floor": ("#009e73", 0.5)}
# Wider than any flow, so that a section shows on both sides of the trucks on it.
_SECTION_MM = 2.2


class _Category(NamedTuple):
    """How the lines with one value of a field are drawn."""

    label: str
    colour: str
    width_mm: float
    shown: bool = True


def layer_styles(layers: Mapping[str, GeoDataFrame], recommended: str | None) -> pd.DataFrame:
    """Return the rows of the table: one default style for each layer that has features."""
    rows, has_traffic = [], bool({"routes", "order"} & layers.keys())
    for name, layer in layers.items():
        if len(layer):
            root = Element("qgis", version="3.22.0", styleCategories="Symbology|Labeling")
            root.append(_renderer(name, layer, recommended, is_backdrop=has_traffic))
            # A network shows the numbers of its routes, as its printed order does.
            if name in _LABELS and not (name == "order" and "order_routes" in layers):
                root.set("labelsEnabled", "1")
                root.append(_labelling(_LABELS[name], on_lines=name != "gateways"))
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
        strategies = {
            strategy: _Category(
                strategy, SHOWN[strategy].colour, 0.7, recommended in (None, strategy)
            )
            for strategy in layer["strategy"].unique()
        }
        return _by_category("strategy", strategies)
    if name == "order":
        rules = {
            rule: _Category(RULES[rule], _RULE_COLOURS[rule], _SECTION_MM)
            for rule in layer["rule"].unique()
        }
        return _by_category("rule", rules)
    if name == "flows":
        cases = {
            case: _Category(ORDER_CASES[case]["label"], *look, shown=case != "floor")
            for case, look in _FLOW_LOOKS.items()
        }
        return _by_category("case", cases)
    colour, size_mm = _LOOKS.get(name, (_GREY, 0.2))
    renderer = Element("renderer-v2", type="singleSymbol")
    kind = _KINDS[int(shapely.get_dimensions(layer.geometry.iloc[0]))]
    SubElement(renderer, "symbols").append(
        _symbol(0, kind, colour, size_mm, changes=_OPTIONS.get(name))
    )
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


def _by_category(column: str, looks: Mapping[str, _Category]) -> Element:
    renderer = Element("renderer-v2", type="categorizedSymbol", attr=column)
    categories, symbols = SubElement(renderer, "categories"), SubElement(renderer, "symbols")
    for number, (value, look) in enumerate(looks.items()):
        render = str(look.shown).lower()
        SubElement(
            categories, "category", value=value, label=look.label, symbol=str(number), render=render
        )
        symbols.append(_symbol(number, "line", look.colour, look.width_mm))
    return renderer


def _labelling(field: str, *, on_lines: bool) -> Element:
    """Write a field by each feature, upright, on a white halo."""
    labelling = Element("labeling", type="simple")
    settings = SubElement(labelling, "settings")
    font = {"fontSize": "9", "fontWeight": "75", "textColor": _rgba(_INK), "textOpacity": "1"}
    text = SubElement(settings, "text-style", font, fieldName=field)
    halo = {"bufferDraw": "1", "bufferSize": "0.8", "bufferColor": _rgba("#ffffff")}
    SubElement(text, "text-buffer", halo, bufferOpacity="1", bufferSizeUnits="MM")
    # Placement 4 is horizontal on a line, and 0 is around a point.
    placement = {"placement": "4"} if on_lines else {"placement": "0", "dist": "2.5"}
    SubElement(settings, "placement", placement, distUnits="MM", priority="5" if on_lines else "9")
    SubElement(settings, "rendering", drawLabels="1")
    return labelling


def _symbol(
    number: int,
    kind: str,
    colour: str,
    size_mm: float,
    *,
    width_expression: str | None = None,
    changes: Mapping[str, Any] | None = None,
) -> Element:
    by_kind: dict[str, dict[str, Any]] = {
        "line": {"line_color": _rgba(colour), "line_width": size_mm, "capstyle": "round"},
        "marker": {"color": _rgba(colour), "outline_color": _rgba(_INK), "size": size_mm},
        "fill": {"color": _rgba(colour, 50), "outline_color": _rgba(colour), "outline_width": 0.3},
    }
    symbol = Element("symbol", name=str(number), type=kind, alpha="1")
    layer = SubElement(symbol, "layer", {"class": _SIMPLE[kind], "enabled": "1"})
    layer.append(_options({**by_kind[kind], **(changes or {})}))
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
