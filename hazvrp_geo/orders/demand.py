"""Gathers a study's traffic from all its sources, and prepares a town for each load."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import cast

import numpy as np
import shapely

from data_pipeline.errors import InputError
from data_pipeline.limits import MAX_SHIPMENT_KM
from data_pipeline.messages import Message, all_of
from data_pipeline.shipments import ASSUMED_FILE, End, Shipment, read_shipments
from hazvrp_geo.network.graph import Graph
from hazvrp_geo.network.permissions import Permissions
from hazvrp_geo.network.segments import Segments
from hazvrp_geo.network.streets import Place
from hazvrp_geo.orders.assumed import (
    THROUGH_TRIPS_PER_DELIVERY,
    off_the_main_roads,
    station_shipments,
    through_shipments,
    trip_name,
)
from hazvrp_geo.orders.gateways import Gateway, find_gateways
from hazvrp_geo.orders.grouping import merged_shipments
from hazvrp_geo.orders.placing import PLACING, Visit, place_visits
from hazvrp_geo.study.groups.order import ALL
from hazvrp_geo.study.log import Log, some_of
from hazvrp_geo.study.settings import truck_of
from hazvrp_geo.town.boundary import Boundary, boundary_of, pieces_inside
from hazvrp_geo.town.closures import edge_nodes
from hazvrp_geo.town.inputs import Inputs
from hazvrp_geo.town.order import on_or_beyond
from hazvrp_geo.town.road_network import RoadNetwork
from hazvrp_geo.town.settling import Layout, settle
from hazvrp_geo.town.town import Town
from risk_models.arrays import Bools, Floats, Ints
from risk_models.materials import MATERIALS

# These describe the study's own material. Any other load takes its presets.
_OF_ONE_LOAD = ("radius_m", "tunnel_code", "packages", "water_polluting", "flammable")
_Located = tuple[Shipment, int | Place, int | Place]
"""A shipment, and the node or the place at each end."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Demand:
    """The shipments on one topology. `load` indexes `towns`, and `inside` marks segments.

    `listed` are the shipments as they were given. Those that differ only in name and trips are
    routed as one of the `shipments`, which `merged_into` indexes.
    """

    inputs: Inputs
    towns: list[Town]
    boundary: Boundary | None
    inside: Bools
    gateways: list[Gateway]
    listed: list[Shipment]
    merged_into: Ints
    shipments: list[Shipment]
    load: Ints
    origin: Ints
    destination: Ints

    @property
    def segments(self) -> Segments:
        """The topology that all loads share."""
        return self.towns[0].graph.segments

    @cached_property
    def trips(self) -> Floats:
        """How often each shipment is driven."""
        return np.array([each.trips for each in self.shipments])

    @cached_property
    def risk_factor(self) -> Floats:
        """The share of a laden trip's risk that each shipment brings."""
        empty = [each.empty for each in self.shipments]
        return np.where(empty, self.inputs.study.empty_factor, 1.0)

    @cached_property
    def through(self) -> Bools:
        """Whether each shipment has both its ends on or beyond the boundary."""
        starts_beyond = on_or_beyond(self.segments, self.inside, self.origin)
        return starts_beyond & on_or_beyond(self.segments, self.inside, self.destination)

    def totals(self, trip_totals: Floats) -> Floats:
        """Return the totals of all trips, given those of one trip of each shipment."""
        # A product with `@` would start threads for a large study, which takes longer than the sum.
        return np.asarray(np.einsum("s,st->t", self.trips, trip_totals))

    def bound_by(self, binds: str) -> Bools:
        """Return the shipments that an order binds."""
        return self.through | (binds == ALL)

    def site_name(self, row: int, *, is_start: bool) -> str:
        """Return what to call the place at which a shipment starts or ends."""
        shipment, stops = self.shipments[row], self.inputs.stops
        end = shipment.origin if is_start else shipment.destination
        if isinstance(shipment.name, Message) and shipment.name.code == "trip":
            name: str = shipment.name.values["origin" if is_start else "destination"]
            return name
        if stops and end in stops.ids:
            return stops.names[stops.ids.index(end)]
        if is_start:
            return Message("start_of", "the start of {shipment}", shipment=shipment.name)
        return Message("end_of", "the end of {shipment}", shipment=shipment.name)


