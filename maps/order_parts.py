"""The order's part of the page, and the order as a sheet to print."""

from typing import Any

import numpy as np
import shapely

from maps import order_wording
from maps.cases import Summary
from maps.geometry import Frame, Layers, whole
from maps.numbers import figure
from maps.templating import render

_SHIPMENTS_LISTED = 200
_SKETCH_PX, _SKETCH_MARGIN_PX = np.array([660.0, 420.0]), 14


def order_report(summary: Summary) -> dict[str, Any]:
    """Return what the order's part of the report needs."""
    shipments = sorted(enumerate(summary["shipments"]), key=lambda row: -row[1]["detour"])
    through = [row for row in shipments if row[1]["through"]]
    tests = [row["through_routing_test"]["passed"] for _, row in through]
    return {
        "order_words": order_wording,
        "shipments": shipments[:_SHIPMENTS_LISTED],
        "through": [row for row, passed in zip(through, tests, strict=True) if passed is not None],
        "tests": {
            "passed": tests.count(True),
            "failed": tests.count(False),
            "same": tests.count(None),
        },
        "listed": _SHIPMENTS_LISTED,
    }


def render_order_sheet(summary: Summary, layers: Layers) -> str:
    """Return the order alone: its sections, its rule, a sketch and its signs."""
    sketch = _sketch(layers) if summary["sections"] else None
    return render("order_sheet.html", summary=summary, words=order_wording, sketch=sketch)


def order_payload(summary: Summary, layers: Layers, frame: Frame) -> dict[str, Any]:
    """Return what the map draws of the order alone."""
    return {
        "sections": [
            {
                "number": section["number"],
                "rule": section["rule"],
                "text": order_wording.entry(section),
                "km": figure(section["length_km"]),
                "lines": frame.lines(shapely.get_parts(shape)),
                "at": whole(frame.project(_middle(shape)))[0],
            }
            for section, shape in zip(summary["sections"], layers["order"].geometry, strict=True)
        ],
        "signs": _points(summary["signs"], frame),
        "gateways": _points(summary["gateways"], frame),
        "shipments": _shipments(summary, layers, frame),
    }


def _shipments(summary: Summary, layers: Layers, frame: Frame) -> dict[int, Any]:
    """Return the lines, today and under the order, of the shipments that the page lists."""
    rows, lines = summary["shipments"], layers["flows"].geometry.to_numpy()
    by_detour = sorted(range(len(rows)), key=lambda row: -rows[row]["detour"])
    tested = [
        x for x in by_detour if rows[x].get("through_routing_test", {}).get("passed") is not None
    ]
    listed = sorted({*by_detour[:_SHIPMENTS_LISTED], *tested[:_SHIPMENTS_LISTED]})
    # About 5 m, which keeps a long list small.
    simple = {x: shapely.simplify(lines[[x, len(rows) + x]], 5e-5) for x in listed}
    return {row: frame.lines(shapes) for row, shapes in simple.items()}


def _points(rows: list[dict[str, Any]], frame: Frame) -> list[dict[str, Any]]:
    return [x | {"at": whole(frame.project(np.array([[x["lon"], x["lat"]]])))[0]} for x in rows]


def _middle(shape: Any) -> Any:
    """Return the middle of a section's longest line."""
    parts = shapely.get_parts(shape)
    longest = parts[np.argmax(shapely.length(parts))]
    return shapely.get_coordinates(longest.interpolate(0.5, normalized=True))


def _sketch(layers: Layers) -> dict[str, Any]:
    """Return the sections, the boundary and the main roads round them in pixels, north up."""
    order, roads = layers["order"], layers["roads"]
    frame = Frame(float(roads.geometry.iloc[0].coords[0][0]))
    outline = layers["boundary"].boundary.to_numpy() if "boundary" in layers else []
    xy = frame.project(shapely.get_coordinates([*order.geometry, *outline]))
    low, high = xy.min(axis=0) - 300, xy.max(axis=0) + 300
    scale = ((_SKETCH_PX - 2 * _SKETCH_MARGIN_PX) / (high - low)).min()

    def pixels(lon_lat: Any) -> Any:
        return (frame.project(lon_lat) - (low + high) / 2) * [scale, -scale] + _SKETCH_PX / 2

    def path(shapes: Any) -> str:
        lines = shapely.multilinestrings(shapely.get_parts(np.array(shapes, dtype=object)))
        if lines is None or lines.is_empty:
            return ""
        lines = shapely.clip_by_rect(shapely.transform(lines, pixels), 0, 0, *_SKETCH_PX)
        parts = shapely.get_parts(shapely.simplify(shapely.line_merge(lines), 0.4))
        return "".join("M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in own.coords) for own in parts)

    main = roads["highway"].str.match("motorway|trunk|primary|secondary|tertiary")
    return {
        "size": _SKETCH_PX.tolist(),
        "roads": path(roads.geometry[main].to_numpy()),
        "boundary": path(outline),
        "sections": [
            {"rule": rule, "path": path([shape]), "at": pixels(_middle(shape))[0].round(1).tolist()}
            for rule, shape in zip(order["rule"], order.geometry, strict=True)
        ],
    }
