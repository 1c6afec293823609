"""The people game: the adversary picks the people whose individual risk is highest.

    minimise   H + 0.05 × cost / cost₀,  where H = (T / T₀ + R / R₀) / 2
    such that  cost ≤ (1 + budget) × cost₀
               T ≤ T₀ and R ≤ R₀, and R ≤ R₀ also when every road has the same incident rate
               share of km on local streets ≤ the cheapest plan's + 3 points

T is the mean individual risk of the most exposed, R is societal risk, and ₀ is the cheapest plan.
"""

from dataclasses import dataclass

import numpy as np

from hazvrp_geo.assessment.baseline import Baseline
from hazvrp_geo.games.column_generation import Iteration
from hazvrp_geo.games.master import worst_loss
from hazvrp_geo.strategies.generation import Objective, RoadColumnGeneration, estimated_gap
from hazvrp_geo.strategies.interface import StrategyInput, StrategyResult
from hazvrp_geo.strategies.limits import SAME_RISK, Limits
from hazvrp_geo.strategies.plans import Mix, traffic_of
from hazvrp_geo.strategies.reduction import MixReducer
from hazvrp_geo.strategies.residents import Residents
from hazvrp_geo.town.roads import PricedRoads

COST_WEIGHT = 0.05
# Fewer plans are worth this much more harm.
HARM_ALLOWANCE = 0.01
_TARGET_GAP = 0.003


@dataclass(frozen=True, kw_only=True)
class Alternative:
    """The figures of a mix that was not handed over."""

    plans: int
    cost: float
    societal_risk: float
    most_exposed_risk: float
    harm: float
    people_better_off: float
    people_worse_off: float


@dataclass(frozen=True, kw_only=True)
class PeopleGameDetails:
    """The people game's own figures. `why_cheapest` is given when nothing helps."""

    estimated_gap: float
    before_thinning: Alternative
    best_single_plan: Alternative
    history: tuple[Iteration, ...]
    why_cheapest: str | None = None


def find(given: StrategyInput) -> StrategyResult:
    """Return the fewest plans whose harm is close to the least found."""
    study, roads, cheapest = given.study, given.dispatcher.roads, [(1.0, given.cheapest)]
    baseline = traffic_of(cheapest, roads).burden(roads)
    yardstick = Baseline(baseline, given.cheapest.societal_risk, study.exposed_share)
    unchanged = Alternative(
        plans=1,
        cost=given.cheapest.cost,
        societal_risk=yardstick.societal_risk,
        most_exposed_risk=yardstick.most_exposed_risk,
        harm=1.0,
        people_better_off=0.0,
        people_worse_off=0.0,
    )
    if not (yardstick.most_exposed_risk and yardstick.societal_risk):
        details = PeopleGameDetails(
            estimated_gap=0.0,
            before_thinning=unchanged,
            best_single_plan=unchanged,
            history=(),
            why_cheapest="Nobody lives within reach of the cheapest plan.",
        )
        return StrategyResult(mix=cheapest, details=details)

    generation = RoadColumnGeneration(given, objective_of(given, yardstick))
    rounds = int(np.clip(2000 / given.dispatcher.customers, 10, 60))
    history = generation.play("Playing the people game", rounds=rounds, target_gap=_TARGET_GAP)
    generation.explore(rounds=2)

    given.log.progress("Finding the fewest plans", None)
    reducer = MixReducer(generation, study.budget)
    solution = reducer.single_plan()
    single = figures = _measured(generation.mix(solution), roads, yardstick)
    for count in range(2, study.max_plans + 2):
        # Each smaller mix adds plans, which can improve the best mix too.
        best = _measured(generation.mix(generation.master.solve()), roads, yardstick)
        if figures.harm <= best.harm + HARM_ALLOWANCE or count > study.max_plans:
            break
        solution = reducer.at_most(count, solution)
        figures = _measured(generation.mix(solution), roads, yardstick)

    mix, trade_off, why = generation.mix(solution), generation.trade_off(), None
    # The search saw blocks of people, so the limit on T is checked again on the full grid.
    too_high = figures.most_exposed_risk > (1 + 2 * SAME_RISK) * yardstick.most_exposed_risk
    if best.harm >= 1 - HARM_ALLOWANCE or figures.harm > 1 - 2 * SAME_RISK or too_high:
        richest = _measured(trade_off[max(trade_off)], roads, yardstick)
        mix, why = cheapest, _why_cheapest(generation, best, richest, unchanged)
    return StrategyResult(
        mix=mix,
        details=PeopleGameDetails(
            estimated_gap=estimated_gap(generation.objective.value(mix), history),
            before_thinning=best,
            best_single_plan=single,
            history=history,
            why_cheapest=why,
        ),
        found=generation.plans,
        trade_off=trade_off,
    )


def objective_of(given: StrategyInput, yardstick: Baseline) -> Objective:
    """Return what the people game minimises, and its limits."""
    cheapest, roads = given.cheapest, given.dispatcher.roads
    residents = Residents(roads, yardstick.baseline, yardstick.count)
    scenarios, losses = residents.losses(cheapest.legs)
    # The cheapest plan's loss is then ½, its share of the harm.
    residents.scale = 0.5 / (worst_loss(losses, residents.caps[scenarios], 1.0) or 1.0)
    return Objective(
        per_cost=COST_WEIGHT / cheapest.cost,
        per_risk=0.5 / cheapest.societal_risk,
        adversary=residents,
        limits=Limits(cheapest, roads, ("societal_risk", "flat_risk")),
        loss_limit=0.5 * (1 + 1e-7),
    )


def _measured(mix: Mix, roads: PricedRoads, yardstick: Baseline) -> Alternative:
    traffic = traffic_of(mix, roads)
    societal_risk = traffic.societal_risk(roads)
    people = yardstick.figures(traffic.burden(roads), societal_risk)
    return Alternative(
        plans=len(mix),
        cost=traffic.cost,
        societal_risk=societal_risk,
        most_exposed_risk=people.most_exposed_risk,
        harm=1.0 if people.harm is None else people.harm,
        people_better_off=people.people_better_off,
        people_worse_off=people.people_worse_off,
    )


def _why_cheapest(
    generation: RoadColumnGeneration, best: Alternative, richest: Alternative, cheapest: Alternative
) -> str:
    if best.harm < 1 - HARM_ALLOWANCE:
        return (
            f"Only a mix of {best.plans} plans was found to lower harm within the limits. "
            "Raise --max-plans."
        )
    if richest.harm < 1 - HARM_ALLOWANCE:
        return (
            f"The safer routes cost more than the budget allows: {1 - richest.harm:.0%} less harm "
            f"would cost {richest.cost / cheapest.cost - 1:.0%} more."
        )
    usual, *others = (set((plan.arcs // 2).tolist()) for plan in generation.plans)
    if all(segments <= usual for segments in others):
        return (
            "No other legal road to the stops passes fewer people, and no other order of stops "
            "lowers harm by 1%."
        )
    return (
        "Every other legal route found either passes about as many people, or breaks a limit on "
        "cost, risk or local streets."
    )