def gather_demand(inputs: Inputs, network: RoadNetwork | None, log: Log) -> Demand:
    """Read the traffic and its roads. An earlier `network` is reused as far as it serves."""
    study = inputs.study
    if study.fleet is not None:
        raise InputError(
            f"{study.fleet}: an order is designed for one size of truck, and cannot use a fleet. "
            "Leave out --fleet, give the largest truck's size with --weight-t and the like, and "
            "list the trips from other depots with --shipments."
        )
    boundary, listed = boundary_of(inputs, log), _listed(inputs, log)
    assume_all = inputs.stops is None and study.shipments is None
    assume_all &= not study.stations and study.through_trips is None
    assumes = bool(assume_all or study.stations or study.through_trips)
    if assumes and boundary is None:
        raise InputError(
            "Assumed traffic comes in by the gateways, where main roads cross the boundary. "
            "Give --boundary or --place, or list the traffic with --stops or --shipments."
        )
    network = RoadNetwork.read(
        study, inputs.stops, log, around=_extent(boundary, listed), earlier=network
    )
    materials = [study.material] if assumes or inputs.stops is not None else []
    materials = list(dict.fromkeys(materials + [each.material for each in listed]))
    if not materials:
        raise InputError("No shipment has any trips. Give some, or use --stations.")
    variants = [_variant(inputs, material) for material in materials]

    log.progress(PLACING, None)
    inside = pieces_inside(network.streets, boundary)
    layout = Layout.of(network, variants, log, cuts=[edge_nodes(network.streets, {"": inside})])
    bare, rules = layout.bare, [network.rules(truck_of(each.study)) for each in variants]
    graphs = [bare.graph(*own) for own in zip(rules, layout.closures, strict=True)]
    mapped = Permissions.of(bare.segments, rules[0])
    gateways = find_gateways(mapped, inside[bare.segments.start[:-1]], boundary)
    locator = _Locator(inputs, dict(zip(materials, graphs, strict=True)), gateways, log)
    located = locator.locate(listed, skip=study.skip_unreachable)
    deliveries: list[_Located] = []
    if assumes and boundary:
        deliveries = _assumed_deliveries(locator, network, boundary, assume_all)
    located += deliveries

    places = [end for _, *ends in located for end in ends if isinstance(end, tuple)]
    towns = settle(network, variants, log, layout=layout, more_places=places)
    topology = towns[0].topology
    inside = inside[topology.whole_piece[topology.segments.start[:-1]]]
    located = _from_stops(towns[0]) + located
    if assumes:
        stations = round(sum(shipment.trips for shipment, *_ in deliveries if not shipment.empty))
        trips = THROUGH_TRIPS_PER_DELIVERY * max(stations, 1) if assume_all else study.through_trips
        through = _assumed_through_trips(locator, towns[0], inside, trips) if trips else []
        located += through
        _warn_of_assumed(stations, trips if through else None, log)
    if not located:
        raise InputError("No shipment has any trips. Give some with --stops or --shipments.")
    origin, destination = (
        np.array([topology.node_at[end] if isinstance(end, tuple) else end for end in ends])
        for ends in ([each[1] for each in located], [each[2] for each in located])
    )
    listed = [shipment for shipment, *_ in located]
    shipments, firsts, merged_into = merged_shipments(listed, origin, destination)
    origin, destination = origin[firsts], destination[firsts]
    _check_size(topology.segments.streets.xy_m, origin, destination, inputs)
    return Demand(
        inputs=inputs,
        towns=towns,
        boundary=boundary,
        inside=inside,
        gateways=gateways,
        listed=listed,
        merged_into=merged_into,
        shipments=shipments,
        load=np.array([materials.index(shipment.material) for shipment in shipments]),
        origin=origin,
        destination=destination,
    )


