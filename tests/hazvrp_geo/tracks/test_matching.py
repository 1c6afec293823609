import itertools

import numpy as np
import pytest
from scipy.sparse import csgraph, csr_array

import hazvrp_geo
from hazvrp_geo import InputError
from hazvrp_geo.tracks.gaps import GapRouter, Places, Style, all_moves
from hazvrp_geo.tracks.matching import Line, Matcher
from tests.towns import Town
from tests.tracks import record

BLOCK_M = 300
STOPS = {"depot": (0, 150), "a": (2250, 600), "b": (1800, 2550), "c": (450, 2100)}


def street(start, end):
    """Every third street is a two-way main road. Those between are one-way, in turn."""
    number = (start[0] if start[0] == end[0] else start[1]) // BLOCK_M
    if number % 3 == 0:
        return None
    return {"highway": "tertiary", "oneway": "yes" if number % 3 == 1 else "-1"}


class City:
    def __init__(self, folder):
        self.drawn = Town(folder)
        self.drawn.grid(10, BLOCK_M, street)
        self.drawn.density = lambda x, y: 100 + np.abs(x) + 3 * np.abs(y)
        ways = {tuple(nodes): number for number, (nodes, _) in enumerate(self.drawn.ways, 1)}
        node = self.drawn.node
        before, after = (
            ways[node((600, 900)), node((900, 900))],
            ways[node((900, 900)), node((900, 1200))],
        )
        self.drawn.turn(before, (900, 900), after, {"restriction": "no_left_turn"})
        for name, place in STOPS.items():
            self.drawn.stop(name, place)
        self.town = town = hazvrp_geo.prepare(self.drawn.study())
        self.streets = town.roads.segments.streets
        stops_m = self.streets.xy_m[town.stop_nodes]
        self.matcher = Matcher(
            town.graph, town.roads.link_weights, town.stop_nodes, stops_m=stops_m
        )

    def match(self, points, *, recorded=True):
        lon_lat = np.column_stack(self.drawn.lon_lat(*np.array(points, dtype=float).T))
        return self.matcher.match([Line(lon_lat, "It", recorded)])[0]

    def length_km(self, match):
        return self.streets.length_km[match.pieces // 2].sum()


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    return City(tmp_path_factory.mktemp("grid"))


@pytest.mark.parametrize("every_m", [15, 100, 300, 800])
@pytest.mark.parametrize("stays", [True, False])
def test_noisy_tracks_score_within_three_percent(city, every_m, stays):
    roads, legs = city.town.roads, [(0, 1), (1, 2), (2, 3), (3, 0)]
    paths = city.town.router.paths(roads.link_weights, legs)
    shapes = [city.streets.xy_m[roads.segments.vertices(paths[leg])[0]] for leg in legs]
    track = record(shapes, every_m, np.random.default_rng(every_m), stays=stays)
    (match,) = city.matcher.match([Line(city.streets.unproject(track), "It")])
    arcs = np.concatenate(list(paths.values()))
    assert city.length_km(match) == pytest.approx(roads.arcs.length_km[arcs].sum(), rel=0.03)
    risk = roads.risk.ravel()[match.pieces].sum()
    assert risk == pytest.approx(roads.arcs.risk[arcs].sum(), rel=0.03)
    assert not match.breaches


@pytest.mark.parametrize("every_m", [15, 100, 300])
def test_a_wrong_way_drive_is_caught(city, every_m):
    corners = np.array([(0, 0), (2700, 0), (2700, 1200), (900, 1200), (900, 2700)], dtype=float)
    match = city.match(record([corners], every_m, np.random.default_rng(0)))
    assert match.breaches
    assert all(breach.startswith("oneway=yes") for breach in match.breaches)
    assert city.length_km(match) == pytest.approx(7.2, rel=0.03)


def test_a_banned_turn_is_caught_unless_a_gap_hides_it(city):
    corners = np.array([(0, 900), (900, 900), (900, 2700)], dtype=float)
    track = record([corners], 20, np.random.default_rng(0))
    assert city.match(corners).breaches == city.match(track).breaches
    assert "no_left_turn" in city.match(track).breaches[0]
    assert not city.match(track[np.hypot(*(track - 900).T) > 450]).breaches


def test_a_roughly_drawn_line_keeps_to_its_side_street(city):
    corners = [(8, 607), (-6, 292), (2693, 311), (2708, 590)]
    match = city.match(corners, recorded=False)
    north_m = city.streets.xy_m[match.nodes, 1]
    assert np.ptp(north_m) < 320
    assert city.length_km(match) == pytest.approx(3.3, rel=0.02)


def test_bursts_and_wild_fixes_are_dropped(city):
    track = np.column_stack([np.arange(0, 2701, 20.0), np.full(136, 903.0)])
    track[40:43] += (0, 600)
    track[90] = (5e6, -4e6)
    track[0] = (0, 1500)
    match = city.match(track)
    assert city.length_km(match) == pytest.approx(2.7, rel=0.02)
    assert not match.breaches


def test_a_drive_off_the_map_is_refused(city):
    track = [(x, 900) for x in [*range(0, 3500, 50), *range(3500, 0, -50)]]
    with pytest.raises(InputError, match="It leaves the roads near lat"):
        city.match(track)


def test_the_search_agrees_with_scipy(city):
    rng, graph = np.random.default_rng(0), city.town.graph
    usual_m = 1000 * city.town.roads.arcs.length_km * rng.uniform(1, 3, 2 * len(graph.segments))
    moves = all_moves(graph, city.town.stop_nodes, usual_m, 30_000.0)
    style, count = Style(np.array([0.0, 5, 40, 200, 700]), 1.0, 0.0, np.inf), len(moves.length_m)
    source = np.repeat(np.arange(count), np.diff(moves.start))
    weight_m = moves.usual_m[source] + style.penalties_m[moves.kind] + moves.corner_usual_m
    dense = np.full((count, count), np.inf)
    np.minimum.at(dense, (source, moves.to), weight_m)
    expected = csgraph.dijkstra(csr_array(np.where(np.isfinite(dense), dense, 0)), indices=[3, 77])
    gap_router, zeros = GapRouter(moves), np.zeros(count)
    for row, start in enumerate([3, 77]):
        sources = Places(np.array([start]), zeros[:1], zeros[:1])
        found = gap_router.bridge(sources, Places(np.arange(count), zeros, zeros), style)
        assert found.cost_m == pytest.approx(expected[row])
        path = [start, *found.states[found.first[200] : found.first[201]]]
        assert sum(dense[move] for move in itertools.pairwise(path)) == pytest.approx(
            expected[row, 200]
        )
