"""A town that is prepared once and asked many questions."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from data_pipeline.progress import Progress, silent
from data_pipeline.stops import Stops
from hazvrp_geo.network.graph import Graph
from hazvrp_geo.network.last_mile import LastMile
from hazvrp_geo.network.paths import Router
from hazvrp_geo.network.snapping import Snapped, snap_stops, stop_label
from hazvrp_geo.network.streets import Place
from hazvrp_geo.study.kinds import FUNCTION, argument
from hazvrp_geo.study.log import Log, some_of
from hazvrp_geo.study.settings import Study, truck_of
from hazvrp_geo.town import checks
from hazvrp_geo.town.closures import Closures, edge_nodes, find_closures
from hazvrp_geo.town.exposure import Exposure, exposure_of, grid_round
from hazvrp_geo.town.ground import RoadNetwork
from hazvrp_geo.town.inputs import Inputs, read_inputs
from hazvrp_geo.town.links import Links, build_links
from hazvrp_geo.town.order import DrawnOrder, Order, find_order
from hazvrp_geo.town.periods import periods_of
from hazvrp_geo.town.rates import own_rates
from hazvrp_geo.town.roads import PricedRoads, price_roads
from hazvrp_geo.town.topology import Topology
from risk_models.arrays import Floats, Ints

# These decide which roads are read.
_GROUND_SETTINGS = {"roads", "place", "stops", "crs", "encoding"}


@dataclass(frozen=True)
class LeftOut:
    """A stop that `skip_unreachable` dropped, and why."""

    id: str
    name: str
    lat: float
    lon: float
    reason: str


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Town:
    """A study's roads, people and stops, ready for questions. `prepare` returns one.

    Give it to `plan`, `evaluate`, `matrices` or `risk` in place of a `Study`. It never changes;
    `what_if` returns another. Of its attributes, only `study` is public.

    Attributes
    ----------
    study : Study
        The settings, with data that were given in memory replaced by temporary files.

    Examples
    --------
    >>> town = hazvrp_geo.prepare(study)
    >>> hazvrp_geo.matrices(town).links.ids
    ('depot', 'north', 'east')
    """

    inputs: Inputs
    ground: RoadNetwork
    topology: Topology
    roads: PricedRoads
    served: Stops | None
    stop_nodes: Ints
    snap_m: Floats
    left_out: list[LeftOut]
    order: Order | None
    log: Log
    # For each type of a fleet, the town as it sees it; None if it can reach no customer.
    by_type: "tuple[Town | None, ...]" = ()

    def __repr__(self) -> str:
        stops = 0 if self.served is None else len(self.served)
        return f"<Town of {self.roads.length_km.sum():,.0f} km of road and {stops} stops>"

    def what_if(self, *, progress: Progress = silent, **settings: Any) -> "Town":
        """Return this town with some settings changed, redoing only what they bear on.

        Closures and other loads keep the numbers of the roads' segments, unless a stop has to be
        served from another place, or an order ends partway along a segment.

        Parameters
        ----------
        progress
            Is told the name of each step, and the share of it done or None.
        **settings
            Any keywords of `Study`. Each replaces the town's value.

        Returns
        -------
        Town

        Examples
        --------
        >>> town = hazvrp_geo.prepare(study)
        >>> closed = town.what_if(close_way=[2])
        >>> [round(float(hazvrp_geo.matrices(x).links.length_km[0, 2])) for x in (town, closed)]
        [2, 6]
        """
        given = replace(self.study, **settings)
        log = Log(argument("progress", FUNCTION, progress))
        if _GROUND_SETTINGS & settings.keys():
            return prepare_town(read_inputs(given, log, scratch=self.inputs.scratch), log)
        inputs = read_inputs(given, log, scratch=self.inputs.scratch, earlier=self.inputs)
        log.origins["roads"] = self.log.origins["roads"]
        log.warn(*self.ground.warnings)
        return _settle_study(self.ground, inputs, log, self.topology)

    @property
    def study(self) -> Study:
        """The settings."""
        return self.inputs.study

    @property
    def graph(self) -> Graph:
        """The legal moves."""
        return self.roads.graph

    @property
    def stops(self) -> Stops:
        """The depot, and the customers that can be served."""
        return self.served or self.inputs.needed_stops()

    @property
    def unreadable(self) -> Counter[str]:
        """The tags that could not be read, and how often each occurs."""
        return self.ground.rules(truck_of(self.study)).unreadable

    @cached_property
    def router(self) -> Router:
        """Finds legal paths between the stops, which obey any order."""
        last_mile = None
        if self.order:
            last_mile = LastMile(self.graph, self.order.against, self.roads.link_weights.arcs)
        return Router(self.graph, self.stop_nodes, last_mile=last_mile)

    @cached_property
    def links(self) -> Links:
        """The carrier's own path between each pair of stops."""
        return build_links(self.router, self.roads, self.stops, self.study)


def prepare_town(inputs: Inputs, log: Log) -> Town:
    """Read the roads and the people, and put the stops in place."""
    return _settle_study(RoadNetwork.read(inputs.study, inputs.stops, log), inputs, log, None)


def _settle_study(ground: RoadNetwork, inputs: Inputs, log: Log, like: Topology | None) -> Town:
    if inputs.fleet is None or inputs.stops is None:
        return settle(ground, [inputs], log, like=like)[0]
    from hazvrp_geo.town.fleet_towns import settle_fleet  # It imports this module.

    return settle_fleet(ground, inputs, log, like)