def _check_size(xy_m: Floats, origin: Ints, destination: Ints, inputs: Inputs) -> None:
    straight_km = float(np.hypot(*(xy_m[destination] - xy_m[origin]).T).sum()) / 1000
    if straight_km > MAX_SHIPMENT_KM:
        raise InputError(
            f"{inputs.study.shipments or inputs.study.stops} has {len(origin):,} different "
            f"shipments, of {straight_km:,.0f} km together in straight lines; the limit is "
            f"{MAX_SHIPMENT_KM:,.0f} km. Give the ends in one district the same coordinates, or "
            "keep the shipments that touch the town."
        )


class _Locator:
    """Finds the ends of shipments on the roads that their own load may use."""

    def __init__(
        self, inputs: Inputs, graphs: dict[str, Graph], gateways: list[Gateway], log: Log
    ) -> None:
        self.study, self.graphs, self.gateways, self.log = inputs.study, graphs, gateways, log
        self._ids: dict[str, Gateway | tuple[float, float]] = {x.id: x for x in gateways}
        if inputs.stops:
            points = zip(inputs.stops.lon.tolist(), inputs.stops.lat.tolist(), strict=True)
            self._ids |= dict(zip(inputs.stops.ids, points, strict=True))

    def locate(self, shipments: list[Shipment], *, skip: bool) -> list[_Located]:
        """Return the shipments with their ends. With `skip`, those with none are left out."""
        ends = [[self._end(each, leaves) for leaves in (True, False)] for each in shipments]
        placed = {}
        for material, graph in self.graphs.items():
            labels: dict[Visit, str] = {}
            for each, own in zip(shipments, ends, strict=True):
                if each.material == material:
                    labels |= {end: each.name for end in own if isinstance(end, tuple)}
            placed[material] = place_visits(graph, labels, self.study.max_snap_m, self.log)
        located, left_out = [], []
        for each, own in zip(shipments, ends, strict=True):
            start, end = (placed[each.material][x] if isinstance(x, tuple) else x for x in own)
            if not (isinstance(start, str) or isinstance(end, str)):
                located.append((each, start, end))
            elif skip:
                left_out.append(each.where if each.assumed else each.name)
            else:
                side, why = ("start", start) if isinstance(start, str) else ("end", end)
                raise InputError(
                    f"{each.where}: a truck of {each.material} cannot use its {side}: {why}. Check "
                    "the coordinates, raise --max-snap-m, or leave it out with --skip-unreachable."
                )
        if left_out:
            names = some_of(list(dict.fromkeys(left_out)))
            self.log.warn(
                Message(
                    "unreachable_shipments",
                    "No figure counts {names}, which a truck cannot reach.",
                    names=names,
                )
            )
        return located

    def _end(self, shipment: Shipment, leaves: bool) -> int | Visit:
        given: End = shipment.origin if leaves else shipment.destination
        end = self._ids.get(given) if isinstance(given, str) else given
        if end is None:
            known = some_of([f"{each.id} for {each.name}" for each in self.gateways]) or "none"
            raise InputError(
                f"{shipment.where} names {given!r}, which is no id of a stop or a gateway. "
                f"Give its coordinates instead. The gateways are: {known}."
            )
        if not isinstance(end, Gateway):
            return end, leaves
        node = end.entry if leaves else end.exit
        if node is None:
            way = "out" if leaves else "in"
            raise InputError(
                f"{shipment.where}: gateway {end.id}, {end.name}, only leads {way}. Use another."
            )
        return node


def _listed(inputs: Inputs, log: Log) -> list[Shipment]:
    study = inputs.study
    if study.shipments is None:
        return []
    shipments, warnings = read_shipments(
        study.shipments,
        materials=list(MATERIALS),
        default=study.material,
        crs=study.crs,
        encoding=study.encoding,
        trips_unit=inputs.stops.trips_unit if inputs.stops else None,
    )
    log.warn(*warnings)
    return [each for each in shipments if each.trips]


def _extent(boundary: Boundary | None, shipments: list[Shipment]) -> Floats:
    """Return the points that the roads must cover."""
    ends = [end for each in shipments for end in (each.origin, each.destination)]
    points = np.array([end for end in ends if isinstance(end, tuple)]).reshape(-1, 2)
    if boundary is None:
        return points
    return np.vstack([points, shapely.get_coordinates(boundary.shape.convex_hull)])


