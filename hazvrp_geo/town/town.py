"""Everything that is ready before any solving: priced roads, snapped stops and their links."""

from collections import Counter
from dataclasses import dataclass

from data_pipeline.errors import InputError
from data_pipeline.roads.model import Site
from data_pipeline.roads.rules import apply_rules
from data_pipeline.stops import Stops, read_stops
from hazvrp_geo.network.graph import Graph, build_graph
from hazvrp_geo.network.paths import Router
from hazvrp_geo.network.segments import find_segments
from hazvrp_geo.network.snapping import snap_stops
from hazvrp_geo.network.streets import Streets
from hazvrp_geo.study.settings import files_of, radius_m_of, truck_of
from hazvrp_geo.town.checks import (
    check_destination_roads,
    check_people_at_stops,
    check_population,
    check_rules,
)
from hazvrp_geo.town.exposure import build_exposure
from hazvrp_geo.town.links import Links, build_links
from hazvrp_geo.town.loading import load_streets
from hazvrp_geo.town.prices import PricedRoads, price_roads
from hazvrp_geo.town.sources import Sources
from risk_models.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Town:
    """The priced roads of a study, with what else its map shows."""

    sources: Sources
    graph: Graph
    roads: PricedRoads
    sites: list[Site]
    unreadable: Counter[str]


@dataclass(frozen=True, kw_only=True)
class Scene:
    """A town with its stops in place."""

    town: Town
    stops: Stops
    snap_m: Floats
    router: Router
    links: Links


def load_stops(sources: Sources) -> Stops:
    """Read the study's stops."""
    study = sources.study
    if study.stops is None:
        raise InputError("There are no stops. Give a file with --stops.")
    stops = read_stops(files_of(study.stops)[0], crs=study.crs, encoding=study.encoding)
    sources.warn(*stops.warnings)
    return stops


def prepare_town(sources: Sources) -> Town:
    """Price a whole network."""
    study = sources.study
    # A study that names no roads means those round its stops.
    by_stops = study.roads is None and study.place is None and study.stops is not None
    streets, sites, unreadable = _read_streets(sources, load_stops(sources) if by_stops else None)
    return _price(sources, build_graph(find_segments(streets)), sites, unreadable)


def prepare_scene(sources: Sources, stops: Stops) -> Scene:
    """Put the stops on the roads, price the roads and build the links."""
    study = sources.study
    streets, sites, unreadable = _read_streets(sources, stops)
    sources.progress("Placing the stops", None)
    snapped = snap_stops(
        build_graph(find_segments(streets)),
        stops,
        source=str(study.stops),
        max_snap_m=study.max_snap_m,
    )
    sources.warn(*snapped.warnings)
    streets, stop_nodes = streets.split(snapped.places)
    town = _price(sources, build_graph(find_segments(streets, stop_nodes)), sites, unreadable)
    check_people_at_stops(sources, town.roads.exposure, stops, streets.xy_m[stop_nodes])
    sources.progress("Finding the links between stops", None)
    router = Router(town.graph, stop_nodes)
    links = build_links(router, town.roads, stops.ids, stops.demands, study.cost_per_person)
    check_destination_roads(sources, stops, router, town.roads)
    return Scene(town=town, stops=stops, snap_m=snapped.distance_m, router=router, links=links)


def _read_streets(
    sources: Sources, stops: Stops | None
) -> tuple[Streets, list[Site], Counter[str]]:
    roads = sources.roads(stops)
    rules = apply_rules(roads, truck_of(sources.study))
    return load_streets(roads, rules, stops, sources), roads.sites, rules.unreadable


def _price(sources: Sources, graph: Graph, sites: list[Site], unreadable: Counter[str]) -> Town:
    study, segments = sources.study, graph.segments
    exposure = build_exposure(segments.streets, sources, radius_m_of(study))
    roads = price_roads(segments, exposure, study)
    check_rules(sources, graph, unreadable)
    check_population(sources, roads)
    return Town(sources=sources, graph=graph, roads=roads, sites=sites, unreadable=unreadable)
