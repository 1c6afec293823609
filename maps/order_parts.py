"""The order's part of the page."""

from typing import Any

import numpy as np
import shapely

from maps import order_wording
from maps.cases import Summary
from maps.geometry import Frame, Layers, whole
from maps.numbers import figure

_SHIPMENTS_LISTED = 200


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


def order_payload(summary: Summary, layers: Layers, frame: Frame) -> dict[str, Any]:
    """Return what the map draws of the order alone."""
    return {
        "sections": [_item(item, layers, frame) for item in order_wording.items(summary)],
        "signs": _points(summary["signs"], frame),
        "gateways": _points(summary["gateways"], frame),
        "shipments": _shipments(summary, layers, frame),
    }


def _item(item: order_wording.OrderItem, layers: Layers, frame: Frame) -> dict[str, Any]:
    lines = shapely.get_parts(layers["order"].geometry.to_numpy()[item.sections])
    return {
        "number": item.number,
        "rule": item.rule,
        "ruleName": order_wording.rule_name(item.rule),
        "text": item.text,
        "km": figure(item.length_km),
        "lines": frame.lines(lines),
        "at": whole(frame.project(_middle(lines)))[0],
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


def _middle(parts: Any) -> Any:
    """Return the middle of the longest of some lines."""
    longest = parts[np.argmax(shapely.length(parts))]
    return shapely.get_coordinates(longest.interpolate(0.5, normalized=True))