def _variant(inputs: Inputs, material: str) -> Inputs:
    if material == inputs.study.material:
        return inputs
    presets = dict.fromkeys(_OF_ONE_LOAD)
    study = replace(inputs.study, material=material, **presets)  # type: ignore[arg-type]
    return replace(inputs, study=study, stops=None)


def _from_stops(town: Town) -> list[_Located]:
    """Return a trip from the depot to each stop, and one back."""
    if town.served is None:
        return []
    stops, nodes, found = town.served, town.stop_nodes.tolist(), []
    for stop in np.flatnonzero(stops.trips[1:]) + 1:
        for start, end in ((0, stop), (stop, 0)):
            shipment = Shipment(
                name=trip_name(stops.names[start], stops.names[end]),
                where=f"{town.study.stops}, stop '{stops.ids[stop]}'",
                origin=stops.ids[start],
                destination=stops.ids[end],
                trips=float(stops.trips[stop]),
                material=town.study.material,
                empty=bool(end == 0),
            )
            found.append((shipment, nodes[start], nodes[end]))
    return found


def _assumed_deliveries(
    locator: _Locator, network: RoadNetwork, boundary: Boundary, assume_all: bool
) -> list[_Located]:
    study, gateways = locator.study, locator.gateways
    if not gateways:
        raise InputError(
            f"No main road crosses the boundary of {boundary.source}, so assumed traffic has no "
            "way in. Use roads that reach beyond it, or list the traffic with --shipments."
        )
    if not (study.stations or assume_all):
        return []
    graph, stations = locator.graphs[study.material], network.roads.stations
    shipments = station_shipments(stations, boundary, gateways, graph, study.material)
    located = locator.locate(shipments, skip=True)
    if not located:
        text = "The roads' data hold no fuel station that a gateway can supply."
        locator.log.warn(Message("no_stations", text))
    return located


def _assumed_through_trips(
    locator: _Locator, town: Town, inside: Bools, trips: float
) -> list[_Located]:
    """Return the through trips, spread over the pairs of gateways that main roads join."""
    material, log = locator.study.material, locator.log
    shipments = through_shipments(locator.gateways, town.graph, trips, material)
    located = locator.locate(shipments, skip=False)
    ends = [(cast(int, start), cast(int, end)) for _, start, end in located]
    left_out = off_the_main_roads(town, inside, ends)
    if any(left_out):
        text = (
            "No main road joins some pairs of gateways, so no trips are assumed between them: "
            "{pairs}. If trucks do drive there, list them with --shipments."
        )
        pairs = [f"{row.origin} → {row.destination}" for row in compress(shipments, left_out)]
        log.warn(Message("no_main_road", text, pairs=", ".join(pairs)))
    kept = [trip for trip, is_left_out in zip(located, left_out, strict=True) if not is_left_out]
    if not located:
        text = "No two gateways are joined by a way that {material} may take."
        log.warn(Message("no_through_way", text, material=material))
    if len(kept) in (0, len(located)):
        return kept
    scale = trips / sum(shipment.trips for shipment, *_ in kept)
    return [(replace(row, trips=scale * row.trips), start, end) for row, start, end in kept]


def _warn_of_assumed(stations: int, through_trips: float | None, log: Log) -> None:
    parts = []
    if stations:
        parts.append(
            Message(
                "assumed_deliveries",
                "one delivery to each of {count} fuel station",
                "one delivery to each of {count} fuel stations",
                count=stations,
            )
        )
    if through_trips:
        parts.append(
            Message(
                "assumed_through_trips",
                "{count:g} through trip",
                "{count:g} through trips",
                count=through_trips,
            )
        )
    if parts:
        text = (
            "Traffic is assumed, not counted: {parts}. Correct {assumed_file}, save it under "
            "another name, and give it with --shipments."
        )
        log.warn(Message("assumed_traffic", text, parts=all_of(parts), assumed_file=ASSUMED_FILE))
