"""The record of a plan: every strategy, measured in the same way."""

from collections import Counter
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

from geopandas import GeoDataFrame

from data_pipeline.threads import in_parallel
from hazvrp_geo.assessment.baseline import Baseline
from hazvrp_geo.assessment.sensitivity import Variant
from hazvrp_geo.assessment.traffic import Traffic
from hazvrp_geo.results import route_layers
from hazvrp_geo.results.measures import NOTICEABLE, Figures, Measured, measure
from hazvrp_geo.results.most_exposed import most_exposed_layers
from hazvrp_geo.results.people import by_district, districts_layer, risk_change
from hazvrp_geo.results.record import Record, plain
from hazvrp_geo.results.rota import make_rota
from hazvrp_geo.results.town_record import town_record
from hazvrp_geo.strategies.interface import StrategyResult
from hazvrp_geo.strategies.plans import Mix, traffic_of
from hazvrp_geo.study.log import Log
from hazvrp_geo.study.registry import BASELINE, CURRENT, SHOWN, STRATEGIES
from hazvrp_geo.study.settings import recommended_of
from hazvrp_geo.town.exposure import Exposure
from hazvrp_geo.town.town import Town
from hazvrp_geo.tracks.current import CurrentRoutes
from risk_models.measures import through_routing_test

_WIDE_GAP = 0.05
_ROTA_TOLERANCE = 0.02


@dataclass(frozen=True, kw_only=True)
class Headline:
    """The few figures by which mixes are compared in a chart or a rota."""

    cost: float
    societal_risk: float
    worst_stretch_people: float
    most_exposed_risk: float | None = None
    harm: float | None = None


@dataclass(frozen=True, kw_only=True)
class ThroughRoutingTest:
    """The test of 49 CFR 397.71. `passed` is None where the two routings do different work."""

    passed: bool | None
    reason: str
    risk_ratio: float | None
    detour_km: float

    @classmethod
    def of(cls, current: Figures, proposed: Figures) -> "ThroughRoutingTest":
        """Return whether the proposed routing may replace the current one."""
        passed, reason = through_routing_test(
            current_risk=current.societal_risk,
            proposed_risk=proposed.societal_risk,
            current_km=current.length_km,
            proposed_km=proposed.length_km,
        )
        ratio = current.societal_risk / proposed.societal_risk if proposed.societal_risk else None
        detour_km = proposed.length_km - current.length_km
        return cls(passed=passed, reason=reason, risk_ratio=ratio, detour_km=detour_km)


def plan_record(
    town: Town,
    outcomes: dict[str, StrategyResult],
    log: Log,
    *,
    lethal: Exposure | None,
    current: CurrentRoutes | None,
    variants: list[Variant],
) -> Record:
    """Measure each strategy, and the carrier's `current` routes if there are any."""
    roads, study, recommended = town.roads, town.study, recommended_of(town.study)
    record = town_record("plan", town, log, town.links.cost_per_person)
    summary, layers = record.summary, record.layers
    summary["model"]["cost_per_protected_km2"] = town.links.cost_per_protected_km2
    mixes = {name: outcome.mix for name, outcome in outcomes.items()}
    traffic = {name: traffic_of(mix, roads) for name, mix in mixes.items()}
    traffic |= {CURRENT: current.traffic} if current else {}
    measuring = partial(measure, roads=roads, study=study, lethal=lethal)
    measured = dict(zip(traffic, in_parallel(measuring, traffic.values()), strict=True))
    baseline = measured[BASELINE]
    yardstick = Baseline(baseline.burden, baseline.figures.societal_risk, study.exposed_share)

    rows = {name: _row(own, baseline.figures, yardstick) for name, own in measured.items()}
    for name, outcome in outcomes.items():
        rows[name]["plans"] = route_layers.plan_rows(town, outcome.mix)
        rows[name] |= plain(outcome.details) or {}
        if outcome.trade_off:
            people = yardstick if name == recommended else None
            points = in_parallel(partial(_headline, town, people), outcome.trade_off.values())
            rows[name]["trade_off"] = [
                {"budget": budget} | plain(point)
                for budget, point in zip(outcome.trade_off, points, strict=True)
            ]
    _warn_of_doubts(rows, recommended, log)
    for name, own in measured.items():
        record.rasters.update({f"{what}_{name}": raster for what, raster in own.rasters.items()})
    best = measured[recommended]
    current_figures = measured[CURRENT].figures if current else None
    del measured, own  # Their burdens are large, and so are the routes to come.

    stops = route_layers.stop_rows(town)
    layers["routes"], layers["legs"] = route_layers.routes_and_legs(town, mixes)
    layers["road_use"] = route_layers.road_use_layer(layers["roads"], traffic, roads)
    layers["stops"] = route_layers.stops_layer(stops)
    layers["sites"] = route_layers.sites_at_risk(layers["sites"], traffic, roads)
    owner = next((name for name in outcomes if outcomes[name].critical), recommended)
    critical = route_layers.critical_layer(outcomes[owner].critical, traffic[owner], roads)
    layers["critical_roads"] = critical
    summary |= {
        "recommended": recommended,
        "most_exposed_people": yardstick.count,
        "strategies": {name: rows[name] for name in outcomes},
        "strategy_texts": {name: plain(SHOWN[name]) for name in traffic},
        "trade_off": rows[recommended].get("trade_off", []),
        "sensitivity": plain(variants),
        "critical_roads": _without_shapes(critical),
        "critical_roads_of": owner,
        "rota": _rota(mixes[recommended], rows[recommended], town, yardstick, log),
        "stops": stops,
        "left_out": plain(town.left_out),
    }
    _add_people(record, town, traffic[recommended], best, baseline, yardstick, log)
    if current and current_figures:
        summary[CURRENT] = rows[CURRENT]
        test = ThroughRoutingTest.of(current_figures, best.figures)
        if current.no_verdict:
            test = replace(test, passed=None, reason=current.no_verdict, risk_ratio=None)
        summary["through_routing_test"] = plain(test)
    summary["excluded"] = summary.pop("excluded")  # The longest part reads best at the end.
    return replace(record, links=town.links)


