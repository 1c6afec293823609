"""Puts stops, closures and people on the streets, which makes a `Town`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from data_pipeline.messages import Message
from data_pipeline.stops import Stops
from hazvrp_geo.network.snapping import Snapped, snap_stops, stop_label
from hazvrp_geo.network.streets import Place
from hazvrp_geo.study.log import Log, some_of
from hazvrp_geo.study.settings import truck_of
from hazvrp_geo.town import checks
from hazvrp_geo.town.closures import Closures, edge_nodes, find_closures
from hazvrp_geo.town.exposure import Exposure, exposure_of, grid_round
from hazvrp_geo.town.inputs import Inputs
from hazvrp_geo.town.order import DrawnOrder, find_order
from hazvrp_geo.town.periods import periods_of
from hazvrp_geo.town.rates import own_rates
from hazvrp_geo.town.road_network import RoadNetwork
from hazvrp_geo.town.roads import price_roads
from hazvrp_geo.town.topology import Topology
from hazvrp_geo.town.town import LeftOut, Town
from risk_models.arrays import Ints


@dataclass(frozen=True, kw_only=True, eq=False)
class Layout:
    """The segments before any stop is placed, with each variant's closures and order."""

    bare: Topology
    cuts: Ints
    closures: list[Closures]
    orders: list[DrawnOrder | None]

    @classmethod
    def of(
        cls,
        network: RoadNetwork,
        variants: Sequence[Inputs],
        log: Log,
        *,
        cuts: Sequence[Ints] = (),
    ) -> "Layout":
        """Return segments that end wherever a closure or an order does, and at the nodes `cuts`."""
        streets = network.streets
        closures = [find_closures(streets, inputs, log) for inputs in variants]
        orders = [find_order(streets, inputs, log) for inputs in variants]
        edges = [edge_nodes(streets, closed) for closed in closures]
        edges += [order.cuts(streets) for order in orders if order]
        nodes = np.concatenate([*edges, *cuts])
        bare = network.kept(nodes.tobytes(), lambda _: Topology.of(streets, [], nodes), log)
        return cls(bare=bare, cuts=nodes, closures=closures, orders=orders)


def settle(
    network: RoadNetwork,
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
    streets = network.streets
    layout = layout or Layout.of(network, variants, log)
    bare, closures = layout.bare, layout.closures
    snapped = [
        _snap(network, bare, *variant, log) for variant in zip(variants, closures, strict=True)
    ]
    at_stops = [place for each in snapped for place in each.places]
    places = list(dict.fromkeys([*at_stops, *more_places]))
    order_cuts = [order.cuts(streets) for order in layout.orders if order]
    if like is not None and like.has(places, order_cuts):
        topology = like
    else:
        topology = Topology.of(streets, places, layout.cuts) if places else bare
    periods = [periods_of(inputs, streets, log) for inputs in variants]
    footprints = [period.footprint for own in periods for period in own]
    grid = grid_round(streets.crs, streets.xy_m, footprints)
    exposures = [exposure_of(network, *x, log, grid) for x in zip(variants, periods, strict=True)]
    parts = zip(variants, closures, layout.orders, snapped, exposures, strict=True)
    return [_town(network, topology, *part, log) for part in parts]


def _snap(
    network: RoadNetwork, bare: Topology, inputs: Inputs, closures: Closures, log: Log
) -> Snapped:
    if inputs.stops is None:
        return Snapped([], np.zeros(0), [], {})
    study = inputs.study
    log.progress("Placing the stops", None)
    snapped = snap_stops(
        bare.graph(network.rules(truck_of(study)), closures),
        inputs.stops,
        source=str(study.stops),
        max_snap_m=study.max_snap_m,
        skip=study.skip_unreachable,
    )
    log.warn(*snapped.warnings)
    return snapped


def _town(
    network: RoadNetwork,
    topology: Topology,
    inputs: Inputs,
    closures: Closures,
    order: DrawnOrder | None,
    snapped: Snapped,
    exposure: Exposure,
    log: Log,
) -> Town:
    study, stops = inputs.study, inputs.stops
    graph = topology.graph(network.rules(truck_of(study)), closures)
    rates = None
    if inputs.road_rates:
        work_out = partial(own_rates, network.streets, inputs.road_rates)
        whole = network.kept(repr(("rates", log.checksums("road_rates"), study.crs)), work_out, log)
        rates = whole[0][topology.whole_piece], whole[1][topology.whole_piece]
    served, left_out = (None, []) if stops is None else _served(stops, snapped, log)
    town = Town(
        inputs=inputs,
        network=network,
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
        log.warn(
            Message(
                "unreachable_stops",
                "No figure counts the unreachable stop {labels} (--skip-unreachable).",
                labels=some_of(labels),
            )
        )
    return stops.only([x for x in range(len(stops)) if x not in snapped.left_out]), left_out
