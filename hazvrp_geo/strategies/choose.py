"""Computes the four strategies."""

from dataclasses import dataclass, replace

import numpy as np

from data_pipeline.errors import InputError
from data_pipeline.stops import Stops
from hazvrp_geo.games.equilibrium import Equilibrium
from hazvrp_geo.games.link_game import solve_link_game
from hazvrp_geo.strategies.critical import CriticalRoad, critical_roads
from hazvrp_geo.strategies.least_risk import least_risky, search_low_risk
from hazvrp_geo.strategies.plans import Dispatcher, Mix
from hazvrp_geo.strategies.road_game import RoadEquilibrium, RoadGame
from hazvrp_geo.study.game_options import GameOptions
from hazvrp_geo.study.settings import Study
from hazvrp_geo.town.town import Scene
from hazvrp_geo.vrp.problem import RoutingProblem
from hazvrp_geo.vrp.search import find_plan

RECOMMENDED = "road_game"


@dataclass(frozen=True, kw_only=True)
class Strategies:
    """Each strategy's mix by name, and what the two games found on the way."""

    dispatcher: Dispatcher
    mixes: dict[str, Mix]
    link_game: Equilibrium
    road_game: RoadEquilibrium
    critical: list[CriticalRoad]


def routing_problem(study: Study, stops: Stops) -> RoutingProblem:
    """Return the problem without its shift, which is enough to refuse bad demands early."""
    if study.capacity is None:
        raise InputError("There is no capacity. Give what one truck carries with --capacity.")
    service_minutes = stops.service_minutes.copy()
    service_minutes[0] = np.nan_to_num(service_minutes[0])
    try:
        return RoutingProblem(
            ids=stops.ids,
            demands=stops.demands,
            capacity=study.capacity,
            vehicles=study.vehicles,
            service_minutes=np.nan_to_num(service_minutes, nan=study.service_minutes),
        )
    except InputError as error:
        raise InputError(f"{study.stops}: {error}") from None


def choose_strategies(scene: Scene, problem: RoutingProblem) -> Strategies:
    """Solve for `cheapest`, `least_risk`, `link_game` and `road_game`."""
    roads, links = scene.town.roads, scene.links
    study, progress = scene.town.sources.study, scene.town.sources.progress
    problem = replace(problem, minutes=links.minutes, shift_minutes=study.shift_minutes)
    dispatcher = Dispatcher(scene.router, roads, problem, study.seed)

    progress("Finding the cheapest plan", None)
    order = find_plan(problem, links.normal_cost, seed=study.seed)
    options = GameOptions(seed=study.seed)
    link_game = solve_link_game(
        problem, links.normal_cost, links.failed_cost, options=options, progress=progress
    )
    orders = [order, *(plan.routes for plan in link_game.plans)]
    on_links = dispatcher.drive(roads.link_weights, orders, quick=False)
    # The link game searches for longer, and may come upon a cheaper plan.
    cheapest = min(on_links, key=lambda plan: plan.cost)

    low_risk = search_low_risk(dispatcher, cheapest, study.budget, progress)
    road_game = RoadGame(dispatcher, cheapest, study.stretch_km).solve(
        low_risk, budget=study.budget, max_plans=study.max_plans, progress=progress
    )
    shares = (plan.probability for plan in link_game.plans)
    return Strategies(
        dispatcher=dispatcher,
        mixes={
            "cheapest": [(1.0, cheapest)],
            "least_risk": [(1.0, least_risky(road_game.plans_found, cheapest, study.budget))],
            "link_game": list(zip(shares, on_links[1:], strict=True)),
            RECOMMENDED: road_game.mix,
        },
        link_game=link_game,
        road_game=road_game,
        critical=critical_roads(road_game, scene.router, roads),
    )
