"""The record of an order: its sections, and the cases `today`, `order` and `floor`."""

from dataclasses import replace
from typing import Any

from geopandas import GeoDataFrame

from data_pipeline.orders import EXEMPT
from hazvrp_geo.network.last_mile import AGAINST_FACTOR
from hazvrp_geo.orders.assumed import THROUGH_TRIPS_PER_DELIVERY
from hazvrp_geo.orders.desk import Desk
from hazvrp_geo.orders.gateways import CLASS_WEIGHTS
from hazvrp_geo.orders.search import Finding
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


def order_record(desk: Desk, finding: Finding, log: Log) -> Record:
    """Measure an order, try it on unlike carriers, and lay it out for a clerk."""
    demand, study, town = desk.demand, desk.study, desk.demand.towns[0]
    log.progress("Trying the order on other carriers", None)
    carriers = try_carriers(desk, finding.order) if finding.sections else []
    log.progress("Measuring the order", None)
    sections, bans = try_bans(desk, finding.sections)
    cases = {"today": desk.today, "order": finding.order, "floor": finding.floor}
    figures = {name: case_figures(desk, case) for name, case in cases.items()}
    doubts = order_words.doubts(desk.breaches(finding.order), figures["order"], carriers)
    exempt = [each.name for each in sections if each.rule == EXEMPT]
    if exempt and study.order is None:
        doubts.append(order_words.exemptions(list(dict.fromkeys(exempt))))
    if study.order is None and not sections:
        doubts.append(order_words.why_no_order(finding, figures["floor"], study))
    verdict = order_words.verdict(finding, figures["today"], figures["order"], study)
    worse = [f"{verdict}."] * ("worse" in verdict)
    log.warnings[:0] = worse + doubts
    signs = plain(find_signs(desk, Order(sections, demand.inside), finding.order))

    record = town_record(KIND, town, log, None)
    summary, layers = record.summary, record.layers
    summary["settings"] = provenance(KIND, replace(town, inputs=demand.inputs), log, None)[
        "settings"
    ]
    summary["assumptions"] += _assumptions(desk)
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
        "sections": order_layers.section_rows(desk, sections),
        "cases": plain(figures),
        "most_exposed_people": desk.yardstick.count,
        "sides": plain(sides_of_the_boundary(desk, finding.order)),
        "carriers": plain(carriers),
        "bans": plain(bans),
        "signs": signs,
        "gateways": order_layers.gateway_rows(desk),
        "shipments": plain(shipment_figures(desk, finding.order)),
        "left_out": plain(town.left_out),
    }
    layers["order"] = order_layers.order_layer(desk, sections)
    layers["flows"] = order_layers.flows_layer(desk, cases)
    layers["road_use"] = order_layers.road_use_layer(layers["roads"], desk, cases)
    for name in ("signs", "gateways"):
        if summary[name]:
            layers[name] = order_layers.points_layer(summary[name])
    if demand.boundary:
        names = {"name": [demand.boundary.source]}
        layers["boundary"] = GeoDataFrame(names, geometry=[demand.boundary.shape], crs=WGS84)
    if demand.inputs.districts:
        zones, grid = demand.inputs.districts, town.roads.exposure.grid
        districts = by_district(zones, finding.order.burden, desk.today.burden, grid, log)
        summary["districts"], layers["districts"] = (
            plain(districts),
            districts_layer(zones, districts),
        )

    risks = {name: order_layers.risk_raster(desk, case) for name, case in cases.items()}
    record.rasters.update({f"individual_risk_{name}": raster for name, raster in risks.items()})
    record.rasters["risk_change"] = risk_change(risks["order"], risks["today"])
    summary["excluded"] = summary.pop("excluded")  # The longest part reads best at the end.
    return record


def _assumptions(desk: Desk) -> list[dict[str, Any]]:
    study, demand = desk.study, desk.demand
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
