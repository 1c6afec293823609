"""The record of an order: its sections, and the cases `today`, `order` and `floor`."""

from dataclasses import replace

import numpy as np
from geopandas import GeoDataFrame

from data_pipeline.messages import Message
from data_pipeline.zones import Zones
from hazvrp_geo.assessment.comparison import Assessment
from hazvrp_geo.assessment.limits import LOCAL_SHARE_ALLOWANCE
from hazvrp_geo.network.last_mile import AGAINST_FACTOR
from hazvrp_geo.orders.assumed import THROUGH_TRIPS_PER_DELIVERY
from hazvrp_geo.orders.cases import FLOOR, ORDER, TODAY, Case, OrderResult
from hazvrp_geo.orders.demand import Demand
from hazvrp_geo.orders.gateways import CLASS_WEIGHTS
from hazvrp_geo.orders.signs import find_signs
from hazvrp_geo.results import order_layers, order_words
from hazvrp_geo.results.cases_record import case_rows, cases_record
from hazvrp_geo.results.people import District, by_district
from hazvrp_geo.results.provenance import assumption_rows
from hazvrp_geo.results.record import Record, plain
from hazvrp_geo.results.shipments import detours_of, shipment_figures
from hazvrp_geo.results.town_layers import WGS84, points_layer
from hazvrp_geo.study.log import Log
from hazvrp_geo.town.boundary import Boundary
from hazvrp_geo.town.order import Order


def order_record(
    assessment: Assessment, demand: Demand, today: Case, found: OrderResult, log: Log
) -> Record:
    """Return the order's sections and signs, and what it does to each shipment."""
    study, sections, binds = demand.inputs.study, found.sections, found.order.binds
    cases, rows = {TODAY: today, ORDER: found.order, FLOOR: found.floor}, case_rows(assessment)
    for name, case in cases.items():
        rows[name]["against_km"] = _against_km(demand, case)
        rows[name]["largest_detour"] = float(detours_of(today, case).max())
    verdict = order_words.verdict(found, assessment.figures, study)
    doubts = order_words.doubts(found, assessment.figures, rows[ORDER]["against_km"], study)
    if not demand.bound_by(binds).any():
        text = "No shipment passes through the town, so an order for through traffic binds none."
        doubts.insert(0, Message("no_through_traffic", text))
    log.warnings[:0] = doubts
    if verdict.code in order_words.HARMFUL:
        log.warnings.insert(0, Message("harmful_order", "{verdict}.", verdict=verdict))
    record = cases_record("designation", assessment, study, log)
    summary, layers = record.summary, record.layers
    summary["assumptions"] += _assumptions(demand)
    summary |= {
        "form": study.form if study.order is None else "given",
        "binds": binds,
        "boundary": demand.boundary.source if demand.boundary else None,
        "verdict": verdict,
        "verdict_code": verdict.to_plain(),
        "harmful": verdict.code in order_words.HARMFUL,
        "doubts": doubts,
        "assumed_traffic": any(shipment.assumed for shipment in demand.shipments),
        "last_mile": order_words.last_mile_rule({section.rule for section in sections}, binds),
        "sections": order_layers.section_rows(demand, sections),
        "cases": rows,
        "sides": plain(_sides(demand.boundary, assessment)) if demand.boundary else {},
        "carriers": plain(found.carriers),
        "bans": plain(found.bans),
        "signs": plain(find_signs(demand, Order(sections, demand.inside), today, found.order)),
        "gateways": order_layers.gateway_rows(demand),
        "shipments": plain(shipment_figures(demand, today, found.order)),
    }
    layers["order"] = order_layers.order_layer(demand, sections)
    layers["flows"] = order_layers.flows_layer(demand, cases)
    for name in ("signs", "gateways"):
        if summary[name]:
            layers[name] = points_layer(summary[name])
    if demand.boundary:
        names = {"name": [demand.boundary.source], "binds": [binds]}
        layers["boundary"] = GeoDataFrame(names, geometry=[demand.boundary.shape], crs=WGS84)
    return record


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
        "inside": replace(inside, name="Inside the boundary"),
        "outside": replace(outside[0] if outside else nobody, name="Outside the boundary"),
    }


def _assumptions(demand: Demand) -> list[dict[str, str]]:
    study = demand.inputs.study
    rows = [
        ("Carriers", f"take the cheapest legal way, at {study.cost_per_km:g} per km and "
         f"{study.cost_per_hour:g} per hour; local streets look "
         f"{study.local_factor:g} times dearer",
         "the settings"),
        ("The last mile", f"a km against the order weighs {AGAINST_FACTOR:g} km of main road",
         "our own model of the rule; every carrier is taken to obey"),
        ("Limits", f"cost may rise by {study.budget:.0%}, one shipment's km by "
         f"{study.max_detour:.0%}, and the share of km on local streets by "
         f"{100 * LOCAL_SHARE_ALLOWANCE:g} points; no risk may rise", "the settings"),
    ]  # fmt: skip
    if any(shipment.empty for shipment in demand.shipments):
        share = f"bring {100 * study.empty_factor:.4g}% of a laden leg's risk"
        rows.append(("Return legs", share, "the settings"))
    if any(shipment.assumed for shipment in demand.shipments):
        weights = ", ".join(f"{name} {weight:g}" for name, weight in CLASS_WEIGHTS.items())
        rows.append(
            ("Assumed traffic", f"gateways weigh by road class: {weights}",
             f"our own guess; with no traffic given, {THROUGH_TRIPS_PER_DELIVERY:g} through trips "
             "for each delivery, as in Boston's routing study")
        )  # fmt: skip
    return assumption_rows(rows)
