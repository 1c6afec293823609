"""Orders in the workbench: the outcome of a full run, and a preview on the prepared traffic."""

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import shapely
from geopandas import GeoDataFrame

from data_pipeline.orders import BOUNDARY
from hazvrp_geo.io.result import Result
from hazvrp_geo.orders.evaluator import Case, OrderEvaluator
from hazvrp_geo.results.order_figures import case_figures
from hazvrp_geo.results.town_layers import WGS84
from hazvrp_geo.study.log import Log
from hazvrp_geo.study.settings import Study
from hazvrp_geo.town.closures import find_closures
from hazvrp_geo.town.inputs import read_inputs
from hazvrp_geo.town.order import Section, find_order
from hazvrp_geo.workbench import amending
from hazvrp_geo.workbench.amending import Feature
from hazvrp_geo.workbench.form import DESIGNATE
from hazvrp_geo.workbench.outcomes import REFERENCE, RESULT, Outcome, Side
from hazvrp_geo.workbench.studies import EXTENT, ORDER_FILE
from maps.numbers import count

_LABELS = {REFERENCE: "No order", RESULT: "With the order"}
_EXTENT_MARGIN_DEGREES = 0.001
_LAID = WeakKeyDictionary[OrderEvaluator, dict[str, Section]]()


def order_outcome(evaluator: OrderEvaluator, result: Result) -> Outcome:
    """Return the outcome of `designate`, with its own figures."""
    summary, layers, order = result.summary, result.layers, []
    for row, shape in zip(summary["sections"], layers["order"].geometry, strict=True):
        entry = {column: row[column] for column in amending.ENTRY_COLUMNS}
        entry["way_ids"] = " ".join(map(str, row["way_ids"]))
        order.append(amending.feature(entry, shape))
    km = sum(row["length_km"] for row in summary["sections"])
    size = f"It has {count(len(order), 'section')}, {km:,.1f} km in all. " if order else ""
    if evaluator.demand.boundary:
        name, area = evaluator.demand.boundary.source, evaluator.demand.boundary.shape
    else:
        box = shapely.box(*layers["flows"].total_bounds)
        name, area = EXTENT, box.buffer(_EXTENT_MARGIN_DEGREES).envelope
    sections = evaluator.drawn if evaluator.drawn is not None else sections_on(evaluator, order)
    cases = summary["cases"]
    return Outcome(
        question=DESIGNATE,
        headline=summary["verdict"],
        advice=size + " ".join(summary["doubts"]),
        warnings=summary["warnings"],
        sides={
            REFERENCE: _side(evaluator, REFERENCE, evaluator.today, cases["today"]),
            RESULT: _side(evaluator, RESULT, evaluator.score(sections), cases["order"]),
        },
        order=[*order, amending.feature({"rule": BOUNDARY, "name": name}, area)],
    )


def order_preview(evaluator: OrderEvaluator, study: Study, order: list[Feature]) -> Outcome:
    """Score an order and the study's closures on the baseline's traffic.

    The stops stay where they were served from, and a closure shuts whole segments.
    """
    town, inputs, closed = evaluator.demand.towns[0], evaluator.demand.inputs, None
    if study.avoid != inputs.study.avoid:
        changed = replace(inputs.study, avoid=study.avoid)
        own = read_inputs(changed, Log(), scratch=inputs.scratch, earlier=inputs)
        pieces = np.any(list(find_closures(town.ground.streets, own, Log()).values()), axis=0)
        closed = np.unique(evaluator.segments.of_piece[pieces[town.topology.whole_piece]])
    case = evaluator.score(sections_on(evaluator, order), closed=closed)
    side = _side(evaluator, RESULT, case, vars(case_figures(evaluator, case)))
    return Outcome(question=DESIGNATE, preview=True, sides={RESULT: side}, order=order)


def sections_on(evaluator: OrderEvaluator, order: Sequence[Feature]) -> list[Section]:
    """Lay an order over a desk's segments. A section that has been laid before is reused."""
    known, sections = _LAID.setdefault(evaluator, {}), amending.sections_of(order)
    keys = [json.dumps(each) for each in sections]
    new = {key: each for key, each in zip(keys, sections, strict=True) if key not in known}
    if new:
        boundary = [each for each in order if each["properties"]["rule"] == BOUNDARY]
        boundary = [each for each in boundary if each["properties"]["name"] != EXTENT]
        laid = _lay(evaluator, [*new.values(), *boundary])
        if len(laid) < len(new):  # Some lie outside the boundary, and it is not known which.
            return _lay(evaluator, [*sections, *boundary])
        known.update(zip(new, laid, strict=True))
    return [known[key] for key in keys]


def _lay(evaluator: OrderEvaluator, order: Sequence[Feature]) -> list[Section]:
    """Find each section's segments, by the rules that read an order's file."""
    town, inputs = evaluator.demand.towns[0], evaluator.demand.inputs
    features = GeoDataFrame.from_features(order, crs=WGS84)
    own = replace(inputs, order=features, study=replace(inputs.study, order=ORDER_FILE))
    drawn = find_order(town.ground.streets, own, Log())
    assert drawn is not None
    return drawn.lay(town.topology, town.graph.permissions).sections


def _side(evaluator: OrderEvaluator, name: str, case: Case, figures: dict[str, Any]) -> Side:
    roads, people = evaluator.demand.towns[0].roads, evaluator.yardstick.count
    return Side.of(_LABELS[name], figures, people, case.traffic, case.burden, roads)
