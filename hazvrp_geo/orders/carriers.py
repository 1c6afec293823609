"""What carriers of different minds take a road to cost, with and without an order."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from data_pipeline.messages import Message
from hazvrp_geo.assessment.limits import COST, RISK, arc_totals
from hazvrp_geo.network.last_mile import weight_per_km_against
from hazvrp_geo.orders.demand import Demand
from hazvrp_geo.orders.router import ShipmentRouter, flatten, path_sums
from hazvrp_geo.town.roads import ArcValues
from risk_models.arrays import Bools, Floats, Ints

COST_SPREAD = 0.1
_DRAWS = 3
# Ways that differ by less than this share of their cost count as tied.
_TIE = 0.002


@dataclass(frozen=True, eq=False)
class CarrierModel:
    """Weights on the arcs of all loads, and on an hour lost at corners."""

    name: str
    label: str
    arcs: Floats
    per_corner_hour: float


def of_all_loads(demand: Demand, read: Callable[[ArcValues], Floats]) -> Floats:
    """Return a value of each arc, for one load after the other."""
    return np.concatenate([read(town.roads.arcs) for town in demand.towns])


def usual_carrier(demand: Demand) -> CarrierModel:
    """Return the carrier of every reported case, whose paths are the links of `matrices`."""
    weights = [town.roads.link_weights for town in demand.towns]
    arcs = np.concatenate([each.arcs for each in weights])
    return CarrierModel("cheapest", "", arcs, weights[0].per_corner_hour)


def contrary_carrier(demand: Demand) -> CarrierModel:
    """Return the usual carrier, but for taking the riskier of two ways that are as good as tied."""
    usual = usual_carrier(demand)
    risk = of_all_loads(demand, lambda arcs: arcs.risk / np.maximum(arcs.cost, 1e-12))
    riskiest = float(np.quantile(risk[risk > 0], 0.95)) if risk.any() else 1.0
    discount = _TIE * np.minimum(risk / riskiest, 1.0)
    return CarrierModel("contrary", "", usual.arcs * (1 - discount), usual.per_corner_hour)


def unlike_carriers(demand: Demand) -> list[CarrierModel]:
    """Return the carriers that an order is tried on. All keep the liking for main roads."""
    usual, segments = usual_carrier(demand), demand.segments
    length_km = of_all_loads(demand, lambda arcs: arcs.length_km * arcs.preference)
    hours = of_all_loads(demand, lambda arcs: arcs.hours * arcs.preference)
    carriers = [
        CarrierModel("shortest", Message("shortest_way", "The shortest way"), length_km, 0.0),
        CarrierModel("fastest", Message("fastest_way", "The fastest way"), hours, 1.0),
    ]
    # One draw for each name: the many short ways of one road would otherwise cancel.
    names = [name or f"way {way}" for way, name in enumerate(segments.streets.way_name)]
    road = np.unique(names, return_inverse=True)[1][segments.way]
    rng = np.random.default_rng(demand.inputs.study.seed)
    for draw in range(1, _DRAWS + 1):
        factor = rng.uniform(1 - COST_SPREAD, 1 + COST_SPREAD, road.max() + 1)[road]
        arcs = usual.arcs * np.tile(np.repeat(factor, 2), len(demand.towns))
        text = "Costs up to {share:.0%} off, draw {number}"
        label = Message("varied_costs", text, share=COST_SPREAD, number=draw)
        carriers.append(CarrierModel(f"varied_{draw}", label, arcs, usual.per_corner_hour))
    return carriers


class MoveWeights:
    """Gives one carrier's weights on the moves of a router, under any order."""

    def __init__(self, demand: Demand, router: ShipmentRouter, carrier: CarrierModel) -> None:
        segments, loads = demand.segments, len(demand.towns)
        own = zip(demand.towns, np.split(carrier.arcs, loads), strict=True)
        per_km = [weight_per_km_against(town.graph, arcs) for town, arcs in own]
        price = np.outer(per_km, np.repeat(segments.length_km, 2)).ravel()
        self._router, self._price = router, by_segment(router, price, len(segments))
        weights = router.per_move(carrier.arcs) + carrier.per_corner_hour * router.move_hours
        # One toll outweighs any path that pays none.
        self.free = weights + router.move_toll * float(weights.sum() + price.sum())

    def under(self, against: Bools, closed: Bools | None = None) -> Floats:
        """Return the weights when some segments are against the order, and some are closed."""
        on_superarcs = self._price @ against
        if closed is not None:
            on_superarcs[self._price @ closed > 0] = np.inf
        return np.asarray(self.free + on_superarcs[self._router.move_to])


def by_segment(router: ShipmentRouter, per_arc: Floats, segments: int) -> sparse.csr_array:
    """Return how much of a value each superarc (row) has on each segment."""
    arcs = np.arange(len(per_arc))
    shape = len(arcs), segments
    return router.superarc_arcs @ sparse.csr_array(
        (per_arc, (arcs, arcs // 2 % segments)), shape=shape
    )


class PathTotals:
    """Adds up the paths of a router. `per_move` has the columns that `assessment.limits` names."""

    def __init__(self, demand: Demand, router: ShipmentRouter) -> None:
        self._risk_factor = demand.risk_factor
        self.per_move = router.per_move(np.vstack(list(map(arc_totals, demand.towns))))
        self.per_move[:, COST] += demand.inputs.study.cost_per_hour * router.move_hours

    def of(self, paths: list[Ints], shipments: Ints | slice = slice(None)) -> Floats:
        """Return the totals of one trip of some shipments along some paths."""
        totals = path_sums(self.per_move, *flatten(paths), len(paths))
        totals[:, RISK:] *= self._risk_factor[shipments, None]
        return totals
