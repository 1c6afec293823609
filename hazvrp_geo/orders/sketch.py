"""The quick model that an order is sought on: main roads, and people gathered into squares.

Every order that it suggests is scored again by the `Desk`, on all roads and the full grid.
"""

import math
from dataclasses import dataclass

import numpy as np
from numba import njit
from scipy import sparse

from hazvrp_geo.network.segments import ranges
from hazvrp_geo.orders.carriers import (
    Weigher,
    by_segment,
    contrary_carrier,
    of_all_loads,
    usual_carrier,
)
from hazvrp_geo.orders.course import Course, Routing, flatten
from hazvrp_geo.orders.desk import Desk
from hazvrp_geo.orders.limits import COST, RISK, Tally
from risk_models.arrays import Bools, Floats, Ints
from risk_models.individual import Receptors
from risk_models.people import most_exposed

_SQUARES_PER_RADIUS, _MOST_SQUARES_PER_RADIUS = 5, 15
_FEWEST_SQUARES = 3000
_BINS = 2048
# Any breach outweighs any gain, and a larger breach outweighs a smaller one.
_BREACH, _PER_BREACH = 1.0, 10.0
# Settles ties in harm in favour of the cheaper routing.
_PER_COST = 1e-4


@dataclass(frozen=True, kw_only=True, eq=False)
class Estimate:
    """A routing with its `flow` on each link and the `risk` in each square of people.

    `value` is what a search lowers: harm, and far more for each limit that is broken.
    """

    routing: Routing
    sums: Floats
    flow: Floats
    risk: Floats
    harm: float
    value: float
    within_limits: bool


