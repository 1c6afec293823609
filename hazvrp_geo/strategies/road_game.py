"""The road game: the adversary picks the worst stretch of physical road.

    minimise   the mean of passes × people in the circle over the worst Γ km
    such that  cost ≤ (1 + budget) × the cheapest plan's
               societal risk ≤ the cheapest plan's
               share of km on local streets ≤ the cheapest plan's + 3 points

Each short stretch of road is one scenario of the master that the link game also uses.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from data_pipeline.progress import Progress
from hazvrp_geo.games import column_generation
from hazvrp_geo.games.column_generation import Iteration, Prices, generate_columns
from hazvrp_geo.games.master import Column, Master, MasterSolution
from hazvrp_geo.games.thinning import thin
from hazvrp_geo.strategies.brief import Brief, Outcome
from hazvrp_geo.strategies.critical import critical_roads
from hazvrp_geo.strategies.dispatcher import Dispatcher, Tariff
from hazvrp_geo.strategies.plans import Mix, RoadPlan, allowed_local_share, traffic_of
from hazvrp_geo.strategies.stretches import Stretches

TRADE_OFF_BUDGETS = (0.0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5)

# The weight of cost and of societal risk beside the worst stretch, each as a share of the
# cheapest plan's: enough to break ties, too little to move the value.
_TIE_BREAK = 1e-3
# Risks this close are equal but for the rounding of coordinates.
_SAME_RISK = 1e-4
# Keeps the solver's own rounding on the safe side of each limit.
_MARGIN = 1e-7
_TARGET_GAP = 0.005
_SMALL_STUDY_CUSTOMERS = 5
_EFFORT, _CONFIRMING_EFFORT = 0.05, 0.5
_FULL_SEARCH_EVERY = 4
_EXPLORED_BUDGETS = (0.05, 0.5)
_EXPLORING_SHARE = 0.1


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


def find(brief: Brief) -> Outcome:
    """Return the mix with the least exposure on its worst stretch."""
    study = brief.study
    game = RoadGame(brief.dispatcher, brief.cheapest, study.stretch_km)
    return game.solve(
        brief.known, budget=study.budget, max_plans=study.max_plans, progress=brief.log.progress
    )


class RoadGame:
    """Gathers plans against the adversary. Every budget draws on the same plans."""

    def __init__(self, dispatcher: Dispatcher, cheapest: RoadPlan, stretch_km: float) -> None:
        self._dispatcher, self._cheapest, self._stretch_km = dispatcher, cheapest, stretch_km
        self._roads = dispatcher.roads
        self._scenarios = Stretches(self._roads, stretch_km)
        self._columns: list[Column[RoadPlan]] = []
        self._per_cost = self._per_risk = 0.0
        scale = _TIE_BREAK * (self._stretch([(1.0, cheapest)]) or 1.0)
        self._per_cost = scale / (cheapest.cost or 1.0)
        self._per_risk = scale / (cheapest.societal_risk or 1.0)
        self._columns.append(self._column(cheapest))

    def solve(
        self, seeds: Iterable[RoadPlan], *, budget: float, max_plans: int, progress: Progress
    ) -> Outcome:
        """Play the game from some known plans, and thin its mix to one that people can run."""
        self._columns += map(self._column, seeds)
        # An adversary with no favourite road: where the stretch is long, that is nearly right.
        evenly = Prices(self._scenarios.length_km / self._stretch_km, np.zeros(3))
        self._respond(evenly, 1)
        customers = self._dispatcher.customers
        # A round's search grows with the customers, and its programme with the stretch.
        rounds = int(np.clip(4000 / max(customers, self._stretch_km), 10, 120))
        master = self._master(budget)
        outcome = self._generate(master, rounds, progress, confirmed=True)
        for other in _EXPLORED_BUDGETS:
            few = max(int(_EXPLORING_SHARE * rounds), 1)
            self._generate(self._master(other), few, progress, confirmed=False)
        for column in self._columns:
            master.add(column)

        progress("Thinning the mix", None)
        full = master.solve()
        thinned = thin(master, full, max_plans, fallback=0)
        mix = _weighted(master, thinned)
        if self._stretch(mix) > self._stretch([(1.0, self._cheapest)]):
            thinned = master.solve([0])
            mix = _weighted(master, thinned)
        bound = outcome.history[-1].bound
        unthinned, found = _weighted(master, full), [column.plan for column in master.columns]
        adversary = self._scenarios.per_piece(thinned.scenario_prices)
        budgets = sorted({*TRADE_OFF_BUDGETS, budget})
        return Outcome(
            mix=mix,
            details=RoadGameDetails(
                estimated_gap=max(1 - bound / full.value, 0.0) if full.value else 0.0,
                before_thinning=Unthinned(
                    budget=budget,
                    cost=sum(share * plan.cost for share, plan in unthinned),
                    societal_risk=sum(share * plan.societal_risk for share, plan in unthinned),
                    worst_stretch_people=self._stretch(unthinned),
                    plans=len(unthinned),
                ),
                history=outcome.history,
            ),
            found=found,
            trade_off={other: self._best_mix(other) for other in budgets},
            critical=critical_roads(adversary, found, self._dispatcher.town.router, self._roads),
        )

    def _master(self, budget: float) -> Master[RoadPlan]:
        cheapest = self._cheapest
        limits = cheapest.cost * (1 + budget * (1 - _MARGIN)), cheapest.societal_risk, 0.0
        caps = self._scenarios.length_km / self._stretch_km
        master: Master[RoadPlan] = Master(caps, total=1.0, limits=limits)
        for column in self._columns:
            master.add(column)
        return master

    def _generate(
        self, master: Master[RoadPlan], rounds: int, progress: Progress, *, confirmed: bool
    ) -> column_generation.Outcome:
        step = "Playing the road game" if confirmed else "Trying other budgets"

        small = self._dispatcher.customers <= _SMALL_STUDY_CUSTOMERS
        gap = 0.0 if small else _TARGET_GAP
        return generate_columns(
            master,
            self._respond,
            confirm=partial(self._respond, confirming=True) if confirmed else None,
            max_rounds=rounds,
            target_gap=gap,
            progress=progress,
            step=step,
        )

    def _respond(
        self, prices: Prices, number: int, *, confirming: bool = False
    ) -> list[Column[RoadPlan]]:
        effort = _CONFIRMING_EFFORT if confirming else _EFFORT
        quick = not confirming and number % _FULL_SEARCH_EVERY != 1
        starts = list(dict.fromkeys(column.plan.routes for column in self._columns))
        plans = self._dispatcher.search(self._tariff(prices), starts, effort, quick=quick)
        columns = [self._column(plan) for plan in plans]
        self._columns += columns
        return columns

    def _tariff(self, prices: Prices) -> Tariff:
        """Return what one pass of each arc adds to the Lagrangian, with local streets priced up."""
        arcs = self._roads.arcs
        on_cost, on_risk, on_local = prices.limit_prices
        other = on_local * (arcs.local_km - allowed_local_share(self._cheapest) * arcs.length_km)
        running = (self._per_cost + on_cost) * arcs.cost + (self._per_risk + on_risk) * arcs.risk
        weights = running * arcs.preference + self._scenarios.arc_prices(prices.scenario_prices)
        weights = np.maximum(weights + other, self._per_cost * arcs.cost)
        return Tariff(per_cost=0.0, risk=weights)

    def _column(self, plan: RoadPlan) -> Column[RoadPlan]:
        scenarios, losses = self._scenarios.losses(plan)
        risk, reference = plan.societal_risk, self._cheapest.societal_risk
        risk = (
            reference if abs(risk - reference) <= _SAME_RISK * reference else risk * (1 + _MARGIN)
        )
        local_km = plan.local_excess_km(self._cheapest) + _MARGIN * plan.length_km
        return Column(
            cost=self._per_cost * plan.cost + self._per_risk * plan.societal_risk,
            scenarios=scenarios,
            losses=losses,
            usage=np.array([plan.cost, risk, local_km]),
            plan=plan,
        )

    def _stretch(self, mix: Mix) -> float:
        return traffic_of(mix, self._roads).worst_stretch(self._roads, self._stretch_km)

    def _best_mix(self, budget: float) -> Mix:
        master = self._master(budget)
        return _weighted(master, master.solve())


def _weighted(master: Master[RoadPlan], solution: MasterSolution) -> Mix:
    shares = solution.probabilities
    likeliest = np.argsort(-shares, kind="stable")[: np.count_nonzero(shares)]
    return [(float(shares[index]), master.columns[index].plan) for index in likeliest]
