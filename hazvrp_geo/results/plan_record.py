"""The record of a plan: every strategy, measured in the same way."""

from collections import Counter
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

from data_pipeline.messages import Message
from data_pipeline.threads import in_parallel
from hazvrp_geo.assessment.baseline import Baseline
from hazvrp_geo.assessment.comparison import Assessment
from hazvrp_geo.assessment.measures import Figures
from hazvrp_geo.results import route_layers
from hazvrp_geo.results.cases_record import case_rows, cases_record, without_shapes
from hazvrp_geo.results.quoted import QUOTED
from hazvrp_geo.results.record import Record, plain
from hazvrp_geo.results.rota import make_rota
from hazvrp_geo.results.town_layers import points_layer
from hazvrp_geo.results.trips import warn_of_timetable
from hazvrp_geo.strategies.interface import StrategyResult
from hazvrp_geo.strategies.plans import Mix, traffic_of
from hazvrp_geo.study.log import Log
from hazvrp_geo.study.registry import BASELINE, CURRENT, SHOWN, STRATEGIES
from hazvrp_geo.study.settings import recommended_of
from hazvrp_geo.town.town import Town
from hazvrp_geo.tracks.current import CurrentRoutes
from risk_models.measures import through_routing_test
from risk_models.people import ratio

_MEASURES = {
    "cost": Message("cost", "cost"),
    "societal_risk": Message("societal_risk", "societal risk"),
    "worst_stretch_people": Message("worst_stretch_people", "exposure on the worst stretch"),
    "harm": Message("harm", "harm"),
}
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
        risk_ratio = (
            current.societal_risk / proposed.societal_risk if proposed.societal_risk else None
        )
        detour_km = proposed.length_km - current.length_km
        return cls(passed=passed, reason=QUOTED[reason], risk_ratio=risk_ratio, detour_km=detour_km)


def plan_record(
    assessment: Assessment,
    outcomes: dict[str, StrategyResult],
    current: CurrentRoutes | None,
    log: Log,
) -> Record:
    """Return the strategies with their plans, and the carrier's `current` routes if any."""
    (town,), recommended, baseline = assessment.towns, assessment.chosen, assessment.baseline
    record, rows = cases_record("plan", assessment, town.study, log), case_rows(assessment)
    summary, layers = record.summary, record.layers
    for name, outcome in outcomes.items():
        rows[name]["plans"] = route_layers.plan_rows(town, outcome.mix)
        rows[name] |= plain(outcome.details) or {}
        if outcome.trade_off:
            by_people = baseline if name == recommended else None
            points = in_parallel(partial(_headline, town, by_people), outcome.trade_off.values())
            rows[name]["trade_off"] = [
                {"budget": budget} | plain(point)
                for budget, point in zip(outcome.trade_off, points, strict=True)
            ]
    _warn_of_doubts(rows, recommended, log)
    warn_of_timetable(town, outcomes[recommended].mix, log)
    mixes, stops = (
        {name: outcome.mix for name, outcome in outcomes.items()},
        route_layers.stop_rows(town),
    )
    layers["routes"], layers["legs"] = route_layers.routes_and_legs(town, mixes)
    layers["stops"] = points_layer(stops)
    owner = next((name for name in outcomes if outcomes[name].critical), recommended)
    (owners_traffic,) = assessment.traffic[owner].loads
    layers["critical_roads"] = route_layers.critical_layer(outcomes[owner].critical, owners_traffic)
    summary |= {
        "recommended": recommended,
        "strategies": {name: rows[name] for name in outcomes},
        "strategy_texts": {name: plain(SHOWN[name]) for name in rows},
        "trade_off": rows[recommended].get("trade_off", []),
        "critical_roads": without_shapes(layers["critical_roads"]),
        "critical_roads_of": owner,
        "rota": _rota(mixes[recommended], rows[recommended], town, baseline, log),
        "stops": stops,
    }
    if current:
        summary[CURRENT] = rows[CURRENT]
        test = ThroughRoutingTest.of(assessment.figures[CURRENT], assessment.figures[recommended])
        if current.no_verdict:
            test = replace(test, passed=None, reason=current.no_verdict, risk_ratio=None)
        summary["through_routing_test"] = plain(test)
    plans = [plan.routes for name in (BASELINE, recommended) for _, plan in mixes[name]]
    return replace(record, links=town.links, _plans=plans)


def _warn_of_doubts(rows: dict[str, dict[str, Any]], recommended: str, log: Log) -> None:
    best, cheapest = rows[recommended], rows[BASELINE]
    if best.get("estimated_gap", 0) > _WIDE_GAP and "why_cheapest" not in best:
        log.warn(
            Message(
                "wide_gap",
                "The strategy “{label}” has an estimated gap of {estimated_gap:.0%}. Its figures "
                "are exact for this mix, but a safer mix may exist, perhaps with a higher "
                "--max-plans.",
                label=STRATEGIES[recommended].label,
                estimated_gap=best["estimated_gap"],
            )
        )
    rise = (ratio(best["top_percent_risk"], cheapest["top_percent_risk"]) or 1.0) - 1
    if round(rise, 2) > 0:
        log.warn(
            Message(
                "top_percent_rises",
                "Under the recommendation, the most exposed 1% bear {rise:.0%} more risk.",
                rise=rise,
            )
        )
    if best["uncovered_km"]:
        log.warn(
            Message(
                "uncovered_routes",
                "On {uncovered_km:,.1f} km of each recommended round the impact circle leaves "
                "the population data, so its risk there rests on an assumed density.",
                uncovered_km=best["uncovered_km"],
            )
        )


def _headline(town: Town, baseline: Baseline | None, mix: Mix) -> Headline:
    traffic = traffic_of(mix, town)
    headline = Headline(
        cost=traffic.cost,
        societal_risk=traffic.societal_risk,
        worst_stretch_people=traffic.loads[0].worst_stretch(town.study.stretch_km),
    )
    if baseline is None:
        return headline
    return replace(
        headline,
        most_exposed_risk=traffic.individual_risk.most_exposed_risk(baseline.count),
        harm=baseline.harm(traffic),
    )


def _rota(
    mix: Mix, planned: dict[str, Any], town: Town, baseline: Baseline, log: Log
) -> dict[str, object]:
    """Return the rota with its own figures, since whole rounds can only come close to the mix."""
    rounds = town.study.rounds
    plans = make_rota([probability for probability, _ in mix], rounds)
    driven = [(count / rounds, mix[plan][1]) for plan, count in Counter(plans).items()]
    actual = {each.name: planned[each.name] for each in fields(Headline)}
    if len(mix) > 1:
        actual |= plain(_headline(town, baseline, driven))
    for name in ("cost", "societal_risk", STRATEGIES[recommended_of(town.study)].measure):
        if (actual[name] or 0) > (1 + _ROTA_TOLERANCE) * (planned[name] or 0) > 0:
            log.warn(
                Message(
                    "short_rota",
                    "A rota of {count} round is too short to follow the mix: its {measure} is "
                    "{rise:.0%} higher. Raise --rounds, or lower --max-plans.",
                    "A rota of {count} rounds is too short to follow the mix: its {measure} is "
                    "{rise:.0%} higher. Raise --rounds, or lower --max-plans.",
                    count=rounds,
                    measure=_MEASURES[name],
                    rise=actual[name] / planned[name] - 1,
                )
            )
            break
    return {"rounds": rounds, "plans": plans, **actual}
