"""The traffic of the routes that a carrier drives today."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from data_pipeline.carrier import CarrierRoute
from data_pipeline.errors import InputError
from data_pipeline.messages import Message
from hazvrp_geo.assessment.traffic import Drive, LoadTraffic, Traffic
from hazvrp_geo.study.log import Log, some_of
from hazvrp_geo.town.fleet import rows_in_use
from hazvrp_geo.town.town import Town
from hazvrp_geo.tracks.calls import empty_pieces, likely_calls, trips_of
from hazvrp_geo.tracks.matching import Line, Match, Matcher
from hazvrp_geo.tracks.obedience import Obedience
from hazvrp_geo.tracks.whole_round import Service, faults_of
from hazvrp_geo.vrp.route import Leg

_SAME_PLACE_M = 5.0
_LONG_GAP_M = 3000.0
_MANY_DROPPED = 0.1


@dataclass(frozen=True, eq=False)
class CurrentRoutes:
    """Today's traffic. `no_verdict` says why it cannot be compared with a plan, if it cannot."""

    traffic: Traffic
    no_verdict: str | None = None


def current_traffic(town: Town, routes: list[CarrierRoute], source: str, log: Log) -> CurrentRoutes:
    """Put the routes on the roads, and warn of what makes a comparison unfair."""
    log.progress("Putting the carrier's routes on the roads", None)
    # One file holds sequences or lines, never both.
    drive = _drive_sequences if routes[0].line is None else _drive_lines
    traffic, services = drive(town, routes, source, log)
    nodes_m = town.roads.segments.streets.xy_m[town.stop_nodes]
    depots_m = {depot: nodes_m[depot] for depot in _depots(town)}
    faults = faults_of(services, town.stops, depots_m, _largest_load(town))
    log.warn(*(fault.warning for fault in faults))
    if rows_in_use(town.inputs):
        log.warn(
            Message(
                "routes_without_type",
                "The carrier's routes name no type of truck, so their cost has the first "
                "type's rates and no fixed cost. Compare their km and risk with the plans', "
                "not their cost.",
            )
        )
    return CurrentRoutes(Traffic([traffic]), faults[0].reason if faults else None)


def _largest_load(town: Town) -> float | None:
    """Return what the largest truck carries."""
    return max((row.capacity for row in rows_in_use(town.inputs)), default=town.study.capacity)


def _depots(town: Town) -> list[int]:
    """Return the stops at which a truck can load."""
    return list(range(town.stops.depots))


def _drive_sequences(
    town: Town, routes: list[CarrierRoute], source: str, log: Log
) -> tuple[LoadTraffic, list[Service]]:
    roads, depots, capacity = town.roads, _depots(town), _largest_load(town)
    times: dict[Leg, float] = defaultdict(float)
    services = []
    for route in routes:
        calls = _numbers(town, route, source)
        home = next((stop for stop in calls if stop in depots), depots[0])
        # Two rows for one stop, as for two products, are one call.
        calls = [stop for stop, _ in groupby([home, *calls])]
        calls += [] if calls[-1] in depots else [home]
        for leg in pairwise(calls):
            times[leg] += route.share
        for at_depot, run in groupby(calls, depots.__contains__):
            if at_depot:
                continue
            trip = list(run)
            services.append(Service(label=route.label, share=route.share, stops=trip, certain=True))
            load = town.stops.demands[list(set(trip))].sum()
            if capacity and load > capacity:
                log.warn(
                    Message(
                        "overloaded_route",
                        "The carrier's {label} carries {load:g}, above the capacity.",
                        label=route.label,
                        load=load,
                    )
                )
    drives = [
        Drive.along(roads, arcs, times=times[leg], empty=leg[1] in depots)
        for leg, arcs in town.router.paths(roads.link_weights, times).items()
    ]
    return LoadTraffic.of(drives, town), services


def _numbers(town: Town, route: CarrierRoute, source: str) -> list[int]:
    for stop in town.left_out:
        if stop.id in route.stops:
            raise InputError(
                f"{source}, {route.label}: stop {stop.id!r} cannot be reached, and "
                "--skip-unreachable left it out of the plans. Take it out of the route too."
            )
    return [town.stops.ids.index(name) for name in route.stops]


