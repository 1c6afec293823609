"""A town's order as ordinary Folium layers."""

import math

import folium
import numpy as np

from maps import order_wording, wording
from maps.cases import ORDER_CASES, label
from maps.folium_layers import Drawing
from maps.numbers import figure
from maps.surfaces import Surface

_COLOURS = {"designated": "#35c08a", "no_through": "#e8392c", "exempt": "#c79bea"}
_FLOW, _INK = "#1c2f5e", "#1d2733"
_WIDEST_PX = 9.0


def draw_order(drawing: Drawing, people: Surface) -> folium.Map:
    """Draw the sections, each case's flows, and the boundary."""
    summary, layers = drawing.summary, drawing.layers
    sections, use = summary["sections"], layers["road_use"]
    facts = [
        {
            "Section": f"{x['number']}. {order_wording.entry(x)}",
            "Rule": order_wording.RULES[x["rule"]],
        }
        for x in sections
    ]
    styles = [{"color": _COLOURS[each["rule"]], "weight": 12} for each in sections]
    drawing.add_lines("The order", drawing.shapes(layers["order"]), facts, styles, pane="critical")
    rules = dict.fromkeys(each["rule"] for each in sections)
    key = [(order_wording.RULES[rule], _COLOURS[rule], 10.0) for rule in rules]
    drawing.add_key(summary["verdict"], [*key, ("Flows; wider has more trips", _FLOW, 4.0)])

    most = max(use[f"passes_{case}"].to_numpy().max(initial=1e-9) for case in summary["cases"])
    for case in ORDER_CASES:
        driven = use[use[f"passes_{case}"] > 0]
        facts, styles = [], []
        for name, highway, trips in driven[["name", "highway", f"passes_{case}"]].to_numpy():
            facts.append({"Road": wording.road_name(name, highway), "Trips": figure(trips)})
            width_px = 1 + (_WIDEST_PX - 1) * math.sqrt(trips / most)
            styles.append({"color": _FLOW, "weight": round(width_px, 1)})
        shapes = drawing.shapes(driven)
        drawing.add_lines(
            f"Flows: {label(summary, case)}",
            shapes,
            facts,
            styles,
            pane="risk",
            show=case == "order",
        )

    extent = drawing.shapes(layers["flows"])
    if "boundary" in layers:
        outline = drawing.shapes(layers["boundary"])
        style = {"color": _INK, "weight": 1.5, "dashArray": "7 4", "fill": False}
        drawing.add_lines("Boundary", outline, [{}], [style], pane="roads", interactive=False)
        extent = np.concatenate([extent, outline])
    drawing.add_population(people)
    drawing.add_roads_near(extent)
    return drawing.finish(extent)
