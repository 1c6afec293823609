"""The record of an order: its sections, and the cases `today`, `order` and `floor`."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from geopandas import GeoDataFrame

from data_pipeline.messages import Message, joined
from data_pipeline.zones import Zones
from hazvrp_geo.assessment.comparison import Assessment
from hazvrp_geo.assessment.limits import LOCAL_SHARE_ALLOWANCE
from hazvrp_geo.assessment.models import ModelComparison
from hazvrp_geo.network.last_mile import AGAINST_FACTOR
from hazvrp_geo.orders.assumed import THROUGH_TRIPS_PER_DELIVERY
from hazvrp_geo.orders.cases import FLOOR, LEAST_GAIN, MARGIN, ORDER, TODAY, Case, OrderResult
from hazvrp_geo.orders.demand import Demand
from hazvrp_geo.orders.gateways import CLASS_WEIGHTS
from hazvrp_geo.results import order_layers, order_words
from hazvrp_geo.results.assumptions import assumption_rows
from hazvrp_geo.results.cases_record import case_rows, cases_record
from hazvrp_geo.results.people import District, by_district
from hazvrp_geo.results.record import Record, plain
from hazvrp_geo.results.shipments import detours_of, shipment_figures
from hazvrp_geo.results.town_layers import WGS84, points_layer
from hazvrp_geo.study.log import Log
from hazvrp_geo.town.boundary import Boundary


def order_record(
    assessment: Assessment,
    demand: Demand,
    today: Case,
    found: OrderResult,
    models: ModelComparison,
    log: Log,
) -> Record:
    """Return the order's routes, sections and signs, and what it does to each shipment."""
    study = demand.inputs.study
    sections, binds, figures = found.sections, found.order.binds, assessment.figures[ORDER]
    cases, rows = {TODAY: today, ORDER: found.order, FLOOR: found.floor}, case_rows(assessment)
    for name, case in cases.items():
        rows[name]["against_km"] = _against_km(demand, case)
        rows[name]["largest_detour"] = float(detours_of(today, case).max())
        rows[name]["objective"] = _finite(models.objective(case.traffic))
    verdict = order_words.verdict(found, figures, study)
    doubts = order_words.doubts(demand, models, found, figures, rows[ORDER]["against_km"])
    log.warnings[:0] = doubts
    if verdict.code in order_words.HARMFUL:
        log.warnings.insert(0, Message("harmful_order", "{verdict}.", verdict=verdict))
    record = cases_record("designation", assessment, study, log)
    summary, layers = record.summary, record.layers
    summary["assumptions"] += _assumptions(demand)
    summary |= {
        "form": found.form or "given",
        "other_form": _rival_row(assessment, models, found.rival) if found.rival else None,
        "binds": binds,
        "boundary": demand.boundary.source if demand.boundary else None,
        "verdict": verdict,
        "verdict_code": verdict.to_plain(),
        "harmful": verdict.code in order_words.HARMFUL,
        "doubts": doubts,
        "assumed_traffic": any(shipment.assumed for shipment in demand.shipments),
        "last_mile": order_words.last_mile_rule({section.rule for section in sections}, binds),
        "routes": order_layers.route_rows(found.routes),
        "sections": order_layers.section_rows(demand, sections),
        "cases": rows,
        "share_won": _share_won(models, found),
        "other_traffic": plain(found.other_traffic),
        "sides": plain(_sides(demand.boundary, assessment)) if demand.boundary else {},
        "carriers": plain(found.carriers),
        "bans": plain(found.bans),
        "signs": plain(found.signs),
        "gateways": order_layers.gateway_rows(demand),
        "shipments": plain(shipment_figures(demand, today, found.order)),
    }
    layers["order"] = order_layers.order_layer(demand, sections)
    layers["flows"] = order_layers.flows_layer(demand, cases)
    if found.routes:
        layers["order_routes"] = order_layers.routes_layer(demand, found.routes)
    if found.signs:
        layers["signs"] = points_layer(order_layers.sign_rows(summary["signs"]))
    if demand.gateways:
        layers["gateways"] = points_layer(order_layers.as_text(summary["gateways"]))
    if demand.boundary:
        names = {"name": [demand.boundary.source], "binds": [binds]}
        layers["boundary"] = GeoDataFrame(names, geometry=[demand.boundary.shape], crs=WGS84)
    return record


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _share_won(models: ModelComparison, found: OrderResult) -> float | None:
    """Return the share of the best routing's gain that a helpful order within the limits wins."""
    gain, most = (1 - models.objective(case.traffic) for case in (found.order, found.floor))
    return gain / most if gain > LEAST_GAIN and not found.breaches else None


