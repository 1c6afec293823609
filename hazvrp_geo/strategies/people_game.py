"""The people game: the adversary picks the people whose individual risk is highest.

    minimise   H + 0.05 × cost / cost₀,  where H = (T / T₀ + R / R₀) / 2
    such that  cost ≤ (1 + budget) × cost₀
               T ≤ T₀ and R ≤ R₀, and R ≤ R₀ also when every road has the same incident rate
               share of km on local streets ≤ the cheapest plan's + 3 points

T is the mean individual risk of the most exposed, R is societal risk, and ₀ is the cheapest plan.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from data_pipeline.messages import Message
from hazvrp_geo.assessment.baseline import Baseline
from hazvrp_geo.assessment.limits import Limits
from hazvrp_geo.assessment.receptors import ReceptorRisk
from hazvrp_geo.games.column_generation import Iteration
from hazvrp_geo.games.master import worst_loss
from hazvrp_geo.strategies.generation import Objective, RoadColumnGeneration, estimated_gap
from hazvrp_geo.strategies.interface import StrategyInput, StrategyResult
from hazvrp_geo.strategies.plans import Mix, RoadLeg, traffic_of
from hazvrp_geo.strategies.reduction import MixReducer
from hazvrp_geo.town.roads import PricedRoads
from risk_models.arrays import Floats, Ints
from risk_models.measures import SAME_RISK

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


class MostExposed:
    """The adversary. Each receptor is a scenario, whose loss is `scale` × its individual risk."""

    def __init__(self, roads: PricedRoads, baseline: Baseline) -> None:
        self._receptors = ReceptorRisk([roads], baseline)
        self.caps: Floats = self._receptors.people / baseline.count
        self.scale = 1.0
        self._known: dict[tuple[bytes, float], tuple[Ints, Floats]] = {}

    def losses(self, legs: Sequence[RoadLeg]) -> tuple[Ints, Floats]:
        """See `Adversary`."""
        scenarios, risks = zip(*map(self._risk, legs), strict=True)
        if len(legs) == 1:
            return scenarios[0], self.scale * risks[0]
        total = np.bincount(np.concatenate(scenarios), np.concatenate(risks))
        touched = np.flatnonzero(total != 0)
        return touched, np.asarray(self.scale * total[touched], dtype=float)

    def arc_prices(self, weights: Floats) -> Floats:
        """See `Adversary`."""
        return self._receptors.arc_prices(weights, self.scale)

    def _risk(self, leg: RoadLeg) -> tuple[Ints, Floats]:
        key = leg.arcs.tobytes(), leg.risk_factor
        if key not in self._known:
            self._known[key] = self._receptors.risk(leg.arcs, leg.risk_factor)
        return self._known[key]


def find(given: StrategyInput) -> StrategyResult:
    """Return the fewest plans whose harm is close to the least found."""
    study, roads, cheapest = given.study, given.dispatcher.roads, [(1.0, given.cheapest)]
    baseline = Baseline.of(traffic_of(cheapest, roads), study)
    unchanged = _measured(cheapest, roads, baseline)
    if not (baseline.most_exposed_risk and baseline.societal_risk):
        details = PeopleGameDetails(
            estimated_gap=0.0,
            before_thinning=unchanged,
            best_single_plan=unchanged,
            history=(),
            why_cheapest=Message("nobody_near", "Nobody lives within reach of the cheapest plan."),
        )
        return StrategyResult(mix=cheapest, details=details)

    generation = RoadColumnGeneration(given, objective_of(given, baseline))
    rounds = int(np.clip(2000 / given.dispatcher.customers, 10, 60))
    history = generation.play("Playing the people game", rounds=rounds, target_gap=_TARGET_GAP)
    generation.explore(rounds=2)

    given.log.progress("Finding the fewest plans", None)
    reducer = MixReducer(generation)
    solution = reducer.single_plan()
    single = figures = _measured(generation.mix(solution), roads, baseline)
    for count in range(2, study.max_plans + 2):
        # Each smaller mix adds plans, which can improve the best mix too.
        best = _measured(generation.mix(generation.master.solve()), roads, baseline)
        if figures.harm <= best.harm + HARM_ALLOWANCE or count > study.max_plans:
            break
        solution = reducer.at_most(count, solution)
        figures = _measured(generation.mix(solution), roads, baseline)

    mix, trade_off, why = generation.mix(solution), generation.trade_off(), None
    # The search saw squares of people, so the limit on T is checked again on the full grid.
    too_high = figures.most_exposed_risk > (1 + 2 * SAME_RISK) * baseline.most_exposed_risk
    if best.harm >= 1 - HARM_ALLOWANCE or figures.harm > 1 - 2 * SAME_RISK or too_high:
        richest = _measured(trade_off[max(trade_off)], roads, baseline)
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


def objective_of(given: StrategyInput, baseline: Baseline) -> Objective:
    """Return what the people game minimises, and its limits."""
    cheapest, roads = given.cheapest, given.dispatcher.roads
    adversary = MostExposed(roads, baseline)
    scenarios, losses = adversary.losses(cheapest.legs)
    # The cheapest plan's loss is then ½, its share of the harm.
    adversary.scale = 0.5 / (worst_loss(losses, adversary.caps[scenarios], 1.0) or 1.0)
    return Objective(
        per_cost=COST_WEIGHT / cheapest.cost,
        per_risk=0.5 / cheapest.societal_risk,
        adversary=adversary,
        limits=Limits(cheapest.totals, given.study),
        loss_limit=0.5 * (1 + 1e-7),
    )


def _measured(mix: Mix, roads: PricedRoads, baseline: Baseline) -> Alternative:
    traffic = traffic_of(mix, roads)
    people = baseline.figures(traffic)
    return Alternative(
        plans=len(mix),
        cost=traffic.cost,
        societal_risk=traffic.societal_risk,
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
