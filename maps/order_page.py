"""The page of a town's order, and the order as a sheet to print."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely
from markupsafe import Markup

from maps import order_wording, palette, wording
from maps.geometry import Frame, whole
from maps.numbers import change, figure
from maps.page import _base_map
from maps.payload import Layers, payload
from maps.surfaces import Surface, change_picture
from maps.templating import render
from maps.wind import wind_rose
from maps.wording import Summary

_SHIPMENTS_LISTED = 200
_WIDEST_PX = 9.0
_SKETCH_PX, _SKETCH_MARGIN_PX = np.array([660.0, 420.0]), 14
_MEASURES = {
    "harm": ("Harm", "mean of the next two, as shares of today"),
    "societal_risk": ("Societal risk", "people exposed, on average"),
    "most_exposed_risk": ("Risk of the most exposed", "chance of being exposed"),
    "protected_risk": ("Protected land", "weighted km² reached, on average"),
    "cost": ("Cost", "to the carriers"),
    "length_km": ("Distance", "km"),
}


def render_order_page(summary: Summary, layers: Layers, surfaces: Mapping[str, Surface]) -> str:
    """Return the map and report of an order. The same result gives the same text."""
    cases, wind, roads = summary["cases"], summary["model"]["wind"], layers["roads"]
    by_period = cases["order"].get("societal_risk_by_period")
    shipments = sorted(enumerate(summary["shipments"]), key=lambda row: -row[1]["detour"])
    through = [row for row in shipments if row[1]["through"]]
    tests = [row["through_routing_test"]["passed"] for _, row in through]
    has_periods = by_period and len(summary["model"]["periods"]) > 1
    return render(
        "designation.html",
        summary=summary,
        data=_payload(summary, layers, surfaces),
        palette=palette,
        words=order_wording,
        credits=wording.credits(summary),
        any_closed=bool((roads["reason"] != "").any() or len(layers["barriers"])),
        rows=_rows(cases),
        shipments=shipments[:_SHIPMENTS_LISTED],
        through=[x for x in through if x[1]["through_routing_test"]["passed"] is not None],
        tests={
            "passed": tests.count(True),
            "failed": tests.count(False),
            "same": tests.count(None),
        },
        listed=_SHIPMENTS_LISTED,
        other_time=wording.other_time(summary, by_period) if has_periods else None,
        wind_rose=Markup(wind_rose(wind["rose"])) if wind else None,
        **_base_map(),
    )


def render_order_sheet(summary: Summary, layers: Layers) -> str:
    """Return the order alone: its sections, its rule, a sketch and its signs."""
    sketch = _sketch(layers) if summary["sections"] else None
    return render("order_sheet.html", summary=summary, words=order_wording, sketch=sketch)


def _rows(cases: Summary) -> list[dict[str, Any]]:
    """Return each measure in each case, with its change from today."""
    today, rows = cases["today"], []
    measures = [(*words, {x: cases[x].get(key) for x in cases}) for key, words in _MEASURES.items()]
    for period in today.get("societal_risk_by_period", ()):
        risks = {name: own["societal_risk_by_period"][period] for name, own in cases.items()}
        measures.append((f"Societal risk by {period}", "if all trips were made then", risks))
    for label, unit, values in measures:
        if values["today"] is not None:
            cells = [_cell(name, value, values["today"]) for name, value in values.items()]
            rows.append({"label": label, "unit": unit, "cells": cells})
    return rows


def _cell(case: str, value: float | None, today: float) -> dict[str, str]:
    if value is None:
        return {"case": case, "text": "", "change": "up from 0", "tone": "worse"}
    moved = "" if case == "today" else change(value, today)
    tone = "same" if moved == "0%" else "better" if value < today else "worse"
    return {"case": case, "text": figure(value), "change": moved, "tone": tone}


def _payload(summary: Summary, layers: Layers, surfaces: Mapping[str, Surface]) -> dict[str, Any]:
    """Return the data of a risk study's page, with the order and its flows added."""
    as_risk = summary | {"kind": "risk", "network": {"riskiest_known_streets": []}}
    data = payload(as_risk, layers, surfaces)
    frame, use, order = Frame(data["meridian"]), layers["road_use"], layers["order"]
    most = max(float(use[f"passes_{case}"].max()) if len(use) else 1.0 for case in summary["cases"])
    shown = [layers[x].geometry.to_numpy() for x in ("flows", "boundary") if x in layers]
    xy = frame.project(shapely.get_coordinates(shapely.envelope(np.concatenate(shown))))
    risks = [surfaces[f"individual_risk_{case}"] for case in ("order", "today")]
    return data | {
        "home": whole(np.concatenate([xy.min(axis=0), xy.max(axis=0)])),
        "widths": {
            "scalePx": (_WIDEST_PX - 1) / math.sqrt(most),
            "samples": [float(f"{most * share:.1g}") for share in (0.02, 0.2, 1)],
        },
        "cases": {case: _use(use, case) for case in summary["cases"]},
        "sections": [
            {
                "number": section["number"],
                "rule": section["rule"],
                "text": order_wording.entry(section),
                "km": figure(section["length_km"]),
                "lines": frame.lines(shapely.get_parts(shape)),
                "at": whole(frame.project(_middle(shape)))[0],
            }
            for section, shape in zip(summary["sections"], order.geometry, strict=True)
        ],
        "boundary": _outlines(layers, "boundary", frame),
        "districts": _outlines(layers, "districts", frame),
        "signs": _points(summary["signs"], frame),
        "gateways": _points(summary["gateways"], frame),
        "shipments": _shipments(summary, layers, frame),
        "change": change_picture(risks[0], risks[1], surfaces["population"], frame),
    }


def _use(use: Any, case: str) -> dict[str, Any]:
    driven = use[use[f"passes_{case}"] > 0]
    passes = driven[f"passes_{case}"]
    return {
        "segments": driven["segment"].tolist(),
        "passes": [float(f"{each:.3g}") for each in passes],
        "forward": (driven[f"forward_{case}"] / passes).round(2).tolist(),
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


def _outlines(layers: Layers, name: str, frame: Frame) -> list[dict[str, Any]]:
    if name not in layers:
        return []
    return [
        {"name": text, "lines": frame.lines(shapely.get_rings(shapely.get_parts(shape)))}
        for text, shape in zip(layers[name]["name"], layers[name].geometry, strict=True)
    ]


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
