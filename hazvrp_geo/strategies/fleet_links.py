"""The link game for any fleet. The dispatcher answers the adversary through its planner.

A failure costs each truck on the link what its own path there exposes.
"""

from functools import partial

import numpy as np

from hazvrp_geo.assessment.limits import PROTECTED_RISK, RISK
from hazvrp_geo.games.column_generation import generate_columns
from hazvrp_geo.games.equilibrium import Equilibrium, WeightedPlan
from hazvrp_geo.games.master import Column, Master, Prices, worst_loss
from hazvrp_geo.strategies.dispatcher import Dispatcher
from hazvrp_geo.strategies.generation import CONFIRMING_EFFORT, EFFORT, SMALL_STUDY_CUSTOMERS
from hazvrp_geo.strategies.interface import StrategyInput
from hazvrp_geo.strategies.plans import Mix, RoadLeg, RoadPlan
from risk_models.arrays import Floats
from risk_models.failed_cost import people_exposed

_TARGET_GAP = 0.005


def play_link_game(given: StrategyInput) -> tuple[Mix, Equilibrium]:
    """Return the mix whose cost is least when the worst link fails, and the game's figures."""
    customers, game = given.dispatcher.customers, _Game(given.dispatcher)
    game.master.add(game.column(given.cheapest))
    outcome = generate_columns(
        game.master,
        partial(game.respond, EFFORT),
        confirm=partial(game.respond, CONFIRMING_EFFORT),
        max_rounds=int(np.clip(4000 / customers, 12, 120)),
        target_gap=0.0 if customers <= SMALL_STUDY_CUSTOMERS else _TARGET_GAP,
        smoothing=0.5,
        progress=given.log.progress,
        step="Solving the link game",
    )
    shares = outcome.solution.probabilities
    likeliest = np.argsort(-shares, kind="stable")[: np.count_nonzero(shares)]
    use, losses, mix = np.zeros_like(game.failures(outcome.prices)), np.zeros(game.count), []
    for place in likeliest:
        share, column = float(shares[place]), game.master.columns[place]
        mix.append((share, column.plan))
        losses[column.scenarios] += share * column.losses
        for leg in column.plan.legs:
            use[leg.start, leg.end] += share
    expected = sum(share * plan.cost for share, plan in mix)
    worst = expected + worst_loss(losses, np.ones(game.count), 1)
    # A link whose failure costs nothing is not critical, even if the adversary puts weight on it.
    harmful = np.any([extra + extra.T > 0 for extra in game.extras], axis=0)
    return mix, Equilibrium(
        ids=given.dispatcher.town.stops.ids,
        method="lp",
        failures=1,
        worst_case_cost=worst,
        expected_cost=expected,
        plans=tuple(WeightedPlan(p, tuple(route.stops for route in x.routes)) for p, x in mix),
        link_use=use,
        failure_probability=game.failures(outcome.prices) * harmful,
        lower_bound=min(outcome.history[-1].bound, worst),
        gap_proved=False,
        history=outcome.history,
        use_history=(),
    )


class _Game:
    """The scenarios are the unordered pairs of stops. `extras` has a matrix for each type."""

    def __init__(self, dispatcher: Dispatcher) -> None:
        self._dispatcher, links = dispatcher, dispatcher.town.links
        self._per_person = links.cost_per_person
        self._per_km2 = links.cost_per_protected_km2 or 0.0
        tails, heads = np.triu_indices(len(links.ids), 1)
        self.count = len(tails)
        self._scenario_of = np.zeros((len(links.ids),) * 2, dtype=np.int64)
        self._scenario_of[tails, heads] = self._scenario_of[heads, tails] = np.arange(self.count)
        self.master: Master[RoadPlan] = Master(np.ones(self.count), total=1)
        self.extras = []
        for finder in dispatcher.finders:
            own = finder.links
            protected = 0.0 if own.protected_risk is None else own.protected_risk
            extra = self._extra(own.societal_risk, protected, own.incident_probability)
            self.extras.append(np.nan_to_num(finder.for_all_stops(extra), posinf=0.0))

    def failures(self, prices: Prices) -> Floats:
        """Return the adversary's weights as a symmetric matrix."""
        weights = prices.scenario_prices[self._scenario_of]
        np.fill_diagonal(weights, 0.0)
        return weights

    def column(self, plan: RoadPlan) -> Column[RoadPlan]:
        """Return a plan's cost, and what the failure of each of its links would add."""
        driven = np.array([self._scenario_of[leg.start, leg.end] for leg in plan.legs])
        figures = np.array([self._risks(leg) for leg in plan.legs]).T
        return Column.of_passes(plan.cost, driven, self._extra(*figures), plan)

    def respond(self, effort: float, prices: Prices, number: int) -> list[Column[RoadPlan]]:
        """Return good plans against some failure probabilities."""
        surcharges = [self.failures(prices) * extra for extra in self.extras]
        starts = list(dict.fromkeys(column.plan.routes for column in self.master.columns))
        return list(map(self.column, self._dispatcher.search_links(surcharges, starts, effort)))

    def _risks(self, leg: RoadLeg) -> tuple[float, float, float]:
        incidents = float(self._dispatcher.roads.arcs.incidents[leg.arcs].sum())
        return leg.totals[RISK], leg.totals[PROTECTED_RISK], incidents

    def _extra(self, risk: Floats, protected_risk: Floats | float, incidents: Floats) -> Floats:
        return people_exposed(self._per_person * risk + self._per_km2 * protected_risk, incidents)
