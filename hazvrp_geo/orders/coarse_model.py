"""The quick model that an order is sought on: main roads, and people gathered into squares.

The `OrderEvaluator` scores every order that it suggests again, on all roads and the full grid.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hazvrp_geo.assessment.limits import COST, MODEL_RISKS, RISK, risk_excess
from hazvrp_geo.assessment.models import COST_WEIGHT
from hazvrp_geo.orders.carriers import (
    MoveWeights,
    PathTotals,
    by_segment,
    contrary_carrier,
    of_all_loads,
    usual_carrier,
)
from hazvrp_geo.orders.evaluator import OrderEvaluator
from hazvrp_geo.orders.risk_rows import RiskRows
from hazvrp_geo.orders.router import Routing, ShipmentRouter, flatten
from hazvrp_geo.town.models import models_of
from risk_models.arrays import Bools, Floats, Ints, ranges
from risk_models.measures import SAME_RISK
from risk_models.people import most_exposed

# Any breach outweighs any gain, and a larger breach outweighs a smaller one.
_BREACH, _PER_BREACH = 1.0, 10.0


def breach_penalty(excesses: Collection[float]) -> float:
    """Return what a search adds to the objective for limits that are broken by these shares."""
    return _BREACH * bool(excesses) + _PER_BREACH * sum(excesses)


@dataclass(frozen=True, kw_only=True, eq=False)
class Estimate:
    """A routing with its `flow` on each superarc and the `risk` in each slot of receptors.

    `flow` counts only the trips that an order binds, since no other needs a section.
    `harms` has one for each model. `objective` is that of `OrderEvaluator.objective`. `value` is
    what a search lowers: that, and far more for each limit that is broken.
    """

    routing: Routing
    trip_totals: Floats
    flow: Floats
    risk: Floats
    harms: Floats
    objective: float
    value: float
    within_limits: bool


class CoarseModel:
    """Estimates the harm of routings on some arcs. Its carrier breaks ties against the town.

    A routing that changes the risk of the most exposed must lower it by the share `margin`.
    """

    def __init__(
        self, evaluator: OrderEvaluator, risk_rows: RiskRows, arcs: Bools, *, margin: float = 0.0
    ) -> None:
        self._margin = margin
        demand = self.demand = evaluator.demand
        self.evaluator, self.risk_rows, self.limits, self.blocks = (
            evaluator,
            risk_rows,
            evaluator.limits,
            evaluator.blocks,
        )
        router = self.router = ShipmentRouter(demand, evaluator.moves, arcs)
        self.bound = evaluator.bound
        self.path_totals = PathTotals(demand, router)
        self.move_weights = MoveWeights(demand, router, contrary_carrier(demand))
        length_km = of_all_loads(demand, lambda each: each.length_km)
        self.superarc_km = by_segment(router, length_km, len(evaluator.segments))
        block = np.append(self.blocks.of_chain, -1)[self.blocks.chains.of_segment]
        own, shape = np.flatnonzero(block >= 0), (len(block), len(self.blocks))
        of_segment = sparse.csr_array((np.ones(len(own)), (own, block[own])), shape=shape)
        self.superarc_blocks = self.superarc_km @ of_segment
        self.block_superarcs = self.superarc_blocks.T.tocsr()
        self._block_km = np.maximum(evaluator.segments.length_km @ of_segment, 1e-9)
        self._rows = np.full((router.superarcs, 2), -1)
        self._work = 0

        # Today is what the usual carrier drives, so that no gain rests on a tie.
        usual = router.route(MoveWeights(demand, router, usual_carrier(demand)).free)
        nothing = Estimate(
            routing=Routing([path[:0] for path in usual.paths], usual.weights, usual.changed),
            trip_totals=np.zeros_like(evaluator.today.trip_totals),
            flow=np.zeros(router.superarcs),
            risk=np.zeros(0),
            harms=np.zeros(0),
            objective=0.0,
            value=0.0,
            within_limits=True,
        )
        models, asked = risk_rows.models, models_of(evaluator.study)
        self._team = evaluator.models.groups(models)[0]
        self._limit_names = [evaluator.models.limit_on(model) for model in models]
        self._totals = [
            MODEL_RISKS + asked.index(model) if model in asked else RISK for model in models
        ]
        self._most_exposed_today = np.ones(len(models))
        risk = self.estimate(usual, nothing).risk
        found = risk_rows.most_exposed_risks(risk)
        self._most_exposed_today = np.where(found > 0, found, 1.0)
        self.today = self.estimate(usual, nothing)

    @property
    def work(self) -> int:
        """A count that grows with the time spent, and is the same on every machine."""
        return self._work + self.router.work

    def respond(self, against: Bools, base: Estimate) -> Estimate:
        """Return the carriers' response when some segments are against the order."""
        weights = self.move_weights.under(against)
        routing = self.router.route(weights, like=base.routing, among=self.bound)
        self._work += len(against) // 10 + len(base.routing.flat[0]) // 20
        return self.estimate(routing, base)

    def estimate(self, routing: Routing, base: Estimate) -> Estimate:
        """Return the estimate of a routing that differs from the base's in those it `changed`."""
        demand, router, changed = self.demand, self.router, routing.changed
        new, old = ([paths[x] for x in changed] for paths in (routing.paths, base.routing.paths))
        moves, owner = flatten(new + old)
        trips = np.append(demand.trips[changed], -demand.trips[changed])[owner]
        laden = trips * np.tile(demand.risk_factor[changed], 2)[owner]
        bound = trips * np.tile(self.bound[changed], 2)[owner]
        more, more_laden = (
            np.bincount(router.move_to[moves], each, router.superarcs) for each in (bound, laden)
        )
        trip_totals, risk, superarcs = (
            base.trip_totals.copy(),
            base.risk,
            np.flatnonzero(np.abs(more_laden) > 1e-12),
        )
        trip_totals[changed] = self.path_totals.of(new, changed)
        for superarc in superarcs[self._rows[superarcs, 0] < 0].tolist():
            self._rows[superarc] = self.risk_rows.row_of(router.arcs_of(np.array([superarc])))
        risk = self.risk_rows.with_passes(
            risk, self._rows[superarcs], more_laden[superarcs].astype(float)
        )
        self._work += (
            6000
            + router.superarcs // 4
            + len(risk) // 20 // len(self._team)
            + 3 * len(superarcs)
            + (len(moves) + len(trip_totals)) // 2
        )

        top_ratios = self.risk_rows.most_exposed_risks(risk) / self._most_exposed_today
        totals, today = demand.totals(trip_totals), self.limits.baseline
        harms = (top_ratios + totals[self._totals] / today[self._totals]) / 2
        worst = [harms[self._team == team].max() for team in range(self._team.max() + 1)]
        value = objective = float(
            sum(worst) / len(worst) + COST_WEIGHT * (totals[COST] / today[COST] - 1)
        )
        excess: dict[str, float] = {}
        for name, top_ratio in zip(self._limit_names, top_ratios.tolist(), strict=True):
            if name:
                margin = self._margin if abs(top_ratio - 1) > SAME_RISK else 0.0
                excess[name] = max(excess.get(name, 0.0), risk_excess(top_ratio + margin, 1.0))
        breaches = self.evaluator.breaches_of(trip_totals, **excess)
        value += breach_penalty(breaches.values())
        return Estimate(
            routing=routing,
            trip_totals=trip_totals,
            flow=base.flow + more,
            risk=risk,
            harms=harms,
            objective=objective,
            value=float(value),
            within_limits=not breaches,
        )

    def model_weights(self, estimate: Estimate) -> Floats:
        """Return each model's weight in the objective: only a footprint's worst counts."""
        teams, weights = self._team.max() + 1, np.zeros(len(self._team))
        for team in range(teams):
            harms = np.where(self._team == team, estimate.harms, -np.inf)
            worst = harms >= harms.max() - SAME_RISK
            weights[worst] = 1 / (teams * worst.sum())
        return weights

    def exposed(self, estimate: Estimate, model_weights: Floats) -> Floats:
        """Return what a unit of risk in each slot adds by way of the most exposed."""
        rows, risk = self.risk_rows, self.risk_rows.padded(estimate.risk)
        weights = np.zeros(len(risk))
        for model in np.flatnonzero(model_weights).tolist():
            slots = np.flatnonzero((rows.model == model) & (risk > 0))
            per_share = model_weights[model] / (2 * self._most_exposed_today[model])
            weights[slots] = per_share * most_exposed(risk[slots], rows.shares[slots], 1.0)
        return weights

    def arc_prices(self, exposed: Floats, model_weights: Floats) -> Floats:
        """Return what one laden pass of each arc adds to the objective, beside its cost."""
        per_total = model_weights / (2 * self.limits.baseline[self._totals])
        societal = self.evaluator.arc_totals[:, self._totals] @ per_total
        return np.asarray(societal + self.risk_rows.arc_prices(exposed))

    def block_flow(self, estimate: Estimate) -> Floats:
        """Return the vehicle-km on each block."""
        return np.asarray(self.block_superarcs @ estimate.flow).round(9)

    def block_trips(self, estimate: Estimate) -> Floats:
        """Return the mean number of trips along each block."""
        return np.asarray(self.block_flow(estimate) / self._block_km)

    def block_prices(self, superarc_prices: Floats) -> Floats:
        """Return the mean price of a km on each block."""
        per_km = superarc_prices / np.maximum(self.superarc_km.sum(axis=1), 1e-9)
        km = np.maximum(self.block_superarcs.sum(axis=1), 1e-9)
        return np.asarray(self.block_superarcs @ per_km / km)

    def blocks_on(self, path: Ints) -> Ints:
        """Return the blocks that a path drives on."""
        first, superarcs = self.superarc_blocks.indptr, self.router.move_to[path]
        entries = ranges(first[superarcs], first[superarcs + 1] - first[superarcs])
        return np.unique(self.superarc_blocks.indices[entries]).astype(np.int64)
