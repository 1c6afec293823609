"""The published link game, played on the links between stops."""

from contextlib import suppress
from dataclasses import dataclass, replace

from hazvrp_geo.games.column_generation import Iteration
from hazvrp_geo.games.equilibrium import CriticalLink, Equilibrium
from hazvrp_geo.games.link_game import solve_link_game
from hazvrp_geo.strategies.fleet_links import play_link_game
from hazvrp_geo.strategies.interface import StrategyInput, StrategyResult
from hazvrp_geo.strategies.legs import CARRIERS_TARIFF
from hazvrp_geo.strategies.plans import Mix
from hazvrp_geo.study.game_options import GameOptions
from hazvrp_geo.vrp.planner import TabuPlanner
from hazvrp_geo.vrp.problem import NoPlanError
from hazvrp_geo.vrp.route import plan_of


@dataclass(frozen=True, kw_only=True)
class LinkGameDetails:
    """The link game's own figures."""

    worst_case_cost: float
    estimated_gap: float
    critical_links: tuple[CriticalLink, ...]
    history: tuple[Iteration, ...]


def find(given: StrategyInput) -> StrategyResult:
    """Return the mix whose cost is least when the worst link fails."""
    dispatcher, cheapest = given.dispatcher, given.cheapest
    (on_links,) = dispatcher.drive(CARRIERS_TARIFF, [cheapest.routes], quick=True)
    played = None
    if isinstance(dispatcher.planner, TabuPlanner) and dispatcher.keeps_time(on_links):
        # Where the fleet is tight, this search may miss the plan that the dispatcher has.
        with suppress(NoPlanError):
            played = _play_as_published(given, dispatcher.planner)
    mix, game = played or play_link_game(given)
    return StrategyResult(
        mix=mix,
        details=LinkGameDetails(
            worst_case_cost=game.worst_case_cost,
            estimated_gap=game.gap,
            critical_links=game.critical_links,
            history=game.history,
        ),
        equilibrium=game,
    )


def _play_as_published(given: StrategyInput, planner: TabuPlanner) -> tuple[Mix, Equilibrium]:
    links = given.dispatcher.town.links
    game = solve_link_game(
        replace(planner.problem, minutes=links.minutes, shift_minutes=planner.shift_minutes),
        links.normal_cost,
        links.failed_cost,
        options=GameOptions(seed=given.study.seed),
        progress=given.log.progress,
    )
    orders = [plan_of(plan.routes) for plan in game.plans]
    plans = given.dispatcher.drive(CARRIERS_TARIFF, orders, quick=True)
    return [(x.probability, plan) for x, plan in zip(game.plans, plans, strict=True)], game
