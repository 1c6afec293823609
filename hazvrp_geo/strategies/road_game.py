"""The road game: the adversary picks the worst stretch of physical road.

    minimise   the mean of passes × people in the circle over the worst Γ km
    such that  cost ≤ (1 + budget) × the cheapest plan's
               societal risk ≤ the cheapest plan's
               share of km on local streets ≤ the cheapest plan's + 3 points

Each short stretch of road is one scenario of the master that the link game also uses.
"""

from dataclasses import dataclass

import numpy as np

from hazvrp_geo.assessment.limits import Limits
from hazvrp_geo.games.column_generation import Iteration
from hazvrp_geo.games.master import Prices
from hazvrp_geo.games.thinning import thin
from hazvrp_geo.strategies.critical import critical_roads
from hazvrp_geo.strategies.generation import Objective, RoadColumnGeneration, estimated_gap
from hazvrp_geo.strategies.interface import StrategyInput, StrategyResult
from hazvrp_geo.strategies.plans import Mix, traffic_of
from hazvrp_geo.strategies.stretches import Stretches

# The weight of cost and of societal risk beside the worst stretch, each as a share of the
# cheapest plan's: enough to break ties, too little to move the value.
_TIE_BREAK = 1e-3
# The most rounds and the target gap.
_IF_RECOMMENDED, _FOR_COMPARISON = (120, 0.005), (50, 0.01)


@dataclass(frozen=True, kw_only=True)
class Unthinned:
    """The best mix of any number of plans."""

    budget: float
    cost: float
    societal_risk: float
    worst_stretch_people: float
    plans: int


@dataclass(frozen=True, kw_only=True)
class RoadGameDetails:
    """The road game's own figures."""

    estimated_gap: float
    before_thinning: Unthinned
    history: tuple[Iteration, ...]


def objective_of(given: StrategyInput, stretches: Stretches) -> Objective:
    """Return what the road game minimises, and its limits."""
    cheapest = given.cheapest
    worst = (
        traffic_of([(1.0, cheapest)], given.dispatcher.town)
        .loads[0]
        .worst_stretch(given.study.stretch_km)
    )
    tie_break = _TIE_BREAK * (worst or 1.0)
    return Objective(
        per_cost=tie_break / (cheapest.cost or 1.0),
        per_risk=tie_break / (cheapest.societal_risk or 1.0),
        adversary=stretches,
        limits=Limits(cheapest.totals, given.study, without=("flat_rate_risk", "model_risk")),
    )


def find(given: StrategyInput) -> StrategyResult:
    """Return a mix of a few plans with the least exposure found on its worst stretch."""
    study, cheapest, roads = given.study, given.cheapest, given.dispatcher.roads

    def worst_stretch(mix: Mix) -> float:
        return traffic_of(mix, given.dispatcher.town).loads[0].worst_stretch(study.stretch_km)

    stretches = Stretches(roads, study.stretch_km)
    generation = RoadColumnGeneration(given, objective_of(given, stretches))
    master = generation.master
    # An adversary with no favourite road: where the stretch is long, that is nearly right.
    generation.respond(Prices(stretches.caps, np.zeros(len(master.limits))))
    # A round's search grows with the customers, and its programme with the stretch.
    most, gap = _FOR_COMPARISON if given.for_comparison else _IF_RECOMMENDED
    rounds = int(np.clip(4000 / max(given.dispatcher.customers, study.stretch_km), 10, most))
    history = generation.play("Playing the road game", rounds=rounds, target_gap=gap)
    generation.explore(rounds=max(rounds // 25, 1))

    given.log.progress("Thinning the mix", None)
    full = master.solve()
    thinned = thin(master, full, study.max_plans, fallback=0)
    if worst_stretch(generation.mix(thinned)) > worst_stretch([(1.0, cheapest)]):
        thinned = master.solve([0])
    unthinned, adversary = generation.mix(full), stretches.per_piece(thinned.scenario_prices)
    return StrategyResult(
        mix=generation.mix(thinned),
        details=RoadGameDetails(
            estimated_gap=estimated_gap(thinned.value, history),
            before_thinning=Unthinned(
                budget=study.budget,
                cost=sum(share * plan.cost for share, plan in unthinned),
                societal_risk=sum(share * plan.societal_risk for share, plan in unthinned),
                worst_stretch_people=worst_stretch(unthinned),
                plans=len(unthinned),
            ),
            history=history,
        ),
        found=generation.plans,
        trade_off=generation.trade_off(),
        critical=critical_roads(adversary, generation.plans, given.dispatcher.town.router, roads),
    )