def _rival_row(
    assessment: Assessment, models: ModelComparison, rival: OrderResult
) -> dict[str, Any]:
    traffic = rival.order.traffic
    return {
        "form": rival.form,
        "binds": rival.order.binds,
        "routes": len(rival.routes),
        "sections": len(rival.sections),
        "signs": len(rival.signs),
        "objective": models.objective(traffic),
        "margin": MARGIN,
        "harm": assessment.baseline.harm(traffic),
        "cost_ratio": traffic.cost / (assessment.traffic[TODAY].cost or 1.0),
        "models": [plain(models.figures(traffic)[model]) for model in models.in_objective],
    }


def _against_km(demand: Demand, case: Case) -> float:
    """Return the km that the trips which an order binds drive against it."""
    segment_km = case.against * demand.segments.length_km
    trip_km = [segment_km[path // 2].sum() for path in case.paths]
    return float(demand.trips * demand.bound_by(case.binds) @ trip_km)


def _sides(boundary: Boundary, assessment: Assessment) -> dict[str, District]:
    """Return who gains and who loses `inside` the boundary and `outside` it."""
    shapes = np.array([boundary.shape], dtype=object)
    zones = Zones(file="", names=["inside"], shapes=shapes, weights=np.ones(1), warnings=())
    inside, *outside = by_district(zones, assessment.traffic[ORDER], assessment.baseline, Log())
    nobody = District(**dict.fromkeys(vars(inside), 0.0))  # type: ignore[arg-type]
    return {
        "inside": replace(inside, name=Message("inside", "Inside the boundary")),
        "outside": replace(
            outside[0] if outside else nobody, name=Message("outside", "Outside the boundary")
        ),
    }


def _assumptions(demand: Demand) -> list[dict[str, str]]:
    study, settings = demand.inputs.study, Message("the_settings", "the settings")
    carriers = Message(
        "carriers_assumed",
        "take the cheapest legal way, at {per_km:g} per km and {per_hour:g} per hour; they "
        "count local streets as {factor:g} times as costly",
        per_km=study.cost_per_km,
        per_hour=study.cost_per_hour,
        factor=study.local_factor,
    )
    last_mile = Message(
        "last_mile_assumed",
        "a km against the order weighs {km:g} km of main road",
        km=AGAINST_FACTOR,
    )
    obedience = Message("obedience", "our own model of the rule; every carrier is taken to obey")
    limits = Message(
        "order_limits",
        "cost may rise by {budget:.0%}, one shipment's km by {detour:.0%}, and the share of km on "
        "local streets by {points:g} points; no risk may rise",
        budget=study.budget,
        detour=study.max_detour,
        points=100 * LOCAL_SHARE_ALLOWANCE,
    )
    rows = [
        (Message("carriers", "Carriers"), carriers, settings),
        (Message("last_mile", "The last mile"), last_mile, obedience),
        (Message("limits", "Limits"), limits, settings),
    ]
    if any(shipment.empty for shipment in demand.shipments):
        text = "bring {percent:.4g}% of a laden leg's risk"
        share = Message("return_legs_assumed", text, percent=100 * study.empty_factor)
        rows.append((Message("return_legs", "Return legs"), share, settings))
    if any(shipment.assumed for shipment in demand.shipments):
        # The classes are OpenStreetMap's tags, which are the same in every language.
        weights = joined(
            Message("class_weight", "{tag} {weight:g}", tag=tag, weight=weight)
            for tag, weight in CLASS_WEIGHTS.items()
        )
        value = Message(
            "gateway_weights", "gateways weigh by road class: {weights}", weights=weights
        )
        source = Message(
            "assumed_traffic_source",
            "our own guess; with no traffic given, {trips:g} through trips for each delivery, as "
            "in Boston's routing study",
            trips=THROUGH_TRIPS_PER_DELIVERY,
        )
        rows.append((Message("assumed_traffic_name", "Assumed traffic"), value, source))
    return assumption_rows(rows)
