"""The published link game, played on the links between stops."""

from dataclasses import dataclass, replace

from hazvrp_geo.games.column_generation import Iteration
from hazvrp_geo.games.equilibrium import CriticalLink
from hazvrp_geo.games.link_game import solve_link_game
from hazvrp_geo.strategies.brief import Brief, Outcome
from hazvrp_geo.strategies.dispatcher import CARRIERS_TARIFF
from hazvrp_geo.strategies.fleet import routing_problem
from hazvrp_geo.study.game_options import GameOptions
from hazvrp_geo.vrp.route import plan_of


@dataclass(frozen=True, kw_only=True)
class LinkGameDetails:
    """The link game's own figures."""

    worst_case_cost: float
    estimated_gap: float
    critical_links: tuple[CriticalLink, ...]
    history: tuple[Iteration, ...]


def find(brief: Brief) -> Outcome:
    """Return the mix whose cost is least when the worst link fails."""
    town, study = brief.dispatcher.town, brief.study
    links, problem = town.links, routing_problem(study, town.stops)
    game = solve_link_game(
        replace(problem, minutes=links.minutes, shift_minutes=study.shift_minutes),
        links.normal_cost,
        links.failed_cost,
        options=GameOptions(seed=study.seed),
        progress=brief.log.progress,
    )
    orders = [plan_of(plan.routes) for plan in game.plans]
    plans = brief.dispatcher.drive(CARRIERS_TARIFF, orders, quick=True)
    return Outcome(
        mix=[(share.probability, plan) for share, plan in zip(game.plans, plans, strict=True)],
        details=LinkGameDetails(
            worst_case_cost=game.worst_case_cost,
            estimated_gap=game.gap,
            critical_links=game.critical_links,
            history=game.history,
        ),
        equilibrium=game,
    )
