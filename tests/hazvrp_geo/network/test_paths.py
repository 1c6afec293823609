import itertools
import json
import math

import networkx as nx
import numpy as np
import pytest
from pyproj import Geod

import hazvrp_geo
from hazvrp_geo import InputError


@pytest.mark.parametrize("seed", range(4))
def test_links_match_networkx_on_random_one_way_grids(town, seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr("hazvrp_geo.network.paths._EDGES_PER_BATCH", 500)
    rng, graph = np.random.default_rng(seed), nx.DiGraph()

    def tags(start, end):
        on_ring = any(start[k] == end[k] and start[k] in (0, 2500) for k in (0, 1))
        oneway = "no" if on_ring else rng.choice(["yes", "-1", "no"])
        kph = int(rng.integers(10, 50))
        for a, b, banned in ((start, end, "-1"), (end, start, "yes")):
            if oneway != banned:
                graph.add_edge(a, b, cost=0.5 + 50 * 0.5 / kph)
        return {"oneway": str(oneway), "maxspeed": str(kph)}

    town.grid(6, tags=tags)
    reachable = sorted(max(nx.strongly_connected_components(graph), key=len))
    places = [reachable[index] for index in rng.permutation(len(reachable))[:8]]
    for number, place in enumerate(places):
        town.stop(f"s{number}" if number else "depot", place)

    # A node of `moves` is a block being driven. A right angle takes 8 s, except at the four bends.
    moves = nx.DiGraph()
    for a, b, cost in graph.edges(data="cost"):
        moves.add_edge(("from", a), (a, b), cost=cost)
        moves.add_edge((a, b), ("to", b), cost=0)
        for c in set(graph[b]) - {a}:
            turns = a[0] != c[0] and a[1] != c[1] and not set(b) <= {0, 2500}
            moves.add_edge((a, b), (b, c), cost=graph[b][c]["cost"] + turns * 50 * 8 / 3600)
    expected = [
        [nx.shortest_path_length(moves, ("from", a), ("to", b), "cost") * (a != b) for b in places]
        for a in places
    ]
    assert not np.allclose(expected, np.transpose(expected))
    assert town.links().normal_cost == pytest.approx(np.array(expected), rel=1e-4)


def test_a_route_does_not_zigzag_through_a_grid(town):
    town.grid(7, step=100)
    town.stop("depot", (100, 100))
    town.stop("a", (500, 500))
    driving_minutes = 60 * 0.8 / 50
    assert town.links().minutes[0, 1] == pytest.approx(driving_minutes + 8 / 60, rel=1e-3)


def test_links_geojson_draws_the_paths_that_were_priced(town):
    town.grid(3, tags=lambda start, end: {"oneway": "yes" if start[0] == 500 else "no"})
    for stop, place in {
        "depot": (0, 120),
        "a": (500, 333),
        "b": (500, 100),
        "c": (500, 100),
    }.items():
        town.stop(stop, place)
    links = hazvrp_geo.matrices(town.study(), out=town.folder / "out").links
    features = json.loads((town.folder / "out" / "links.geojson").read_text())["features"]
    pairs = [(x["properties"]["from"], x["properties"]["to"]) for x in features]
    assert pairs == list(itertools.permutations(links.ids, 2))
    for feature in features:
        drawn_m = Geod(ellps="WGS84").line_length(*np.transpose(feature["geometry"]["coordinates"]))
        assert drawn_m == pytest.approx(1000 * feature["properties"]["length_km"], abs=0.1)
    assert links.length_km[2, 1] == pytest.approx(0.233, abs=1e-4)
    assert links.length_km[1, 2] > 1
    assert links.normal_cost[2, 3] == links.failed_cost[3, 2] == 0


def snapped(town, **settings):
    result = hazvrp_geo.matrices(town.study(**settings))
    return [stop["snap_distance_m"] for stop in result.summary["stops"]], result


def test_stop_snaps_to_the_nearest_point_not_the_nearest_junction(town):
    town.way((0, 0), (2000, 0))
    town.stop("depot", (-30, 40))
    town.stop("a", (1234, -80))
    distances, result = snapped(town)
    assert distances == [math.hypot(30, 40), 80]
    assert result.links.length_km[0, 1] == pytest.approx(1.234, abs=1e-4)


@pytest.mark.parametrize("trap", [{"oneway": "yes"}, {"oneway": "-1"}, {"hgv": "no"}])
@pytest.mark.parametrize("stop", [0, 1])
def test_stop_avoids_a_road_that_cannot_be_both_reached_and_left(town, trap, stop):
    town.way((0, 0), (1000, 0), (2000, 0))
    town.way((1000, 0), (1000, 100), tags=trap)
    places = [(0, 0), (0, 0)]
    places[stop] = (1000, 100)
    town.stop("depot", places[0])
    town.stop("a", places[1])
    distances, result = snapped(town)
    assert distances[stop] == 100
    assert "100 m away" in result.summary["warnings"][0]


def test_depot_beside_a_scrap_of_yard_uses_the_street(town):
    town.way((0, 0), (2000, 0))
    town.way((0, 60), (50, 60), (100, 60), tags={"highway": "service"})
    town.stop("depot", (20, 50))
    town.stop("a", (2000, 0))
    assert snapped(town)[0] == [50, 0]


def test_depot_deep_in_a_private_site_is_served_from_the_street(town):
    town.way((0, 0), (2000, 0))
    town.way((0, 0), (0, 400), tags={"highway": "unclassified", "access": "private"})
    town.stop("depot", (0, 400))
    town.stop("a", (2000, 0))
    distances, result = snapped(town)
    assert distances == [400, 0]
    assert "cut off by access=private" in result.summary["warnings"][0]


def test_stop_above_a_tunnel_is_served_from_the_street(town):
    town.way((0, 0), (0, 30), (2000, 30), (2000, 0))
    town.way((0, 0), (2000, 0), tags={"tunnel": "yes"})
    town.stop("depot", (0, 15))
    town.stop("a", (1000, 5))
    assert snapped(town)[0] == [0, 25]


def test_snapping_limit_can_be_raised(town):
    town.way((0, 0), (2000, 0))
    town.stop("depot", (0, 0))
    town.stop("farm", (1000, 900))
    with pytest.raises(InputError, match=r"'farm'.*0\.9 km from the nearest road"):
        snapped(town)
    assert snapped(town, max_snap_m=1000)[0] == [0, 900]