def _row(own: Measured, baseline: Figures, yardstick: Baseline) -> dict[str, Any]:
    people = yardstick.figures(own.burden, own.figures.societal_risk)
    worse = own.figures.worse_than(baseline)
    if people.most_exposed_risk > (1 + NOTICEABLE) * yardstick.most_exposed_risk:
        worse.append("most_exposed_risk")
    return {**plain(people), **plain(own.figures), "worse_than_cheapest": worse}


def _warn_of_doubts(rows: dict[str, dict[str, Any]], recommended: str, log: Log) -> None:
    best, cheapest = rows[recommended], rows[BASELINE]
    if best.get("estimated_gap", 0) > _WIDE_GAP and "why_cheapest" not in best:
        log.warn(
            f"The {STRATEGIES[recommended].label.lower()} has an estimated gap of "
            f"{best['estimated_gap']:.0%}. Its figures are exact for this mix, but a safer mix "
            "may exist, perhaps with a higher --max-plans."
        )
    if best["top_percent_risk"] > (1 + NOTICEABLE) * cheapest["top_percent_risk"] > 0:
        rise = best["top_percent_risk"] / cheapest["top_percent_risk"] - 1
        log.warn(f"Under the recommendation, the most exposed 1% bear {rise:.0%} more risk.")
    if best["uncovered_km"]:
        log.warn(
            f"On {best['uncovered_km']:,.1f} km of each recommended round the impact circle "
            "leaves the population data, so its risk there rests on an assumed density."
        )


def _add_people(
    record: Record,
    town: Town,
    traffic: Traffic,
    best: Measured,
    baseline: Measured,
    yardstick: Baseline,
    log: Log,
) -> None:
    """Add who gains, who loses and who is still most exposed under the recommendation."""
    surfaces = (each.rasters["individual_risk"] for each in (best, baseline))
    record.rasters["risk_change"] = risk_change(*surfaces)
    found = most_exposed_layers(traffic, best.burden, baseline.burden, yardstick.count, town.roads)
    for name, layer in zip(("most_exposed_places", "exposing_roads"), found, strict=True):
        record.layers[name], record.summary[name] = layer, _without_shapes(layer)
    zones = town.inputs.districts
    if zones:
        districts = by_district(zones, best.burden, baseline.burden, town.roads.exposure.grid, log)
        record.layers["districts"] = districts_layer(zones, districts)
        record.summary["districts"] = plain(districts)


def _without_shapes(layer: GeoDataFrame) -> Any:
    return layer.drop(columns="geometry").to_dict("records")


def _headline(town: Town, yardstick: Baseline | None, mix: Mix) -> Headline:
    roads = town.roads
    traffic = traffic_of(mix, roads)
    headline = Headline(
        cost=traffic.cost,
        societal_risk=traffic.societal_risk(roads),
        worst_stretch_people=traffic.worst_stretch(roads, town.study.stretch_km),
    )
    if yardstick is None:
        return headline
    burden = traffic.burden(roads)
    return replace(
        headline,
        most_exposed_risk=burden.most_exposed_risk(yardstick.count),
        harm=yardstick.harm(burden, headline.societal_risk),
    )


def _rota(
    mix: Mix, planned: dict[str, Any], town: Town, yardstick: Baseline, log: Log
) -> dict[str, object]:
    """Return the rota with its own figures, since whole rounds can only come close to the mix."""
    rounds = town.study.rounds
    plans = make_rota([probability for probability, _ in mix], rounds)
    driven = [(count / rounds, mix[plan][1]) for plan, count in Counter(plans).items()]
    actual = {each.name: planned[each.name] for each in fields(Headline)}
    if len(mix) > 1:
        actual |= plain(_headline(town, yardstick, driven))
    for name in ("cost", "societal_risk", STRATEGIES[recommended_of(town.study)].measure):
        if (actual[name] or 0) > (1 + _ROTA_TOLERANCE) * (planned[name] or 0) > 0:
            log.warn(
                f"A rota of {rounds} rounds is too short to follow the mix: its "
                f"{name.replace('_', ' ')} is {actual[name] / planned[name] - 1:.0%} higher. "
                "Raise --rounds, or lower --max-plans."
            )
            break
    return {"rounds": rounds, "plans": plans, **actual}
