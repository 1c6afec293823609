"""The record of an order: its sections, and the cases `today`, `order` and `floor`."""

from dataclasses import replace
from typing import Any

from geopandas import GeoDataFrame

from data_pipeline.orders import EXEMPT
from hazvrp_geo.network.last_mile import AGAINST_FACTOR
from hazvrp_geo.orders.assumed import THROUGH_TRIPS_PER_DELIVERY
from hazvrp_geo.orders.evaluator import OrderEvaluator
from hazvrp_geo.orders.gateways import CLASS_WEIGHTS
from hazvrp_geo.orders.search import OrderResult
from hazvrp_geo.orders.signs import find_signs
from hazvrp_geo.orders.trials import try_bans, try_carriers
from hazvrp_geo.results import order_layers, order_words
from hazvrp_geo.results.order_figures import case_figures, shipment_figures, sides_of_the_boundary
from hazvrp_geo.results.people import by_district, districts_layer, risk_change
from hazvrp_geo.results.provenance import provenance
from hazvrp_geo.results.record import Record, plain
from hazvrp_geo.results.town_layers import WGS84
from hazvrp_geo.results.town_record import town_record
from hazvrp_geo.strategies.plans import LOCAL_SHARE_ALLOWANCE
from hazvrp_geo.study.log import Log
from hazvrp_geo.town.order import Order

KIND = "designation"


def order_record(evaluator: OrderEvaluator, found: OrderResult, log: Log) -> Record:
    """Measure an order, try it on unlike carriers, and lay it out for a clerk."""
    demand, study, town = evaluator.demand, evaluator.study, evaluator.demand.towns[0]
    log.progress("Trying the order on other carriers", None)
    carriers = try_carriers(evaluator, found.order) if found.sections else []
    log.progress("Measuring the order", None)
    sections, bans = try_bans(evaluator, found.sections)
    cases = {"today": evaluator.today, "order": found.order, "floor": found.floor}
    figures = {name: case_figures(evaluator, case) for name, case in cases.items()}
    doubts = order_words.doubts(evaluator.breaches(found.order), figures["order"], carriers)
    exempt = [each.name for each in sections if each.rule == EXEMPT]
    if exempt and study.order is None:
        doubts.append(order_words.exemptions(list(dict.fromkeys(exempt))))
    if study.order is None and not sections:
        doubts.append(order_words.why_no_order(found, figures["floor"], study))
    verdict = order_words.verdict(found, figures["today"], figures["order"], study)
    worse = [f"{verdict}."] * ("worse" in verdict)
    log.warnings[:0] = worse + doubts
    signs = plain(find_signs(evaluator, Order(sections, demand.inside), found.order))

    record = town_record(KIND, town, log, None)
    summary, layers = record.summary, record.layers
    summary["settings"] = provenance(KIND, replace(town, inputs=demand.inputs), log, None)[
        "settings"
    ]
    summary["assumptions"] += _assumptions(evaluator)
    summary["model"]["loads"] = [
        {"material": each.study.material, "radius_m": each.roads.exposure.radius_m}
        for each in demand.towns
    ]
    summary |= {
        "form": study.form if study.order is None else "given",
        "boundary": demand.boundary.source if demand.boundary else None,
        "verdict": verdict,
        "doubts": doubts,
        "assumed_traffic": any(each.assumed for each in demand.shipments),
        "last_mile": order_words.last_mile_rule({each.rule for each in sections}),
        "sections": order_layers.section_rows(evaluator, sections),
        "cases": plain(figures),
        "most_exposed_people": evaluator.yardstick.count,
        "sides": plain(sides_of_the_boundary(evaluator, found.order)),
        "carriers": plain(carriers),
        "bans": plain(bans),
        "signs": signs,
        "gateways": order_layers.gateway_rows(evaluator),
        "shipments": plain(shipment_figures(evaluator, found.order)),
        "left_out": plain(town.left_out),
    }
    layers["order"] = order_layers.order_layer(evaluator, sections)
    layers["flows"] = order_layers.flows_layer(evaluator, cases)
    layers["road_use"] = order_layers.road_use_layer(layers["roads"], evaluator, cases)
    for name in ("signs", "gateways"):
        if summary[name]:
            layers[name] = order_layers.points_layer(summary[name])
    if demand.boundary:
        names = {"name": [demand.boundary.source]}
        layers["boundary"] = GeoDataFrame(names, geometry=[demand.boundary.shape], crs=WGS84)
    if demand.inputs.districts:
        zones, grid = demand.inputs.districts, town.roads.exposure.grid
        districts = by_district(zones, found.order.burden, evaluator.today.burden, grid, log)
        summary["districts"], layers["districts"] = (
            plain(districts),
            districts_layer(zones, districts),
        )

    risks = {name: order_layers.risk_raster(evaluator, case) for name, case in cases.items()}
    record.rasters.update({f"individual_risk_{name}": raster for name, raster in risks.items()})
    record.rasters["risk_change"] = risk_change(risks["order"], risks["today"])
    summary["excluded"] = summary.pop("excluded")  # The longest part reads best at the end.
    return record


def _assumptions(evaluator: OrderEvaluator) -> list[dict[str, Any]]:
    study, demand = evaluator.study, evaluator.demand
    rows = [
        (f"Impact radius of {each.study.material}", f"{each.roads.exposure.radius_m:,.0f} m",
         "the material's preset; the map's road risks and closures are those of the first load")
        for each in demand.towns[1:]
    ]  # fmt: skip
    rows += [
        ("Carriers", f"take the cheapest legal way, at {study.cost_per_km:g} per km and "
         f"{study.cost_per_hour:g} per hour; local streets look "
         f"{study.local_factor:g} times dearer",
         "the settings"),
        ("The last mile", f"a km against the order weighs {AGAINST_FACTOR:g} km of main road",
         "our own model of the rule; every carrier is taken to obey"),
        ("Limits", f"cost may rise by {study.budget:.0%}, one shipment's km by "
         f"{study.max_detour:.0%}, and the share of km on local streets by "
         f"{100 * LOCAL_SHARE_ALLOWANCE:g} points; no risk may rise", "the settings"),
        ("Return legs", f"bring {100 * study.empty_factor:.4g}% of a laden leg's risk",
         "the settings"),
    ]  # fmt: skip
    if any(each.assumed for each in demand.shipments):
        weights = ", ".join(f"{name} {weight:g}" for name, weight in CLASS_WEIGHTS.items())
        rows.append(
            ("Assumed traffic", f"gateways weigh by road class: {weights}",
             f"our own guess; with no traffic given, {THROUGH_TRIPS_PER_DELIVERY:g} through trips "
             "for each delivery, as in Boston's routing study")
        )  # fmt: skip
    return [dict(zip(("name", "value", "source"), row, strict=True)) for row in rows]
