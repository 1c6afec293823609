"""Delivery plans in the workbench: the outcome of a full run, and a preview from the last one."""

from dataclasses import asdict, replace
from importlib import import_module
from typing import Any

import numpy as np

from data_pipeline.demands import depot_number
from data_pipeline.progress import Progress
from hazvrp_geo.assessment.baseline import Baseline
from hazvrp_geo.assessment.traffic import Drive, Traffic
from hazvrp_geo.games.thinning import thin
from hazvrp_geo.io.result import Result
from hazvrp_geo.strategies import people_game
from hazvrp_geo.strategies.fleet import dispatcher_for
from hazvrp_geo.strategies.generation import RoadColumnGeneration
from hazvrp_geo.strategies.interface import StrategyInput
from hazvrp_geo.strategies.legs import CARRIERS_TARIFF, ArcPrices
from hazvrp_geo.strategies.plans import Mix, traffic_of
from hazvrp_geo.study.registry import BASELINE, RECOMMENDED
from hazvrp_geo.study.settings import Study, recommended_of
from hazvrp_geo.town.fleet import rows_in_use
from hazvrp_geo.town.town import Town
from hazvrp_geo.vrp.route import Plan, Route
from hazvrp_geo.workbench.form import PLAN
from hazvrp_geo.workbench.outcomes import REFERENCE, RESULT, Outcome, Side
from maps.wording import verdict

_LABELS = {REFERENCE: "Cheapest plan", RESULT: "Safer plan"}
# The share of a full search that is spent on mending the cheapest plan.
_EFFORT = 0.1
_ROUNDS, _TARGET_GAP = 8, 0.01


def plan_outcome(town: Town, result: Result) -> Outcome:
    """Return the outcome of `plan`, with its own figures."""
    summary, sides, plans = result.summary, {}, []
    for side, strategy in ((REFERENCE, BASELINE), (RESULT, summary["recommended"])):
        figures, traffic = summary["strategies"][strategy], _traffic(town, result, strategy)
        burden, count = traffic.burden(town.roads), summary["most_exposed_people"]
        sides[side] = Side.of(_LABELS[side], figures, count, [traffic], burden, town.roads)
        plans += [_routes(town, plan) for plan in figures["plans"]]
    words = verdict(summary)
    return Outcome(
        question=PLAN,
        headline=words.headline,
        advice=f"{words.advice} {words.effect}",
        warnings=summary["warnings"],
        sides=sides,
        plans=plans,
    )


def plan_preview(base: Town, study: Study, last: Outcome, progress: Progress) -> Outcome | None:
    """Redo the recommended strategy with some roads closed, starting from the last plans.

    Returns None if the closures leave other stops to serve, or no time for the last plans.
    """
    town = base.what_if(avoid=study.avoid, progress=progress)
    if town.stops.ids != base.stops.ids:
        return None
    log, roads = town.log.continued(progress), town.roads
    dispatcher = dispatcher_for(town, log)
    starts = list(dict.fromkeys(map(_plan, last.plans)))
    no_surcharge = [np.zeros((len(town.stops),) * 2) for _ in dispatcher.finders]
    mended = dispatcher.search_links(no_surcharge, starts, _EFFORT)
    if not mended:
        return None
    cheapest = min(mended, key=lambda plan: plan.cost)
    tariff = CARRIERS_TARIFF
    if cheapest.societal_risk and cheapest.cost:
        risk = roads.arcs.risk / cheapest.societal_risk
        tariff = ArcPrices(per_cost=people_game.COST_WEIGHT / cheapest.cost, risk=risk)
    known = [x for x in dispatcher.drive(tariff, starts, quick=True) if dispatcher.keeps_time(x)]
    before = traffic_of([(1.0, cheapest)], roads).burden(roads)
    yardstick = Baseline(before, cheapest.societal_risk, study.exposed_share)
    mix = _quick_mix(
        StrategyInput(dispatcher=dispatcher, cheapest=cheapest, known=known, log=log), yardstick
    )

    after = traffic_of(mix, roads)
    burden = after.burden(roads)
    figures = {
        "cost": after.cost,
        "length_km": after.passes @ roads.length_km[after.pieces],
        "societal_risk": after.societal_risk(roads),
        "most_exposed_risk": burden.most_exposed_risk(yardstick.count),
    }
    side = Side.of(_LABELS[RESULT], figures, yardstick.count, [after], burden, roads)
    plans = [[asdict(x) for x in plan.routes] for plan in (cheapest, *(own for _, own in mix))]
    return Outcome(question=PLAN, preview=True, sides={RESULT: side}, plans=plans)


def _quick_mix(given: StrategyInput, yardstick: Baseline) -> Mix:
    """Return the recommended mix. The people game is cut short, and tries no other budgets."""
    name = recommended_of(given.study)
    if name != RECOMMENDED or not (yardstick.most_exposed_risk and yardstick.societal_risk):
        mix: Mix = import_module(f"hazvrp_geo.strategies.{name}").find(given).mix
        return mix
    generation = RoadColumnGeneration(given, people_game.objective_of(given, yardstick))
    generation.play("Finding the new routes", rounds=_ROUNDS, target_gap=_TARGET_GAP)
    master = generation.master
    return generation.mix(thin(master, master.solve(), given.study.max_plans, fallback=0))


def _traffic(town: Town, result: Result, strategy: str) -> Traffic:
    """Return the passes of a strategy's routes. Its cost and hours are in the summary."""
    routes, arcs = result.layers["routes"], result.layers["legs"]["arcs"]
    own, drives = routes[routes["strategy"] == strategy], []
    for share, legs in zip(own["probability"], own["legs"], strict=True):
        for place, leg in enumerate(legs, 1):
            path = np.array(arcs.iloc[leg], dtype=np.int64)
            drives.append(Drive.along(town.roads, path, times=share, empty=place == len(legs)))
    return Traffic.of(drives, town.roads)


def _routes(town: Town, plan: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the fields of each `Route` of a plan in a summary."""
    ids, routes = town.stops.ids, []
    number = {stop: place for place, stop in enumerate(ids)}
    types = [(row.name, depot_number(ids, row.depot)) for row in rows_in_use(town.inputs)]
    for place, stops in enumerate(plan["routes"]):
        route: dict[str, Any] = {"stops": [number[stop] for stop in stops], "truck": place}
        if plan.get("trips"):
            trip = plan["trips"][place]
            own_type = trip["type"], number[trip["depot"]]
            route |= {
                "truck": trip["truck"],
                "depot": own_type[1],
                "truck_type": types.index(own_type) if types else 0,
                "loads": trip["loads"] if town.study.split else [],
            }
        routes.append(route)
    return routes


def _plan(routes: list[dict[str, Any]]) -> Plan:
    given = [Route(**each) for each in routes]
    return tuple(replace(x, stops=tuple(x.stops), loads=tuple(x.loads)) for x in given)