class People:
    """The squares of people, and the risk to them from one pass of a link."""

    def __init__(self, desk: Desk) -> None:
        self._desk, towns = desk, desk.demand.towns
        exposure = towns[0].roads.exposure
        radii = [town.roads.exposure.radius_m / exposure.grid.cell_m for town in towns]
        widest = round(min(radii) / _SQUARES_PER_RADIUS)
        width = min(widest, int(math.sqrt(len(desk.today.burden.places) / _FEWEST_SQUARES)))
        width = max(width, round(max(radii) / _MOST_SQUARES_PER_RADIUS), 1)
        self._squares = [Receptors.of(crowd.people, width) for crowd in exposure.crowds]
        crowds = zip(exposure.crowds, self._squares, strict=True)
        self.count: Floats = np.concatenate([x.share * squares.people for x, squares in crowds])
        self._first = np.cumsum([0, *(len(each.people) for each in self._squares)])
        self._pieces = exposure.cells(desk.segments.streets.ends_m)
        self._known: dict[bytes, tuple[Ints, Floats]] = {}

    def risk_of(self, arcs: Ints) -> tuple[Ints, Floats]:
        """Return the squares at risk from one laden pass of a link's arcs, and the risk in each."""
        key = arcs.tobytes()
        if key not in self._known:
            segments = self._desk.segments
            load, arcs = np.divmod(arcs, 2 * len(segments))
            roads = self._desk.demand.towns[load[0] if len(arcs) else 0].roads
            pieces = segments.pieces_of(arcs // 2)
            counts = segments.start[arcs // 2 + 1] - segments.start[arcs // 2]
            incidents = roads.incidents[pieces, np.repeat(arcs % 2, counts)]
            squares, risks = [], []
            for number, crowd in enumerate(roads.exposure.crowds):
                own, risk = self._squares[number].risk(
                    self._pieces[pieces], incidents, crowd.stencil
                )
                squares.append(own + self._first[number])
                risks.append(risk)
            self._known[key] = np.concatenate(squares), np.concatenate(risks)
        return self._known[key]

    def arc_prices(self, weights: Floats) -> Floats:
        """Return Σ weight × risk over the squares, for one laden pass of each arc of each load."""
        prices = []
        for town in self._desk.demand.towns:
            roads, per_incident = town.roads, np.zeros(len(self._pieces))
            for number, crowd in enumerate(roads.exposure.crowds):
                own = weights[self._first[number] : self._first[number + 1]]
                per_incident += self._squares[number].per_incident(self._pieces, own, crowd.stencil)
            prices.append(roads.segments.per_arc(per_incident[:, None] * roads.incidents))
        return np.concatenate(prices)


class Sketch:
    """Estimates the harm of routings on some arcs. Its carrier breaks ties against the town."""

    def __init__(self, desk: Desk, people: People, arcs: Bools) -> None:
        demand = self.demand = desk.demand
        self.desk, self.people, self.limits, self.blocks = desk, people, desk.limits, desk.blocks
        course = self.course = Course(demand, desk.moves, arcs)
        self.tally = Tally(demand, course)
        self.weigher = Weigher(demand, course, contrary_carrier(demand))
        length_km = of_all_loads(demand, lambda each: each.length_km)
        self.link_km = by_segment(course, length_km, len(desk.segments))
        block = np.append(self.blocks.of_chain, -1)[self.blocks.chains.of_segment]
        own, shape = np.flatnonzero(block >= 0), (len(block), len(self.blocks))
        of_segment = sparse.csr_array((np.ones(len(own)), (own, block[own])), shape=shape)
        self.link_blocks = self.link_km @ of_segment
        self.block_links = self.link_blocks.T.tocsr()
        self._block_km = np.maximum(desk.segments.length_km @ of_segment, 1e-9)
        self._link_risks: dict[int, tuple[Ints, Floats]] = {}
        self._work = 0

        # Today is what the usual carrier drives, so that no gain rests on a tie.
        usual = course.route(Weigher(demand, course, usual_carrier(demand)).free)
        nothing = Estimate(
            routing=Routing([path[:0] for path in usual.paths], usual.weights, usual.changed),
            sums=np.zeros_like(desk.today.sums),
            flow=np.zeros(course.links),
            risk=np.zeros(len(people.count)),
            harm=0.0,
            value=0.0,
            within_limits=True,
        )
        self._most_exposed_today = 1.0
        risk = self.estimate(usual, nothing).risk
        self._most_exposed_today = _top_mean(risk, people.count, desk.yardstick.count) or 1.0
        self.today = self.estimate(usual, nothing)

    @property
    def work(self) -> int:
        """A count that grows with the time spent, and is the same on every machine."""
        return self._work + self.course.work

    def respond(self, against: Bools, base: Estimate) -> Estimate:
        """Return the carriers' response when some segments are against the order."""
        routing = self.course.route(self.weigher.under(against), like=base.routing)
        return self.estimate(routing, base)

    def estimate(self, routing: Routing, base: Estimate) -> Estimate:
        """Return the estimate of a routing that differs from the base's in those it `changed`."""
        demand, course, changed = self.demand, self.course, routing.changed
        new, old = ([paths[x] for x in changed] for paths in (routing.paths, base.routing.paths))
        moves, owner = flatten(new + old)
        trips = np.append(demand.trips[changed], -demand.trips[changed])[owner]
        laden = trips * np.tile(demand.risk_factor[changed], 2)[owner]
        more, more_laden = (
            np.bincount(course.move_to[moves], each, course.links) for each in (trips, laden)
        )
        sums, risk, links = base.sums.copy(), base.risk, np.flatnonzero(np.abs(more_laden) > 1e-12)
        sums[changed] = self.tally.sums(new, changed)
        if len(links):
            squares, risks = zip(*map(self._risk_of, links.tolist()), strict=True)
            added = np.concatenate(risks) * np.repeat(more_laden[links], [len(x) for x in risks])
            risk = risk + np.bincount(np.concatenate(squares), added, len(risk))
        self._work += 6000 + course.links // 4 + len(risk) // 20 + 20 * len(links) + len(moves) // 2

        top = _top_mean(risk, self.people.count, self.desk.yardstick.count)
        top_ratio = top / self._most_exposed_today
        totals, today = self.limits.totals(sums), self.limits.today
        harm = (top_ratio + totals[RISK] / today[RISK]) / 2
        breaches = self.limits.breaches(sums, top_ratio)
        value = harm + _PER_COST * totals[COST] / today[COST]
        value += _BREACH * bool(breaches) + _PER_BREACH * sum(breaches.values())
        return Estimate(
            routing=routing,
            sums=sums,
            flow=base.flow + more,
            risk=risk,
            harm=float(harm),
            value=float(value),
            within_limits=not breaches,
        )

    def exposed(self, estimate: Estimate) -> Floats:
        """Return what a unit of risk in each square adds to harm, by way of the most exposed."""
        count = self.desk.yardstick.count
        weights = most_exposed(estimate.risk, self.people.count, count) * (estimate.risk > 0)
        return np.asarray(weights / (2 * count * self._most_exposed_today))

    def link_prices(self, exposed: Floats) -> Floats:
        """Return what one laden pass of each link adds to harm."""
        risk = of_all_loads(self.demand, lambda arcs: arcs.risk) / (2 * self.limits.today[RISK])
        return np.asarray(self.course.link_arcs @ (risk + self.people.arc_prices(exposed)))

    def block_flow(self, estimate: Estimate) -> Floats:
        """Return the vehicle-km on each block."""
        return np.asarray(self.block_links @ estimate.flow).round(9)

    def block_trips(self, estimate: Estimate) -> Floats:
        """Return the mean number of trips along each block."""
        return np.asarray(self.block_flow(estimate) / self._block_km)

    def block_prices(self, link_prices: Floats) -> Floats:
        """Return the mean price of a km on each block."""
        per_km = link_prices / np.maximum(self.link_km.sum(axis=1), 1e-9)
        km = np.maximum(self.block_links.sum(axis=1), 1e-9)
        return np.asarray(self.block_links @ per_km / km)

    def blocks_on(self, path: Ints) -> Ints:
        """Return the blocks that a path drives on."""
        first, links = self.link_blocks.indptr, self.course.move_to[path]
        entries = ranges(first[links], first[links + 1] - first[links])
        return np.unique(self.link_blocks.indices[entries]).astype(np.int64)

    def _risk_of(self, link: int) -> tuple[Ints, Floats]:
        if link not in self._link_risks:
            self._link_risks[link] = self.people.risk_of(self.course.arcs_of(np.array([link])))
        return self._link_risks[link]


@njit(cache=True, nogil=True)
def _top_mean(risk: Floats, people: Floats, count: float) -> float:
    """Return the mean risk of the `count` most exposed, sorting them into narrow bins."""
    highest = 0.0
    for each in risk:
        highest = max(highest, each)
    if highest <= 0 or count <= 0:
        return 0.0
    in_bin, borne = np.zeros(_BINS + 1), np.zeros(_BINS + 1)
    for square in range(len(risk)):
        if risk[square] > 0:
            number = int(risk[square] * (_BINS / highest))
            in_bin[number] += people[square]
            borne[number] += people[square] * risk[square]
    total, left = 0.0, count
    for number in range(_BINS, -1, -1):
        if in_bin[number] >= left:
            return float(total + borne[number] * left / in_bin[number]) / count
        total, left = total + borne[number], left - in_bin[number]
    return total / count
