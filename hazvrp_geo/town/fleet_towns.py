"""Prepares a town for a fleet: each size of truck has its own legal roads, on one topology."""

from collections import defaultdict
from dataclasses import replace

from data_pipeline.errors import InputError
from data_pipeline.messages import Message
from data_pipeline.stops import Stops
from hazvrp_geo.network.snapping import stop_label
from hazvrp_geo.study.log import Log, some_of
from hazvrp_geo.study.settings import Study
from hazvrp_geo.town.fleet import depot_of, rows_in_use, smallest_study, study_of_type
from hazvrp_geo.town.inputs import Inputs
from hazvrp_geo.town.road_network import RoadNetwork
from hazvrp_geo.town.settling import settle
from hazvrp_geo.town.topology import Topology
from hazvrp_geo.town.town import LeftOut, Town

_WORTH_A_WARNING_M = 25.0

_Group = tuple[Study, tuple[int, ...]]
"""The costs and size that some types share, and their depots."""


def settle_fleet(network: RoadNetwork, inputs: Inputs, log: Log, like: Topology | None) -> Town:
    """Return the town of the fleet's smallest sizes, with that of each type in `by_type`."""
    rows = rows_in_use(inputs)
    studies = [study_of_type(inputs.study, row) for row in rows]
    (main,) = settle(network, [replace(inputs, study=smallest_study(inputs))], log, like=like)
    depots = [depot_of(row, main.stops) for row in rows]
    by_type: list[Town | None] = [main] * len(rows)
    if any(study != main.study for study in studies):
        main, by_type = _settle_types(main, studies, depots, log.continued(log.progress))
    town = replace(main, inputs=inputs, by_type=tuple(by_type), log=log)
    town = _without_unserved(town, log)
    _warn_of_types(town, log)
    return town


def _settle_types(
    main: Town, studies: list[Study], depots: list[int], unheard: Log
) -> tuple[Town, list[Town | None]]:
    """Types that differ only in their depot share a town, if they can drive between the depots."""
    stops = main.stops
    customers = range(stops.depots, len(stops))

    def inputs_of(group: _Group) -> Inputs:
        study = replace(group[0], skip_unreachable=True)
        return replace(main.inputs, study=study, stops=stops.only([*group[1], *customers]))

    def together(groups: list[_Group]) -> list[Town] | None:
        try:
            towns = settle(main.network, list(map(inputs_of, groups)), unheard, like=main.topology)
        except InputError:
            return None
        kept = [town.stops.depots for town in towns]
        served = all(len(town.stops) > town.stops.depots for town in towns)
        return towns if served and kept == [len(own) for _, own in groups] else None

    pairs = list(zip(studies, depots, strict=True))
    wanted = [(study, tuple(sorted({d for s, d in pairs if s == study}))) for study in studies]
    groups = list(dict.fromkeys(wanted))
    towns = together(groups)
    if towns is None:
        wanted = [(study, (depot,)) for study, depot in pairs]
        groups = [group for group in dict.fromkeys(wanted) if together([group])]
        towns = (together(groups) if groups else None) or []
    if towns and towns[0].topology is not main.topology:
        # Some type serves a stop from another place, which needs a node of its own.
        main, *towns = settle(main.network, [main.inputs, *map(inputs_of, groups)], unheard)
    town_of = dict(zip(groups, towns, strict=True))
    return main, [town_of.get(group) for group in wanted]


def _without_unserved(town: Town, log: Log) -> Town:
    """With `skip_unreachable`, drop the stops that no type which fits there can reach."""
    stops, problem = town.stops, town.problem
    unserved = [stop for stop in problem.customers if not problem.types_for(stop)]
    if not (town.study.skip_unreachable and 0 < len(unserved) < len(problem.customers)):
        return town
    reason = "no type of truck both fits there and has a legal road to it"
    left_out = [
        LeftOut(stops.ids[x], stops.names[x], float(stops.lat[x]), float(stops.lon[x]), reason)
        for x in unserved
    ]
    labels = [stop_label(stops, stop) for stop in unserved]
    log.warn(
        Message(
            "unreachable_stops",
            "No figure counts the unreachable stop {labels} (--skip-unreachable).",
            labels=some_of(labels),
        )
    )
    ids = {each.id for each in left_out}
    smaller = {each: _without(each, ids) for each in town.by_type if each}
    by_type = tuple(each and smaller[each] for each in town.by_type)
    return replace(_without(town, ids), by_type=by_type, left_out=town.left_out + left_out)


def _without(town: Town, ids: set[str]) -> Town:
    kept = [number for number, stop in enumerate(town.stops.ids) if stop not in ids]
    stops: Stops = town.stops.only(kept)
    return replace(town, served=stops, stop_nodes=town.stop_nodes[kept], snap_m=town.snap_m[kept])


def _warn_of_types(town: Town, log: Log) -> None:
    stops, problem = town.stops, town.problem
    for truck, own in zip(problem.types, town.by_type, strict=True):
        if own is None:
            log.warn(
                Message(
                    "unused_truck_type",
                    "No truck of type {name!r} is used from {depot!r}: it has no legal round "
                    "trip from there to any stop.",
                    name=truck.name,
                    depot=stops.ids[truck.depot],
                )
            )
            continue
        snap_m = defaultdict(float, zip(own.stops.ids, own.snap_m.tolist(), strict=True))
        moved = [
            Message(
                "from_afar",
                "{stop} from {distance_m:.0f} m away",
                stop=stop_label(stops, stop),
                distance_m=snap_m[stops.ids[stop]],
            )
            for stop in (truck.depot, *problem.customers)
            if stop not in truck.barred
            and snap_m[stops.ids[stop]] > town.snap_m[stop] + _WORTH_A_WARNING_M
        ]
        if moved:
            log.warn(
                Message(
                    "served_from_afar",
                    "Trucks of type {name!r} may not use the nearest road, and serve stop "
                    "{moved}. If that is too far, list the trucks that fit in its types.",
                    name=truck.name,
                    moved=some_of(moved),
                )
            )