@dataclass(frozen=True, kw_only=True, eq=False)
class Layout:
    """The segments before any stop is placed, with each variant's closures and order."""

    bare: Topology
    cuts: Ints
    closures: list[Closures]
    orders: list[DrawnOrder | None]

    @classmethod
    def of(
        cls, ground: RoadNetwork, variants: Sequence[Inputs], log: Log, *, cuts: Sequence[Ints] = ()
    ) -> "Layout":
        """Return segments that end wherever a closure or an order does, and at the nodes `cuts`."""
        streets = ground.streets
        closures = [find_closures(streets, inputs, log) for inputs in variants]
        orders = [find_order(streets, inputs, log) for inputs in variants]
        edges = [edge_nodes(streets, closed) for closed in closures]
        edges += [order.cuts(streets) for order in orders if order]
        nodes = np.concatenate([*edges, *cuts])
        bare = ground.kept(nodes.tobytes(), lambda _: Topology.of(streets, [], nodes), log)
        return cls(bare=bare, cuts=nodes, closures=closures, orders=orders)


def settle(
    ground: RoadNetwork,
    variants: Sequence[Inputs],
    log: Log,
    *,
    like: Topology | None = None,
    layout: Layout | None = None,
    more_places: Sequence[Place] = (),
) -> list[Town]:
    """Return a town for each truck, load or set of stops, on one topology and one grid.

    The topology is `like` if it has a node for every stop, and ends a segment where an order
    does. It has a node at `more_places` too. `layout` is that of the same variants, if known.
    """
    streets = ground.streets
    layout = layout or Layout.of(ground, variants, log)
    bare, closures = layout.bare, layout.closures
    snapped = [
        _snap(ground, bare, *variant, log) for variant in zip(variants, closures, strict=True)
    ]
    at_stops = [place for each in snapped for place in each.places]
    places = list(dict.fromkeys([*at_stops, *more_places]))
    order_cuts = [order.cuts(streets) for order in layout.orders if order]
    if like is not None and like.has(places, order_cuts):
        topology = like
    else:
        topology = Topology.of(streets, places, layout.cuts) if places else bare
    periods = [periods_of(inputs, log) for inputs in variants]
    footprints = [period.footprint for own in periods for period in own]
    grid = grid_round(streets.crs, streets.xy_m, footprints)
    exposures = [exposure_of(ground, *x, log, grid) for x in zip(variants, periods, strict=True)]
    parts = zip(variants, closures, layout.orders, snapped, exposures, strict=True)
    return [_town(ground, topology, *part, log) for part in parts]


def _snap(
    ground: RoadNetwork, bare: Topology, inputs: Inputs, closures: Closures, log: Log
) -> Snapped:
    if inputs.stops is None:
        return Snapped([], np.zeros(0), [], {})
    study = inputs.study
    log.progress("Placing the stops", None)
    snapped = snap_stops(
        bare.graph(ground.rules(truck_of(study)), closures),
        inputs.stops,
        source=str(study.stops),
        max_snap_m=study.max_snap_m,
        skip=study.skip_unreachable,
    )
    log.warn(*snapped.warnings)
    return snapped


def _town(
    ground: RoadNetwork,
    topology: Topology,
    inputs: Inputs,
    closures: Closures,
    order: DrawnOrder | None,
    snapped: Snapped,
    exposure: Exposure,
    log: Log,
) -> Town:
    study, stops = inputs.study, inputs.stops
    graph = topology.graph(ground.rules(truck_of(study)), closures)
    rates = None
    if inputs.road_rates:
        work_out = partial(own_rates, ground.streets, inputs.road_rates)
        whole = ground.kept(repr(("rates", log.checksums("road_rates"), study.crs)), work_out, log)
        rates = whole[0][topology.whole_piece], whole[1][topology.whole_piece]
    served, left_out = (None, []) if stops is None else _served(stops, snapped, log)
    town = Town(
        inputs=inputs,
        ground=ground,
        topology=topology,
        roads=price_roads(graph, exposure, study, rates),
        served=served,
        stop_nodes=np.array([topology.node_at[place] for place in snapped.places], dtype=np.int64),
        snap_m=snapped.distance_m,
        left_out=left_out,
        order=order.lay(topology, graph.permissions) if order else None,
        log=log,
    )
    checks.check_rules(log, graph, town.unreadable)
    checks.check_population(log, town.roads)
    if served is not None:
        places_m = graph.segments.streets.xy_m[town.stop_nodes]
        checks.check_people_at_stops(log, exposure, served, places_m)
    return town


def _served(stops: Stops, snapped: Snapped, log: Log) -> tuple[Stops, list[LeftOut]]:
    left_out = [
        LeftOut(stops.ids[x], stops.names[x], float(stops.lat[x]), float(stops.lon[x]), reason)
        for x, reason in snapped.left_out.items()
    ]
    if left_out:
        labels = [stop_label(stops, stop) for stop in snapped.left_out]
        log.warn(f"No figure counts the unreachable stop {some_of(labels)} (--skip-unreachable).")
    return stops.only([x for x in range(len(stops)) if x not in snapped.left_out]), left_out
