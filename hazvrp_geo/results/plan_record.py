"""The record of a plan: every strategy, measured in the same way."""

from collections import Counter
from dataclasses import dataclass, replace

from hazvrp_geo.results import route_layers
from hazvrp_geo.results.measures import Figures, measure
from hazvrp_geo.results.record import Record, plain
from hazvrp_geo.results.rota import make_rota
from hazvrp_geo.results.town_record import town_record
from hazvrp_geo.strategies.brief import Outcome
from hazvrp_geo.strategies.plans import Mix, traffic_of
from hazvrp_geo.study.log import Log
from hazvrp_geo.study.registry import BASELINE, CURRENT, SHOWN, STRATEGIES
from hazvrp_geo.study.settings import recommended_of
from hazvrp_geo.town.carrier import Carrier
from hazvrp_geo.town.exposure import Exposure
from hazvrp_geo.town.town import Town
from hazvrp_geo.town.yardstick import Yardstick
from risk_models.measures import through_routing_test

_WIDE_GAP = 0.05
_ROTA_TOLERANCE = 0.02


@dataclass(frozen=True, kw_only=True)
class Headline:
    """The few figures by which mixes are compared in a chart or a rota."""

    cost: float
    societal_risk: float
    worst_stretch_people: float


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
    outcomes: dict[str, Outcome],
    log: Log,
    *,
    lethal: Exposure | None,
    current: Carrier | None,
) -> Record:
    """Measure each strategy, and the carrier's `current` routes if there are any."""
    roads, study, recommended = town.roads, town.study, recommended_of(town.study)
    log.progress("Measuring the strategies", None)
    record = town_record("plan", town, log, town.links.cost_per_person)
    summary, layers = record.summary, record.layers
    mixes = {name: outcome.mix for name, outcome in outcomes.items()}
    traffic = {name: traffic_of(mix, roads) for name, mix in mixes.items()}
    traffic |= {CURRENT: current.traffic} if current else {}

    figures: dict[str, Figures] = {}
    burdens = {}
    for name, each in traffic.items():
        measured = measure(each, roads, study, lethal)
        figures[name], surfaces = measured.figures, measured.rasters
        burdens[name] = measured.burden
        record.rasters.update({f"{what}_{name}": surface for what, surface in surfaces.items()})
    rows = {
        name: plain(own) | {"worse_than_cheapest": own.worse_than(figures[BASELINE])}
        for name, own in figures.items()
    }
    yardstick = Yardstick(burdens[BASELINE], figures[BASELINE].societal_risk, study.exposed_share)
    for name, row in rows.items():
        row |= plain(yardstick.figures(burdens[name], figures[name].societal_risk))
    for name, outcome in outcomes.items():
        rows[name]["plans"] = route_layers.plan_rows(town, outcome.mix)
        rows[name] |= plain(outcome.details) or {}
        gap = rows[name].get("estimated_gap", 0.0)
        if gap > _WIDE_GAP and STRATEGIES[name].driven:
            log.warn(
                f"The {STRATEGIES[name].label.lower()} stopped at an estimated gap of {gap:.0%}. "
                "Its figures are exact for this mix, but a safer mix may exist."
            )
    if figures[recommended].uncovered_km:
        log.warn(
            f"On {figures[recommended].uncovered_km:,.1f} km of each recommended round the impact "
            "circle leaves the population data, so its risk there rests on an assumed density."
        )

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
        "strategies": {name: rows[name] for name in outcomes},
        "strategy_texts": {name: plain(SHOWN[name]) for name in traffic},
        "trade_off": [
            {"budget": budget} | plain(_headline(mix, town))
            for budget, mix in outcomes[recommended].trade_off.items()
        ],
        "critical_roads": critical.drop(columns="geometry").to_dict("records"),
        "rota": _rota(mixes[recommended], town, log),
        "stops": stops,
        "left_out": plain(town.left_out),
    }
    if current:
        summary[CURRENT] = rows[CURRENT]
        test = ThroughRoutingTest.of(figures[CURRENT], figures[recommended])
        if current.no_verdict:
            test = replace(test, passed=None, reason=current.no_verdict, risk_ratio=None)
        summary["through_routing_test"] = plain(test)
    summary["excluded"] = summary.pop("excluded")  # The longest part reads best at the end.
    return replace(record, links=town.links)


def _headline(mix: Mix, town: Town) -> Headline:
    traffic = traffic_of(mix, town.roads)
    return Headline(
        cost=traffic.cost,
        societal_risk=traffic.societal_risk(town.roads),
        worst_stretch_people=traffic.worst_stretch(town.roads, town.study.stretch_km),
    )


def _rota(mix: Mix, town: Town, log: Log) -> dict[str, object]:
    """Return the rota with its own figures, since whole rounds can only come close to the mix."""
    rounds = town.study.rounds
    plans = make_rota([probability for probability, _ in mix], rounds)
    driven = [(count / rounds, mix[plan][1]) for plan, count in Counter(plans).items()]
    planned, actual = (plain(_headline(each, town)) for each in (mix, driven))
    off = [name for name in actual if actual[name] > (1 + _ROTA_TOLERANCE) * planned[name]]
    if off:
        log.warn(
            f"A rota of {rounds} rounds is too short to follow the mix: its "
            f"{off[0].replace('_', ' ')} is {actual[off[0]] / planned[off[0]] - 1:.0%} higher. "
            "Raise --rounds, or lower --max-plans."
        )
    return {"rounds": rounds, "plans": plans, **actual}
