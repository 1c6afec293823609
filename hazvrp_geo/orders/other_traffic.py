"""Traffic that an order was not designed for: drawn deliveries, and even through traffic.

An order outlasts the shipments that a town knows of. The search sees one draw of other traffic,
and the report shows another.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from data_pipeline.shipments import Shipment
from hazvrp_geo.assessment.limits import COST
from hazvrp_geo.assessment.receptors import ReceptorRisk
from hazvrp_geo.orders.assumed import off_the_main_roads, through_shipments
from hazvrp_geo.orders.cases import Case, TrafficTrial
from hazvrp_geo.orders.coarse_model import CoarseModel, Estimate, breach_penalty
from hazvrp_geo.orders.demand import Demand
from hazvrp_geo.orders.evaluator import OrderEvaluator
from hazvrp_geo.orders.gateways import Gateway
from hazvrp_geo.orders.risk_rows import RiskRows
from hazvrp_geo.study.groups.order import ALL, THROUGH
from hazvrp_geo.town.order import on_or_beyond
from hazvrp_geo.town.town import Town
from risk_models.arrays import Bools, Floats, Ints

DELIVERIES = "deliveries"
SEARCH_DRAW, FRESH_DRAW = 0, 1
# With so many, an order's harm differs by about 0.01 from one draw to the next.
_PLACES = 250
_GOLDEN_RATIO = (5**0.5 - 1) / 2
# A smaller rise in harm rounds to nothing. The coarse model keeps clear of it, since it errs.
LEAST_RISE, _COARSE_RISE = 0.005, 0.002
_Trip = tuple[Shipment, int, int]
"""A shipment, and the node at each end."""


class OtherTraffic:
    """One draw of each kind of other traffic. Without gateways there is none.

    The kinds are judged apart, so that a gain for through traffic hides no harm from deliveries.
    """

    def __init__(self, evaluators: dict[str, OrderEvaluator]) -> None:
        self.evaluators = evaluators

    @classmethod
    def drawn(
        cls, evaluator: OrderEvaluator, draw: int, like: "OtherTraffic | None" = None
    ) -> "OtherTraffic":
        """Draw it. The through trips are the same in every draw, so `like` can supply them."""
        demand = evaluator.demand
        if not demand.gateways:
            return cls({})
        load = int(np.bincount(demand.load, demand.trips).argmax())
        rng = np.random.default_rng([evaluator.study.seed, draw])
        trips = {DELIVERIES: _deliveries(demand, demand.towns[load], rng)}
        known = {}
        if like is None:
            trips[THROUGH] = _through_trips(demand, demand.towns[load])
        elif THROUGH in like.evaluators:
            known[THROUGH] = like.evaluators[THROUGH]
        found = {
            kind: evaluator.carrying(_demand_of(demand, load, rows))
            for kind, rows in trips.items()
            if rows
        }
        return cls(found | known)

    def bound_by(self, binds: str) -> "OtherTraffic":
        """Return the kinds that an order binds."""
        return self if binds == ALL else self.without(DELIVERIES)

    def without(self, kind: str) -> "OtherTraffic":
        """Return the other kinds."""
        return OtherTraffic(
            {name: other for name, other in self.evaluators.items() if name != kind}
        )

    def responses(self, against: Bools) -> dict[str, Case]:
        """Return how each kind drives if it is bound."""
        return {kind: other.respond(against) for kind, other in self.evaluators.items()}

    def trial(self, kind: str, case: Case, binds: str) -> TrafficTrial:
        """Return the figures of one of the `responses`."""
        other = self.evaluators[kind]
        figures = other.models.figures(case.traffic)
        harms = [figures[model].harm for model in other.models.in_objective]
        highest = None if None in harms else max(filter(None, harms), default=1.0)
        cost_ratio = case.traffic.cost / other.today.traffic.cost
        keeps_budget = "budget" not in other.breaches_of(case.trip_totals)
        trial = TrafficTrial(
            shipments=len(case.paths),
            bound=True,
            harm=other.baseline.harm(case.traffic),
            highest_harm=highest,
            cost_ratio=cost_ratio,
            holds=keeps_budget and highest is not None and highest <= 1 + LEAST_RISE,
        )
        if kind in self.bound_by(binds).evaluators:
            return trial
        unchanged = replace(trial, harm=1.0, highest_harm=1.0, cost_ratio=1.0, holds=True)
        return replace(unchanged, bound=False, if_bound=trial)


class OtherTrafficModel:
    """Estimates for a search how far an order fails other traffic. All of that is bound."""

    def __init__(self, traffic: OtherTraffic, main_arcs: Bools) -> None:
        self.traffic = OtherTraffic(
            {kind: other for kind, other in traffic.evaluators.items() if other.models.in_objective}
        )
        self._rows, self._arcs = {}, {}
        self._models: dict[str, tuple[CoarseModel, Estimate]] = {}
        for kind, other in self.traffic.evaluators.items():
            self._rows[kind] = RiskRows(
                ReceptorRisk(other.demand.towns, other.baseline, other.models)
            )
            self._arcs[kind] = main_arcs.copy()
            self._learn(kind, other.today)
        self._last: tuple[bytes, list[Estimate]] = b"", []

    @property
    def work(self) -> int:
        """The work of its models."""
        return sum(model.work for model, _ in self._models.values())

    def penalty(self, against: Bools) -> float:
        """Return 0 if each kind keeps the budget and has no more harm under any model."""
        excesses = []
        for (model, _), estimate in zip(self._models.values(), self._under(against), strict=True):
            cost_ratio = _costs(model, estimate).sum() / model.limits.baseline[COST]
            excesses.append(cost_ratio - 1 - model.evaluator.study.budget - 1e-9)
            excesses.append(estimate.harms.max() - 1 - _COARSE_RISE)
        return breach_penalty([float(excess) for excess in excesses if excess > 0])

    def block_flow(self, against: Bools) -> Floats | float:
        """Return the vehicle-km on each block."""
        pairs = zip(self._models.values(), self._under(against), strict=True)
        return sum((model.block_flow(estimate) for (model, _), estimate in pairs), 0.0)

    def lost_ways(self, against: Bools) -> list[Ints]:
        """Return the blocks of today's way for each trip that moves, the dearest move first."""
        found = []
        for (model, free), estimate in zip(
            self._models.values(), self._under(against), strict=True
        ):
            added = (_costs(model, estimate) - _costs(model, free)) / model.limits.baseline[COST]
            for shipment in np.flatnonzero(added > 0).tolist():
                found.append((added[shipment], model.blocks_on(free.routing.paths[shipment])))
        return [blocks for _, blocks in sorted(found, key=lambda way: -way[0])]

    def holds(self, against: Bools) -> tuple[bool, bool]:
        """Say whether an order holds on all roads, and whether the model has learnt new ones."""
        holds, learnt = True, False
        for kind, case in self.traffic.responses(against).items():
            if not self.traffic.trial(kind, case, ALL).holds:
                holds, learnt = False, self._learn(kind, case) or learnt
        return holds, learnt

    def _learn(self, kind: str, case: Case) -> bool:
        other, arcs = self.traffic.evaluators[kind], self._arcs[kind]
        driven = other.driven_arcs(case)
        if kind in self._models and arcs[driven].all():
            return False
        arcs[driven] = True
        model = CoarseModel(other, self._rows[kind], arcs)
        self._models[kind] = model, model.respond(other.today.against, model.today)
        self._last = b"", []
        return True

    def _under(self, against: Bools) -> list[Estimate]:
        if self._last[0] != against.tobytes():
            estimates = [model.respond(against, free) for model, free in self._models.values()]
            self._last = against.tobytes(), estimates
        return self._last[1]


