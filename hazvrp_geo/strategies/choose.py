"""Computes the strategies that a study asks for."""

from dataclasses import replace

from hazvrp_geo.strategies import cheapest, least_risk, link_game, road_game
from hazvrp_geo.strategies.brief import Brief, Outcome
from hazvrp_geo.strategies.fleet import dispatcher_for
from hazvrp_geo.study.log import Log
from hazvrp_geo.study.settings import strategies_of
from hazvrp_geo.town.town import Town


def choose_strategies(town: Town, log: Log) -> dict[str, Outcome]:
    """Return each strategy's outcome, in the registry's order."""
    dispatcher = dispatcher_for(town, log)
    log.progress("Finding the cheapest plan", None)
    plan = dispatcher.cheapest(town.study.seed)
    brief = Brief(dispatcher=dispatcher, cheapest=plan, known=[plan], log=log)
    outcomes = {"link_game": link_game.find(brief)}
    # The link game searches for longer, and may come upon a cheaper plan.
    plan = min([plan, *(x for _, x in outcomes["link_game"].mix)], key=lambda x: x.cost)
    brief = replace(brief, cheapest=plan, known=[plan])
    outcomes["cheapest"] = cheapest.find(brief)
    outcomes["road_game"] = road_game.find(replace(brief, known=least_risk.search_low_risk(brief)))
    outcomes["least_risk"] = least_risk.find(replace(brief, known=outcomes["road_game"].found))
    return {name: outcomes[name] for name in strategies_of(town.study)}
