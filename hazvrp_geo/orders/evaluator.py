"""A study's traffic, prepared once so that any order can be scored quickly."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from data_pipeline.errors import InputError
from data_pipeline.orders import DESIGNATED
from hazvrp_geo.assessment.baseline import Baseline
from hazvrp_geo.assessment.limits import COST, LENGTH_KM, RISK, Limits, arc_totals
from hazvrp_geo.assessment.models import ModelComparison
from hazvrp_geo.assessment.traffic import LoadTraffic, Traffic
from hazvrp_geo.orders.blocks import Blocks, find_blocks
from hazvrp_geo.orders.carriers import (
    CarrierModel,
    MoveWeights,
    PathTotals,
    usual_carrier,
)
from hazvrp_geo.orders.cases import Case
from hazvrp_geo.orders.demand import Demand
from hazvrp_geo.orders.gateways import centre_of
from hazvrp_geo.orders.junctions import JunctionGraph, find_junctions
from hazvrp_geo.orders.place_names import PlaceNames
from hazvrp_geo.orders.router import (
    Routing,
    ShipmentMoves,
    ShipmentRouter,
    flatten,
    path_sums,
    split_paths,
)
from hazvrp_geo.orders.sections import SectionBuilder
from hazvrp_geo.orders.turnings import Turnings
from hazvrp_geo.study.groups.order import ALL
from hazvrp_geo.study.log import Log
from hazvrp_geo.town.chains import find_chains
from hazvrp_geo.town.order import Order, Section, binds_of
from risk_models.arrays import Bools, Floats, Ints

# Today's own path is never too long, however its km are added up.
_ROUNDING = 1e-9


class OrderEvaluator:
    """Holds a study's shipments, its blocks of road and today's response, and scores any order.

    Make one with `hazvrp_geo.api.orders.prepare_evaluator`. It is to an order what a `Town` is to a
    plan. Orders and closures are weights on the arcs of one topology, so the baseline, `today`,
    and the number of the most exposed stay fixed from one question to the next.

    `score` takes any list of `Section`s: those that a search found, those of the study's own
    order (`drawn`), or any from `section_builder`. It routes again only the shipments that meet a
    change. An order binds the trips that the evaluator's `binds` says, unless `score` is told
    otherwise. `binding` gives an evaluator with the other value, for a whole search.

    Examples
    --------
    >>> from hazvrp_geo.api.orders import prepare_evaluator
    >>> evaluator = prepare_evaluator(study)
    >>> evaluator.objective(evaluator.score([]))
    1.0
    >>> case = evaluator.score([], closed=np.flatnonzero(evaluator.segments.way == 1))
    >>> round(case.traffic.societal_risk / evaluator.baseline.societal_risk)
    2
    """

    def __init__(self, demand: Demand, log: Log) -> None:
        self.demand, self.study, self.log = demand, demand.inputs.study, log
        self.segments, self.binds = demand.segments, binds_of(demand.inputs, demand.boundary)
        self.moves = ShipmentMoves.of(demand)
        self.legal = np.concatenate([town.graph.permissions.arc_legal for town in demand.towns])
        self.router = ShipmentRouter(demand, self.moves, self.legal)
        self._move_weights = MoveWeights(demand, self.router, usual_carrier(demand))
        self._today = self._checked(self.router.route(self._move_weights.free))
        self.today = replace(self.case_of(self.arcs_of(self._today, self.router)), binds=self.binds)
        self.limits = Limits(demand.totals(self.today.trip_totals), self.study)
        self.longest_km = (1 + self.study.max_detour + _ROUNDING) * self.today.trip_totals[
            :, LENGTH_KM
        ]
        self.baseline = Baseline.of(self.today.traffic, self.study)
        self.models = ModelComparison(self.today.traffic, self.study)

    @cached_property
    def blocks(self) -> Blocks:
        """The main roads inside the boundary, from junction to junction."""
        loads = [town.graph.permissions for town in self.demand.towns]
        return find_blocks(find_chains(loads, self.demand.inside))

    @cached_property
    def section_builder(self) -> SectionBuilder:
        """Turns blocks into sections."""
        return SectionBuilder(self.blocks, self.demand.towns[0].graph.permissions, self.place_names)

    @cached_property
    def junctions(self) -> JunctionGraph:
        """The blocks as plain roads between junctions."""
        return find_junctions(self.blocks)

    @cached_property
    def turnings(self) -> Turnings:
        """The legal ways through each junction."""
        return Turnings(self.junctions, [town.graph for town in self.demand.towns])

    @cached_property
    def place_names(self) -> PlaceNames:
        """Names the roads and the junctions."""
        streets, boundary = self.segments.streets, self.demand.boundary
        named = self.demand.towns[0].network.roads.junction_names.items()
        nodes = [(streets.node_of(osm_id), name) for osm_id, name in named]
        interchanges = {node: name for node, name in nodes if node is not None}
        centre_m = centre_of(boundary, streets) if boundary else streets.xy_m.mean(axis=0)
        return PlaceNames(self.junctions, interchanges, centre_m)

    @property
    def drawn(self) -> list[Section] | None:
        """The sections of the study's own order, if it has one."""
        order = self.demand.towns[0].order
        return order.sections if order else None

    @property
    def bound(self) -> Bools:
        """Whether an order binds each shipment."""
        return self.demand.bound_by(self.binds)

    def binding(self, binds: str) -> "OrderEvaluator":
        """Return an evaluator whose orders bind other trips. It shares all that is prepared."""
        other = copy(self)
        other.binds, other.today = binds, replace(self.today, binds=binds)
        return other

    def carrying(self, demand: Demand) -> "OrderEvaluator":
        """Return an evaluator of other shipments on the same roads. Its orders bind them all."""
        other = OrderEvaluator(demand, self.log).binding(ALL)
        other.blocks = self.blocks
        return other

    def score(
        self, sections: Sequence[Section], *, closed: Ints | None = None, binds: str | None = None
    ) -> Case:
        """Return how carriers respond to some sections, with the segments `closed` shut.

        A closure holds for every shipment, whichever the order `binds`. Raises InputError if it
        leaves one no way.
        """
        return self.respond(self.against(sections), closed=closed, binds=binds)

    def respond(
        self, against: Bools, *, closed: Ints | None = None, binds: str | None = None
    ) -> Case:
        """Do as `score` does, given the segments that are against the order."""
        binds, shut, free = binds or self.binds, None, self._today
        if closed is not None:
            shut = np.isin(np.arange(len(self.segments)), closed)
            weights = self._move_weights.under(np.zeros_like(against), shut)
            free = self._checked(self.router.route(weights, like=self._today))
        weights, bound = self._move_weights.under(against, shut), self.demand.bound_by(binds)
        routing = self.router.route(weights, like=free, among=bound)
        if closed is None and not len(routing.changed):
            return replace(self.today, against=against, binds=binds)
        return replace(self.case_of(self.arcs_of(routing, self.router), against), binds=binds)

    def objective(self, case: Case) -> float:
        """Return the worst harm of each footprint, averaged, and 0.05 × the share of added cost."""
        return self.models.objective(case.traffic)

    def breaches(self, case: Case) -> dict[str, float]:
        """Return each limit that a case breaks, and by how much."""
        return self.breaches_of(case.trip_totals, **self.models.most_exposed_excess(case.traffic))

    def breaches_of(self, trip_totals: Floats, **most_exposed_excess: float) -> dict[str, float]:
        """Do as `breaches` does, given the totals of one trip of each shipment."""
        late = self.too_long(trip_totals)
        detours = np.log(trip_totals[late, LENGTH_KM] / self.longest_km[late])
        totals = self.demand.totals(trip_totals)
        return self.limits.breaches(totals, max_detour=float(detours.sum()), **most_exposed_excess)

    def too_long(self, trip_totals: Floats) -> Ints:
        """Return the shipments whose detour is over the limit."""
        return np.flatnonzero(trip_totals[:, LENGTH_KM] > self.longest_km)

    def against(self, sections: Sequence[Section]) -> Bools:
        """Return the segments that are against an order."""
        designated = [each for each in sections if each.rule == DESIGNATED and each.blocks]
        if not designated:
            return Order(list(sections), self.demand.inside).against
        # Which slip roads belong to a network depends on all its sections together.
        others = [each for each in sections if each not in designated]
        blocks, chains = self.blocks, self.blocks.chains
        chosen = np.isin(np.arange(len(blocks)), [x for each in designated for x in each.blocks])
        own = blocks.chains_of(chosen)
        drawn = Order(others, self.demand.inside).under(DESIGNATED)
        nodes = np.isin(chains.nodes, self.segments.arc_tail[np.repeat(drawn, 2)])
        own |= chains.joints_between(nodes | chains.touched(own))
        network = replace(designated[0], segments=np.flatnonzero(chains.segments_of(own)))
        return Order([network, *others], self.demand.inside).against

    def try_on(self, carrier: CarrierModel, order: Case) -> tuple[Floats, Floats]:
        """Return another carrier's totals over all trips, without an order and under it."""
        move_weights = MoveWeights(self.demand, self.router, carrier)
        before = self.router.route(move_weights.free)
        bound = self.demand.bound_by(order.binds)
        after = self.router.route(move_weights.under(order.against), like=before, among=bound)
        trips = self.demand.trips
        return trips @ self._path_totals.of(before.paths), trips @ self._path_totals.of(after.paths)

    def arcs_of(self, routing: Routing, router: ShipmentRouter) -> list[Ints]:
        """Return each shipment's arcs, as its own town numbers them."""
        arcs, starts = router.arcs_along(routing.paths)
        return split_paths(arcs % (2 * len(self.segments)), starts)

    def driven_arcs(self, case: Case) -> Ints:
        """Return the arcs of a case, as the router numbers them."""
        arcs, owner = flatten(case.paths)
        return arcs + 2 * len(self.segments) * self.demand.load[owner]

    def case_of(self, paths: list[Ints], against: Bools | None = None) -> Case:
        """Measure some paths on the full grid."""
        demand = self.demand
        arcs, owner = flatten(paths)
        town_arcs, corners = 2 * len(self.segments), demand.towns[0].graph.corners
        load_arcs = arcs + town_arcs * demand.load[owner]
        goes_on = np.flatnonzero(owner[1:] == owner[:-1])
        at_corners = corners.hours(arcs[goes_on], arcs[goes_on + 1])
        corner_hours = np.bincount(owner[goes_on], at_corners, len(paths))
        trip_totals = path_sums(self.arc_totals, load_arcs, owner, len(paths))
        trip_totals[:, COST] += self.study.cost_per_hour * corner_hours
        trip_totals[:, RISK:] *= demand.risk_factor[:, None]
        passes, laden = (
            np.bincount(load_arcs, trips[owner], len(self.arc_totals)).reshape(-1, town_arcs)
            for trips in (demand.trips, demand.trips * demand.risk_factor)
        )
        loads = []
        for load, town in enumerate(demand.towns):
            trips = demand.trips * (demand.load == load)
            cost = float(trips @ trip_totals[:, COST])
            hours = float(passes[load] @ town.roads.arcs.hours + trips @ corner_hours)
            loads.append(
                LoadTraffic.on_arcs(passes[load], laden[load], town, cost=cost, hours=hours)
            )
        return Case(
            paths=paths,
            trip_totals=trip_totals,
            traffic=Traffic(loads),
            against=np.zeros(len(self.segments), dtype=bool) if against is None else against,
        )

    @cached_property
    def arc_totals(self) -> Floats:
        """What one laden pass of each arc of each load adds to each total."""
        return np.vstack(list(map(arc_totals, self.demand.towns)))

    @cached_property
    def _path_totals(self) -> PathTotals:
        return PathTotals(self.demand, self.router)

    def _checked(self, routing: Routing) -> Routing:
        for row in self.router.stranded(routing):
            shipment = self.demand.shipments[row]
            raise InputError(
                f"{shipment.where}: a truck of {shipment.material} has no legal way from its "
                "start to its end. Move one of them, or lift a closure."
            )
        return routing