def _costs(model: CoarseModel, estimate: Estimate) -> Floats:
    return np.asarray(model.demand.trips * estimate.trip_totals[:, COST])


def _demand_of(demand: Demand, load: int, trips: list[_Trip]) -> Demand:
    shipments, origin, destination = zip(*trips, strict=True)
    return replace(
        demand,
        listed=list(shipments),
        merged_into=np.arange(len(trips)),
        shipments=list(shipments),
        load=np.full(len(trips), load),
        origin=np.array(origin),
        destination=np.array(destination),
    )


def _through_trips(demand: Demand, town: Town) -> list[_Trip]:
    """Return one trip between each pair of gateways that assumed traffic would join."""
    gateways = {gateway.id: gateway for gateway in demand.gateways}
    trips: list[_Trip] = []
    for shipment in through_shipments(demand.gateways, town.graph, 1.0, town.study.material):
        start, end = gateways[str(shipment.origin)].entry, gateways[str(shipment.destination)].exit
        assert start is not None
        assert end is not None
        trips.append((replace(shipment, trips=1.0), start, end))
    left_out = off_the_main_roads(town, demand.inside, [trip[1:] for trip in trips])
    return [trip for trip, is_left_out in zip(trips, left_out, strict=True) if not is_left_out]


def _deliveries(demand: Demand, town: Town, rng: np.random.Generator) -> list[_Trip]:
    """Return a trip from a gateway and back for each of some people drawn inside the boundary."""
    served = {gateway: _served_from(gateway, town) for gateway in demand.gateways}
    nodes = np.flatnonzero(np.any(list(served.values()), axis=0))
    nodes = nodes[~on_or_beyond(demand.segments, demand.inside, nodes)]
    homes_m = _homes(demand, town, rng)
    if not len(nodes) or not len(homes_m):
        return []
    trips: list[_Trip] = []
    nearest = KDTree(demand.segments.streets.xy_m[nodes]).query(homes_m)[1]
    # These steps spread each gateway's deliveries evenly over the town, so that draws differ less.
    shares = (rng.random() + _GOLDEN_RATIO * np.arange(len(nearest))) % 1
    for number, node in enumerate(nodes[nearest].tolist()):
        weights = np.cumsum([gateway.weight * served[gateway][node] for gateway in served])
        gateway = demand.gateways[weights.searchsorted(shares[number] * weights[-1], "right")]
        assert gateway.entry is not None
        assert gateway.exit is not None
        lon, lat = demand.segments.streets.lon_lat[node].tolist()
        out = Shipment(
            name=str(number),
            where=f"drawn delivery {number}",
            origin=gateway.id,
            destination=(lon, lat),
            trips=1.0,
            material=town.study.material,
            assumed=True,
        )
        back = replace(out, origin=out.destination, destination=out.origin, empty=True)
        trips += [(out, gateway.entry, node), (back, node, gateway.exit)]
    return trips


