"""Looks for whatever would make a study's figures less sure than they seem, and says so."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from data_pipeline.errors import InputError
from data_pipeline.messages import Message, all_of, joined
from data_pipeline.roads.access import Access
from data_pipeline.stops import Stops
from hazvrp_geo.network.diagnosis import rule_on_road
from hazvrp_geo.network.graph import Graph
from hazvrp_geo.network.paths import Router
from hazvrp_geo.network.reach import possible_legs
from hazvrp_geo.network.snapping import stop_label
from hazvrp_geo.network.turns import Arcs
from hazvrp_geo.study.log import Log, some_of
from hazvrp_geo.town.exposure import Exposure
from hazvrp_geo.town.roads import PricedRoads
from risk_models.arrays import Floats, Ints

_MOST_NAMED = 5
# Housing with nobody this near is missing from the data, once it is more than a few stray streets.
_SURELY_PEOPLED_M = 400.0
_STRAY_SHARE = 0.02
_STARTS_AT_ONCE = 16


def check_rules(log: Log, graph: Graph, unreadable: Counter[str]) -> None:
    """Warn of tags that cannot be read, and of turn restrictions that cannot be placed."""
    if unreadable:
        examples = "; ".join(tag for tag, _ in unreadable.most_common(_MOST_NAMED))
        log.warn(
            Message(
                "unreadable_tags",
                "Unreadable tag values ({count}) were taken to restrict the truck wherever "
                "they could: {examples}.",
                count=unreadable.total(),
                examples=examples,
            )
        )
    if broken := [str(turn.relation.osm_id) for turn in graph.banned_turns.broken]:
        log.warn(
            Message(
                "broken_turns",
                "Turn restrictions whose roads do not meet were not applied: relation {broken}.",
                broken=some_of(broken),
            )
        )


def check_population(log: Log, roads: PricedRoads) -> None:
    """Warn of roads beyond the population data, and of housing where the data have nobody."""
    exposure = roads.exposure
    if uncovered_km := float(roads.uncovered_km.sum()):
        log.warn(
            Message(
                "partial_coverage",
                "The population data give only partial coverage: along {uncovered_km:,.1f} of "
                "{road_km:,.1f} km of road the impact circle leaves them, such as on "
                "{examples}. Land outside the data is counted at {unknown_density:,.0f} "
                "people per km² (--unknown-density).",
                uncovered_km=uncovered_km,
                road_km=roads.road_km.sum(),
                examples=_examples(roads, roads.uncovered_km),
                unknown_density=exposure.unknown_density,
            )
        )
    housing = roads.graph.permissions.by_piece(lambda rule: rule.highway == "residential")
    housing_km = housing * roads.length_km
    empty_km = housing_km * (roads.people == 0)
    if exposure.radius_m >= _SURELY_PEOPLED_M and empty_km.sum() > _STRAY_SHARE * housing_km.sum():
        log.warn(
            Message(
                "empty_housing",
                "The population data hold nobody near {empty_km:,.1f} km of residential "
                "street, such as {examples}. Data that are clipped to a boundary make the "
                "land beyond it look safe: add a wider file as a second --population.",
                empty_km=empty_km.sum(),
                examples=_examples(roads, empty_km),
            )
        )


def check_people_at_stops(log: Log, exposure: Exposure, stops: Stops, xy_m: Floats) -> None:
    """Refuse population data that miss every stop, and warn of stops with nobody near."""
    if exposure.coverage_along(np.hstack([xy_m, xy_m])).max() < 1e-6:
        files = ", ".join(str(origin["file"]) for origin in log.origins["population"])
        raise InputError(
            f"The population data in {files} miss the roads at every stop. Use data that cover "
            "them, or --population ghs to download some."
        )
    if empty := [stop_label(stops, x) for x in np.flatnonzero(exposure.at(xy_m) == 0).tolist()]:
        log.warn(
            Message(
                "nobody_at_stops",
                "The population data hold nobody within the radius of stop {empty}. Check "
                "that this is empty land: a country's raster has no data beyond its border.",
                empty=some_of(empty),
            )
        )


def check_destination_roads(log: Log, stops: Stops, router: Router, roads: PricedRoads) -> None:
    """Warn of stops that a truck can reach or leave only by passing a destination-only road."""
    graph = router.graph
    segments, verdicts = graph.segments, graph.permissions.node_verdicts
    gates = [node for node, verdict in verdicts.items() if verdict.access is Access.DESTINATION]
    if not (graph.arc_zone.any() or gates):
        return
    ends_at_gate = np.isin(segments.arc_head, gates)
    legs = [leg for stop in range(1, len(stops)) for leg in ((0, stop), (stop, 0))]
    behind: dict[str, list[str]] = {}
    for leg, arcs in router.paths(roads.link_weights, legs).items():
        open_road = np.flatnonzero(graph.arc_zone[arcs] == 0)
        between = arcs[open_road[0] : open_road[-1]] if len(open_road) else arcs[:0]
        for arc in between[(graph.arc_zone[between] > 0) | ends_at_gate[between]][:1].tolist():
            on_road = graph.permissions.verdict(arc)
            verdict = on_road if graph.arc_zone[arc] else verdicts[int(segments.arc_head[arc])]
            name = segments.streets.way_name[segments.way[arc // 2]] or segments.describe(arc // 2)
            behind.setdefault(rule_on_road(verdict.reason, name), []).append(
                stop_label(stops, max(leg))
            )
    for sign, labels in behind.items():
        log.warn(
            Message(
                "destination_only",
                "The only way between the depot and stop {labels} passes {sign}. Check that "
                "these deliveries may and can use it.",
                labels=some_of(list(dict.fromkeys(labels))),
                sign=sign,
            )
        )


def check_routes(log: Log, graph: Graph, routes: Sequence[Sequence[Ints]]) -> None:
    """Warn of tight turns and ferries on the routes that drivers may be sent on."""
    legs = [leg for route in routes for leg in route]
    check_turns(log, graph, legs)
    check_turns_at_stops(log, graph, routes)
    driven = np.concatenate(legs) // 2
    crossings = driven[graph.permissions.by_segment(lambda rule: rule.ferry)[driven]]
    for ferry in dict.fromkeys(map(graph.segments.describe, np.unique(crossings).tolist())):
        log.warn(
            Message(
                "ferry",
                "A route takes {ferry}. Its passengers, fare and waiting time are not "
                "counted, so it looks safer and cheaper than it is. --close-way rules it out.",
                ferry=ferry,
            )
        )


def check_turns(log: Log, graph: Graph, paths: Iterable[Ints]) -> None:
    """Warn of each turn on some legs that is too tight for the truck."""
    runs = dict.fromkeys(run for arcs in paths for _, run in graph.tight_turns.along(arcs))
    for run in runs:
        log.warn(
            Message(
                "tight_turn",
                "A route has no other way than {tight_turn}. Check on site that the truck can "
                "make it.",
                tight_turn=_tight_turn(graph, run),
            )
        )


def check_turns_at_stops(log: Log, graph: Graph, routes: Iterable[Sequence[Ints]]) -> None:
    """Warn of each tight turn that one leg of a route starts and a later one ends."""
    for legs in routes:
        ends = np.cumsum([len(leg) for leg in legs])
        for first, run in graph.tight_turns.along(np.concatenate(legs)):
            turns_round = run[1] == run[0] ^ 1
            if not turns_round and ((first < ends) & (ends < first + len(run))).any():
                log.warn(
                    Message(
                        "stop_in_tight_turn",
                        "A stop lies within {tight_turn}. Check that the truck can turn round "
                        "on the stop's own ground, or move the stop.",
                        tight_turn=_tight_turn(graph, run),
                    )
                )


def check_link_turns(log: Log, router: Router, roads: PricedRoads, *, every_link: bool) -> None:
    """Warn of tight turns on the links to and from the depot, or on `every_link`."""
    graph, nodes, weights = router.graph, router.stop_nodes, roads.link_weights
    if not graph.tight_turns.runs:
        return
    # A link takes a tight turn only if no path is free of tolls, so few need tracing.
    tolled = ~possible_legs(graph, nodes, toll_free=True)
    if not every_link:
        tolled[1:, 1:] = False
    for first in range(0, len(nodes), _STARTS_AT_ONCE):
        legs = np.argwhere(tolled[first : first + _STARTS_AT_ONCE]).tolist()
        paths = router.paths(weights, [(first + row, end) for row, end in legs])
        check_turns(log, graph, paths.values())
    passed = [arc for run in graph.tight_turns.runs for arc in run[:-1] if run[1] != run[0] ^ 1]
    within = np.flatnonzero(np.isin(nodes, graph.segments.arc_head[passed])).tolist()
    paths = router.paths(weights, [leg for stop in within for leg in ((0, stop), (stop, 0))])
    check_turns_at_stops(log, graph, [(paths[0, stop], paths[stop, 0]) for stop in within])


def _tight_turn(graph: Graph, run: Arcs) -> str:
    """Name a tight turn so that a user can find it."""
    segments = graph.segments
    roads = list(dict.fromkeys(segments.describe(arc // 2) for arc in run))
    place = segments.streets.locate(segments.arc_head[run[0]])
    values = {"start": roads[0], "place": place, "length_m": graph.permissions.length_m}
    if run[1] == run[0] ^ 1:
        text = (
            "a U-turn at the dead end of {start}, at {place}, which may be too tight for a truck "
            "of {length_m:g} m"
        )
        return Message("u_turn", text, **values)
    if len(roads) > 2:
        text = (
            "a hairpin turn from {start} through {through} onto {end}, at {place}, which is too "
            "tight for a truck of {length_m:g} m"
        )
        through = all_of(roads[1:-1])
        return Message("hairpin_through", text, through=through, end=roads[-1], **values)
    text = (
        "a hairpin turn from {start} onto {end}, at {place}, which is too tight for a truck of "
        "{length_m:g} m"
    )
    return Message("hairpin", text, end=roads[-1], **values)


def _examples(roads: PricedRoads, km: Floats) -> str:
    """Name the roads with the most of these km."""
    segments = roads.segments
    by_way = np.bincount(segments.way, segments.total(km))
    worst = np.argsort(-by_way, kind="stable")[: min(3, np.count_nonzero(by_way))]
    return joined(segments.describe(int(np.argmax(segments.way == way))) for way in worst)