def _drive_lines(
    town: Town, routes: list[CarrierRoute], source: str, log: Log
) -> tuple[LoadTraffic, list[Service]]:
    roads, depots = town.roads, _depots(town)
    streets = roads.segments.streets
    stops_m = streets.project(town.stops.lon, town.stops.lat)
    matcher = Matcher(
        town.graph, roads.link_weights, town.stop_nodes, stops_m=stops_m, depots=depots
    )
    matches = matcher.match(
        [Line(x.line, f"{source}, {x.label},", x.recorded) for x in routes if x.line is not None]
    )
    obedience = Obedience(town, town.order) if town.order else None
    trips_by_line = []
    for route, match in zip(routes, matches, strict=True):
        _warn_of(route, match, log)
        named = [stop for stop in _named_stops(town, route) if stop not in depots]
        nodes_m = streets.xy_m[town.stop_nodes]
        trips_by_line.append(trips_of(match, streets, nodes_m, depots=depots, named=named))
        if obedience and (
            breach := obedience.breach(route.label, match.pieces // 2, trips_by_line[-1])
        ):
            log.warn(breach)
    all_trips = [trip for trips in trips_by_line for trip in trips]

    passes, laden = np.zeros((2, len(roads.people), 2))
    cost = hours = 0.0
    services = []
    for route, match, trips in zip(routes, matches, trips_by_line, strict=True):
        pieces, risk_factor = match.pieces, np.ones(len(match.pieces))
        risk_factor[empty_pieces(len(pieces), trips, all_trips)] = roads.empty_factor
        np.add.at(passes.ravel(), pieces, route.share)
        np.add.at(laden.ravel(), pieces, route.share * risk_factor)

        # As in a plan, setting off from a stop is no corner.
        calls = [at for trip in trips for at in likely_calls(trip, all_trips).values()]
        calls += [trip.end for trip in trips if trip.reloads]
        arcs = 2 * roads.segments.of_piece[pieces // 2] + pieces % 2
        corners = np.setdiff1d(np.flatnonzero(np.diff(arcs)) + 1, calls)
        corners = corners[roads.segments.arc_tail[arcs[corners]] == match.nodes[corners]]
        corner_hours = float(town.graph.corners.hours(arcs[corners - 1], arcs[corners]).sum())
        hours += route.share * (float(roads.hours.ravel()[pieces].sum()) + corner_hours)
        cost += route.share * float(roads.cost.ravel()[pieces].sum())
        cost += route.share * roads.cost_per_hour * corner_hours

        for trip in trips:
            stops = [stop for stop, _ in trip.calls] if trip.calls else list(trip.passes)
            services.append(
                Service(
                    label=route.label,
                    share=route.share,
                    stops=stops,
                    certain=bool(trip.calls),
                    trip=trip,
                )
            )
    used = np.flatnonzero(passes.any(axis=1))
    traffic = LoadTraffic(
        town=town, pieces=used, directed=passes[used], laden=laden[used], cost=cost, hours=hours
    )
    return traffic, services


def _named_stops(town: Town, route: CarrierRoute) -> list[int]:
    """Return the stops that a line's file lists, or marks as our own GPX files do."""
    stops = town.stops
    if route.waypoints is None or not len(route.waypoints):
        return [stops.ids.index(name) for name in route.stops if name in stops.ids]
    project = town.roads.segments.streets.project
    stops_m = project(stops.lon, stops.lat)
    named: list[int] = []
    for place_m in project(*route.waypoints.T):
        away_m = np.hypot(*(stops_m - place_m).T)
        away_m[named] = np.inf
        if not away_m.min() <= _SAME_PLACE_M:
            return []
        named.append(int(away_m.argmin()))
    return named


def _warn_of(route: CarrierRoute, match: Match, log: Log) -> None:
    if match.breaches:
        log.warn(
            Message(
                "route_breaks_rules",
                "The carrier's {label} breaks {breaches}.",
                label=route.label,
                breaches=some_of(match.breaches),
            )
        )
    if match.longest_gap_m > _LONG_GAP_M:
        log.warn(
            Message(
                "long_gap",
                "The carrier's {label} has no point for {gap_km:.1f} km. A carrier's usual way "
                "is assumed there.",
                label=route.label,
                gap_km=match.longest_gap_m / 1000,
            )
        )
    if match.dropped_share > _MANY_DROPPED:
        log.warn(
            Message(
                "poor_fit",
                "The carrier's {label} fits the roads badly: {dropped_share:.0%} of its points "
                "were left out. Check it on the map.",
                label=route.label,
                dropped_share=match.dropped_share,
            )
        )