def _homes(demand: Demand, town: Town, rng: np.random.Generator) -> Floats:
    """Return the places of some people inside the boundary, one from each equal share of them."""
    assert demand.boundary is not None
    exposure = town.roads.exposure
    rows, columns = np.nonzero(exposure.people > 0)
    xy_m = exposure.grid.metres(np.column_stack([columns, rows]).astype(float) + 0.5)
    inside = demand.boundary.holds(demand.segments.streets.unproject(xy_m))
    people = np.cumsum(exposure.people[rows, columns][inside], dtype=float)
    if not len(people):
        return xy_m[:0]
    draws = (np.arange(_PLACES) + rng.random(_PLACES)) * people[-1] / _PLACES
    return np.asarray(xy_m[inside][people.searchsorted(draws)])


def _served_from(gateway: Gateway, town: Town) -> Bools:
    """Return the nodes that a truck can reach from a gateway, and from which it can return."""
    graph, segments = town.graph, town.graph.segments
    reached, returns = np.zeros((2, len(segments.streets.xy_m)), dtype=bool)
    if gateway.entry is None or gateway.exit is None:
        return np.asarray(reached)
    moves, legal = graph.adjacency(), graph.permissions.arc_legal[graph.state_arc]
    for start, _ in graph.departures(gateway.entry):
        states = csgraph.breadth_first_order(moves, start, return_predecessors=False)
        reached[segments.arc_head[graph.state_arc[states]]] = True
    for end in np.flatnonzero(legal & (segments.arc_head[graph.state_arc] == gateway.exit)):
        states = csgraph.breadth_first_order(moves.T.tocsr(), end, return_predecessors=False)
        # A truck sets off in an arc's own state, which has the arc's number.
        states = states[legal[states] & (states < 2 * len(segments))]
        returns[segments.arc_tail[states]] = True
    return np.asarray(reached & returns)
