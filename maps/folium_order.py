"""A town's order as ordinary Folium layers."""

import math

import folium
import numpy as np

from maps import order_wording, wording
from maps.cases import ORDER_CASES, label
from maps.folium_layers import Drawing
from maps.language import _
from maps.numbers import figure
from maps.surfaces import Surface

_COLOURS = {"designated": "#35c08a", "no_through": "#e8392c", "exempt": "#c79bea"}
_FLOW, _INK = "#1c2f5e", "#1d2733"
_WIDEST_PX = 9.0


def draw_order(drawing: Drawing, people: Surface) -> folium.Map:
    """Draw the sections, each case's flows, and the boundary."""
    summary, layers = drawing.summary, drawing.layers
    items, use = order_wording.items(summary), layers["road_use"]
    rows = [(row, item) for item in items for row in item.sections]
    facts = [
        {_("Order"): f"{item.number}. {item.text}", _("Rule"): order_wording.rule_name(item.rule)}
        for _row, item in rows
    ]
    styles = [{"color": _COLOURS[item.rule], "weight": 12} for _row, item in rows]
    shapes = drawing.shapes(layers["order"].iloc[[row for row, _item in rows]])
    drawing.add_lines(_("The order"), shapes, facts, styles, pane="critical")
    rules = dict.fromkeys(item.rule for item in items)
    key = [(order_wording.rule_name(rule), _COLOURS[rule], 10.0) for rule in rules]
    drawing.add_key(summary["verdict"], [*key, (_("Flows; wider has more trips"), _FLOW, 4.0)])

    most = max(use[f"passes_{case}"].to_numpy().max(initial=1e-9) for case in summary["cases"])
    for case in ORDER_CASES:
        driven = use[use[f"passes_{case}"] > 0]
        facts, styles = [], []
        for name, highway, trips in driven[["name", "highway", f"passes_{case}"]].to_numpy():
            facts.append({_("Road"): wording.road_name(name, highway), _("Trips"): figure(trips)})
            width_px = 1 + (_WIDEST_PX - 1) * math.sqrt(trips / most)
            styles.append({"color": _FLOW, "weight": round(width_px, 1)})
        shapes = drawing.shapes(driven)
        drawing.add_lines(
            _("Flows: {case}", case=label(summary, case)),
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
        drawing.add_lines(_("Boundary"), outline, [{}], [style], pane="roads", interactive=False)
        extent = np.concatenate([extent, outline])
    drawing.add_population(people)
    drawing.add_roads_near(extent)
    return drawing.finish(extent)
