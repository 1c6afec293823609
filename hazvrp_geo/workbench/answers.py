"""Turns a full run or a preview, of a plan or of an order, into an `Outcome`."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import shapely
from geopandas import GeoDataFrame

from data_pipeline.errors import InputError
from data_pipeline.orders import BOUNDARY
from data_pipeline.progress import Progress
from hazvrp_geo.assessment.baseline import Baseline
from hazvrp_geo.assessment.traffic import Traffic
from hazvrp_geo.io.result import Result
from hazvrp_geo.orders.drawn import closed_segments, lay_order
from hazvrp_geo.orders.evaluator import OrderEvaluator
from hazvrp_geo.results.shapes import segment_lines
from hazvrp_geo.results.town_layers import WGS84
from hazvrp_geo.strategies.plans import traffic_of
from hazvrp_geo.strategies.preview import replan
from hazvrp_geo.study.questions import DESIGNATE, PLAN
from hazvrp_geo.study.settings import Study
from hazvrp_geo.town.order import Section
from hazvrp_geo.town.town import Town
from hazvrp_geo.vrp.route import Plan, Route
from hazvrp_geo.workbench import amending
from hazvrp_geo.workbench.amending import Feature
from hazvrp_geo.workbench.outcomes import REFERENCE, RESULT, CaseView, Outcome
from hazvrp_geo.workbench.studies import EXTENT, ORDER_FILE
from maps import cases
from maps.first_screen import first_screen

_LABELS = {
    PLAN: {REFERENCE: "Cheapest plan", RESULT: "Safer plan"},
    DESIGNATE: {REFERENCE: "No order", RESULT: "With the order"},
}
# About 100 m, so that the roads at the edge lie inside.
_EXTENT_MARGIN_DEGREES = 0.001
_LAID = WeakKeyDictionary[OrderEvaluator, dict[str, Section]]()


def outcome_of(prepared: Town | OrderEvaluator, result: Result) -> Outcome:
    """Return the outcome of `plan` or `designate`, with its own figures."""
    summary, use = result.summary, result.layers["road_use"]
    question = PLAN if isinstance(prepared, Town) else DESIGNATE
    sides, grid = {}, result.rasters["population"].grid
    for side, case in ((REFERENCE, cases.baseline(summary)), (RESULT, cases.chosen(summary))):
        driven = use[use[f"passes_{case}"] > 0]
        figures = cases.compared(summary)[case] | {
            "most_exposed_people": summary["most_exposed_people"]
        }
        lines, passes = driven.geometry.to_numpy(), driven[f"passes_{case}"].to_numpy()
        sides[side] = CaseView.of(
            _LABELS[question][side], figures, grid, result._risks[case], lines, passes
        )
    first = first_screen(summary)
    return Outcome(
        question=question,
        headline=first.headline,
        harmful=first.harmful,
        advice=first.advice,
        remarks=first.remarks,
        high_risk=list(first.high_risk or ()),
        bars={footprint: list(map(asdict, bars)) for footprint, bars in first.bars.items()},
        cautions=list(first.cautions.values()),
        folded=list(first.folded.values()),
        warnings=summary["warnings"],
        sides=sides,
        plans=_stored(result._plans),
        order=_order_features(result) if question == DESIGNATE else [],
    )


def ready_for_clicks(prepared: Town | OrderEvaluator, outcome: Outcome) -> None:
    """Do beforehand what the first click on a baseline's map would wait for."""
    town = prepared if isinstance(prepared, Town) else prepared.demand.towns[0]
    for streets in (town.network.streets, town.graph.segments.streets):
        streets.lines_m  # noqa: B018 - the index is made on first use.
    if isinstance(prepared, OrderEvaluator):
        # A preview that cannot lay the order gives way to a full run.
        with suppress(InputError):
            sections_on(prepared, outcome.order)


def plan_preview(base: Town, study: Study, last: Outcome, progress: Progress) -> Outcome | None:
    """Redo the recommended strategy with some roads closed, starting from the last plans.

    Returns None if the closures leave other stops to serve, or no time for the last plans.
    """
    town = base.what_if(avoid=study.avoid, progress=progress)
    if town.stops.ids != base.stops.ids:
        return None
    starts = [tuple(map(_route, routes)) for routes in last.plans]
    found = replan(town, list(dict.fromkeys(starts)), town.log.continued(progress))
    if found is None:
        return None
    cheapest, baseline, mix = found
    plans = _stored([cheapest.routes, *(plan.routes for _, plan in mix)])
    return replace(_preview(PLAN, traffic_of(mix, town), baseline), plans=plans)


def order_preview(evaluator: OrderEvaluator, study: Study, order: list[Feature]) -> Outcome:
    """Score an order and the study's closures on the baseline's traffic.

    The stops stay where they were served from, and a closure shuts whole segments.
    """
    closed = closed_segments(evaluator.demand, study.avoid)
    binds = study.binds or amending.binds_in(order)
    case = evaluator.score(sections_on(evaluator, order), closed=closed, binds=binds)
    return replace(_preview(DESIGNATE, case.traffic, evaluator.baseline), order=order)


def sections_on(evaluator: OrderEvaluator, order: Sequence[Feature]) -> list[Section]:
    """Lay an order over an evaluator's segments. A section that has been laid before is reused."""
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
    return lay_order(evaluator.demand, GeoDataFrame.from_features(order, crs=WGS84), ORDER_FILE)


def _preview(question: str, traffic: Traffic, baseline: Baseline) -> Outcome:
    risk, passes = traffic.individual_risk, traffic.segment_passes().sum(axis=1)
    figures = {
        "cost": traffic.cost,
        "length_km": traffic.total(lambda roads: roads.length_km),
        "societal_risk": traffic.societal_risk,
        "most_exposed_risk": risk.most_exposed_risk(baseline.count),
        "most_exposed_people": baseline.count,
        "expected_deaths": traffic.expected_deaths,
    }
    driven, grid = np.flatnonzero(passes), traffic.loads[0].roads.exposure.grid
    lines = segment_lines(traffic.segments, driven) if len(driven) else []
    side = CaseView.of(_LABELS[question][RESULT], figures, grid, risk, lines, passes[driven])
    return Outcome(question=question, preview=True, sides={RESULT: side})


def _order_features(result: Result) -> list[Feature]:
    """Return a result's sections, and its boundary or a stand-in for one."""
    summary, layers, order = result.summary, result.layers, []
    for row, shape in zip(summary["sections"], layers["order"].geometry, strict=True):
        entry = {column: row[column] for column in amending.ENTRY_COLUMNS}
        order.append(
            amending.feature(entry | {"way_ids": " ".join(map(str, row["way_ids"]))}, shape)
        )
    if "boundary" in layers:
        about = {"name": summary["boundary"], "binds": summary["binds"]}
        area = layers["boundary"].geometry.iloc[0]
    else:
        box = shapely.box(*layers["flows"].total_bounds)
        about, area = {"name": EXTENT}, box.buffer(_EXTENT_MARGIN_DEGREES).envelope
    return [*order, amending.feature({"rule": BOUNDARY} | about, area)]


def _stored(plans: Sequence[Plan]) -> list[list[dict[str, Any]]]:
    return [[asdict(route) for route in plan] for plan in plans]


def _route(stored: dict[str, Any]) -> Route:
    return replace(Route(**stored), stops=tuple(stored["stops"]), loads=tuple(stored["loads"]))
